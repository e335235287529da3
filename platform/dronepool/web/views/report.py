"""One self-contained page of views."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from hashlib import sha256

from markupsafe import Markup

from droneplan.model.itinerary import Itinerary
from dronepool.web.views.layout import Palette, facts, map_script, render, stylesheet
from dronepool.web.views.lists import order_list, outsourced_list, transfer_list, trip_list
from dronepool.web.views.plan_map import plan_map
from dronepool.web.views.shares import Share, share_view
from dronepool.web.views.terms import terms_view
from dronepool.web.views.tiles import Tiles
from dronepool.web.views.timeline import timeline
from dronepool.web.views.wording import day_text

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def report(title: str, figures: Mapping[str, object], sections: Mapping[str, Markup]) -> str:
    """The text of a report with no map, and so no script: headline figures, then each view."""
    return _page(title, figures, sections, notes=(), policy=_POLICY, script=None)


def plan_report(
    title: str,
    itinerary: Itinerary,
    figures: Mapping[str, object],
    *,
    shares: Sequence[Share] = (),
    notes: Sequence[str] = (),
    tiles: Tiles | None = None,
) -> str:
    """The text of a plan's report.html. Its policy lets the map's script run, and no other."""
    palette = Palette(itinerary.operators)
    sections = {"Shares": share_view(shares, palette)} if shares else {}
    dated = {"Date": day_text(itinerary.start)} if itinerary.start else {}
    digest = b64encode(sha256(map_script().encode()).digest()).decode()
    policy = f"{_POLICY}; script-src 'sha256-{digest}'; img-src data:"
    return _page(
        title,
        {**dated, **figures},
        sections | plan_sections(itinerary, palette, tiles),
        notes=notes,
        policy=tiles.allowed_in(policy) if tiles else policy,
        script=map_script(),
    )


def plan_sections(itinerary: Itinerary, palette: Palette, tiles: Tiles | None = None) -> dict[str, Markup]:
    """The views of any planner's plan, or of orders with no plan yet, by heading."""
    has_trucks = any(trip.kind == "truck" for trip in itinerary.trips)
    terms = itinerary.terms
    sections = {
        "Map": plan_map(itinerary, palette, tiles),
        "Routes and flights" if has_trucks else "Flights": trip_list(itinerary, palette),
        "Timeline": timeline(itinerary, palette) if itinerary.trips else None,
        "Parcels to move": transfer_list(itinerary, palette),
        "For the carrier": outsourced_list(itinerary, palette),
        "Orders": order_list(itinerary, palette),
        "Terms": terms_view(terms, has_zones=bool(itinerary.zones)) if terms else None,
    }
    return {heading: view for heading, view in sections.items() if view}


def _page(title: str, figures: Mapping[str, object], sections: Mapping[str, Markup], **more: object) -> str:
    style = stylesheet()
    return str(
        render("report.html", title=title, style=style, facts=facts(figures), sections=sections, **more)
    )

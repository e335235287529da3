"""One self-contained page of views."""

from collections.abc import Mapping

from markupsafe import Markup

from droneplan.model.itinerary import Itinerary
from dronepool.web.views.layout import Palette, facts, render, stylesheet, table
from dronepool.web.views.plan_map import plan_map
from dronepool.web.views.timeline import timeline


def report(title: str, figures: Mapping[str, object], sections: Mapping[str, Markup]) -> str:
    """The text of report.html: headline figures, then each view under its heading."""
    return str(
        render("report.html", title=title, style=stylesheet(), facts=facts(figures), sections=sections)
    )


def plan_sections(itinerary: Itinerary, palette: Palette) -> dict[str, Markup]:
    """The views of any planner's plan, by heading."""
    sections = {"Map": plan_map(itinerary, palette)}
    if itinerary.trips:
        sections["Timeline"] = timeline(itinerary, palette)
    outsourced = [
        (s.name, s.operator, s.outsourced.replace("_", " ")) for s in itinerary.sites if s.outsourced
    ]
    if outsourced:
        sections["Outsourced orders"] = table("Outsourced orders", ("Order", "Owner", "Reason"), outsourced)
    return sections

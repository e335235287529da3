"""The map of a plan. North is up, and both axes have one scale."""

from collections import defaultdict
from itertools import pairwise
from math import atan2, degrees, hypot

from markupsafe import Markup

from droneplan.model.geometry import Point
from droneplan.model.itinerary import Itinerary, Site, Trip
from dronepool.web.views.layout import Palette, render
from dronepool.web.views.scales import round_step

_WIDTH, _MOST_HEIGHT, _MARGIN, _SCALE_BAR_ROOM = 1000, 760, 40, 30
_CROWDED_SITES = 300
_MOST_LABELS = 24
_LABEL_WIDTH, _LABEL_HEIGHT = 110, 30


def plan_map(itinerary: Itinerary, palette: Palette) -> Markup:
    places = [site.place for site in itinerary.sites] or [Point(0, 0)]
    west, east = min(place.x_m for place in places), max(place.x_m for place in places)
    south, north = min(place.y_m for place in places), max(place.y_m for place in places)
    metres_per_dot = (
        max((east - west) / (_WIDTH - 2 * _MARGIN), (north - south) / (_MOST_HEIGHT - 2 * _MARGIN)) or 1
    )
    height = max(300, round((north - south) / metres_per_dot) + 2 * _MARGIN)

    def dot(site: Site) -> tuple[float, float]:
        x = _WIDTH / 2 + (site.place.x_m - (west + east) / 2) / metres_per_dot
        return round(x, 1), round(height / 2 - (site.place.y_m - (south + north) / 2) / metres_per_dot, 1)

    def arrow(trip: Trip) -> tuple[float, float, int]:
        """Halfway along the trip's longest leg."""
        legs = pairwise(dot(call.site) for call in trip.calls)
        (x0, y0), (x1, y1) = max(legs, key=lambda leg: hypot(leg[1][0] - leg[0][0], leg[1][1] - leg[0][1]))
        return round((x0 + x1) / 2, 1), round((y0 + y1) / 2, 1), round(degrees(atan2(y1 - y0, x1 - x0)))

    has_trucks = any(trip.kind == "truck" for trip in itinerary.trips)

    def style(trip: Trip) -> str:
        if has_trucks:
            return "truck" if trip.kind == "truck" else "sortie"
        return "away" if trip.ends_away else "flight"

    by_kind: dict[str, list[Site]] = defaultdict(list)
    for site in itinerary.sites:
        by_kind["outsourced" if site.outsourced else site.kind].append(site)
    bar_m = round_step(_WIDTH * metres_per_dot, 8)
    return render(
        "map.html",
        width=_WIDTH,
        height=height + _SCALE_BAR_ROOM,
        palette=palette,
        dot=dot,
        arrow=arrow,
        trips=sorted(((style(trip), trip) for trip in itinerary.trips), key=lambda pair: pair[0] == "away"),
        sites=by_kind,
        is_crowded=len(itinerary.sites) > _CROWDED_SITES,
        labelled_below=_labelled_below({site: dot(site) for site in by_kind["depot"][:_MOST_LABELS]}),
        has_labels=len(by_kind["depot"]) <= _MOST_LABELS,
        bar_length=round(bar_m / metres_per_dot, 1),
        bar_text=(f"{bar_m / 1000:g} km" if bar_m >= 1000 else f"{bar_m:g} m")
        if itinerary.has_units
        else None,
    )


def _labelled_below(dots: dict[Site, tuple[float, float]]) -> set[Site]:
    """A label goes above its depot, unless the map's edge or a neighbour's label is in the way."""
    above: list[tuple[float, float]] = []
    below = set()
    for site, (x, y) in sorted(dots.items(), key=lambda pair: pair[1][1]):
        is_blocked = any(abs(x - x0) < _LABEL_WIDTH and y - y0 < _LABEL_HEIGHT for x0, y0 in above)
        if is_blocked or y < 2 * _LABEL_HEIGHT:
            below.add(site)
        else:
            above.append((x, y))
    return below

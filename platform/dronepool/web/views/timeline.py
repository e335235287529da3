"""A row for each vehicle: when it moves, and when it stands at a call."""

from collections import defaultdict

from markupsafe import Markup

from droneplan.model.itinerary import Itinerary, Trip
from dronepool.web.views.layout import Palette, render
from dronepool.web.views.scales import percent

_STEPS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 240, 360, 720, 1440)
_MOST_TICKS = 8


def timeline(itinerary: Itinerary, palette: Palette) -> Markup:
    rows: dict[tuple[bool, str], list[Trip]] = defaultdict(list)
    for trip in itinerary.trips:
        rows[trip.kind == "drone", trip.vehicle].append(trip)
    end_s = max((trip.calls[-1].arrive_s for trip in itinerary.trips), default=0)
    return render(
        "timeline.html",
        rows=[(vehicle, trips) for (_, vehicle), trips in sorted(rows.items(), key=_row_order)],
        palette=palette,
        at=lambda seconds: percent(seconds, 0, end_s),
        clock=itinerary.clock if itinerary.has_units else None,
        ticks=_ticks(itinerary, end_s) if itinerary.has_units else [],
        is_time_of_day=itinerary.start is not None,
        has_trucks=any(trip.kind == "truck" for trip in itinerary.trips),
    )


def _row_order(row: tuple[tuple[bool, str], list[Trip]]) -> tuple[bool, str, int]:
    """Trucks first, then each operator's drones as they take off."""
    (is_drone, _), (first, *_) = row
    return is_drone, first.operator, first.calls[0].leave_s


def _ticks(itinerary: Itinerary, end_s: int) -> list[tuple[int, str]]:
    """On round clock times."""
    step_s = 60 * next((step for step in _STEPS_MIN if step * 60 * _MOST_TICKS >= end_s), _STEPS_MIN[-1])
    step_s *= max(1, end_s // (step_s * _MOST_TICKS))
    start = itinerary.start
    first_s = -(start.hour * 3600 + start.minute * 60 + start.second) % step_s if start else 0
    return [(at_s, itinerary.clock(at_s)[:-3].split()[-1]) for at_s in range(first_s, end_s + 1, step_s)]

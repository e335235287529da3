"""The map of a plan, or of orders with no plan yet. ``map_script`` draws it from the data that it carries.

To embed one, put ``plan_map`` in a page that has ``stylesheet`` and ends with ``map_script``. A page that
adds a map later calls ``Dronepool.draw(element)``. Any button with ``data-trip`` (a position in
``numbered_trips``) or ``data-site`` (one in ``sites``) picks that on the map.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict

from markupsafe import Markup

from droneplan.files.exports.lines import drawn_zones, unwrapped
from droneplan.model.geometry import Point
from droneplan.model.itinerary import Call, Itinerary, Site, Trip
from droneplan.model.projection import Grid
from dronepool.web.views.layout import Palette, render
from dronepool.web.views.tiles import Tiles
from dronepool.web.views.wording import counted, minute_text, reason_text, window_text

_CROWDED_SITES = 300


def plan_map(itinerary: Itinerary, palette: Palette, tiles: Tiles | None = None) -> Markup:
    """Street tiles need a place on the globe."""
    grid = Grid(itinerary.origin) if itinerary.origin else None
    trips = [trip for _, trip in itinerary.numbered_trips()]
    has_trucks = any(trip.kind == "truck" for trip in trips)
    position = {site: at for at, site in enumerate(itinerary.sites)}
    carried = {c.site: (at, c) for at, trip in enumerate(trips) for c in trip.calls if c.action == "deliver"}

    def places(points: Sequence[Point]) -> list[tuple[float, float]]:
        if grid is None:
            return [(y_m, x_m) for x_m, y_m in points]
        return [(round(lat, 6), round(lon, 6)) for lat, lon in unwrapped(grid, points)]

    def site_data(site: Site) -> dict[str, object]:
        at, call = carried.get(site, (None, None))
        return {
            "kind": "outsourced" if site.outsourced else site.kind,
            "name": site.name,
            "colour": palette[site.operator],
            "place": places([site.place])[0],
            "trip": at,
            "text": _site_text(itinerary, site, call),
        }

    def trip_data(trip: Trip) -> dict[str, object]:
        kind = "truck" if trip.kind == "truck" else "sortie" if has_trucks else "flight"
        return {
            "kind": "away" if kind == "flight" and trip.ends_away else kind,
            "colour": palette[trip.operator],
            "path": [] if trip.is_sealed else places(trip.path),
            "text": _trip_text(itinerary, trip),
            "calls": [(position.get(call.site), _call_text(itinerary, call)) for call in trip.calls],
        }

    choices = defaultdict(list)
    for at, trip in enumerate(trips):
        orders = counted(sum(call.action == "deliver" for call in trip.calls), "order")
        load = "sealed" if trip.is_sealed else orders
        choices[trip.operator].append((at, f"{minute_text(itinerary, trip.depart_s)} {trip.vehicle}, {load}"))
    data = {
        "isFlat": grid is None,
        "hasUnits": itinerary.has_units,
        "tiles": asdict(tiles) if tiles and grid else None,
        "sites": list(map(site_data, itinerary.sites)),
        "trips": list(map(trip_data, trips)),
        "zones": [
            {"name": zone.name or zone.id, "rings": list(map(places, (zone.shell, *zone.holes)))}
            for zone in drawn_zones(itinerary)
        ],
    }
    return render(
        "map.html",
        data=data,
        palette=palette,
        choices=sorted(choices.items()),
        noun="trip" if has_trucks else "flight",
        is_crowded=len(itinerary.sites) > _CROWDED_SITES,
    )


def _site_text(itinerary: Itinerary, site: Site, call: Call | None) -> str:
    parts = [f"{site.name} ({site.operator})" if site.operator else site.name]
    if itinerary.has_units:
        parts += [
            f"{site.weight_g / 1000:g} kg" if site.weight_g else "",
            window_text(itinerary, site),
            f"delivery at {minute_text(itinerary, call.leave_s)}" if call else "",
            f"for the carrier: {reason_text(site.outsourced)}" if site.outsourced else "",
        ]
    return " · ".join(filter(None, parts))


def _trip_text(itinerary: Itinerary, trip: Trip) -> str:
    height = f"at {trip.altitude_m} m" if trip.kind == "drone" and itinerary.has_units else ""
    parts = [
        trip.vehicle,
        f"dispatched by {trip.operator}" if trip.operator else "",
        "its route is sealed" if trip.is_sealed else height,
        "" if trip.charge_permille is None else f"lands with {trip.charge_permille // 10}% charge",
    ]
    return " · ".join(filter(None, parts))


def _call_text(itinerary: Itinerary, call: Call) -> str:
    at_s = call.arrive_s if call.action == "arrive" else call.leave_s
    return f"{minute_text(itinerary, at_s)} {call.site.name}".strip()

"""An itinerary as GeoJSON (RFC 7946): a point for each site, a line for each trip, and the zones."""

import json
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from droneplan.files.exports.lines import drawn_zones, subdivided, unwrapped
from droneplan.model.airspace import Ring, Zone
from droneplan.model.geometry import Point
from droneplan.model.itinerary import Itinerary, Site, Trip
from droneplan.model.projection import Grid

# A GeoJSON line is straight in degrees, not on the grid. Over this length the two part by about a metre.
_LONGEST_PART_M = 5_000

_Position = tuple[float, float]


def geojson_text(itinerary: Itinerary, grid: Grid) -> str:
    def position(point: Point) -> _Position:
        lat, lon = grid.lat_lon(point)
        return lon, lat

    def positions(points: Sequence[Point]) -> list[_Position]:
        return [(lon, lat) for lat, lon in unwrapped(grid, points)]

    def site_feature(site: Site) -> dict[str, Any]:
        weight_kg = None if site.weight_g is None else site.weight_g / 1000
        return _feature(
            {"type": "Point", "coordinates": position(site.place)},
            kind=site.kind,
            name=site.name,
            operator=site.operator,
            weight_kg=weight_kg,
            outsourced=site.outsourced,
        )

    def trip_feature(trip: Trip) -> dict[str, Any]:
        path = subdivided(trip.path, _LONGEST_PART_M) if itinerary.zones else trip.path
        return _feature(
            _line(positions(path)),
            kind="flight" if trip.kind == "drone" else "route",
            name=trip.vehicle,
            operator=trip.operator,
            depart_s=trip.depart_s,
            arrive_s=trip.arrive_s,
            stops=[call.site.name for call in trip.calls],
            altitude_m=trip.altitude_m if trip.kind == "drone" else None,
            charge_pct=None if trip.charge_permille is None else trip.charge_permille / 10,
        )

    def zone_feature(zone: Zone) -> dict[str, Any]:
        rings = [_wound(zone.shell, left=True), *(_wound(hole, left=False) for hole in zone.holes)]
        geometry = _polygon([positions(subdivided(ring, _LONGEST_PART_M)) for ring in rings])
        return _feature(geometry, kind="zone", name=zone.name or zone.id, id=zone.id)

    features = [
        *map(site_feature, itinerary.sites),
        *(trip_feature(trip) for trip in itinerary.trips if not trip.is_sealed),
        *map(zone_feature, drawn_zones(itinerary)),
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False) + "\n"


def _line(positions: list[_Position]) -> dict[str, Any]:
    """A line that crosses the 180th meridian is cut there, as RFC 7946 asks in section 3.1.9."""
    lap = _lap(positions[0][0])
    parts = [[_back(positions[0], lap)]]
    for (lon0, lat0), (lon1, lat1) in pairwise(positions):
        if (next_lap := _lap(lon1)) != lap:
            edge = 180 * (lap + next_lap)
            crossing = edge, round(lat0 + (lat1 - lat0) * (edge - lon0) / (lon1 - lon0), 7)
            parts[-1].append(_back(crossing, lap))
            parts.append([_back(crossing, lap := next_lap)])
        parts[-1].append(_back((lon1, lat1), lap))
    return _geometry("LineString", parts)


def _polygon(rings: list[list[_Position]]) -> dict[str, Any]:
    """Likewise cut at the 180th meridian."""
    laps = sorted({_lap(lon) for lon, _ in rings[0]})
    if len(laps) == 1:
        return _geometry("Polygon", [[[_back(position, laps[0]) for position in ring] for ring in rings]])

    import shapely  # Slow to load, and seldom needed.

    whole = shapely.make_valid(shapely.Polygon(rings[0], rings[1:]))
    parts = [
        [[_back(position, lap) for position in ring.coords] for ring in (part.exterior, *part.interiors)]
        for lap in laps
        for part in shapely.get_parts(
            shapely.orient_polygons(whole & shapely.box(360 * lap - 180, -90, 360 * lap + 180, 90))
        )
        if part.geom_type == "Polygon"
    ]
    return _geometry("Polygon", parts)


def _lap(lon: float) -> int:
    """0 for a longitude from -180 to 180, 1 beyond that to the east, and -1 to the west."""
    return (lon > 180) - (lon < -180)


def _back(position: _Position, lap: int) -> _Position:
    return round(position[0] - 360 * lap, 7), position[1]


def _geometry(kind: str, parts: Sequence[object]) -> dict[str, Any]:
    if len(parts) == 1:
        return {"type": kind, "coordinates": parts[0]}
    return {"type": f"Multi{kind}", "coordinates": parts}


def _wound(ring: Ring, *, left: bool) -> Ring:
    """The ring, closed, and anticlockwise if ``left``. RFC 7946 wants that of a shell, and not of a hole."""
    closed = ring if ring[0] == ring[-1] else (*ring, ring[0])
    twice_area = sum(a.x_m * b.y_m - b.x_m * a.y_m for a, b in pairwise(closed))
    return closed if (twice_area > 0) == left else closed[::-1]


def _feature(geometry: dict[str, Any], **properties: object) -> dict[str, Any]:
    stated = {name: value for name, value in properties.items() if value is not None}
    return {"type": "Feature", "geometry": geometry, "properties": stated}

"""Paths and zones on the grid, made fit for formats that hold degrees."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from droneplan.model.geometry import LatLon, Point, leg_metres
from droneplan.model.itinerary import Itinerary
from droneplan.model.projection import Grid
from droneplan.model.units import ceil_div
from droneplan.model.zones import Box, Ring, Zone

_DRAWN_M = 200_000


def subdivided(path: Sequence[Point], longest_m: int) -> list[Point]:
    """The same path, to the nearest metre, with each longer part cut into equal ones."""
    points = list(path[:1])
    for start, end in pairwise(path):
        count = ceil_div(leg_metres(start, end), longest_m)
        points += [
            Point(*(a + round((b - a) * step / count) for a, b in zip(start, end, strict=True)))
            for step in range(1, count)
        ]
        points.append(end)
    return points


def drawn_zones(itinerary: Itinerary) -> list[Zone]:
    """The zones that block. One may be larger than the globe, so each is cut off far beyond the plan."""
    places = [*(site.place for site in itinerary.sites), *(p for trip in itinerary.trips for p in trip.path)]
    area = Box.around(places or [Point(0, 0)], _DRAWN_M)
    return [
        part
        for zone in itinerary.zones
        for part in ([zone] if area.surrounds(zone.box) else _cut(zone, area))
    ]


def _cut(zone: Zone, area: Box) -> list[Zone]:
    import shapely  # Slow to load, and seldom needed.

    inside = shapely.make_valid(shapely.Polygon(zone.shell, zone.holes)) & shapely.box(*area)
    return [
        replace(
            zone, shell=ring_of(part.exterior.coords), holes=tuple(ring_of(h.coords) for h in part.interiors)
        )
        for part in shapely.get_parts(inside)
        if part.geom_type == "Polygon" and part.area > 1
    ]


def ring_of(coordinates: Iterable[tuple[float, float]]) -> Ring:
    """To the nearest metre, with no point repeated."""
    return tuple(dict.fromkeys(Point(round(x), round(y)) for x, y in coordinates))


def unwrapped(grid: Grid, points: Sequence[Point]) -> list[LatLon]:
    """Longitudes carry on past 180 degrees, so that they do not jump at that meridian."""
    places = map(grid.lat_lon, points)
    return [LatLon(lat, lon + 360 * round((grid.origin.lon - lon) / 360)) for lat, lon in places]

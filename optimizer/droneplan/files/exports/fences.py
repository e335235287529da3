"""The zones near a route, as exclusion polygons that are few and plain enough for an autopilot."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from droneplan.files.exports.lines import ring_of
from droneplan.model.airspace import Ring, Zone
from droneplan.model.geometry import Point

_NEARBY_M = 1_000
_MOST_VERTICES = 60  # PX4 stores 64 points of fence, and ArduCopter 70.
_MOST_ZONES = _MOST_VERTICES // 4
_Shape = Any  # Shapely has no annotations.


class Fence(NamedTuple):
    """Open rings, without holes. Unless ``is_whole``, a nearby zone had to be left out."""

    rings: tuple[Ring, ...]
    is_whole: bool


NO_FENCE = Fence((), True)


class Fences:
    def __init__(self, zones: Sequence[Zone]) -> None:
        import shapely  # Slow to load, and a plan without zones never needs it.

        self._zones = [shapely.make_valid(shapely.Polygon(zone.shell, zone.holes)) for zone in zones]
        self._hulls = list(map(_hulls, self._zones))
        self._tree = shapely.STRtree(self._zones)

    def around(self, path: Sequence[Point]) -> Fence:
        """Polygons that cover each nearby zone and stay off the path.

        A zone keeps its own outline if there is room. Otherwise the farthest get rougher covers first.
        """
        import shapely

        line = shapely.LineString(path)
        near = sorted(
            (line.distance(self._zones[at]), at) for at in self._tree.query(line, "dwithin", _NEARBY_M)
        )
        choices = [_covers(self._zones[at], self._hulls[at], line) for _, at in near[:_MOST_ZONES]]
        chosen: list[Ring] = []
        is_whole = len(near) <= _MOST_ZONES
        for at, covers in enumerate(choices):
            room = _MOST_VERTICES - _size(chosen)
            needed_later = sum(min(map(_size, later), default=0) for later in choices[at + 1 :])
            roomy = [cover for cover in covers if _size(cover) <= room - needed_later]
            cover = roomy[0] if roomy else min(covers, key=_size, default=None)
            if cover is None or _size(cover) > room:
                is_whole = False
            else:
                chosen += cover
        return Fence(tuple(chosen), is_whole)


def _size(rings: Sequence[Ring]) -> int:
    return sum(map(len, rings))


def _hulls(zone: _Shape) -> list[_Shape]:
    """An octagon and a box around the zone, with a metre to spare for rounding."""
    from shapely.affinity import rotate

    octagon = zone.envelope & rotate(rotate(zone, 45, (0, 0)).envelope, -45, (0, 0))
    return [shape.buffer(1, join_style="mitre") for shape in (octagon, zone.envelope)]


def _covers(zone: _Shape, hulls: list[_Shape], line: _Shape) -> list[list[Ring]]:
    """Ways to cover the zone, closest first: itself, then each hull less the route's corridor."""
    import shapely

    gap_m = zone.distance(line)
    # No point of the corridor is as far from the route as the zone is, so it never cuts into the zone.
    corridor = line.simplify(0.2 * gap_m).buffer(0.7 * gap_m, quad_segs=2)
    covers = []
    for shape in (zone, *(hull - corridor for hull in hulls)):
        pieces = (piece for piece in _without_holes(shape, line) if piece.intersects(zone))
        rings = [ring for piece in pieces if len(ring := ring_of(piece.exterior.coords)) >= 3]
        polygons = [shapely.Polygon(ring) for ring in rings]
        if rings and all(polygon.is_valid and polygon.disjoint(line) for polygon in polygons):
            covers.append(rings)
    return covers


def _without_holes(shape: _Shape, line: _Shape) -> Iterator[_Shape]:
    """A hole is filled, unless the route is in it. Then the polygon is cut in two through the hole."""
    import shapely

    for part in shapely.get_parts(shape):
        if part.geom_type != "Polygon" or part.is_empty:
            continue
        flown = [ring for ring in part.interiors if shapely.Polygon(ring).intersects(line)]
        if not flown:
            yield shapely.Polygon(part.exterior)
            continue
        west, south, east, north = part.bounds
        middle = shapely.Polygon(flown[0]).representative_point().x
        for half in (shapely.box(west, south, middle, north), shapely.box(middle, south, east, north)):
            yield from _without_holes(shapely.Polygon(part.exterior, flown) & half, line)

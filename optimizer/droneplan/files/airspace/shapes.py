"""A zone's geometry, from degrees to polygons on the grid."""

import math
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import Geod

from droneplan.model import limits
from droneplan.model.errors import InputError
from droneplan.model.geometry import LatLon, Point
from droneplan.model.projection import Grid
from droneplan.model.zones import Box, Ring

_Degrees = NDArray[np.float64]

_DEGREE_M = 110_000
"""No degree of latitude is shorter."""
_LONGEST_EDGE = 0.02
"""In degrees. An edge is straight in longitude and latitude, so a longer one would bend on the grid."""
_CIRCLE_ERROR_M = 1.0
_MOST_SIDES = 720
_GLOBE = Geod(ellps="WGS84")


class Window:
    """The part of the globe around an area of the grid. ``has_cut`` says that a zone reached outside."""

    def __init__(self, origin: LatLon, area: Box) -> None:
        self._grid = Grid(origin)
        half = max(math.hypot(*corner) for corner in area.corners) / _DEGREE_M
        nearest_pole = abs(origin.lat) + half
        wide = min(180, half / math.cos(math.radians(nearest_pole))) if nearest_pole < 90 else 180
        self._low = np.array([origin.lon - wide, max(-90, origin.lat - half)])
        self._high = np.array([origin.lon + wide, min(90, origin.lat + half)])
        self.has_cut = False
        self._vertices = 0

    def polygons(self, entry: Mapping[str, Any]) -> Iterator[tuple[tuple[Ring, ...], Mapping[str, Any]]]:
        """Each polygon's rings, with the object that may hold its heights."""
        for rings, layer in _shapes(entry, {}):
            for part in self._inside(rings):
                yield self._on_grid(part), layer

    def _count(self, vertices: int) -> None:
        self._vertices += vertices
        if self._vertices > limits.MAX_ZONE_VERTICES:
            raise OverflowError("Circles and long edges have brought the vertices past their limit.")

    def _inside(self, rings: list[_Degrees]) -> Iterator[Any]:
        points, is_whole = np.vstack(rings), False
        self._count(len(points))
        for shift in ((0, 0), (-360, 0), (360, 0)):
            low, high = points.min(0) + shift, points.max(0) + shift
            if (low <= self._high).all() and (self._low <= high).all():
                shell, *holes = (ring + shift for ring in rings)
                shape = _mended(shell, holes)
                if (self._low <= low).all() and (high <= self._high).all():
                    is_whole = True
                else:
                    shape = shape.intersection(shapely.box(*self._low, *self._high))
                yield from (p for p in shapely.get_parts(shapely.get_parts(shape)) if not p.is_empty)
        self.has_cut |= not is_whole

    def _on_grid(self, part: Any) -> tuple[Ring, ...]:
        if part.length > _LONGEST_EDGE:
            self._count(math.ceil(part.length / _LONGEST_EDGE))
            part = part.segmentize(_LONGEST_EDGE)
        part = shapely.transform(part, self._grid.metres, interleaved=False)
        if part.geom_type != "Polygon" or part.area <= part.length:
            # Too thin to survive rounding to whole metres. One that has collapsed buffers to nothing.
            wider = part.buffer(1.5, cap_style="square", join_style="mitre", mitre_limit=2)
            is_sound = wider.geom_type == "Polygon" and not wider.is_empty
            part = wider if is_sound else part.convex_hull.buffer(1.5, cap_style="square", quad_segs=2)
        shell, *holes = (_whole_metres(ring) for ring in shapely.get_rings(part))
        return shell, *(hole for hole in holes if len(hole) >= 3)


def _mended(shell: _Degrees, holes: list[_Degrees]) -> Any:
    """A ring that crosses itself covers all the ground that it encloses, however often."""
    if (polygon := shapely.Polygon(shell, holes)).is_valid:
        return polygon
    enclosed = shapely.polygonize(shapely.get_parts(shapely.unary_union(polygon.exterior)))
    spared = shapely.union_all(
        [shapely.make_valid(shapely.Polygon(hole), method="structure") for hole in holes]
    )
    ground = shapely.union_all(shapely.get_parts(enclosed)).difference(spared)
    return shapely.union_all([ground, shapely.make_valid(polygon, method="structure")])


def _whole_metres(ring: Any) -> Ring:
    points = np.round(shapely.get_coordinates(ring)).astype(np.int64).tolist()
    return tuple(Point(*point) for point, _ in groupby(points))[:-1]


def _shapes(node: object, layer: Mapping[str, Any]) -> Iterator[tuple[list[_Degrees], Mapping[str, Any]]]:
    if isinstance(node, list) and node:
        for item in node:
            yield from _shapes(item, layer)
        return
    if not isinstance(node, dict):
        raise InputError("it has no geometry.")
    layer = node["layer"] if isinstance(node.get("layer"), dict) else layer
    kind, coordinates = str(node.get("type")).lower(), node.get("coordinates")
    if "horizontalProjection" in node:
        yield from _shapes(node["horizontalProjection"], node)
    elif "geometry" in node or "geometries" in node:
        yield from _shapes(node.get("geometry", node.get("geometries")), layer)
    elif kind == "polygon":
        yield _polygon(coordinates), layer
    elif kind == "multipolygon":
        yield from ((_polygon(polygon), layer) for polygon in _list(coordinates))
    elif kind in ("circle", "point"):
        extent = node["extent"] if isinstance(node.get("extent"), dict) else node
        yield [_circle(node.get("center", coordinates), extent.get("radius"))], layer
    elif "coordinates" in node:
        raise InputError(f"its geometry is a {str(node.get('type'))[:40]!r}, not a polygon or a circle.")
    else:
        raise InputError("it has no geometry.")


def _list(value: object) -> list[Any]:
    if not isinstance(value, list) or not value:
        raise InputError("its coordinates are missing.")
    return value


def _polygon(coordinates: object) -> list[_Degrees]:
    rings = _list(coordinates)
    if not isinstance(_list(rings[0])[0], list):
        rings = [rings]
    shell, *holes = (_positions(ring) for ring in rings)
    if len(shell) < 3:
        raise InputError("its outline has fewer than three points.")
    found = [shell, *(hole for hole in holes if len(hole) >= 3)]
    jumps = abs(shell[:, 0] - np.roll(shell[:, 0], 1))
    if ((jumps > 180) & (jumps < 360)).any():
        for ring in found:  # It crosses the 180th meridian.
            ring[:, 0] %= 360
    return found


def _positions(positions: object) -> _Degrees:
    try:
        degrees = np.array(
            [(position[0], position[1]) for position in _list(positions) if _list(position)], float
        )
    except (TypeError, ValueError, LookupError, OverflowError):
        raise InputError("its coordinates are not pairs of numbers.") from None
    if degrees.ndim != 2 or not (abs(degrees) <= (180, 90)).all():
        raise InputError("its coordinates are not WGS 84 longitudes and latitudes, in that order.")
    return degrees


def _circle(centre: object, radius: object) -> _Degrees:
    """A polygon drawn around the circle. The radius is taken as metres, which is the larger reading."""
    lon, lat = _positions([centre])[0]
    try:
        radius_m = float(str(radius))
    except ValueError:
        raise InputError("it is a point or a circle with no radius.") from None
    if not 0 < radius_m < (90 - abs(lat)) * _DEGREE_M:
        raise InputError("its radius must be above zero, and must not reach a pole.")
    sides = min(max(16, math.ceil(math.pi / math.acos(radius_m / (radius_m + _CIRCLE_ERROR_M)))), _MOST_SIDES)
    reach_m = np.full(sides, radius_m / math.cos(math.pi / sides))
    lons, lats, _ = _GLOBE.fwd(
        np.full(sides, lon), np.full(sides, lat), np.arange(sides) * 360 / sides, reach_m
    )
    return np.column_stack([lon + (lons - lon + 180) % 360 - 180, lats])

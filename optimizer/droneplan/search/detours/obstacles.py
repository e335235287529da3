"""Zones as the path search sees them: edges to keep clear of, and corners to turn at."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from droneplan.model import limits
from droneplan.model.errors import InputError
from droneplan.model.zones import Zone

Floats = NDArray[np.float64]

_TOUCHING_M = 1e-3
"""The clearance where the margin is zero."""
_ROUNDING_M = 0.75
"""Rounding to whole metres moves a corner by less than this."""
_SIMPLIFY_M = 1.0
_BULGE_M = 1.0
_LEAST_STEP, _MOST_STEP = math.radians(12), math.radians(91)
"""The turn at one corner. A polygon of 12° steps is 0.4% longer than the arc inside it."""


class Obstacles:
    """``edges`` has a row of two ends for each edge, and ``boxes`` is a bounding volume hierarchy over them.

    ``corners`` has a column for each corner of the zones grown by the margin: its place, the directions of
    the sides into it and out of it, and its place in whole metres.
    """

    def __init__(self, zones: Sequence[Zone], margin_m: int) -> None:
        self.clearance_m = max(margin_m, _TOUCHING_M) - 1e-7
        shapes = shapely.make_valid([shapely.Polygon(z.shell, z.holes) for z in zones], method="structure")
        self._tree = shapely.STRtree(shapes)
        shapely.prepare(shapes)
        parts = [part for part in shapely.get_parts(shapely.get_parts(shapes)) if not part.is_empty]
        self.edges, self.boxes = _hierarchy(np.vstack([edges for part in parts for edges in _edges(part)]))
        self.boxes += np.array([-1, -1, 1, 1]) * self.clearance_m

        outlines = [outline for part in parts for outline in _outlines(part, margin_m + _ROUNDING_M)]
        corners = np.vstack([_corners(ring, offset_m) for ring, offset_m in outlines])
        whole = np.round(corners[:, :2])
        usable = ~self.are_within(whole, self.clearance_m) & (abs(whole).max(1) <= limits.MAX_COORDINATE_M)
        self.corners = np.ascontiguousarray(np.hstack([corners, whole])[usable].T)
        if usable.sum() > limits.MAX_ZONE_CORNERS:
            raise InputError(
                f"The zones within the drones' reach have {usable.sum():,} corners to fly around, and the "
                f"limit is {limits.MAX_ZONE_CORNERS:,}. Simplify their outlines."
            )
        self.fringe_m = (margin_m + _ROUNDING_M + _SIMPLIFY_M) * 1.01 + _SIMPLIFY_M + _BULGE_M
        """A place this close to a zone may lie inside its grown outline."""

    def are_within(self, places: Floats, metres: float) -> NDArray[np.bool_]:
        found = np.zeros(len(places), np.bool_)
        points = shapely.points(places)
        around = shapely.box(*(places - metres).T, *(places + metres).T)
        point, shape = self._tree.query(around)
        found[point[shapely.dwithin(self._tree.geometries[shape], points[point], metres)]] = True
        return found


def _edges(part: Any) -> Iterator[Floats]:
    """Mending an invalid ring can leave a line or a point, as well as a polygon."""
    for line in shapely.get_rings(part) if part.geom_type == "Polygon" else [part]:
        points = shapely.get_coordinates(line)
        yield np.hstack([points[:-1], points[1:]] if len(points) > 1 else [points, points])


def _outlines(part: Any, offset_m: float) -> Iterator[tuple[Floats, float]]:
    """Each ring with the zone on its left, and how far outside it to turn. Needless detail is left out."""
    if part.geom_type != "Polygon":
        part = part.buffer(0.1, cap_style="square", join_style="mitre")
    simple = part.simplify(_SIMPLIFY_M)
    pays = shapely.get_num_coordinates(simple) < 0.8 * shapely.get_num_coordinates(part)
    outline = shapely.orient_polygons(shapely.remove_repeated_points(simple if pays else part))
    for ring in shapely.get_rings(outline):
        yield shapely.get_coordinates(ring)[:-1], offset_m + pays * _SIMPLIFY_M


def _corners(ring: Floats, offset_m: float) -> Floats:
    """At each convex vertex, the corners of a polygon drawn around the arc of that radius."""
    out = np.roll(ring, -1, 0) - ring
    heading = np.roll(np.arctan2(out[:, 1], out[:, 0]), 1)
    turn = (np.roll(heading, -1) - heading + math.pi) % math.tau - math.pi
    most = min(max(2 * math.acos(offset_m / (offset_m + _BULGE_M)), _LEAST_STEP), _MOST_STEP)
    counts = np.where(turn > 1e-9, np.ceil(turn / most), 0).astype(np.int64)
    vertex = np.repeat(np.arange(len(ring)), counts)
    step = turn[vertex] / counts[vertex]
    before = heading[vertex] + step * (np.arange(len(vertex)) - (np.cumsum(counts) - counts)[vertex])
    radius, middle, after = offset_m / np.cos(step / 2), before + step / 2, before + step
    x, y = ring[vertex, 0] + radius * np.sin(middle), ring[vertex, 1] - radius * np.cos(middle)
    return np.column_stack([x, y, np.cos(before), np.sin(before), np.cos(after), np.sin(after)])


def _hierarchy(edges: Floats) -> tuple[Floats, Floats]:
    """The edges in k-d order, and a box for each node of a complete binary tree whose root is node 1."""
    size = 1 << (len(edges) - 1).bit_length()
    edges = edges[np.arange(size) * len(edges) // size]
    groups = 1
    while groups < size:
        middles = (edges[:, :2] + edges[:, 2:]).reshape(groups, -1, 2)
        wider = np.ptp(middles, axis=1).argmax(1)
        ranks = np.argsort(middles[np.arange(groups), :, wider], axis=1, kind="stable")
        edges = edges[(ranks + np.arange(groups)[:, None] * (size // groups)).ravel()]
        groups *= 2
    levels = [np.hstack([np.minimum(edges[:, :2], edges[:, 2:]), np.maximum(edges[:, :2], edges[:, 2:])])]
    while len(levels[0]) > 1:
        pairs = levels[0].reshape(-1, 2, 4)
        levels.insert(0, np.hstack([pairs[:, :, :2].min(1), pairs[:, :, 2:].max(1)]))
    return edges, np.vstack([levels[0], *levels])

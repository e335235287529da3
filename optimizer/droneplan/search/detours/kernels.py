"""The compiled loops of the path search: lines of sight, tangents and Dijkstra's algorithm."""

import math

import numpy as np
from numpy.typing import NDArray

from droneplan.model.legs import NO_PATH_M
from droneplan.search.compiled import entry_kernel, inner_kernel

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Sight = tuple[Floats, Floats, float]
"""The obstacles' edges and boxes, and the clearance."""
Links = tuple[Ints, Ints, Ints]
"""Compressed rows: where each row starts, and the corner and the metres of each link."""
Tree = tuple[Ints, Ints, Ints, Ints]
"""Each corner's metres from a place and the corner before it, and a queue. -1 is none in all of them.

The queue is each bucket's first entry, and entries of a corner, its metres and the next entry.
"""

UNKNOWN = -1
BUCKETS = 1 << 13


@inner_kernel
def _is_near(x: float, y: float, east: float, north: float, metres: float) -> bool:
    """Whether a point is closer than that to the segment from the origin to ``east, north``."""
    along, square = x * east + y * north, east * east + north * north
    if along <= 0:
        return x * x + y * y < metres * metres
    if along >= square:
        return (x - east) ** 2 + (y - north) ** 2 < metres * metres
    return (x * north - y * east) ** 2 < metres * metres * square


@inner_kernel
def _straight_metres(sight: Sight, x: float, y: float, to_x: float, to_y: float) -> int:
    """The line's length rounded up, or ``NO_PATH_M`` if it comes too close to an edge."""
    edges, boxes, metres = sight
    east, north = to_x - x, to_y - y
    west, south, right, top = min(x, to_x), min(y, to_y), max(x, to_x), max(y, to_y)
    node = 1
    while True:
        x0, y0, x1, y1 = boxes[node, 0], boxes[node, 1], boxes[node, 2], boxes[node, 3]
        aside = abs((x0 + x1 - 2 * x) * north - (y0 + y1 - 2 * y) * east)
        is_crossed = aside <= (x1 - x0) * abs(north) + (y1 - y0) * abs(east)
        if is_crossed & (x0 <= right) & (west <= x1) & (y0 <= top) & (south <= y1):
            if node < len(edges):
                node *= 2
                continue
            edge = node - len(edges)
            ax, ay, bx, by = edges[edge, 0] - x, edges[edge, 1] - y, edges[edge, 2] - x, edges[edge, 3] - y
            dx, dy = bx - ax, by - ay
            straddles = (ax * north - ay * east) * (bx * north - by * east) < 0
            if (
                (straddles and (ax * dy - ay * dx) * ((ax - east) * dy - (ay - north) * dx) < 0)
                or _is_near(ax, ay, east, north, metres)
                or _is_near(bx, by, east, north, metres)
                or _is_near(-ax, -ay, dx, dy, metres)
                or _is_near(east - ax, north - ay, dx, dy, metres)
            ):
                return NO_PATH_M
        while node & 1:
            node >>= 1
        if node == 0:
            return math.ceil(math.sqrt(east * east + north * north))
        node += 1


@entry_kernel
def tangents(sight: Sight, corners: Floats, start: Floats, first: int, any_angle: bool, found: Ints) -> int:
    """Link ``start`` to the corners from ``first`` on that it sees, by lines that cut into neither outline.

    ``start`` is like a column of ``corners``. The corners and metres go in ``found``. Returns their count.
    """
    x, y, in_x, in_y, out_x, out_y = start[0], start[1], start[2], start[3], start[4], start[5]
    xs, ys, ins_x, ins_y = corners[0, first:], corners[1, first:], corners[2, first:], corners[3, first:]
    outs_x, outs_y, grazes = corners[4, first:], corners[5, first:], found[1]
    for at in range(len(xs)):
        east, north = xs[at] - x, ys[at] - y
        here = (in_x * north - in_y * east) * (out_x * north - out_y * east)
        there = (ins_x[at] * north - ins_y[at] * east) * (outs_x[at] * north - outs_y[at] * east)
        allowed = 1e-9 * (east * east + north * north)
        grazes[at] = any_angle | ((here <= allowed) & (there <= allowed))
    count = 0
    for at in range(len(xs)):
        if grazes[at]:
            metres = _straight_metres(
                sight, start[6], start[7], corners[6, first + at], corners[7, first + at]
            )
            if metres < NO_PATH_M:
                found[0, count], found[1, count] = first + at, metres
                count += 1
    return count


@inner_kernel
def _relax(links: Links, row: int, via: int, so_far: int, tree: Tree, used: int) -> int:
    starts, corners, lengths = links
    metres, before, buckets, entries = tree
    for link in range(starts[row], starts[row + 1]):
        corner, total = corners[link], so_far + lengths[link]
        if total < metres[corner]:
            metres[corner], before[corner] = total, via
            bucket = total & (BUCKETS - 1)
            entries[used, 0], entries[used, 1], entries[used, 2] = corner, total, buckets[bucket]
            buckets[bucket] = used
            used += 1
    return used


@inner_kernel
def _spread(graph: Links, links: Links, place: int, tree: Tree) -> None:
    """Dijkstra's algorithm from a place to every corner, on a ring of buckets a metre wide (Dial's queue)."""
    metres, _, buckets, entries = tree
    for corner in range(len(metres)):
        metres[corner] = NO_PATH_M
    used, done, so_far = _relax(links, place, -1, 0, tree, 0), 0, 0
    while done < used:
        bucket, next_lap = so_far & (BUCKETS - 1), -1
        while buckets[bucket] >= 0:
            entry = buckets[bucket]
            corner, total, buckets[bucket] = entries[entry, 0], entries[entry, 1], entries[entry, 2]
            if total > so_far:
                entries[entry, 2], next_lap = next_lap, entry
                continue
            done += 1
            if total == metres[corner]:
                used = _relax(graph, corner, corner, so_far, tree, used)
        buckets[bucket] = next_lap
        so_far += 1


@entry_kernel
def fill_row(
    sight: Sight, graph: Links, links: Links, places: Floats, start: int, ends: Ints, table: Ints, tree: Tree
) -> int:
    """Fill in the unknown metres between one place and others, in both directions.

    Returns the last corner of the last detour found, from which ``tree`` leads back, or -1.
    """
    starts, corners, lengths = links
    last, is_spread = -1, False
    for end in ends:
        if table[start, end] != UNKNOWN:
            continue
        best = _straight_metres(sight, places[start, 0], places[start, 1], places[end, 0], places[end, 1])
        if best == NO_PATH_M:
            if not is_spread:
                _spread(graph, links, start, tree)
                is_spread = True
            for link in range(starts[end], starts[end + 1]):
                total = tree[0][corners[link]] + lengths[link]
                if total < best:
                    best, last = total, corners[link]
        table[start, end] = table[end, start] = best
    return last

"""Legs around zones. A leg depends on its two ends alone, and each is worked out once."""

import threading
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from droneplan.model import limits
from droneplan.model.airspace import Airspace
from droneplan.model.geometry import Point, path_metres
from droneplan.model.legs import NO_PATH_M, Legs, legs_around
from droneplan.search.detours.kernels import BUCKETS, UNKNOWN, Ints, Links, fill_row, tangents
from droneplan.search.detours.obstacles import Obstacles

_MOST_PLACES = limits.MAX_PLANNED_ORDERS + 1_000
_MOST_PATHS = 200_000
"""Past these, what is known is forgotten, so that many days in one airspace do not fill the memory."""


class Detours(Legs):
    """A shortest path turns only at convex corners, along lines that are tangent there.

    So those lines are the graph, and each place is linked to the corners that it sees on a tangent.
    """

    is_metric = False

    def __init__(self, airspace: Airspace, margin_m: int) -> None:
        self._airspace, self._margin_m = airspace, margin_m
        self._obstacles = obstacles = Obstacles(airspace.zones, margin_m)
        self._sight = (obstacles.edges, obstacles.boxes, obstacles.clearance_m)
        count = obstacles.corners.shape[1]
        self._found = np.empty((2, count), np.int32)
        self._graph = self._link_corners()
        queue = np.full(BUCKETS, -1, np.int32), np.empty((len(self._graph[1]) + count, 3), np.int32)
        self._tree = (np.empty(count, np.int32), np.empty(count, np.int32), *queue)
        self._lock = threading.Lock()
        self._forget()

    def __reduce__(self) -> tuple[Any, ...]:
        return legs_around, (self._airspace, self._margin_m)

    def metres(self, start: Point, end: Point) -> int:
        with self._lock:
            if start in self._rows and end in self._rows:
                known = int(self._table[self._rows[start], self._rows[end]])
                if known != UNKNOWN:
                    return known
            turns = self._turns(start, end)
        return NO_PATH_M if turns is None else path_metres((start, *turns, end))

    def turns(self, start: Point, end: Point) -> tuple[Point, ...]:
        with self._lock:
            return self._turns(start, end) or ()

    def matrix(self, starts: Sequence[Point], ends: Sequence[Point]) -> NDArray[np.int32]:
        with self._lock:
            self._add_rows([*starts, *ends])
            one, other = (np.array([self._rows[p] for p in side], np.int32) for side in (starts, ends))
            fewer, more = sorted((np.unique(one), np.unique(other)), key=len)
            if (unknown := (self._table[np.ix_(fewer, more)] == UNKNOWN).sum(1)).any():
                places = np.array(list(self._rows), np.float64)
                links = _compressed([self._links[place] for place in self._rows])
                # A row also fills its column, so the emptiest rows often spare the rest a search.
                for row in fewer[np.argsort(-unknown, kind="stable")].tolist():
                    fill_row(self._sight, self._graph, links, places, row, more, self._table, self._tree)
            return self._table[np.ix_(one, other)]

    def _forget(self) -> None:
        self._links: dict[Point, Ints] = {}
        self._inside: set[Point] = set()
        self._rows: dict[Point, int] = {}
        self._table = np.empty((0, 0), np.int32)
        self._paths: dict[tuple[Point, Point], tuple[Point, ...] | None] = {}

    def _tangents(self, start: NDArray[np.float64], first: int, *, any_angle: bool = False) -> Ints:
        count = tangents(self._sight, self._obstacles.corners, start, first, any_angle, self._found)
        return self._found[:, :count].copy()

    def _link_corners(self) -> Links:
        corners = np.ascontiguousarray(self._obstacles.corners.T)
        starts, heads, metres = _compressed([self._tangents(c, at + 1) for at, c in enumerate(corners)])
        tails = np.repeat(np.arange(len(corners), dtype=np.int32), np.diff(starts))
        tails, heads, metres = np.append(tails, heads), np.append(heads, tails), np.tile(metres, 2)
        ranks = np.argsort(tails, kind="stable")
        starts = np.searchsorted(tails[ranks], np.arange(len(corners) + 1)).astype(np.int32)
        return starts, heads[ranks], metres[ranks]

    def _link_places(self, places: Sequence[Point]) -> None:
        if not (new := [place for place in dict.fromkeys(places) if place not in self._links]):
            return
        obstacles, points = self._obstacles, np.array(new, np.float64)
        inside, fringe = (
            obstacles.are_within(points, m) for m in (obstacles.clearance_m, obstacles.fringe_m)
        )
        for place, is_inside, is_on_fringe in zip(new, inside.tolist(), fringe.tolist(), strict=True):
            if is_inside:
                self._inside.add(place)
                self._links[place] = np.empty((2, 0), np.int32)
            else:
                start = np.array([*place, 0, 0, 0, 0, *place], np.float64)
                self._links[place] = self._tangents(start, 0, any_angle=is_on_fringe)

    def _add_rows(self, places: Sequence[Point]) -> None:
        if not (new := [place for place in dict.fromkeys(places) if place not in self._rows]):
            return
        if len(self._rows) + len(new) > _MOST_PLACES:
            self._forget()
            new = list(dict.fromkeys(places))
        self._link_places(new)
        self._table = np.pad(self._table, (0, len(new)), constant_values=UNKNOWN)
        self._rows.update((place, row) for row, place in enumerate(new, len(self._rows)))
        inside = [row for place, row in self._rows.items() if place in self._inside]
        self._table[inside, :] = self._table[:, inside] = NO_PATH_M
        np.fill_diagonal(self._table, 0)

    def _turns(self, start: Point, end: Point) -> tuple[Point, ...] | None:
        """``None`` where there is no path."""
        if start == end:
            return ()
        if end < start:
            back = self._turns(end, start)
            return back and back[::-1]
        if (start, end) not in self._paths:
            if len(self._paths) > _MOST_PATHS:
                self._forget()
            self._paths[start, end] = self._search(start, end)
        return self._paths[start, end]

    def _search(self, start: Point, end: Point) -> tuple[Point, ...] | None:
        self._link_places((start, end))
        if start in self._inside or end in self._inside:
            return None
        links, places = (
            _compressed([self._links[start], self._links[end]]),
            np.array([start, end], np.float64),
        )
        table = np.full((2, 2), UNKNOWN, np.int32)
        corner = fill_row(self._sight, self._graph, links, places, 0, np.ones(1, np.int32), table, self._tree)
        if table[0, 1] == NO_PATH_M:
            return None
        path = [end]
        while corner >= 0:
            path.append(Point(*map(int, self._obstacles.corners[6:, corner])))
            corner = self._tree[1][corner]
        return tuple(point for point, _ in groupby([start, *reversed(path)]))[1:-1]


def _compressed(rows: Sequence[Ints]) -> Links:
    corners, metres = np.hstack([np.empty((2, 0), np.int32), *rows])
    return np.cumsum([0, *(row.shape[1] for row in rows)], dtype=np.int32), corners.copy(), metres.copy()

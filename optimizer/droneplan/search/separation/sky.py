"""The flights that have a departure and a height, and which of them another would meet."""

import numpy as np
from numpy.typing import NDArray

from droneplan.model.problem import Terms
from droneplan.search.compiled import entry_kernel, inner_kernel
from droneplan.search.separation.trips import Course, Trip

_Ints = NDArray[np.int64]
_Floats = NDArray[np.float64]

_BLOCK = 16
"""Seconds of a track that share a bounding box."""
_MOST_HEIGHTS = 32
"""The lowest are used. The work grows with each, and by then only the pads are crowded."""
_SPARE_M = 1.0
"""Kept on top of the separation, so that no audit's rounding can find a conflict."""
_TRACK, _SECONDS, _RISEN, _SINKS, _START, _HEIGHT, _OWNER, _DRONE = range(8)
"""The columns of a leg. The first four are its track's row and length, and its cruise's two ends."""
_AFTER, _EARLIEST = _START, _HEIGHT
"""A leg that is not yet placed has its moment in these two instead."""
_LEVEL, _ANY = 1, 2
"""Two drones meet if they cruise at one height, or meet at any height."""


class Sky:
    """Owners number the trips, and drones number the drones, which never meet themselves."""

    def __init__(self, terms: Terms) -> None:
        self.heights = np.array(terms.altitudes_m[:_MOST_HEIGHTS], np.int64)
        self._apart = ((terms.separation_m or 0) + _SPARE_M, terms.separation_s)
        self._tracks: dict[Course, tuple[int, int, int, int]] = {}
        self._places, self._boxes, self._used = np.empty((0, 2)), np.empty((0, 4)), 0
        self._legs, self._count = np.empty((64, 8), np.int64), 0
        self._longest_s = 0

    def add(self, trip: Trip, owner: int, drone: int, depart_s: int, altitude_m: int) -> None:
        for course, moment in trip.legs:
            if self._count == len(self._legs):
                self._legs = np.vstack([self._legs, self._legs])
            self._legs[self._count] = (*self._track(course), moment.at(depart_s), altitude_m, owner, drone)
            self._count += 1

    def remove(self, owner: int) -> None:
        rows = np.flatnonzero(self._legs[: self._count, _OWNER] == owner)
        if len(rows):
            self._legs[rows[0] : self._count - len(rows)] = self._legs[rows[-1] + 1 : self._count]
            self._count -= len(rows)

    def crowding(self, trip: Trip, drone: int, first_s: int, last_s: int, weights: _Ints) -> _Ints:
        """For each height and each departure in the range, the summed weight of the owners that it meets."""
        return self._scan(trip, drone, first_s, last_s, weights)[0]

    def met(self, trip: Trip, drone: int, depart_s: int, level: int, weights: _Ints) -> list[int]:
        met = self._scan(trip, drone, depart_s, depart_s, weights)[1]
        return [int(owner) for owner in np.flatnonzero(met[level])]

    def _scan(self, trip: Trip, drone: int, first_s: int, last_s: int, weights: _Ints) -> tuple[_Ints, _Ints]:
        own = np.array([(*self._track(course), *moment) for course, moment in trip.legs], np.int64).reshape(
            -1, 6
        )
        shape = (len(self.heights), last_s - first_s + 1)
        found = (np.zeros(shape, np.int64), np.zeros((shape[0], len(weights)), np.int64), np.full(shape, -1))
        meets = np.zeros(2 * self._longest_s + 1, np.int64)
        tracks, placed = (self._places, self._boxes), self._legs[: self._count]
        _scan(tracks, placed, own, drone, first_s, self.heights, self._apart, weights, meets, found)
        return found[0], found[1]

    def _track(self, course: Course) -> tuple[int, int, int, int]:
        """Write down where the drone is at each second of the course, once."""
        if course not in self._tracks:
            path, rise_s, cruise_s, sink_s = course
            seconds = rise_s + cruise_s + sink_s + 1
            rows = seconds + -seconds % _BLOCK
            corners = np.array(path, np.float64)
            metres = np.append(0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())
            flown = (np.arange(rows) - rise_s) * metres[-1] / max(1, cruise_s)
            places = np.column_stack([np.interp(flown, metres, axis) for axis in corners.T])
            if self._used + rows > len(self._places):
                room = 2 * (self._used + rows)
                self._places = np.resize(self._places, (room, 2))
                self._boxes = np.resize(self._boxes, (room // _BLOCK, 4))
            first, blocks = self._used // _BLOCK, places.reshape(-1, _BLOCK, 2)
            self._places[self._used : self._used + rows] = places
            self._boxes[first : first + len(blocks)] = np.hstack([blocks.min(1), blocks.max(1)])
            self._tracks[course] = (self._used, seconds, rise_s, rise_s + cruise_s)
            self._used += rows
            self._longest_s = max(self._longest_s, seconds)
        return self._tracks[course]


@inner_kernel
def _mark_meetings(
    tracks: tuple[_Floats, _Floats],
    own: _Ints,
    other: _Ints,
    low: int,
    high: int,
    metres: float,
    meets: _Ints,
) -> bool:
    """Mark each lag from ``low`` to ``high`` by which our leg, started that much later, touches the other."""
    places, boxes = tracks
    found = False
    for i0 in range(0, own[_SECONDS], _BLOCK):
        a = (own[_TRACK] + i0) // _BLOCK
        west, south = boxes[a, 0] - metres, boxes[a, 1] - metres
        east, north = boxes[a, 2] + metres, boxes[a, 3] + metres
        for j0 in range(
            max(0, i0 + low) // _BLOCK * _BLOCK, min(other[_SECONDS], i0 + _BLOCK + high), _BLOCK
        ):
            b = (other[_TRACK] + j0) // _BLOCK
            if (boxes[b, 0] > east) | (boxes[b, 2] < west) | (boxes[b, 1] > north) | (boxes[b, 3] < south):
                continue
            for i in range(i0, min(i0 + _BLOCK, own[_SECONDS])):
                x, y = places[own[_TRACK] + i, 0], places[own[_TRACK] + i, 1]
                cruises = own[_RISEN] < i < own[_SINKS]
                for j in range(max(j0, i + low), min(j0 + _BLOCK, other[_SECONDS], i + high + 1)):
                    row = other[_TRACK] + j
                    if (places[row, 0] - x) ** 2 + (places[row, 1] - y) ** 2 < metres * metres:
                        meets[j - i - low] |= (
                            _LEVEL if cruises and other[_RISEN] < j < other[_SINKS] else _ANY
                        )
                        found = True
    return found


@entry_kernel
def _scan(
    tracks: tuple[_Floats, _Floats],
    placed: _Ints,
    legs: _Ints,
    drone: int,
    first_s: int,
    heights: _Ints,
    apart: tuple[float, int],
    weights: _Ints,
    meets: _Ints,
    found: tuple[_Ints, _Ints, _Ints],
) -> None:
    """An owner's legs are together in ``placed``, so ``counted`` can weigh it once for each departure."""
    (crowding, met, counted), (apart_m, apart_s) = found, apart
    last_s = first_s + crowding.shape[1] - 1
    for row in range(len(placed)):
        other = placed[row]
        owner, start_s = other[_OWNER], other[_START]
        if other[_DRONE] == drone:
            continue
        for number in range(len(legs)):
            own = legs[number]
            after_s, earliest_s = own[_AFTER], own[_EARLIEST]
            low = max(max(first_s + after_s, earliest_s) - start_s - apart_s, -own[_SECONDS])
            high = min(max(last_s + after_s, earliest_s) - start_s + apart_s, other[_SECONDS])
            if low > high or not _mark_meetings(tracks, own, other, low, high, apart_m, meets):
                continue
            for level in range(len(heights)):
                kinds, next_s = _ANY | (_LEVEL if heights[level] == other[_HEIGHT] else 0), first_s
                for lag in range(low, high + 1):
                    from_s, until_s = start_s + lag - apart_s, start_s + lag + apart_s
                    if meets[lag - low] & kinds and until_s >= earliest_s:
                        # After a wait at a customer, the leg starts no sooner for an earlier departure.
                        from_s = next_s if from_s <= earliest_s else max(next_s, from_s - after_s)
                        next_s = max(next_s, min(until_s - after_s, last_s) + 1)
                        for at in range(from_s - first_s, next_s - first_s):
                            if counted[level, at] != owner:
                                counted[level, at], met[level, owner] = owner, 1
                                crowding[level, at] += weights[owner]
            for lag in range(high - low + 1):
                meets[lag] = 0

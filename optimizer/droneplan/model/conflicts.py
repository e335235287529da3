"""Find drones that come too close, from where each is at every second. No search uses this."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from droneplan.model.plan import Flight
from droneplan.model.problem import Problem
from droneplan.model.replay import paths, replay

_EVERY_HEIGHT = 0
_BLOCK_S = 16
_BLOCKS_AT_ONCE = 2_048
_ROUNDING_M = 1e-6
_MOST_CONFLICTS = 5_000


class Conflict(NamedTuple):
    """Two flights by their index, a second of each at which they conflict, and their distance then."""

    first: int
    second: int
    first_s: int
    second_s: int
    metres: float


def conflicts(problem: Problem, flights: Sequence[Flight]) -> list[Conflict]:
    """Each pair of flights of different drones that conflict, once, in order. It stops after thousands."""
    terms = problem.terms
    pieces = [(n, piece) for n, flight in enumerate(flights) for piece in _airborne(problem, flight)]
    if terms.separation_m is None or not pieces:
        return []
    blocks = [_in_blocks(piece) for _, piece in pieces]
    flight = np.repeat([number for number, _ in pieces], [block.shape[1] for block in blocks])
    seconds, x, y, height = np.concatenate(blocks, axis=1)
    numbers = {key: number for number, key in enumerate(problem.drone)}
    drone = np.array([numbers[each.drone] for each in flights])[flight]

    found: dict[tuple[int, int], Conflict] = {}
    for one, other in _nearby(seconds, x, y, height, drone, terms.separation_m, terms.separation_s):
        one, other = np.where(flight[one] < flight[other], (one, other), (other, one))
        is_new = [key not in found for key in zip(flight[one].tolist(), flight[other].tolist(), strict=True)]
        one, other = one[is_new], other[is_new]
        squares = _gaps(x, one, other) ** 2 + _gaps(y, one, other) ** 2
        squares[abs(_gaps(seconds, one, other)) > terms.separation_s] = np.inf
        metres = np.sqrt(squares.min(axis=(1, 2)))
        for pair in np.flatnonzero(metres < terms.separation_m - _ROUNDING_M).tolist():
            key = int(flight[one[pair]]), int(flight[other[pair]])
            if key not in found or metres[pair] < found[key].metres:
                at, other_at = divmod(int(squares[pair].argmin()), _BLOCK_S)
                times = int(seconds[one[pair], at]), int(seconds[other[pair], other_at])
                found[key] = Conflict(*key, *times, float(metres[pair]))
        if len(found) >= _MOST_CONFLICTS:
            break
    return sorted(found.values())


def _airborne(problem: Problem, flight: Flight) -> Iterator[NDArray[np.float64]]:
    """Stretches at one height. Each has rows of the second, the metres east and north, and the height."""
    drone, flown = problem.drone[flight.drone], replay(problem, flight)
    altitude_m = flight.altitude_m or problem.terms.altitudes_m[0]

    def over(place: Sequence[int], from_s: int, until_s: int) -> NDArray[np.float64]:
        seconds = np.arange(from_s, until_s + 1.0)
        return np.array([seconds, *(np.full(len(seconds), value) for value in (*place, _EVERY_HEIGHT))])

    leaves = [flight.depart_s, *(visit.leave_s for visit in flown.visits)]
    arrives = [*(visit.arrive_s for visit in flown.visits), flown.land_s]
    for path, leave_s, arrive_s in zip(paths(problem, flight), leaves, arrives, strict=True):
        if arrive_s > leave_s:
            up_s, down_s = leave_s + drone.takeoff_s, arrive_s - drone.landing_s
            yield over(path[0], leave_s, up_s)
            yield over(path[-1], down_s, arrive_s)
            xs, ys = np.array(path, np.float64).T
            along = np.append(0, np.hypot(np.diff(xs), np.diff(ys)).cumsum())
            passes, seconds = up_s + (down_s - up_s) * along / along[-1], np.arange(up_s + 1.0, down_s)
            places = (np.interp(seconds, passes, values) for values in (xs, ys))
            yield np.array([seconds, *places, np.full(len(seconds), altitude_m)])
    for order, arrive_s, leave_s in flown.visits:
        if drone.hovers and order.service_s:
            yield over(order.place, arrive_s, leave_s)


def _in_blocks(piece: NDArray[np.float64]) -> NDArray[np.float64]:
    """The last block is filled up with its last second."""
    count = piece.shape[1]
    seconds = np.minimum(np.arange(count + -count % _BLOCK_S), count - 1)
    return piece[:, seconds].reshape(len(piece), -1, _BLOCK_S)


def _nearby(
    seconds: NDArray[np.float64],
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    height: NDArray[np.float64],
    drone: NDArray[np.int64],
    apart_m: int,
    apart_s: int,
) -> Iterator[tuple[NDArray[np.int64], NDArray[np.int64]]]:
    """Sweep through time for pairs of blocks that share a height and whose bounding boxes are close."""
    ranks = np.argsort(seconds[:, 0], kind="stable")
    first_s, last_s = seconds[ranks, 0], seconds[ranks, -1] + apart_s
    west, east, south, north = x.min(1)[ranks], x.max(1)[ranks], y.min(1)[ranks], y.max(1)[ranks]
    level, drone = height[ranks, 0], drone[ranks]
    for step in range(1, int((np.searchsorted(first_s, last_s, "right") - np.arange(len(ranks))).max())):
        a, b = slice(None, -step), slice(step, None)
        close = (first_s[b] <= last_s[a]) & (drone[a] != drone[b])
        close &= (west[a] - east[b] < apart_m) & (west[b] - east[a] < apart_m)
        close &= (south[a] - north[b] < apart_m) & (south[b] - north[a] < apart_m)
        close &= (level[a] == level[b]) | (level[a] == _EVERY_HEIGHT) | (level[b] == _EVERY_HEIGHT)
        pairs = np.flatnonzero(close)
        for start in range(0, len(pairs), _BLOCKS_AT_ONCE):
            some = pairs[start : start + _BLOCKS_AT_ONCE]
            yield ranks[some], ranks[some + step]


def _gaps(
    values: NDArray[np.float64], one: NDArray[np.int64], other: NDArray[np.int64]
) -> NDArray[np.float64]:
    gaps: NDArray[np.float64] = values[one, :, None] - values[other, None, :]
    return gaps

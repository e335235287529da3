"""One truck that carries one drone: the rival of the crowd in section 7 of Behroozi and Ma.

As there, the drone has no limit on its range, carries one parcel, and returns to the stop that it left or to
a later one. Annealing orders the customers, and dynamic programming splits each order between the two.
"""

import math
from collections.abc import Sequence

import numpy as np

from droneplan.search.arrays import Floats, Ints
from droneplan.search.compiled import kernel

_MOVES = 400_000
_MOST_LOOPS = 2
"""Flights in a row that return to a truck which stands still."""
_MOST_SPAN = 6
"""Customers served while the drone is away, its own and the one where it lands included."""


def sidekick_duration(drive_s: Floats, tour: Sequence[int], speed_ratio: float, seed: int) -> float:
    return _anneal(drive_s, np.array(tour), float(speed_ratio), seed)


@kernel
def _split(drive_s: Floats, order: Ints, speed_ratio: float, soonest_s: Floats) -> float:
    """``soonest_s[served, loops]`` has the truck standing ``loops`` places behind the last one served."""
    size = len(order)
    soonest_s[:] = np.inf
    soonest_s[0, 0] = 0
    for served in range(size):
        for loops in range(min(served, _MOST_LOOPS) + 1):
            here, now_s = order[served - loops], soonest_s[served, loops]
            following = order[served + 1 - size]
            soonest_s[served + 1, 0] = min(soonest_s[served + 1, 0], now_s + drive_s[here, following])
            if loops < _MOST_LOOPS and served + 1 < size:
                soonest_s[served + 1, loops + 1] = now_s + 2 * drive_s[here, following] / speed_ratio
            last, before, before_s = min(size, served + _MOST_SPAN), here, 0.0
            for flown in range(served + 1, last):
                parcel, truck, truck_s = order[flown], before, before_s
                for meeting in range(flown + 1, last + 1):
                    there = order[meeting - size]
                    truck, truck_s = there, truck_s + drive_s[truck, there]
                    drone_s = (drive_s[here, parcel] + drive_s[parcel, there]) / speed_ratio
                    soonest_s[meeting, 0] = min(soonest_s[meeting, 0], now_s + max(truck_s, drone_s))
                before, before_s = parcel, before_s + drive_s[before, parcel]
    return float(soonest_s[size, 0])


@kernel
def _anneal(drive_s: Floats, order: Ints, speed_ratio: float, seed: int) -> float:
    np.random.seed(seed)
    size, trial = len(order), order.copy()
    soonest_s = np.empty((size + 1, _MOST_LOOPS + 1))
    best_s = current_s = _split(drive_s, order, speed_ratio, soonest_s)
    heat_s, decay = 0.4 * best_s / size, 0.05 ** (1 / _MOVES)
    for _ in range(_MOVES):
        # The tour has no depot, so now and then it starts elsewhere.
        turn = np.random.randint(size) if np.random.random() < 0.02 else 0
        for place in range(size):
            trial[place] = order[place - turn]
        low = np.random.randint(size - 1)
        high = low + 1 + int(np.random.random() ** 4 * (size - 1 - low))
        style = np.random.randint(4)
        # Two reversals make a swap or a relocation.
        _reverse(trial, low, high)
        if style:
            _reverse(trial, low + (style != 1), high - (style != 2))
        trial_s = _split(drive_s, trial, speed_ratio, soonest_s)
        if trial_s < current_s - heat_s * math.log(1 - np.random.random()):
            order, trial, current_s, best_s = trial, order, trial_s, min(best_s, trial_s)
        heat_s *= decay
    return best_s


@kernel
def _reverse(order: Ints, low: int, high: int) -> None:
    while low < high:
        order[low], order[high] = order[high], order[low]
        low, high = low + 1, high - 1

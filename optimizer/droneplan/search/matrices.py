"""Tables of straight lines and nearest neighbours. They take 32 bits a leg."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from droneplan.model.geometry import Point
from droneplan.search.arrays import Floats, Ints
from droneplan.search.compiled import entry_kernel

Matrix = NDArray[np.int32]


def straight_metres(
    starts: Sequence[Point] | Ints, ends: Sequence[Point] | Ints, *, rounds_down: bool = False
) -> Matrix:
    """The metres from each start to each end. Doubles hold the squares exactly, so this is ``leg_metres``."""
    one, other = (np.array(places, float).reshape(-1, 2).T.copy() for places in (starts, ends))
    metres = np.empty((len(starts), len(ends)), np.int32)
    _measure(one, other, rounds_down, metres)
    return metres


@entry_kernel
def _measure(starts: Floats, ends: Floats, rounds_down: bool, metres: Matrix) -> None:
    for start in range(starts.shape[1]):
        for end in range(ends.shape[1]):
            length = np.sqrt((starts[0, start] - ends[0, end]) ** 2 + (starts[1, start] - ends[1, end]) ** 2)
            metres[start, end] = np.floor(length) if rounds_down else np.ceil(length)


def nearest_neighbours(metres: Matrix, most: int) -> Matrix:
    """Each place and then its neighbours, nearest first. Ties go by number, so that machines agree."""
    size, count = len(metres), min(len(metres), most)
    near = np.empty((size, count), np.int32)
    for place, lengths in enumerate(metres):
        keys = lengths.astype(np.int64) * size + np.arange(size)
        keys[place] = place - size
        near[place] = np.sort(np.partition(keys, count - 1)[:count]) % size
    return near

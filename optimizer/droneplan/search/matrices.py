"""Tables of straight lines and nearest neighbours, for the truck planners. They take 32 bits a leg."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from droneplan.model.geometry import Point
from droneplan.search.arrays import Ints

Matrix = NDArray[np.int32]

_ROWS_AT_ONCE = 16


def straight_metres(
    starts: Sequence[Point] | Ints, ends: Sequence[Point] | Ints, rounding: Any = np.ceil
) -> Matrix:
    """The metres from each start to each end. Doubles hold the squares exactly, so this is ``leg_metres``."""
    one, other = (np.array(places, float).reshape(-1, 2) for places in (starts, ends))
    metres = np.empty((len(one), len(other)), np.int32)
    for first in range(0, len(one), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        metres[rows] = rounding(
            np.sqrt((one[rows, :1] - other[:, 0]) ** 2 + (one[rows, 1:] - other[:, 1]) ** 2)
        )
    return metres


def nearest_neighbours(metres: Matrix, most: int) -> Matrix:
    """Each place and then its neighbours, nearest first. Ties go by number, so that machines agree."""
    size, count = len(metres), min(len(metres), most)
    near = np.empty((size, count), np.int32)
    for place, lengths in enumerate(metres):
        keys = lengths.astype(np.int64) * size + np.arange(size)
        keys[place] = place - size
        near[place] = np.sort(np.partition(keys, count - 1)[:count]) % size
    return near

"""Names for the kinds of array that kernels take."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Records = NDArray[Any]
Record = Any
"""One row of ``Records``."""


def integer_record(*fields: str) -> np.dtype[np.void]:
    return np.dtype([(field, np.int64) for field in fields])

"""Every leg's length at once, for the searches."""

import numpy as np
from numpy.typing import NDArray

from droneplan.planners.tandem.model.problem import BENCHMARK_STEP_M, TandemProblem

_ROWS_AT_ONCE = 16


def leg_table(problem: TandemProblem) -> NDArray[np.int32]:
    """Orders first, then the hub."""
    east, north = np.array([*(order.place for order in problem.orders), problem.hub.place], np.int64).T.copy()
    table = np.empty((len(east), len(east)), np.int32)
    for first in range(0, len(east), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        squares = (east[rows, None] - east) ** 2 + (north[rows, None] - north) ** 2
        roots = np.sqrt(squares).astype(np.int64)
        if problem.is_benchmark:
            table[rows] = roots // BENCHMARK_STEP_M * BENCHMARK_STEP_M
        else:
            table[rows] = roots + (roots * roots < squares)
    return table

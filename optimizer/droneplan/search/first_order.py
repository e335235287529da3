"""Approach the optimum of a linear program by the primal-dual hybrid gradient method, as PDLP does.

It uses diagonal step sizes (Pock and Chambolle) and Halpern's iteration with reflection. Column generation
on a large day gains from it twice: a few hundred steps take far less than the simplex method needs after
each batch of columns, and its duals move gently, so fewer batches are needed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from droneplan.search.arrays import Floats
from droneplan.search.compiled import entry_kernel

_COLUMN = np.dtype(
    [(name, np.float64) for name in ("cost", "least", "most", "step", "anchor", "now", "value")]
)
_ROW = np.dtype([(name, np.float64) for name in ("least", "most", "step", "anchor", "dual", "sum")])


class Matrix(NamedTuple):
    """The entries of column ``k`` run from ``starts[k]`` to ``starts[k + 1]``."""

    starts: NDArray[np.int32]
    rows: NDArray[np.int32]
    values: Floats


def approach(
    matrix: Matrix,
    costs: Floats,
    column_limits: tuple[Floats, Floats],
    row_limits: tuple[Floats, Floats],
    start: tuple[Floats, Floats],
    weight: float,
    steps: int,
) -> tuple[Floats, Floats]:
    """Return the values and the duals after some steps from ``start``.

    ``weight`` is about the size of a dual over that of a value.
    """
    columns, rows = np.zeros(len(costs), _COLUMN), np.zeros(len(row_limits[0]), _ROW)
    columns["cost"], (columns["least"], columns["most"]), (rows["least"], rows["most"]) = (
        costs,
        column_limits,
        row_limits,
    )
    columns["anchor"] = columns["now"] = start[0].clip(*column_limits)
    rows["anchor"] = start[1]
    owners, sizes = np.repeat(np.arange(len(costs)), np.diff(matrix.starts)), np.abs(matrix.values)
    # Any positive scaling of the columns converges. A column in use gets longer steps than one at its limit.
    scales = 0.1 + np.sqrt(np.abs(columns["now"]))
    columns["step"] = scales / np.bincount(owners, sizes, len(costs)).clip(1e-3) / weight
    rows["step"] = weight / np.bincount(matrix.rows, sizes * scales[owners], len(rows)).clip(0.3)
    _iterate(matrix, columns, rows, start[1].copy(), steps)
    return columns["value"].copy(), rows["dual"].copy()


@entry_kernel
def _iterate(matrix: Matrix, columns: np.ndarray, rows: np.ndarray, duals: Floats, steps: int) -> None:
    starts, numbers, values = matrix.starts, matrix.rows, matrix.values
    for step in range(steps):
        pull = 1 / (step + 2)
        for index in range(len(columns)):
            column, first, end = columns[index], np.uint32(starts[index]), np.uint32(starts[index + 1])
            reduced_cost = column["cost"]
            for entry in range(first, end):
                reduced_cost -= values[entry] * duals[np.uint32(numbers[entry])]
            value = min(max(column["now"] - column["step"] * reduced_cost, column["least"]), column["most"])
            reflected = 2 * value - column["now"]
            column["value"], column["now"] = value, reflected + pull * (column["anchor"] - reflected)
            if reflected != 0:
                for entry in range(first, end):
                    rows[np.uint32(numbers[entry])]["sum"] += values[entry] * reflected
        for index in range(len(rows)):
            row = rows[index]
            rising = duals[index] + row["step"] * (row["least"] - row["sum"])
            falling = duals[index] + row["step"] * (row["most"] - row["sum"])
            row["dual"], row["sum"] = max(rising, min(falling, 0.0)), 0.0
            reflected = 2 * row["dual"] - duals[index]
            duals[index] = reflected + pull * (row["anchor"] - reflected)

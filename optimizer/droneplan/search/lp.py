"""A linear program in HiGHS, for column generation: it grows, restarts warm, and can be stopped."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import highspy
import numpy as np

from droneplan.search.arrays import Flags, Floats, Ints
from droneplan.search.budget import Budget
from droneplan.search.first_order import Matrix, approach

_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_PIVOT_ROWS_PER_CALL = 1_000_000
"""HiGHS hands control back after about this many pivots times rows, so that a stop request is seen."""


class Entries(NamedTuple):
    """A sparse matrix, sorted by column."""

    columns: Ints
    rows: Ints
    values: Floats

    def beside(self, other: "Entries", first: int) -> "Entries":
        """Return the matrix with the other's columns after its own, numbered from ``first``."""
        columns, rows = np.append(self.columns, first + other.columns), np.append(self.rows, other.rows)
        return Entries(columns, rows, np.append(self.values, other.values))


class LinearProgram:
    """Minimise over columns that are at least zero, with each row between ``least`` and ``most``.

    Money is in millionths. HiGHS sees it in ``unit``s, because its tolerances are absolute.
    """

    def __init__(self, least: Floats, most: Floats, unit: float) -> None:
        self.least, self.most, self.unit = least, most, unit
        self.objective = np.inf
        self.values, self.duals = np.empty(0), np.zeros(len(least))
        self._strategy = _DUAL_SIMPLEX
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("threads", 1)
        self._highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
        self._highs.setOptionValue("simplex_scale_strategy", 0)
        nothing = np.empty(0, np.int32)
        self._highs.addRows(len(least), least, most, 0, nothing, nothing, np.empty(0))

    def add_columns(self, costs: Ints | Floats, most: Floats | float, entries: Entries) -> None:
        """The entries number the new columns from zero."""
        count, (columns, rows, values) = len(costs), entries
        starts, limits = np.searchsorted(columns, np.arange(count)), (np.zeros(count), np.full(count, most))
        self._highs.addCols(
            count, costs / self.unit, *limits, len(rows), _int32(starts), _int32(rows), values
        )

    def add_rows(self, most: Floats, entries: Entries) -> None:
        """Add rows with no lower limit. The entries number them from zero."""
        count, least = len(most), np.full(len(most), -np.inf)
        ranked = np.argsort(entries.rows, kind="stable")
        columns, rows, values = entries.columns[ranked], entries.rows[ranked], entries.values[ranked]
        starts = np.searchsorted(rows, np.arange(count))
        self._highs.addRows(count, least, most, len(rows), _int32(starts), _int32(columns), values)
        self.least, self.most = np.append(self.least, least), np.append(self.most, most)
        self.duals, self._strategy = np.append(self.duals, np.zeros(count)), _DUAL_SIMPLEX

    def drop_columns(self, numbers: Ints) -> None:
        self._highs.deleteCols(len(numbers), _int32(numbers))
        self.values = np.delete(self.values, numbers)

    def drop_rows(self, numbers: Ints) -> None:
        self._highs.deleteRows(len(numbers), _int32(numbers))
        self.least, self.most, self.duals = (
            np.delete(by, numbers) for by in (self.least, self.most, self.duals)
        )
        self._strategy = _DUAL_SIMPLEX

    def limit_columns(self, numbers: Ints, least: Floats | float, most: Floats | float) -> None:
        """``numbers`` must ascend."""
        count, self._strategy = len(numbers), _DUAL_SIMPLEX
        self._highs.changeColsBounds(
            count, _int32(numbers), np.full(count, least, float), np.full(count, most, float)
        )

    def limit_rows(self, least: Floats, most: Floats) -> None:
        changed: Flags = (least != self.least) | (most != self.most)
        for row in np.flatnonzero(changed).tolist():
            self._highs.changeRowBounds(row, least[row], most[row])
        self.least, self.most, self._strategy = least, most, _DUAL_SIMPLEX

    def set_costs(self, costs: Floats) -> None:
        """Change the costs of the first columns."""
        self._highs.changeColsCost(len(costs), _int32(np.arange(len(costs))), costs / self.unit)

    def row_values(self) -> Floats:
        return np.array(self._highs.getSolution().row_value)

    def column_duals(self) -> Floats:
        """Return the reduced costs as HiGHS has them, in ``unit``s."""
        return np.array(self._highs.getSolution().col_dual)

    def solve(self, budget: Budget) -> bool:
        """Return false if time ran out, or if HiGHS found no optimum even from a cold start."""
        highs, statuses = self._highs, highspy.HighsModelStatus
        highs.setOptionValue("simplex_strategy", self._strategy)
        highs.setOptionValue("simplex_iteration_limit", max(100, _PIVOT_ROWS_PER_CALL // len(self.least)))
        has_restarted = False
        while not budget.is_spent:
            highs.run()
            if highs.getModelStatus() == statuses.kOptimal:
                self._read_solution()
                # New columns will leave the basis primal feasible.
                self._strategy = _PRIMAL_SIMPLEX
                return True
            if highs.getModelStatus() != statuses.kIterationLimit:
                if has_restarted:
                    break
                has_restarted = True
                highs.clearSolver()
                # HiGHS also refuses to run if this thread has used it with another number of threads.
                highs.setOptionValue("threads", 0)
                highs.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)
        return False

    def approach(self, steps: int, weight: float, margins: Floats) -> None:
        """Move the values and the duals towards the optimum, by a first-order method.

        The first columns seem cheaper by their ``margins``, so that no small error makes them pay.
        """
        every = _int32(np.arange(self._highs.getNumCol()))
        _, _, costs, least, most, _ = self._highs.getCols(len(every), every)
        _, starts, rows, values = self._highs.getColsEntries(len(every), every)
        matrix, costs = Matrix(_int32(np.append(starts, len(rows))), rows, values), costs * self.unit
        seeming = costs - np.pad(margins, (0, len(costs) - len(margins)))
        start = np.pad(self.values, (0, len(costs) - len(self.values))), self.duals
        self.values, self.duals = approach(
            matrix, seeming, (least, most), (self.least, self.most), start, weight, steps
        )
        self.objective = float(costs @ self.values)

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Go back to the present basis afterwards."""
        basis = self._highs.getBasis()
        yield
        self._highs.setBasis(basis)

    def estimate(self, pivots: int) -> float:
        """Return the objective after a few pivots of the dual simplex method, as strong branching needs."""
        self._highs.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)
        self._highs.setOptionValue("simplex_iteration_limit", pivots)
        self._highs.run()
        return self._highs.getObjectiveValue() * self.unit

    def _read_solution(self) -> None:
        solution = self._highs.getSolution()
        self.objective = self._highs.getObjectiveValue() * self.unit
        self.values, self.duals = np.array(solution.col_value), np.array(solution.row_dual) * self.unit
        # Noise can give a dual the sign of a limit that its row lacks, which would void a Lagrangian bound.
        self.duals[np.isinf(np.where(self.duals > 0, self.least, self.most))] = 0.0


def _int32(numbers: np.ndarray) -> np.ndarray:
    return numbers.astype(np.int32)

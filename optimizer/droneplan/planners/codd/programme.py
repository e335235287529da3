"""A linear programme in HiGHS, with rows by name, that gives a bound however well it was solved."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import highspy
import numpy as np

from droneplan.search.budget import Budget
from droneplan.search.network import Floats

Row = tuple[str | int, ...]

_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_PIVOTS_PER_CALL = 500
"""HiGHS hands control back this often, so that a stop request is seen."""


class Column(NamedTuple):
    """A variable from 0 to ``most``."""

    cost: float
    most: float
    entries: Mapping[Row, float]


class Programme:
    """Money is in millionths. HiGHS sees it in ``unit``s, because its tolerances are absolute."""

    def __init__(self, limits: Mapping[Row, tuple[float, float]], unit: float) -> None:
        self.unit = unit
        self.rows = {row: number for number, row in enumerate(limits)}
        self.duals, self.values = np.zeros(len(limits)), np.empty(0)
        self.least, self.most, self.costs = np.empty(0), np.empty(0), np.empty(0)
        self._sides = np.array(list(limits.values()), np.float64).T.copy()
        self._columns, self._rows, self._entries = np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0)
        self._strategy = _DUAL_SIMPLEX
        self._lp = highspy.Highs()  # type: ignore[no-untyped-call]
        self._lp.setOptionValue("output_flag", False)
        self._lp.setOptionValue("presolve", "off")
        self._lp.setOptionValue("threads", 1)
        self._lp.setOptionValue("dual_feasibility_tolerance", 1e-9)
        self._lp.setOptionValue("simplex_iteration_limit", _PIVOTS_PER_CALL)
        least, most = self._sides
        self._lp.addRows(len(limits), least, most, 0, self._rows, self._rows, self._entries)

    def add(self, columns: Sequence[Column]) -> None:
        costs, most = (np.array([column[field] for column in columns], np.float64) for field in (0, 1))
        sizes = np.array([len(column.entries) for column in columns], np.int32)
        rows = np.array([self.rows[row] for column in columns for row in column.entries], np.int32)
        entries = np.array([value for column in columns for value in column.entries.values()], np.float64)
        least, starts = np.zeros(len(columns)), np.cumsum(sizes, dtype=np.int32) - sizes
        self._lp.addCols(len(columns), costs / self.unit, least, most, len(rows), starts, rows, entries)
        self._columns = np.append(self._columns, len(self.costs) + np.repeat(np.arange(len(columns)), sizes))
        self._rows, self._entries = np.append(self._rows, rows), np.append(self._entries, entries)
        self.costs = np.append(self.costs, costs)
        self.least, self.most = np.append(self.least, least), np.append(self.most, most)

    def restrict(self, column: int, least: float, most: float) -> None:
        self.least[column], self.most[column] = least, most
        self._lp.changeColBounds(column, least, most)
        self._strategy = _DUAL_SIMPLEX

    def solve(self, budget: Budget) -> bool:
        """False if time ran out or HiGHS failed."""
        self._lp.setOptionValue("simplex_strategy", self._strategy)
        status = highspy.HighsModelStatus.kIterationLimit
        while status == highspy.HighsModelStatus.kIterationLimit and not budget.is_spent:
            self._lp.run()
            status = self._lp.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal:
            return False
        solution = self._lp.getSolution()
        self.values, self.duals = np.array(solution.col_value), np.array(solution.row_dual) * self.unit
        self.duals[np.isinf(np.where(self.duals > 0, *self._sides))] = 0.0
        # New columns will leave the basis primal feasible.
        self._strategy = _PRIMAL_SIMPLEX
        return True

    def dual(self, *row: str | int) -> float:
        return float(self.duals[self.rows[row]]) if row in self.rows else 0.0

    def reduced_costs(self) -> Floats:
        return self.costs - np.bincount(
            self._columns, self._entries * self.duals[self._rows], len(self.costs)
        )

    def gains(self) -> Floats:
        """The least that each column adds to the objective at these duals. Unbounded ones add nothing."""
        reduced = self.reduced_costs()
        gains: Floats = reduced * np.where((reduced < 0) & np.isfinite(self.most), self.most, self.least)
        return gains

    def bound(self) -> float:
        """The Lagrangian bound. The caller answers for the reduced costs of unbounded columns."""
        priced = self.duals != 0
        sides = self.duals[priced] * np.where(self.duals > 0, *self._sides)[priced]
        return float(sides.sum() + self.gains().sum() - 1e-13 * np.abs(sides).sum())

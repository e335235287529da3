"""A linear program with rows by name, which gives a bound however well it was solved."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from droneplan.search.arrays import Floats, Ints
from droneplan.search.lp import Entries, LinearProgram

Row = tuple[str | int, ...]


class Column(NamedTuple):
    """A variable from 0 to ``most``."""

    cost: float
    most: float
    entries: Mapping[Row, float]


class NamedProgram(LinearProgram):
    """Columns lie between ``lower`` and ``upper``. Any from ``add_columns`` come last, with no limit."""

    def __init__(self, limits: Mapping[Row, tuple[float, float]], unit: float) -> None:
        least, most = np.array(list(limits.values()), np.float64).T.copy()
        super().__init__(least, most, unit)
        self.rows = {row: number for number, row in enumerate(limits)}
        self.lower, self.upper, self.costs = np.empty(0), np.empty(0), np.empty(0)
        self._entries = self.entries([])

    def entries(self, columns: Sequence[Column]) -> Entries:
        return Entries(
            np.repeat(np.arange(len(columns)), [len(column.entries) for column in columns]),
            np.array([self.rows[row] for column in columns for row in column.entries], np.int64),
            np.array([value for column in columns for value in column.entries.values()], np.float64),
        )

    def add(self, columns: Sequence[Column]) -> None:
        costs, most = (np.array([column[field] for column in columns], np.float64) for field in (0, 1))
        self.add_block(costs, most, self.entries(columns))

    def add_block(self, costs: Floats, most: Floats, entries: Entries) -> None:
        self.add_columns(costs, most, entries)
        self._entries = self._entries.beside(entries, len(self.costs))
        self.costs, self.upper = np.append(self.costs, costs), np.append(self.upper, most)
        self.lower = np.append(self.lower, np.zeros(len(costs)))

    def add_limits(self, columns: Ints) -> None:
        """Add a row for each of these columns, in which later columns must sum to no more than it."""
        entries = Entries(columns, np.arange(len(columns)), np.full(len(columns), -1.0))
        self._entries = self._entries.beside(entries._replace(rows=entries.rows + len(self.least)), 0)
        self.add_rows(np.zeros(len(columns)), entries)

    def restrict(self, lower: Floats, upper: Floats) -> None:
        """Set the limits of the first columns."""
        first = np.arange(len(lower))
        self.lower[first], self.upper[first] = lower, upper
        self.limit_columns(first, self.lower[first], self.upper[first])

    def reduced_costs(self) -> Floats:
        columns, rows, values = self._entries
        return self.costs - np.bincount(columns, values * self.duals[rows], len(self.costs))

    def gains(self) -> Floats:
        """Return the least that each column adds at these duals. Unbounded ones add nothing."""
        reduced = self.reduced_costs()
        gains: Floats = reduced * np.where((reduced < 0) & np.isfinite(self.upper), self.upper, self.lower)
        return gains

    def bound(self) -> float:
        """Return the Lagrangian bound. The caller answers for the reduced costs of unbounded columns."""
        priced = self.duals != 0
        sides = self.duals[priced] * np.where(self.duals > 0, self.least, self.most)[priced]
        return float(sides.sum() + self.gains().sum() - 1e-13 * np.abs(sides).sum())

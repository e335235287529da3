"""A linear program with rows by name, which gives a bound however well it was solved."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from droneplan.search.arrays import Floats
from droneplan.search.lp import Entries, LinearProgram

Row = tuple[str | int, ...]


class Column(NamedTuple):
    """A variable from 0 to ``most``."""

    cost: float
    most: float
    entries: Mapping[Row, float]


class NamedProgram(LinearProgram):
    """Columns lie between ``lower`` and ``upper``."""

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
        entries = self.entries(columns)
        self.add_columns(costs, most, entries)
        self._entries = self._entries.beside(entries, len(self.costs))
        self.costs, self.upper = np.append(self.costs, costs), np.append(self.upper, most)
        self.lower = np.append(self.lower, np.zeros(len(columns)))

    def restrict(self, lower: Sequence[float], upper: Sequence[float]) -> None:
        """Set the limits of the first columns."""
        first = np.arange(len(lower))
        self.lower[first], self.upper[first] = lower, upper
        self.limit_columns(first, self.lower[first], self.upper[first])

    def dual(self, *row: str | int) -> float:
        return float(self.duals[self.rows[row]]) if row in self.rows else 0.0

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

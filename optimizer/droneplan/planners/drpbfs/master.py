"""The linear relaxation over the flights generated so far, in HiGHS."""

from collections.abc import Iterable, Iterator

import highspy
import numpy as np

from droneplan.model.units import MONEY
from droneplan.planners.drpbfs.incumbent import Incumbent
from droneplan.planners.drpbfs.rows import Branch, Cuts, Rows
from droneplan.search.budget import Budget
from droneplan.search.flights import Flights, join
from droneplan.search.network import Flags, Floats, Ints

ZERO = 1e-6
_TRIAL_PIVOTS = 40
_KEPT_CUTS_PER_ORDER = 0.7
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_PIVOT_ROWS_PER_CALL = 1_000_000
"""HiGHS hands control back after about this many pivots times rows, so that a stop request is seen."""


class Master:
    """Columns are the carrier for each order, then breaches, then ``flights``.

    A breach lets a side row be broken at a penalty, so that the LP always has a solution to price from.
    """

    def __init__(self, rows: Rows, best: Incumbent) -> None:
        self.rows = rows
        self.network = network = rows.network
        self.branch = Branch()
        self.flights = join([])
        costs = best.flights.cost
        # Solvers' tolerances are absolute, so they see costs in units of a typical flight. Where that runs
        # to many units of the currency, a proof needs more digits, and so a smaller unit.
        typical = float(np.median(costs)) if len(costs) else network.carrier_fee / 16
        self.unit = max(1.0, min(typical, max(MONEY, typical / 1000)))
        self.penalty = 4.0 * max(network.carrier_fee, int(costs.max(initial=1)))
        self.objective = np.inf
        self.values, self.duals = np.empty(0), np.zeros(len(rows))

        self._lp = highspy.Highs()  # type: ignore[no-untyped-call]
        self._lp.setOptionValue("output_flag", False)
        self._lp.setOptionValue("presolve", "off")
        self._lp.setOptionValue("threads", 1)
        self._lp.setOptionValue("dual_feasibility_tolerance", 1e-9)
        self._lp.setOptionValue("simplex_scale_strategy", 0)
        self._strategy = _DUAL_SIMPLEX
        self._least, self._most = rows.limits(self.branch)
        nothing = np.empty(0, np.int32)
        self._lp.addRows(len(rows), self._least, self._most, 0, nothing, nothing, np.empty(0))

        orders, sides = np.arange(rows.orders), np.arange(rows.orders, rows.first_cut)
        carrier_rows = np.column_stack([orders, np.full(len(orders), rows.outsourced)]).ravel()
        self._add_columns(np.full(len(orders), network.carrier_fee), 2 * orders, carrier_rows, 1.0)
        for sign in (1.0, -1.0):
            self._add_columns(np.full(len(sides), self.penalty), np.arange(len(sides)), sides, sign)
        self._first_flight = len(orders) + 2 * len(sides)
        self.add(rows.empty_flights)

    @property
    def flown(self) -> Floats:
        """The last solution's value for each flight."""
        return self.values[self._first_flight :]

    @property
    def outsourced(self) -> Floats:
        return self.values[: self.rows.orders]

    @property
    def is_breached(self) -> bool:
        breaches = self.values[self.rows.orders : self._first_flight].sum()
        return bool(breaches + self.outsourced[list(self.branch.flown)].sum() > ZERO)

    @property
    def is_whole(self) -> bool:
        return bool(np.abs(self.flown - self.flown.round()).max(initial=0) < ZERO)

    def offer_to(self, best: Incumbent) -> None:
        """Offer the last solution, if it is whole. Several drones can make the same empty flight."""
        if self.is_whole:
            best.offer(self.flights[np.repeat(np.arange(len(self.flown)), self.flown.round().astype(int))])

    def add(self, flights: Flights) -> None:
        """The flights must suit the current branch."""
        columns, rows, values = self.rows.entries(flights)
        self._add_columns(flights.cost, np.searchsorted(columns, np.arange(len(flights))), rows, values)
        self.flights = join([self.flights, flights])

    def _add_columns(self, costs: Ints | Floats, starts: Ints, rows: Ints, values: Floats | float) -> None:
        count = len(costs)
        self._lp.addCols(
            count,
            costs / self.unit,
            np.zeros(count),
            np.full(count, np.inf),
            len(rows),
            starts.astype(np.int32),
            rows.astype(np.int32),
            np.full(len(rows), values),
        )

    def add_cuts(self, cuts: Cuts) -> None:
        if len(self.rows.cuts) > _KEPT_CUTS_PER_ORDER * self.rows.orders:
            used = np.array(self._lp.getSolution().row_value)[self.rows.first_cut :]
            self._drop_cuts(used < self.rows.cuts.most - ZERO)
        columns, rows, values = cuts.entries(self.flights)
        ranked, count = np.argsort(rows, kind="stable"), len(cuts)
        self._lp.addRows(
            count,
            np.full(count, -np.inf),
            cuts.most,
            len(rows),
            np.searchsorted(rows[ranked], np.arange(count)).astype(np.int32),
            (self._first_flight + columns[ranked]).astype(np.int32),
            values[ranked],
        )
        self.rows.cuts += cuts
        self.duals = np.concatenate([self.duals, np.zeros(count)])
        self._rows_changed()

    def drop_all_cuts(self) -> None:
        self._drop_cuts(np.ones(len(self.rows.cuts), np.bool_))

    def _drop_cuts(self, dropped: Flags) -> None:
        first = self.rows.first_cut
        self._lp.deleteRows(int(dropped.sum()), (first + np.flatnonzero(dropped)).astype(np.int32))
        self.rows.cuts = self.rows.cuts[~dropped]
        self.duals = np.concatenate([self.duals[:first], self.duals[first:][~dropped]])
        self._rows_changed()

    def _rows_changed(self) -> None:
        self._least, self._most = self.rows.limits(self.branch)
        self._strategy = _DUAL_SIMPLEX

    def thin_out(self) -> None:
        """When flights grow too many, forget the dearer half. Pricing finds them again at need."""
        keep = 6 * self.rows.orders + 250
        if len(self.flights) <= 2 * keep + len(self.rows.empty_flights):
            return
        reduced = np.abs(np.array(self._lp.getSolution().col_dual)[self._first_flight :])
        dropped: Flags = (reduced > max(ZERO, np.partition(reduced, keep)[keep])) & self.flights.is_loaded
        self._lp.deleteCols(
            int(dropped.sum()), (self._first_flight + np.flatnonzero(dropped)).astype(np.int32)
        )
        self.values = np.concatenate([self.values[: self._first_flight], self.flown[~dropped]])
        self.flights = self.flights[~dropped]

    def enter(self, branch: Branch) -> None:
        self.branch = branch
        before = self._least, self._most
        self._rows_changed()
        for row in np.flatnonzero((before[0] != self._least) | (before[1] != self._most)):
            self._lp.changeRowBounds(int(row), self._least[row], self._most[row])
        count = len(self.flights)
        columns = np.arange(self._first_flight, self._first_flight + count, dtype=np.int32)
        most = np.where(branch.admits(self.flights), np.inf, 0.0)
        self._lp.changeColsBounds(count, columns, np.zeros(count), most)
        self.set_penalty(self.penalty)

    def limit_flights(self, numbers: Ints, least: float, most: float) -> None:
        """These limits last until a branch is next entered."""
        columns = (self._first_flight + np.sort(numbers)).astype(np.int32)
        count = len(columns)
        self._lp.changeColsBounds(count, columns, np.full(count, float(least)), np.full(count, float(most)))
        self._strategy = _DUAL_SIMPLEX

    def set_penalty(self, penalty: float) -> None:
        self.penalty = penalty
        costs = np.full(self._first_flight, penalty)
        costs[: self.rows.orders] = self.network.carrier_fee
        costs[list(self.branch.flown)] = penalty
        self._lp.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs / self.unit)

    def solve(self, budget: Budget) -> bool:
        """False if time ran out, or if HiGHS failed even from a cold start."""
        lp, statuses = self._lp, highspy.HighsModelStatus
        lp.setOptionValue("simplex_strategy", self._strategy)
        lp.setOptionValue("simplex_iteration_limit", max(100, _PIVOT_ROWS_PER_CALL // len(self.rows)))
        restarted = False
        while not budget.is_spent:
            lp.run()
            if lp.getModelStatus() == statuses.kOptimal:
                self._read_solution()
                # New columns leave the basis primal feasible.
                self._strategy = _PRIMAL_SIMPLEX
                return True
            if lp.getModelStatus() != statuses.kIterationLimit:
                if restarted:
                    break
                restarted = True
                lp.clearSolver()
                # HiGHS also refuses to run if this thread has used it with another number of threads.
                lp.setOptionValue("threads", 0)
                lp.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)
        return False

    def estimates(self, branches: Iterable[Branch]) -> Iterator[float]:
        """Roughly each branch's objective on the flights in hand, from a few pivots off the last solution."""
        lp, basis = self._lp, self._lp.getBasis()
        lp.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)
        lp.setOptionValue("simplex_iteration_limit", _TRIAL_PIVOTS)
        for branch in branches:
            self.enter(branch)
            lp.run()
            estimate = lp.getObjectiveValue() * self.unit
            lp.setBasis(basis)
            yield estimate

    def _read_solution(self) -> None:
        solution = self._lp.getSolution()
        self.objective = self._lp.getObjectiveValue() * self.unit
        self.values = np.array(solution.col_value)
        duals = np.array(solution.row_dual) * self.unit
        duals[np.isinf(np.where(duals > 0, self._least, self._most))] = 0.0
        self.duals = duals

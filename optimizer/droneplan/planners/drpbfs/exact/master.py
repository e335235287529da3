"""The restricted master problem: the linear relaxation over the flights generated so far."""

from collections.abc import Iterable, Iterator

import numpy as np

from droneplan.model.units import MONEY
from droneplan.planners.drpbfs.exact.rows import Branch, Cuts, Rows
from droneplan.planners.drpbfs.incumbent import Incumbent
from droneplan.search.arrays import Flags, Floats, Ints
from droneplan.search.flights import Flights, join
from droneplan.search.lp import Entries, LinearProgram

ZERO = 1e-6
_TRIAL_PIVOTS = 40
_KEPT_CUTS_PER_ORDER = 0.7


class Master(LinearProgram):
    """Columns are the carrier for each order, then artificial variables, then ``flights``.

    An artificial variable lets a side row be broken at a penalty, so there are always duals to price from.
    """

    def __init__(self, rows: Rows, best: Incumbent) -> None:
        self.rows, self.instance, self.branch, self.flights = rows, rows.instance, Branch(), join([])
        costs, fees = best.flights.cost, rows.instance.fees
        # Solvers' tolerances are absolute, so they see costs in units of a typical flight. Where that runs
        # to many units of the currency, a proof needs more digits, and so a smaller unit.
        typical = float(np.median(costs if len(costs) else fees / 16))
        super().__init__(*rows.limits(self.branch), max(1.0, min(typical, max(MONEY, typical / 1000))))
        self.penalty = 4.0 * max(fees.max(), costs.max(initial=1))

        orders = np.arange(rows.orders)
        carried = np.column_stack([orders, np.full(len(orders), rows.outsourced)]).ravel()
        self.add_columns(fees, np.inf, Entries(np.repeat(orders, 2), carried, np.ones(len(carried))))
        sides = np.arange(rows.orders, rows.first_cut)
        for sign in (1.0, -1.0):
            entries = Entries(sides - rows.orders, sides, np.full(len(sides), sign))
            self.add_columns(np.full(len(sides), self.penalty), np.inf, entries)
        self._first_flight = rows.orders + 2 * len(sides)
        self.add(rows.empty_flights)

    @property
    def flown(self) -> Floats:
        """The last solution's value for each flight."""
        return self.values[self._first_flight :]

    @property
    def outsourced(self) -> Floats:
        return self.values[: self.rows.orders]

    @property
    def is_infeasible(self) -> bool:
        artificial = self.values[self.rows.orders : self._first_flight].sum()
        return bool(artificial + self.outsourced[list(self.branch.flown)].sum() > ZERO)

    @property
    def is_whole(self) -> bool:
        return bool(np.abs(self.flown - self.flown.round()).max(initial=0) < ZERO)

    def offer_to(self, best: Incumbent) -> None:
        """Offer the last solution, if it is whole. Several drones can make the same empty flight."""
        if self.is_whole:
            best.offer(self.flights[np.repeat(np.arange(len(self.flown)), self.flown.round().astype(int))])

    def add(self, flights: Flights) -> None:
        """The flights must suit the current branch."""
        self.add_columns(flights.cost, np.inf, self.rows.entries(flights))
        self.flights = join([self.flights, flights])

    def add_cuts(self, cuts: Cuts) -> None:
        if len(self.rows.cuts) > _KEPT_CUTS_PER_ORDER * self.rows.orders:
            self.drop_cuts(self.row_values()[self.rows.first_cut :] < self.rows.cuts.most - ZERO)
        entries = cuts.entries(self.flights)
        self.add_rows(cuts.most, entries._replace(columns=self._first_flight + entries.columns))
        self.rows.cuts += cuts

    def drop_cuts(self, dropped: Flags) -> None:
        self.drop_rows(self.rows.first_cut + np.flatnonzero(dropped))
        self.rows.cuts = self.rows.cuts[~dropped]

    def thin_out(self) -> None:
        """When flights grow too many, forget the dearer half. Pricing finds them again at need."""
        keep = 6 * self.rows.orders + 250
        if len(self.flights) > 2 * keep + len(self.rows.empty_flights):
            reduced = np.abs(self.column_duals()[self._first_flight :])
            dropped: Flags = (reduced > max(ZERO, np.partition(reduced, keep)[keep])) & self.flights.is_loaded
            self.drop_columns(self._first_flight + np.flatnonzero(dropped))
            self.flights = self.flights[~dropped]

    def enter(self, branch: Branch) -> None:
        self.branch = branch
        self.limit_rows(*self.rows.limits(branch))
        self.limit_flights(
            np.arange(len(self.flights)), 0, np.where(branch.admits(self.flights), np.inf, 0.0)
        )
        self.set_penalty(self.penalty)

    def limit_flights(self, numbers: Ints, least: float, most: Floats | float) -> None:
        """These limits last until a branch is next entered."""
        self.limit_columns(self._first_flight + np.sort(numbers), least, most)

    def set_penalty(self, penalty: float) -> None:
        self.penalty = penalty
        costs = np.full(self._first_flight, penalty)
        costs[: self.rows.orders] = self.instance.fees
        costs[list(self.branch.flown)] = penalty
        self.set_costs(costs)

    def estimates(self, branches: Iterable[Branch]) -> Iterator[float]:
        """Estimate each branch's objective on the flights in hand, by a few pivots from the last solution."""
        for branch in branches:
            with self.trial():
                self.enter(branch)
                estimate = self.estimate(_TRIAL_PIVOTS)
            yield estimate

"""The rows of the set-partitioning model (Xia et al., equations 25 to 27), and a branch's limits on them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from droneplan.search.flights import NO_STOP, Flights
from droneplan.search.labelling import Prices
from droneplan.search.network import Flags, Floats, Ints, Network


@dataclass(frozen=True, slots=True)
class Branch:
    """The decisions on the way to a node of the search tree.

    ``counts`` holds (row, least, most). ``barred`` holds (squadron, order). Orders in ``flown`` may not go to
    the carrier. A pair of orders is on one flight or on none if ``together``, and never if ``apart``.
    """

    counts: tuple[tuple[int, float, float], ...] = ()
    barred: tuple[tuple[int, int], ...] = ()
    flown: tuple[int, ...] = ()
    together: tuple[tuple[int, int], ...] = ()
    apart: tuple[tuple[int, int], ...] = ()

    def admits(self, flights: Flights) -> Flags:
        admitted = np.ones(len(flights), np.bool_)
        for squadron, order in self.barred:
            admitted &= (flights.squadron != squadron) | ~flights.serves(order)
        for first, second in self.together:
            admitted &= flights.serves(first) == flights.serves(second)
        for first, second in self.apart:
            admitted &= ~(flights.serves(first) & flights.serves(second))
        return admitted


class Entries(NamedTuple):
    """A sparse matrix, sorted by column."""

    columns: Ints
    rows: Ints
    values: Floats


class Rows:
    """In order: orders, squadrons, depot balances, orders outsourced, loaded flights, and subset-row cuts.

    The cut on a trio of orders says that at most one flight serves two or more of them.
    """

    def __init__(self, network: Network, net_departures: Ints) -> None:
        self.network = network
        self.orders, squadrons = len(network.orders), network.squadrons
        shared = squadrons[squadrons["shared"] == 1]
        stocked = np.zeros(net_departures.shape, np.bool_)
        stocked[shared["model"], shared["depot"]] = True
        self._owed = net_departures[stocked]
        self.balance = np.full(stocked.shape, -1)
        self.balance[stocked] = self.orders + len(squadrons) + np.arange(len(self._owed))
        self.outsourced = self.orders + len(squadrons) + len(self._owed)
        self.loaded = self.outsourced + 1
        self.first_cut = self.loaded + 1
        self.trios = np.empty((0, 3), np.int64)

    def __len__(self) -> int:
        return self.first_cut + len(self.trios)

    def limits(self, branch: Branch) -> tuple[Floats, Floats]:
        least, most = np.full(len(self), -np.inf), np.ones(len(self))
        balances = slice(self.outsourced - len(self._owed), self.outsourced)
        least[: self.orders] = 1
        most[self.orders : balances.start] = self.network.squadrons["count"]
        least[balances] = most[balances] = self._owed
        most[self.outsourced : self.first_cut] = np.inf
        for row, low, high in branch.counts:
            least[row], most[row] = max(least[row], low), min(most[row], high)
        return least, most

    def entries(self, flights: Flights) -> Entries:
        squadrons = self.network.squadrons[flights.squadron]
        away = squadrons["depot"] != flights.landing
        table = np.column_stack(
            [
                np.where(away, self.balance[squadrons["model"], flights.landing], -1),
                np.where(away, self.balance[squadrons["model"], squadrons["depot"]], -1),
                self.orders + flights.squadron,
                np.where(flights.is_loaded, self.loaded, -1),
                flights.stops,
            ]
        )
        columns, places = np.nonzero(table >= 0)
        rows, values = table[columns, places], np.where(places == 0, -1.0, 1.0)
        if not len(self.trios):
            return Entries(columns, rows, values)
        cut_columns, cuts = self.in_cuts(flights, self.trios)
        columns = np.concatenate([columns, cut_columns])
        ranked = np.argsort(columns, kind="stable")
        rows = np.concatenate([rows, self.first_cut + cuts])
        return Entries(columns[ranked], rows[ranked], np.concatenate([values, np.ones(len(cuts))])[ranked])

    def in_cuts(self, flights: Flights, trios: Ints) -> tuple[Ints, Ints]:
        """Each flight and trio such that the flight serves two or more of the trio, sorted by flight."""
        member = np.zeros((self.orders + 1, len(trios)), np.uint8)
        member[trios, np.arange(len(trios))[:, None]] = 1
        served = member[flights.stops[:, 0]]
        for stops in flights.stops.T[1:]:
            served += member[stops]
        return np.divmod(np.flatnonzero(served >= 2), len(trios))

    def reduced_costs(self, flights: Flights, duals: Floats) -> Floats:
        columns, rows, values = self.entries(flights)
        return np.asarray(flights.cost - np.bincount(columns, values * duals[rows], len(flights)), float)

    def prices(self, duals: Floats, branch: Branch) -> Prices:
        squadrons = self.network.squadrons
        balance = np.where(self.balance >= 0, duals[self.balance], 0.0)
        takeoff = duals[self.orders : self.orders + len(squadrons)] + duals[self.loaded]
        binding = np.flatnonzero(duals[self.first_cut :] < 0)
        apart = np.array([(*pair, NO_STOP) for pair in branch.apart], np.int64).reshape(-1, 3)
        may_carry = self.network.may_carry.copy() if branch.barred else self.network.may_carry
        for squadron, order in branch.barred:
            may_carry[squadron, order] = False
        return Prices(
            orders=duals[: self.orders],
            takeoff=takeoff + balance[squadrons["model"], squadrons["depot"]],
            landing=-balance,
            trios=np.concatenate([self.trios[binding], apart]),
            penalties=np.concatenate([-duals[self.first_cut + binding], np.full(len(apart), np.inf)]),
            together=np.array(branch.together, np.int64).reshape(-1, 2),
            may_carry=may_carry,
        )

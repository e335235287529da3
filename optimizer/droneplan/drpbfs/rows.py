"""The rows of the set-partitioning model (Xia et al., equations 25 to 27), and a branch's limits on them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from droneplan.search.flights import Flights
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


def cut_entries(flights: Flights, in_cut: Flags) -> Entries:
    """How many pairs of each cut's orders each flight serves."""
    served = np.zeros((len(flights), in_cut.shape[1]), np.uint8)
    for stops in flights.stops.T:
        served += in_cut[stops]
    found = np.flatnonzero(served >= 2)
    columns, cuts = np.divmod(found, in_cut.shape[1])
    return Entries(columns, cuts, (served.ravel()[found] // 2).astype(float))


class Rows:
    """In order: orders, squadrons, depot balances, orders outsourced, loaded flights, and subset-row cuts.

    A cut says that a set of ``2k + 1`` orders, those with ``in_cut[order, cut]``, holds at most ``k`` pairs
    that share a flight.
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
        self.in_cut = np.empty((self.orders + 1, 0), np.bool_)

    def __len__(self) -> int:
        return self.first_cut + self.in_cut.shape[1]

    def limits(self, branch: Branch) -> tuple[Floats, Floats]:
        least, most = np.full(len(self), -np.inf), np.ones(len(self))
        balances = slice(self.outsourced - len(self._owed), self.outsourced)
        least[: self.orders] = 1
        most[self.orders : balances.start] = self.network.squadrons["count"]
        least[balances] = most[balances] = self._owed
        most[self.outsourced : self.first_cut] = np.inf
        most[self.first_cut :] = self.in_cut.sum(axis=0) // 2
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
        if len(self) == self.first_cut:
            return Entries(columns, rows, values)
        cuts = cut_entries(flights, self.in_cut)
        columns = np.concatenate([columns, cuts.columns])
        ranked = np.argsort(columns, kind="stable")
        rows = np.concatenate([rows, self.first_cut + cuts.rows])
        return Entries(columns[ranked], rows[ranked], np.concatenate([values, cuts.values])[ranked])

    def reduced_costs(self, flights: Flights, duals: Floats) -> Floats:
        columns, rows, values = self.entries(flights)
        return np.asarray(flights.cost - np.bincount(columns, values * duals[rows], len(flights)), float)

    def prices(self, duals: Floats, branch: Branch) -> Prices:
        squadrons = self.network.squadrons
        balance = np.where(self.balance >= 0, duals[self.balance], 0.0)
        takeoff = duals[self.orders : self.orders + len(squadrons)] + duals[self.loaded]
        binding = np.flatnonzero(duals[self.first_cut :] < 0)
        apart = np.zeros((self.orders + 1, len(branch.apart)), np.bool_)
        for number, pair in enumerate(branch.apart):
            apart[pair, number] = True
        may_carry = self.network.may_carry.copy() if branch.barred else self.network.may_carry
        for squadron, order in branch.barred:
            may_carry[squadron, order] = False
        return Prices(
            orders=duals[: self.orders],
            takeoff=takeoff + balance[squadrons["model"], squadrons["depot"]],
            landing=-balance,
            in_set=np.ascontiguousarray(np.hstack([self.in_cut[:, binding], apart])),
            penalties=np.concatenate([-duals[self.first_cut + binding], np.full(len(branch.apart), np.inf)]),
            together=np.array(branch.together, np.int64).reshape(-1, 2),
            may_carry=may_carry,
        )

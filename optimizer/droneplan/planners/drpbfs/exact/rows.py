"""The rows of the set-partitioning model (Xia et al., equations 25 to 27), and a branch's limits on them."""

from dataclasses import dataclass

import numpy as np

from droneplan.search.arrays import Flags, Floats
from droneplan.search.flights import Flights, repositionings
from droneplan.search.instance import Instance
from droneplan.search.lp import Entries
from droneplan.search.pricing.labels import CHARGE, Prices


@dataclass(frozen=True, slots=True)
class Branch:
    """The decisions on the way to a node of the search tree.

    ``counts`` holds (row, least, most). ``barred`` holds (vehicle, order). Orders in ``flown`` may not go to
    the carrier. A pair of orders is on one flight or on none if ``together``, and never if ``apart``.
    """

    counts: tuple[tuple[int, float, float], ...] = ()
    barred: tuple[tuple[int, int], ...] = ()
    flown: tuple[int, ...] = ()
    together: tuple[tuple[int, int], ...] = ()
    apart: tuple[tuple[int, int], ...] = ()

    def admits(self, flights: Flights) -> Flags:
        admitted = np.ones(len(flights), np.bool_)
        for vehicle, order in self.barred:
            admitted &= (flights.vehicle != vehicle) | ~flights.serves(order)
        for first, second in self.together:
            admitted &= flights.serves(first) == flights.serves(second)
        for first, second in self.apart:
            admitted &= ~(flights.serves(first) & flights.serves(second))
        return admitted


@dataclass(frozen=True, slots=True)
class Cuts:
    """Each cut puts a limit, ``most``, on how much the orders with ``members[order, cut]`` share flights.

    A cut ``by_pairs`` counts every two of them on a flight, and any other counts each after the first.
    """

    members: Flags
    by_pairs: Flags
    most: Floats

    def __len__(self) -> int:
        return len(self.most)

    def __getitem__(self, kept: Flags) -> "Cuts":
        return Cuts(np.ascontiguousarray(self.members[:, kept]), self.by_pairs[kept], self.most[kept])

    def __add__(self, other: "Cuts") -> "Cuts":
        return Cuts(
            np.hstack([self.members, other.members]),
            np.concatenate([self.by_pairs, other.by_pairs]),
            np.concatenate([self.most, other.most]),
        )

    def entries(self, flights: Flights) -> Entries:
        served = np.zeros((len(flights), len(self)), np.uint8)
        for stops in flights.stops.T:
            served += self.members[stops]
        columns, cuts = np.divmod(np.flatnonzero(served >= 2), len(self))
        counts = served[columns, cuts]
        return Entries(columns, cuts, np.where(self.by_pairs[cuts], counts // 2, counts - 1).astype(float))


class Rows:
    """In order: orders, vehicles, depot balances, orders outsourced, loaded flights, and cuts."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.orders, vehicles = instance.orders, instance.vehicles
        shared = vehicles[vehicles["shared"] == 1]
        stocked = np.zeros((vehicles["model"].max(initial=0) + 1, instance.depots), np.bool_)
        stocked[shared["model"], shared["depot"]] = True
        self.outsourced = self.orders + len(vehicles) + int(stocked.sum())
        self.balance = np.full(stocked.shape, -1)
        self.balance[stocked] = np.arange(self.orders + len(vehicles), self.outsourced)
        self.loaded = self.outsourced + 1
        self.first_cut = self.loaded + 1
        self.empty_flights = repositionings(instance)
        self.cuts = Cuts(np.empty((self.orders + 1, 0), np.bool_), np.empty(0, np.bool_), np.empty(0))

    def __len__(self) -> int:
        return self.first_cut + len(self.cuts)

    def limits(self, branch: Branch) -> tuple[Floats, Floats]:
        least, most = np.full(len(self), -np.inf), np.ones(len(self))
        balances = slice(self.orders + len(self.instance.vehicles), self.outsourced)
        least[: self.orders] = 1
        most[self.orders : balances.start] = self.instance.vehicles["count"]
        least[balances] = most[balances] = 0
        most[self.outsourced : self.first_cut] = np.inf
        most[self.first_cut :] = self.cuts.most
        for row, low, high in branch.counts:
            least[row], most[row] = max(least[row], low), min(most[row], high)
        return least, most

    def entries(self, flights: Flights) -> Entries:
        vehicles = self.instance.vehicles[flights.vehicle]
        away = vehicles["depot"] != flights.landing
        table = np.column_stack(
            [
                np.where(away, self.balance[vehicles["model"], flights.landing], -1),
                np.where(away, self.balance[vehicles["model"], vehicles["depot"]], -1),
                self.orders + flights.vehicle,
                np.where(flights.is_loaded, self.loaded, -1),
                flights.stops,
            ]
        )
        columns, places = np.nonzero(table >= 0)
        rows, values = table[columns, places], np.where(places == 0, -1.0, 1.0)
        if len(self) == self.first_cut:
            return Entries(columns, rows, values)
        cuts = self.cuts.entries(flights)
        columns = np.concatenate([columns, cuts.columns])
        ranked = np.argsort(columns, kind="stable")
        rows = np.concatenate([rows, self.first_cut + cuts.rows])
        return Entries(columns[ranked], rows[ranked], np.concatenate([values, cuts.values])[ranked])

    def empty_reduced_costs(self, duals: Floats) -> Floats:
        empty = self.empty_flights
        vehicles = self.instance.vehicles[empty.vehicle]
        reduced: Floats = (
            empty.cost
            - duals[self.orders + empty.vehicle]
            - duals[self.balance[vehicles["model"], vehicles["depot"]]]
            + duals[self.balance[vehicles["model"], empty.landing]]
        )
        return reduced

    def prices(self, duals: Floats, branch: Branch) -> Prices:
        vehicles = self.instance.vehicles
        balance = np.where(self.balance >= 0, duals[self.balance], 0.0)
        takeoff = duals[self.orders : self.orders + len(vehicles)] + duals[self.loaded]
        binding = np.flatnonzero(duals[self.first_cut :] < 0)
        apart = np.zeros((self.orders + 1, len(branch.apart)), np.bool_)
        for number, pair in enumerate(branch.apart):
            apart[pair, number] = True
        charges = np.zeros(len(binding) + len(branch.apart), CHARGE)
        charges["penalty"] = np.concatenate(
            [-duals[self.first_cut + binding], np.full(len(branch.apart), np.inf)]
        )
        charges["by_pairs"][: len(binding)] = self.cuts.by_pairs[binding]
        may_carry = self.instance.may_carry.copy() if branch.barred else self.instance.may_carry
        for vehicle, order in branch.barred:
            may_carry[vehicle, order] = False
        return Prices(
            orders=duals[: self.orders],
            takeoff=takeoff + balance[vehicles["model"], vehicles["depot"]],
            landing=-balance,
            in_set=np.ascontiguousarray(np.hstack([self.cuts.members[:, binding], apart])),
            charges=charges,
            together=np.array(branch.together, np.int64).reshape(-1, 2),
            may_carry=may_carry,
        )

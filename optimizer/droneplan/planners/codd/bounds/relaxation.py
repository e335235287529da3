"""The linear relaxation over all flights, by column generation.

Its rows say that each order is served once, that as many flights of a fleet land at a depot as leave it,
that a fleet's flights fit into the shifts of the drones paid for, and that a parcel needs its lane.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from droneplan.model.costs import Objective
from droneplan.model.limits import MAX_COST_PER_KM
from droneplan.model.problem import Problem
from droneplan.planners.codd.bounds.fleets import Bound, Fleet
from droneplan.planners.codd.bounds.stand_ins import build_stand_ins, flight_metres, loaded_flights
from droneplan.planners.codd.day import UNLIMITED
from droneplan.planners.codd.programme import Column, Programme, Row
from droneplan.planners.codd.roster import Roster
from droneplan.search.budget import Budget
from droneplan.search.flights import NO_STOP, Flights, repositionings
from droneplan.search.labels import CHARGE, Prices
from droneplan.search.network import Flags, Floats
from droneplan.search.pricing import Pricer

_MOST_LANE_ROWS = 2_500
_NARROWEST, _WIDEST = 8, 512
_HOUR_S = 3_600


class Relaxation:
    """The first columns are the count of drones and the lanes: ``choices`` of them, which must be whole."""

    def __init__(
        self, problem: Problem, objective: Objective, fleets: list[Fleet], best: Roster, halt: Flags
    ):
        self.day = day = best.day
        self.rounds = 0
        self._fleets, self._halt = fleets, halt
        self._network, self._fleet_of = stand_ins = build_stand_ins(problem, objective, fleets)
        squadrons = self._network.squadrons
        self._origins = (day.orders + squadrons["depot"]).tolist()
        self._homes, self._service_s = (day.places[field].tolist() for field in ("home", "service_s"))

        lanes = self._lanes()
        limits: dict[Row, tuple[float, float]] = {("order", order): (1, 1) for order in range(day.orders)}
        limits["drones",] = (0, 0)
        limits |= {row: (-math.inf, 0) for rows in lanes.values() for row in rows}
        for origin, fleet in zip(self._origins, self._fleet_of, strict=True):
            limits["balance", fleet, origin] = (0, 0)
            limits["time", fleet] = limits[self._flights_row(fleet, origin)] = (-math.inf, 0)
        owned = [
            *((home, Column(day.transfer_fee, 1, rows)) for (home, _), rows in lanes.items()),
            *((order, Column(day.carrier_fee, 1, {("order", order): 1})) for order in range(day.orders)),
            *self._drones(),
        ]
        self.choices = 1 + len(lanes)
        self._has_lanes = bool(lanes)
        self._owners = day.places["operator"][[place for place, _ in owned]]
        self.programme = Programme(limits, best.cost_per_order)
        self.programme.add(
            [Column(0, len(day.drones) + 1, {("drones",): -1}), *(column for _, column in owned)]
        )
        self.programme.add(self._columns(repositionings(self._network), day.cost_per_km))
        self._first_flight = len(self.programme.costs)
        self.programme.add(self._columns(loaded_flights(best, fleets, stand_ins), day.cost_per_km))

    def solve(self, cutoff: float, most_rounds: int, budget: Budget) -> tuple[Bound | None, bool]:
        """The best bound found under the present restrictions, and whether the relaxation was solved."""
        programme, best, width = self.programme, None, _NARROWEST
        while self.rounds < most_rounds and programme.solve(budget):
            self.rounds += 1
            found, shortfalls, is_exact = self._price(width)
            bound = programme.bound() + shortfalls.sum()
            if bound > (best.cost if best else -np.inf):
                best = Bound(bound, self._prices(shortfalls))
            value = float(programme.costs @ programme.values)
            if best and (best.cost >= cutoff or best.cost >= value * (1 - 1e-4) > 0) and found:
                return best, True
            if found:
                programme.add(found)
            elif is_exact or width >= _WIDEST:
                return best, is_exact
            else:
                width *= 4
        return best, False

    def _price(self, width: int) -> tuple[list[Column], Floats, bool]:
        """New columns, the lowest reduced cost by a flight's first order, and whether none was missed."""
        day, network, programme = self.day, self._network, self.programme
        noise = max(1e-8 * programme.unit, 20 / day.orders)
        found, shortfalls, is_exact = [], np.zeros(day.orders), True
        for squadrons in self._batches():
            number, first = self._fleet_of[squadrons[0]], network.squadrons[squadrons[0]]
            per_s = -programme.dual("time", number) / _HOUR_S
            rate = min(MAX_COST_PER_KM, day.cost_per_km + int(per_s * 1e6 / first["speed_mm_s"]))
            prices = self._flight_prices(squadrons, per_s)
            pricer = Pricer(network._replace(may_carry=prices.may_carry, cost_per_km=rate), self._halt)
            # The rate is rounded down, so a flight must gain more than that to gain at all.
            below = -noise - (per_s > 0) * (2 + first["range_m"] / 1000)
            priced = pricer.price(prices, below=below, width=width, most=day.orders // 3 + 20)
            # A flight's travel was rounded up at a rate that includes its time.
            shortfalls = np.minimum(shortfalls, priced.by_last - (rate != day.cost_per_km))
            is_exact &= priced.searched_below >= below
            found += self._columns(priced.flights, rate)
        return found, shortfalls, is_exact

    def _batches(self) -> list[list[int]]:
        """Squadrons that can be priced together. With lanes, an order's price depends on its origin."""
        batches = defaultdict(list)
        for squadron, (fleet, origin) in enumerate(zip(self._fleet_of, self._origins, strict=True)):
            batches[fleet, origin * self._has_lanes].append(squadron)
        return list(batches.values())

    def _flight_prices(self, squadrons: list[int], per_s: float) -> Prices:
        day, network, dual = self.day, self._network, self.programme.dual
        number, origin = self._fleet_of[squadrons[0]], self._origins[squadrons[0]]
        fleet = self._fleets[number]
        orders = self.programme.duals[: day.orders] - per_s * day.places["service_s"][: day.orders]
        if self._has_lanes:
            orders += [dual("lane", order, origin) for order in range(day.orders)]
        takeoff, landing = (
            np.zeros(len(network.squadrons)),
            np.zeros((len(network.wear), network.may_land.shape[1])),
        )
        for squadron in squadrons:
            origin = self._origins[squadron]
            takeoff[squadron] = dual("balance", number, origin) + dual(*self._flights_row(number, origin))
        takeoff -= per_s * fleet.turnaround_s
        landing[:, fleet.depots - day.orders] = [
            -dual("balance", number, depot) for depot in fleet.depots.tolist()
        ]
        may_carry = np.zeros_like(network.may_carry)
        may_carry[squadrons] = network.may_carry[squadrons]
        no_sets, no_pairs = np.zeros((day.orders + 1, 0), np.bool_), np.zeros((0, 2), np.int64)
        return Prices(orders, takeoff, landing, no_sets, np.zeros(0, CHARGE), no_pairs, may_carry)

    def _prices(self, shortfalls: Floats) -> Floats:
        """Each operator's orders, lanes and drones at the duals, lowered until no flight gains on them."""
        day, operators = self.day, self.day.places["operator"]
        gains, count = self.programme.gains(), operators.max() + 1
        owned = slice(1, 1 + len(self._owners))
        orders = np.bincount(operators[: day.orders], self.programme.duals[: day.orders] + shortfalls, count)
        common = gains[0] + gains[owned.stop : self._first_flight].sum()
        return np.asarray(orders + np.bincount(self._owners, gains[owned], count) + common)

    def _flights_row(self, fleet: int, origin: int) -> Row:
        """A drone's only flight must leave from its base."""
        return ("flights", fleet, origin) if self.day.max_flights == 1 else ("flights", fleet)

    def _lanes(self) -> dict[tuple[int, int], dict[Row, float]]:
        """Without a fee, or with too many rows, lanes are free."""
        lanes: dict[tuple[int, int], dict[Row, float]] = defaultdict(dict)
        if self.day.transfer_fee:
            for squadron, order in np.argwhere(self._network.may_carry).tolist():
                if (origin := self._origins[squadron]) != self._homes[order]:
                    lanes[self._homes[order], origin]["lane", order, origin] = -1
        return lanes if sum(map(len, lanes.values())) <= _MOST_LANE_ROWS else {}

    def _drones(self) -> Iterator[tuple[int, Column]]:
        day = self.day
        for number, fleet in enumerate(self._fleets):
            kinds, counts = np.unique(day.drones[["base", "fixed_cost"]][fleet.drones], return_counts=True)
            for (base, fixed_cost), count in zip(kinds.tolist(), counts.tolist(), strict=True):
                entries: dict[Row, float] = {("drones",): 1, ("time", number): -fleet.shift_s / _HOUR_S}
                if day.max_flights != UNLIMITED:
                    entries[self._flights_row(number, base)] = -day.max_flights
                yield base, Column(fixed_cost, count, entries)

    def _columns(self, flights: Flights, cost_per_km: int) -> list[Column]:
        """``flights`` were costed at ``cost_per_km``. Empty ones take no time; loaded ones are unbounded."""
        day, squadrons = self.day, self._network.squadrons[flights.squadron]
        metres = flight_metres(self._network, flights)
        costs = flights.cost + (-metres * cost_per_km // 1000) - (-metres * day.cost_per_km // 1000)
        airborne_s = metres * 1000 / squadrons["speed_mm_s"]
        columns = []
        parts = flights.squadron, day.orders + flights.landing, flights.stops, costs, airborne_s
        for squadron, landing, stops, cost, busy_s in zip(*(part.tolist() for part in parts), strict=True):
            fleet, origin = self._fleet_of[squadron], self._origins[squadron]
            entries: dict[Row, float] = {}
            if landing != origin:
                entries["balance", fleet, origin], entries["balance", fleet, landing] = 1, -1
            if day.max_flights != UNLIMITED:
                entries[self._flights_row(fleet, origin)] = 1
            for stop in stops:
                if stop != NO_STOP:
                    entries["order", stop] = 1
                    busy_s += self._service_s[stop]
                    if self._has_lanes and origin != self._homes[stop]:
                        entries["lane", stop, origin] = 1
            if stops[0] == NO_STOP:
                columns.append(Column(cost, day.orders + 1, entries))
            else:
                entries["time", fleet] = (busy_s + self._fleets[fleet].turnaround_s) / _HOUR_S
                columns.append(Column(cost, math.inf, entries))
        return columns

"""The linear relaxation over all flights, by column generation.

Its rows say that each order is served once, that a fleet's flights leave each depot with the drones that are
due there, that they fit into the shifts of the drones paid for, and that a parcel needs its lane.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from droneplan.planners.codd.exact.fleets import Bound, Fleet
from droneplan.planners.codd.exact.program import Column, NamedProgram, Row
from droneplan.search.arrays import Flags, Floats
from droneplan.search.budget import Budget
from droneplan.search.flights import NO_STOP, Flights, evaluate, flyable_routes, repositionings
from droneplan.search.instance import ANY_DEPOT, UNLIMITED, with_vehicles
from droneplan.search.pricing.labels import CHARGE, Prices
from droneplan.search.pricing.pricer import Pricer
from droneplan.search.solution import Lane, Solution

_MOST_LANE_ROWS = 2_500
_NARROWEST, _WIDEST = 8, 512
_HOUR_S = 3_600


class Relaxation:
    """The first columns are the count of drones and the lanes: ``choices`` of them, which must be whole.

    Flights are priced on an instance in which each fleet is a model, with its aggregated vehicle at each of
    its depots and no fixed cost.
    """

    def __init__(self, fleets: list[Fleet], best: Solution, halt: Flags) -> None:
        self.instance = instance = best.instance
        self.rounds = 0
        self._fleets, self._halt = fleets, halt
        self._bases = [
            (number, depot) for number, fleet in enumerate(fleets) for depot in fleet.depots.tolist()
        ]
        vehicles = np.concatenate([fleets[number].best for number, _ in self._bases])
        vehicles["model"], vehicles["depot"] = zip(*self._bases, strict=True)
        vehicles["fixed_cost"] = 0
        self._aggregated = with_vehicles(instance, vehicles)

        lanes, drones = self._lanes(), len(best.duties)
        owned = [
            *(
                (instance.orders + home, Column(instance.transfer_fee, 1, rows))
                for (home, _), rows in lanes.items()
            ),
            *(
                (order, Column(fee, 1, {("order", order): 1}))
                for order, fee in enumerate(instance.fees.tolist())
            ),
            *self._drones(),
        ]
        self.choices, self._has_lanes = 1 + len(lanes), bool(lanes)
        self._owners = instance.places["operator"][[place for place, _ in owned]]
        lane_limits = {row: (-math.inf, 0.0) for rows in lanes.values() for row in rows}
        self.program = NamedProgram(self._limits() | lane_limits, best.cost_per_order)
        self.program.add([Column(0, drones + 1, {("drones",): -1}), *(column for _, column in owned)])
        self.program.add(self._columns(repositionings(self._aggregated)))
        self._first_flight = len(self.program.costs)
        self.program.add(self._columns(self._loaded_flights(best)))

    def solve(self, cutoff: float, most_rounds: int, budget: Budget) -> tuple[Bound | None, bool]:
        """Return the best bound under the present restrictions, and whether the relaxation was solved."""
        program, best, width = self.program, None, _NARROWEST
        while self.rounds < most_rounds and program.solve(budget):
            self.rounds += 1
            found, shortfalls, is_exact = self._price(width)
            bound = program.bound() + shortfalls.sum()
            if bound > (best.cost if best else -np.inf):
                best = Bound(bound, self._prices(shortfalls))
            if best and (best.cost >= cutoff or best.cost >= program.objective * (1 - 1e-4) > 0) and found:
                return best, True
            if found:
                program.add(found)
            elif is_exact or width >= _WIDEST:
                return best, is_exact
            else:
                width *= 4
        return best, False

    def _price(self, width: int) -> tuple[list[Column], Floats, bool]:
        """Return new columns, the least reduced cost by a flight's last order, and whether that is exact."""
        orders = self.instance.orders
        below = -max(1e-8 * self.program.unit, 20 / orders)
        # With lanes an order's price depends on its origin, so each depot is priced by itself.
        batches = defaultdict(list)
        for vehicle, (fleet, origin) in enumerate(self._bases):
            batches[fleet, origin * self._has_lanes].append(vehicle)

        found, shortfalls, is_exact = [], np.zeros(orders), True
        for (fleet, _), vehicles in batches.items():
            per_s = -self.program.dual("time", fleet) / _HOUR_S
            prices = self._flight_prices(vehicles, per_s)
            pricer = Pricer(
                self._aggregated._replace(may_carry=prices.may_carry), self._halt, per_busy_s=per_s
            )
            priced = pricer.price(prices, below=below, width=width, most=orders // 3 + 20)
            shortfalls = np.minimum(shortfalls, priced.by_last)
            is_exact &= priced.searched_below >= below
            found += self._columns(priced.flights)
        return found, shortfalls, is_exact

    def _flight_prices(self, vehicles: list[int], per_s: float) -> Prices:
        aggregated, dual, (fleet, origin) = self._aggregated, self.program.dual, self._bases[vehicles[0]]
        orders = self.program.duals[: aggregated.orders].copy()
        if self._has_lanes:
            orders += [dual("lane", order, origin) for order in range(aggregated.orders)]
        takeoff, landing = (
            -per_s * aggregated.vehicles["turnaround_s"],
            np.zeros((len(self._fleets), aggregated.depots)),
        )
        for vehicle in vehicles:
            takeoff[vehicle] += dual("balance", *self._bases[vehicle]) + dual(
                *self._flights_row(*self._bases[vehicle])
            )
        for depot in self._fleets[fleet].depots.tolist():
            landing[fleet, depot] = -dual("balance", fleet, depot)
        may_carry = np.zeros_like(aggregated.may_carry)
        may_carry[vehicles] = aggregated.may_carry[vehicles]
        no_sets, no_pairs = np.zeros((aggregated.orders + 1, 0), np.bool_), np.zeros((0, 2), np.int64)
        return Prices(orders, takeoff, landing, no_sets, np.zeros(0, CHARGE), no_pairs, may_carry)

    def _prices(self, shortfalls: Floats) -> Floats:
        """Value each operator's orders, lanes and drones at the duals, lowered until no flight gains."""
        orders, operators = self.instance.orders, self.instance.places["operator"]
        gains, count = self.program.gains(), operators.max() + 1
        owned = slice(1, 1 + len(self._owners))
        by_orders = np.bincount(operators[:orders], self.program.duals[:orders] + shortfalls, count)
        common = gains[0] + gains[owned.stop : self._first_flight].sum()
        return np.asarray(by_orders + np.bincount(self._owners, gains[owned], count) + common)

    def _flights_row(self, fleet: int, origin: int) -> Row:
        """A drone's only flight must leave from its own depot."""
        return ("flights", fleet, origin) if self.instance.max_flights == 1 else ("flights", fleet)

    def _limits(self) -> dict[Row, tuple[float, float]]:
        limits: dict[Row, tuple[float, float]] = {
            ("order", order): (1, 1) for order in range(self.instance.orders)
        }
        limits["drones",] = (0, 0)
        for fleet, depot in self._bases:
            bound = self.instance.vehicles[self._fleets[fleet].vehicles]
            bound = bound[bound["due"] != ANY_DEPOT]
            leaving = bound["count"] @ (bound["depot"] == depot) - bound["count"] @ (bound["due"] == depot)
            limits["balance", fleet, depot] = (leaving, leaving)
            limits["time", fleet] = limits[self._flights_row(fleet, depot)] = (-math.inf, 0)
        return limits

    def _lanes(self) -> dict[Lane, dict[Row, float]]:
        """Return the rows of each lane that has a fee. If they are too many, all lanes are taken as free."""
        homes, origins = self.instance.parcels["home"], self._aggregated.vehicles["depot"]
        is_due = self._aggregated.may_carry & ~self.instance.free_lanes[homes, origins[:, None]]
        lanes: dict[Lane, dict[Row, float]] = defaultdict(dict)
        for vehicle, order in np.argwhere(is_due).tolist():
            lanes[int(homes[order]), self._bases[vehicle][1]]["lane", order, self._bases[vehicle][1]] = -1
        return lanes if sum(map(len, lanes.values())) <= _MOST_LANE_ROWS else {}

    def _drones(self) -> Iterator[tuple[int, Column]]:
        """Yield a column for the drones paid for of each vehicle type, with the place of their depot."""
        for number, fleet in enumerate(self._fleets):
            traits = self.instance.vehicles[["depot", "fixed_cost", "max_flights", "count"]][fleet.vehicles]
            for (depot, fixed_cost, max_flights, count), shift_s in zip(
                traits.tolist(), fleet.shifts_s, strict=True
            ):
                entries: dict[Row, float] = {("drones",): 1, ("time", number): -shift_s / _HOUR_S}
                if 0 < max_flights < UNLIMITED:
                    entries[self._flights_row(number, depot)] = -max_flights
                yield self.instance.orders + depot, Column(fixed_cost, count, entries)

    def _loaded_flights(self, best: Solution) -> Flights:
        numbers = {base: vehicle for vehicle, base in enumerate(self._bases)}
        fleet_of = {
            vehicle: number for number, fleet in enumerate(self._fleets) for vehicle in fleet.vehicles
        }
        routes = [
            (numbers[fleet_of[best.vehicle_of[drone]], origin], landing, stops)
            for drone in best.flying
            for origin, stops, landing in best.duties[drone].flights(self.instance.orders)
            if stops
        ]
        return flyable_routes(self._aggregated, routes)

    def _columns(self, flights: Flights) -> list[Column]:
        """Empty flights take no time. Loaded ones have no upper limit, since pricing answers for them."""
        aggregated, most_empty = (
            self._aggregated,
            self.instance.orders + self.instance.vehicles["count"].sum(),
        )
        _, segments = evaluate(aggregated, flights.vehicle, flights.landing, flights.stops)
        busy_s = (
            segments["duration_s"]
            - segments["waited_s"]
            + aggregated.vehicles["turnaround_s"][flights.vehicle]
        )
        columns = []
        parts = flights.vehicle, flights.landing, flights.stops, flights.cost, busy_s / _HOUR_S
        for vehicle, landing, stops, cost, hours in zip(*(part.tolist() for part in parts), strict=True):
            fleet, origin = self._bases[vehicle]
            entries: dict[Row, float] = {}
            if landing != origin:
                entries["balance", fleet, origin], entries["balance", fleet, landing] = 1, -1
            if self.instance.max_flights != UNLIMITED:
                entries[self._flights_row(fleet, origin)] = 1
            for stop in stops:
                if stop != NO_STOP:
                    entries["order", stop], entries["time", fleet] = 1, hours
                    if ("lane", stop, origin) in self.program.rows:
                        entries["lane", stop, origin] = 1
            columns.append(Column(cost, most_empty if stops[0] == NO_STOP else math.inf, entries))
        return columns

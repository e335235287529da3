"""The cheapest plan found so far."""

import numpy as np

from droneplan.model.solution import PROOF_GAP
from droneplan.search.flights import NO_STOP, Flights, evaluate, flyable_routes, join
from droneplan.search.instance import Instance
from droneplan.search.solution import Duty, Solution

_LONG_FLIGHT_STOPS = 6


def _is_balanced(instance: Instance, flights: Flights) -> bool:
    """Whether each depot has as many landings as take-offs, of each model."""
    vehicles = instance.vehicles[flights.vehicle]
    first = vehicles["model"] * instance.depots
    return np.array_equal(np.sort(first + vehicles["depot"]), np.sort(first + flights.landing))


class Incumbent:
    """Orders on no flight go to the carrier."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.flights = instance, join([])
        self.cost = self.cost_of(self.flights)

    def cost_of(self, flights: Flights) -> int:
        fees = self.instance.fees
        return sum(flights.cost.tolist()) + int(fees.sum()) - int(fees[flights.served].sum())

    def offer(self, flights: Flights) -> bool:
        """Keep these flights if they make a plan, and a cheaper one."""
        cost, vehicles = self.cost_of(flights), self.instance.vehicles
        if (
            cost >= self.cost
            or np.bincount(flights.served).max(initial=0) > 1
            or (np.bincount(flights.vehicle, minlength=len(vehicles)) > vehicles["count"]).any()
            or not _is_balanced(self.instance, flights)
        ):
            return False
        self.flights, self.cost = flights, cost
        return True

    @property
    def tolerance(self) -> float:
        """Under one unit where floating point allows it, and always within what counts as a proof."""
        return min(max(0.9, 2e-8 * self.cost), 0.9 * PROOF_GAP)

    @property
    def cutoff(self) -> float:
        """A bound this high shows that there is nothing better."""
        return self.cost - self.tolerance

    @property
    def has_long_flights(self) -> bool:
        """Whether an order's flight has, on average, too many stops for exact pricing to be quick."""
        stops = (self.flights.stops >= 0).sum(axis=1)
        return bool(stops @ stops > _LONG_FLIGHT_STOPS * stops.sum())

    @property
    def depth(self) -> float:
        """The share of its usable battery that an average flight uses."""
        flights = self.flights[self.flights.is_loaded]
        _, segments = evaluate(self.instance, flights.vehicle, flights.landing, flights.stops)
        vehicles = self.instance.vehicles[flights.vehicle]
        drains_s = segments["airborne_s"] + segments["gram_seconds"] * vehicles["drain_per_gram"]
        return float((drains_s / np.maximum(1, vehicles["max_drain_s"])).sum() / max(1, len(flights)))

    def solution(self) -> Solution:
        flights, orders = self.flights, self.instance.orders
        origins = orders + self.instance.vehicles["depot"][flights.vehicle]
        parts = flights.vehicle, origins, flights.stops, orders + flights.landing, flights.cost
        duties = [
            (vehicle, Duty((origin, *(stop for stop in stops if stop != NO_STOP), landing), cost))
            for vehicle, origin, stops, landing, cost in zip(*(part.tolist() for part in parts), strict=True)
        ]
        return Solution.idle(self.instance).with_duties(duties)


def flights_of(solution: Solution) -> Flights:
    """Return the flights of a solution in which no drone flies twice."""
    vehicles, orders = solution.vehicle_of.tolist(), solution.instance.orders
    duties = ((vehicles[drone], solution.duties[drone].places) for drone in solution.flying)
    return flyable_routes(
        solution.instance, ((kind, places[-1] - orders, places[1:-1]) for kind, places in duties)
    )

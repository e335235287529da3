"""Between plans, which name things, and arrays of flights, which number them."""

from collections.abc import Iterable, Iterator

import numpy as np

from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Drone, Problem
from droneplan.model.timetable import timetable
from droneplan.search.flights import NO_STOP, Flights, flyable
from droneplan.search.network import Network


def to_plan(problem: Problem, drones: list[list[Drone]], flights: Flights) -> Plan:
    """Within a squadron, the dearest flight goes to the freshest battery."""
    idle = [iter(squadron) for squadron in drones]
    rows = zip(
        (-flights.cost).tolist(),
        ([stop for stop in stops if stop != NO_STOP] for stops in flights.stops.tolist()),
        flights.squadron.tolist(),
        flights.landing.tolist(),
        strict=True,
    )
    timed: list[Flight] = []
    for _, stops, squadron, landing in sorted(rows):
        drone = next(idle[squadron])
        orders = tuple(problem.orders[stop].key for stop in stops)
        timed += timetable(problem, [Flight(drone.key, drone.depot, problem.depots[landing].key, 0, orders)])
    served = set(flights.served.tolist())
    return Plan(
        tuple(timed), tuple(order.key for number, order in enumerate(problem.orders) if number not in served)
    )


def usable_flights(
    problem: Problem, network: Network, drones: list[list[Drone]], plans: Iterable[Plan]
) -> Iterator[Flights]:
    """For each plan, the flights that could also be flown in this problem."""
    squadron_of = {drone.key: number for number, squadron in enumerate(drones) for drone in squadron}
    depot_of = {key: number for number, key in enumerate(problem.depot)}
    order_of = {key: number for number, key in enumerate(problem.order)}
    for plan in plans:
        known = [
            flight
            for flight in plan.flights
            if flight.drone in squadron_of
            and flight.origin == problem.drone[flight.drone].depot
            and flight.destination in depot_of
            and (flight.orders or flight.destination != flight.origin)
            and len(order_of.keys() & flight.orders) == len(flight.orders)
        ]
        stops = np.full((len(known), max([1, *(len(flight.orders) for flight in known)])), NO_STOP)
        for row, flight in zip(stops, known, strict=True):
            row[: len(flight.orders)] = [order_of[key] for key in flight.orders]
        yield flyable(
            network,
            np.array([squadron_of[flight.drone] for flight in known]),
            np.array([depot_of[flight.destination] for flight in known]),
            stops,
        )

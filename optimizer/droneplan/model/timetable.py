"""Give flights their paths, and the departure times with the least waiting."""

from collections.abc import Sequence
from dataclasses import replace

from droneplan.model.plan import Flight
from droneplan.model.problem import Problem
from droneplan.model.replay import leg_lengths, stops


def timetable(problem: Problem, duty: Sequence[Flight], ready_s: int = 0) -> list[Flight]:
    """One drone's flights in the order given, from ``ready_s`` on, with their paths and departure times set.

    Each flight lands as early as it can, and is held at the depot for as long as that neither delays its
    landing nor misses a window. So if any times make the duty valid, these do.
    """
    timed: list[Flight] = []
    for flight in duty:
        path = routed(problem, flight)
        depart_s, land_s = _times(problem, path, ready_s)
        timed.append(replace(path, depart_s=depart_s))
        ready_s = land_s + problem.drone[flight.drone].turnaround_s
    return timed


def routed(problem: Problem, flight: Flight) -> Flight:
    """The flight along the shortest path of each leg."""
    places = stops(problem, flight)
    turns = tuple(map(problem.legs.turns, places, places[1:]))
    return replace(flight, turns=turns) if flight.turns or any(turns) else flight


def _times(problem: Problem, flight: Flight, ready_s: int) -> tuple[int, int]:
    """The departure, at ``ready_s`` or later, that lands first and then waits least, and that landing."""
    drone, origin = problem.drone[flight.drone], problem.depot[flight.origin]
    orders = [problem.order[key] for key in flight.orders]
    parcels = [problem.ready_s(order, flight.origin) for order in orders]
    first_s = max(ready_s, origin.opens_s, drone.available_from_s, *parcels)
    slack_s = problem.terms.horizon_s if origin.closes_s is None else origin.closes_s - first_s
    *legs_s, home_s = map(drone.leg_seconds, leg_lengths(problem, flight))
    now_s, waited_s = first_s, 0
    for order, leg_s in zip(orders, legs_s, strict=True):
        now_s += leg_s
        if order.latest_s is not None:
            slack_s = min(slack_s, waited_s + order.latest_s - now_s)
        if now_s < order.earliest_s:
            now_s, waited_s = order.earliest_s, waited_s + order.earliest_s - now_s
        now_s += order.service_s
    land_s = now_s + home_s
    held_s = max(0, min(waited_s + max(0, problem.depot[flight.destination].opens_s - land_s), slack_s))
    return first_s + held_s, land_s + max(0, held_s - waited_s)

"""Give flights their paths, and the departure times with the least waiting."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from droneplan.model.plan import Flight
from droneplan.model.problem import Problem
from droneplan.model.replay import replay, stops


def timetable(problem: Problem, duty: Sequence[Flight]) -> list[Flight]:
    """One drone's flights in the order given, with their paths and departure times set.

    Each flight lands as early as it can, and is held at the depot for as long as that neither delays its
    landing nor misses a window. So if any times make the duty valid, these do.
    """
    timed: list[Flight] = []
    for flight in duty:
        ready_s = replay(problem, timed[-1]).land_s + problem.drone[flight.drone].turnaround_s if timed else 0
        timed.append(scheduled(problem, routed(problem, flight), ready_s))
    return timed


def routed(problem: Problem, flight: Flight) -> Flight:
    """The flight along the shortest path of each leg."""
    legs = pairwise(stops(problem, flight))
    return replace(flight, turns=tuple(problem.legs.turns(start, end) for start, end in legs))


def scheduled(problem: Problem, flight: Flight, ready_s: int) -> Flight:
    """The flight with the departure, at ``ready_s`` or later, that lands first and then waits least."""
    origin, destination = problem.depot[flight.origin], problem.depot[flight.destination]
    parcels = (problem.ready_s(problem.order[key], flight.origin) for key in flight.orders)
    first_s = max(ready_s, origin.opens_s, problem.drone[flight.drone].available_from_s, *parcels)
    flown = replay(problem, replace(flight, depart_s=first_s))

    waited_s = 0
    slack_s = problem.terms.horizon_s if origin.closes_s is None else origin.closes_s - first_s
    for order, arrive_s, _ in flown.visits:
        if order.latest_s is not None:
            slack_s = min(slack_s, waited_s + order.latest_s - arrive_s)
        waited_s += max(0, order.earliest_s - arrive_s)
    held_s = waited_s + max(0, destination.opens_s - flown.land_s)
    return replace(flight, depart_s=first_s + max(0, min(held_s, slack_s)))

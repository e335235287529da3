"""Departure times with the least waiting."""

from collections.abc import Sequence
from dataclasses import replace

from droneplan.model.plan import Flight
from droneplan.model.problem import Problem
from droneplan.model.replay import replay


def timetable(problem: Problem, duty: Sequence[Flight]) -> list[Flight]:
    """One drone's flights in the order given, with their departure times set.

    Each flight is held at the depot for as long as that neither delays its landing nor misses a window.
    So if any times make the duty valid, these do.
    """
    timed = []
    ready_s = 0
    for flight in duty:
        flown = replay(problem, replace(flight, depart_s=ready_s))
        waited_s, slack_s = 0, problem.terms.horizon_s
        for order, arrive_s, _ in flown.visits:
            if order.latest_s is not None:
                slack_s = min(slack_s, waited_s + order.latest_s - arrive_s)
            waited_s += max(0, order.earliest_s - arrive_s)
        timed.append(replace(flight, depart_s=ready_s + max(0, min(waited_s, slack_s))))
        ready_s = flown.land_s + problem.drone[flight.drone].turnaround_s
    return timed

"""Fly a flight on paper, leg by leg."""

from dataclasses import dataclass
from typing import NamedTuple

from droneplan.model.geometry import leg_metres, leg_seconds
from droneplan.model.plan import Flight
from droneplan.model.problem import Order, Problem
from droneplan.model.wear import wear


class Visit(NamedTuple):
    order: Order
    arrive_s: int
    leave_s: int


@dataclass(frozen=True, slots=True)
class Replay:
    visits: tuple[Visit, ...]
    land_s: int
    metres: int
    airborne_s: int
    load_g: int
    wear: int


def replay(problem: Problem, flight: Flight) -> Replay:
    """What happens on a flight whose keys all exist, whether or not it keeps the rules."""
    model = problem.drone[flight.drone].model
    orders = [problem.order[key] for key in flight.orders]
    places = [order.place for order in orders]
    starts = [problem.depot[flight.origin].place, *places]
    ends = [*places, problem.depot[flight.destination].place]
    metres = [leg_metres(start, end) for start, end in zip(starts, ends, strict=True)]
    seconds = [leg_seconds(leg, model.speed_mm_s) for leg in metres]

    visits = []
    now = flight.depart_s
    for order, leg in zip(orders, seconds, strict=False):
        arrive_s = now + leg
        now = max(arrive_s, order.earliest_s) + order.service_s
        visits.append(Visit(order, arrive_s, now))
    return Replay(
        visits=tuple(visits),
        land_s=now + seconds[-1],
        metres=sum(metres),
        airborne_s=sum(seconds),
        load_g=sum(order.weight_g for order in orders),
        wear=wear(min(sum(seconds), model.endurance_s), model.endurance_s),
    )

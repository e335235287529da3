"""Fly a flight on paper, leg by leg, along the path that the plan gives it."""

from itertools import pairwise
from typing import NamedTuple

from droneplan.model.geometry import Point, leg_metres, path_metres
from droneplan.model.plan import Flight
from droneplan.model.problem import Drone, Order, Problem
from droneplan.model.units import ceil_div
from droneplan.model.wear import wear


class Visit(NamedTuple):
    order: Order
    arrive_s: int
    leave_s: int


class Replay(NamedTuple):
    """``drain_s`` is the battery used, in seconds of empty flight. ``waited_s`` is spent at customers."""

    visits: tuple[Visit, ...]
    land_s: int
    leg_metres: tuple[int, ...]
    airborne_s: int
    drain_s: int
    waited_s: int
    load_g: int
    wear: int

    @property
    def metres(self) -> int:
        return sum(self.leg_metres)


def stops(problem: Problem, flight: Flight) -> list[Point]:
    """The places of a flight's origin, orders and destination."""
    customers = [problem.order[key].place for key in flight.orders]
    return [problem.depot[flight.origin].place, *customers, problem.depot[flight.destination].place]


def paths(problem: Problem, flight: Flight) -> list[tuple[Point, ...]]:
    """Each leg's path, from the place where it starts, through its turning points, to where it ends."""
    turns = flight.turns or [()] * (len(flight.orders) + 1)
    legs = pairwise(stops(problem, flight))
    return [(start, *between, end) for (start, end), between in zip(legs, turns, strict=True)]


def leg_lengths(problem: Problem, flight: Flight) -> tuple[int, ...]:
    """The metres of each leg, along its path."""
    if flight.turns:
        return tuple(map(path_metres, paths(problem, flight)))
    places = stops(problem, flight)
    return tuple(map(leg_metres, places, places[1:]))


def drain(drone: Drone, airborne_s: int, gram_seconds: int) -> int:
    """Power rises in a straight line with the load, between the empty and the loaded endurance."""
    if drone.endurance_loaded_s is None or not drone.model.payload_g:
        return airborne_s
    lost_s = drone.model.endurance_s - drone.loaded_endurance_s
    return airborne_s + ceil_div(lost_s * gram_seconds, drone.loaded_endurance_s * drone.model.payload_g)


def replay(problem: Problem, flight: Flight) -> Replay:
    """What happens on a flight whose keys all exist, whether or not it keeps the rules."""
    drone = problem.drone[flight.drone]
    orders = [problem.order[key] for key in flight.orders]
    metres = leg_lengths(problem, flight)
    seconds = [drone.leg_seconds(leg) for leg in metres]

    visits = []
    now, airborne_s, waited_s, gram_seconds, load_g = flight.depart_s, 0, 0, 0, 0
    for order, leg_s in zip(orders, seconds, strict=False):
        arrive_s = now + leg_s
        wait_s = max(0, order.earliest_s - arrive_s)
        now, waited_s, load_g = (
            arrive_s + wait_s + order.service_s,
            waited_s + wait_s,
            load_g + order.weight_g,
        )
        airborne_s += leg_s + (order.service_s if drone.hovers else 0)
        gram_seconds += order.weight_g * airborne_s
        visits.append(Visit(order, arrive_s, now))
    airborne_s += seconds[-1]
    drain_s = drain(drone, airborne_s, gram_seconds)
    return Replay(
        visits=tuple(visits),
        land_s=now + seconds[-1],
        leg_metres=metres,
        airborne_s=airborne_s,
        drain_s=drain_s,
        waited_s=waited_s,
        load_g=load_g,
        wear=wear(min(drain_s, drone.model.endurance_s), drone.model.endurance_s),
    )

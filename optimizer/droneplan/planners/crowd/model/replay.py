"""Fly and drive a plan leg by leg. The audit, the pay and the itinerary use this, and no search does."""

from collections.abc import Iterator
from typing import NamedTuple

from droneplan.model.geometry import Point, leg_metres, leg_seconds
from droneplan.model.names import Key
from droneplan.model.replay import drain
from droneplan.planners.crowd.model.plan import CrowdPlan, Flight, Stop, Totals
from droneplan.planners.crowd.model.problem import CrowdProblem


class Delivery(NamedTuple):
    order: Key
    collect_s: int
    arrive_s: int
    done_s: int


class Flown(NamedTuple):
    """``drain_s`` is the battery used, in seconds of empty flight."""

    deliveries: tuple[Delivery, ...]
    land_s: int
    drain_s: int
    metres: int


def fly(problem: CrowdProblem, stop: Stop, flight: Flight) -> Flown:
    drone = problem.crowd.drone[flight.drone]
    here, clock_s, airborne_s, metres = problem.home(drone), flight.depart_s, 0, 0

    def hop(there: Point) -> int:
        nonlocal here, clock_s, airborne_s, metres
        leg_m = leg_metres(here, there)
        leg_s = drone.leg_seconds(leg_m)
        here, clock_s, airborne_s, metres = there, clock_s + leg_s, airborne_s + leg_s, metres + leg_m
        return clock_s

    deliveries, gram_seconds = [], 0
    for key in flight.orders:
        order = problem.scenario.order[key]
        collect_s, arrive_s = hop(problem.place(stop.at)), hop(order.place)
        hover_s = order.service_s if drone.hovers else 0
        clock_s, airborne_s = clock_s + order.service_s, airborne_s + hover_s
        gram_seconds += order.weight_g * (arrive_s - collect_s + hover_s)
        deliveries.append(Delivery(key, collect_s, arrive_s, clock_s))
    land_s = hop(problem.home(drone))
    return Flown(tuple(deliveries), land_s, drain(drone, airborne_s, gram_seconds), metres)


def flights_of(problem: CrowdProblem, plan: CrowdPlan) -> Iterator[tuple[Stop, Flight, Flown]]:
    """Each stop's flights in order of departure."""
    for stop in plan:
        for flight in sorted(stop.flights, key=lambda flight: flight.depart_s):
            yield stop, flight, fly(problem, stop, flight)


def drive_s(problem: CrowdProblem, start: Stop, end: Stop) -> int:
    return leg_seconds(problem.road_metres(start.at, end.at), problem.truck.speed_mm_s)


def totals(problem: CrowdProblem, plan: CrowdPlan) -> Totals:
    if not plan:
        return Totals(0, 0, 0)
    legs = list(zip(plan, (*plan[1:], plan[0]), strict=True))
    driving_s = sum(drive_s(problem, *leg) for leg in legs)
    duration_s = plan[-1].leave_s + drive_s(problem, *legs[-1]) - plan[0].arrive_s
    truck_m = sum(problem.road_metres(start.at, end.at) for start, end in legs)
    return Totals(driving_s, duration_s - driving_s, truck_m)

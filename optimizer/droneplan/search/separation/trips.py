"""A flight whose route is settled and whose departure is not."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from droneplan.model.audit import flight_faults
from droneplan.model.costs import travel_cost
from droneplan.model.geometry import Point, leg_seconds
from droneplan.model.plan import Flight
from droneplan.model.problem import Problem
from droneplan.model.replay import paths, replay
from droneplan.model.wear import renewal, wear_cost


class Course(NamedTuple):
    """One leg in the air: the seconds over its start, along its path, and over its end."""

    path: tuple[Point, ...]
    rise_s: int
    cruise_s: int
    sink_s: int


class Moment(NamedTuple):
    """Something that happens ``after_s`` into a flight, or at ``earliest_s`` if the drone has had to wait."""

    after_s: int
    earliest_s: int

    def at(self, depart_s: int) -> int:
        return max(depart_s + self.after_s, self.earliest_s)


@dataclass(frozen=True, slots=True, eq=False)
class Trip:
    """It keeps every rule of a single flight if it leaves from ``first_s`` to ``last_s``.

    The flight's own departure and height are those that it would rather have.
    """

    flight: Flight
    legs: tuple[tuple[Course, Moment], ...]
    landing: Moment
    first_s: int
    last_s: int
    metres: int
    wear: int
    load_g: int
    cost: int
    is_fixed: bool = False


def make_trip(problem: Problem, flight: Flight) -> Trip:
    drone, terms, flown = problem.drone[flight.drone], problem.terms, replay(problem, flight)
    origin, destination = problem.depot[flight.origin], problem.depot[flight.destination]
    orders = [visit.order for visit in flown.visits]
    lows = [origin.opens_s, drone.available_from_s]
    lows += [problem.ready_s(order, flight.origin) for order in orders]
    highs = [] if origin.closes_s is None else [origin.closes_s]

    legs, after_s, earliest_s = [], 0, 0
    for path, metres, order in zip(paths(problem, flight), flown.leg_metres, [*orders, None], strict=True):
        hover_s = order.service_s if order and drone.hovers else 0
        rise_s, sink_s = (drone.takeoff_s, drone.landing_s) if metres else (0, 0)
        course = Course(path, rise_s, leg_seconds(metres, drone.model.speed_mm_s), sink_s + hover_s)
        if metres or hover_s:
            legs.append((course, Moment(after_s, earliest_s)))
        leg_s = rise_s + course.cruise_s + sink_s
        after_s, earliest_s = after_s + leg_s, earliest_s + leg_s
        if order is not None:
            highs += [] if order.latest_s is None else [order.latest_s - after_s]
            after_s, earliest_s = (
                after_s + order.service_s,
                max(earliest_s, order.earliest_s) + order.service_s,
            )

    if (most_wait_s := 0 if drone.hovers else terms.max_wait_s) is not None:
        lows.append(earliest_s - after_s - most_wait_s)
    if earliest_s < destination.opens_s:
        lows.append(destination.opens_s - after_s)
    ends = (terms.horizon_s, drone.available_until_s, destination.closes_s)
    highs += [end_s - after_s for end_s in ends if end_s is not None]
    battery = renewal(drone.battery_price, terms.disposal_permille)
    cost = travel_cost(flown.metres, terms.cost_per_km) + wear_cost(flown.wear, battery)
    landing = Moment(after_s, earliest_s)
    return Trip(
        flight, tuple(legs), landing, max(lows), min(highs), flown.metres, flown.wear, flown.load_g, cost
    )


def fixed_trip(problem: Problem, flight: Flight) -> Trip:
    return replace(make_trip(problem, flight), first_s=flight.depart_s, last_s=flight.depart_s, is_fixed=True)


def is_flyable(problem: Problem, trip: Trip) -> bool:
    first = replace(trip.flight, depart_s=trip.first_s)
    return trip.first_s <= trip.last_s and not any(flight_faults(problem, first, replay(problem, first)))

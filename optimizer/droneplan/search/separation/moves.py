"""Changes to duties that keep every rule but separation."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice, pairwise
from operator import itemgetter
from typing import NamedTuple

from droneplan.model.costs import travel_cost
from droneplan.model.geometry import leg_metres, leg_seconds
from droneplan.model.legs import NO_PATH_M
from droneplan.model.names import Key
from droneplan.model.plan import Flight
from droneplan.model.problem import Order, Problem
from droneplan.model.replay import stops
from droneplan.model.timetable import routed
from droneplan.search.separation.schedule import Duty, Schedule
from droneplan.search.separation.trips import Trip, is_flyable, make_trip

Change = Mapping[Key, Duty]
"""The new duty of each drone that it touches."""
Lanes = set[tuple[Key, Key]]

_MOST_BUILT, _MOST_OFFERED = 120, 8


class _Opening(NamedTuple):
    """A flight that could take more orders, the slice of its duty that it replaces, and its outer times."""

    flight: Flight
    start: int
    stop: int
    from_s: int
    until_s: int


class Moves:
    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        self._problem, self._schedule = problem, schedule

    def lanes(self, duties: Change) -> Lanes:
        flights = (trip.flight for duty in duties.values() for trip in duty)
        return {(self._problem.order[key].depot, f.origin) for f in flights for key in f.orders}

    def extra_cost(self, change: Change, lanes: Lanes) -> int:
        """``lanes`` are those in use. One that the change closes is not credited."""

        def cost(key: Key, duty: Duty) -> int:
            return sum(trip.cost for trip in duty) + (self._problem.drone[key].fixed_cost if duty else 0)

        extra = sum(cost(key, duty) - cost(key, self._schedule.duties[key]) for key, duty in change.items())
        return extra + sum(self._problem.lane_fee(*lane) for lane in self.lanes(change) - lanes)

    def rearrangements(self, trip: Trip) -> Iterator[Change]:
        """The trip backwards, or it or a neighbour at another point in the day of any drone."""
        key, orders = trip.flight.drone, trip.flight.orders
        duty, gaps = self._schedule.duties[key], list(self._gaps())
        index = duty.index(trip)
        if len(orders) > 1 and (backwards := self.with_orders(trip, orders[::-1])):
            yield {key: backwards}
        for near in (index, index - 1, index + 1):
            if 0 <= near < len(duty) and not duty[near].is_fixed:
                yield from self._relocations(duty[near], gaps)

    def with_orders(self, trip: Trip, orders: tuple[Key, ...]) -> Duty | None:
        """The trip's duty if it carried these instead. With none, a round trip is not flown."""
        flight = trip.flight
        index = self._schedule.duties[flight.drone].index(trip)
        trips = [self._built(flight, orders)] if orders or flight.origin != flight.destination else []
        return self._spliced(flight.drone, index, index + 1, *trips)

    def insertions(self, order: Order) -> Iterator[Change]:
        """The cheapest ways to add the order to a trip, and to fly it alone, which fits more often."""
        lanes = self.lanes(self._schedule.duties)
        for openings in (self._trips_with_room(order), self._gaps()):
            options = [option for opening in openings for option in self._estimates(order, opening, lanes)]
            options.sort(key=itemgetter(0))
            duties = (
                (flight.drone, self._spliced(flight.drone, start, stop, self._built(flight, orders)))
                for _, (flight, start, stop, _, _), orders in options[:_MOST_BUILT]
            )
            yield from islice(({key: duty} for key, duty in duties if duty), _MOST_OFFERED)

    def _relocations(self, trip: Trip, gaps: list[_Opening]) -> Iterator[Change]:
        key, index = trip.flight.drone, self._schedule.duties[trip.flight.drone].index(trip)
        if trip.flight.origin != trip.flight.destination or (rest := self.with_orders(trip, ())) is None:
            return
        for empty, position, _, from_s, until_s in gaps:
            has_time = max(from_s, trip.first_s) <= min(trip.last_s, until_s - trip.landing.after_s)
            if empty.origin != trip.flight.origin or not has_time:
                continue
            moved = self._built(replace(trip.flight, drone=empty.drone), trip.flight.orders)
            if empty.drone != key:
                if duty := self._spliced(empty.drone, position, position, moved):
                    yield {key: rest, empty.drone: duty}
            elif moved and position not in (index, index + 1):
                position -= position > index
                if self._schedule.allows(key, reordered := (*rest[:position], moved, *rest[position:])):
                    yield {key: reordered}

    def _gaps(self) -> Iterator[_Opening]:
        """An empty round trip before, between and after each drone's trips."""
        for key, duty in self._schedule.duties.items():
            drone = self._problem.drone[key]
            if len(duty) == self._problem.flights_allowed(drone):
                continue
            at, from_s = drone.depot, drone.available_from_s
            for index, (first_s, last_s) in enumerate(self._schedule.windows(duty)):
                if from_s < (until_s := last_s - drone.turnaround_s):
                    yield _Opening(Flight(key, at, at, 0), index, index, from_s, until_s)
                at, from_s = (
                    duty[index].flight.destination,
                    duty[index].landing.at(first_s) + drone.turnaround_s,
                )
            yield _Opening(
                Flight(key, at, at, 0), len(duty), len(duty), from_s, self._problem.terms.horizon_s
            )

    def _trips_with_room(self, order: Order) -> Iterator[_Opening]:
        for key, duty in self._schedule.duties.items():
            drone = self._problem.drone[key]
            for index, (first_s, last_s) in enumerate(self._schedule.windows(duty)):
                trip = duty[index]
                is_ready = self._problem.ready_s(order, trip.flight.origin) <= last_s
                if is_ready and not trip.is_fixed and trip.load_g + order.weight_g <= drone.model.payload_g:
                    until_s = trip.landing.at(last_s) + drone.model.endurance_s // 4
                    yield _Opening(trip.flight, index, index + 1, first_s, until_s)

    def _estimates(
        self, order: Order, opening: _Opening, lanes: Lanes
    ) -> Iterator[tuple[int, _Opening, tuple[Key, ...]]]:
        """For each position that may be in time, a cost by straight lines and the flight's new orders."""
        problem, flight = self._problem, opening.flight
        drone, lane = problem.drone[flight.drone], (order.depot, flight.origin)
        is_allowed = order.shared or flight.origin.operator == order.key.operator
        leave_s = max(opening.from_s, problem.ready_s(order, flight.origin))
        until_s = opening.until_s if order.latest_s is None else min(opening.until_s, order.latest_s)
        if (
            not is_allowed
            or order.weight_g > drone.model.payload_g
            or max(leave_s, order.earliest_s) > until_s
        ):
            return
        fees = 0 if self._schedule.duties[drone.key] else drone.fixed_cost
        fees += 0 if lane in lanes else problem.lane_fee(*lane)
        for at, (before, after) in enumerate(pairwise(stops(problem, flight))):
            out_m = leg_metres(before, order.place)
            if leave_s + leg_seconds(out_m, drone.model.speed_mm_s) <= until_s:
                metres = out_m + leg_metres(order.place, after) - leg_metres(before, after)
                orders = (*flight.orders[:at], order.key, *flight.orders[at:])
                yield fees + travel_cost(metres, problem.terms.cost_per_km), opening, orders

    def _built(self, flight: Flight, orders: tuple[Key, ...]) -> Trip | None:
        problem = self._problem
        flight = routed(problem, replace(flight, orders=orders, turns=()))
        if any(problem.legs.metres(*leg) == NO_PATH_M for leg in pairwise(stops(problem, flight))):
            return None
        trip = make_trip(problem, flight)
        return trip if is_flyable(problem, trip) else None

    def _spliced(self, key: Key, start: int, stop: int, *trips: Trip | None) -> Duty | None:
        """The drone's duty with those trips in place of a slice, if it may fly that."""
        old = self._schedule.duties[key]
        duty = (*old[:start], *filter(None, trips), *old[stop:])
        return duty if all(trips) and self._schedule.allows(key, duty) else None

"""Departures and heights, by min-conflicts search with ejection (iterative forward search)."""

import random
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from droneplan.model.names import Key
from droneplan.model.plan import Flight
from droneplan.model.problem import Problem
from droneplan.search.separation.sky import Sky
from droneplan.search.separation.trips import Trip

Duty = tuple[Trip, ...]

_IMMOVABLE = 10**9
_NEAR_S = 600
"""How far from its wish a trip first looks for a clear departure."""


class Slot(NamedTuple):
    depart_s: int
    altitude_m: int


class Snapshot(NamedTuple):
    duties: dict[Key, Duty]
    slots: dict[Trip, Slot]


class Schedule:
    """Each drone's trips, in order. Those with a slot never conflict, and leave time for those without."""

    def __init__(self, problem: Problem, rng: random.Random) -> None:
        self._problem, self._rng = problem, rng
        self.duties: dict[Key, Duty] = dict.fromkeys(problem.drone, ())
        self.slots: dict[Trip, Slot] = {}
        self._sky = Sky(problem.terms)
        self._trips: list[Trip] = []
        self._owners: dict[Trip, int] = {}
        self._drones: dict[Key, int] = {}
        self._weights = np.ones(64, np.int64)

    def flights(self) -> Iterator[Flight]:
        for duty in self.duties.values():
            for trip in duty:
                depart_s, altitude_m = self.slots[trip]
                yield (
                    trip.flight
                    if trip.is_fixed
                    else replace(trip.flight, depart_s=depart_s, altitude_m=altitude_m)
                )

    def waiting(self) -> list[Trip]:
        return [trip for duty in self.duties.values() for trip in duty if trip not in self.slots]

    def snapshot(self) -> Snapshot:
        return Snapshot(dict(self.duties), dict(self.slots))

    def restore(self, snapshot: Snapshot) -> None:
        for trip in [trip for trip, slot in self.slots.items() if snapshot.slots.get(trip) != slot]:
            self._lift(trip)
        for trip, slot in snapshot.slots.items():
            if trip not in self.slots:
                self._put(trip, slot)
        self.duties = dict(snapshot.duties)

    def fix(self, trip: Trip) -> None:
        self._put(
            trip, Slot(trip.flight.depart_s, trip.flight.altitude_m or self._problem.terms.altitudes_m[0])
        )

    def windows(self, duty: Sequence[Trip]) -> list[tuple[int, int]]:
        """Each trip's earliest and latest departure, if the rest of its duty gives way as far as it can."""
        turnaround_s = self._problem.drone[duty[0].flight.drone].turnaround_s if duty else 0
        firsts, lasts, ready_s, due_s = [], [], 0, _IMMOVABLE
        for trip in duty:
            firsts.append(max(ready_s, trip.first_s))
            ready_s = trip.landing.at(firsts[-1]) + turnaround_s
        for trip in reversed(duty):
            due_s = min(trip.last_s, due_s - turnaround_s - trip.landing.after_s)
            lasts.append(due_s)
        return list(zip(firsts, reversed(lasts), strict=True))

    def allows(self, key: Key, duty: Sequence[Trip]) -> bool:
        drone = self._problem.drone[key]
        most, range_m = self._problem.flights_allowed(drone), drone.daily_range_m
        return (
            (most is None or len(duty) <= most)
            and (range_m is None or sum(trip.metres for trip in duty) <= range_m)
            and sum(trip.wear for trip in duty) <= drone.life_left
            and all(first_s <= last_s for first_s, last_s in self.windows(duty))
        )

    def assign(self, key: Key, duty: Duty) -> list[Trip]:
        """Give a drone a duty that it is allowed. Returns its trips that now need a slot."""
        for trip in self.duties[key]:
            if trip in self.slots and trip not in duty:
                self._lift(trip)
        self.duties[key], ready_s = duty, 0
        for trip, (first_s, last_s) in zip(duty, self.windows(duty), strict=True):
            depart_s = max(first_s, ready_s)
            if trip in self.slots and depart_s <= self.slots[trip].depart_s <= last_s:
                depart_s = self.slots[trip].depart_s
            elif trip in self.slots:
                self._lift(trip)
            ready_s = trip.landing.at(depart_s) + self._problem.drone[key].turnaround_s
        return [trip for trip in duty if trip not in self.slots]

    def settle(self, trips: Iterable[Trip], ejections: int) -> list[Trip]:
        """Give the trips slots, taking others' where need be, that many times. Returns those left without.

        A trip weighs more each time that it loses its slot, which keeps the search from going in circles.
        """
        queue, stuck = deque(trips), []
        self._weights[self._weights < _IMMOVABLE] = 1
        while queue:
            trip = queue.popleft()
            if (ejected := self.place(trip, may_eject=ejections > 0)) is None:
                stuck.append(trip)
                continue
            for other in ejected:
                self._weights[self._owners[other]] += self._rng.randint(1, 3)
            ejections -= len(ejected)
            queue += ejected
        return stuck

    def place(self, trip: Trip, *, may_eject: bool) -> list[Trip] | None:
        """Take the slot nearest its wish of those that cost others least. Returns those others."""
        duty, drone = self.duties[trip.flight.drone], self._drone(trip)
        first_s, last_s = self.windows(duty)[duty.index(trip)]
        wish_s, bounds, near_s = min(max(trip.flight.depart_s, first_s), last_s), self._bounds(trip), _NEAR_S
        while True:
            low_s, high_s = max(first_s, wish_s - near_s), min(last_s, wish_s + near_s)
            crowding = self._sky.crowding(trip, drone, low_s, high_s, self._weights)
            for other, from_s, until_s in bounds:
                crowding[:, : max(0, from_s - low_s)] += self._weights[self._owners[other]]
                crowding[:, max(0, until_s + 1 - low_s) :] += self._weights[self._owners[other]]
            least = int(crowding.min())
            if least == 0 or (low_s, high_s) == (first_s, last_s):
                break
            near_s *= 4
        if least >= (_IMMOVABLE if may_eject else 1):
            return None
        levels, offsets = np.nonzero(crowding == least)
        best = np.argmin(
            2 * abs(low_s + offsets - wish_s) + (self._sky.heights[levels] != trip.flight.altitude_m)
        )
        level, depart_s = int(levels[best]), low_s + int(offsets[best])
        met = self._sky.met(trip, drone, depart_s, level, self._weights) if least else []
        ejected = [self._trips[owner] for owner in met]
        ejected += [other for other, from_s, until_s in bounds if not from_s <= depart_s <= until_s]
        for other in ejected:
            self._lift(other)
        self._put(trip, Slot(depart_s, int(self._sky.heights[level])))
        return ejected

    def _bounds(self, trip: Trip) -> list[tuple[Trip, int, int]]:
        """For each other trip of the duty that has a slot, the departures that let it keep that slot."""
        duty = self.duties[trip.flight.drone]
        turnaround_s = self._problem.drone[trip.flight.drone].turnaround_s
        index, bounds, between_s = duty.index(trip), [], 0
        for other in reversed(duty[:index]):
            if other in self.slots:
                ready_s = other.landing.at(self.slots[other].depart_s) + turnaround_s + between_s
                bounds.append((other, ready_s, _IMMOVABLE))
            between_s += other.landing.after_s + turnaround_s
        between_s = trip.landing.after_s + turnaround_s
        for other in duty[index + 1 :]:
            if other in self.slots:
                bounds.append((other, 0, self.slots[other].depart_s - between_s))
            between_s += other.landing.after_s + turnaround_s
        return bounds

    def _drone(self, trip: Trip) -> int:
        return self._drones.setdefault(trip.flight.drone, len(self._drones))

    def _put(self, trip: Trip, slot: Slot) -> None:
        if trip not in self._owners:
            if len(self._trips) == len(self._weights):
                self._weights = np.pad(self._weights, (0, len(self._weights)), constant_values=1)
            self._owners[trip] = len(self._trips)
            self._weights[len(self._trips)] = _IMMOVABLE if trip.is_fixed else 1
            self._trips.append(trip)
        self.slots[trip] = slot
        self._sky.add(trip, self._owners[trip], self._drone(trip), *slot)

    def _lift(self, trip: Trip) -> None:
        del self.slots[trip]
        self._sky.remove(self._owners[trip])

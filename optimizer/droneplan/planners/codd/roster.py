"""A valid plan as the search holds it: each drone's duty, as the places that it visits."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Problem
from droneplan.model.timetable import timetable
from droneplan.planners.codd.day import Day
from droneplan.search.network import Ints

OUTSOURCED = -1


class Duty(NamedTuple):
    """``places`` start and end with a depot. Each depot between them ends a flight and starts the next.

    ``cost`` includes the drone's fixed cost, and no transfer fee.
    """

    places: tuple[int, ...]
    cost: int

    @property
    def is_idle(self) -> bool:
        return len(self.places) == 1

    def flights(self, orders: int) -> Iterator[tuple[int, tuple[int, ...], int]]:
        """The origin, the stops and the landing of each."""
        depots = [position for position, place in enumerate(self.places) if place >= orders]
        for start, end in pairwise(depots):
            yield self.places[start], self.places[start + 1 : end], self.places[end]

    def loads(self, orders: int) -> Iterator[tuple[int, int]]:
        """Each order, with the depot that it flies from."""
        origin = self.places[0]
        for place in self.places:
            if place < orders:
                yield place, origin
            else:
                origin = place


Changes = Mapping[int, Duty]
"""New duties, by drone."""


@dataclass(frozen=True, eq=False)
class Roster:
    """``flown_by[order]`` is a drone or ``OUTSOURCED``. ``flown_from[order]`` is then its home."""

    day: Day
    duties: tuple[Duty, ...]
    flown_by: Ints
    flown_from: Ints

    @classmethod
    def idle(cls, day: Day) -> "Roster":
        duties = tuple(Duty((base,), 0) for base in day.drones["base"].tolist())
        return cls(day, duties, np.full(day.orders, OUTSOURCED), day.places["home"][: day.orders].copy())

    def changed(self, changes: Changes) -> "Roster":
        day, duties = self.day, list(self.duties)
        flown_by, flown_from = self.flown_by.copy(), self.flown_from.copy()
        freed = [place for drone in changes for place in duties[drone].places if place < day.orders]
        flown_by[freed], flown_from[freed] = OUTSOURCED, day.places["home"][freed]
        for drone, duty in changes.items():
            duties[drone] = duty
            for order, origin in duty.loads(day.orders):
                flown_by[order], flown_from[order] = drone, origin
        return Roster(day, tuple(duties), flown_by, flown_from)

    @cached_property
    def lanes(self) -> list[tuple[int, int]]:
        """The pairs (home, other depot) between which parcels are transferred."""
        homes = self.day.places["home"][: self.day.orders]
        moved = homes != self.flown_from
        return sorted(set(zip(homes[moved].tolist(), self.flown_from[moved].tolist(), strict=True)))

    @cached_property
    def flying(self) -> list[int]:
        return [drone for drone, duty in enumerate(self.duties) if len(duty.places) > 1]

    @cached_property
    def outsourced(self) -> Ints:
        return np.flatnonzero(self.flown_by == OUTSOURCED)

    @cached_property
    def cost(self) -> int:
        fees = self.day.carrier_fee * len(self.outsourced) + self.day.transfer_fee * len(self.lanes)
        return fees + sum(duty.cost for duty in self.duties)

    @cached_property
    def cost_per_order(self) -> float:
        """The mean travel and wear of a flown order: the scale on which routes differ."""
        flown = self.day.orders - len(self.outsourced)
        fixed = int(self.day.drones["fixed_cost"][self.flying].sum())
        flights = sum(duty.cost for duty in self.duties) - fixed
        return max(1.0, flights / flown if flights and flown else self.day.carrier_fee / 50)


def to_plan(problem: Problem, roster: Roster) -> Plan:
    keys, orders = [*problem.order, *problem.depot], len(problem.orders)
    flights = []
    for drone in roster.flying:
        duty = [
            Flight(
                problem.drones[drone].key, keys[origin], keys[landing], 0, tuple(keys[stop] for stop in stops)
            )
            for origin, stops, landing in roster.duties[drone].flights(orders)
        ]
        flights += timetable(problem, duty)
    return Plan(tuple(flights), tuple(keys[order] for order in roster.outsourced))


def to_places(problem: Problem, plan: Plan) -> dict[int, tuple[int, ...]]:
    """The places of each flying drone's duty in a valid plan."""
    drones = {key: number for number, key in enumerate(problem.drone)}
    orders = {key: place for place, key in enumerate(problem.order)}
    depots = {key: place for place, key in enumerate(problem.depot, len(orders))}
    found = {}
    for key, duty in plan.duties().items():
        places = [depots[duty[0].origin]]
        for flight in duty:
            places += [*(orders[order] for order in flight.orders), depots[flight.destination]]
        found[drones[key]] = tuple(places)
    return found

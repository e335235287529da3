"""A valid plan as the searches hold it: each drone's duty, as the places that it visits."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Drone, Problem
from droneplan.model.timetable import timetable
from droneplan.search.arrays import Ints
from droneplan.search.instance import Instance

OUTSOURCED = -1

Lane = tuple[int, int]
"""The numbers of a parcel's home depot and of another that it flies from."""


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
        """Yield the depot that each flight leaves, its stops, and the depot where it lands."""
        depots = [position for position, place in enumerate(self.places) if place >= orders]
        for start, end in pairwise(depots):
            yield self.places[start] - orders, self.places[start + 1 : end], self.places[end] - orders

    def loads(self, orders: int) -> Iterator[tuple[int, int]]:
        """Yield each order, with the depot that it flies from."""
        origin = self.places[0]
        for place in self.places:
            if place < orders:
                yield place, origin - orders
            else:
                origin = place


Changes = Mapping[int, Duty]
"""New duties, by drone."""


@dataclass(frozen=True, eq=False)
class Solution:
    """``flown_by[order]`` is a drone or ``OUTSOURCED``. The depot ``flown_from[order]`` is then its home."""

    instance: Instance
    vehicle_of: Ints
    duties: tuple[Duty, ...]
    flown_by: Ints
    flown_from: Ints

    @classmethod
    def idle(cls, instance: Instance) -> "Solution":
        """Outsource every order. That is valid unless a drone is due at another depot than its own."""
        vehicle_of, homes = instance.vehicle_of, instance.parcels["home"].copy()
        bases = instance.orders + instance.vehicles["depot"][vehicle_of]
        duties = tuple(Duty((base,), 0) for base in bases.tolist())
        return cls(instance, vehicle_of, duties, np.full(instance.orders, OUTSOURCED), homes)

    def changed(self, changes: Changes) -> "Solution":
        instance, duties = self.instance, list(self.duties)
        flown_by, flown_from = self.flown_by.copy(), self.flown_from.copy()
        freed = [place for drone in changes for place in duties[drone].places if place < instance.orders]
        flown_by[freed], flown_from[freed] = OUTSOURCED, instance.places["home"][freed]
        for drone, duty in changes.items():
            duties[drone] = duty
            for order, origin in duty.loads(instance.orders):
                flown_by[order], flown_from[order] = drone, origin
        return Solution(instance, self.vehicle_of, tuple(duties), flown_by, flown_from)

    def with_duties(self, duties: Sequence[tuple[int, Duty]]) -> "Solution":
        """Give duties, each with its vehicle type, to idle drones: the dearest to the freshest battery."""
        free = np.searchsorted(self.vehicle_of, np.arange(len(self.instance.vehicles))).tolist()
        changes = {}
        for vehicle, duty in sorted(duties, key=lambda pair: (-pair[1].cost, pair[1].places)):
            changes[free[vehicle]] = duty
            free[vehicle] += 1
        return self.changed(changes)

    def lanes_of(self, orders: Ints | slice) -> list[Lane]:
        """Return the lane of each of these orders that needs one with a fee."""
        homes, origins = self.instance.parcels["home"][orders], self.flown_from[orders]
        is_due = ~self.instance.free_lanes[homes, origins]
        return list(zip(homes[is_due].tolist(), origins[is_due].tolist(), strict=True))

    @cached_property
    def lanes(self) -> set[Lane]:
        return set(self.lanes_of(slice(None)))

    @cached_property
    def flying(self) -> list[int]:
        return [drone for drone, duty in enumerate(self.duties) if len(duty.places) > 1]

    @cached_property
    def outsourced(self) -> Ints:
        return np.flatnonzero(self.flown_by == OUTSOURCED)

    @cached_property
    def fixed_costs(self) -> Ints:
        """By drone, whether or not it flies."""
        return np.asarray(self.instance.vehicles["fixed_cost"][self.vehicle_of])

    @cached_property
    def cost(self) -> int:
        fees = int(self.instance.fees[self.outsourced].sum()) + self.instance.transfer_fee * len(self.lanes)
        return fees + sum(duty.cost for duty in self.duties)

    @cached_property
    def cost_per_order(self) -> float:
        """The mean travel and wear of a flown order: the scale on which routes differ."""
        flown = self.instance.orders - len(self.outsourced)
        flights = sum(duty.cost for duty in self.duties) - int(self.fixed_costs[self.flying].sum())
        if flights and flown:
            return max(1.0, flights / flown)
        return max(1.0, float(np.median(self.instance.fees)) / 50) if self.instance.orders else 1.0


def to_plan(problem: Problem, drones: Sequence[Drone], solution: Solution) -> Plan:
    orders, depots = list(problem.order), list(problem.depot)
    flights = []
    for drone in solution.flying:
        duty = [
            Flight(drones[drone].key, depots[origin], depots[end], 0, tuple(orders[stop] for stop in stops))
            for origin, stops, end in solution.duties[drone].flights(len(orders))
        ]
        flights += timetable(problem, duty)
    return Plan(tuple(flights), tuple(orders[order] for order in solution.outsourced))


def to_places(problem: Problem, drones: Sequence[Drone], plan: Plan) -> dict[int, tuple[int, ...]]:
    """Return the places of each flying drone's duty in a valid plan."""
    numbers = {drone.key: number for number, drone in enumerate(drones)}
    orders = {key: place for place, key in enumerate(problem.order)}
    depots = {key: place for place, key in enumerate(problem.depot, len(orders))}
    found = {}
    for key, duty in plan.duties().items():
        places = [depots[duty[0].origin]]
        for flight in duty:
            places += [*(orders[order] for order in flight.orders), depots[flight.destination]]
        found[numbers[key]] = tuple(places)
    return found

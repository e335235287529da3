"""One hub, its trucks and drones, and the orders that they deliver."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from math import isqrt
from typing import NamedTuple

from droneplan.model.geometry import LatLon, Point, leg_metres, leg_seconds
from droneplan.model.itinerary import Site
from droneplan.model.truck import Truck

BENCHMARK_SCALE = 1000
"""Metres, seconds and grams to one unit of a Solomon file."""

BENCHMARK_STEP_M = BENCHMARK_SCALE // 10
"""Distances in a Solomon file are truncated to one decimal."""


class Parcel(NamedTuple):
    """An order under its written name. Service starts within the window."""

    name: str
    operator: str
    place: Point
    weight_g: int
    earliest_s: int
    latest_s: int
    service_s: int


class Sidekick(NamedTuple):
    """A drone that can ride on a truck. The fields mean what a fleet drone's do.

    It is a class of its own because a benchmark's units take it beyond the limits of a real drone.
    """

    name: str
    payload_g: int
    speed_mm_s: int
    endurance_s: int
    turnaround_s: int = 0
    daily_range_m: int | None = None
    endurance_loaded_s: int | None = None
    reserve_permille: int = 0
    climb_s: int = 0

    @property
    def max_drain_s(self) -> int:
        return self.endurance_s * (1000 - self.reserve_permille) // 1000

    @property
    def load_drain(self) -> tuple[int, int]:
        """The extra seconds of battery that a gram takes each second, as a numerator and a denominator."""
        loaded_s = self.endurance_loaded_s or self.endurance_s
        return self.endurance_s - loaded_s, loaded_s * max(1, self.payload_g)

    def leg_seconds(self, metres: int) -> int:
        return leg_seconds(metres, self.speed_mm_s, self.climb_s)


@dataclass(frozen=True, kw_only=True)
class TandemProblem:
    """A truck's name is its key's id. ``private`` names the orders that may not leave from this hub.

    ``unpriced`` has each drone's fixed cost and battery price, which a plan's cost leaves out.
    """

    hub: Site
    orders: tuple[Parcel, ...]
    trucks: tuple[Truck, ...]
    drones: tuple[Sidekick, ...]
    drone_cost_per_km: int
    closes_s: int
    opens_s: int = 0
    sorties_per_drone: int | None = None
    private: tuple[str, ...] = ()
    unpriced: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    is_benchmark: bool = False
    origin: LatLon | None = None
    start: datetime | None = None

    @cached_property
    def order(self) -> Mapping[str, Parcel]:
        return {order.name: order for order in self.orders}

    @cached_property
    def truck(self) -> Mapping[str, Truck]:
        return {truck.key.id: truck for truck in self.trucks}

    @cached_property
    def drone(self) -> Mapping[str, Sidekick]:
        return {drone.name: drone for drone in self.drones}

    def metres(self, start: str | None, end: str | None) -> int:
        """Between two orders, by name. ``None`` is the hub."""
        here, there = (self.hub.place if name is None else self.order[name].place for name in (start, end))
        if not self.is_benchmark:
            return leg_metres(here, there)
        metres = isqrt((here.x_m - there.x_m) ** 2 + (here.y_m - there.y_m) ** 2)
        return metres - metres % BENCHMARK_STEP_M

    def back_by_s(self, truck: Truck) -> int:
        """A driver's shift begins when the hub opens."""
        return self.closes_s if truck.shift_s is None else min(self.closes_s, self.opens_s + truck.shift_s)

    def written(self, amount: int) -> float:
        """A time, distance or weight as plans and messages give it: for a benchmark, in the file's units."""
        return amount / BENCHMARK_SCALE if self.is_benchmark else amount

"""One hub's orders, the vehicles that it could reserve, and a plan for them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from droneplan.model.geometry import LatLon
from droneplan.model.problem import Depot, Drone, Order, Terms
from droneplan.model.truck import Truck
from droneplan.planners.gadop.model.risk import Risk


class Half(IntEnum):
    """When an order is due."""

    MORNING = 0
    ANY_TIME = 1
    AFTERNOON = 2


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Everything belongs to the hub's operator, so ids are unique. Rows are sorted on construction.

    ``penalty`` is paid for each parcel that a drone fails to deliver. A truck stands for ``truck_stop_s`` at
    each order, on top of the order's service time, and once more on its return. The afternoon runs from
    ``morning_s`` to the horizon. ``notes`` tell the user what of the input was left out.
    """

    hub: Depot
    orders: tuple[Order, ...]
    drones: tuple[Drone, ...]
    trucks: tuple[Truck, ...]
    terms: Terms
    penalty: int
    repair_cost: int
    morning_s: int
    truck_stop_s: int
    risk: Risk = field(default_factory=Risk)
    origin: LatLon | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for kind in ("orders", "drones", "trucks"):
            object.__setattr__(self, kind, tuple(sorted(getattr(self, kind), key=attrgetter("key"))))

    @cached_property
    def order(self) -> Mapping[str, Order]:
        return {order.key.id: order for order in self.orders}

    @cached_property
    def drone(self) -> Mapping[str, Drone]:
        return {drone.key.id: drone for drone in self.drones}

    @cached_property
    def truck(self) -> Mapping[str, Truck]:
        return {truck.key.id: truck for truck in self.trucks}

    def half(self, order: Order) -> Half:
        """The half of the day that holds all of the order's window, if one does."""
        if self.morning_s < self.terms.horizon_s and order.earliest_s >= self.morning_s > 0:
            return Half.AFTERNOON
        if order.latest_s is not None and order.latest_s <= self.morning_s:
            return Half.MORNING
        return Half.ANY_TIME


class Duty(NamedTuple):
    """A reserved vehicle and its orders in turn. A truck drives one route; a drone flies to each and back."""

    vehicle: str
    orders: tuple[str, ...]


class Plan(NamedTuple):
    trucks: tuple[Duty, ...] = ()
    drones: tuple[Duty, ...] = ()

"""A truck, its orders, and the crowd of drones that can help it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from droneplan.model.errors import InputError
from droneplan.model.geometry import Point, leg_metres
from droneplan.model.names import Key
from droneplan.model.problem import Depot, Drone, Problem
from droneplan.model.truck import Truck


@dataclass(frozen=True, slots=True)
class Tariff:
    """What an owner earns, in millionths, on top of the cost of its batteries' wear."""

    per_delivery: int = 1_500_000
    per_km: int = 100_000


@dataclass(frozen=True, eq=False)
class CrowdProblem:
    """``scenario`` gives the orders and terms. ``crowd`` gives the drones, whose depots are their homes.

    With ``one_centre`` the truck stays at one stop. With ``revisit`` a drone may fetch another parcel before
    it goes home. The tour starts at ``hub``, where there is one. ``lengths`` replaces the straight lines
    between the orders with a benchmark file's own, which have no unit.
    """

    scenario: Problem
    crowd: Problem
    truck: Truck
    tariff: Tariff = field(default_factory=Tariff, kw_only=True)
    one_centre: bool = field(default=False, kw_only=True)
    revisit: bool = field(default=False, kw_only=True)
    hub: Depot | None = field(default=None, kw_only=True)
    lengths: NDArray[np.int32] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        load_g = sum(order.weight_g for order in self.scenario.orders)
        if load_g > self.truck.capacity_g:
            raise InputError(
                f"The orders weigh {load_g / 1000:,g} kg, and the truck {self.truck.key.id} takes "
                f"{self.truck.capacity_g / 1000:,g} kg. The crowd planner loads them all on one truck."
            )

    @property
    def has_units(self) -> bool:
        return self.lengths is None

    @cached_property
    def drones(self) -> tuple[Drone, ...]:
        """Those that their owners share."""
        return tuple(drone for drone in self.crowd.drones if drone.shared)

    def home(self, drone: Drone) -> Point:
        return self.crowd.depot[drone.depot].place

    def place(self, at: Key | Point) -> Point:
        """Where a stop is: at an order's door, or at a point of its own."""
        return at if isinstance(at, Point) else self.scenario.order[at].place

    def road_metres(self, start: Key | Point, end: Key | Point) -> int:
        if self.lengths is None:
            return leg_metres(self.place(start), self.place(end))
        return int(self.lengths[self._numbers[start], self._numbers[end]])

    @cached_property
    def _numbers(self) -> dict[Key | Point, int]:
        return {order.key: number for number, order in enumerate(self.scenario.orders)}

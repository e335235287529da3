"""The truck's stops, and the flights that collect parcels at each."""

from dataclasses import dataclass

from droneplan.model.geometry import Point
from droneplan.model.names import Key
from droneplan.model.truck import TruckSolution


@dataclass(frozen=True, slots=True)
class Flight:
    """The drone leaves home, fetches each order in turn from the truck and delivers it, then flies home."""

    drone: Key
    depart_s: int
    orders: tuple[Key, ...]


@dataclass(frozen=True, slots=True)
class Stop:
    """``at`` is the order that the driver delivers here, or a point at which there is none."""

    at: Key | Point
    arrive_s: int
    leave_s: int
    flights: tuple[Flight, ...] = ()


CrowdPlan = tuple[Stop, ...]
"""The clock starts at the first stop, and ends when the truck is back there."""


@dataclass(frozen=True, slots=True)
class Totals:
    """``waiting_s`` is all the time in which the truck stands, its own deliveries included."""

    driving_s: int
    waiting_s: int
    truck_m: int

    @property
    def duration_s(self) -> int:
        return self.driving_s + self.waiting_s


@dataclass(frozen=True, kw_only=True)
class CrowdSolution(TruckSolution[CrowdPlan]):
    """``truck_only`` is for the best tour found for the truck alone."""

    totals: Totals
    truck_only: Totals
    lower_bound_s: int | None

    @property
    def saving(self) -> float:
        """The part of the truck-only duration that the drones save."""
        alone_s = self.truck_only.duration_s
        return 1 - self.totals.duration_s / alone_s if alone_s else 0.0

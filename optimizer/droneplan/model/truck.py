"""A truck, and what the planners that mix trucks and drones return."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from droneplan.model.names import Key
from droneplan.model.solution import Status

_Plan = TypeVar("_Plan")


@dataclass(frozen=True, slots=True)
class Truck:
    """Trucks drive straight lines, as drones fly them. A limit of ``None`` means none.

    ``drone_slots`` is how many drones it can carry at once, and ``shift_s`` its driver's working time.
    """

    key: Key
    depot: Key
    capacity_g: int
    speed_mm_s: int
    cost_per_km: int
    fixed_cost: int = 0
    drone_slots: int = 2
    daily_range_m: int | None = None
    shift_s: int | None = None


@dataclass(frozen=True, kw_only=True)
class TruckSolution(Generic[_Plan]):
    """An audited plan. ``notes`` are for the user. Each planner adds its own figures."""

    method: str
    status: Status
    plan: _Plan
    seconds: float
    notes: tuple[str, ...]

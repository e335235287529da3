"""A truck, for the planners that mix trucks and drones."""

from dataclasses import dataclass

from droneplan.model.names import Key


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

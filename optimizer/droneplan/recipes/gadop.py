"""Generated problems with the parameters of Sawadsitang et al., section VI-A."""

import math
import random
from collections.abc import Sequence

from droneplan.files.scenario_writer import scenario_files
from droneplan.files.sheets import csv_text
from droneplan.model.errors import InputError
from droneplan.model.geometry import Point, leg_metres
from droneplan.model.limits import MAX_PLANNED_ORDERS
from droneplan.model.names import Key
from droneplan.model.problem import Depot, Drone, DroneModel, Order, Problem, Terms
from droneplan.model.truck import Truck
from droneplan.model.units import MONEY, ceil_div, to_currency

PENALTY = 20 * MONEY
REPAIR_COST = 50 * MONEY
TRUCK_STOP_S = 15 * 60
BAD_DAY = 0.1
"""The probability of the second scenario of each kind, in section VI-B."""

_HUB = Depot(Key("Supplier", "hub"), Point(0, 0))
_DRONE = DroneModel(2_000, 12_500, 20 * 60)
"""The paper gives no speed, only a trip of 15 km."""
_REACH_M = 7_500
_RADIUS_M = 9_000
_CUSTOMERS_PER_FLEET = 40
_SAFE_STOPS_PER_TRUCK = 24


def paper_day(places: Sequence[tuple[str, Point]]) -> tuple[Problem, tuple[Truck, ...]]:
    """A parcel of 1 kg for each named place about the hub, and the paper's vehicles for each 40 of them.

    That is three drones and a truck, with more trucks where too many places are out of the drones' reach.
    """
    operator, fleets = _HUB.key.operator, max(1, ceil_div(len(places), _CUSTOMERS_PER_FLEET))
    far = sum(leg_metres(_HUB.place, place) > _REACH_M for _, place in places)
    drones = tuple(
        Drone(
            Key(operator, name),
            _HUB.key,
            _DRONE,
            0,
            turnaround_s=0,
            fixed_cost=100 * MONEY,
            daily_range_m=150_000,
        )
        for name in _numbered("drone-", 3 * fleets)
    )
    trucks = tuple(
        Truck(
            Key(operator, name),
            _HUB.key,
            1_060_000,
            13_889,
            105_000,
            280 * MONEY,
            daily_range_m=200_000,
            shift_s=8 * 3600,
        )
        for name in _numbered("van-", max(fleets, ceil_div(far, _SAFE_STOPS_PER_TRUCK)))
    )
    orders = tuple(Order(Key(operator, name), _HUB.key, place, 1_000) for name, place in places)
    return Problem((_HUB,), drones, orders, Terms(horizon_s=8 * 3600, cost_per_km=5_000)), trucks


def gadop_files(customers: int, seed: int = 0) -> dict[str, str]:
    """Customers spread evenly over a disc. On a bad day, a drone breaks down at a fifth of them."""
    if not 1 <= customers <= MAX_PLANNED_ORDERS:
        raise InputError(f"The gadop recipe takes 1 to {MAX_PLANNED_ORDERS:,} customers.")
    rng, names = random.Random(f"gadop-{customers}-{seed}"), _numbered("c", customers)
    polar = [(_RADIUS_M * math.sqrt(rng.random()), rng.uniform(0, math.tau)) for _ in names]
    places = [
        Point(round(metres * math.cos(angle)), round(metres * math.sin(angle))) for metres, angle in polar
    ]
    problem, trucks = paper_day(list(zip(names, places, strict=True)))
    hazards = sorted(rng.sample(names, ceil_div(customers, 5)))
    settings = {
        "penalty": PENALTY // MONEY,
        "repair_cost": REPAIR_COST // MONEY,
        "truck_stop_min": TRUCK_STOP_S // 60,
    }
    return {
        **scenario_files(problem),
        "trucks.csv": csv_text(
            (
                "truck",
                "depot",
                "capacity_kg",
                "speed_kmh",
                "cost_per_km",
                "fixed_cost",
                "daily_range_km",
                "shift_min",
            ),
            map(_truck_row, trucks),
        ),
        "takeoffs.csv": csv_text(
            ("scenario", "probability", "drone"), [("fair", 1 - BAD_DAY, None), ("storm", BAD_DAY, "*")]
        ),
        "breakdowns.csv": csv_text(
            ("scenario", "probability", "order", "drone"),
            [("smooth", 1 - BAD_DAY, None, None), *(("mishap", BAD_DAY, name, "*") for name in hazards)],
        ),
        "gadop.toml": "".join(f"{key} = {value}\n" for key, value in settings.items()),
    }


def _truck_row(truck: Truck) -> tuple[object, ...]:
    return (
        truck.key.id,
        truck.depot.id,
        truck.capacity_g / 1000,
        round(truck.speed_mm_s * 0.0036, 2),
        to_currency(truck.cost_per_km),
        to_currency(truck.fixed_cost),
        truck.daily_range_m and truck.daily_range_m / 1000,
        truck.shift_s and truck.shift_s / 60,
    )


def _numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number:0{len(str(count))}}" for number in range(1, count + 1)]

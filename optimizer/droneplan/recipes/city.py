"""Generated days under the whole flight model: rival operators that serve the same neighbourhoods.

The drones, places and prices are invented, and chosen to be plausible. docs/files.md lists them.
"""

import math
import random
from dataclasses import replace
from datetime import datetime, timedelta, timezone

from droneplan.model.geometry import LatLon, Point
from droneplan.model.names import Key
from droneplan.model.problem import Depot, Drone, DroneModel, Order, Problem, Terms
from droneplan.model.units import MONEY
from droneplan.recipes.pooled import around, operator_names

_MINUTE, _HOUR = 60, 3600
_DEPOT_RING_M, _CITY_RADIUS_M, _NEIGHBOURHOOD_M = 3_500, 5_000, 450
_NEIGHBOURHOODS = 14
_ORDERS_PER_DRONE = 20
_WEIGHTS_G = (200, 300, 400, 500, 500, 800, 800, 1_000, 1_200, 1_500, 2_200)
_URGENT_SHARE, _URGENT_FEE = 0.1, 30 * MONEY
_CENTRE = LatLon(52.09, 5.12)
_TERMS = Terms(
    start=datetime(2027, 3, 1, 9, tzinfo=timezone(timedelta(hours=1))),
    horizon_s=8 * _HOUR,
    cost_per_km=150_000,
    disposal_permille=100,
    carrier_fee=12 * MONEY,
    transfer_fee=4 * MONEY,
    transfer_s=30 * _MINUTE,
    max_wait_s=5 * _MINUTE,
    drones_return="home",
)


def city_day(operators: int, orders_each: int, seed: int = 0) -> Problem:
    """Eight hours in one city. Every second operator's drones hover and lower parcels by winch."""
    names = operator_names(operators, orders_each)
    rng = random.Random(f"city-{operators}-{orders_each}-{seed}")
    neighbourhoods = [
        around(Point(0, 0), _CITY_RADIUS_M * math.sqrt(rng.random()), rng) for _ in range(_NEIGHBOURHOODS)
    ]
    depots = [_depot(name, number, operators, rng) for number, name in enumerate(names)]
    drones = [
        _drone(depot, number, hovers=position % 2 == 1)
        for position, depot in enumerate(depots)
        for number in range(1, 2 + math.ceil(orders_each / _ORDERS_PER_DRONE))
    ]
    orders = [
        _order(depot, number, rng.choice(neighbourhoods), rng)
        for depot in depots
        for number in range(1, orders_each + 1)
    ]
    return Problem(tuple(depots), tuple(drones), tuple(orders), _TERMS, _CENTRE)


def _depot(name: str, number: int, count: int, rng: random.Random) -> Depot:
    """Depots stand round the city, each in its own sector. Every third opens late and closes early."""
    angle = math.tau * (number + rng.uniform(0.25, 0.75)) / count
    metres = _DEPOT_RING_M * rng.uniform(0.7, 1.1)
    place = Point(round(metres * math.cos(angle)), round(metres * math.sin(angle)))
    depot = Depot(Key(name, f"{name}-hub"), place)
    return replace(depot, opens_s=30 * _MINUTE, closes_s=450 * _MINUTE) if number % 3 == 2 else depot


def _drone(depot: Depot, number: int, *, hovers: bool) -> Drone:
    """Every third drone of a depot is in the workshop for the first two hours."""
    operator = depot.key.operator
    return Drone(
        Key(operator, f"{operator}-d{number}"),
        depot.key,
        DroneModel(4_000, 15_000, 40 * _MINUTE) if hovers else DroneModel(3_000, 16_000, 36 * _MINUTE),
        (800 if hovers else 600) * MONEY,
        turnaround_s=6 * _MINUTE,
        fixed_cost=(24 if hovers else 20) * MONEY,
        endurance_loaded_s=(27 if hovers else 25) * _MINUTE,
        reserve_permille=200,
        takeoff_s=24,
        landing_s=30,
        drop="hover" if hovers else "land",
        available_from_s=2 * _HOUR if number % 3 == 0 else 0,
    )


def _order(depot: Depot, number: int, neighbourhood: Point, rng: random.Random) -> Order:
    """A parcel is ready up to two hours before its slot. An urgent one has one hour, and a dear courier."""
    operator = depot.key.operator
    is_urgent = rng.random() < _URGENT_SHARE
    earliest_s = 30 * _MINUTE * rng.randint(1, 11)
    return Order(
        Key(operator, f"{operator}-{number}"),
        depot.key,
        Point(*(round(rng.gauss(metres, _NEIGHBOURHOOD_M)) for metres in neighbourhood)),
        rng.choice(_WEIGHTS_G),
        earliest_s=earliest_s,
        latest_s=earliest_s + (1 if is_urgent else 2) * _HOUR,
        service_s=45,
        release_s=max(0, earliest_s - 30 * _MINUTE * (0 if is_urgent else rng.randint(1, 4))),
        carrier_fee=_URGENT_FEE if is_urgent else None,
    )

"""Generated fleet problems: operators with one depot each, on a circle, and orders around their own."""

import math
import random
from dataclasses import replace
from string import ascii_uppercase

from droneplan.model.errors import InputError
from droneplan.model.geometry import Point
from droneplan.model.limits import MAX_PLANNED_ORDERS
from droneplan.model.names import Key
from droneplan.model.problem import Depot, Drone, DroneModel, Order, Problem, Terms
from droneplan.model.units import MONEY

_RADIUS_M = 5_000


def single_flights(operators: int, orders_each: int, seed: int = 0) -> Problem:
    """Xia et al.'s recipe (section 5.1.1), in which each drone flies once."""
    rng = random.Random(f"{operators}-{orders_each}-{seed}")
    depots = [
        Depot(Key(name, f"{name}-hub"), around(Point(0, 0), _RADIUS_M, rng))
        for name in operator_names(operators, orders_each)
    ]
    # The paper's fleets: 4 drones for 5 orders, 7 for 10, 10 for 15 or 20, then one for two orders.
    drones_each = max(min(10, 1 + math.ceil(0.6 * orders_each)), math.ceil(orders_each / 2))
    return Problem(
        tuple(depots),
        _fleet(depots, drones_each, DroneModel(3_000, 6_000, 50 * 60)),
        tuple(_order(depot, number, rng) for depot in depots for number in range(1, orders_each + 1)),
        Terms(flights_per_drone=1),
    )


def whole_day(operators: int, orders_each: int, seed: int = 0) -> Problem:
    """The same places over eight hours, with few fast drones, fixed costs and a transfer fee."""
    base = single_flights(operators, orders_each, seed)
    rng = random.Random(f"day-{operators}-{orders_each}-{seed}")

    def spread(order: Order) -> Order:
        earliest_s = 60 * rng.randint(0, 360)
        return replace(
            order, earliest_s=earliest_s, latest_s=earliest_s + 60 * rng.randint(45, 120), service_s=60
        )

    fleet = _fleet(list(base.depots), 1 + math.ceil(orders_each / 20), DroneModel(3_000, 14_000, 30 * 60))
    return replace(
        base,
        drones=tuple(replace(drone, fixed_cost=8 * MONEY) for drone in fleet),
        orders=tuple(spread(order) for order in base.orders),
        terms=Terms(horizon_s=8 * 3600, transfer_fee=2 * MONEY),
    )


def operator_names(operators: int, orders_each: int) -> str:
    """A letter for each operator, if a recipe can be that large."""
    if not 1 <= operators <= len(ascii_uppercase) or operators * orders_each > MAX_PLANNED_ORDERS:
        raise InputError(f"A recipe takes 1 to 26 operators and up to {MAX_PLANNED_ORDERS:,} orders in all.")
    return ascii_uppercase[:operators]


def _fleet(depots: list[Depot], drones_each: int, model: DroneModel) -> tuple[Drone, ...]:
    return tuple(
        Drone(Key(depot.key.operator, f"{depot.key.operator}-d{number}"), depot.key, model, 500 * MONEY)
        for depot in depots
        for number in range(1, drones_each + 1)
    )


def _order(depot: Depot, number: int, rng: random.Random) -> Order:
    operator, earliest_s = depot.key.operator, 60 * rng.randint(0, 120)
    return Order(
        Key(operator, f"{operator}-{number}"),
        depot.key,
        around(depot.place, rng.uniform(0, _RADIUS_M), rng),
        rng.choice((500, 1_000, 1_500, 2_000)),
        earliest_s=earliest_s,
        latest_s=earliest_s + 60 * rng.randint(20, 50),
    )


def around(centre: Point, metres: float, rng: random.Random) -> Point:
    angle = rng.uniform(0, math.tau)
    return Point(centre.x_m + round(metres * math.cos(angle)), centre.y_m + round(metres * math.sin(angle)))

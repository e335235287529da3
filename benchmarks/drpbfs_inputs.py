"""Untidy variants of the paper's recipe, for the drpbfs benchmark."""

import random
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from droneplan.model.geometry import Point
from droneplan.model.problem import Drone, DroneModel, Order, Problem
from droneplan.model.units import BATTERY_LIFE, MONEY
from droneplan.recipes.pooled import single_flights

_MODELS = (
    DroneModel(3_000, 6_000, 3_000),
    DroneModel(2_000, 15_000, 1_200),
    DroneModel(5_000, 10_000, 1_500),
)
_NO_WINDOW = {"earliest_s": 0, "latest_s": None}


def hard_inputs(operators: int = 5, orders_each: int = 20, seed: int = 1) -> dict[str, Problem]:
    base = single_flights(operators, orders_each, seed)
    rng = random.Random(seed)
    first, hubs = base.depots[0], {depot.key: depot.place for depot in base.depots}
    addresses = [order.place for order in base.orders[::orders_each]]

    def orders(change: Callable[[Order], dict[str, Any]]) -> Problem:
        return replace(base, orders=tuple(replace(order, **change(order)) for order in base.orders))

    def drones(change: Callable[[Drone], dict[str, Any]]) -> Problem:
        return replace(base, drones=tuple(replace(drone, **change(drone)) for drone in base.drones))

    def around_first_depot(order: Order) -> Point:
        (x_m, y_m), home = order.place, hubs[order.depot]
        return Point(x_m - home.x_m + first.place.x_m, y_m - home.y_m + first.place.y_m)

    return {
        "no windows": orders(lambda _: _NO_WINDOW),
        "parcels of 50-300 g": orders(lambda _: {"weight_g": rng.randint(50, 300)}),
        "light parcels, no windows": orders(lambda _: {"weight_g": rng.randint(50, 300), **_NO_WINDOW}),
        "weights to the gram": orders(lambda _: {"weight_g": rng.randint(300, 2_200)}),
        "zero weight, no windows": orders(lambda _: {"weight_g": 0, **_NO_WINDOW}),
        "one address for each operator": orders(lambda _: {"place": rng.choice(addresses)}),
        "all orders at one address": orders(lambda _: {"place": addresses[0]}),
        "depots at one spot": replace(
            orders(lambda order: {"place": around_first_depot(order)}),
            depots=tuple(replace(depot, place=first.place) for depot in base.depots),
        ),
        "a fifth of orders at depots": orders(
            lambda order: {"place": hubs[order.depot]} if rng.random() < 0.2 else {}
        ),
        "windows of one second": orders(lambda order: {"latest_s": order.earliest_s}),
        "far too few drones": replace(base, drones=base.drones[::5]),
        "a depot with no drones": replace(
            base, drones=tuple(drone for drone in base.drones if drone.depot != first.key)
        ),
        "three drone models": drones(lambda _: {"model": rng.choice(_MODELS)}),
        "every battery at its own price": drones(lambda _: {"battery_price": rng.randint(300, 900) * MONEY}),
        "nearly worn-out batteries": drones(
            lambda _: {"life_used": BATTERY_LIFE - rng.randint(50_000, 400_000)}
        ),
        "fixed costs": drones(lambda _: {"fixed_cost": 5 * MONEY}),
        "demand all at one depot": orders(lambda order: {"place": around_first_depot(order)}),
    }

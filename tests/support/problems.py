"""Small problems for tests: seeded random ones, and short ways to write one out."""

import random

from droneplan.model.geometry import Point
from droneplan.model.names import Key
from droneplan.model.problem import Depot, Drone, DroneModel, Order, Problem, Terms

HEXA = DroneModel(payload_g=3000, speed_mm_s=10_000, endurance_s=1800)
MODELS = (HEXA, DroneModel(2000, 15_000, 900), DroneModel(5000, 8_000, 1500))


def hub(operator):
    return Key(operator, f"{operator}-hub")


def depot(operator, x_m=0, y_m=0):
    return Depot(hub(operator), Point(x_m, y_m))


def drone(name, model=HEXA, battery_price=500_000_000, **more):
    """The name's first letter is the operator."""
    return Drone(Key(name[0], name), hub(name[0]), model, battery_price, **more)


def order(name, x_m, y_m, weight_g=1000, **more):
    """The name's first letter is the operator."""
    return Order(Key(name[0], name), hub(name[0]), Point(x_m, y_m), weight_g, **more)


def random_problem(seed, *, operators=2, orders=6, drones=4, mixed=False, private=0.0, **terms):
    """``mixed`` varies everything about the drones. ``private`` is the chance that a flag says no."""
    rng = random.Random(seed)
    names = "ABCDEFGHIJKLMNOP"[:operators]

    def place():
        return rng.randint(-3000, 3000), rng.randint(-3000, 3000)

    def random_drone(number):
        name, shared = f"{names[number % operators]}-d{number}", rng.random() >= private
        if not mixed:
            return drone(name, shared=shared)
        return drone(
            name,
            rng.choice(MODELS),
            rng.choice((300, 500, 1500)) * 10**6,
            shared=shared,
            turnaround_s=rng.choice((0, 300, 900)),
            fixed_cost=rng.choice((0, 0, 400_000, 3_000_000)),
            daily_range_m=rng.choice((None, None, 9000, 20_000)),
            life_used=rng.choice((0, 0, 500_000_000, 999_850_000)),
        )

    def random_order(number):
        earliest_s = rng.randint(0, 3600)
        return order(
            f"{rng.choice(names)}-{number}",
            *place(),
            rng.choice((300, 500, 1000, 1500, 2000)),
            earliest_s=earliest_s,
            latest_s=rng.choice((None, earliest_s + rng.randint(300, 2400))),
            service_s=rng.choice((0, 60)),
            shared=rng.random() >= private,
        )

    return Problem(
        tuple(depot(name, *place()) for name in names),
        tuple(random_drone(number) for number in range(drones)),
        tuple(random_order(number) for number in range(orders)),
        Terms(**{"horizon_s": 7200, **terms}),
    )

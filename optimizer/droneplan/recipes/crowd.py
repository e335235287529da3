"""Generated problems for the crowd planner, after sections 5 and 6.4 of Behroozi and Ma."""

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

from droneplan.files.scenario_writer import scenario_files
from droneplan.files.sheets import csv_text
from droneplan.model import limits
from droneplan.model.errors import InputError
from droneplan.model.geometry import Point
from droneplan.model.names import Key
from droneplan.model.problem import Depot, Drone, DroneModel, Order, Problem, Terms
from droneplan.model.truck import Truck
from droneplan.model.units import MONEY

SIDE_M = 15_000
"""The paper's unit square. At this size, a range of 0.8 is ten minutes of flight."""

_HUB = Depot(Key("courier", "hub"), Point(SIDE_M // 2, SIDE_M // 2))
TRUCK = Truck(Key("courier", "van"), _HUB.key, 5_000_000, 10_000, 450_000)

ONE_TOWN = ((0.5, 0.5),)
FOUR_TOWNS = ((0.25, 0.25), (0.25, 0.75), (0.75, 0.75), (0.75, 0.25))


class Population(NamedTuple):
    """An even mixture of normal distributions, cut off at the square. Both are in sides of the square."""

    centres: Sequence[tuple[float, float]]
    variance: float


def crowd_scenario(
    customers: int,
    drones: int,
    seed: int = 0,
    population: Population | None = None,
    *,
    range_sides: float = 0.8,
    speed_ratio: float = 2,
) -> Problem:
    """Uniform without a ``population``. One seed gives the same first customers and homes at every size."""
    if not 1 <= customers <= limits.MAX_PLANNED_ORDERS or drones >= limits.MAX_PLANNED_DEPOTS:
        raise InputError(
            f"A crowd recipe takes 1 to {limits.MAX_PLANNED_ORDERS:,} customers and up to "
            f"{limits.MAX_PLANNED_DEPOTS - 1:,} drones."
        )
    if population and not 0.001 <= population.variance <= 1:
        raise InputError("A town's variance is from 1 to 1,000 thousandths of the square's area.")
    speed_mm_s = round(TRUCK.speed_mm_s * speed_ratio)
    model = DroneModel(2_000, speed_mm_s, round(range_sides * SIDE_M * 1000 / speed_mm_s))
    homes = [
        Depot(Key(f"owner-{number}", f"home-{number}"), place)
        for number, place in enumerate(_places(drones, f"homes-{seed}", population), 1)
    ]
    fleet = (
        Drone(Key(home.key.operator, f"d{number}"), home.key, model, 150 * MONEY, turnaround_s=0)
        for number, home in enumerate(homes, 1)
    )
    orders = (
        Order(Key("courier", f"c{number}"), _HUB.key, place, 1_000)
        for number, place in enumerate(_places(customers, f"customers-{seed}", population), 1)
    )
    return Problem((_HUB, *homes), tuple(fleet), tuple(orders), Terms(horizon_s=24 * 3600))


def crowd_files(
    customers: int, drones: int, seed: int, population: Population | None = None
) -> dict[str, str]:
    header = ("truck", "depot", "capacity_kg", "speed_kmh", "cost_per_km")
    figures = TRUCK.capacity_g / 1000, TRUCK.speed_mm_s * 3.6 / 1000, TRUCK.cost_per_km / MONEY
    trucks = csv_text(header, [(TRUCK.key.id, _HUB.key.id, *figures)])
    return {**scenario_files(crowd_scenario(customers, drones, seed, population)), "trucks.csv": trucks}


def town_files(
    centres: Sequence[tuple[float, float]], customers: int, drones: int, thousandths: int, seed: int
) -> dict[str, str]:
    return crowd_files(customers, drones, seed, Population(centres, thousandths / 1000))


def _places(count: int, seed: str, population: Population | None) -> list[Point]:
    rng = random.Random(seed)
    places: list[Point] = []
    while len(places) < count:
        if population is None:
            x, y = rng.random(), rng.random()
        else:
            centre = population.centres[len(places) % len(population.centres)]
            x, y = (rng.gauss(mean, math.sqrt(population.variance)) for mean in centre)
        if 0 <= x <= 1 and 0 <= y <= 1:
            places.append(Point(round(x * SIDE_M), round(y * SIDE_M)))
    return places

"""Two public sets of multi-trip instances, as problems whose cost is the distance flown.

Legs are rounded up to a whole metre and second, so each set's units are stretched first. That only makes
flights later, so a plan of ours is valid for the original. It is then measured by the set's own rules.
"""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from droneplan.model.geometry import Point
from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Depot, Drone, DroneModel, Order, Problem, Terms
from droneplan.model.replay import stops
from droneplan.model.units import MONEY

_HUB = Key("A", "hub")
_CHENG_STRETCH, _MULTI_TRIP_STRETCH = 40, 100
_CHENG_BATTERY_J = 0.27 * 3_600_000
_MULTI_TRIP_ENDURANCE = 600
"""The set has no such limit, and no good trip comes near this one."""


class Case(NamedTuple):
    """One unit of the set's distance is ``stretch`` metres, takes as many seconds, and costs 1."""

    name: str
    problem: Problem
    published: float
    stretch: int


def cheng_cases(folder: Path) -> Iterator[Case]:
    """Set A of Cheng, Adulyasak and Rousseau (2020), with the endurance that their power curve gives."""
    empty_s, loaded_s = (int(_CHENG_STRETCH * _CHENG_BATTERY_J / _cheng_watts(kg)) for kg in (0, 1.5))
    with (folder / "published.csv").open() as table:
        for row in csv.DictReader(table):
            lines = [line.split() for line in (folder / f"{row['instance']}.txt").read_text().splitlines()]
            nodes = [[*map(float, line[1:]), 0, 0] for line in lines[3:] if line][:-1]
            model = DroneModel(1_500, 1_000, empty_s)
            problem = _problem(nodes, int(lines[1][1]), model, loaded_s, _CHENG_STRETCH)
            yield Case(row["instance"], problem, float(row["best_distance"]), _CHENG_STRETCH)


def cheng_distance(case: Case, plan: Plan) -> float:
    return sum(sum(_legs(case, flight)) for flight in plan.flights)


def cheng_battery_used(case: Case, flight: Flight) -> float:
    """The share of the battery that a flight uses, by the paper's formula. Above 1 it runs flat."""
    weights_kg = [case.problem.order[key].weight_g / 1000 for key in flight.orders]
    joules = sum(leg * _cheng_watts(sum(weights_kg[done:])) for done, leg in enumerate(_legs(case, flight)))
    return joules / _CHENG_BATTERY_J


def multi_trip_cases(folder: Path) -> Iterator[Case]:
    """Yang's (2023) instances with windows and release times, in the VRPLIB files of PyVRP/Instances."""
    for path in sorted(folder.glob("*.vrp")):
        head, *parts = re.split(r"^(\w+)_SECTION\n", path.read_text(), flags=re.MULTILINE)
        given = dict(line.split(": ", 1) for line in head.splitlines())
        sections = {
            name: [[*map(float, line.split()[1:])] for line in text.splitlines()]
            for name, text in zip(parts[::2], parts[1::2], strict=True)
        }
        columns = (sections[name] for name in ("NODE_COORD", "DEMAND", "TIME_WINDOW", "RELEASE_TIME"))
        service = float(given["SERVICE_TIME"])
        nodes = [
            [*place, *kg, *window, *release, service]
            for place, kg, window, release in zip(*columns, strict=True)
        ]
        model = DroneModel(1_000 * int(given["CAPACITY"]), 1_000, _MULTI_TRIP_ENDURANCE * _MULTI_TRIP_STRETCH)
        problem = _problem(nodes, int(given["VEHICLES"]), model, None, _MULTI_TRIP_STRETCH)
        cost = path.with_suffix(".sol").read_text().partition("Cost:")[2].split()[0]
        yield Case(path.stem, problem, int(cost) / 10, _MULTI_TRIP_STRETCH)


def multi_trip_distance(case: Case, plan: Plan) -> float:
    """That set cuts each leg off after one decimal."""
    return sum(math.floor(10 * leg) for flight in plan.flights for leg in _legs(case, flight)) / 10


def _cheng_watts(load_kg: float) -> float:
    return float(101.04 * (3 + load_kg) ** 1.5)


def _legs(case: Case, flight: Flight) -> list[float]:
    places = [(x_m // case.stretch, y_m // case.stretch) for x_m, y_m in stops(case.problem, flight)]
    return [math.dist(start, end) for start, end in pairwise(places)]


def _problem(
    nodes: Sequence[Sequence[float]], drones: int, model: DroneModel, loaded_s: int | None, stretch: int
) -> Problem:
    """Each node is x, y, kilograms, earliest, latest, release and service. The first is the depot."""
    (x_m, y_m, _, _, horizon_s, *_), *rows = ([round(value * stretch) for value in node] for node in nodes)
    orders = tuple(
        Order(
            Key("A", str(number)),
            _HUB,
            Point(row[0], row[1]),
            round(1_000 * nodes[number][2]),
            earliest_s=row[3],
            latest_s=row[4],
            release_s=row[5],
            service_s=row[6],
        )
        for number, row in enumerate(rows, 1)
    )
    fleet = tuple(
        Drone(Key("A", f"d{number}"), _HUB, model, 0, turnaround_s=0, endurance_loaded_s=loaded_s)
        for number in range(drones)
    )
    terms = Terms(horizon_s=horizon_s, cost_per_km=1_000 * MONEY // stretch, carrier_fee=20_000 * MONEY)
    return Problem((Depot(_HUB, Point(x_m, y_m)),), fleet, orders, terms)

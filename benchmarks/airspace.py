"""Zones and separation: published files, the time that legs take, and what keeping drones apart costs."""

import argparse
import json
import math
import random
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import networkx as nx

from droneplan import Point, Problem, audit, read_scenario, solve
from droneplan.files.airspace import read_airspace
from droneplan.files.text import read_text
from droneplan.model.airspace import Airspace, Zone
from droneplan.model.geometry import LatLon
from droneplan.model.legs import NO_PATH_M, legs_around
from droneplan.model.units import MONEY
from droneplan.model.warnings import collect_warnings
from droneplan.recipes.city import city_day
from harness import arguments, data_folder, hardware, print_table, timed

_Row = Sequence[object]
_HALF_WIDTH_M = 12_000


def files(options: argparse.Namespace) -> None:
    def rows() -> Iterator[_Row]:
        for path in sorted(data_folder(options, "data", "zones").glob("*json")):
            origin = _first_place(json.loads(read_text(path)))
            assert origin is not None
            with collect_warnings() as warnings:
                airspace, seconds = timed(lambda: read_airspace(path, origin, [Point(0, 0)], 200_000))  # noqa: B023
            vertices = sum(len(ring) for zone in airspace.zones for ring in (zone.shell, *zone.holes))
            yield path.name, len(airspace.blocking_ids), vertices, len(warnings), seconds

    print_table(("file", "restricting zones", "vertices", "warnings", "seconds"), rows())


def _first_place(value: Any) -> LatLon | None:
    if isinstance(value, list) and value and isinstance(value[0], float):
        return LatLon(value[1], value[0])
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return next(filter(None, map(_first_place, inner)), None)


def legs(_: argparse.Namespace) -> None:
    """Every leg between the orders and ten depots, all outside 200 zones that may overlap."""
    legs_around(_scattered(random.Random(0), 1, 8, 0), 25).matrix([Point(0, 0)], [Point(1, 1)])

    def rows() -> Iterator[_Row]:
        for name, sides, ragged, orders in (
            ("circles", 100, 0.0, 1_000),
            ("ragged", 40, 0.5, 1_000),
            ("circles", 100, 0.0, 5_000),
        ):
            rng = random.Random(1)
            airspace = _scattered(rng, 200, sides, ragged)
            places = _outside(rng, airspace, orders + 10)
            metres, seconds = timed(lambda: legs_around(airspace, 25).matrix(places, places))  # noqa: B023
            some = metres[:500, :500]
            by_way_of_others = nx.floyd_warshall_numpy(nx.from_numpy_array(some)).astype(int)
            excess = (some - by_way_of_others)[some < NO_PATH_M]
            straight = legs_around(Airspace(), 0).matrix(places, places)
            shares = (f"{share.mean():.1%}" for share in (metres > straight, excess > 0))
            yield f"{name}, {sides} vertices each", orders, seconds, *shares, excess.max()
            legs_around.cache_clear()

    print_table(
        ("zones", "orders", "seconds", "detours", "shorter by way of an order", "by at most, m"), rows()
    )


def _scattered(rng: random.Random, count: int, sides: int, ragged: float) -> Airspace:
    def zone(number: int) -> Zone:
        (x_m, y_m), radius_m = _anywhere(rng), rng.randint(100, 700)
        spokes = ((radius_m * (1 - ragged * rng.random()), math.tau * k / sides) for k in range(sides))
        shell = (Point(round(x_m + r * math.cos(a)), round(y_m + r * math.sin(a))) for r, a in spokes)
        return Zone(str(number), "", tuple(shell))

    return Airspace(tuple(map(zone, range(count))))


def _anywhere(rng: random.Random) -> Point:
    return Point(rng.randint(-_HALF_WIDTH_M, _HALF_WIDTH_M), rng.randint(-_HALF_WIDTH_M, _HALF_WIDTH_M))


def _outside(rng: random.Random, airspace: Airspace, count: int) -> list[Point]:
    import shapely

    land = shapely.union_all([shapely.Polygon(zone.shell).buffer(30) for zone in airspace.zones])
    places = [_anywhere(rng) for _ in range(2 * count)]
    inside = shapely.contains_xy(land, places)
    return [place for place, is_inside in zip(places, inside, strict=True) if not is_inside][:count]


def separation(options: argparse.Namespace) -> None:
    days = {"barcelona-day": read_scenario(data_folder(options, "cases", "barcelona-day"))}
    days |= {f"city-4-25, seed {seed}": city_day(4, 25, seed) for seed in range(10)}
    _compare(days, options.seconds or 3)


def large(options: argparse.Namespace) -> None:
    _compare({"city-10-100": city_day(10, 100)}, options.seconds or 30)


def _compare(days: dict[str, Problem], seconds: float) -> None:
    """Plan each day with and without separation, in the same time."""
    extras = []

    def apart(problem: Problem) -> Problem:
        return replace(problem, terms=replace(problem.terms, separation_m=150, altitudes_m=(60, 80, 100)))

    def rows() -> Iterator[_Row]:
        for name, day in days.items():
            free, clear = (solve(each, time_limit_s=seconds) for each in (day, apart(day)))
            left, audit_s = timed(lambda: audit(apart(day), clear.plan))  # noqa: B023
            extras.append(clear.cost / free.cost - 1)
            counts = len(audit(apart(day), free.plan)), len(left)
            yield (
                name,
                free.cost / MONEY,
                clear.cost / MONEY,
                f"{extras[-1]:+.2%}",
                *counts,
                clear.seconds,
                audit_s,
            )

    solve(apart(city_day(2, 10)), time_limit_s=1)
    print_table(("day", "cost", "separated", "extra", "conflicts", "left", "seconds", "audit, s"), rows())
    print(f"\nMean extra cost: {statistics.mean(extras):+.2%}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (files, legs, separation, large)}
    parser = arguments(__doc__, parts)
    parser.add_argument("--seconds", type=float, help="the time limit of each plan")
    chosen = parser.parse_args()
    print(hardware())
    parts[chosen.part](chosen)

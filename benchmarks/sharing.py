"""The counterparts of Xia et al.'s Tables 4, 6, 7 and 8, on their recipe, beside their figures."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import mean
from typing import Any

from droneplan import Key, Point, Problem
from droneplan.game import simulate, simulation_json
from droneplan.model.units import MONEY
from droneplan.recipes.pooled import single_flights
from harness import arguments, hardware, print_table

_Rows = Iterator[Sequence[object]]
_Level = dict[str, Any]

SEEDS = range(1, 6)
FITTED_PRICE = 1667
"""The battery price that gives the paper's cost levels. Its text says 500."""

# Means of five instances: total cost without and with sharing, then the % differences and the % landing away.
TABLE_4 = {
    (3, 10): (16.05, 15.59, 3.32, 2.26, 2.91, 3.1),
    (4, 15): (28.15, 26.31, 7.40, 6.43, 7.02, 7.5),
    (5, 20): (48.21, 42.18, 14.16, 14.62, 14.34, 15.4),
}
# By % of orders pooled: battery, travel and total cost, drones, % flown by others, % landing away.
TABLE_6 = {
    0: (17.12, 10.63, 27.75, 28.2, 0.0, 10.26),
    10: (17.05, 10.57, 27.62, 28.4, 0.33, 10.05),
    20: (16.91, 10.48, 27.39, 27.4, 1.67, 8.19),
    30: (16.85, 10.47, 27.32, 27.2, 2.33, 8.35),
    40: (16.77, 10.39, 27.17, 26.6, 5.00, 14.16),
    50: (16.65, 10.33, 26.98, 27.0, 6.67, 12.00),
    60: (16.56, 10.24, 26.80, 27.2, 8.33, 11.89),
    70: (16.48, 10.21, 26.69, 27.0, 9.67, 11.69),
    80: (16.36, 10.13, 26.49, 26.8, 11.67, 11.76),
    90: (16.29, 10.10, 26.39, 27.2, 12.67, 11.75),
    100: (16.21, 10.09, 26.31, 27.2, 13.00, 7.45),
}
# By disposal ratio and battery price: total cost of the shortest plan, and of the one that weighs wear.
TABLE_7 = {
    (0.0, 0): (4.361, 4.361),
    (0.0, 100): (5.005, 5.005),
    (0.0, 200): (5.650, 5.595),
    (0.0, 300): (6.295, 6.182),
    (0.0, 400): (6.940, 6.769),
    (0.0, 500): (7.585, 7.356),
    (0.5, 500): (9.197, 8.823),
    (1.0, 500): (10.809, 10.291),
    (1.5, 500): (12.422, 11.758),
    (2.0, 500): (14.034, 13.226),
    (2.5, 500): (15.646, 14.694),
}
# By speed in m/s: battery, travel and total cost, drones, % landing away.
TABLE_8 = {
    6: (21.042, 12.523, 33.565, 35, 11.43),
    7: (18.009, 12.703, 30.712, 34, 17.65),
    8: (16.030, 12.558, 28.588, 36, 19.44),
    9: (14.491, 12.522, 27.013, 36, 19.44),
    10: (13.191, 12.639, 25.830, 36, 11.11),
}


def instances(operators: int, orders_each: int) -> Iterator[Problem]:
    """The paper has no carrier. With a drone for each order, ours is never called either."""
    for seed in SEEDS:
        problem = single_flights(operators, orders_each, seed)
        drone = replace(problem.drones[0], battery_price=FITTED_PRICE * MONEY)
        yield replace(problem, drones=tuple(replace(drone, key=o.key, depot=o.depot) for o in problem.orders))


def evenly_spaced(problem: Problem) -> Problem:
    """Each depot, with its orders, moved round the circle so that the service areas overlap least."""
    shifts = {}
    for number, depot in enumerate(problem.depots):
        angle, radius_m = math.tau * number / len(problem.depots), math.hypot(*depot.place)
        east_m, north_m = round(radius_m * math.cos(angle)), round(radius_m * math.sin(angle))
        shifts[depot.key] = east_m - depot.place.x_m, north_m - depot.place.y_m

    def moved(place: Point, depot: Key) -> Point:
        return Point(place.x_m + shifts[depot][0], place.y_m + shifts[depot][1])

    return replace(
        problem,
        depots=tuple(replace(depot, place=moved(depot.place, depot.key)) for depot in problem.depots),
        orders=tuple(replace(order, place=moved(order.place, order.depot)) for order in problem.orders),
    )


def levels_of(problem: Problem, levels: Sequence[str], vary: str | None = None) -> list[_Level]:
    # These tables show no shares, and the dual rule takes the fewest solves.
    found: list[_Level] = simulation_json(simulate(problem, levels=levels, vary=vary, rule="dual"))["levels"]
    if any(level["status"] != "optimal" for level in found):
        print("(A plan in the next rows is not proven optimal.)")
    return found


def beside(ours: Sequence[float], theirs: Sequence[float]) -> list[str]:
    return [f"{one:.2f} ({other:.2f})" for one, other in zip(ours, theirs, strict=True)]


def means(levels: Sequence[_Level], *keys: str) -> list[float]:
    return [mean(level[key] for level in levels) for key in keys]


def table_4() -> _Rows:
    for depots in ("random", "even"):
        for size, theirs in TABLE_4.items():
            problems = instances(*size) if depots == "random" else map(evenly_spaced, instances(*size))
            pairs = [levels_of(problem, ["none", "full"]) for problem in problems]
            apart, pooled = zip(*pairs, strict=True)
            # As in the paper, a difference is a percentage of the pooled figure.
            more = [
                mean(100 * (a[key] / b[key] - 1) for a, b in pairs) for key in ("battery", "travel", "cost")
            ]
            ours = [*means(apart, "cost"), *means(pooled, "cost"), *more, *means(pooled, "landing_away_pct")]
            yield "A{}-{}".format(*size), depots, *beside(ours, theirs)


def table_6() -> _Rows:
    keys = ("battery", "travel", "cost", "drones_used", "flown_by_others_pct", "landing_away_pct")
    for depots, percents, problems in (
        ("random", list(TABLE_6), instances(4, 15)),
        ("even", [0, 20, 60, 100], map(evenly_spaced, instances(4, 15))),
    ):
        runs = [levels_of(problem, [f"{percent}%" for percent in percents]) for problem in problems]
        for percent, levels in zip(percents, zip(*runs, strict=True), strict=True):
            yield f"{percent}%", depots, *beside(means(levels, *keys), TABLE_6[percent])


def table_7() -> _Rows:
    for (ratio, price), (shortest, weighed) in TABLE_7.items():
        levels = [
            level
            for problem in instances(2, 10)
            for level in levels_of(
                replace(problem, terms=replace(problem.terms, disposal_permille=round(1000 * ratio))),
                ["full"],
                f"battery-price={price * FITTED_PRICE / 500}",
            )
        ]
        gaps = [100 * (1 - level["cost"] / level["shortest"]["cost"]) for level in levels]
        ours = (mean(level["shortest"]["cost"] for level in levels), *means(levels, "cost"), mean(gaps))
        theirs = (shortest, weighed, 100 * (1 - weighed / shortest))
        yield f"{ratio:g}", price, *beside(ours, theirs), max(gaps)


def table_8() -> _Rows:
    runs = [levels_of(problem, ["full"], "speed=6,7,8,9,10") for problem in instances(5, 15)]
    keys = ("battery", "travel", "cost", "drones_used", "landing_away_pct")
    for (speed, theirs), levels in zip(TABLE_8.items(), zip(*runs, strict=True), strict=True):
        yield speed, *beside(means(levels, *keys), theirs)


def main() -> None:
    part = arguments(__doc__, ("4", "6", "7", "8", "all")).parse_args().part
    print(f"{hardware()}. Means over seeds 1 to 5, with the paper's figure in brackets.")
    tables = {
        "4": (
            table_4,
            "size|depots|cost, none|cost, full|battery, % more|travel, % more|total, % more|land away, %",
        ),
        "6": (table_6, "pooled|depots|battery|travel|total|drones|flown by others, %|land away, %"),
        "7": (table_7, "disposal ratio|battery price|ignoring wear|weighing wear|saving, %|best of five, %"),
        "8": (table_8, "speed, m/s|battery|travel|total|drones|land away, %"),
    }
    for number, (rows, header) in tables.items():
        if part in (number, "all"):
            print(f"\nTable {number}")
            print_table(header.split("|"), rows())


if __name__ == "__main__":
    main()

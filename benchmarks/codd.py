"""Measure the codd planner's search: on public sets, under the whole model, at scale and against the carrier.

Each search gets one core, and the cores work through the searches side by side.
"""

import argparse
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from statistics import mean, median
from tempfile import TemporaryDirectory

from droneplan.files.scenario import read_scenario
from droneplan.game import split
from droneplan.model.costs import price
from droneplan.model.plan import Plan, side_by_side
from droneplan.model.problem import Depot, Drone, Order, Problem, Terms
from droneplan.model.solution import Solution
from droneplan.model.units import MONEY, to_currency
from droneplan.planning import solve_within
from droneplan.recipes.catalogue import EXAMPLE
from droneplan.recipes.city import city_day
from droneplan.recipes.pooled import whole_day
from droneplan.search.annealing import NO_HALT
from droneplan.search.budget import Budget
from droneplan.search.heuristic.iterated import IteratedSearch, construct
from droneplan.search.instance import build_instance
from droneplan.search.solution import Solution as Duties
from harness import arguments, data_folder, hardware, on_each_core, peak_memory_mb, print_table, timed
from public_sets import (
    Case,
    cheng_battery_used,
    cheng_cases,
    cheng_distance,
    multi_trip_cases,
    multi_trip_distance,
)
from pyvrp_peer import multi_trip_peer

_FIRST_SEED = 1001
_Row = Sequence[object]


def scarce_day() -> Problem:
    """600 orders, and too few drones to fly them all."""
    day = whole_day(6, 100, _FIRST_SEED)
    return replace(day, drones=day.drones[::4])


def cheng(options: argparse.Namespace) -> None:
    """Cheng et al.'s set A, at 5 s each."""
    cases = _chosen(options, cheng_cases(data_folder(options, "data", "cheng")))
    plans = [
        found.plan for found in on_each_core(partial(_solve, limit_s=5), (case.problem for case in cases))
    ]
    pairs = list(zip(cases, plans, strict=True))
    gaps = [_percent(cheng_distance(case, plan), case.published) for case, plan in pairs]
    used = [cheng_battery_used(case, flight) for case, plan in pairs for flight in plan.flights]
    header = "instances", "mean % above the published best", "least %", "worst %", "outsourced", "flights"
    row = len(cases), mean(gaps), min(gaps), max(gaps), sum(len(plan.outsourced) for plan in plans), len(used)
    print_table(
        (*header, "run flat", "most battery used %"),
        [(*row, sum(part > 1 for part in used), 100 * max(used))],
    )


def multi_trip(options: argparse.Namespace) -> None:
    """Yang's instances. codd and then PyVRP get 10 s each, on the same core."""
    folder = data_folder(options, "data", "multi-trip")
    cases, results = _chosen(options, multi_trip_cases(folder)), []

    def rows() -> Iterable[_Row]:
        for case, (ours, theirs) in zip(
            cases, on_each_core(partial(_against_pyvrp, folder), cases), strict=True
        ):
            results.append((_percent(ours, case.published), _percent(theirs, case.published)))
            yield case.name, case.published, ours, theirs, *results[-1]

    print_table(("instance", "published", "codd", "PyVRP", "codd % above", "PyVRP % above"), rows())
    counts = sum(ours < theirs for ours, theirs in results), sum(ours == theirs for ours, theirs in results)
    means = map(mean, zip(*results, strict=True))
    print_table(
        ("instances", "codd mean %", "PyVRP mean %", "codd ahead", "tied"), [(len(cases), *means, *counts)]
    )


def _against_pyvrp(folder: Path, case: Case) -> tuple[float, float]:
    """A plan that leaves an order out counts as infinitely long."""
    plan, peer = _solve(case.problem, 10).plan, multi_trip_peer(folder / f"{case.name}.vrp", 10)
    return float("inf") if plan.outsourced else multi_trip_distance(case, plan), peer or float("inf")


def rules(_: argparse.Namespace) -> None:
    """The speed of the search under the whole flight model, and on the same day with none of its columns."""
    sizes = (3, 12), (4, 25), (10, 100)
    days = [day for size in sizes for city in [city_day(*size, _FIRST_SEED)] for day in (city, _plain(city))]
    speeds = list(on_each_core(_moves_a_second, days))
    rows = (
        ("city-{}-{}".format(*size), round(whole), round(plain), whole / plain)
        for size, whole, plain in zip(sizes, speeds[::2], speeds[1::2], strict=True)
    )
    print_table(("day", "moves a second, whole model", "without it", "ratio"), rows)
    found, seconds = timed(lambda: _solve(days[-2], 4))
    row = "city-10-100", 4, seconds, to_currency(found.cost), *_use(found.plan), round(peak_memory_mb())
    print_table(("day", "limit s", "seconds", "cost", "drones flying", "outsourced", "peak MB"), [row])


def _plain(day: Problem) -> Problem:
    terms = day.terms
    return Problem(
        tuple(Depot(depot.key, depot.place) for depot in day.depots),
        tuple(
            Drone(
                one.key,
                one.depot,
                one.model,
                one.battery_price,
                turnaround_s=one.turnaround_s,
                fixed_cost=one.fixed_cost,
            )
            for one in day.drones
        ),
        tuple(
            Order(
                one.key,
                one.depot,
                one.place,
                one.weight_g,
                earliest_s=one.earliest_s,
                latest_s=one.latest_s,
                service_s=one.service_s,
            )
            for one in day.orders
        ),
        replace(terms, transfer_s=0, max_wait_s=None, drones_return=Terms().drones_return),
    )


def _moves_a_second(day: Problem) -> float:
    search = IteratedSearch(construct(Duties.idle(build_instance(day)[0])), 0)
    started = time.process_time()
    while time.process_time() < started + 2:
        search.step(None, NO_HALT)
    return search.moves / (time.process_time() - started)


def large(options: argparse.Namespace) -> None:
    """What a short search finds on large days, against a long one."""
    days = {"day-10-100": whole_day(10, 100, _FIRST_SEED), "600 orders, 9 drones": scarce_day()}
    jobs = list(product((options.long, 10, 0), days))
    found = on_each_core(_solve_job, [(days[name], limit_s) for limit_s, name in jobs])
    rows = (
        (name, limit_s, to_currency(one.cost), *_use(one.plan))
        for (limit_s, name), one in zip(jobs, found, strict=True)
    )
    print_table(("day", "limit s", "cost", "drones flying", "outsourced"), rows)


def _solve_job(job: tuple[Problem, float]) -> Solution:
    return _solve(*job)


def shares(_: argparse.Namespace) -> None:
    """How far the bundled example's shares move with the seed, with no time limit."""
    problem = read_scenario(EXAMPLE)
    splits = [split(problem, seed=seed) for seed in range(10)]
    saving = mean(sum(one.standalone.values()) - sum(one.shares.values()) for one in splits)
    ranges = {name: sorted(one.shares[name] for one in splits) for name in problem.operators}
    rows = (
        (name, to_currency(least), to_currency(most), 100 * (most - least) / saving)
        for name, (least, *_, most) in ranges.items()
    )
    print_table(("operator", "least share", "most", "range, % of the saving"), rows)


def start(options: argparse.Namespace) -> None:
    """``dronepool run`` in a fresh process: with nothing compiled, and then five times more."""

    def seconds(*scenario: Path) -> float:
        command = [sys.executable, "-m", "dronepool", "run", *map(str, scenario)]
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        return timed(lambda: subprocess.run(command, env=environment, check=True, capture_output=True))[1]

    rows = []
    for name, scenario in ("example", []), ("barcelona", [data_folder(options, "cases", "barcelona")]):
        with TemporaryDirectory() as cache:
            first, *later = (seconds(*scenario) for _ in range(6))
        rows.append((name, first, median(later), first - median(later)))
    print_table(("scenario", "first run, s", "median of the next five", "compiling adds"), rows)


def carrier(_: argparse.Namespace) -> None:
    """Each side has the cost, the drones that fly and the orders outsourced, on day-3-12."""
    sides = [heading for side in ("alone", "pooled") for heading in (f"cost {side}", "drones", "outsourced")]
    rows = on_each_core(_against_carrier, product((0, 8, 32), (0.5, 2, 16)))
    print_table(("fixed cost", "carrier fee", *sides, "saving"), rows)


def _against_carrier(prices: tuple[float, float]) -> _Row:
    day, (fixed_cost, fee) = whole_day(3, 12, _FIRST_SEED), prices
    drones = tuple(replace(drone, fixed_cost=round(fixed_cost * MONEY)) for drone in day.drones)
    problem = replace(day, drones=drones, terms=replace(day.terms, carrier_fee=round(fee * MONEY)))
    alone = side_by_side(_solve(problem.coalition([name])).plan for name in problem.operators)
    plans = alone, solve_within(problem, Budget(), hints=[alone]).plan
    costs = [price(problem, plan).total for plan in plans]
    cells = [
        cell for cost, plan in zip(costs, plans, strict=True) for cell in (to_currency(cost), *_use(plan))
    ]
    return f"{fixed_cost:g}", f"{fee:g}", *cells, f"{1 - costs[1] / costs[0]:.0%}"


def _chosen(options: argparse.Namespace, cases: Iterable[Case]) -> list[Case]:
    return [case for case in cases if re.match(options.only, case.name)]


def _solve(problem: Problem, limit_s: float | None = None) -> Solution:
    return solve_within(problem, Budget(limit_s), planner="codd")


def _percent(cost: float, base: float) -> float:
    return 100 * (cost / base - 1)


def _use(plan: Plan) -> tuple[int, int]:
    return len(plan.duties()), len(plan.outsourced)


def main() -> None:
    parts: dict[str, Callable[[argparse.Namespace], None]] = {
        part.__name__.replace("_", "-"): part
        for part in (cheng, multi_trip, rules, large, shares, start, carrier)
    }
    parser = arguments(__doc__, parts)
    parser.add_argument("--only", default="", help="a pattern for the start of the instances' names")
    parser.add_argument("--long", type=float, default=300, help="the seconds of the long search in large")
    options = parser.parse_args()
    print(hardware())
    # Load the compiled kernels and the solvers first, so that no row pays for that.
    _solve(whole_day(2, 4))
    _solve(whole_day(3, 8))
    parts[options.part](options)


if __name__ == "__main__":
    main()

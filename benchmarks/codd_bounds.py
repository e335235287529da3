"""Measure how far codd's plans are above its lower bounds. Each run has one core, and all cores are used."""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from codd import scarce_day
from droneplan.files.scenario import read_scenario
from droneplan.model.problem import Problem
from droneplan.model.units import to_currency
from droneplan.planning import solve_within
from droneplan.recipes.city import city_day
from droneplan.recipes.pooled import whole_day
from droneplan.search.budget import Budget
from harness import arguments, data_folder, hardware, on_each_core, peak_memory_mb, print_table, timed
from public_sets import cheng_cases

_FIRST_SEED = 1001
_SIZES = (3, 12), (4, 25)


class _Job(NamedTuple):
    row: str
    problem: Problem
    limit_s: float


class _Result(NamedTuple):
    cost: float
    bound: float
    is_proven: bool
    seconds: float
    peak_mb: float


def large(_: argparse.Namespace) -> Iterator[_Job]:
    yield _Job("day-10-100", whole_day(10, 100, _FIRST_SEED), 60)
    yield _Job("600 orders, 9 drones", scarce_day(), 60)


def days(options: argparse.Namespace) -> Iterator[_Job]:
    yield from (_Job(folder.name, read_scenario(folder), 20) for folder in options.scenario)
    for size in _SIZES:
        yield from (
            _Job("day-{}-{}".format(*size), whole_day(*size, seed), 20) for seed in _seeds(options.seeds)
        )


def cities(options: argparse.Namespace) -> Iterator[_Job]:
    for size in _SIZES:
        yield from (
            _Job("city-{}-{}".format(*size), city_day(*size, seed), 20) for seed in _seeds(options.seeds)
        )


def small(_: argparse.Namespace) -> Iterator[_Job]:
    yield from (_Job("day-2-10", whole_day(2, 10, seed), 10) for seed in _seeds(10))


def cheng(options: argparse.Namespace) -> Iterator[_Job]:
    cases = sorted(
        cheng_cases(data_folder(options, "data", "cheng")), key=lambda case: len(case.problem.orders)
    )
    for case in cases:
        yield _Job(f"Cheng, {len(case.problem.orders)} orders", case.problem, options.cheng_limit)


def _seeds(count: int) -> range:
    return range(_FIRST_SEED, _FIRST_SEED + count)


def _run(job: _Job) -> _Result:
    found, seconds = timed(lambda: solve_within(job.problem, Budget(job.limit_s), planner="codd"))
    costs = to_currency(found.cost), to_currency(found.lower_bound)
    return _Result(*costs, found.status == "optimal", seconds, peak_memory_mb())


def _row(name: str, limit_s: float, results: list[_Result]) -> tuple[object, ...]:
    costs, bounds, proven, seconds, peaks_mb = zip(*results, strict=True)
    gaps = [100 * (cost / bound - 1) for cost, bound in zip(costs, bounds, strict=True)]
    counts = f"{limit_s:g}", len(results), sum(proven)
    return name, *counts, mean(costs), mean(bounds), mean(gaps), max(gaps), max(seconds), round(max(peaks_mb))


def main() -> None:
    parts = {part.__name__: part for part in (large, days, cities, small, cheng)}
    parser = arguments(__doc__, [*parts, "all"])
    parser.add_argument("--seeds", type=int, default=10, help="how many days and cities of each size")
    parser.add_argument(
        "--scenario", type=Path, action="append", default=[], help="a folder to add to the days"
    )
    parser.add_argument(
        "--cheng-limit", type=float, default=60, help="the seconds for each of Cheng's instances"
    )
    options = parser.parse_args()
    print(hardware())
    jobs = [job for name, part in parts.items() if options.part in (name, "all") for job in part(options)]
    # Compile first, so that no row pays for that.
    _run(_Job("", whole_day(2, 10), 10))
    rows = defaultdict(list)
    for job, result in zip(jobs, on_each_core(_run, jobs), strict=True):
        rows[job.row, job.limit_s].append(result)
    header = "work", "limit s", "runs", "proven", "mean cost", "mean bound", "mean gap %", "worst gap %"
    print_table(
        (*header, "longest s", "peak MB so far"), (_row(*key, results) for key, results in rows.items())
    )


if __name__ == "__main__":
    main()

"""Measure the fleet planners beside another release: the same work at the same time, on one core each."""

import argparse
import json
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from statistics import mean

from droneplan.model.problem import Problem
from droneplan.model.units import MONEY
from droneplan.planning import solve_within
from droneplan.recipes.pooled import single_flights, whole_day
from droneplan.search.budget import Budget
from drpbfs_inputs import hard_inputs
from harness import hardware, print_table

_FIRST_SEED = 1001


def _work() -> Iterator[tuple[str, str, list[Problem], float | None]]:
    """A name, a planner, problems, and the time limit for each."""
    single = (
        (2, 10, 20, None),
        (5, 20, 25, None),
        (5, 40, 12, 10),
        (10, 50, 1, 10),
        (16, 63, 1, 10),
        (25, 200, 1, 10),
    )
    days = (
        (2, 5, 10, None),
        (5, 2, 5, None),
        (2, 10, 10, None),
        (3, 12, 10, None),
        (4, 25, 3, 4),
        (10, 100, 1, 10),
    )
    for name, planner, recipe, sizes in (
        ("A", "drpbfs", single_flights, (*single, (25, 200, 1, 0))),
        ("A", "codd", single_flights, [(5, 20, 2, 3)]),
        ("day-", "codd", whole_day, (*days, (10, 100, 1, 0))),
    ):
        for operators, each, count, limit_s in sizes:
            problems = [recipe(operators, each, _FIRST_SEED + seed) for seed in range(count)]
            yield f"`{name}{operators}-{each}`", planner, problems, limit_s
    yield "untidy `A5-20`", "drpbfs", list(hard_inputs(seed=_FIRST_SEED).values()), 3


def _measure(only: str) -> None:
    """Print a line of JSON for each piece of work, after loading the kernels and the solvers."""
    for problem in (whole_day(2, 4), whole_day(3, 8), single_flights(3, 20), single_flights(8, 40)):
        solve_within(problem, Budget(1))
    for name, planner, problems, limit_s in _work():
        if not re.match(only, name.strip("`")):
            continue
        started = time.perf_counter()
        found = [solve_within(problem, Budget(limit_s), planner=planner) for problem in problems]
        figures = (
            f"{mean(one.cost for one in found) / MONEY:,.2f}",
            f"{mean(one.lower_bound for one in found) / MONEY:,.2f}",
            sum(one.status == "optimal" for one in found),
            f"{(time.perf_counter() - started) / len(found):.3f}",
        )
        print(
            json.dumps([[name, planner, len(found), "none" if limit_s is None else limit_s], figures]),
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", nargs="?", help="the other release's Python. Without it, measure this one")
    parser.add_argument("--only", default="", help="a pattern for the start of the work's name")
    options = parser.parse_args()
    if not (other := options.python):
        return _measure(options.only)
    print(hardware())
    runs = [
        subprocess.Popen([python, __file__, "--only", options.only], stdout=subprocess.PIPE, text=True)
        for python in (other, sys.executable)
    ]
    theirs, ours = ([json.loads(line) for line in run.communicate()[0].splitlines()] for run in runs)
    rows = (
        (*work, *(f"{old} → {new}" for old, new in zip(before, after, strict=True)))
        for (work, before), (_, after) in zip(theirs, ours, strict=True)
    )
    header = "work", "planner", "problems", "limit s", "mean cost", "mean bound", "proven", "mean s"
    return print_table(header, rows)


if __name__ == "__main__":
    main()

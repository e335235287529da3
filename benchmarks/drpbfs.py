"""Measure the drpbfs planner: proofs, peers, large problems, hard inputs and time limits."""

import argparse
import json
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from statistics import mean, median

from droneplan.files.scenario import read_scenario
from droneplan.model.costs import price
from droneplan.model.problem import Problem
from droneplan.model.solution import Solution
from droneplan.model.units import MONEY, money_text
from droneplan.planning import solve_within, usable_cores
from droneplan.recipes.pooled import single_flights
from droneplan.search.budget import Budget
from drpbfs_inputs import hard_inputs
from harness import arguments, data_folder, hardware, peak_memory_mb, print_table, timed
from pyvrp_peer import single_flight_plan

_FIRST_SEED = 1001
_Row = tuple[object, ...]
_RESULT = ("status", "cost", "lower bound", "gap %", "seconds")


def proofs(options: argparse.Namespace) -> None:
    """Every case with a known optimum."""

    def rows() -> Iterator[_Row]:
        for folder in sorted(data_folder(options, "cases").iterdir()):
            if optimum := json.loads((folder / "expected.json").read_text()).get("optimum"):
                solution, seconds = _solve(read_scenario(folder))
                yield folder.name, solution.status, f"{solution.cost / MONEY:.6f}", f"{optimum:.6f}", seconds

    print_table(("case", "status", "cost", "known optimum", "seconds"), rows())


def hundred(options: argparse.Namespace) -> None:
    """A5-20, and PyVRP given as long as the proof took, and given a second more."""
    times, proven = [], 0
    margins: dict[float, list[float | None]] = {0.0: [], 1.0: []}
    for problem in _problems(options, 5, 20).values():
        solution, seconds = _solve(problem)
        times.append(seconds)
        proven += solution.status == "optimal"
        for extra_s, found in margins.items():
            plan = single_flight_plan(problem, seconds + extra_s)
            found.append(None if plan is None else 100 * (price(problem, plan).total / solution.cost - 1))
    print_table(
        ("problems", "proven", "median s", "worst s"), [(len(times), proven, median(times), max(times))]
    )
    valid = {
        extra_s: [margin for margin in found if margin is not None] for extra_s, found in margins.items()
    }
    print_table(
        ("PyVRP's extra s", "valid plans", "least % dearer", "median %", "mean %"),
        [(extra_s, len(found), min(found), median(found), mean(found)) for extra_s, found in valid.items()],
    )


def baselines(options: argparse.Namespace) -> None:
    """The paper's compact model and nearest-neighbour start."""
    limit_s = options.time_limit or 60

    def rows() -> Iterator[_Row]:
        for name, problem in (_problems(options, 2, 5) | _problems(options, 2, 10)).items():
            exact, exact_s = _solve(problem)
            compact, compact_s = _solve(problem, limit_s, "compact")
            nearest, _ = _solve(problem, method="nearest")
            over = "over " if compact_s >= limit_s else ""
            dearer = (100 * (other.cost / exact.cost - 1) for other in (compact, nearest))
            yield (
                name,
                f"{exact_s:.3f}",
                f"{over}{compact_s:.1f}",
                f"{over}{compact_s / exact_s:,.0f}",
                *dearer,
            )

    header = "problem", "drpbfs s", "compact s", "times faster", "compact % dearer", "nearest % dearer"
    print_table(header, rows())


def large(options: argparse.Namespace) -> None:
    """The recipe at the size given by --orders, within the time limit for that size."""
    operators, orders_each, limit_s = {
        200: (5, 40, 20),
        500: (10, 50, 60),
        1000: (16, 63, 120),
        5000: (25, 200, 60),
    }[options.orders]

    def rows() -> Iterator[_Row]:
        for name, problem in _problems(options, operators, orders_each).items():
            trimmed = replace(problem, orders=problem.orders[: options.orders])
            yield name, *_result(*_solve(trimmed, options.time_limit or limit_s)), round(peak_memory_mb())

    print_table(("problem", *_RESULT, "peak MB so far"), rows())


def hard(options: argparse.Namespace) -> None:
    """Untidy variants of A5-20. Where the bound says little about the plan, PyVRP gets the same time."""

    def row(name: str, problem: Problem) -> _Row:
        solution, seconds = _solve(problem, options.time_limit or 10)
        peer = single_flight_plan(problem, seconds) if solution.cost > 1.01 * solution.lower_bound else None
        dearer = 100 * (price(problem, peer).total / solution.cost - 1) if peer else ""
        return name, *_result(solution, seconds), dearer

    rows = (row(*named) for named in hard_inputs(seed=_FIRST_SEED).items())
    print_table(("input", *_RESULT, "PyVRP % dearer"), rows)


def limits(options: argparse.Namespace) -> None:
    """How long the answer takes when the time limit, or Ctrl-C, comes early."""
    problems = {
        "100 light parcels": hard_inputs(seed=_FIRST_SEED)["light parcels, no windows"],
        "1,008 orders": single_flights(16, 63, _FIRST_SEED),
        "5,000 orders": single_flights(25, 200, _FIRST_SEED),
    }

    def interrupted_s(problem: Problem, after_s: float) -> float:
        budget = Budget(threads=usable_cores())
        threading.Timer(after_s, budget.stop.set).start()
        return timed(lambda: solve_within(problem, budget, planner="drpbfs"))[1]

    rows = (
        (name, *(_solve(problem, limit_s)[1] for limit_s in (0, 1, 4)), interrupted_s(problem, 3))
        for name, problem in problems.items()
    )
    print_table(("problem", "limit 0 s", "limit 1 s", "limit 4 s", "Ctrl-C at 3 s"), rows)


def _problems(options: argparse.Namespace, operators: int, orders_each: int) -> dict[str, Problem]:
    """The recipe's cases in --data, if that is given, then fresh seeds."""
    recipe = f"A{operators}-{orders_each}"
    folders = sorted(data_folder(options, "cases").glob(f"{recipe}-[0-9]")) if options.data else []
    seeds = range(_FIRST_SEED, _FIRST_SEED + options.seeds)
    return {folder.name: read_scenario(folder) for folder in folders} | {
        f"{recipe}, seed {seed}": single_flights(operators, orders_each, seed) for seed in seeds
    }


def _solve(
    problem: Problem, limit_s: float | None = None, method: str | None = None
) -> tuple[Solution, float]:
    budget = Budget(limit_s, threads=usable_cores())
    return timed(lambda: solve_within(problem, budget, planner="drpbfs", method=method))


def _result(solution: Solution, seconds: float) -> _Row:
    gap = 100 * (solution.cost / max(1, solution.lower_bound) - 1)
    return solution.status, money_text(solution.cost, 3), money_text(solution.lower_bound, 3), gap, seconds


def main() -> None:
    parts: dict[str, Callable[[argparse.Namespace], None]] = {
        part.__name__: part for part in (proofs, hundred, baselines, large, hard, limits)
    }
    parser = arguments(__doc__, parts)
    parser.add_argument("--seeds", type=int, default=20, help="how many fresh problems of each size")
    parser.add_argument("--orders", type=int, choices=(200, 500, 1000, 5000), default=200, help="for large")
    parser.add_argument("--time-limit", type=float, help="seconds, in place of the part's own limit")
    options = parser.parse_args()
    print(hardware())
    # Load the compiled kernels and the solvers first, so that no row pays for that.
    _solve(single_flights(3, 20))
    _solve(single_flights(1, 1), method="compact")
    parts[options.part](options)


if __name__ == "__main__":
    main()

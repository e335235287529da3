"""Measure the drpbfs planner: proofs, peers, large problems, hard inputs and time limits."""

import argparse
import json
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from statistics import mean, median
from typing import Any

from droneplan.files.scenario import read_scenario
from droneplan.model.costs import price
from droneplan.model.problem import Problem
from droneplan.model.solution import Solution
from droneplan.model.units import MONEY, money_text
from droneplan.model.warnings import collect_warnings
from droneplan.planning import solve_within, usable_cores
from droneplan.recipes.pooled import single_flights
from droneplan.search.budget import Budget
from drpbfs_inputs import hard_inputs
from harness import arguments, data_folder, hardware, on_each_core, peak_memory_mb, print_table, timed
from pyvrp_peer import comparable, single_flight_plan

_FIRST_SEED = 1001
_Row = tuple[object, ...]
_RESULT = ("status", "cost", "lower bound", "gap %", "seconds")


def proofs(options: argparse.Namespace) -> None:
    """Every case with a known optimum, by whichever fleet planner ``auto`` picks."""

    def rows() -> Iterator[_Row]:
        for folder in sorted(data_folder(options, "cases").iterdir()):
            expected = folder / "expected.json"
            if optimum := expected.exists() and json.loads(expected.read_text()).get("optimum"):
                solution = solve_within(read_scenario(folder), Budget())
                seconds = solution.seconds
                yield folder.name, solution.status, f"{solution.cost / MONEY:.6f}", f"{optimum:.6f}", seconds

    print_table(("case", "status", "cost", "known optimum", "seconds"), rows())


def peer(options: argparse.Namespace) -> None:
    """A5-20 as PyVRP can model it. On one core, PyVRP gets as long as the proof took, and then 2 s."""
    results = list(on_each_core(_against_pyvrp, _problems(options, 5, 20).values()))
    proven, times, *margins = zip(*results, strict=True)
    print_table(
        ("problems", "proven", "median s", "worst s"), [(len(times), sum(proven), median(times), max(times))]
    )
    rows = (
        (given, len(valid), sum(margin < 1e-3 for margin in valid), mean(valid), max(valid))
        for given, found in zip(("as long as the proof", "2 s"), margins, strict=True)
        if (valid := [margin for margin in found if margin is not None])
    )
    print_table(("PyVRP's time", "valid plans", "at the optimum", "mean % dearer", "worst %"), rows)


def _against_pyvrp(problem: Problem) -> tuple[Any, ...]:
    problem = comparable(problem)
    solution, seconds = _solve(problem, threads=1)
    plans = (single_flight_plan(problem, limit_s) for limit_s in (seconds, 2))
    margins = (
        None if plan is None else 100 * (price(problem, plan).total / solution.cost - 1) for plan in plans
    )
    return solution.status == "optimal", seconds, *margins


def baselines(options: argparse.Namespace) -> None:
    """The paper's compact model and nearest-neighbour start."""
    problems = _problems(options, 2, 5) | _problems(options, 2, 10)
    rows = on_each_core(partial(_against_baselines, options.time_limit or 60), problems.items())
    print_table(("problem", "drpbfs s", "compact s", "compact % dearer", "nearest % dearer"), rows)


def _against_baselines(limit_s: float, named: tuple[str, Problem]) -> _Row:
    name, problem = named
    exact, exact_s = _solve(problem, threads=1)
    with collect_warnings() as unfinished:
        compact, compact_s = _solve(problem, limit_s, "compact")
    dearer = (
        100 * (other.cost / exact.cost - 1) for other in (compact, _solve(problem, method="nearest")[0])
    )
    return name, f"{exact_s:.3f}", f"{'over ' if unfinished else ''}{compact_s:.1f}", *dearer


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
    """Untidy variants of A5-20."""
    problems = hard_inputs(seed=_FIRST_SEED).items()
    rows = ((name, *_result(*_solve(problem, options.time_limit or 10))) for name, problem in problems)
    print_table(("input", *_RESULT), rows)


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
    problem: Problem, limit_s: float | None = None, method: str | None = None, threads: int = 0
) -> tuple[Solution, float]:
    budget = Budget(limit_s, threads=threads or usable_cores())
    return timed(lambda: solve_within(problem, budget, planner="drpbfs", method=method))


def _result(solution: Solution, seconds: float) -> _Row:
    gap = 100 * (solution.cost / max(1, solution.lower_bound) - 1)
    return solution.status, money_text(solution.cost, 3), money_text(solution.lower_bound, 3), gap, seconds


def main() -> None:
    parts: dict[str, Callable[[argparse.Namespace], None]] = {
        part.__name__: part for part in (proofs, peer, baselines, large, hard, limits)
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

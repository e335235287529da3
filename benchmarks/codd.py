"""Measure the codd planner: against proofs, drpbfs and PyVRP, at scale, and against the carrier."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from statistics import mean, median

from droneplan.files.scenario import read_scenario
from droneplan.model.costs import price
from droneplan.model.plan import Plan, side_by_side
from droneplan.model.problem import Problem
from droneplan.model.solution import Solution
from droneplan.model.units import MONEY, to_currency
from droneplan.planning import solve, solve_within, usable_cores
from droneplan.recipes.pooled import whole_day
from droneplan.search.budget import Budget
from harness import arguments, data_folder, hardware, peak_memory_mb, print_table, timed
from pyvrp_peer import whole_day_plan

_FIRST_SEED = 1001
_Rows = Iterator[Sequence[object]]


def small(options: argparse.Namespace) -> None:
    """With no time limit: how soon it stops, and how far the search alone is from the proven optimum."""

    def row(operators: int, orders_each: int) -> Sequence[object]:
        problems = [whole_day(operators, orders_each, seed) for seed in _seeds(options)]
        found = [_solve(problem) for problem in problems]
        proven = [(one, best) for one, best in zip(problems, found, strict=True) if best.status == "optimal"]
        misses = [_percent(_solve(one, method="search").cost, best.cost) for one, best in proven]
        times = [best.seconds for best in found]
        gap = mean(_percent(best.cost, best.lower_bound) for best in found)
        missed = (mean(misses), max(misses)) if misses else ("", "")
        return f"day-{operators}-{orders_each}", len(proven), gap, median(times), max(times), *missed

    header = "recipe", "proven", "mean gap %", "median s", "worst s", "search alone: mean % dearer", "worst %"
    print_table(header, (row(*size) for size in ((1, 10), (2, 5), (5, 2), (2, 10), (3, 12))))


def single(options: argparse.Namespace) -> None:
    """One flight per drone, against the optimum that drpbfs proves."""

    def rows() -> _Rows:
        for folder in sorted(data_folder(options, "cases").glob("A5-20-[0-9]")):
            problem = read_scenario(folder)
            exact, found = solve(problem, planner="drpbfs"), _solve(problem, 10)
            yield folder.name, to_currency(exact.cost), exact.status, _percent(found.cost, exact.cost)

    print_table(("case", "drpbfs", "status", "codd in 10 s, % dearer"), rows())


def peer(options: argparse.Namespace) -> None:
    """PyVRP knows of no transfer fee, so it gets 10 s for the pool and 10 s more for the operators alone."""
    problems = {f"day-4-25, seed {seed}": whole_day(4, 25, seed) for seed in _seeds(options)}
    if options.data:
        problems = {"barcelona-day": read_scenario(data_folder(options, "cases", "barcelona-day"))} | problems

    def rows() -> _Rows:
        for name, problem in problems.items():
            found, names = _solve(problem, 10), problem.operators
            apart = [whole_day_plan(problem.coalition([one]), 10 / len(names)) for one in names]
            plans = whole_day_plan(problem, 10), None if None in apart else side_by_side(filter(None, apart))
            costs = [price(problem, plan).total if plan else None for plan in plans]
            best = min(filter(None, costs), default=None)
            yield (
                name,
                to_currency(found.cost),
                to_currency(found.lower_bound),
                len(found.plan.outsourced),
                *(to_currency(cost) if cost else "invalid" for cost in costs),
                -_percent(found.cost, best) if best else "",
            )

    header = "problem", "codd", "bound", "outsourced", "PyVRP pooled", "PyVRP apart", "codd % cheaper"
    print_table(header, rows())


def large(_: argparse.Namespace) -> None:
    """1,000 orders and 60 drones."""
    day = whole_day(10, 100, _FIRST_SEED)

    def row(limit_s: float) -> Sequence[object]:
        found, seconds = timed(lambda: _solve(day, limit_s))
        costs = to_currency(found.cost), to_currency(found.lower_bound)
        return limit_s, *costs, *_use(found.plan), seconds, round(peak_memory_mb())

    header = "limit s", "cost", "bound", "drones flying", "outsourced", "seconds", "peak MB so far"
    print_table(header, map(row, (0, 5, 20, 60)))


def carrier(_: argparse.Namespace) -> None:
    """Each cell is the cost, the drones that fly and the orders outsourced, on day-3-12."""
    day = whole_day(3, 12, _FIRST_SEED)

    def row(fixed_cost: float, fee: float) -> Sequence[object]:
        drones = tuple(replace(drone, fixed_cost=round(fixed_cost * MONEY)) for drone in day.drones)
        problem = replace(day, drones=drones, terms=replace(day.terms, carrier_fee=round(fee * MONEY)))
        alone = side_by_side(_solve(problem.coalition([name])).plan for name in problem.operators)
        plans = alone, solve_within(problem, Budget(threads=usable_cores()), hints=[alone]).plan
        costs = [price(problem, plan).total for plan in plans]
        cells = [
            cell for cost, plan in zip(costs, plans, strict=True) for cell in (to_currency(cost), *_use(plan))
        ]
        return f"{fixed_cost:g}", f"{fee:g}", *cells, f"{1 - costs[1] / costs[0]:.0%}"

    sides = [heading for side in ("alone", "pooled") for heading in (f"cost {side}", "drones", "outsourced")]
    grid = product((0, 8, 32), (0.5, 1, 2, 16))
    print_table(("fixed cost", "carrier fee", *sides, "saving"), (row(*point) for point in grid))


def _seeds(options: argparse.Namespace) -> range:
    return range(_FIRST_SEED, _FIRST_SEED + options.seeds)


def _solve(problem: Problem, limit_s: float | None = None, method: str | None = None) -> Solution:
    return solve_within(problem, Budget(limit_s, threads=usable_cores()), planner="codd", method=method)


def _percent(cost: int, base: int) -> float:
    return 100 * (cost / base - 1)


def _use(plan: Plan) -> tuple[int, int]:
    return len(plan.duties()), len(plan.outsourced)


def main() -> None:
    parts: dict[str, Callable[[argparse.Namespace], None]] = {
        part.__name__: part for part in (small, single, peer, large, carrier)
    }
    parser = arguments(__doc__, parts)
    parser.add_argument("--seeds", type=int, default=10, help="how many fresh problems of each size")
    options = parser.parse_args()
    print(hardware())
    # Load the compiled kernels and the solvers first, so that no row pays for that.
    _solve(whole_day(2, 4))
    _solve(whole_day(3, 8))
    parts[options.part](options)


if __name__ == "__main__":
    main()

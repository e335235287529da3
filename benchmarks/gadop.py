"""The GADOP planner: its gaps by size, its speed against the extensive form, and the paper's experiments."""

import argparse
import random
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import compress, product
from math import prod
from pathlib import Path

from droneplan.files.folders import write_files
from droneplan.model.names import Key
from droneplan.model.units import MONEY, money_text
from droneplan.planners.gadop.exact.extensive import count_rows
from droneplan.planners.gadop.files.reader import read_folder, read_solomon_file, with_chances
from droneplan.planners.gadop.model.costs import Solution
from droneplan.planners.gadop.model.problem import Problem
from droneplan.planners.gadop.model.risk import Breakdown, Risk, Takeoff
from droneplan.planners.gadop.planner import solve
from droneplan.recipes.gadop import gadop_files
from droneplan.search.budget import Budget
from harness import arguments, data_folder, hardware, peak_memory_mb, print_table, timed

Rows = Iterator[Sequence[object]]


def recipe(customers: int, seed: int) -> Problem:
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder), gadop_files(customers, seed))
        return read_folder(Path(folder))


def with_ten_breakdowns(problem: Problem, seed: int) -> Problem:
    """A smooth day, and nine of probability 0.02 that each strike another fifth of the customers."""
    rng, names = random.Random(seed), list(problem.order)
    struck = (frozenset(rng.sample(names, -(-len(names) // 5))) for _ in range(9))
    rough = (Breakdown(0.02, dict.fromkeys(problem.drone, orders)) for orders in struck)
    return replace(problem, risk=Risk(problem.risk.takeoffs, (Breakdown(0.82), *rough)))


def with_halves(problem: Problem, seed: int) -> Problem:
    """About a fifth of the customers for the morning, and as many for the afternoon."""
    rng, noon_s = random.Random(seed), problem.morning_s
    windows = [(0, noon_s), (noon_s, None), (0, None), (0, None), (0, None)]
    drawn = ((order, rng.choice(windows)) for order in problem.orders)
    return replace(problem, orders=tuple(replace(o, earliest_s=w[0], latest_s=w[1]) for o, w in drawn))


VARIANTS: dict[str, Callable[[Problem, int], Problem]] = {
    "recipe": lambda problem, _: problem,
    "per-flight": lambda problem, _: with_chances(problem, breakdown=dict.fromkeys(problem.drone, 0.005)),
    "ten-breakdowns": with_ten_breakdowns,
    "halves": with_halves,
}


def gaps(options: argparse.Namespace) -> None:
    def rows() -> Rows:
        for variant, seed in product(options.variants, range(options.seeds)):
            problem = VARIANTS[variant](recipe(options.customers or 40, seed), seed)
            found = solve(problem, Budget(options.time_limit or 30))
            gap = f"{100 * (1 - found.lower_bound / found.cost):.3f}%"
            yield variant, seed, found.status, money_text(found.cost), gap, found.seconds, fleet(found)

    print_table(("problem", "seed", "status", "cost", "gap", "seconds", "orders served"), rows())


def every_takeoff(customers: int, count: int) -> Problem:
    """Section VI-J: every pattern of grounded drones, ten breakdown scenarios, and that section's costs."""
    base = recipe(customers, 0)
    chances = {f"drone-{number}": 0.05 * number for number in range(1, count + 1)}
    make = replace(base.drones[0], fixed_cost=10 * MONEY)
    drones = tuple(replace(make, key=Key(make.key.operator, name)) for name in chances)
    patterns = (frozenset(compress(chances, down)) for down in product((False, True), repeat=count))
    takeoffs = tuple(
        Takeoff(prod(p if name in grounded else 1 - p for name, p in chances.items()), grounded)
        for grounded in patterns
    )
    problem = replace(base, drones=drones, penalty=5 * MONEY, repair_cost=5 * MONEY, risk=Risk(takeoffs))
    return with_ten_breakdowns(in_range(problem), 0)


def scenarios(options: argparse.Namespace) -> None:
    def row(count: int) -> Sequence[object]:
        problem, limit_s = every_takeoff(options.customers or 6, count), options.time_limit or 120
        ours, ours_s = timed(lambda: solve(problem, Budget(limit_s)))
        full, full_s = timed(lambda: solve(problem, Budget(limit_s), "extensive"))
        ratio = ("" if full.status == "optimal" else "over ") + f"{full_s / ours_s:.0f}"
        costs = [f"{money_text(found.cost, 4)} {found.status}" for found in (ours, full)]
        return count, 2**count, f"{count_rows(problem):,}", costs[0], ours_s, costs[1], full_s, ratio

    header = ("drones", "take-offs", "rows", "decomposed", "seconds", "extensive", "seconds", "ratio")
    print_table(header, map(row, options.drones))


def in_range(problem: Problem) -> Problem:
    """As in most of the paper's experiments, the drones' limits of distance are lifted."""
    day_s = 86_400
    drones = (
        replace(d, daily_range_m=None, model=d.model._replace(endurance_s=day_s)) for d in problem.drones
    )
    return replace(problem, drones=tuple(drones), terms=replace(problem.terms, horizon_s=day_s))


def fleet(found: Solution) -> str:
    parts = (
        f"{sum(len(duty.orders) for duty in duties)} by {len(duties)} {kind}{'s' * (len(duties) > 1)}"
        for kind, duties in zip(("truck", "drone"), found.plan, strict=True)
        if duties
    )
    return ", ".join(parts)


def paper(options: argparse.Namespace) -> None:
    """Sections VI-B and VI-E to VI-I on C101. A cell is the cost, then T for trucks and D for drones."""
    file = data_folder(options, "data", "solomon", "C101.txt")

    def day(customers: int, grounding: float = 0, chance: float = 0, struck: slice = slice(None)) -> Problem:
        problem = read_solomon_file(file, customers)
        hazards = frozenset([str(number) for number in range(1, customers + 1)][struck])
        breakdowns = (Breakdown(1 - chance), Breakdown(chance, dict.fromkeys(problem.drone, hazards)))
        problem = replace(problem, risk=Risk(breakdowns=breakdowns))
        return with_chances(problem, grounding=dict.fromkeys(problem.drone, grounding))

    def cell(problem: Problem, method: str = "decomposed", penalty: int = 20, repair: int = 50) -> str:
        priced = replace(in_range(problem), penalty=penalty * MONEY, repair_cost=repair * MONEY)
        found = solve(priced, Budget(20), method)
        unproven = "?" * (
            found.status != "optimal" if method == "decomposed" else "did not prove" in "".join(found.notes)
        )
        used = "T" * bool(found.plan.trucks) + "D" * bool(found.plan.drones)
        return f"{money_text(found.cost, 0)} {used}{unproven}"

    def grid(title: str, rows: Sequence[float], columns: Sequence[float], of: Callable[..., str]) -> None:
        print_table((title, *map(str, columns)), ((str(r), *(of(r, c) for c in columns)) for r in rows))

    found = (solve(day(40, grounding), Budget(20)) for grounding in (0, 0.1))
    print_table(("VI-B", "cost", "orders served"), ((f.status, money_text(f.cost), fleet(f)) for f in found))
    grid("VI-E: customers; grounding", [25], [0, 0.1, 0.2, 0.3, 0.4, 0.5], lambda n, g: cell(day(n, g)))
    shares, penalties = [20, 40, 60, 80, 100], [10, 15, 20, 25, 30, 35]
    grid(
        "VI-F: % struck; probability",
        shares,
        [0.2, 0.4, 0.6, 0.8, 1],
        lambda s, p: cell(day(25, 0, p, slice(s // 4))),
    )
    grid(
        "VI-G: % struck; penalty",
        shares,
        penalties,
        lambda s, p: cell(day(25, 0, 0.5, slice(s // 4)), penalty=p),
    )
    for penalty in (0, 20):
        title = f"VI-H, penalty {penalty}: probability; repair"
        grid(
            title,
            [0, 0.25, 0.5, 1],
            [0, 50, 100, 150],
            lambda p, r, fee=penalty: cell(day(25, 0, p), penalty=fee, repair=r),
        )
    for customers in (25, 30):
        problem = day(customers, 0.5, 0.5, slice(None, None, 2))
        dear = replace(problem, trucks=(replace(problem.trucks[0], fixed_cost=400 * MONEY, shift_s=36_000),))
        fees, methods = range(4, 25, 4), ("decomposed", "paper", "evf", "pdstsp")
        rows = ((method, *(cell(dear, method, fee) for fee in fees)) for method in methods)
        print_table((f"VI-I, {customers} customers: penalty", *map(str, fees)), rows)


def main() -> None:
    parts = {"gaps": gaps, "scenarios": scenarios, "paper": paper}
    parser = arguments(__doc__, parts)
    parser.add_argument("--customers", type=int, help="40 for gaps and 6 for scenarios, unless given")
    parser.add_argument("--time-limit", type=float, help="30 for gaps and 120 for scenarios, unless given")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=["recipe"])
    parser.add_argument("--drones", type=int, nargs="+", default=[5, 6, 7, 8])
    options = parser.parse_args()
    solve(recipe(10, 0), Budget(1))  # Loads the compiled code.
    print(hardware())
    parts[options.part](options)
    print(f"\nPeak memory: {peak_memory_mb():,.0f} MB")


if __name__ == "__main__":
    main()

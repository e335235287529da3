"""Plan the coalitions of a fleet problem, and split the joint cost."""

from collections.abc import Mapping
from concurrent.futures import Executor

from droneplan.game.book import Book
from droneplan.game.coalitions import MAX_ENUMERATED, pick, subsets
from droneplan.game.crew import Crew
from droneplan.game.division import Group, Split
from droneplan.game.nucleolus import nucleolus
from droneplan.game.schedule import Schedule
from droneplan.game.shapley import shapley
from droneplan.game.stability import assess
from droneplan.model.errors import InputError
from droneplan.model.problem import Problem
from droneplan.model.progress import Progress, silent
from droneplan.model.solution import Solution
from droneplan.planning import under_planner
from droneplan.search.budget import Budget

RULES = ("stable", "shapley", "nucleolus")
FORMATIONS = ("grand",)


def split(
    problem: Problem,
    *,
    rule: str = "stable",
    formation: str = "grand",
    planner: str = "auto",
    time_limit_s: float | None = None,
    seed: int = 0,
    progress: Progress = silent,
    executor: Executor | None = None,
    workers: int | None = None,
    alone: Mapping[str, Solution] | None = None,
) -> Split:
    """The joint plan and each operator's share of its cost. The time limit covers all of the solves."""
    players = problem.operators
    if rule not in RULES or formation not in FORMATIONS or not 1 <= len(players) <= MAX_ENUMERATED:
        raise InputError(f"A split takes 1 to {MAX_ENUMERATED} operators and one of {', '.join(RULES)}.")
    limit_s = default_limit_s(problem) if time_limit_s is None else time_limit_s
    budget = Budget(limit_s, seed, progress=progress)
    book = Book(under_planner(problem, planner), planner)
    everyone = (1 << len(players)) - 1
    for operator, solution in (alone or {}).items():
        book.record(1 << players.index(operator), solution)
    with Crew(executor, workers) as crew:
        schedule = Schedule(book, crew, budget, may_stall=time_limit_s is None)
        schedule.solve([everyone], subsets(everyone))
        schedule.retry([everyone])
    game = book.game()
    method, amounts = "shapley", shapley(game)
    if rule == "nucleolus" or (rule == "stable" and not assess(game, amounts).in_core):
        method, amounts = "nucleolus", nucleolus(game)
    shares = dict(zip(players, amounts, strict=True))
    standalone = dict(zip(players, game.standalone, strict=True))
    solution = book.solution(everyone, [everyone], budget.elapsed_s)
    return Split(
        rule=rule,
        formation=formation,
        blocks=(players,),
        shares=shares,
        standalone=standalone,
        coalitions={pick(players, mask): game.costs[mask] for mask in sorted(game.costs, key=int.bit_count)},
        stability=assess(game, amounts),
        methods=dict.fromkeys(players, method),
        standard_errors={},
        notes=(f"{crew.lost} solves were lost with their workers, and run again.",) if crew.lost else (),
        groups=(Group(players, solution, shares, standalone),),
        solution=solution,
        solves=len(book.seconds),
        unproven=len(game.floors),
        seconds=budget.elapsed_s,
    )


def default_limit_s(problem: Problem) -> float:
    """20 s for four operators with 100 orders, and up to 55 s for more."""
    return min(55.0, max(20.0, 10.0 * (len(problem.operators) - 2), len(problem.orders) / 5))

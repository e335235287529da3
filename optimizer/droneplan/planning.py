"""Choose a fleet planner, run it, and audit what it finds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

from droneplan.model.audit import audit_in_part
from droneplan.model.clearance import require_clear_depots
from droneplan.model.costs import Objective, price
from droneplan.model.errors import InputError, PlanningError
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Problem
from droneplan.model.progress import Progress, silent
from droneplan.model.reasons import explain
from droneplan.model.replay import Replay
from droneplan.model.solution import PROOF_GAP, Finding, Solution
from droneplan.planners.drpbfs.scope import unsupported_rule
from droneplan.planners.protocol import require_valid
from droneplan.planners.registry import FLEET_PLANNERS, planner_module
from droneplan.search.budget import Budget
from droneplan.search.budget import usable_cores as usable_cores


def solve(
    problem: Problem,
    *,
    planner: str = "auto",
    objective: Objective = "both",
    time_limit_s: float | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Solution:
    """The cheapest plan found in the time. With no limit, the search stops by itself within a minute."""
    budget = Budget(time_limit_s, seed, usable_cores(), progress)
    return solve_within(problem, budget, planner=planner, objective=objective)


def solve_within(
    problem: Problem,
    budget: Budget,
    *,
    planner: str = "auto",
    objective: Objective = "both",
    hints: Sequence[Plan] = (),
    method: str | None = None,
) -> Solution:
    """``hints`` are plans to start from, for this problem or a related coalition."""
    if objective not in get_args(Objective):
        raise InputError(f"{objective!r} is not an objective. Use travel, battery or both.")
    require_clear_depots(problem)
    problem = under_planner(problem, planner)
    planner = choose_planner(problem, planner)
    more = {"method": method} if method else {}

    def search(problem: Problem, budget: Budget, hints: Sequence[Plan]) -> Finding:
        found: Finding = planner_module(planner).search(
            problem, budget, objective=objective, hints=hints, **more
        )
        return found

    if problem.terms.separation_m is None:
        finding = search(problem, budget, hints)
    else:
        from droneplan.search.separation.stages import search_apart

        finding = search_apart(problem, budget, search, hints)
    return certify(problem, finding, planner=planner, objective=objective, seconds=budget.elapsed_s)


def under_planner(problem: Problem, planner: str) -> Problem:
    """The problem as that planner takes it: ``drpbfs`` sets one flight per drone."""
    if planner not in FLEET_PLANNERS:
        raise InputError(f"{planner!r} is not a fleet planner. Use one of {', '.join(FLEET_PLANNERS)}.")
    if planner != "drpbfs" or problem.terms.flights_per_drone == 1:
        return problem
    return replace(problem, terms=replace(problem.terms, flights_per_drone=1))


def choose_planner(problem: Problem, planner: str) -> str:
    if planner != "auto":
        return planner
    return "codd" if unsupported_rule(problem) else "drpbfs"


def certify(
    problem: Problem, finding: Finding, *, planner: str, objective: Objective = "both", seconds: float
) -> Solution:
    """Audit and price a plan, and call it optimal only if the bound proves that."""
    replays: dict[Flight, Replay] = {}
    require_valid(planner, audit_in_part(problem, finding.plan, {}, replays))
    costs = price(problem, finding.plan, replays)
    searched = costs.total - {"both": 0, "travel": costs.battery, "battery": costs.travel}[objective]
    if finding.lower_bound > searched + PROOF_GAP:
        raise PlanningError(f"The {planner} planner gave a lower bound above the cost of its own plan.")
    return Solution(
        planner=planner,
        status="optimal" if searched - finding.lower_bound <= PROOF_GAP else "feasible",
        plan=finding.plan,
        costs=costs,
        lower_bound=max(0, min(finding.lower_bound, searched)),
        seconds=seconds,
        reasons=explain(problem, finding.plan, replays),
        objective=objective,
        prices=finding.prices,
    )

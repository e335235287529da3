"""What runs inside a worker: planning alone, with no chain and no key.

The planners are imported on use, so that the service starts without them.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

from droneplan.files.plans import plan_json
from droneplan.model.problem import Problem
from droneplan.model.progress import Progress
from dronepool.web.jobs.requests import PlanRequest, ProposeRequest, SimulateRequest, SplitRequest

if TYPE_CHECKING:
    from droneplan.game import Split


class Coalitions(NamedTuple):
    """The cheapest plan found for each group of a problem's operators."""

    problem: Problem
    costs: dict[tuple[str, ...], int]
    are_proven: bool


class SplitOutcome(NamedTuple):
    document: dict[str, Any]
    split: "Split"
    coalitions: Coalitions


def plan(problem: Problem, request: PlanRequest, progress: Progress) -> dict[str, Any]:
    from droneplan.planning import solve

    return plan_json(problem, solve(problem, **_search(request), progress=progress))


def split(problem: Problem, request: SplitRequest | ProposeRequest, progress: Progress) -> SplitOutcome:
    from droneplan import game
    from droneplan.planning import under_planner

    found = game.split(
        problem, rule=request.rule, formation=request.formation, **_search(request), progress=progress
    )
    return SplitOutcome(
        {**game.split_json(found), "plan": plan_json(problem, found.solution)},
        found,
        Coalitions(under_planner(problem, request.planner), dict(found.coalitions), not found.unproven),
    )


def simulate(problem: Problem, request: SimulateRequest, progress: Progress) -> dict[str, Any]:
    from droneplan import game

    found = game.simulate(
        problem, levels=request.levels, rule=request.rule, **_search(request), progress=progress
    )
    return game.simulation_json(found)


def _search(request: PlanRequest | SplitRequest | ProposeRequest | SimulateRequest) -> dict[str, Any]:
    return request.model_dump(include={"planner", "time_limit_s", "seed"})

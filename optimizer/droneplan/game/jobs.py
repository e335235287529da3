"""One coalition's solve, in a form that can travel to another process or machine."""

import threading
from dataclasses import dataclass, replace

from droneplan.model.costs import Objective
from droneplan.model.plan import Plan
from droneplan.model.problem import Problem
from droneplan.model.solution import Solution
from droneplan.planning import choose_planner, solve_within
from droneplan.search.budget import Budget

_WARM_UP_S = 0.02
_loaded: set[str] = set()


@dataclass(frozen=True, slots=True)
class Job:
    """The search takes at most ``seconds``. With ``may_stall`` it also ends once it stops improving."""

    problem: Problem
    planner: str
    seconds: float
    may_stall: bool
    seed: int
    hints: tuple[Plan, ...] = ()
    objective: Objective = "both"


def run_job(job: Job, stop: threading.Event | None = None) -> Solution:
    load_planner(job, stop)
    return _solve(job, stop)


def load_planner(job: Job, stop: threading.Event | None = None) -> None:
    """Loading compiled code would use up the first job's time, and leave one operator's cost too high."""
    if (planner := choose_planner(job.problem, job.planner)) not in _loaded:
        # The first run spends all of its time on loading what makes a first plan. The second searches.
        for _ in range(2):
            _solve(replace(job, seconds=_WARM_UP_S), stop)
        _loaded.add(planner)


def load_bounds_first(job: Job) -> None:
    """A planner compiles its search first. So on a first run, another process had best start elsewhere."""
    from droneplan.planners.codd.planner import load_bounds

    load_bounds(job.problem)
    load_planner(replace(job, problem=job.problem.coalition(job.problem.operators[:1])))


def _solve(job: Job, stop: threading.Event | None) -> Solution:
    limit_s = None if job.may_stall else job.seconds
    budget = Budget(limit_s, job.seed, stop=stop or threading.Event(), longest_s=job.seconds)
    return solve_within(job.problem, budget, planner=job.planner, objective=job.objective, hints=job.hints)

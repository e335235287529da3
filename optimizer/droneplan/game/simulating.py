"""What each sharing level is worth, to the pool and to each operator."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace

from droneplan.game.cache import PlanCache
from droneplan.game.dividing import require_known
from droneplan.game.division import Split
from droneplan.game.jobs import Job, run_job
from droneplan.game.schedule import Schedule
from droneplan.game.splitting import Planned, plan_coalitions
from droneplan.game.sweeps import sweep
from droneplan.game.workers import WorkerPool
from droneplan.model.errors import InputError
from droneplan.model.names import Key
from droneplan.model.plan import Plan
from droneplan.model.problem import Problem
from droneplan.model.progress import Progress, Step, silent
from droneplan.model.sharing import narrow
from droneplan.model.solution import Solution
from droneplan.search.budget import DEFAULT_TIME_LIMIT_S, Budget

LEVELS = ("none", "drones", "20%", "60%", "full")
SWEEP_LEVELS = ("none", "full")
MAX_TRIALS = 200
_SHORTEST_PART = 0.25


@dataclass(frozen=True, slots=True, kw_only=True)
class Trial:
    """One sharing level, at one ``value`` of the figure that is varied, if any is.

    Where a battery figure is varied, ``shortest`` is the plan that weighs distance and ignores wear.
    ``addresses`` counts the places that each operator delivers to. An open round shows rivals all of them,
    and a sealed one ``addresses_seen``: those that another operator's flights go to.
    """

    level: str
    value: float | None
    split: Split
    shortest: Solution | None = None
    addresses: Mapping[str, int] = field(default_factory=dict)
    addresses_seen: Mapping[str, int] = field(default_factory=dict)

    @property
    def cost(self) -> int:
        return self.split.solution.cost

    @property
    def landing_away(self) -> int:
        """The flights that land at another depot than they left."""
        return sum(flight.origin != flight.destination for flight in self.split.solution.plan.flights)

    @property
    def flown_by_others(self) -> int:
        """The orders that fly from another operator's depot."""
        return len(_handed_over(self.split.solution.plan))


@dataclass(frozen=True, slots=True, kw_only=True)
class Simulation:
    """``trials`` run through the levels as they were given, for each value of the figure ``vary``."""

    rule: str
    vary: str | None
    trials: tuple[Trial, ...]
    seconds: float


def simulate(
    problem: Problem,
    *,
    levels: str | Sequence[str] | None = None,
    vary: str | None = None,
    rule: str = "stable",
    planner: str = "auto",
    time_limit_s: float | None = None,
    seed: int = 0,
    progress: Progress = silent,
    executor: Executor | None = None,
    workers: int | None = None,
) -> Simulation:
    """Plan and split the problem at each sharing level. The time limit covers them all.

    A level is any text that ``narrow`` takes. One string lists levels between commas, or between semicolons
    if it has any. ``vary`` is a figure and its values, such as ``speed=6,8,10``.
    """
    require_known(rule, "grand")
    figure, varied = sweep(problem, vary) if vary is not None else (None, {})
    names = _level_names((SWEEP_LEVELS if figure else LEVELS) if levels is None else levels)
    problems: list[tuple[float | None, Problem]] = [*varied.items()] or [(None, problem)]
    if not 1 <= (count := len(names) * len(problems)) <= MAX_TRIALS:
        raise InputError(f"A simulation takes from 1 to {MAX_TRIALS} levels in all, and this has {count:,}.")
    caches = {
        (value, name): PlanCache(narrow(case, name), planner) for value, case in problems for name in names
    }

    # Narrow levels go first. Their plans stay valid at wider ones, so cost never rises with sharing.
    flags = {case: _shared(cache.problem) for case, cache in caches.items()}
    queue = sorted(caches, key=lambda case: len(flags[case]))
    weights = [max(group.bit_count() for group in caches[case].groups) for case in queue]
    narrower = {
        case: [caches[other] for other in queue[:at] if other[0] == case[0] and flags[other] <= flags[case]]
        for at, case in enumerate(queue)
    }
    planned: dict[tuple[float | None, str], Planned] = {}
    trials: dict[tuple[float | None, str], Trial] = {}
    with WorkerPool(executor, workers) as pool:
        pool.prepare(caches[queue[-1]].problem, planner, progress)
        budget = Budget(DEFAULT_TIME_LIMIT_S if time_limit_s is None else time_limit_s, seed)
        for done, (value, name) in enumerate(queue):
            cache = caches[value, name]
            for other in narrower[value, name]:
                cache.inherit(other)
            label = f"Level {name}" + (f" at {figure} {value:g}" if figure else "")
            own = budget.portion(weights[done] / sum(weights[done:]))
            own = replace(own, progress=_as_step(Step(label, done, len(queue)), progress))
            shortest = _shortest(cache, own, time_limit_s is None) if figure not in (None, "speed") else None
            schedule = Schedule(cache, pool, own, may_stall=time_limit_s is None)
            planned[value, name] = plan_coalitions(schedule, rule, "grand")
            split = planned[value, name].split()
            trials[value, name] = Trial(level=name, value=value, split=split, shortest=shortest)

    # A later level may have planned an operator alone more cheaply. That is no gain from sharing.
    if sum(
        caches[case].adopt_alone(caches[other]) for case in queue for other in queue if other[0] == case[0]
    ):
        for case in queue:
            for earlier in narrower[case]:
                caches[case].inherit(earlier)
            caches[case].close()
            trials[case] = replace(trials[case], split=planned[case].split())
    ordered = tuple(
        replace(
            trials[case],
            addresses=_addresses(problem, problem.order),
            addresses_seen=_addresses(problem, _handed_over(trials[case].split.solution.plan)),
        )
        for case in caches
    )
    return Simulation(rule=rule, vary=figure, trials=ordered, seconds=budget.elapsed_s)


def _handed_over(plan: Plan) -> list[Key]:
    return [key for flight in plan.flights for key in flight.orders if key.operator != flight.origin.operator]


def _addresses(problem: Problem, orders: Iterable[Key]) -> dict[str, int]:
    """How many different places each operator has among these orders."""
    places = {(key.operator, problem.order[key].place) for key in orders}
    return {name: sum(owner == name for owner, _ in places) for name in problem.operators}


def _level_names(levels: str | Sequence[str]) -> list[str]:
    if isinstance(levels, str):
        levels = levels.rstrip("; ").split(";") if ";" in levels else levels.split(",")
    return list(dict.fromkeys(level.strip() for level in levels))


def _shared(problem: Problem) -> set[tuple[str, Key]]:
    drones = {("drone", drone.key) for drone in problem.drones if drone.shared}
    return drones | {("order", order.key) for order in problem.orders if order.shared}


def _as_step(step: Step, progress: Progress) -> Progress:
    return lambda _: progress(step)


def _shortest(cache: PlanCache, budget: Budget, may_stall: bool) -> Solution:
    seconds = _SHORTEST_PART * budget.left_s
    shortest = run_job(Job(cache.problem, cache.planner, seconds, may_stall, budget.seed, objective="travel"))
    # The split starts from this plan, so weighing wear never comes out dearer than ignoring it.
    cache.offer_to_groups(shortest.plan)
    return shortest

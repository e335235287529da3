"""Plan the coalitions of a fleet problem, and split the joint cost."""

import random
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from itertools import accumulate
from typing import NamedTuple

from droneplan.game.cache import PlanCache
from droneplan.game.coalitions import MAX_ENUMERATED, pick, singles, subsets
from droneplan.game.dividing import divide, require_known
from droneplan.game.division import Division, Group, Split
from droneplan.game.schedule import Schedule
from droneplan.game.separating import separate_blocks, separated_plan
from droneplan.game.shapley import Queue
from droneplan.game.workers import WorkerPool
from droneplan.model.plan import Plan, side_by_side
from droneplan.model.problem import Problem
from droneplan.model.progress import Progress, silent
from droneplan.model.solution import Solution
from droneplan.model.units import money_text
from droneplan.search.budget import Budget
from droneplan.search.separation import before_separating

_FIRST_PLANS = 0.3
"""The part of the time in which every coalition gets its first plan. The rest goes to those left unproven."""
_BEFORE_SAMPLING = 0.4
"""The part of the time that goes to the joint plan and the costs alone, when samples are to follow."""
_FEWEST_QUEUES, _PLANNED_QUEUES, _MOST_QUEUES = 2, 8, 50


def split(
    problem: Problem,
    *,
    rule: str = "stable",
    formation: str = "grand",
    planner: str = "auto",
    check_core: bool = False,
    time_limit_s: float | None = None,
    seed: int = 0,
    progress: Progress = silent,
    executor: Executor | None = None,
    workers: int | None = None,
) -> Split:
    """The joint plan and each operator's share of its cost. The time limit covers all of the solves.

    ``check_core`` plans smaller coalitions even where the rule does not need them. ``workers`` solves run
    at a time, on the ``executor`` if there is one.
    """
    require_known(rule, formation)
    cache = PlanCache(problem, planner)
    with WorkerPool(executor, workers) as pool:
        pool.prepare(cache.problem, planner, progress)
        budget = Budget(default_limit_s(problem) if time_limit_s is None else time_limit_s, seed, 1, progress)
        schedule = Schedule(cache, pool, budget, may_stall=time_limit_s is None)
        return plan_coalitions(schedule, rule, formation, check_core=check_core).split()


def default_limit_s(problem: Problem) -> float:
    """20 s for four operators with 100 orders, and up to 55 s for more."""
    return min(55.0, max(20.0, 10.0 * (len(problem.operators) - 2), len(problem.orders) / 5))


class Planned(NamedTuple):
    """The solves that a split needs, done. Each ``split`` uses the best plans that the cache has by then."""

    cache: PlanCache
    rule: str
    formation: str
    is_listed: bool
    queues: Mapping[int, Sequence[Queue]]
    notes: tuple[str, ...]
    seconds: float
    separating_s: float
    seed: int

    def split(self) -> Split:
        cache = self.cache
        for coalition in subsets(cache.everyone) if self.is_listed else [cache.everyone]:
            cache.join(coalition)
        is_whole = self.is_listed and self.formation == "grand" and self.rule != "dual"
        parts = [cache.everyone] if is_whole else cache.groups
        game = cache.game()
        division = divide(game, parts, self.rule, self.formation, self.queues, self.notes)
        blocks = [cache.coalition_of(part.game.players) for part in division.parts]
        if cache.problem.terms.separation_m is None:
            flown = {block: cache.plan_of(block) for block in blocks}
            return _with_plans(division, cache, flown, len(game.floors), self.seconds)

        budget = Budget(self.separating_s, self.seed)
        separated, flown = separate_blocks(cache, game, blocks, budget)
        notes = list(self.notes)
        if (extra := separated.total - game.total) > 0:
            notes.append(f"Keeping drones apart adds {money_text(extra, 4)} to the joint cost.")
        division = divide(separated, parts, self.rule, self.formation, self.queues, notes, blocks)
        return _with_plans(division, cache, flown, len(separated.floors), self.seconds + budget.elapsed_s)


def plan_coalitions(schedule: Schedule, rule: str, formation: str, *, check_core: bool = False) -> Planned:
    cache, whole = schedule.cache, schedule.budget
    if cache.problem.terms.separation_m is not None:
        schedule.budget = before_separating(cache.problem, whole)
    separating_s = whole.started - schedule.budget.started
    small = [group for group in cache.groups if group.bit_count() <= MAX_ENUMERATED]
    enumerated = small if rule != "dual" or formation != "grand" or check_core else []
    needs_samples = check_core or rule in ("shapley", "nucleolus", "equal-profit")
    sampled = [group for group in cache.groups if needs_samples and group not in small]

    wanted = [coalition for group in enumerated for coalition in subsets(group)]
    if rule in ("nucleolus", "equal-profit"):
        # All but one are the coalitions that limit how little that one may pay.
        wanted += [group ^ member for group in sampled for member in singles(group)]
    schedule.solve(cache.groups, wanted, _BEFORE_SAMPLING if sampled else _FIRST_PLANS)
    queues = _sample(schedule, sampled)
    schedule.retry()

    is_listed = enumerated == cache.groups and cache.everyone.bit_count() <= MAX_ENUMERATED
    notes = tuple(_notes(schedule, queues))
    return Planned(
        cache, rule, formation, is_listed, queues, notes, whole.elapsed_s, separating_s, whole.seed
    )


def _sample(schedule: Schedule, groups: Sequence[int]) -> dict[int, list[Queue]]:
    """Cost random orders of joining, forwards and backwards, for as long as there is time."""
    budget, rng = schedule.budget, random.Random(schedule.budget.seed)
    queues: dict[int, list[Queue]] = {group: [] for group in groups}
    last_s = 0.0
    for done in range(_MOST_QUEUES if groups else 0):
        if done >= _FEWEST_QUEUES and budget.left_s <= last_s / 2:
            break
        drawn = {group: rng.sample(range(group.bit_count()), group.bit_count()) for group in groups}
        coalitions = {
            joined
            for group, queue in drawn.items()
            for way in (queue, queue[::-1])
            for joined in accumulate(singles(group)[player] for player in way)
        }
        left_s = budget.left_s
        schedule.solve((), coalitions, 1 / max(1, _PLANNED_QUEUES - done), f"Sample {done + 1} of coalitions")
        last_s = left_s - budget.left_s
        if done < _FEWEST_QUEUES or coalitions <= schedule.cache.seconds.keys():
            for group, queue in drawn.items():
                queues[group].append(queue)
    return queues


def _notes(schedule: Schedule, queues: Mapping[int, Sequence[Queue]]) -> Iterator[str]:
    cache = schedule.cache
    shares_anything = any(d.shared for d in cache.problem.drones) or any(
        o.shared for o in cache.problem.orders
    )
    if len(cache.groups) > 1 and shares_anything:
        listed = "; ".join(", ".join(pick(cache.problem.operators, group)) for group in cache.groups)
        yield f"These groups cannot serve each other, and were planned apart: {listed}."
    for group, drawn in queues.items():
        yield (
            f"{group.bit_count()} operators have too many coalitions to plan, "
            f"so {2 * len(drawn)} orders of joining were sampled."
        )
    if schedule.skipped:
        yield f"Time ran out with {len(schedule.skipped)} of the coalitions unplanned. Each costs its parts."
    if schedule.lost:
        yield f"{schedule.lost} of the solves lost a worker, and ran again."


def _with_plans(
    division: Division, cache: PlanCache, flown: Mapping[int, Plan], unproven: int, seconds: float
) -> Split:
    """``flown`` has the plan of each coalition that the rule was applied to."""

    def solution(coalition: int) -> Solution:
        plan = side_by_side(plan for block, plan in flown.items() if block & coalition)
        return cache.solution(coalition, plan, seconds)

    def alone(member: int) -> Solution:
        plan = separated_plan(cache, member, (), Budget(0))
        return cache.solution(member, plan, seconds)

    groups = tuple(
        Group(
            members,
            solution(cache.coalition_of(members)),
            {member: division.shares[member] for member in members},
            {member: division.standalone[member] for member in members},
        )
        for members in division.blocks
    )
    return Split(
        **vars(division),
        groups=groups,
        solution=groups[0].solution if len(groups) == 1 else solution(cache.everyone),
        alone=dict(zip(cache.problem.operators, map(alone, singles(cache.everyone)), strict=True)),
        solves=len(cache.seconds),
        unproven=unproven,
        seconds=seconds,
    )

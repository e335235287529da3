"""Simulated annealing over the compiled ruin-and-recreate move, in rounds that each start from the best."""

import random

import numpy as np

from droneplan.model.units import money_text
from droneplan.planners.tandem.heuristic.ruin import Walk, anneal
from droneplan.planners.tandem.heuristic.solution import Draft, standing, truck_starts
from droneplan.search.budget import Budget

_HOTTEST, _COLDEST = 1.5, 0.02
"""As fractions of the travel cost of an average order."""

_BATCH_WORK = 20_000
_REPORT_EVERY_S = 0.5


def improve(draft: Draft, budget: Budget, *, moves: int, patience: int, may_fly: bool = True) -> None:
    """Leave the best plan found in the draft. Stop after ``patience`` rounds in a row with no gain.

    A round cools over ``moves`` moves, or over the time left if that is shorter.
    """
    orders, rng = draft.hub, random.Random(budget.seed)
    walk = Walk(draft.nodes.copy(), draft.nodes.copy(), np.empty(orders, np.int64), np.empty(orders))
    best = draft._replace(nodes=walk.best)
    batch = max(4, _BATCH_WORK // (len(draft.nodes) + 100))
    idle_rounds, reported_s = 0, 0.0
    while orders and idle_rounds < patience and not budget.is_spent:
        before, span_s, scale = standing(best), budget.left_s, _cost_per_order(draft)
        for done in range(0, moves, batch):
            if not (left_s := budget.left_s):
                break
            # Time has a say only when it runs short, so that a run that is not cut short repeats exactly.
            cooled = max(done / moves, (0.95 * span_s - left_s) / (0.95 * span_s))
            heat = scale * _HOTTEST * (_COLDEST / _HOTTEST) ** cooled
            anneal(draft, walk, batch, heat, may_fly, rng.getrandbits(31))
            if budget.elapsed_s > reported_s + _REPORT_EVERY_S:
                reported_s = budget.elapsed_s
                budget.report(_news(best))
        draft.nodes[:] = walk.current[:] = walk.best
        idle_rounds = 0 if standing(best) < before else idle_rounds + 1


def _cost_per_order(draft: Draft) -> float:
    trucks = np.array(truck_starts(draft))
    is_used = draft.nodes["next"][trucks] < draft.hub
    loose, cost = standing(draft)
    return float(cost - draft.specs["fixed"][trucks][is_used].sum()) / max(1, draft.hub - loose)


def _news(draft: Draft) -> str:
    loose, cost = standing(draft)
    return f"Searching: {loose} orders left over" if loose else f"Searching: {money_text(round(cost / 1000))}"

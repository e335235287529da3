"""Simulated annealing over moves of ruin and recreate."""

import math
from typing import NamedTuple

import numpy as np

from droneplan.planners.crowd.heuristic.recreate import Rules, recreate
from droneplan.planners.crowd.heuristic.ruin import ruin
from droneplan.planners.crowd.heuristic.solution import Draft, add_stop, cheapest_detour, copy, settle
from droneplan.planners.crowd.instance import Town
from droneplan.search.arrays import Flags, Ints
from droneplan.search.compiled import entry_kernel


class Cooling(NamedTuple):
    """Temperatures are in seconds."""

    moves: int
    hot_s: float
    cold_s: float
    seed: int


@entry_kernel
def build(town: Town, draft: Draft, rules: Rules, stops: Ints, wait_s: int, seed: int) -> int:
    """Fill a new draft, around stops at which that wait is paid for. Give its duration."""
    np.random.seed(seed)
    for stop in stops:
        add_stop(town, draft, stop, cheapest_detour(town, draft, stop)[1])
        draft.nodes[stop].wait_s += wait_s
    recreate(town, draft, rules, stops[0])
    return settle(town, draft)[0]


@entry_kernel
def cool(
    town: Town, current: Draft, trial: Draft, best: Draft, rules: Rules, cooling: Cooling, halt: Flags
) -> int:
    """Walk on from ``current``, keep the shortest plan seen in ``best``, and give its duration."""
    np.random.seed(cooling.seed)
    best_s = settle(town, best)[0]
    duration_s, work_s = settle(town, current)
    cost = duration_s + rules.work_weight * work_s
    heat_s, decay = cooling.hot_s, (cooling.cold_s / cooling.hot_s) ** (1 / cooling.moves)
    copy(current, trial)
    for _ in range(cooling.moves):
        if halt[0]:
            break
        recreate(town, trial, rules, ruin(town, trial))
        duration_s, work_s = settle(town, trial)
        if duration_s < best_s:
            best_s = duration_s
            copy(trial, best)
        if duration_s + rules.work_weight * work_s < cost - heat_s * math.log(1 - np.random.random()):
            cost = duration_s + rules.work_weight * work_s
            copy(trial, current)
        else:
            copy(current, trial)
        heat_s *= decay
    return best_s

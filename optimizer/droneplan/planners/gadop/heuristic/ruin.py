"""The move: ruin and recreate."""

import numpy as np

from droneplan.planners.gadop.heuristic.solution import RouteArrays, WorkingSolution, evaluate, insert
from droneplan.planners.gadop.instance import Instance
from droneplan.search.annealing import NO_HALT, Cooling, anneal
from droneplan.search.compiled import constant, entry_kernel, inner_kernel
from droneplan.search.rng import Rng, below, chance, uniform
from droneplan.search.ruin import BLINK, draw_string, enqueue

_MOST_REMOVED = 14
_ANY_KIND = constant(-1)
_KEPT, _BEST, _NOW = range(3)


@entry_kernel
def run_moves(data: Instance, state: WorkingSolution, cooling: Cooling) -> None:
    anneal(data, state, cooling, state.rng, NO_HALT, _propose, _accept, _reject)


@inner_kernel
def _propose(data: Instance, state: WorkingSolution, rng: Rng, threshold: float) -> float:
    _ruin(data, state, rng)
    _recreate(data, state, rng)
    total = 0.0
    for vehicle in range(len(state.use)):
        # Taking an order out can lengthen the leg with which the afternoon starts.
        is_late = state.use[vehicle].afternoon_s > data.vehicles[vehicle].afternoon_s
        total += np.inf if is_late else state.use[vehicle].cost
    for order in range(len(state.owner)):
        total += state.omission_cost[order] if state.owner[order] < 0 else 0.0
    state.totals[_NOW] = total
    return float(total - state.totals[_KEPT])


@inner_kernel
def _accept(data: Instance, state: WorkingSolution) -> None:
    total = state.totals[_KEPT] = state.totals[_NOW]
    is_best = total < state.totals[_BEST] - 1e-9
    if is_best:
        state.totals[_BEST] = total
    for vehicle in range(len(state.use)):
        if is_best:
            _copy(state.now, state.best, vehicle)
        if state.is_touched[vehicle]:
            state.is_touched[vehicle] = False
            _copy(state.now, state.kept, vehicle)


@inner_kernel
def _reject(data: Instance, state: WorkingSolution) -> None:
    for vehicle in range(len(state.use)):
        for at in range(state.now.size[vehicle] if state.is_touched[vehicle] else 0):
            state.owner[state.now.stops[vehicle, at]] = -1
    for vehicle in range(len(state.use)):
        if state.is_touched[vehicle]:
            state.is_touched[vehicle] = False
            _copy(state.kept, state.now, vehicle)
            evaluate(data, state, vehicle)


@inner_kernel
def _copy(source: RouteArrays, target: RouteArrays, vehicle: int) -> None:
    target.size[vehicle] = source.size[vehicle]
    for at in range(source.size[vehicle]):
        target.stops[vehicle, at] = source.stops[vehicle, at]


@inner_kernel
def _ruin(data: Instance, state: WorkingSolution, rng: Rng) -> None:
    """Remove the orders near one, or random ones, or strings from two routes, or two whole routes."""
    orders, owner, style = len(state.owner), state.owner, uniform(rng)
    count = 1 + below(rng, min(_MOST_REMOVED, orders))
    if style < 0.4:
        # The nearest of so many samples is about as far as the count's worth of neighbours.
        centre, radius = below(rng, orders), 2**31 - 1
        for _ in range(max(1, orders // count)):
            radius = min(radius, data.metres[centre, below(rng, orders)])
        for order in range(orders):
            if data.metres[centre, order] <= radius and owner[order] >= 0 and count > -_MOST_REMOVED:
                state.is_touched[owner[order]], owner[order] = True, -1
                count -= 1
    for _ in range(count if 0.4 <= style < 0.7 else 2 if style >= 0.7 else 1):
        vehicle = owner[below(rng, orders)]
        if vehicle >= 0:
            size = state.now.size[vehicle]
            string = draw_string(rng, below(rng, size), size, 1 if style < 0.7 else count, 0.0)
            for at in range(size) if style > 0.99 else range(string.start, string.end):
                owner[state.now.stops[vehicle, at]] = -1
            state.is_touched[vehicle] = True
    for vehicle in range(len(state.use)):
        if state.is_touched[vehicle]:
            size = 0
            for at in range(state.now.size[vehicle]):
                if owner[state.now.stops[vehicle, at]] >= 0:
                    state.now.stops[vehicle, size] = state.now.stops[vehicle, at]
                    size += 1
            state.now.size[vehicle] = size
            evaluate(data, state, vehicle)


@inner_kernel
def _recreate(data: Instance, state: WorkingSolution, rng: Rng) -> None:
    """Insert the orders that are out: at random, or roughly the farthest or the nearest first."""
    count, lean = 0, below(rng, 3) - 1
    for order in range(len(state.owner)):
        if state.owner[order] < 0:
            key = uniform(rng) + lean * 3 * state.omission_cost[order] / state.omission_cost[0]
            enqueue(state.queue, state.keys, count, order, key)
            count += 1
    free = below(rng, len(state.use)) if chance(rng, 0.1) else -1
    for at in range(count):
        insert(data, state, state.queue[at], _ANY_KIND, free, BLINK)

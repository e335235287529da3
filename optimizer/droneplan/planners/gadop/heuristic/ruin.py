"""The compiled loop of the annealing: ruin, recreate, and keep or undo."""

import numpy as np

from droneplan.planners.gadop.heuristic.solution import Layout, State, appraise, insert
from droneplan.planners.gadop.instance import Tables
from droneplan.search.compiled import kernel

_MOST_REMOVED = 14
_BLINK = 0.02


@kernel
def _below(limit: int) -> int:
    return int(np.random.random() * limit)


@kernel
def _copy(source: Layout, target: Layout, vehicle: int) -> None:
    target.size[vehicle] = source.size[vehicle]
    for at in range(source.size[vehicle]):
        target.stops[vehicle, at] = source.stops[vehicle, at]


@kernel
def _ruin(tables: Tables, state: State) -> None:
    """Take out a neighbourhood, a scattering, or stretches of two routes, now and then a whole one."""
    orders, owner, style = len(state.owner), state.owner, np.random.random()
    count = 1 + _below(min(_MOST_REMOVED, orders))
    if style < 0.4:
        # The nearest of so many samples is about as far as the count's worth of neighbours.
        centre, radius = _below(orders), 2**31 - 1
        for _ in range(max(1, orders // count)):
            radius = min(radius, tables.metres[centre, _below(orders)])
        for order in range(orders):
            if tables.metres[centre, order] <= radius and owner[order] >= 0 and count > -_MOST_REMOVED:
                state.is_touched[owner[order]], owner[order] = True, -1
                count -= 1
    for _ in range(count if 0.4 <= style < 0.7 else 2 if style >= 0.7 else 1):
        vehicle = owner[_below(orders)]
        if vehicle >= 0:
            size = state.now.size[vehicle]
            length = 1 if style < 0.7 else size if style > 0.99 else min(size, 1 + count // 2)
            start = _below(size - length + 1)
            for at in range(start, start + length):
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
            appraise(tables, state, vehicle)


@kernel
def _recreate(tables: Tables, state: State) -> None:
    """Insert the orders that are out: at random, or roughly the farthest or the nearest first."""
    waiting, ranks = state.waiting, state.ranks
    count, lean = 0, _below(3) - 1
    for order in range(len(state.owner)):
        if state.owner[order] < 0:
            rank = np.random.random() + lean * 3 * state.absence[order] / state.absence[0]
            at = count
            while at and ranks[at - 1] > rank:
                waiting[at], ranks[at] = waiting[at - 1], ranks[at - 1]
                at -= 1
            waiting[at], ranks[at] = order, rank
            count += 1
    free = _below(len(state.use)) if np.random.random() < 0.1 else -1
    for at in range(count):
        insert(tables, state, waiting[at], int(np.int64(-1)), free, _BLINK)


@kernel
def anneal(tables: Tables, state: State, steps: int, temperature: float, seed: int) -> None:
    np.random.seed(seed)
    for _ in range(steps):
        _ruin(tables, state)
        _recreate(tables, state)
        total = 0.0
        for vehicle in range(len(state.use)):
            # Taking an order out can lengthen the leg with which the afternoon starts.
            is_late = state.use[vehicle].afternoon_s > tables.vehicles[vehicle].afternoon_s
            total += np.inf if is_late else state.use[vehicle].cost
        for order in range(len(state.owner)):
            total += state.absence[order] if state.owner[order] < 0 else 0.0
        is_kept = total < state.totals[0] - temperature * np.log(1 - np.random.random())
        if is_kept:
            state.totals[0] = total
        is_best = is_kept and total < state.totals[1] - 1e-9
        if is_best:
            state.totals[1] = total
        for vehicle in range(len(state.use)):
            if is_best:
                _copy(state.now, state.best, vehicle)
            if state.is_touched[vehicle] and not is_kept:
                for at in range(state.now.size[vehicle]):
                    state.owner[state.now.stops[vehicle, at]] = -1
        for vehicle in range(len(state.use)):
            if state.is_touched[vehicle]:
                state.is_touched[vehicle] = False
                if is_kept:
                    _copy(state.now, state.kept, vehicle)
                else:
                    _copy(state.kept, state.now, vehicle)
                    appraise(tables, state, vehicle)

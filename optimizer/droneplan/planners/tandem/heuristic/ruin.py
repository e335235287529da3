"""The move: ruin and recreate.

Strings of stops near one order leave their trucks, with the sorties that start or end there. Each order then
goes wherever it is cheapest, by road or by air, so that routes and sorties change together.
"""

import math
from typing import NamedTuple

from droneplan.planners.tandem.heuristic.edits import propagate, remove
from droneplan.planners.tandem.heuristic.insertion import insert
from droneplan.planners.tandem.heuristic.solution import WorkingSolution
from droneplan.planners.tandem.instance import NONE
from droneplan.search.annealing import NO_HALT, Cooling, anneal
from droneplan.search.arrays import Floats, Ints, Records
from droneplan.search.compiled import entry_kernel, inner_kernel
from droneplan.search.rng import Rng, below, chance, uniform
from droneplan.search.ruin import BLINK, draw_string, enqueue, insertion_key, removes

_MOST_REMOVED = 16
_LONGEST_STRING = 10
_LEFT_OVER_RETRIED = 5


class Trajectory(NamedTuple):
    """The nodes of the last accepted plan and of the best, and room for the queue of orders to insert."""

    current: Records
    best: Records
    queue: Ints
    keys: Floats
    may_fly: bool


@entry_kernel
def run_moves(state: WorkingSolution, run: Trajectory, cooling: Cooling) -> None:
    """Anneal. ``state.nodes`` equals ``run.current`` before and after."""
    anneal(state, run, cooling, state.rng, NO_HALT, _propose, _accept, _reject)


@inner_kernel
def _propose(state: WorkingSolution, run: Trajectory, rng: Rng, threshold: float) -> float:
    """Ruin and recreate. A plan with fewer unassigned orders is accepted at any cost."""
    before, after = run.current[state.hub], state.nodes[state.hub]
    _ruin(state, run.queue, rng)
    if not (propagate(state) and _recreate(state, run, rng, before["cost"] + threshold)):
        return math.inf
    return -math.inf if after["load"] < before["load"] else float(after["cost"] - before["cost"])


@inner_kernel
def _accept(state: WorkingSolution, run: Trajectory) -> None:
    total, best = state.nodes[state.hub], run.best[state.hub]
    _copy(state.nodes, run.current)
    if total["load"] < best["load"] or (total["load"] == best["load"] and total["cost"] < best["cost"]):
        _copy(state.nodes, run.best)


@inner_kernel
def _reject(state: WorkingSolution, run: Trajectory) -> None:
    _copy(run.current, state.nodes)


@inner_kernel
def _copy(source: Records, target: Records) -> None:
    for node in range(len(source)):
        target[node] = source[node]


@inner_kernel
def _ruin(state: WorkingSolution, ruined: Ints, rng: Rng) -> None:
    """Remove one string from each truck near a random order. ``ruined`` is room to list those trucks."""
    nodes, hub = state.nodes, state.hub
    goal = nodes[hub]["load"] + 1 + below(rng, min(hub, _MOST_REMOVED))
    centre, trucks = below(rng, hub), 0
    for index in range(state.near.shape[1]):
        order = state.near[centre, index]
        vehicle, is_ruined = nodes[order]["vehicle"], False
        for earlier in range(trucks):
            is_ruined |= ruined[earlier] == vehicle
        if not hub < vehicle < state.first_drone:
            remove(state, order)
        elif not is_ruined:
            ruined[trucks] = vehicle
            trucks += 1
            position, stops = nodes[order]["rank"] - 1, nodes[nodes[vehicle + 1]["prev"]]["rank"]
            string = draw_string(rng, position, stops, _LONGEST_STRING, 0.5)
            for _ in range(position - string.start):
                order = nodes[order]["prev"]
            for position in range(string.start, string.end):
                following = nodes[order]["next"]
                if removes(string, position):
                    remove(state, order)
                order = following
        if nodes[hub]["load"] >= goal:
            break
    # A drone that is busy far away may be of more use here.
    other = below(rng, hub)
    if nodes[other]["launch"] != NONE:
        remove(state, other)


@inner_kernel
def _queue_unassigned(state: WorkingSolution, run: Trajectory, rng: Rng) -> int:
    """Queue the orders just removed, and a few of those that were left over before. Return how many."""
    hub, rule, count = state.hub, uniform(rng), 0
    for order in range(hub):
        if state.nodes[order]["vehicle"] != NONE:
            continue
        was_left_over = run.current[order]["vehicle"] == NONE
        if not was_left_over or below(rng, run.current[hub]["load"]) < _LEFT_OVER_RETRIED:
            spec, metres = state.specs[order], state.metres[hub, order]
            key = insertion_key(rng, rule, spec["weight_g"], metres, spec["earliest_s"], spec["latest_s"])
            enqueue(run.queue, run.keys, count, order, key)
            count += 1
    return count


@inner_kernel
def _recreate(state: WorkingSolution, run: Trajectory, rng: Rng, most_cost: float) -> bool:
    """Insert the queue greedily. Return false as soon as it is clear that the result will be rejected."""
    count, total = _queue_unassigned(state, run, rng), state.nodes[state.hub]
    allowed = run.current[state.hub]["load"]
    # A lone order is always cheaper by air, so a truck would never go anywhere new without this.
    by_road = below(rng, count + 1) if chance(rng, 0.4) else 0
    for index in range(count):
        insert(state, run.queue[index], run.may_fly, index < by_road, BLINK)
        unassigned = total["load"] - (count - 1 - index)
        is_worse = unassigned > allowed or (unassigned == allowed and total["cost"] > most_cost)
        if not propagate(state) or is_worse:
            return False
    return count > 0

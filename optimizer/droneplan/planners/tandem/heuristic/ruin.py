"""Ruin and recreate, after the string removals of Christiaens and Vanden Berghe (2020).

Strings of stops near one order leave their trucks, with the sorties that start or end there. Each loose order
then goes wherever it is cheapest, by road or by air, so that routes and sorties change together.
"""

import math
import random
from typing import NamedTuple

from droneplan.planners.tandem.heuristic.edits import add_sortie, add_stop, remove, settle
from droneplan.planners.tandem.heuristic.insertion import cheapest_sortie, cheapest_stop
from droneplan.planners.tandem.heuristic.solution import NONE, Draft
from droneplan.search.arrays import Floats, Ints, Records
from droneplan.search.compiled import entry_kernel, inner_kernel

_MOST_REMOVED = 16
_LONGEST_STRING = 10
_LEFT_OVER_RETRIED = 5
_BLINK = 0.02


class Walk(NamedTuple):
    """Where the annealing stands, the best that it has seen, and room to sort loose orders."""

    current: Records
    best: Records
    loose: Ints
    keys: Floats


@inner_kernel
def _below(count: int) -> int:
    return int(random.random() * count)


@inner_kernel
def _copy(source: Records, target: Records) -> None:
    for node in range(len(source)):
        target[node] = source[node]


@inner_kernel
def _ruin(draft: Draft, ruined: Ints) -> None:
    nodes, hub = draft.nodes, draft.hub
    goal = nodes[hub]["load"] + 1 + _below(min(hub, _MOST_REMOVED))
    centre, trucks = _below(hub), 0
    for index in range(draft.near.shape[1]):
        order = draft.near[centre, index]
        vehicle, length, kept = nodes[order]["vehicle"], 1, 0
        if hub < vehicle < draft.first_drone:
            for earlier in range(trucks):
                if ruined[earlier] == vehicle:
                    length = 0
            if length == 0:
                continue
            ruined[trucks] = vehicle
            trucks += 1
            stops = nodes[nodes[vehicle + 1]["prev"]]["rank"]
            length = 1 + _below(min(stops, _LONGEST_STRING))
            if length > 1 and random.random() < 0.5:
                kept = _below(stops - length + 1)
            rank = nodes[order]["rank"]
            first = max(1, min(rank - _below(length + kept), stops - length - kept + 1))
            for _ in range(rank - first):
                order = nodes[order]["prev"]
        split = 1 + _below(length - 1)
        for step in range(length + kept):
            following = nodes[order]["next"]
            if not split <= step < split + kept:
                remove(draft, order)
            order = following
        if nodes[hub]["load"] >= goal:
            break
    # A drone that is busy far away may be of more use here.
    other = _below(hub)
    if nodes[other]["launch"] != NONE:
        remove(draft, other)


@inner_kernel
def _sort_loose(draft: Draft, walk: Walk) -> int:
    """Queue the orders just removed, and a few of those that were left over before, by a random rule."""
    hub, rule, count = draft.hub, random.random(), 0
    for order in range(hub):
        if draft.nodes[order]["vehicle"] != NONE:
            continue
        was_left_over = walk.current[order]["vehicle"] == NONE
        if was_left_over and _below(walk.current[hub]["load"]) >= _LEFT_OVER_RETRIED:
            continue
        spec, key = draft.specs[order], random.random()
        if rule < 0.2:
            key -= spec["weight_g"]
        elif rule < 0.4:
            key -= draft.metres[hub, order]
        elif rule < 0.45:
            key += draft.metres[hub, order]
        elif rule < 0.55:
            key += spec["latest_s"] - spec["earliest_s"]
        elif rule < 0.6:
            key += spec["latest_s"]
        slot = count
        while slot > 0 and walk.keys[slot - 1] > key:
            walk.keys[slot], walk.loose[slot] = walk.keys[slot - 1], walk.loose[slot - 1]
            slot -= 1
        walk.keys[slot], walk.loose[slot] = key, order
        count += 1
    return count


@inner_kernel
def _recreate(draft: Draft, walk: Walk, most_cost: float, may_fly: bool) -> bool:
    """False as soon as it is clear that the result will not be accepted."""
    count, total = _sort_loose(draft, walk), draft.nodes[draft.hub]
    allowed_loose = walk.current[draft.hub]["load"]
    # A lone order is always cheaper by air, so a truck would never go anywhere new without this.
    by_road = _below(count + 1) if random.random() < 0.4 else 0
    for index in range(count):
        order = walk.loose[index]
        cost, after = cheapest_stop(draft, order, _BLINK)
        launch, land, gap = NONE, NONE, NONE
        if may_fly and (index >= by_road or after == NONE):
            launch, land, gap = cheapest_sortie(draft, order, cost, _BLINK)
        if gap != NONE:
            add_sortie(draft, order, launch, land, gap)
        elif after != NONE:
            add_stop(draft, order, after)
        fewest_loose = total["load"] - (count - 1 - index)
        is_worse = fewest_loose > allowed_loose or (
            fewest_loose == allowed_loose and total["cost"] > most_cost
        )
        if not settle(draft) or is_worse:
            return False
    return count > 0


@entry_kernel
def anneal(draft: Draft, walk: Walk, moves: int, heat: float, may_fly: bool, seed: int) -> None:
    """Fewer loose orders always win. The draft equals ``walk.current`` before and after."""
    random.seed(seed)
    total, best = draft.nodes[draft.hub], walk.best[draft.hub]
    for _ in range(moves):
        most_cost = total["cost"] - heat * math.log(1.0 - random.random())
        _ruin(draft, walk.loose)
        if settle(draft) and _recreate(draft, walk, most_cost, may_fly):
            _copy(draft.nodes, walk.current)
            if total["load"] < best["load"] or (
                total["load"] == best["load"] and total["cost"] < best["cost"]
            ):
                _copy(draft.nodes, walk.best)
        else:
            _copy(walk.current, draft.nodes)

"""The paper's three-stage savings heuristic: truck routes, drone assignment, and route combination.

Stage 1 departs from the paper, which uses the ruin and recreate of Schrimpf et al. Here this planner's own
annealing finds the routes.
"""

from collections.abc import Mapping
from itertools import permutations

import numpy as np

from droneplan.planners.tandem.heuristic.annealing import anneal_once, improve
from droneplan.planners.tandem.heuristic.edits import add_sortie, add_stop, propagate, remove
from droneplan.planners.tandem.heuristic.insertion import find_gap, insert
from droneplan.planners.tandem.heuristic.solution import (
    WorkingSolution,
    hop_of,
    objective,
    orders_of,
    truck_starts,
)
from droneplan.planners.tandem.instance import NONE
from droneplan.planners.tandem.routing import Hop
from droneplan.search.arrays import Records
from droneplan.search.budget import Budget

_FEW_ORDERS, _MANY_ORDERS = 20, 400
"""Fewer than the first are routed whatever the clock says. From the second, one idle round is enough."""
_LEAST_WORK = 300_000
"""Moves times orders that the trucks get even with no time left: a few hundredths of a second."""

_LANDINGS_TRIED = 12


def route_trucks(state: WorkingSolution, budget: Budget, share: float) -> bool:
    """Stage 1 (section 4.1): route the trucks alone, in that share of the time. Say if that was enough.

    Savings are reported against these routes. So some work is done however late it is, and the time is
    divided only after that work has loaded the compiled code. Orders that find no place stay unassigned.
    """
    budget.report("Routing the trucks")
    orders = state.hub
    insert_unassigned(state, may_fly=False)
    if orders < _FEW_ORDERS:
        budget, patience = budget.untimed(), 1 + 20 // (orders + 1)
    else:
        anneal_once(state, budget.untimed(), _LEAST_WORK // orders, may_fly=False)
        budget, patience = budget.portion(share), 2 if orders < _MANY_ORDERS else 1
    improve(state, budget, moves=300 * orders, patience=patience, may_fly=False)
    return not budget.is_spent


def insert_unassigned(state: WorkingSolution, *, may_fly: bool) -> None:
    """Put each unassigned order where it is cheapest, the farthest from the hub first."""
    unassigned = np.flatnonzero(state.nodes["vehicle"][: state.hub] == NONE)
    for order in sorted(unassigned.tolist(), key=lambda order: -state.metres[state.hub, order]):
        insert(state, order, may_fly, False, 0.0)
        propagate(state)


def assign_drones(state: WorkingSolution, budget: Budget) -> None:
    """Stage 2 (algorithm 1): in order of arrival, fly each order from the stop before it, if that saves."""
    budget.report("Assigning drones")
    nodes = state.nodes
    unlabelled = {stop for truck in truck_starts(state) for stop in orders_of(state, truck)}
    waiting = np.array(sorted(unlabelled), np.int64)
    while len(waiting) and not budget.is_spent:
        order = int(waiting[nodes["begin"][waiting].argmin()])
        waiting = waiting[waiting != order]
        unlabelled.remove(order)
        if state.specs["weight_g"][order] > state.specs["weight_g"][state.hub]:
            continue
        launch, saved = min(int(nodes["prev"][order]), state.hub), nodes.copy()
        landings = [stop for stop in state.near[order].tolist() if stop in unlabelled][:_LANDINGS_TRIED]
        for land in _by_savings(state, launch, order, [*landings, state.hub]):
            remove(state, order)
            is_valid = propagate(state) and _fly(state, Hop(launch, order, land))
            if _keep_if_better(state, saved, is_valid and _fly_again(state, saved, {order: land})):
                break


def combine_routes(state: WorkingSolution, budget: Budget) -> None:
    """Stage 3 (section 4.3): join the end of one route to the start of another, largest saving first."""
    nodes, specs = state.nodes, state.specs
    while not budget.is_spent:
        used = [truck for truck in truck_starts(state) if nodes["next"][truck] < state.hub]
        joins = []
        for first, second in permutations(used, 2):
            if nodes["load"][first] + nodes["load"][second] <= specs["weight_g"][first]:
                last, head = nodes["prev"][first + 1], nodes["next"][second]
                shorter_m = nodes["metres"][first + 1] + nodes["metres"][head] - state.metres[last, head]
                if nodes["end"][last] <= specs["latest_s"][head]:
                    joins.append((-shorter_m * specs["rate"][first] - specs["fixed"][second], first, second))
            if budget.is_spent:
                return
        ranked = (join[1:] for join in sorted(joins) if join[0] < 0 and not budget.is_spent)
        if not any(_combine(state, *trucks) for trucks in ranked):
            return


def _combine(state: WorkingSolution, first: int, second: int) -> bool:
    saved, stops = state.nodes.copy(), list(orders_of(state, second))
    for stop in stops:
        remove(state, stop)
    propagate(state)
    for stop in stops:
        add_stop(state, stop, int(state.nodes["prev"][first + 1]))
    return _keep_if_better(state, saved, propagate(state) and _fly_again(state, saved, {}))


def _by_savings(state: WorkingSolution, launch: int, order: int, landings: list[int]) -> list[int]:
    """The landings that promise a saving, best first. Drones that landed at the order move on with it."""
    nodes, metres = state.nodes, state.metres
    following, truck = nodes["next"][order], nodes["vehicle"][order]
    detour_m = nodes["metres"][order] + nodes["metres"][following] - metres[launch, min(following, state.hub)]
    flown_m = metres[order, landings].astype(np.int64) + metres[launch, order]
    inbound = nodes["first_landing"][order]
    while inbound != NONE:
        flown_m += metres[inbound, landings] - metres[inbound, order]
        inbound = nodes["next_landing"][inbound]
    savings = detour_m * state.specs["rate"][truck] - flown_m * state.specs["rate"][state.hub]
    if min(nodes["prev"][order], following) > state.hub:
        savings += state.specs["fixed"][truck]
    return [landings[index] for index in np.argsort(-savings, kind="stable") if savings[index] > 0]


def _fly(state: WorkingSolution, hop: Hop) -> bool:
    launch, order, land = hop
    vehicles = state.nodes["vehicle"]
    if not all(state.hub <= vehicles[place] < state.first_drone for place in (launch, land)):
        return False
    if (gap := find_gap(state, order, launch, land)) == NONE:
        return False
    add_sortie(state, order, launch, land, gap)
    return propagate(state)


def _fly_again(state: WorkingSolution, saved: Records, moved_landings: Mapping[int, int]) -> bool:
    """Restore the sorties that a change undid. One that can no longer be flown goes back on a truck."""
    undone = np.flatnonzero((state.nodes["vehicle"] == NONE) & (saved["launch"] != NONE))
    for order in sorted(undone.tolist(), key=saved["begin"].item):
        hop = hop_of(state._replace(nodes=saved), order)
        if not _fly(state, hop._replace(land=moved_landings.get(hop.land, hop.land))):
            if not insert(state, order, False, False, 0.0):
                return False
            propagate(state)
    return True


def _keep_if_better(state: WorkingSolution, saved: Records, is_valid: bool) -> bool:
    if is_valid and objective(state) < objective(state._replace(nodes=saved)):
        return True
    state.nodes[:] = saved
    return False

"""The paper's three-stage savings heuristic: truck routes, drone assignment, and route combination."""

import math
from collections.abc import Iterable, Mapping
from itertools import permutations

import numpy as np

from droneplan.planners.tandem.heuristic.annealing import improve
from droneplan.planners.tandem.heuristic.edits import add_sortie, add_stop, remove, settle
from droneplan.planners.tandem.heuristic.insertion import cheapest_sortie, cheapest_stop, find_gap
from droneplan.planners.tandem.heuristic.solution import (
    NONE,
    Draft,
    hop_of,
    orders_of,
    outline_of,
    standing,
    truck_starts,
)
from droneplan.planners.tandem.model.problem import TandemProblem
from droneplan.planners.tandem.routing import Hop
from droneplan.search.arrays import Records
from droneplan.search.budget import Budget

_PYVRP_LEGS = range(20**2, 400**2)
"""Legs times different truck speeds. With fewer, PyVRP is not worth loading. With more, it starts slowly."""

_LANDINGS_TRIED = 12


def route_trucks(problem: TandemProblem, draft: Draft, budget: Budget) -> None:
    """Stage 1 (section 4.1): trucks alone, from an empty draft. Orders that find no place stay loose."""
    budget.report("Routing the trucks")
    orders, empty = draft.hub, draft.nodes.copy()
    place_loose(draft, may_fly=False)
    if orders**2 * len({truck.speed_mm_s for truck in problem.trucks}) not in _PYVRP_LEGS:
        improve(draft, budget, moves=300 * orders, patience=1 + 20 // (orders + 1), may_fly=False)
        return
    improve(draft, budget.portion(0.5), moves=200 * orders, patience=1, may_fly=False)
    if standing(draft)[0] or budget.is_spent:
        return
    from droneplan.search.truck_routes import Stop, truck_routes

    routes = truck_routes(
        draft.metres,
        [Stop(o.weight_g, o.service_s, o.earliest_s, o.latest_s) for o in problem.orders],
        problem.trucks,
        budget,
        opens_s=problem.opens_s,
        closes_s=problem.closes_s,
        start=outline_of(draft).routes,
        patience=10 * orders,
    )
    if routes is not None:
        saved, draft.nodes[:] = draft.nodes.copy(), empty
        for truck, stops in zip(truck_starts(draft), routes, strict=True):
            _append(draft, truck, stops)
        _keep_if_better(draft, saved, settle(draft))


def place_loose(draft: Draft, *, may_fly: bool) -> None:
    """Put each loose order where it is cheapest, the farthest from the hub first."""
    loose = np.flatnonzero(draft.nodes["vehicle"][: draft.hub] == NONE)
    for order in sorted(loose.tolist(), key=lambda order: -draft.metres[draft.hub, order]):
        cost, after = cheapest_stop(draft, order, 0.0)
        launch, land, gap = cheapest_sortie(draft, order, cost, 0.0) if may_fly else (NONE, NONE, NONE)
        if gap != NONE:
            add_sortie(draft, order, launch, land, gap)
        elif after != NONE:
            add_stop(draft, order, after)
        settle(draft)


def assign_drones(draft: Draft, budget: Budget) -> None:
    """Stage 2 (algorithm 1): in order of arrival, fly each order from the stop before it, if that saves."""
    budget.report("Assigning drones")
    nodes = draft.nodes
    unlabelled = {stop for truck in truck_starts(draft) for stop in orders_of(draft, truck)}
    waiting = np.array(sorted(unlabelled), np.int64)
    while len(waiting) and not budget.is_spent:
        order = int(waiting[nodes["begin"][waiting].argmin()])
        waiting = waiting[waiting != order]
        unlabelled.remove(order)
        if draft.specs["weight_g"][order] > draft.specs["weight_g"][draft.hub]:
            continue
        launch, saved = min(int(nodes["prev"][order]), draft.hub), nodes.copy()
        landings = [stop for stop in draft.near[order].tolist() if stop in unlabelled][:_LANDINGS_TRIED]
        for land in _by_savings(draft, launch, order, [*landings, draft.hub]):
            remove(draft, order)
            is_valid = settle(draft) and _fly(draft, Hop(launch, order, land))
            if _keep_if_better(draft, saved, is_valid and _fly_again(draft, saved, {order: land})):
                break


def combine_routes(draft: Draft, budget: Budget) -> None:
    """Stage 3 (section 4.3): join the end of one route to the start of another, largest saving first."""
    nodes, specs = draft.nodes, draft.specs
    while not budget.is_spent:
        used = [truck for truck in truck_starts(draft) if nodes["next"][truck] < draft.hub]
        joins = []
        for first, second in permutations(used, 2):
            if nodes["load"][first] + nodes["load"][second] <= specs["weight_g"][first]:
                last, head = nodes["prev"][first + 1], nodes["next"][second]
                shorter_m = nodes["metres"][first + 1] + nodes["metres"][head] - draft.metres[last, head]
                if nodes["end"][last] <= specs["latest_s"][head]:
                    joins.append((-shorter_m * specs["rate"][first] - specs["fixed"][second], first, second))
            if budget.is_spent:
                return
        ranked = (join[1:] for join in sorted(joins) if join[0] < 0 and not budget.is_spent)
        if not any(_combine(draft, *trucks) for trucks in ranked):
            return


def _combine(draft: Draft, first: int, second: int) -> bool:
    saved, stops = draft.nodes.copy(), list(orders_of(draft, second))
    for stop in stops:
        remove(draft, stop)
    settle(draft)
    _append(draft, first, stops)
    return _keep_if_better(draft, saved, settle(draft) and _fly_again(draft, saved, {}))


def _by_savings(draft: Draft, launch: int, order: int, landings: list[int]) -> list[int]:
    """The landings that promise a saving, best first. Drones that landed at the order move on with it."""
    nodes, metres = draft.nodes, draft.metres
    following, truck = nodes["next"][order], nodes["vehicle"][order]
    detour_m = nodes["metres"][order] + nodes["metres"][following] - metres[launch, min(following, draft.hub)]
    flown_m = metres[order, landings].astype(np.int64) + metres[launch, order]
    inbound = nodes["first_landing"][order]
    while inbound != NONE:
        flown_m += metres[inbound, landings] - metres[inbound, order]
        inbound = nodes["next_landing"][inbound]
    savings = detour_m * draft.specs["rate"][truck] - flown_m * draft.specs["rate"][draft.hub]
    if min(nodes["prev"][order], following) > draft.hub:
        savings += draft.specs["fixed"][truck]
    return [landings[index] for index in np.argsort(-savings, kind="stable") if savings[index] > 0]


def _append(draft: Draft, truck: int, stops: Iterable[int]) -> None:
    for stop in stops:
        add_stop(draft, stop, int(draft.nodes["prev"][truck + 1]))


def _fly(draft: Draft, hop: Hop) -> bool:
    launch, order, land = hop
    vehicles = draft.nodes["vehicle"]
    if not all(draft.hub <= vehicles[place] < draft.first_drone for place in (launch, land)):
        return False
    if (gap := find_gap(draft, order, launch, land)) == NONE:
        return False
    add_sortie(draft, order, launch, land, gap)
    return settle(draft)


def _fly_again(draft: Draft, saved: Records, moved_landings: Mapping[int, int]) -> bool:
    """Restore the sorties that a change undid. One that can no longer be flown goes back on a truck."""
    undone = np.flatnonzero((draft.nodes["vehicle"] == NONE) & (saved["launch"] != NONE))
    for order in sorted(undone.tolist(), key=saved["begin"].item):
        hop = hop_of(draft._replace(nodes=saved), order)
        if not _fly(draft, hop._replace(land=moved_landings.get(hop.land, hop.land))):
            cost, after = cheapest_stop(draft, order, 0.0)
            if cost == math.inf:
                return False
            add_stop(draft, order, after)
            settle(draft)
    return True


def _keep_if_better(draft: Draft, saved: Records, is_valid: bool) -> bool:
    if is_valid and standing(draft) < standing(draft._replace(nodes=saved)):
        return True
    draft.nodes[:] = saved
    return False

"""The fleet's moves for the shared annealing loop. Time warp is allowed, at a price that adapts."""

import numpy as np

from droneplan.search.annealing import Cooling, anneal
from droneplan.search.arrays import Flags, Ints
from droneplan.search.compiled import entry_kernel, inner_kernel
from droneplan.search.heuristic.exchanges import add_detour, depot_near, swap_tails, trade_ends
from droneplan.search.heuristic.recreate import insert
from droneplan.search.heuristic.ruin import close_up, ruin
from droneplan.search.heuristic.working import PRICE_ERROR, Working, refresh, unassign
from droneplan.search.instance import Instance
from droneplan.search.rng import Rng, below, chance, uniform
from droneplan.search.ruin import BLINK
from droneplan.search.solution import OUTSOURCED

_SWAP_TAILS, _DETOUR = 0.1, 0.02
_CROSS_FLIGHTS, _CROSS_DUTIES, _CROSS_AMONG = 0.2, 0.1, 20
_EAGER = 0.1
"""The chance that a move flies orders even at a loss, since the first on a flight pays for those after."""
_WARP_PRICE_STEP = 1.15


@entry_kernel
def improve(
    instance: Instance, working: Working, evicted: Ints, cooling: Cooling, rng: Rng, halt: Flags
) -> bool:
    """Start from the places in ``working.kept``, insert the ``evicted`` orders afresh in turn, and anneal.

    Return whether any plan had no warp. If so, the cheapest is left in the working solution.
    """
    state, duties = working.state[0], working.duties
    _touch_all(working)
    _reject(instance, working)
    for order in evicted:
        unassign(instance, working, order)
        working.queue[state["queued"]] = order
        state["queued"] += 1
    _touch_all(working)
    _recreate(instance, working, 1.0, rng, 0.0, True, np.inf)
    _accept(instance, working)

    anneal(instance, working, cooling, rng, halt, _propose, _accept, _reject)

    if state["best_cost"] == np.inf:
        return False
    for slot in range(len(duties)):
        duties[slot]["kept_length"] = duties[slot]["best_length"]
        for position in range(duties[slot]["best_length"]):
            working.kept[slot, position] = working.best[slot, position]
    _touch_all(working)
    _reject(instance, working)
    return True


@inner_kernel
def _propose(instance: Instance, working: Working, rng: Rng, threshold: float) -> float:
    state = working.state[0]
    state["moves"] += 1
    state["moves_on_time"] += state["warp_s"] == 0
    if state["moves"] == state["review_every"]:
        # Aim for a quarter of the moves to start from a plan with no warp.
        step = _WARP_PRICE_STEP if 4 * state["moves_on_time"] < state["moves"] else 1 / _WARP_PRICE_STEP
        state["warp_price"] = max(state["warp_price"] * step, state["first_warp_price"] / 100)
        state["moves"] = state["moves_on_time"] = 0

    near = working.neighbours[below(rng, len(working.neighbours))]
    drop_empty = _exchange(instance, working, near, rng) and chance(rng, 0.7)
    ruin(instance, working, near, rng)
    fee_factor = 1 + 4 * uniform(rng) * chance(rng, _EAGER)
    before = state["cost"] + state["warp_price"] * state["warp_s"]
    _recreate(instance, working, fee_factor, rng, BLINK, drop_empty, before + threshold)
    return float(state["new_cost"] + state["warp_price"] * state["new_warp_s"] - before)


@inner_kernel
def _exchange(instance: Instance, working: Working, near: Ints, rng: Rng) -> bool:
    """Now and then, change where drones go. Return false if that added empty flights, which must stay."""
    duties, visits, orders = working.duties, working.visits, instance.orders
    seed, parcel, other = working.assignments[near[0]], instance.places[near[0]], below(rng, len(duties))
    one, my_cut, their_cut, kind = seed["slot"], 0, 0, uniform(rng)
    if one != OUTSOURCED and kind < (_CROSS_FLIGHTS if instance.max_flights == 1 else _CROSS_DUTIES):
        my_cut, their_cut = seed["position"] + below(rng, 2), min(1, duties[other]["length"] - 1)
        neighbour = working.assignments[near[below(rng, min(len(near), _CROSS_AMONG))]]
        if neighbour["slot"] != OUTSOURCED and neighbour["slot"] != one:
            other, their_cut = neighbour["slot"], neighbour["position"] + below(rng, 2)
    elif one != OUTSOURCED and kind < _CROSS_DUTIES + _SWAP_TAILS:
        position = seed["position"]
        while visits[one, position]["place"] < orders:
            position += 1
        at_s = 2 * uniform(rng) * visits[one, position]["ready_s"]
        my_cut = depot_near(orders, duties[one], visits[one], at_s)
        their_cut = depot_near(orders, duties[other], visits[other], at_s)
    else:
        spare_flights = instance.vehicles[duties[other]["vehicle"]]["max_flights"] - duties[other]["flights"]
        if kind < 1 - _DETOUR or spare_flights < 2:
            return True
        depot = instance.origins[near[0], below(rng, instance.origins.shape[1])]
        at_s = parcel["earliest_s"] + uniform(rng) * (parcel["latest_s"] - parcel["earliest_s"])
        add_detour(instance, working, other, depot, at_s, 2 + below(rng, 2))
        return False
    if one != other:
        swap_tails(instance, working, one, my_cut, other, their_cut)
    return True


@inner_kernel
def _recreate(
    instance: Instance,
    working: Working,
    fee_factor: float,
    rng: Rng,
    blink: float,
    drop_empty: bool,
    limit: float,
) -> None:
    """Insert each queued order that adds less than its carrier fee times ``fee_factor``, and cost the plan.

    The cost leaves out constant terms. It is infinite if a duty is invalid, or once the orders inserted so
    far take it, with the price of warp, past ``limit``.
    """
    state, duties = working.state[0], working.duties
    for slot in range(len(duties)):
        if duties[slot]["is_touched"]:
            close_up(instance, working, slot, drop_empty)
    _add_up(instance, working)
    if state["new_cost"] == np.inf:
        return
    least = state["new_cost"] + state["warp_price"] * state["new_warp_s"]
    for index in range(state["queued"]):
        least -= instance.places[working.queue[index]]["carrier_fee"]
    for index in range(state["queued"]):
        order = working.queue[index]
        fee = instance.places[order]["carrier_fee"]
        insert(instance, working, order, fee_factor * fee - PRICE_ERROR, rng, blink)
        least += state["added"] if state["new_visits"] else fee
        if least > limit and drop_empty:
            state["new_cost"] = np.inf
            return
    for slot in range(len(duties)):
        if duties[slot]["is_touched"] and duties[slot]["length"] > 1:
            trade_ends(instance, working, slot)
    for slot in range(len(duties)):
        if duties[slot]["is_touched"]:
            close_up(instance, working, slot, True)
    _add_up(instance, working)


@inner_kernel
def _add_up(instance: Instance, working: Working) -> None:
    state = working.state[0]
    cost, warp_s = instance.transfer_fee * state["lanes"] - state["fees_saved"] + state["parcel_fees"], 0
    for slot in range(len(working.duties)):
        duty = working.duties[slot]
        if duty["length"] > 1:
            cost += (
                duty["charge"] + duty["cost"] + duty["per_s"] * duty["busy_s"] if duty["is_valid"] else np.inf
            )
            warp_s += duty["warp_s"]
    state["new_cost"], state["new_warp_s"] = cost, warp_s


@inner_kernel
def _accept(_: Instance, working: Working) -> None:
    state = working.state[0]
    state["cost"], state["warp_s"] = state["new_cost"], state["new_warp_s"]
    is_best = state["warp_s"] == 0 and state["cost"] < (np.inf if state["keeps_last"] else state["best_cost"])
    if is_best:
        state["best_cost"] = state["cost"]
    for slot in range(len(working.duties)):
        duty = working.duties[slot]
        if duty["is_touched"]:
            duty["kept_length"], duty["is_touched"] = duty["length"], False
            for position in range(duty["length"]):
                working.kept[slot, position] = working.visits[slot, position]["place"]
        if is_best:
            duty["best_length"] = duty["length"]
            for position in range(duty["length"]):
                working.best[slot, position] = working.kept[slot, position]
    for index in range(state["queued"]):
        working.assignments[working.queue[index]]["is_queued"] = False
    state["queued"] = 0


@inner_kernel
def _reject(instance: Instance, working: Working) -> None:
    state = working.state[0]
    for index in range(state["queued"]):
        unassign(instance, working, working.queue[index])
        working.assignments[working.queue[index]]["is_queued"] = False
    state["queued"] = 0
    for slot in range(len(working.duties)):
        duty = working.duties[slot]
        if duty["is_touched"]:
            duty["length"] = duty["kept_length"]
            for position in range(duty["length"]):
                working.visits[slot, position]["place"] = working.kept[slot, position]
            refresh(instance, working, slot)
            duty["is_touched"] = False


@inner_kernel
def _touch_all(working: Working) -> None:
    for slot in range(len(working.duties)):
        working.duties[slot]["is_touched"] = True

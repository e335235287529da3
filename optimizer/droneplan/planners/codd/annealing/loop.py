"""The annealing loop."""

import math
from typing import NamedTuple

import numpy as np

from droneplan.planners.codd.annealing.draft import Draft, chance, refresh, unseat
from droneplan.planners.codd.annealing.exchanges import add_detour, swap_tails, trade_ends
from droneplan.planners.codd.annealing.insertion import insert
from droneplan.planners.codd.annealing.ruin import close_up, enqueue, ruin, sort_queue
from droneplan.planners.codd.day import Day
from droneplan.planners.codd.roster import OUTSOURCED
from droneplan.search.compiled import inner_kernel, kernel
from droneplan.search.network import Flags, Ints

_BLINK = 0.02
_SWAP_TAILS, _DETOUR = 0.1, 0.02
_EAGER = 0.1
"""The chance that a move flies orders even at a loss, since the first on a flight pays for those after."""
_PRICE_REVIEWS = 100
_PRICE_STEP = 1.15


class Cooling(NamedTuple):
    """``first`` orders are taken out and put back, at up to ``most_each``, before the ``moves`` begin.

    ``near[k]`` lists orders by their distance from the k-th that may move. Temperatures are in millionths.
    """

    first: Ints
    most_each: float
    near: Ints
    moves: int
    hot: float
    cold: float


@kernel
def anneal(day: Day, draft: Draft, cooling: Cooling, halt: Flags) -> bool:
    """Start from the places in ``draft.kept``. If any plan had no warp, leave the cheapest in the draft."""
    state, duties = draft.state[0], draft.duties
    for slot in range(len(duties)):
        duties[slot]["is_touched"] = True
    _go_back(day, draft)
    for order in cooling.first:
        unseat(day, draft, order)
        enqueue(draft, order)
    for slot in range(len(duties)):
        duties[slot]["is_touched"] = True
    _recreate(day, draft, cooling.most_each, 0.0, True)
    _keep(draft)

    best = np.inf
    cost, warp_s = _value(day, draft)
    review, on_time = max(10, cooling.moves // _PRICE_REVIEWS), 0
    lowest_price, highest_price = state["warp_price"] / 100, state["warp_price"] * 1e9
    for move in range(cooling.moves + 1):
        if warp_s == 0 and cost < best:
            best = cost
            for slot in range(len(duties)):
                duties[slot]["best_length"] = duties[slot]["length"]
                for position in range(duties[slot]["length"]):
                    draft.best[slot, position] = draft.kept[slot, position]
        if move == cooling.moves or halt[0]:
            break
        on_time += warp_s == 0
        if move % review == review - 1:
            step = _PRICE_STEP if 4 * on_time < review else 1 / _PRICE_STEP
            state["warp_price"], on_time = (
                min(max(state["warp_price"] * step, lowest_price), highest_price),
                0,
            )

        heat = cooling.hot * (cooling.cold / cooling.hot) ** (move / cooling.moves)
        limit = cost + state["warp_price"] * warp_s - heat * math.log(1 - chance(state))
        _move(day, draft, cooling.near)
        new_cost, new_warp_s = _value(day, draft)
        if new_cost + state["warp_price"] * new_warp_s < limit:
            cost, warp_s = new_cost, new_warp_s
            _keep(draft)
        else:
            _go_back(day, draft)

    if best < np.inf:
        for slot in range(len(duties)):
            duties[slot]["kept_length"], duties[slot]["is_touched"] = duties[slot]["best_length"], True
            for position in range(duties[slot]["best_length"]):
                draft.kept[slot, position] = draft.best[slot, position]
        _go_back(day, draft)
    return best < np.inf


@inner_kernel
def _move(day: Day, draft: Draft, near_each: Ints) -> None:
    state, slots = draft.state[0], len(draft.duties)
    near = near_each[int(chance(state) * len(near_each))]
    seat, parcel = draft.seats[near[0]], day.places[near[0]]
    any_slot, kind = int(chance(state) * slots), chance(state)
    drop_empty = chance(state) < 0.7
    if kind < _SWAP_TAILS:
        if seat["slot"] != OUTSOURCED and seat["slot"] != any_slot:
            around = draft.visits[seat["slot"], seat["position"]]["leave_s"]
            swap_tails(day, draft, seat["slot"], any_slot, 2 * chance(state) * around)
    elif kind < _SWAP_TAILS + _DETOUR and draft.duties[any_slot]["flights"] + 2 <= day.max_flights:
        depot = day.origins[near[0], int(chance(state) * day.origins.shape[1])]
        at_s = parcel["earliest_s"] + chance(state) * (parcel["latest_s"] - parcel["earliest_s"])
        add_detour(day, draft, any_slot, depot, at_s)
        drop_empty = False
    ruin(day, draft, near)
    sort_queue(day, draft)
    most_each = day.carrier_fee * (1 + 4 * chance(state) * (chance(state) < _EAGER))
    _recreate(day, draft, most_each, _BLINK, drop_empty)


@inner_kernel
def _recreate(day: Day, draft: Draft, most_each: float, blink: float, drop_empty: bool) -> None:
    duties = draft.duties
    for slot in range(len(duties)):
        if duties[slot]["is_touched"]:
            close_up(day, draft, slot, drop_empty)
            if not duties[slot]["is_valid"]:
                return
    for index in range(draft.state[0]["queued"]):
        insert(day, draft, draft.queue[index], most_each, blink)
    for slot in range(len(duties)):
        if duties[slot]["is_touched"] and duties[slot]["length"] > 1:
            trade_ends(day, draft, slot)
    for slot in range(len(duties)):
        if duties[slot]["is_touched"]:
            close_up(day, draft, slot, True)


@inner_kernel
def _value(day: Day, draft: Draft) -> tuple[float, int]:
    """The cost, give or take a constant, and the warp."""
    state = draft.state[0]
    cost, warp_s = float(day.transfer_fee * state["lanes"] - day.carrier_fee * state["flown"]), 0
    for slot in range(len(draft.duties)):
        duty = draft.duties[slot]
        if duty["length"] > 1:
            cost += duty["charge"] + duty["cost"] if duty["is_valid"] else np.inf
            warp_s += duty["warp_s"]
    return cost, warp_s


@inner_kernel
def _keep(draft: Draft) -> None:
    for slot in range(len(draft.duties)):
        duty = draft.duties[slot]
        if duty["is_touched"]:
            duty["kept_length"], duty["is_touched"] = duty["length"], False
            for position in range(duty["length"]):
                draft.kept[slot, position] = draft.visits[slot, position]["place"]
    state = draft.state[0]
    for index in range(state["queued"]):
        draft.seats[draft.queue[index]]["is_queued"] = False
    state["queued"] = 0


@inner_kernel
def _go_back(day: Day, draft: Draft) -> None:
    state = draft.state[0]
    for index in range(state["queued"]):
        unseat(day, draft, draft.queue[index])
        draft.seats[draft.queue[index]]["is_queued"] = False
    state["queued"] = 0
    for slot in range(len(draft.duties)):
        duty = draft.duties[slot]
        if duty["is_touched"]:
            duty["length"] = duty["kept_length"]
            for position in range(duty["length"]):
                draft.visits[slot, position]["place"] = draft.kept[slot, position]
            refresh(day, draft, slot)
            duty["is_touched"] = False

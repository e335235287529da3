"""Moves that change where drones go, and keep each depot's count of each model."""

import numpy as np

from droneplan.planners.codd.annealing.draft import (
    PRICE_ERROR,
    Draft,
    chance,
    make_room,
    refresh,
    relanding,
)
from droneplan.planners.codd.annealing.insertion import MOST_NEW_VISITS
from droneplan.planners.codd.day import Day, leg_seconds
from droneplan.search.compiled import inner_kernel
from droneplan.search.network import Records


@inner_kernel
def swap_tails(day: Day, draft: Draft, one: int, other: int, at_s: float) -> None:
    """Two drones take over each other's flights from about ``at_s`` on. The result may be invalid."""
    first, second = draft.duties[one], draft.duties[other]
    mine, theirs = draft.visits[one], draft.visits[other]
    my_cut, their_cut = _depot_near(day, draft, one, at_s), _depot_near(day, draft, other, at_s)
    if first["length"] + second["length"] + 2 > len(mine):
        return
    # A drone's first depot is not its to give away.
    if my_cut == 0:
        my_cut = 1
        make_room(draft, one, 0, 1)
    if their_cut == 0:
        their_cut = 1
        make_room(draft, other, 0, 1)
    my_tail, their_tail = first["length"] - my_cut, second["length"] - their_cut
    for step in range(max(my_tail, their_tail)):
        here, there = mine[my_cut + step], theirs[their_cut + step]
        here["place"], there["place"] = there["place"], here["place"]
    first["length"], second["length"] = my_cut + their_tail, their_cut + my_tail
    if not _may_trade_ends(day.drones[first["drone"]], day.drones[second["drone"]]):
        here, there = mine[first["length"] - 1], theirs[second["length"] - 1]
        here["place"], there["place"] = there["place"], here["place"]
    _drop_false_start(draft, one)
    _drop_false_start(draft, other)
    refresh(day, draft, one)
    refresh(day, draft, other)


@inner_kernel
def _drop_false_start(draft: Draft, slot: int) -> None:
    duty, visits = draft.duties[slot], draft.visits[slot]
    if visits[0]["place"] == visits[1]["place"]:
        duty["length"] -= 1
        for position in range(1, duty["length"]):
            visits[position]["place"] = visits[position + 1]["place"]


@inner_kernel
def add_detour(day: Day, draft: Draft, slot: int, depot: int, at_s: float) -> None:
    """Empty flights to a depot and back, with perhaps one from there to there, for orders to fill."""
    count = 2 + (chance(draft.state[0]) < 0.5)
    if draft.duties[slot]["length"] + MOST_NEW_VISITS <= draft.visits.shape[1]:
        position = _depot_near(day, draft, slot, at_s)
        make_room(draft, slot, position, count)
        for step in range(1, count):
            draft.visits[slot, position + step]["place"] = depot
        refresh(day, draft, slot)


@inner_kernel
def _depot_near(day: Day, draft: Draft, slot: int, at_s: float) -> int:
    visits = draft.visits[slot]
    nearest = 0
    for position in range(1, draft.duties[slot]["length"]):
        is_nearer = abs(visits[position]["leave_s"] - at_s) < abs(visits[nearest]["leave_s"] - at_s)
        if is_nearer and visits[position]["place"] >= day.orders:
            nearest = position
    return nearest


@inner_kernel
def _may_trade_ends(one: Records, other: Records) -> bool:
    return bool(one["model"] == other["model"] and one["shared"] == 1 and other["shared"] == 1)


@inner_kernel
def trade_ends(day: Day, draft: Draft, slot: int) -> None:
    """Exchange a duty's last depot with that of the duty with which this saves most, if any saves."""
    duty = draft.duties[slot]
    end = draft.visits[slot, duty["length"] - 1]["place"]
    best, partner = -2.0 * PRICE_ERROR, slot
    for other in range(len(draft.duties)):
        theirs = draft.duties[other]
        their_end = draft.visits[other, theirs["length"] - 1]["place"]
        if their_end == end or theirs["length"] == 1:
            continue
        if _may_trade_ends(day.drones[duty["drone"]], day.drones[theirs["drone"]]):
            added = _ending_at(day, draft, slot, their_end) + _ending_at(day, draft, other, end)
            if added < best:
                best, partner = added, other
    if partner != slot:
        here, there = draft.visits[slot, duty["length"] - 1], draft.visits[partner]
        last = there[draft.duties[partner]["length"] - 1]
        here["place"], last["place"] = last["place"], here["place"]
        refresh(day, draft, slot)
        refresh(day, draft, partner)


@inner_kernel
def _ending_at(day: Day, draft: Draft, slot: int, depot: int) -> float:
    duty, visits = draft.duties[slot], draft.visits[slot]
    drone, position = day.drones[duty["drone"]], duty["length"] - 2
    last = visits[position]
    if position == 0 and last["place"] == depot:
        return -float(duty["charge"] + duty["cost"])
    while visits[position]["place"] < day.orders:
        position -= 1
    added, more_m, more_life = relanding(day, drone, visits[position], last, depot)
    if duty["metres"] + more_m > drone["range_m"] or duty["life"] + more_life > drone["life"]:
        return np.inf
    land_s = last["leave_s"] + leg_seconds(drone, last["leg_m"] + more_m)
    warp_s = last["warp_before_s"] + max(0, land_s - day.horizon_s)
    return float(added + draft.state[0]["warp_price"] * (warp_s - duty["warp_s"]))

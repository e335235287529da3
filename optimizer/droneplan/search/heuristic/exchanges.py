"""Moves that change where drones go, and keep each depot's count of each model."""

import numpy as np

from droneplan.search.arrays import Record, Records
from droneplan.search.compiled import inner_kernel, small_kernel
from droneplan.search.heuristic.recreate import MOST_NEW_VISITS
from droneplan.search.heuristic.working import (
    PRICE_ERROR,
    Working,
    can_spare,
    cut_out,
    diverted,
    fly,
    make_room,
    price,
    refresh,
)
from droneplan.search.instance import ANY_DEPOT, Instance
from droneplan.search.segment import is_within_limits, life_used


@inner_kernel
def swap_tails(
    instance: Instance, working: Working, one: int, my_cut: int, other: int, their_cut: int
) -> None:
    """Swap two duties' visits from these positions on (2-opt*). The result may be invalid."""
    first, second = working.duties[one], working.duties[other]
    mine, theirs = working.visits[one], working.visits[other]
    if first["length"] + second["length"] + 2 > len(mine):
        return
    # A drone's first depot is not its to give away.
    if my_cut == 0:
        my_cut = 1
        make_room(first, mine, 0, 1)
    if their_cut == 0:
        their_cut = 1
        make_room(second, theirs, 0, 1)
    my_tail, their_tail = first["length"] - my_cut, second["length"] - their_cut
    for step in range(max(my_tail, their_tail)):
        _swap_places(mine[my_cut + step], theirs[their_cut + step])
    first["length"], second["length"] = my_cut + their_tail, their_cut + my_tail
    if not _may_trade_ends(instance.vehicles[first["vehicle"]], instance.vehicles[second["vehicle"]]):
        _swap_places(mine[first["length"] - 1], theirs[second["length"] - 1])
    for slot in (one, other):
        if working.visits[slot, 0]["place"] == working.visits[slot, 1]["place"]:
            cut_out(working.duties[slot], working.visits[slot], 1, 1)
        refresh(instance, working, slot)


@inner_kernel
def add_detour(
    instance: Instance, working: Working, slot: int, depot: int, at_s: float, flights: int
) -> None:
    """Add empty flights for orders to fill: to a depot and back, and as a third, from there to there."""
    duty, visits = working.duties[slot], working.visits[slot]
    if duty["length"] + MOST_NEW_VISITS <= len(visits):
        position = depot_near(instance.orders, duty, visits, at_s)
        make_room(duty, visits, position, flights)
        for step in range(1, flights):
            visits[position + step]["place"] = depot
        refresh(instance, working, slot)


@inner_kernel
def depot_near(orders: int, duty: Record, visits: Records, at_s: float) -> int:
    """Return the position of the visit to a depot that is nearest in time."""
    nearest = 0
    for position in range(1, duty["length"]):
        visit = visits[position]
        if visit["place"] >= orders and abs(visit["ready_s"] - at_s) < abs(visits[nearest]["ready_s"] - at_s):
            nearest = position
    return nearest


@inner_kernel
def trade_ends(instance: Instance, working: Working, slot: int) -> None:
    """Exchange a duty's last depot with that of the duty with which this saves most, if any saves."""
    duties, visits, metres = working.duties, working.visits, instance.metres
    duty, vehicle = duties[slot], instance.vehicles[duties[slot]["vehicle"]]
    last, end = visits[slot, duty["length"] - 2], visits[slot, duty["length"] - 1]
    best, partner = -2.0 * PRICE_ERROR, slot
    for other in range(len(duties) if _may_trade_ends(vehicle, vehicle) else 0):
        theirs = duties[other]
        if theirs["length"] == 1 or not _may_trade_ends(vehicle, instance.vehicles[theirs["vehicle"]]):
            continue
        their_last, their_end = (
            visits[other, theirs["length"] - 2],
            visits[other, theirs["length"] - 1]["place"],
        )
        could_save = metres[their_end, last["place"]] < last["leg_m"] or duty["warp_s"] + theirs["warp_s"] > 0
        if their_end != end["place"] and (
            could_save or metres[end["place"], their_last["place"]] < their_last["leg_m"]
        ):
            added = _ending_at(instance, working, slot, their_end) + _ending_at(
                instance, working, other, end["place"]
            )
            if added < best:
                best, partner = added, other
    if partner != slot:
        _swap_places(end, visits[partner, duties[partner]["length"] - 1])
        refresh(instance, working, slot)
        refresh(instance, working, partner)


@small_kernel
def _ending_at(instance: Instance, working: Working, slot: int, depot: int) -> float:
    """Return what it adds to a duty's cost if its last flight lands at another depot."""
    duty, visits = working.duties[slot], working.visits[slot]
    vehicle, position = instance.vehicles[duty["vehicle"]], duty["length"] - 2
    last = visits[position]["place"]
    if position == 0 and last == depot:
        return -float(duty["charge"] + duty["cost"])
    while visits[position]["place"] < instance.orders:
        position -= 1
    start, flight = visits[position], diverted(instance, working, vehicle, last, depot)
    if not is_within_limits(vehicle, flight):
        return np.inf
    metres, life = flight.metres - start["metres"], life_used(vehicle, instance.wear, flight) - start["life"]
    _, warp_s = fly(vehicle, flight, start["ready_s"], start["warp_before_s"])
    added = price(vehicle, metres, life) + working.state[0]["warp_price"] * (warp_s - duty["warp_s"])
    return float(added) if can_spare(vehicle, duty, metres, life) else np.inf


@small_kernel
def _may_trade_ends(one: Record, other: Record) -> bool:
    are_free = one["due"] == ANY_DEPOT and other["due"] == ANY_DEPOT
    return bool(one["model"] == other["model"] and one["shared"] == 1 and other["shared"] == 1 and are_free)


@small_kernel
def _swap_places(one: Record, other: Record) -> None:
    one["place"], other["place"] = other["place"], one["place"]

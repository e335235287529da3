"""Take strings of nearby orders out of their duties, after Christiaens and Vanden Berghe (2020)."""

import numpy as np

from droneplan.planners.codd.annealing.draft import Draft, chance, refresh, relanding, unseat
from droneplan.planners.codd.day import Day
from droneplan.planners.codd.roster import OUTSOURCED
from droneplan.search.compiled import inner_kernel
from droneplan.search.network import Ints, flight_cost

_FEWEST, _MOST = 2, 14
_LONGEST_STRING = 8


@inner_kernel
def ruin(day: Day, draft: Draft, near: Ints) -> None:
    """Unseat and queue some orders. ``near`` lists orders by their distance from its first."""
    state = draft.state[0]
    wanted = _FEWEST + int(chance(state) * (_MOST - _FEWEST + 1))
    longest = 1 + chance(state) * _LONGEST_STRING
    waiting = 0
    for order in near:
        seat = draft.seats[order]
        if seat["is_queued"]:
            continue
        if seat["slot"] == OUTSOURCED:
            if waiting < wanted:
                waiting += 1
                enqueue(draft, order)
            continue
        duty, visits = draft.duties[seat["slot"]], draft.visits[seat["slot"]]
        duty["is_touched"] = True
        length = 1 + int(chance(state) * longest)
        first = seat["position"] - int(chance(state) * length)
        for position in range(max(0, first), min(duty["length"], first + length)):
            place = visits[position]["place"]
            if place < day.orders and not draft.seats[place]["is_queued"]:
                unseat(day, draft, place)
                enqueue(draft, place)
        if state["queued"] - waiting >= wanted:
            break


@inner_kernel
def enqueue(draft: Draft, order: int) -> None:
    state = draft.state[0]
    draft.seats[order]["is_queued"] = True
    draft.queue[state["queued"]] = order
    state["queued"] += 1


@inner_kernel
def close_up(day: Day, draft: Draft, slot: int, drop_empty: bool) -> None:
    """Remove the unseated orders from a duty, and with ``drop_empty``, the flights that it can do without."""
    duty, visits = draft.duties[slot], draft.visits[slot]
    length = 1
    for position in range(1, duty["length"]):
        place = visits[position]["place"]
        if place < day.orders and draft.seats[place]["slot"] == OUTSOURCED:
            continue
        if not drop_empty or place != visits[length - 1]["place"]:
            visits[length]["place"] = place
            length += 1
    if length < duty["length"]:
        duty["length"] = length
        refresh(day, draft, slot)
    while drop_empty and _skip_a_depot(day, draft, slot):
        refresh(day, draft, slot)


@inner_kernel
def _skip_a_depot(day: Day, draft: Draft, slot: int) -> bool:
    """Let a flight land where the repositioning after it would have gone, if that is no dearer."""
    duty, visits = draft.duties[slot], draft.visits[slot]
    drone = day.drones[duty["drone"]]
    previous, position = 0, visits[0]["stops"] + 1
    while duty["length"] > 1 and position < duty["length"] - 1:
        start = visits[position]
        if start["stops"] == 0:
            target = visits[position + 1]["place"]
            flight = visits[previous]
            more, more_m, more_life = relanding(day, drone, flight, visits[position - 1], target)
            metres, life = flight["metres"] + more_m, flight["life"] + more_life
            if (
                more < np.inf
                and flight_cost(metres, life, day.cost_per_km, drone["renewal"])
                <= flight["cost"] + start["cost"]
                and duty["life"] + more_life - start["life"] <= drone["life"]
            ):
                skipped = 1 + (visits[position - 1]["place"] == target)
                duty["length"] -= skipped
                for index in range(position, duty["length"]):
                    visits[index]["place"] = visits[index + skipped]["place"]
                return True
        previous, position = position, position + start["stops"] + 1
    return False


@inner_kernel
def sort_queue(day: Day, draft: Draft) -> None:
    """By one of several rules, drawn at random."""
    state, queue, keys = draft.state[0], draft.queue, draft.keys
    rule = chance(state)
    for index in range(state["queued"]):
        order = queue[index]
        parcel = day.places[order]
        key = chance(state)
        if rule < 0.3:
            key -= parcel["weight_g"]
        elif rule < 0.45:
            key -= day.metres[order, parcel["home"]]
        elif rule < 0.55:
            key += parcel["latest_s"] - parcel["earliest_s"]
        elif rule < 0.6:
            key += parcel["latest_s"]
        at = index
        while at > 0 and keys[at - 1] > key:
            keys[at], queue[at] = keys[at - 1], queue[at - 1]
            at -= 1
        keys[at], queue[at] = key, order

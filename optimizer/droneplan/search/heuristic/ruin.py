"""Take strings of nearby orders out of their duties, and drop the flights that are then needless."""

from droneplan.search.arrays import Ints
from droneplan.search.compiled import inner_kernel
from droneplan.search.heuristic.working import (
    Working,
    can_spare,
    cut_out,
    diverted,
    duty_warp,
    refresh,
    unassign,
)
from droneplan.search.instance import Instance
from droneplan.search.rng import Rng, below, uniform
from droneplan.search.ruin import draw_string, enqueue, insertion_key, removes
from droneplan.search.segment import flight_cost, is_within_limits, life_used
from droneplan.search.solution import OUTSOURCED

_FEWEST, _MOST = 2, 9
_LONGEST_STRING, _SPLIT_STRING = 8, 0.3


@inner_kernel
def ruin(instance: Instance, working: Working, near: Ints, rng: Rng) -> None:
    """Unassign and queue some orders. ``near`` lists orders by their distance from its first."""
    state, rule = working.state[0], uniform(rng)
    wanted, longest = (
        _FEWEST + below(rng, _MOST - _FEWEST + 1),
        2 + below(rng, _LONGEST_STRING),
    )
    recalled = 0
    for order in near:
        assignment = working.assignments[order]
        if assignment["is_queued"]:
            continue
        if assignment["slot"] == OUTSOURCED:
            if recalled < wanted:
                recalled += 1
                _queue(instance, working, order, rng, rule)
            continue
        duty, visits = working.duties[assignment["slot"]], working.visits[assignment["slot"]]
        duty["is_touched"] = True
        string = draw_string(rng, assignment["position"], duty["length"], longest, _SPLIT_STRING)
        for position in range(string.start, string.end):
            place = visits[position]["place"]
            if (
                place < instance.orders
                and removes(string, position)
                and not working.assignments[place]["is_queued"]
            ):
                unassign(instance, working, place)
                _queue(instance, working, place, rng, rule)
        if state["queued"] - recalled >= wanted:
            break


@inner_kernel
def _queue(instance: Instance, working: Working, order: int, rng: Rng, rule: float) -> None:
    state, parcel = working.state[0], instance.places[order]
    from_home_m = instance.metres[instance.orders + parcel["home"], order]
    key = insertion_key(rng, rule, parcel["weight_g"], from_home_m, parcel["earliest_s"], parcel["latest_s"])
    enqueue(working.queue, working.keys, state["queued"], order, key)
    working.assignments[order]["is_queued"] = True
    state["queued"] += 1


@inner_kernel
def close_up(instance: Instance, working: Working, slot: int, drop_empty: bool) -> None:
    """Remove the unassigned orders from a duty, and with ``drop_empty``, its needless flights."""
    duty, visits = working.duties[slot], working.visits[slot]
    length = 1
    for position in range(1, duty["length"]):
        place = visits[position]["place"]
        if place < instance.orders and working.assignments[place]["slot"] == OUTSOURCED:
            continue
        if not drop_empty or place != visits[length - 1]["place"]:
            visits[length]["place"] = place
            length += 1
    if length < duty["length"]:
        duty["length"] = length
        refresh(instance, working, slot)
    while drop_empty and _skip_a_depot(instance, working, slot):
        refresh(instance, working, slot)


@inner_kernel
def _skip_a_depot(instance: Instance, working: Working, slot: int) -> bool:
    """Let a flight land where the repositioning after it would have gone, if that is no dearer or later."""
    duty, visits = working.duties[slot], working.visits[slot]
    vehicle = instance.vehicles[duty["vehicle"]]
    start, position = visits[0], visits[0]["stops"] + 1
    while position < duty["length"] - 1:
        empty, last, end = visits[position], visits[position - 1]["place"], visits[position + 1]
        if empty["stops"] == 0:
            flight = diverted(instance, working, vehicle, last, end["place"])
            if is_within_limits(vehicle, flight):
                life = life_used(vehicle, instance.wear, flight)
                more_m, more_life = flight.metres - start["metres"], life - start["life"]
                if (
                    flight_cost(vehicle, flight.metres, life) <= start["cost"] + empty["cost"]
                    and can_spare(vehicle, duty, more_m - empty["metres"], more_life - empty["life"])
                    and duty_warp(vehicle, flight, start["ready_s"], start["warp_before_s"], end)
                    <= duty["warp_s"]
                ):
                    cut_out(duty, visits, position, 1 + (last == end["place"]))
                    return True
        start, position = empty, position + empty["stops"] + 1
    return False

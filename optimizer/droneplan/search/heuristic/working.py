"""The working solution: duties that kernels edit in place. They may have time warp, but keep all other rules.

Each order keeps the segments of its flight up to it and from it on, and each visit to a depot keeps the
timing of the flights before and after. So a changed flight is priced and timed in constant time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from droneplan.search.arrays import Floats, Ints, Record, Records, integer_record
from droneplan.search.compiled import inner_kernel, small_kernel
from droneplan.search.instance import UNLIMITED, Instance
from droneplan.search.segment import (
    Segment,
    delivery,
    end_s,
    flight_cost,
    is_within_limits,
    land,
    landing,
    life_used,
    may_leave_from,
    merge,
    read,
    take_off,
    write,
)
from droneplan.search.solution import OUTSOURCED

PRICE_ERROR = 2
"""How many millionths an estimated price can be off, because it rounds nothing up."""

VISIT = integer_record(
    *("place", "leg_m"),
    *("stops", "load_g", "metres", "life", "cost", "earliest_s", "span_s", "busy_s", "warp_s"),
    *("ready_s", "warp_before_s", "latest_s", "warp_after_s"),
)
"""``leg_m`` leads to the next visit. The other fields are set at depots only.

The second row is about the flight that starts there. The drone is ready for it at ``ready_s``. From there on
the duty has ``warp_after_s``, and more if the drone is ready after ``latest_s``.
"""

DUTY = np.dtype(
    [
        *integer_record("vehicle", "charge", "length", "flights", "metres", "life", "cost", "busy_s").descr,
        *integer_record("warp_s", "is_valid", "is_touched", "kept_length", "best_length").descr,
        ("per_s", np.float64),
    ]
)
"""``cost`` leaves out the drone's fixed cost. ``charge`` stands in for it, plus ``per_s`` for each second
that flights and their turnarounds keep the drone busy."""

ASSIGNMENT = integer_record(
    *("slot", "position", "origin", "is_queued", "before", "after", "vehicle"),
    *("load_g", "metres", "life", "cost", "earliest_s", "latest_s", "span_s", "busy_s", "warp_s", "is_valid"),
)
"""Where an order is flown. Its segments were worked out between ``before`` and ``after``, for ``vehicle``.

A flight's last order also keeps the flight's figures, so that only changed flights are worked out again.
The last row serves for flights with no order.
"""

STATE = np.dtype(
    [
        *integer_record("fees_saved", "lanes", "queued", "banned_home", "banned_origin").descr,
        *integer_record("warp_s", "new_warp_s", "moves", "moves_on_time", "review_every").descr,
        *integer_record("slot", "position", "origin", "new_visits", "keeps_last").descr,
        *((name, np.float64) for name in ("added", "cost", "new_cost", "best_cost", "parcel_fees")),
        *((name, np.float64) for name in ("warp_price", "first_warp_price")),
    ]
)
"""The search's counters. ``slot`` to ``added`` describe the cheapest insertion found so far."""


class Working(NamedTuple):
    """Each drone of the subproblem has a slot: a row of ``duties``, ``visits``, ``kept`` and ``best``.

    ``kept`` holds the places that a rejected move goes back to, and ``best`` those of the cheapest plan
    without warp, or of the latest if the state ``keeps_last``. ``heads[order]`` runs from the take-off to the
    order, and ``tails[order]`` from the order to the landing. ``lanes[home, origin]`` counts parcels, and
    each pays ``per_parcel[home, origin]``. A row of ``neighbours`` lists orders by distance from its first.
    """

    duties: Records
    visits: Records
    kept: NDArray[np.int32]
    best: NDArray[np.int32]
    assignments: Records
    heads: Records
    tails: Records
    lanes: NDArray[np.int32]
    per_parcel: Floats
    neighbours: Ints
    queue: Ints
    keys: Floats
    state: Records


@small_kernel
def _count_parcel(working: Working, order: Record, origin: int, change: int) -> None:
    state, before = working.state[0], working.lanes[order["home"], origin]
    state["fees_saved"] += change * order["carrier_fee"]
    state["parcel_fees"] += change * working.per_parcel[order["home"], origin]
    state["lanes"] += (before == 0) - (before + change == 0)
    working.lanes[order["home"], origin] = before + change


@small_kernel
def unassign(instance: Instance, working: Working, order: int) -> None:
    """Hand an order to the carrier. Its duty's visits still list it."""
    assignment = working.assignments[order]
    if assignment["slot"] != OUTSOURCED:
        _count_parcel(working, instance.places[order], assignment["origin"], -1)
        assignment["slot"] = OUTSOURCED


@small_kernel
def head_at(instance: Instance, working: Working, vehicle: Record, place: int) -> Segment:
    """Return the part of a flight that ends with this order, or the take-off from this depot."""
    return (
        read(working.heads[place]) if place < instance.orders else take_off(vehicle, instance.places[place])
    )


@inner_kernel
def refresh(instance: Instance, working: Working, slot: int) -> None:
    """Work out everything about a duty from its places."""
    duty, visits, places = working.duties[slot], working.visits[slot], instance.places
    vehicle, last = instance.vehicles[duty["vehicle"]], duty["length"] - 1
    ready_s = warp_s = flights = metres = life = cost = busy_s = first = 0
    is_valid = is_unchanged = True
    for position in range(1, last + 1):
        start, before, place = visits[first], visits[position - 1], visits[position]["place"]
        before["leg_m"] = instance.metres[before["place"], place]
        if place < instance.orders:
            assignment, origin = working.assignments[place], start["place"] - instance.orders
            if assignment["slot"] == OUTSOURCED or assignment["origin"] != origin:
                unassign(instance, working, place)
                _count_parcel(working, places[place], origin, 1)
            assignment["slot"], assignment["position"], assignment["origin"] = slot, position, origin
            links = before["place"], visits[position + 1]["place"], duty["vehicle"]
            is_unchanged &= links == (assignment["before"], assignment["after"], assignment["vehicle"])
            assignment["before"], assignment["after"], assignment["vehicle"] = links
            continue

        flight = working.assignments[min(before["place"], instance.orders)]
        if not is_unchanged or position == first + 1:
            _work_out(instance, working, vehicle, visits, first, position, flight)
        is_valid &= flight["is_valid"] == 1
        start["stops"], start["load_g"] = position - first - 1, flight["load_g"]
        start["metres"], start["life"], start["cost"] = flight["metres"], flight["life"], flight["cost"]
        start["earliest_s"], start["latest_s"] = flight["earliest_s"], flight["latest_s"]
        start["span_s"], start["busy_s"], start["warp_s"] = (
            flight["span_s"],
            flight["busy_s"],
            flight["warp_s"],
        )
        start["ready_s"], start["warp_before_s"] = ready_s, warp_s
        warp_s += flight["warp_s"] + max(0, ready_s - flight["latest_s"])
        ready_s = min(max(ready_s, flight["earliest_s"]), flight["latest_s"])
        ready_s += flight["span_s"] + vehicle["turnaround_s"]
        flights, metres, busy_s = flights + 1, metres + flight["metres"], busy_s + flight["span_s"]
        life, cost = life + flight["life"], cost + flight["cost"]
        first, is_unchanged = position, True

    is_valid &= metres <= vehicle["range_m"] and life <= vehicle["life"] and flights <= vehicle["max_flights"]
    duty["flights"], duty["metres"], duty["life"], duty["cost"] = flights, metres, life, cost
    duty["busy_s"] = busy_s + flights * vehicle["turnaround_s"]
    duty["warp_s"], duty["is_valid"], duty["is_touched"] = warp_s, is_valid, True
    after = visits[last]
    after["ready_s"], after["warp_before_s"], after["stops"] = ready_s, warp_s, 0
    after["latest_s"], after["warp_after_s"] = UNLIMITED, 0
    for position in range(last - 1, -1, -1):
        start = visits[position]
        if start["place"] >= instance.orders:
            latest_s = min(start["latest_s"], after["latest_s"] - vehicle["turnaround_s"] - start["span_s"])
            start["warp_after_s"] = (
                after["warp_after_s"] + start["warp_s"] + max(0, start["earliest_s"] - latest_s)
            )
            start["latest_s"], after = max(latest_s, start["earliest_s"]), start


@inner_kernel
def _work_out(
    instance: Instance,
    working: Working,
    vehicle: Record,
    visits: Records,
    first: int,
    last: int,
    kept: Record,
) -> None:
    """Work out the flight between two positions: its heads and tails, and the figures that are ``kept``."""
    places = instance.places
    origin, destination = places[visits[first]["place"]], places[visits[last]["place"]]
    head, tail = take_off(vehicle, origin), landing(vehicle, destination["latest_s"])
    is_allowed = vehicle["shared"] == 1 or visits[first]["place"] == visits[last]["place"]
    for step in range(1, last - first):
        before, order = visits[first + step - 1], visits[first + step]["place"]
        is_allowed &= may_leave_from(places[order], origin)
        head = merge(vehicle, head, before["leg_m"], delivery(vehicle, places[order], origin))
        write(working.heads[order], head)
        visit = visits[last - step]
        tail = merge(vehicle, delivery(vehicle, places[visit["place"]], origin), visit["leg_m"], tail)
        write(working.tails[visit["place"]], tail)

    flight = land(vehicle, head, visits[last - 1]["leg_m"], destination)
    fits = is_within_limits(vehicle, flight)
    kept["is_valid"], kept["load_g"], kept["metres"] = fits and is_allowed, flight.load_g, flight.metres
    kept["life"] = life_used(vehicle, instance.wear, flight) if fits else 0
    kept["cost"] = flight_cost(vehicle, flight.metres, kept["life"])
    kept["earliest_s"], kept["latest_s"] = flight.earliest_s, flight.latest_s
    kept["span_s"], kept["warp_s"] = flight.duration_s - flight.warp_s, flight.warp_s
    kept["busy_s"] = kept["span_s"] - flight.waited_s + vehicle["turnaround_s"]


@small_kernel
def fly(vehicle: Record, flight: Segment, ready_s: int, warp_s: int) -> tuple[int, int]:
    """Return when the drone is ready again after a flight, and the duty's warp up to then."""
    warp_s += flight.warp_s + max(0, ready_s - flight.latest_s)
    return end_s(flight, ready_s) + vehicle["turnaround_s"], warp_s


@small_kernel
def duty_warp(vehicle: Record, flight: Segment, ready_s: int, warp_s: int, after: Record) -> int:
    """Return the warp of a duty that flies this flight and goes on from the depot visit ``after``."""
    ready_s, warp_s = fly(vehicle, flight, ready_s, warp_s)
    return int(warp_s + max(0, ready_s - after["latest_s"]) + after["warp_after_s"])


@small_kernel
def diverted(instance: Instance, working: Working, vehicle: Record, last: int, depot: int) -> Segment:
    """Return the flight whose last place before landing is ``last``, if it lands at this depot instead."""
    head = head_at(instance, working, vehicle, last)
    return land(vehicle, head, instance.metres[depot, last], instance.places[depot])


@small_kernel
def price(vehicle: Record, metres: int, life: int) -> float:
    """Estimate the cost of metres and wear. It is within ``PRICE_ERROR`` of the exact cost, and quicker."""
    return float(metres * (vehicle["cost_per_km"] * 1e-3) + life * (vehicle["renewal"] * 1e-9))


@small_kernel
def can_spare(vehicle: Record, duty: Record, metres: int, life: int) -> bool:
    return bool(duty["metres"] + metres <= vehicle["range_m"] and duty["life"] + life <= vehicle["life"])


@inner_kernel
def make_room(duty: Record, visits: Records, position: int, count: int) -> None:
    """Move the visits from ``position`` on back by ``count``. Their old places stay where they were too."""
    for index in range(duty["length"] - 1, position - 1, -1):
        visits[index + count]["place"] = visits[index]["place"]
    duty["length"] += count


@inner_kernel
def cut_out(duty: Record, visits: Records, position: int, count: int) -> None:
    duty["length"] -= count
    for index in range(position, duty["length"]):
        visits[index]["place"] = visits[index + count]["place"]

"""The duties under repair. They may be late, but keep every other rule.

Lateness is counted as time warp (Nagata, Bräysy and Dullaert, 2010): a drone that arrives after a window
goes back in time to its end, and pays for the seconds. That prices an insertion in constant time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from droneplan.planners.codd.day import Day, leg_seconds, may_leave_from
from droneplan.planners.codd.roster import OUTSOURCED
from droneplan.search.compiled import inner_kernel
from droneplan.search.network import Floats, Ints, Records, flight_cost, integer_record

PRICE_ERROR = 2
"""How many millionths an estimated price can be off, because it rounds nothing up."""

VISIT = integer_record(
    *("place", "leg_m", "leg_s", "leave_s", "warp_before_s", "latest_s", "warp_after_s"),
    *("load_g", "stops", "metres", "airborne_s", "cost", "life"),
)
"""``leg_m`` leads to the next visit. Arriving after ``latest_s`` adds warp here or later. The second row
of fields is set at a depot, for the flight that starts there."""

DUTY = integer_record(
    *("drone", "charge", "length", "flights", "metres", "life", "cost", "warp_s", "is_valid"),
    *("is_touched", "kept_length", "best_length"),
)
"""``charge`` stands in for the drone's fixed cost, which ``cost`` leaves out."""

SEAT = integer_record("slot", "position", "origin", "is_queued")
SPOT = np.dtype([*integer_record("slot", "position", "origin", "new_visits").descr, ("added", np.float64)])
"""The cheapest insertion found so far."""
STATE = np.dtype(
    [
        *integer_record("flown", "lanes", "queued", "banned_home", "banned_origin").descr,
        ("dice", np.uint64),
        ("warp_price", np.float64),
    ]
)


class Draft(NamedTuple):
    """Each of some drones has a slot: a row of ``duties``, ``visits``, ``kept`` and ``best``.

    ``kept`` holds the places that a rejected move goes back to, and ``best`` those of the cheapest plan
    without warp. ``seats`` are by order. ``lanes[home, origin]`` counts parcels, by depot number.
    """

    duties: Records
    visits: Records
    kept: NDArray[np.int32]
    best: NDArray[np.int32]
    seats: Records
    lanes: NDArray[np.int32]
    queue: Ints
    keys: Floats
    spot: Records
    state: Records


@inner_kernel
def chance(state: Records) -> float:
    """Uniform on [0, 1), by xorshift64*. The state is the draft's own, so threads do not share it."""
    bits = state["dice"]
    bits ^= bits >> np.uint64(12)
    bits ^= bits << np.uint64(25)
    bits ^= bits >> np.uint64(27)
    state["dice"] = bits
    return float((bits * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(11)) / 2.0**53


@inner_kernel
def _count_parcel(day: Day, draft: Draft, home: int, origin: int, change: int) -> None:
    state = draft.state[0]
    state["flown"] += change
    if home != origin:
        before = draft.lanes[home - day.orders, origin - day.orders]
        draft.lanes[home - day.orders, origin - day.orders] = before + change
        state["lanes"] += (before == 0) - (before + change == 0)


@inner_kernel
def unseat(day: Day, draft: Draft, order: int) -> None:
    """Hand an order to the carrier. Its duty's visits still list it."""
    seat = draft.seats[order]
    if seat["slot"] != OUTSOURCED:
        _count_parcel(day, draft, day.places[order]["home"], seat["origin"], -1)
        seat["slot"] = OUTSOURCED


@inner_kernel
def refresh(day: Day, draft: Draft, slot: int) -> None:
    """Work out everything about a duty from its places."""
    duty, visits = draft.duties[slot], draft.visits[slot]
    drone, start = day.drones[duty["drone"]], visits[0]
    start["leave_s"] = start["warp_before_s"] = 0
    duty["flights"] = duty["metres"] = duty["life"] = duty["cost"] = 0
    clock_s = warp_s = load_g = stops = metres = airborne_s = 0
    is_valid = True
    for position in range(1, duty["length"]):
        before, visit = visits[position - 1], visits[position]
        place = day.places[visit["place"]]
        before["leg_m"] = day.metres[before["place"], visit["place"]]
        before["leg_s"] = leg_seconds(drone, before["leg_m"])
        metres += before["leg_m"]
        airborne_s += before["leg_s"]
        clock_s += before["leg_s"]
        warp_s += max(0, clock_s - place["latest_s"])
        clock_s = max(min(clock_s, place["latest_s"]), place["earliest_s"]) + place["service_s"]
        if visit["place"] < day.orders:
            load_g += place["weight_g"]
            stops += 1
            seat = draft.seats[visit["place"]]
            if seat["slot"] == OUTSOURCED or seat["origin"] != start["place"]:
                unseat(day, draft, visit["place"])
                _count_parcel(day, draft, place["home"], start["place"], 1)
            seat["slot"], seat["position"], seat["origin"] = slot, position, start["place"]
            is_valid &= may_leave_from(place, day.places[start["place"]])
        else:
            clock_s += drone["turnaround_s"]
            is_valid &= load_g <= drone["payload_g"] and airborne_s <= drone["endurance_s"]
            is_valid &= drone["shared"] == 1 or visit["place"] == start["place"]
            start["load_g"], start["stops"] = load_g, stops
            start["metres"], start["airborne_s"] = metres, airborne_s
            start["life"] = day.wear[drone["wear_at"] + min(airborne_s, drone["endurance_s"])]
            start["cost"] = flight_cost(metres, start["life"], day.cost_per_km, drone["renewal"])
            duty["flights"] += 1
            duty["metres"] += metres
            duty["life"] += start["life"]
            duty["cost"] += start["cost"]
            load_g = stops = metres = airborne_s = 0
            start = visit
        visit["leave_s"], visit["warp_before_s"] = clock_s, warp_s
    is_valid &= duty["metres"] <= drone["range_m"] and duty["life"] <= drone["life"]
    duty["is_valid"] = is_valid and duty["flights"] <= day.max_flights
    duty["warp_s"], duty["is_touched"] = warp_s, True

    latest_s, warp_s = day.horizon_s, 0
    start["latest_s"], start["warp_after_s"] = latest_s, warp_s
    for position in range(duty["length"] - 2, -1, -1):
        visit = visits[position]
        place = day.places[visit["place"]]
        stay_s = place["service_s"] if visit["place"] < day.orders else drone["turnaround_s"]
        latest_s = min(place["latest_s"], latest_s - visit["leg_s"] - stay_s)
        warp_s += max(0, place["earliest_s"] - latest_s)
        latest_s = max(latest_s, place["earliest_s"])
        visit["latest_s"], visit["warp_after_s"] = latest_s, warp_s


@inner_kernel
def make_room(draft: Draft, slot: int, position: int, count: int) -> None:
    """Move the visits from ``position`` on back by ``count``. Their old places stay where they were too."""
    duty, visits = draft.duties[slot], draft.visits[slot]
    for index in range(duty["length"] - 1, position - 1, -1):
        visits[index + count]["place"] = visits[index]["place"]
    duty["length"] += count


@inner_kernel
def flight_price(day: Day, drone: Records, metres: int, life: int) -> float:
    """Within ``PRICE_ERROR`` of the exact cost, and quicker."""
    return float(metres * (day.cost_per_km * 1e-3) + life * (drone["renewal"] * 1e-9))


@inner_kernel
def relanding(day: Day, drone: Records, start: Records, last: Records, depot: int) -> tuple[float, int, int]:
    """The cost, metres and life that a flight adds by landing at ``depot``. It costs infinity if it cannot.

    ``start`` is its first visit, and ``last`` the one before it lands.
    """
    leg_m = day.metres[depot, last["place"]]
    airborne_s = start["airborne_s"] - last["leg_s"] + leg_seconds(drone, leg_m)
    if airborne_s > drone["endurance_s"]:
        return np.inf, 0, 0
    more_m, more_life = leg_m - last["leg_m"], day.wear[drone["wear_at"] + airborne_s] - start["life"]
    return flight_price(day, drone, more_m, more_life), more_m, more_life

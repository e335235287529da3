"""Insert an order where it costs least: on a flight, on a new flight between two others, or nowhere."""

import numpy as np

from droneplan.search.arrays import Record
from droneplan.search.compiled import inner_kernel, small_kernel
from droneplan.search.heuristic.working import (
    Working,
    can_spare,
    diverted,
    duty_warp,
    fly,
    head_at,
    make_room,
    price,
    refresh,
)
from droneplan.search.instance import Instance
from droneplan.search.rng import Rng, chance
from droneplan.search.segment import (
    delivery,
    finish,
    is_within_limits,
    land,
    landing,
    life_used,
    may_leave_from,
    merge,
    read,
    take_off,
)

MOST_NEW_VISITS = 3
_BY_STOP, _BY_NEW_FLIGHT, _BY_REPOSITIONING = 1, 2, 3
"""How an order joins a duty, as the number of visits that this adds."""
_ANY_ORIGIN = -1
_LEAST_PAID = 0.8
"""Of a new flight's metres. It seldom saves the flight before it more than the rest."""


@inner_kernel
def insert(instance: Instance, working: Working, order: int, limit: float, rng: Rng, blink: float) -> None:
    """Insert an order if that adds less than ``limit``. ``blink`` is the chance of passing over a place."""
    state, origins, away = working.state[0], instance.origins[order], instance.metres[order]
    state["added"], state["new_visits"] = limit, 0
    _try_stops(instance, working, order, rng, blink)
    # Stops come first because most are cheaper than any new flight, which can then be ruled out early.
    nearest_m = away[origins[0]]
    for origin in origins:
        nearest_m = min(nearest_m, away[origin])
    for choice in range(-1, len(origins) if instance.max_flights > 1 else 0):
        origin = _ANY_ORIGIN if choice < 0 else origins[choice]
        least = 0.0 if choice < 0 else _lane_fee(instance, working, instance.places[order], origin)
        if state["new_visits"]:
            metres = nearest_m + (nearest_m if choice < 0 else away[origin])
            least += _LEAST_PAID * price(instance.vehicles[0], metres, 0)
        if least < state["added"]:
            _try_new_flights(instance, working, order, origin, rng, blink)
    if state["new_visits"]:
        visits, last = working.visits[state["slot"]], state["position"] + state["new_visits"] - 1
        make_room(working.duties[state["slot"]], visits, state["position"], state["new_visits"])
        visits[last]["place"] = order
        if state["new_visits"] != _BY_STOP:
            visits[last - 1]["place"] = state["origin"]
        refresh(instance, working, state["slot"])


@inner_kernel
def _try_stops(instance: Instance, working: Working, order: int, rng: Rng, blink: float) -> None:
    state, places, away = working.state[0], instance.places, instance.metres[order]
    parcel, warp_price = places[order], state["warp_price"]
    for slot in range(len(working.duties)):
        duty, visits = working.duties[slot], working.visits[slot]
        vehicle = instance.vehicles[duty["vehicle"]]
        spare_g, per_s = vehicle["payload_g"] - parcel["weight_g"], duty["per_s"]
        per_metre = price(vehicle, 1, 0) + per_s * vehicle["pace"]
        last = 0
        while last < duty["length"] - 1 < len(visits) - 1:
            first, start = last, visits[last]
            last += start["stops"] + 1
            if start["load_g"] > spare_g or start["stops"] == vehicle["max_stops"]:
                continue
            end = visits[last]
            # A stop can take away the flight's own warp, if that comes from being early.
            warp_s = _least_warp(parcel, start, end, start["busy_s"] + parcel["service_s"])
            least = warp_price * max(warp_s - duty["warp_s"], -start["warp_s"])
            if least >= state["added"]:
                continue
            fee = _lane_fee(instance, working, parcel, start["place"])
            least += fee
            for position in range(first, last if least < state["added"] else first):
                before, after = visits[position]["place"], visits[position + 1]["place"]
                metres = away[before] + away[after] - visits[position]["leg_m"]
                if least + metres * per_metre >= state["added"]:
                    continue
                stop, destination = delivery(vehicle, parcel, places[start["place"]]), places[end["place"]]
                head = merge(vehicle, head_at(instance, working, vehicle, before), away[before], stop)
                is_last = position + 1 == last
                tail = landing(vehicle, destination["latest_s"]) if is_last else read(working.tails[after])
                flight = finish(vehicle, merge(vehicle, head, away[after], tail), destination)
                if not is_within_limits(vehicle, flight):
                    continue
                life = life_used(vehicle, instance.wear, flight) - start["life"]
                warp_s = duty_warp(vehicle, flight, start["ready_s"], start["warp_before_s"], end)
                added = fee + price(vehicle, metres, life) + warp_price * (warp_s - duty["warp_s"])
                added += per_s * (flight.duration_s - flight.warp_s - start["span_s"])
                if (
                    added < state["added"]
                    and can_spare(vehicle, duty, metres, life)
                    and not chance(rng, blink)
                ):
                    state["added"], state["slot"], state["position"] = added, slot, position + 1
                    state["new_visits"] = _BY_STOP


@inner_kernel
def _try_new_flights(
    instance: Instance, working: Working, order: int, wanted: int, rng: Rng, blink: float
) -> None:
    """A new flight lands at a depot where the drone waits anyway, and by default also leaves from there.

    To leave from another, the flight before it lands there instead, or else the drone repositions.
    """
    state, places, away = working.state[0], instance.places, instance.metres[order]
    parcel, warp_price = places[order], state["warp_price"]
    idle_vehicle, idle_charge = -1, -1.0
    fee = 0.0 if wanted == _ANY_ORIGIN else _lane_fee(instance, working, parcel, wanted)
    for slot in range(len(working.duties)):
        duty, visits = working.duties[slot], working.visits[slot]
        vehicle, length = instance.vehicles[duty["vehicle"]], duty["length"]
        if duty["flights"] >= vehicle["max_flights"] or length + MOST_NEW_VISITS > len(visits):
            continue
        if parcel["weight_g"] > vehicle["payload_g"] or not (vehicle["shared"] or wanted == _ANY_ORIGIN):
            continue
        charge = float(duty["charge"] if length == 1 else 0)
        if length == 1:
            if charge >= state["added"] or (duty["vehicle"] == idle_vehicle and charge == idle_charge):
                continue
            idle_vehicle, idle_charge = duty["vehicle"], charge

        charge += duty["per_s"] * vehicle["turnaround_s"] + fee
        allowance = state["added"] + warp_price * duty["warp_s"] - charge
        if allowance <= 0:
            continue
        position = following = 0
        while following < length:
            previous, position, start = visits[position], following, visits[following]
            following += 1 + start["stops"]
            if warp_price * (previous["ready_s"] - parcel["latest_s"]) > allowance:
                break
            waits_at = start["place"]
            if waits_at == wanted or warp_price * (parcel["earliest_s"] - start["latest_s"]) > allowance:
                continue
            origin = waits_at if wanted == _ANY_ORIGIN else wanted
            last, metres = visits[max(0, position - 1)], away[origin] + away[waits_at]
            more_m = instance.metres[origin, last["place"]] - (last["leg_m"] if position else 0)
            flying_s = int((metres + more_m) * vehicle["pace"]) + parcel["service_s"]
            least = charge + duty["per_s"] * flying_s
            least += price(vehicle, metres + more_m, -previous["life"] if more_m < 0 else 0)
            before, busy_s = start, flying_s + vehicle["turnaround_s"]
            if origin != waits_at and position:
                before, busy_s = previous, busy_s + previous["busy_s"]
            if (
                least + warp_price * max(0, _least_warp(parcel, before, start, busy_s) - duty["warp_s"])
                >= state["added"]
            ):
                continue
            depot = places[origin]
            head = merge(vehicle, take_off(vehicle, depot), away[origin], delivery(vehicle, parcel, depot))
            flight = land(vehicle, head, away[waits_at], places[waits_at])
            if not is_within_limits(vehicle, flight):
                continue
            life, more_s = life_used(vehicle, instance.wear, flight), flight.duration_s - flight.warp_s
            new_visits, ready_s, warp_s = _BY_NEW_FLIGHT, start["ready_s"], start["warp_before_s"]
            if origin != waits_at:
                inbound = diverted(instance, working, vehicle, last["place"], origin)
                if position and is_within_limits(vehicle, inbound):
                    metres, life = metres - previous["metres"], life - previous["life"]
                    ready_s, warp_s = previous["ready_s"], previous["warp_before_s"]
                    more_s -= previous["span_s"]
                else:
                    new_visits, inbound = (
                        _BY_REPOSITIONING,
                        diverted(instance, working, vehicle, waits_at, origin),
                    )
                    if duty["flights"] + 2 > vehicle["max_flights"] or not is_within_limits(vehicle, inbound):
                        continue
                    more_s += vehicle["turnaround_s"]
                more_s += inbound.duration_s - inbound.warp_s
                metres, life = metres + inbound.metres, life + life_used(vehicle, instance.wear, inbound)
                ready_s, warp_s = fly(vehicle, inbound, ready_s, warp_s)
            warp_s = duty_warp(vehicle, flight, ready_s, warp_s, start)
            added = charge + price(vehicle, metres, life) + warp_price * (warp_s - duty["warp_s"])
            added += _lane_fee(instance, working, parcel, origin) - fee + duty["per_s"] * more_s
            if added < state["added"] and can_spare(vehicle, duty, metres, life) and not chance(rng, blink):
                state["added"], state["slot"], state["position"] = added, slot, position
                state["origin"], state["new_visits"] = origin, new_visits


@small_kernel
def _least_warp(parcel: Record, start: Record, end: Record, busy_s: int) -> int:
    """Bound the warp of a duty that serves an order, and is busy this long, between two visits to depots."""
    late_s = max(0, start["ready_s"] - parcel["latest_s"]) + max(0, parcel["earliest_s"] - end["latest_s"])
    late_s = max(late_s, start["ready_s"] + busy_s - end["latest_s"])
    return int(start["warp_before_s"] + late_s + end["warp_after_s"])


@small_kernel
def _lane_fee(instance: Instance, working: Working, parcel: Record, place: int) -> float:
    """Return the transfer fee that flying a parcel from a depot would add, or infinity where it may not."""
    home, origin, state = parcel["home"], place - instance.orders, working.state[0]
    if origin == home:
        return 0.0
    is_banned = home == state["banned_home"] and origin == state["banned_origin"]
    if is_banned or not may_leave_from(parcel, instance.places[place]):
        return np.inf
    return float(working.per_parcel[home, origin] if working.lanes[home, origin] else instance.transfer_fee)

"""Put an order where it costs least: on a flight, on a new flight between two others, or nowhere."""

import numpy as np

from droneplan.planners.codd.annealing.draft import Draft, chance, flight_price, make_room, refresh, relanding
from droneplan.planners.codd.day import Day, leg_seconds, may_leave_from
from droneplan.search.compiled import inner_kernel
from droneplan.search.network import Records

MOST_NEW_VISITS = 3
_BY_STOP, _BY_NEW_FLIGHT, _BY_REPOSITIONING = 1, 2, 3
"""How an order joins a duty, as the number of visits that this adds."""
_ANY_ORIGIN = -1
_LEAST_PAID = 0.8
"""Of a new flight's metres. It seldom saves the flight before it more than the rest."""


@inner_kernel
def insert(day: Day, draft: Draft, order: int, below: float, blink: float) -> None:
    """Insert an order if that adds less than ``below``. ``blink`` is the chance of overlooking a spot."""
    spot = draft.spot[0]
    spot["added"], spot["new_visits"] = below, 0
    _try_stops(day, draft, order, blink)
    # Stops come first because most are cheaper than any new flight, which can then be ruled out early.
    nearest_m = day.metres[order, day.origins[order, 0]]
    for origin in day.origins[order]:
        nearest_m = min(nearest_m, day.metres[order, origin])
    for choice in range(-1, day.origins.shape[1]):
        origin = _ANY_ORIGIN if choice < 0 else day.origins[order, choice]
        least = 0.0 if choice < 0 else _toll(day, draft, day.places[order], origin)
        if spot["new_visits"]:
            metres = nearest_m + (nearest_m if choice < 0 else day.metres[order, origin])
            least += _LEAST_PAID * metres * (day.cost_per_km * 1e-3)
        if least < spot["added"]:
            _try_new_flights(day, draft, order, origin, blink)
    if spot["new_visits"]:
        make_room(draft, spot["slot"], spot["position"], spot["new_visits"])
        last = spot["position"] + spot["new_visits"] - 1
        draft.visits[spot["slot"], last]["place"] = order
        if spot["new_visits"] != _BY_STOP:
            draft.visits[spot["slot"], last - 1]["place"] = spot["origin"]
        refresh(day, draft, spot["slot"])


@inner_kernel
def _try_stops(day: Day, draft: Draft, order: int, blink: float) -> None:
    state, spot, parcel, away = draft.state[0], draft.spot[0], day.places[order], day.metres[order]
    warp_price, per_metre = state["warp_price"], day.cost_per_km * 1e-3
    for slot in range(len(draft.duties)):
        duty, visits = draft.duties[slot], draft.visits[slot]
        drone = day.drones[duty["drone"]]
        spare_g = drone["payload_g"] - parcel["weight_g"]
        landing = 0
        while landing < duty["length"] - 1 < len(visits) - 1:
            position, start = landing, visits[landing]
            landing += start["stops"] + 1
            if start["load_g"] > spare_g or start["stops"] == day.max_stops:
                continue
            toll = _toll(day, draft, parcel, start["place"])
            for index in range(position, landing if toll < spot["added"] else position):
                before, after = visits[index], visits[index + 1]
                out_m, back_m = away[before["place"]], away[after["place"]]
                metres = out_m + back_m - before["leg_m"]
                if toll + metres * per_metre >= spot["added"]:
                    continue
                out_s, back_s = leg_seconds(drone, out_m), leg_seconds(drone, back_m)
                airborne_s = start["airborne_s"] + out_s + back_s - before["leg_s"]
                if airborne_s > drone["endurance_s"]:
                    continue
                life = day.wear[drone["wear_at"] + airborne_s] - start["life"]
                warp_s = before["warp_before_s"] + _warp(parcel, before["leave_s"] + out_s, back_s, after)
                added = toll + flight_price(day, drone, metres, life) + warp_price * (warp_s - duty["warp_s"])
                if added < spot["added"] and _can_spare(drone, duty, metres, life) and chance(state) >= blink:
                    spot["added"], spot["slot"], spot["position"] = added, slot, index + 1
                    spot["new_visits"] = _BY_STOP


@inner_kernel
def _try_new_flights(day: Day, draft: Draft, order: int, wanted: int, blink: float) -> None:
    """A new flight lands at a depot where the drone waits anyway, and by default also leaves from there.

    To leave from another, the flight before it lands there instead, or else the drone repositions.
    """
    state, spot, parcel, away = draft.state[0], draft.spot[0], day.places[order], day.metres[order]
    warp_price, per_metre = state["warp_price"], day.cost_per_km * 1e-3
    idle_kind = idle_charge = -1
    for slot in range(len(draft.duties)):
        duty, visits = draft.duties[slot], draft.visits[slot]
        drone, length = day.drones[duty["drone"]], duty["length"]
        if duty["flights"] >= day.max_flights or length + MOST_NEW_VISITS > len(visits):
            continue
        if parcel["weight_g"] > drone["payload_g"] or not (drone["shared"] or wanted == _ANY_ORIGIN):
            continue
        charge = duty["charge"] if length == 1 else 0
        if length == 1:
            if charge >= spot["added"] or (drone["kind"] == idle_kind and charge == idle_charge):
                continue
            idle_kind, idle_charge = drone["kind"], charge

        position = following = 0
        while following < length:
            previous, position, start = position, following, visits[following]
            following += 1 + (start["stops"] if position < length - 1 else 0)
            waits_at = start["place"]
            if waits_at == wanted:
                continue
            origin = waits_at if wanted == _ANY_ORIGIN else wanted
            last = visits[max(0, position - 1)]
            metres = away[origin] + away[waits_at]
            more_m = day.metres[origin, last["place"]] - (last["leg_m"] if position else 0)
            least = charge + (metres + more_m) * per_metre
            if more_m < 0:
                least -= visits[previous]["life"] * (drone["renewal"] * 1e-9)
            if least >= spot["added"]:
                continue
            out_s, back_s = leg_seconds(drone, away[origin]), leg_seconds(drone, away[waits_at])
            if out_s + back_s > drone["endurance_s"]:
                continue
            life = day.wear[drone["wear_at"] + out_s + back_s]
            added = charge + flight_price(day, drone, metres, life)
            new_visits, leave_s, warp_s = _BY_NEW_FLIGHT, start["leave_s"], start["warp_before_s"]
            if origin != waits_at:
                more, more_life = np.inf, 0
                if position:
                    more, more_m, more_life = relanding(day, drone, visits[previous], last, origin)
                if more == np.inf:
                    new_visits, last, more_m = _BY_REPOSITIONING, start, day.metres[origin, waits_at]
                    hop_s = leg_seconds(drone, more_m)
                    if hop_s > drone["endurance_s"] or duty["flights"] + 2 > day.max_flights:
                        continue
                    more_life = day.wear[drone["wear_at"] + hop_s]
                    more = flight_price(day, drone, more_m, more_life)
                added, metres, life = added + more, metres + more_m, life + more_life
                land_s = last["leave_s"] + leg_seconds(drone, day.metres[origin, last["place"]])
                warp_s = last["warp_before_s"] + max(0, land_s - day.horizon_s)
                leave_s = min(land_s, day.horizon_s) + drone["turnaround_s"]
            warp_s += _warp(parcel, leave_s + out_s, back_s, start)
            added += warp_price * (warp_s - duty["warp_s"])
            if added < spot["added"]:
                added += _toll(day, draft, parcel, origin)
                if added < spot["added"] and _can_spare(drone, duty, metres, life) and chance(state) >= blink:
                    spot["added"], spot["slot"], spot["position"] = added, slot, position
                    spot["origin"], spot["new_visits"] = origin, new_visits


@inner_kernel
def _can_spare(drone: Records, duty: Records, metres: int, life: int) -> bool:
    return bool(duty["metres"] + metres <= drone["range_m"] and duty["life"] + life <= drone["life"])


@inner_kernel
def _toll(day: Day, draft: Draft, parcel: Records, origin: int) -> float:
    """The transfer fee that flying a parcel from a depot would add, or infinity where it may not."""
    home, state = parcel["home"], draft.state[0]
    if origin == home:
        return 0.0
    is_banned = home == state["banned_home"] and origin == state["banned_origin"]
    if is_banned or not may_leave_from(parcel, day.places[origin]):
        return np.inf
    return 0.0 if draft.lanes[home - day.orders, origin - day.orders] else float(day.transfer_fee)


@inner_kernel
def _warp(parcel: Records, arrive_s: int, onward_s: int, after: Records) -> int:
    """The warp at a parcel's door and on the rest of the duty."""
    leave_s = max(min(arrive_s, parcel["latest_s"]), parcel["earliest_s"]) + parcel["service_s"]
    late_s = max(0, arrive_s - parcel["latest_s"]) + max(0, leave_s + onward_s - after["latest_s"])
    return int(late_s + after["warp_after_s"])

"""Put an order where it costs least: on a flight, on a new flight between two others, or nowhere."""

import numpy as np

from droneplan.codd.annealing.draft import Draft, chance, flight_price, make_room, refresh, relanding
from droneplan.codd.compiled import subkernel
from droneplan.codd.day import Day, leg_seconds, may_leave_from
from droneplan.search.network import Records

MOST_NEW_VISITS = 3


@subkernel
def insert(day: Day, draft: Draft, order: int, below: float, blink: float) -> bool:
    """Insert an order if that adds less than ``below``. Each better spot is overlooked with chance ``blink``.

    A new flight leaves from the depot where the drone waits, or from another, and lands where the drone
    waited. To reach another, the flight before it lands there instead, or else the drone repositions.
    """
    state, parcel, away = draft.state[0], day.places[order], day.metres[order]
    warp_price = state["warp_price"]
    best_slot = best_position = best_origin = best_visits = 0
    idle_kind = idle_charge = -1
    for slot in range(len(draft.duties)):
        duty, visits = draft.duties[slot], draft.visits[slot]
        drone, length = day.drones[duty["drone"]], duty["length"]
        if parcel["weight_g"] > drone["payload_g"] or length + MOST_NEW_VISITS > len(visits):
            continue
        charge = 0
        if length == 1:
            charge = duty["charge"]
            if charge >= below or (drone["kind"] == idle_kind and charge == idle_charge):
                continue
            idle_kind, idle_charge = drone["kind"], charge
        spare_m, spare_life = drone["range_m"] - duty["metres"], drone["life"] - duty["life"]
        slack_s = duty["warp_s"] + max(0.0, below) / warp_price

        position = previous = 0
        while position < length:
            start = visits[position]
            last = visits[max(0, position - 1)]
            if last["leave_s"] - parcel["latest_s"] > slack_s:
                break
            waits_at = start["place"]

            if duty["flights"] < day.max_flights and parcel["earliest_s"] - start["latest_s"] <= slack_s:
                back_m = away[waits_at]
                back_s = leg_seconds(drone, back_m)
                for choice in range(1 + day.origins.shape[1] * drone["shared"]):
                    origin = waits_at if choice == 0 else day.origins[order, choice - 1]
                    if choice and origin == waits_at:
                        continue
                    metres, out_s = away[origin] + back_m, leg_seconds(drone, away[origin])
                    if out_s + back_s > drone["endurance_s"]:
                        continue
                    life = day.wear[drone["wear_at"] + out_s + back_s]
                    added = (
                        charge + flight_price(day, drone, metres, life) + _toll(day, draft, parcel, origin)
                    )
                    if added - (visits[previous]["cost"] if choice and position else 0) >= below:
                        continue
                    new_visits, leave_s, warp_s = 2, start["leave_s"], start["warp_before_s"]
                    if choice:
                        more, more_m, more_life, before = np.inf, 0, 0, last
                        if position:
                            more, more_m, more_life = relanding(day, drone, visits[previous], last, origin)
                        if more == np.inf:
                            new_visits, before, more_m = 3, start, day.metres[origin, waits_at]
                            hop_s = leg_seconds(drone, more_m)
                            if hop_s > drone["endurance_s"] or duty["flights"] + 2 > day.max_flights:
                                continue
                            more_life = day.wear[drone["wear_at"] + hop_s]
                            more = flight_price(day, drone, more_m, more_life)
                        added, metres, life = added + more, metres + more_m, life + more_life
                        land_s = before["leave_s"] + leg_seconds(drone, day.metres[origin, before["place"]])
                        warp_s = before["warp_before_s"] + max(0, land_s - day.horizon_s)
                        leave_s = min(land_s, day.horizon_s) + drone["turnaround_s"]
                    # The first visit's latest time allows for a turnaround, which it now needs.
                    warp_s += _warp(parcel, leave_s + out_s, back_s, start)
                    added += warp_price * (warp_s - duty["warp_s"])
                    if added < below and metres <= spare_m and life <= spare_life and chance(state) >= blink:
                        below, best_slot, best_position = added, slot, position
                        best_origin, best_visits = origin, new_visits
            if position == length - 1:
                break

            landing = position + start["stops"] + 1
            if (
                start["load_g"] + parcel["weight_g"] <= drone["payload_g"]
                and start["stops"] < day.max_stops
                and parcel["earliest_s"] - visits[landing]["latest_s"] <= slack_s
            ):
                toll = _toll(day, draft, parcel, waits_at)
                for index in range(position, landing if toll < below else position):
                    before, after = visits[index], visits[index + 1]
                    out_m, back_m = away[before["place"]], away[after["place"]]
                    metres = out_m + back_m - before["leg_m"]
                    if toll + metres * (day.cost_per_km * 1e-3) >= below:
                        continue
                    out_s, back_s = leg_seconds(drone, out_m), leg_seconds(drone, back_m)
                    airborne_s = start["airborne_s"] + out_s + back_s - before["leg_s"]
                    if airborne_s > drone["endurance_s"]:
                        continue
                    life = day.wear[drone["wear_at"] + airborne_s] - start["life"]
                    warp_s = before["warp_before_s"] + _warp(parcel, before["leave_s"] + out_s, back_s, after)
                    added = toll + flight_price(day, drone, metres, life)
                    added += warp_price * (warp_s - duty["warp_s"])
                    if added < below and metres <= spare_m and life <= spare_life and chance(state) >= blink:
                        below, best_slot, best_position, best_visits = added, slot, index + 1, 1
            previous, position = position, landing

    if best_visits == 0:
        return False
    make_room(draft, best_slot, best_position, best_visits)
    visits = draft.visits[best_slot]
    visits[best_position + best_visits - 1]["place"] = order
    if best_visits > 1:
        visits[best_position + best_visits - 2]["place"] = best_origin
    refresh(day, draft, best_slot)
    return True


@subkernel
def _toll(day: Day, draft: Draft, parcel: Records, origin: int) -> float:
    """The transfer fee that flying a parcel from a depot would add, or infinity where it may not."""
    home, state = parcel["home"], draft.state[0]
    if origin == home:
        return 0.0
    is_banned = home == state["banned_home"] and origin == state["banned_origin"]
    if is_banned or not may_leave_from(parcel, day.places[origin]):
        return np.inf
    return 0.0 if draft.lanes[home - day.orders, origin - day.orders] else float(day.transfer_fee)


@subkernel
def _warp(parcel: Records, arrive_s: int, onward_s: int, after: Records) -> int:
    """The warp at a parcel's door and on the rest of the duty."""
    leave_s = max(min(arrive_s, parcel["latest_s"]), parcel["earliest_s"]) + parcel["service_s"]
    late_s = max(0, arrive_s - parcel["latest_s"]) + max(0, leave_s + onward_s - after["latest_s"])
    return int(late_s + after["warp_after_s"])

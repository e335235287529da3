"""List every flight of one drone model that no other beats on the same orders between the same depots."""

from typing import NamedTuple

import numpy as np

from droneplan.planners.codd.day import Day, leg_seconds, may_leave_from
from droneplan.search.compiled import inner_kernel, kernel
from droneplan.search.network import Flags, Ints, Records, integer_record

_MOST_STEPS = 2_000_000

STEP = integer_record("place", "parent", "orders", "metres", "airborne_s", "busy_s", "done_s", "latest_s")
"""A flight as far as ``place``, having served the bit set ``orders``. If it departs at ``t``, which may be up
to ``latest_s``, it is done there at ``max(t + busy_s, done_s)``."""


class Routes(NamedTuple):
    """Flights from depot ``a`` over a set of orders to ``b`` end in steps ``landed[a, set, b]`` and on."""

    steps: Records
    landed: Ints


def list_routes(day: Day, drone: int, origins: Flags, halt: Flags) -> Routes | None:
    """Flights between the depots in ``origins``. None if there are too many."""
    depots = len(origins)
    routes = Routes(np.empty(_MOST_STEPS, STEP), np.zeros((depots, 1 << day.orders, depots + 1), np.int64))
    count = _grow(day, drone, origins, routes, np.empty(1 << day.orders, np.int64), halt)
    return None if count < 0 else Routes(routes.steps[:count], routes.landed)


@kernel
def _grow(day: Day, number: int, origins: Flags, routes: Routes, firsts: Ints, halt: Flags) -> int:
    """A set's steps in mid-flight run from ``firsts[set]`` to its first landed one."""
    drone, steps, landed = day.drones[number], routes.steps, routes.landed
    count = 0
    for origin in range(len(origins)):
        if not origins[origin]:
            continue
        start = steps[count]
        start["place"], start["parent"], start["latest_s"] = day.orders + origin, -1, day.horizon_s
        start["orders"] = start["metres"] = start["airborne_s"] = start["busy_s"] = start["done_s"] = 0
        firsts[0] = count
        count += 1
        for orders in range(len(firsts)):
            load_g = stops = 0
            for order in range(day.orders):
                if orders >> order & 1:
                    load_g += day.places[order]["weight_g"]
                    stops += 1
            if orders:
                firsts[orders] = count
            for place in range(len(day.places)):
                if place >= day.orders:
                    landed[origin, orders, place - day.orders] = count
                    before, is_open = orders, origins[place - day.orders]
                    is_open &= orders != 0 or place != start["place"]
                else:
                    before, is_open = orders & ~(1 << place), orders >> place & 1 == 1
                    is_open &= load_g <= drone["payload_g"] and stops <= day.max_stops
                    is_open &= may_leave_from(day.places[place], day.places[start["place"]])
                if is_open:
                    first, end = firsts[before], landed[origin, before, 0]
                    if count + end - first >= len(steps) or halt[0]:
                        return -1
                    count = _fly_on(day, drone, steps, first, end, place, orders, count)
            landed[origin, orders, -1] = count
    return count


@inner_kernel
def _fly_on(
    day: Day, drone: Records, steps: Records, first: int, end: int, place: int, orders: int, count: int
) -> int:
    """Extend some steps to a place. Wear is not convex, so they are compared on metres and time, not cost."""
    there, rivals = day.places[place], count
    for parent in range(first, end):
        old, new = steps[parent], steps[count]
        leg_m = day.metres[old["place"], place]
        leg_s = leg_seconds(drone, leg_m)
        if old["done_s"] + leg_s > there["latest_s"] or old["airborne_s"] + leg_s > drone["endurance_s"]:
            continue
        new["place"], new["parent"], new["orders"] = place, parent, orders
        new["metres"], new["airborne_s"] = old["metres"] + leg_m, old["airborne_s"] + leg_s
        new["busy_s"] = old["busy_s"] + leg_s + there["service_s"]
        new["done_s"] = max(old["done_s"] + leg_s, there["earliest_s"]) + there["service_s"]
        new["latest_s"] = min(old["latest_s"], there["latest_s"] - old["busy_s"] - leg_s)
        kept = rivals
        for rival in range(rivals, count):
            if _beats(steps[rival], new):
                break
        else:
            for rival in range(rivals, count + 1):
                if rival == count or not _beats(new, steps[rival]):
                    steps[kept] = steps[rival]
                    kept += 1
            count = kept
    return count


@inner_kernel
def _beats(one: Records, other: Records) -> bool:
    is_shorter = one["metres"] <= other["metres"] and one["airborne_s"] <= other["airborne_s"]
    return bool(is_shorter and one["done_s"] <= other["done_s"] and one["latest_s"] >= other["latest_s"])

"""List every flight of one vehicle that no other dominates on the same orders between the same depots."""

from typing import NamedTuple

import numpy as np

from droneplan.search.arrays import Flags, Ints, Record, Records
from droneplan.search.compiled import entry_kernel, inner_kernel
from droneplan.search.instance import Instance
from droneplan.search.segment import (
    COMPACT_FIELDS,
    delivery,
    dominates,
    land,
    may_continue,
    may_leave_from,
    merge,
    read,
    take_off,
    write,
)

_MOST_STEPS = 2_000_000

STEP = np.dtype([*((name, np.int32) for name in ("place", "parent", "orders")), *COMPACT_FIELDS], align=True)
"""The segment from a take-off as far as ``place``, having served the bit set ``orders``."""


class Routes(NamedTuple):
    """Flights from depot ``a`` over a set of orders to ``b`` end in steps ``landed[a, set, b]`` and on."""

    steps: Records
    landed: Ints


def list_routes(instance: Instance, vehicle: int, depots: Ints, halt: Flags) -> Routes | None:
    """Return the flights between these depots, or None if there are too many."""
    sets, is_used = 1 << instance.orders, np.isin(np.arange(instance.depots), depots)
    routes = Routes(
        np.empty(_MOST_STEPS, STEP), np.zeros((instance.depots, sets, instance.depots + 1), np.int64)
    )
    count = _grow(instance, vehicle, is_used, routes, np.empty(sets, np.int64), halt)
    return None if count < 0 else Routes(routes.steps[:count], routes.landed)


@entry_kernel
def _grow(instance: Instance, number: int, is_used: Flags, routes: Routes, firsts: Ints, halt: Flags) -> int:
    """A set's steps in mid-flight run from ``firsts[set]`` to its first landed one."""
    vehicle, places, steps, landed = instance.vehicles[number], instance.places, routes.steps, routes.landed
    count = 0
    for origin in range(len(is_used)):
        if not is_used[origin]:
            continue
        start, depot = steps[count], places[instance.orders + origin]
        start["place"], start["parent"], start["orders"] = instance.orders + origin, -1, 0
        write(start, take_off(vehicle, depot))
        firsts[0] = count
        count += 1
        for orders in range(len(firsts)):
            if orders:
                firsts[orders] = count
            for place in range(len(places)):
                if place >= instance.orders:
                    landed[origin, orders, place - instance.orders] = count
                    before, is_open = orders, is_used[place - instance.orders]
                    is_open &= orders != 0 or place != start["place"]
                else:
                    before, is_open = orders & ~(1 << place), orders >> place & 1 == 1
                    is_open &= may_leave_from(places[place], depot)
                if is_open:
                    first, end = firsts[before], landed[origin, before, 0]
                    if count + end - first >= len(steps) or halt[0]:
                        return -1
                    count = _fly_on(instance, vehicle, depot, steps, first, end, place, orders, count)
            landed[origin, orders, -1] = count
    return count


@inner_kernel
def _fly_on(
    instance: Instance,
    vehicle: Record,
    origin: Record,
    steps: Records,
    first: int,
    end: int,
    place: int,
    orders: int,
    count: int,
) -> int:
    """Extend some steps to a place, keep those that are not dominated, and return the new count."""
    there, rivals, is_stop = instance.places[place], count, place < instance.orders
    can_be_early = is_stop and vehicle["can_be_early"] == 1
    for parent in range(first, end):
        head, leg_m = read(steps[parent]), instance.metres[steps[parent]["place"], place]
        head = (
            merge(vehicle, head, leg_m, delivery(vehicle, there, origin))
            if is_stop
            else land(vehicle, head, leg_m, there)
        )
        is_needed, rival = may_continue(vehicle, head), rivals
        while is_needed and rival < count:
            is_needed, rival = not dominates(vehicle, read(steps[rival]), head, True, can_be_early), rival + 1
        if is_needed:
            kept = rivals
            for rival in range(rivals, count):
                if not dominates(vehicle, head, read(steps[rival]), True, can_be_early):
                    steps[kept] = steps[rival]
                    kept += 1
            new, count = steps[kept], kept + 1
            new["place"], new["parent"], new["orders"] = place, parent, orders
            write(new, head)
    return count

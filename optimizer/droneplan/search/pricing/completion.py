"""Completion bounds: the least that the rest of a flight can add to its reduced cost.

They come from q-routes without two-cycles: walks that may visit an order twice, though never straight back.
These ignore the battery's limit, and pay for wear by the second. The state is an order, the slice of its
window, and the load buckets left.
"""

from typing import NamedTuple

import numpy as np

from droneplan.search.arrays import Flags, Floats, Ints, Record, Records
from droneplan.search.compiled import entry_kernel, small_kernel
from droneplan.search.instance import UNLIMITED, Instance
from droneplan.search.pricing.groups import Group, linear_cost
from droneplan.search.pricing.timing import NO_TOLLS
from droneplan.search.segment import delivery, landing, leg_seconds, merge

STEP = np.dtype([("best", np.float64), ("other", np.float64), ("next", np.int32), ("other_next", np.int32)])
"""The cheapest walk, and the cheapest whose next stop differs. A next stop of ``-1 - d`` lands at ``d``."""


class Completions(NamedTuple):
    """``steps[buckets, order, slice]`` is filled for the orders in ``open_orders``."""

    open_orders: Ints
    steps: Records


@small_kernel
def slice_of(order: Record, start_s: int, slices: int) -> int:
    """Return the part of an order's window that holds the start of service."""
    if start_s <= order["earliest_s"] or slices == 1:
        return 0
    return int((start_s - order["earliest_s"]) * slices // (order["latest_s"] - order["earliest_s"] + 1))


@small_kernel
def leave_s(order: Record, part: int, slices: int) -> int:
    """Return the earliest end of a service that starts in that part of the order's window."""
    window_s = order["latest_s"] - order["earliest_s"] + 1
    return int(order["earliest_s"] + part * window_s // slices + order["service_s"])


def complete(
    instance: Instance,
    group: Group,
    open_orders: Ints,
    prices: Floats,
    landing_prices: Floats,
    halt: Flags,
    tolls: Floats = NO_TOLLS,
) -> Completions:
    """The table means nothing if ``halt`` was raised meanwhile."""
    table = Completions(open_orders, np.zeros((group.buckets, instance.orders, group.slices), STEP))
    _fill(instance, group, table, prices, landing_prices, tolls, np.empty(len(open_orders)), halt)
    return table


@entry_kernel
def _fill(
    instance: Instance,
    group: Group,
    table: Completions,
    prices: Floats,
    landing_prices: Floats,
    tolls: Floats,
    onward: Floats,
    halt: Flags,
) -> None:
    metres, places, steps, members = instance.metres, instance.places, table.steps, table.open_orders
    vehicle, size, slices = instance.vehicles[group.vehicles[0]], group.size, group.slices
    nothing = landing(vehicle, UNLIMITED)
    for left in range(group.buckets):
        if halt[0]:
            return
        for index in range(len(members)):
            stop = members[index]
            onward[index] = (
                steps[left - size[stop], stop, 0]["best"] - prices[stop] if size[stop] <= left else np.inf
            )

        for at in members:
            here, worst, home = places[at], np.inf, 0
            for depot in group.landings:
                leg = merge(vehicle, nothing, metres[at, instance.orders + depot], nothing)
                value = linear_cost(group, vehicle, leg) - landing_prices[depot]
                value += tolls[at, instance.orders + depot] if len(tolls) else 0.0
                if value < worst:
                    worst, home = value, depot
            for part in range(slices):
                step = steps[left, at, part]
                step["best"] = step["other"] = worst
                step["next"] = step["other_next"] = -1 - home

            for index in range(len(members)):
                stop = members[index]
                leg_m, toll = metres[at, stop], tolls[at, stop] if len(tolls) else 0.0
                if group.least_per_metre * leg_m + toll + onward[index] >= worst or stop == at:
                    continue
                there, leg_s = places[stop], leg_seconds(vehicle, leg_m)
                if here["weight_g"] + there["weight_g"] > vehicle["payload_g"] or leg_s > group.max_drain_s:
                    continue
                leg = merge(vehicle, nothing, leg_m, delivery(vehicle, there, there))
                leg_value = linear_cost(group, vehicle, leg) + toll - prices[stop]
                for part in range(slices):
                    arrive_s = leave_s(here, part, slices) + leg_s
                    if arrive_s > there["latest_s"]:
                        break
                    rest = steps[left - size[stop], stop, slice_of(there, arrive_s, slices)]
                    value = leg_value + (rest["other"] if rest["next"] == at else rest["best"])
                    step = steps[left, at, part]
                    if value < step["best"]:
                        step["other"], step["other_next"] = step["best"], step["next"]
                        step["best"], step["next"] = value, stop
                    elif value < step["other"]:
                        step["other"], step["other_next"] = value, stop
                # Starting later is never better, so the last slice holds the largest value.
                worst = steps[left, at, slices - 1]["other"]

"""Completion bounds: the least that the rest of a flight can add to its reduced cost.

They come from walks that may visit an order twice, though never straight back, that ignore endurance, and
that pay for wear by the second. The state is an order, the slice of its window and the rooms left.
"""

from typing import NamedTuple

import numpy as np

from droneplan.search.compiled import kernel
from droneplan.search.network import Flags, Floats, Ints, Network, Records, seconds_for
from droneplan.search.wings import Wing

STEP = np.dtype([("best", np.float64), ("other", np.float64), ("next", np.int32), ("other_next", np.int32)])
"""The cheapest walk, and the cheapest whose next stop differs. A next stop of ``-1 - d`` lands at ``d``."""


class Completions(NamedTuple):
    """``steps[rooms, order, slice]`` is filled for the orders in ``open_orders``."""

    open_orders: Ints
    steps: Records


@kernel
def slice_of(start_s: int, earliest_s: int, latest_s: int, slices: int) -> int:
    """Which part of a window holds the start of service."""
    if start_s <= earliest_s or slices == 1:
        return 0
    return (start_s - earliest_s) * slices // (latest_s - earliest_s + 1)


@kernel
def rooms_left(spare_g: int, spare_stops: int, room_g: int, extra: int, largest: int, rooms: int) -> int:
    return min(spare_g // room_g + extra, spare_stops * largest, rooms - 1)


def complete(
    network: Network, wing: Wing, open_orders: Ints, order_prices: Floats, landing_prices: Floats, halt: Flags
) -> Completions:
    """The table means nothing if ``halt`` was raised meanwhile."""
    table = Completions(open_orders, np.zeros((wing.rooms, len(network.orders), wing.slices), STEP))
    _fill(network, wing, table, order_prices, landing_prices, np.empty(len(open_orders)), halt)
    return table


@kernel
def _fill(
    network: Network,
    wing: Wing,
    table: Completions,
    order_prices: Floats,
    landing_prices: Floats,
    onward: Floats,
    halt: Flags,
) -> None:
    metres, orders, steps, members = network.metres, network.orders, table.steps, table.open_orders
    size, slices, speed_mm_s = wing.size, wing.slices, wing.speed_mm_s
    least_per_metre = wing.per_metre + wing.per_second * 1000 / speed_mm_s
    for room in range(wing.rooms):
        if halt[0]:
            return
        for index in range(len(members)):
            stop = members[index]
            onward[index] = np.inf
            if size[stop] <= room:
                onward[index] = steps[room - size[stop], stop, 0]["best"] - order_prices[stop]

        for at in members:
            here = orders[at]
            window_s = here["latest_s"] - here["earliest_s"] + 1
            land, landing = np.inf, 0
            for depot in wing.landings:
                leg_m = metres[at, len(orders) + depot]
                value = wing.per_metre * leg_m + wing.per_second * seconds_for(leg_m, speed_mm_s)
                if value - landing_prices[depot] < land:
                    land, landing = value - landing_prices[depot], depot
            for part in range(slices):
                step = steps[room, at, part]
                step["best"] = step["other"] = land
                step["next"] = step["other_next"] = -1 - landing

            worst = land
            for index in range(len(members)):
                stop = members[index]
                leg_m = metres[at, stop]
                if least_per_metre * leg_m + onward[index] >= worst or stop == at:
                    continue
                there = orders[stop]
                leg_s = seconds_for(leg_m, speed_mm_s)
                if here["weight_g"] + there["weight_g"] > wing.payload_g or leg_s > wing.airborne_s:
                    continue
                leg_value = wing.per_metre * leg_m + wing.per_second * leg_s - order_prices[stop]
                for part in range(slices):
                    arrive_s = here["earliest_s"] + part * window_s // slices + here["service_s"] + leg_s
                    if arrive_s > there["latest_s"]:
                        break
                    then = slice_of(arrive_s, there["earliest_s"], there["latest_s"], slices)
                    rest = steps[room - size[stop], stop, then]
                    value = leg_value + (rest["other"] if rest["next"] == at else rest["best"])
                    step = steps[room, at, part]
                    if value < step["best"]:
                        step["other"], step["other_next"] = step["best"], step["next"]
                        step["best"], step["next"] = value, stop
                    elif value < step["other"]:
                        step["other"], step["other_next"] = value, stop
                # Starting later is never better, so the last slice holds the largest value.
                worst = steps[room, at, slices - 1]["other"]

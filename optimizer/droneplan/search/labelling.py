"""Grow flights one stop at a time, keeping those that could still end below a reduced cost.

For each number of stops and each last order, only the most promising labels survive. So time and memory are
bounded, and the search reports the reduced cost below which it has missed nothing.
"""

import numpy as np

from droneplan.model.units import BATTERY_LIFE
from droneplan.search.compiled import kernel
from droneplan.search.completion import Completions, rooms_left, slice_of
from droneplan.search.labels import Beam, Prices, extend, penalty_for
from droneplan.search.network import Flags, Ints, Network, seconds_for
from droneplan.search.shortlist import offer, rank
from droneplan.search.wings import Wing


@kernel
def grow_labels(
    network: Network, wing: Wing, prices: Prices, table: Completions, beam: Beam, below: float, halt: Flags
) -> tuple[int, float]:
    """Return the number of labels, and the reduced cost below which every flight has a label as good."""
    labels, runs, keys, items = beam.labels, beam.runs, beam.keys, beam.items
    metres, squadrons, steps = network.metres, network.squadrons, table.steps
    may_carry, wear, wear_floor = prices.may_carry, network.wear, wing.wear_floor
    path, own_sets, in_set, charges = beam.path, beam.own_sets, prices.in_set, prices.charges
    room_g, extra, largest, rooms = wing.room_g, wing.extra_rooms, wing.largest_size, wing.rooms
    least_per_metre = wing.per_metre + wing.per_second * 1000 / wing.speed_mm_s
    count = sources = _take_off(network, wing, prices, beam)
    complete_below = below

    for stops in range(1, network.max_stops + 1):
        old, new = runs[(stops - 1) & 1], runs[stops & 1]
        spare_stops, targets = network.max_stops - stops, 0
        for stop in table.open_orders:
            if halt[0]:
                return count, -np.inf
            order, price = network.orders[stop], prices.orders[stop]
            spare_g = wing.payload_g - order["weight_g"]
            home_m = wing.home_m[stop]
            home_s = seconds_for(home_m, wing.speed_mm_s)
            room = rooms_left(spare_g, spare_stops, room_g, extra, largest, rooms)
            at_best = steps[room, stop, 0]["best"] - price
            set_count = _find_sets(in_set, stop, own_sets)
            cutoff, listed, is_tracked = below, 0, beam.signatures[stop] != 0

            for source in range(sources):
                run = old[source]
                leg_m = metres[stop, run["place"]]
                if run["floor"] + least_per_metre * leg_m + at_best >= cutoff or run["load_g"] > spare_g:
                    continue
                leg_s = seconds_for(leg_m, wing.speed_mm_s)
                if run["leave_s"] + leg_s > order["latest_s"] or run["place"] == stop:
                    continue
                room = rooms_left(spare_g - run["load_g"], spare_stops, room_g, extra, largest, rooms)
                onward = least_per_metre * leg_m + steps[room, stop, 0]["best"] - price

                recalled = 0 if is_tracked or stops == 1 else beam.memory.bits[run["place"], stop]

                for index in range(run["start"], run["end"]):
                    label = labels[index]
                    arrive_s = label["leave_s"] + leg_s
                    if label["floor"] + onward >= cutoff or label["load_g"] > spare_g:
                        continue
                    squadron = squadrons[label["squadron"]]
                    least_s = label["airborne_s"] + leg_s + home_s
                    if (
                        arrive_s > order["latest_s"]
                        or least_s > squadron["airborne_s"]
                        or label["metres"] + leg_m + home_m > squadron["range_m"]
                        or arrive_s + order["service_s"] + home_s > network.horizon_s
                        or label["memory"] & recalled
                        or not may_carry[label["squadron"], stop]
                    ):
                        continue
                    room = rooms_left(spare_g - label["load_g"], spare_stops, room_g, extra, largest, rooms)
                    part = slice_of(arrive_s, order["earliest_s"], order["latest_s"], wing.slices)
                    rest = steps[room, stop, part]
                    bound = (
                        label["dues"]
                        - price
                        + wing.per_metre * (label["metres"] + leg_m)
                        + wing.per_second * (label["airborne_s"] + leg_s)
                        + wear_floor[least_s]
                        + (squadron["renewal"] - wing.renewal) * (wear[wing.model, least_s] / BATTERY_LIFE)
                        + (rest["other"] if rest["next"] == run["place"] else rest["best"])
                    )
                    if bound >= cutoff:
                        continue
                    if is_tracked:
                        bound += penalty_for(labels, index, stop, path, in_set, charges, own_sets, set_count)
                    if bound < cutoff:
                        listed = offer(keys, items, listed, bound, index)
                        if listed == len(keys):
                            cutoff = keys[0]

            if listed:
                rank(keys, items, listed)
                if listed > len(labels) - count:
                    listed = len(labels) - count
                    cutoff = keys[listed]
                complete_below = min(complete_below, cutoff)
                new[targets]["place"], new[targets]["start"] = stop, count
                count = extend(network, wing, prices, beam, new[targets], listed, set_count)
                targets += count > new[targets]["start"]
        sources = targets
        if sources == 0:
            break
    return count, complete_below


@kernel
def _take_off(network: Network, wing: Wing, prices: Prices, beam: Beam) -> int:
    for index in range(len(wing.squadrons)):
        number = wing.squadrons[index]
        label, run, squadron = beam.labels[index], beam.runs[0, index], network.squadrons[number]
        label["place"] = run["place"] = len(network.orders) + squadron["depot"]
        label["parent"], label["squadron"] = -1, number
        label["stops"] = label["load_g"] = label["metres"] = label["airborne_s"] = label["leave_s"] = 0
        label["memory"] = 0
        label["dues"] = squadron["fixed_cost"] - prices.takeoff[number]
        label["floor"] = run["floor"] = label["dues"] + wing.wear_floor[0]
        label["signature"] = beam.signatures[len(network.orders) + number]
        run["start"], run["end"], run["load_g"], run["leave_s"] = index, index + 1, 0, 0
    return len(wing.squadrons)


@kernel
def _find_sets(in_set: Flags, stop: int, found: Ints) -> int:
    count = 0
    for number in range(in_set.shape[1]):
        if in_set[stop, number]:
            found[count] = number
            count += 1
    return count

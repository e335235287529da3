"""Grow flights one stop at a time, keeping those that could still end below a reduced cost.

For each number of stops and each last order, only the most promising labels survive. So time and memory are
bounded, and the search reports the reduced cost below which it has missed nothing.
"""

from typing import NamedTuple

import numpy as np

from droneplan.model.units import BATTERY_LIFE
from droneplan.search.compiled import kernel
from droneplan.search.completion import Completions, rooms_left, slice_of
from droneplan.search.network import Flags, Floats, Ints, Network, Records, seconds_for
from droneplan.search.shortlist import offer, rank
from droneplan.search.wings import Wing

LABEL = np.dtype(
    [
        *[(name, np.int32) for name in ("place", "parent", "squadron", "stops")],
        *[(name, np.int32) for name in ("load_g", "metres", "airborne_s", "leave_s")],
        ("dues", np.float64),
        ("floor", np.float64),
        ("signature", np.int64),
    ]
)
"""The start of a flight. ``dues`` is its reduced cost without travel and wear, and ``floor`` adds a lower
bound on those. ``signature`` is a hash of its squadron and its set of orders."""

RUN = np.dtype(
    [*[(name, np.int32) for name in ("place", "start", "end", "load_g", "leave_s")], ("floor", np.float64)],
    align=True,
)
"""Consecutive labels at one place, with their lowest load, time and floor."""


CHARGE = np.dtype([("penalty", np.float64), ("by_pairs", np.bool_)], align=True)
"""What a set of orders charges a flight: for every two that it serves, or else for each after the first."""


class Prices(NamedTuple):
    """What a loaded flight earns against its cost, and the rules that branching has added.

    It earns ``takeoff[squadron]``, ``landing[model, depot]`` and each order's price. It pays ``charges[k]``
    on the orders with ``in_set[order, k]``. It serves both orders of a pair in ``together``, or neither.
    """

    orders: Floats
    takeoff: Floats
    landing: Floats
    in_set: Flags
    charges: Records
    together: Ints
    may_carry: Flags


class Beam(NamedTuple):
    """Working memory. The length of ``keys`` and ``items`` is the width of the search."""

    labels: Records
    runs: Records
    keys: Floats
    items: Ints
    twins: Ints
    signatures: Ints
    path: Ints
    own_sets: Ints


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
            cutoff, listed = below, 0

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
                    bound += _penalty(labels, index, stop, path, in_set, charges, own_sets, set_count)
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
                count = _extend(network, wing, prices, beam, new[targets], listed, set_count)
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


@kernel
def _penalty(
    labels: Records,
    index: int,
    stop: int,
    path: Ints,
    in_set: Flags,
    charges: Records,
    own: Ints,
    count: int,
) -> float:
    """What a stop's ``own`` sets charge for adding it to a label: infinite if it has been there already."""
    stops = labels[index]["stops"]
    for position in range(stops):
        if labels[index]["place"] == stop:
            return np.inf
        path[position], index = labels[index]["place"], labels[index]["parent"]
    penalty = 0.0
    for number in range(count):
        served, charge = 0, charges[own[number]]
        for position in range(stops):
            served += in_set[path[position], own[number]]
        if served & 1 if charge["by_pairs"] else served:
            penalty += charge["penalty"]
    return penalty


@kernel
def _extend(
    network: Network, wing: Wing, prices: Prices, beam: Beam, run: Records, listed: int, set_count: int
) -> int:
    """Make labels of the shortlist, but for those that a label with the same orders beats.

    Wear is not convex, so the comparison is on metres, airborne time and clock time, never on cost.
    """
    labels, twins, path, own_sets = beam.labels, beam.twins, beam.path, beam.own_sets
    stop, count = run["place"], np.int64(run["start"])
    order = network.orders[stop]
    home_s = seconds_for(wing.home_m[stop], wing.speed_mm_s)
    buckets = 2 * listed
    for bucket in range(buckets):
        twins[bucket] = -1
    run["floor"], run["load_g"], run["leave_s"] = np.inf, wing.payload_g, network.horizon_s

    for position in range(listed):
        index = beam.items[position]
        parent, label = labels[index], labels[count]
        leg_m = network.metres[stop, parent["place"]]
        leg_s = seconds_for(leg_m, wing.speed_mm_s)
        label["metres"], label["airborne_s"] = parent["metres"] + leg_m, parent["airborne_s"] + leg_s
        label["leave_s"] = max(parent["leave_s"] + leg_s, order["earliest_s"]) + order["service_s"]
        label["signature"] = parent["signature"] ^ beam.signatures[stop]

        bucket = label["signature"] % buckets
        while twins[bucket] >= 0:
            twin = labels[twins[bucket]]
            if (
                twin["signature"] == label["signature"]
                and twin["metres"] <= label["metres"]
                and twin["airborne_s"] <= label["airborne_s"]
                and twin["leave_s"] <= label["leave_s"]
            ):
                break
            bucket = (bucket + 1) % buckets
        if twins[bucket] >= 0:
            continue
        twins[bucket] = count

        label["place"], label["parent"], label["squadron"] = stop, index, parent["squadron"]
        label["stops"], label["load_g"] = parent["stops"] + 1, parent["load_g"] + order["weight_g"]
        penalty = _penalty(labels, index, stop, path, prices.in_set, prices.charges, own_sets, set_count)
        label["dues"] = parent["dues"] - prices.orders[stop] + penalty
        least_s = label["airborne_s"] + home_s
        dearer = network.squadrons[label["squadron"]]["renewal"] - wing.renewal
        label["floor"] = (
            label["dues"]
            + wing.per_metre * label["metres"]
            + wing.per_second * label["airborne_s"]
            + wing.wear_floor[least_s]
            + dearer * (network.wear[wing.model, least_s] / BATTERY_LIFE)
        )
        run["floor"] = min(run["floor"], label["floor"])
        run["load_g"] = min(run["load_g"], label["load_g"])
        run["leave_s"] = min(run["leave_s"], label["leave_s"])
        count += 1
    run["end"] = count
    return int(count)

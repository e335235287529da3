"""Labelling as a beam search: grow flights a stop at a time, while they could end below a reduced cost.

For each number of stops and each last order, only the most promising labels survive. So time and memory are
bounded, and the search reports the reduced cost below which it has missed nothing.
"""

import numpy as np

from droneplan.search.arrays import Flags, Record
from droneplan.search.compiled import entry_kernel, inner_kernel, small_kernel
from droneplan.search.instance import UNLIMITED, Instance
from droneplan.search.pricing.completion import Completions, slice_of
from droneplan.search.pricing.groups import Group, buckets_left, linear_cost, wear_above_line
from droneplan.search.pricing.heap import offer, rank
from droneplan.search.pricing.labels import Beam, Prices, penalty_for
from droneplan.search.pricing.timing import time_price
from droneplan.search.segment import (
    Segment,
    delivery,
    dominates,
    drain_s,
    end_s,
    land_soonest,
    leg_seconds,
    may_continue,
    merge,
    read,
    take_off,
    write,
)

_SUMMING_NOISE = 1e-6


@entry_kernel
def grow_labels(
    instance: Instance,
    group: Group,
    prices: Prices,
    table: Completions,
    beam: Beam,
    below: float,
    halt: Flags,
) -> tuple[int, float]:
    """Return the number of labels, and the reduced cost below which every flight has a label as good."""
    labels, runs, keys, items, steps = beam.labels, beam.runs, beam.keys, beam.items, table.steps
    path, own_sets, in_set, charges = beam.path, beam.own_sets, prices.in_set, prices.charges
    typical = instance.vehicles[group.vehicles[0]]
    times, under_way = prices.times, len(prices.times.worth) - 1
    count = sources = len(group.vehicles)
    for index in range(count):
        number, label, run = group.vehicles[index], labels[index], runs[0, index]
        vehicle = instance.vehicles[number]
        label["place"] = run["place"] = instance.orders + vehicle["depot"]
        write(label, take_off(vehicle, instance.places[label["place"]]))
        label["parent"], label["vehicle"], label["memory"] = -1, number, 0
        label["reduced_cost"] = vehicle["fixed_cost"] - prices.takeoff[number]
        label["bound"] = label["reduced_cost"] + group.wear_floor[0]
        label["bound"] = run["bound"] = label["bound"] + time_price(times, vehicle, read(label), under_way, 0)
        label["signature"] = beam.signatures[instance.orders + number]
        run["start"], run["end"], run["load_g"], run["leave_s"] = index, index + 1, 0, 0
    complete_below = below

    for stops in range(1, typical["max_stops"] + 1):
        old, new = runs[(stops - 1) & 1], runs[stops & 1]
        spare_stops, targets = typical["max_stops"] - stops, 0
        for stop in table.open_orders:
            if halt[0]:
                return count, -np.inf
            order, price = instance.places[stop], prices.orders[stop]
            spare_g = typical["payload_g"] - order["weight_g"]
            at_best = steps[buckets_left(group, spare_g, spare_stops), stop, 0]["best"] - price
            cutoff, listed, set_count, is_tracked = below, 0, 0, beam.signatures[stop] != 0
            for number in range(in_set.shape[1]):
                if in_set[stop, number]:
                    own_sets[set_count] = number
                    set_count += 1

            for source in range(sources):
                run = old[source]
                leg_m = instance.metres[stop, run["place"]]
                if (
                    run["bound"] + group.least_per_metre * leg_m + at_best >= cutoff
                    or run["load_g"] > spare_g
                ):
                    continue
                if run["leave_s"] + leg_seconds(typical, leg_m) > order["latest_s"] or run["place"] == stop:
                    continue
                left = buckets_left(group, spare_g - run["load_g"], spare_stops)
                onward = group.least_per_metre * leg_m + steps[left, stop, 0]["best"] - price
                if under_way >= 0:
                    onward += times.tolls[run["place"], stop]
                    if run["bound"] + onward >= cutoff:
                        continue
                recalled = 0 if is_tracked or stops == 1 else beam.memory.bits[run["place"], stop]

                for index in range(run["start"], run["end"]):
                    label = labels[index]
                    if label["bound"] + onward >= cutoff or label["load_g"] > spare_g:
                        continue
                    if label["memory"] & recalled or not prices.may_carry[label["vehicle"], stop]:
                        continue
                    surcharge = _surcharge(prices, label, stop)
                    if label["bound"] + onward + surcharge >= cutoff:
                        continue
                    vehicle = instance.vehicles[label["vehicle"]]
                    head = extended(instance, vehicle, read(label), leg_m, stop)
                    bound = label["reduced_cost"] + surcharge - price
                    bound += least_cost(instance, group, vehicle, head, stop)
                    if bound == np.inf:
                        continue
                    left = buckets_left(group, spare_g - label["load_g"], spare_stops)
                    part = slice_of(order, end_s(head, 0) - order["service_s"], group.slices)
                    rest = steps[left, stop, part]
                    bound += rest["other"] if rest["next"] == run["place"] else rest["best"]
                    bound += time_price(times, vehicle, head, under_way, 0)
                    if is_tracked and bound < cutoff:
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
                beam.dropped[stop] = min(beam.dropped[stop], cutoff)
                new[targets]["place"], new[targets]["start"] = stop, count
                count = _add_run(instance, group, prices, beam, new[targets], listed, set_count)
                targets += count > new[targets]["start"]
        sources = targets
        if sources == 0:
            break
    return count, complete_below


@small_kernel
def _surcharge(prices: Prices, label: Record, stop: int) -> float:
    return float(prices.surcharges[label["vehicle"], stop]) if len(prices.surcharges) else 0.0


@small_kernel
def extended(instance: Instance, vehicle: Record, head: Segment, leg_m: int, stop: int) -> Segment:
    origin = instance.places[instance.orders + vehicle["depot"]]
    return merge(vehicle, head, leg_m, delivery(vehicle, instance.places[stop], origin))


@small_kernel
def least_cost(instance: Instance, group: Group, vehicle: Record, head: Segment, stop: int) -> float:
    """Bound the cost of a flight's start, which ends at ``stop``. It is infinite if the drone cannot land."""
    shortest = land_soonest(vehicle, head, group.home_m[stop])
    if not may_continue(vehicle, shortest):
        return np.inf
    above_line = wear_above_line(group, vehicle, instance.wear, drain_s(vehicle, shortest))
    return linear_cost(group, vehicle, head) + above_line


@inner_kernel
def _add_run(
    instance: Instance, group: Group, prices: Prices, beam: Beam, run: Record, listed: int, set_count: int
) -> int:
    """Extend the shortlisted labels to the run's place, but for the dominated. Return the new count."""
    labels, chains, remembered, bits = beam.labels, beam.chains, beam.memory.orders, beam.memory.bits
    stop, count = run["place"] + 0, run["start"] + 0
    run["bound"], lightest_g, soonest_s = np.inf, UNLIMITED, UNLIMITED

    for position in range(listed):
        index = beam.items[position]
        parent, label = labels[index], labels[count]
        vehicle = instance.vehicles[parent["vehicle"]]
        head = extended(instance, vehicle, read(parent), instance.metres[stop, parent["place"]], stop)
        label["place"], label["parent"], label["vehicle"] = stop, index, parent["vehicle"]
        label["signature"] = parent["signature"] ^ beam.signatures[stop]
        label["reduced_cost"] = (
            parent["reduced_cost"] + _surcharge(prices, parent, stop) - prices.orders[stop]
        )
        if set_count:
            sets, charges, own = prices.in_set, prices.charges, beam.own_sets
            label["reduced_cost"] += penalty_for(
                labels, index, stop, beam.path, sets, charges, own, set_count
            )
        label["memory"] = 0
        if len(bits) and parent["stops"]:
            label["memory"], recalled, bit = bits[stop, parent["place"]], parent["memory"], 0
            while recalled >> bit:
                if recalled >> bit & 1:
                    label["memory"] |= bits[stop, remembered[parent["place"], bit]]
                bit += 1

        chain = (label["signature"] + stop) & (len(chains) - 1)
        older = label["previous"] = chains[chain]
        while older >= 0 and not _dominates(group, vehicle, labels[older], label, head):
            older = labels[older]["previous"]
        if older < 0:
            write(label, head)
            label["bound"] = label["reduced_cost"] + least_cost(instance, group, vehicle, head, stop)
            label["bound"] += time_price(prices.times, vehicle, head, len(prices.times.worth) - 1, 0)
            run["bound"] = min(run["bound"], label["bound"])
            lightest_g, soonest_s = min(lightest_g, head.load_g), min(soonest_s, end_s(head, 0))
            chains[chain] = count
            count += 1
    run["end"], run["load_g"], run["leave_s"] = count, lightest_g, soonest_s
    return int(count)


@small_kernel
def _dominates(group: Group, vehicle: Record, older: Record, label: Record, head: Segment) -> bool:
    if older["signature"] != label["signature"] or older["place"] != label["place"]:
        return False
    # Travel is rounded up once a flight, so a saving in metres can be worth one unit less than it seems.
    saved = max(0.0, group.per_metre * (head.metres - older["metres"]) - 1)
    return bool(
        (older["memory"] & ~label["memory"] == 0)
        & (older["reduced_cost"] <= label["reduced_cost"] + saved + _SUMMING_NOISE)
        & dominates(vehicle, read(older), head, group.may_be_held, vehicle["can_be_early"] == 1)
    )

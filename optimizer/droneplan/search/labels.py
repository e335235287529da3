"""Labels: the starts of flights, what they pay, and when one makes another needless."""

from typing import NamedTuple

import numpy as np

from droneplan.model.units import BATTERY_LIFE
from droneplan.search.compiled import kernel
from droneplan.search.memory import Memory
from droneplan.search.network import Flags, Floats, Ints, Network, Records, seconds_for
from droneplan.search.wings import Wing

_SUMMING_NOISE = 1e-6

LABEL = np.dtype(
    [
        *[(name, np.int32) for name in ("place", "parent", "rival", "squadron", "stops")],
        *[(name, np.int32) for name in ("load_g", "metres", "airborne_s", "leave_s")],
        *[(name, np.float64) for name in ("dues", "floor")],
        *[(name, np.int64) for name in ("signature", "memory")],
    ],
    align=True,
)
"""``dues`` is the reduced cost without travel and wear, and ``floor`` adds a lower bound on those.

``signature`` is a hash of the squadron and the tracked orders served. ``memory`` has a bit for each order
served that its place remembers. ``rival`` is the label before it in its hash bucket.
"""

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
    """Working memory. The length of ``keys`` and ``items`` is the width of the search.

    An order is tracked unless its signature is zero. A label never returns to a tracked order, and returns to
    another only once it has forgotten it.
    """

    labels: Records
    runs: Records
    keys: Floats
    items: Ints
    buckets: Ints
    signatures: Ints
    memory: Memory
    path: Ints
    own_sets: Ints


@kernel
def penalty_for(
    labels: Records, index: int, stop: int, path: Ints, in_set: Flags, charges: Records, own: Ints, count: int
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
def extend(
    network: Network, wing: Wing, prices: Prices, beam: Beam, run: Records, listed: int, set_count: int
) -> int:
    """Make a run of labels from the shortlist, leaving out those that are beaten. Return the new count."""
    labels, buckets, path, own_sets = beam.labels, beam.buckets, beam.path, beam.own_sets
    in_set, charges, remembered, bits = prices.in_set, prices.charges, beam.memory.orders, beam.memory.bits
    stop, count = int(run["place"]), np.int64(run["start"])
    order = network.orders[stop]
    home_s = seconds_for(wing.home_m[stop], wing.speed_mm_s)
    run["floor"], run["load_g"], run["leave_s"] = np.inf, wing.payload_g, network.horizon_s

    for position in range(listed):
        index = beam.items[position]
        parent, label = labels[index], labels[count]
        leg_m = network.metres[stop, parent["place"]]
        leg_s = seconds_for(leg_m, wing.speed_mm_s)
        label["place"], label["parent"], label["squadron"] = stop, index, parent["squadron"]
        label["stops"], label["load_g"] = parent["stops"] + 1, parent["load_g"] + order["weight_g"]
        label["metres"], label["airborne_s"] = parent["metres"] + leg_m, parent["airborne_s"] + leg_s
        label["leave_s"] = max(parent["leave_s"] + leg_s, order["earliest_s"]) + order["service_s"]
        label["signature"] = parent["signature"] ^ beam.signatures[stop]
        label["dues"] = parent["dues"] - prices.orders[stop]
        if set_count:
            label["dues"] += penalty_for(labels, index, stop, path, in_set, charges, own_sets, set_count)
        label["memory"] = 0
        if len(bits) and parent["stops"]:
            label["memory"], recalled, bit = bits[stop, parent["place"]], parent["memory"], 0
            while recalled >> bit:
                if recalled >> bit & 1:
                    label["memory"] |= bits[stop, remembered[parent["place"], bit]]
                bit += 1

        bucket = (label["signature"] + stop) & (len(buckets) - 1)
        rival = label["rival"] = buckets[bucket]
        while rival >= 0 and not _beats(labels[rival], label, wing.per_metre):
            rival = labels[rival]["rival"]
        if rival >= 0:
            continue
        buckets[bucket] = count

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


@kernel
def _beats(older: Records, label: Records, per_metre: float) -> bool:
    """Wear is not convex, so labels are compared on airborne time and on cost without wear, never with it."""
    # Travel is rounded up once a flight, so a saving in metres can be worth one unit less than it seems.
    saved = max(0.0, per_metre * (label["metres"] - older["metres"]) - 1)
    return bool(
        (older["signature"] == label["signature"])
        & (older["place"] == label["place"])
        & (older["memory"] & ~label["memory"] == 0)
        & (older["metres"] <= label["metres"])
        & (older["airborne_s"] <= label["airborne_s"])
        & (older["leave_s"] <= label["leave_s"])
        & (older["load_g"] <= label["load_g"])
        & (older["dues"] <= label["dues"] + saved + _SUMMING_NOISE)
    )

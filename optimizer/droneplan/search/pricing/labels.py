"""Labels: the starts of flights, with the dual prices that they collect."""

from typing import NamedTuple

import numpy as np

from droneplan.search.arrays import Flags, Floats, Ints, Records
from droneplan.search.compiled import inner_kernel
from droneplan.search.pricing.ng_routes import Memory
from droneplan.search.pricing.timing import UNTIMED, TimePrices
from droneplan.search.segment import COMPACT_FIELDS

LABEL = np.dtype(
    [
        *[(name, np.float64) for name in ("reduced_cost", "bound")],
        *[(name, np.int64) for name in ("signature", "memory")],
        *[(name, np.int32) for name in ("place", "parent", "previous", "vehicle")],
        *COMPACT_FIELDS,
    ],
    align=True,
)
"""A segment from the take-off. ``reduced_cost`` leaves out travel, wear and time, and ``bound`` adds a lower
bound on those.

``signature`` is a hash of the vehicle and the tracked orders served. ``memory`` has a bit for each order
served that its place remembers. ``previous`` is the label before it in its chain of the hash table.
"""

RUN = np.dtype(
    [*[(name, np.int32) for name in ("place", "start", "end", "load_g", "leave_s")], ("bound", np.float64)],
    align=True,
)
"""Consecutive labels at one place, with their lowest load, time and bound."""

CHARGE = np.dtype([("penalty", np.float64), ("by_pairs", np.bool_)], align=True)
"""What a set of orders charges a flight: for every two that it serves, or else for each after the first."""


class Prices(NamedTuple):
    """What a loaded flight earns against its cost, and the rules that branching has added.

    It earns ``takeoff[vehicle]``, ``landing[model, depot]`` and each order's price. It pays ``charges[k]``
    on the orders with ``in_set[order, k]``. It serves both orders of a pair in ``together``, or neither.
    It also pays for its drone's time, at ``times``, and ``surcharges[vehicle, order]``, never negative.
    """

    orders: Floats
    takeoff: Floats
    landing: Floats
    in_set: Flags
    charges: Records
    together: Ints
    may_carry: Flags
    times: TimePrices = UNTIMED
    surcharges: Floats = np.empty((0, 0))


class Beam(NamedTuple):
    """Working memory. The length of ``keys`` and ``items`` is the width of the search.

    An order is tracked unless its signature is zero. A label never returns to a tracked order, and returns to
    another only once it has forgotten it. No label dropped at an order has a bound below ``dropped[order]``.
    """

    labels: Records
    runs: Records
    keys: Floats
    items: Ints
    chains: Ints
    signatures: Ints
    memory: Memory
    path: Ints
    own_sets: Ints
    dropped: Floats


@inner_kernel
def penalty_for(
    labels: Records, index: int, stop: int, path: Ints, in_set: Flags, charges: Records, own: Ints, count: int
) -> float:
    """Return what a stop's ``own`` sets charge for adding it to a label: infinity if it was there already."""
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

"""Find subset-row cuts that the relaxation's solution breaks.

An odd set of orders cannot be split into pairs, so some flight, or the carrier, must take an odd number of
them. The cut on a set is broken when the solution does less than one whole flight's worth of that.
"""

from typing import NamedTuple

import numpy as np

from droneplan.drpbfs.master import ZERO, Master
from droneplan.search.compiled import kernel
from droneplan.search.flights import NO_STOP
from droneplan.search.network import Flags, Floats, Ints

_LARGEST_SET = 11
_MOST_ODD_FLOW = 0.9
_CUTS_PER_ORDER = 4
_MOST_SEEDS = 5000


class _Support(NamedTuple):
    """The partly flown flights. ``through[starts[order] : starts[order + 1]]`` serve ``order``."""

    stops: Ints
    values: Floats
    starts: Ints
    through: Ints


def shared_flights(master: Master) -> tuple[Ints, Floats]:
    """The pairs of orders that meet on a partly flown flight, and how much of a flight each pair shares."""
    partly = (master.flown > ZERO) & (master.flown < 1 - ZERO)
    stops, orders = np.sort(master.flights.stops[partly], axis=1), master.rows.orders
    left, right = np.triu_indices(stops.shape[1], 1)
    flight, pair = np.nonzero(stops[:, left] != NO_STOP)
    codes, inverse = np.unique(stops[flight, left[pair]] * orders + stops[flight, right[pair]], False, True)
    shares = np.bincount(inverse, master.flown[partly][flight], len(codes)).astype(float)
    return np.column_stack(np.divmod(codes, orders)), shares


def violated_cuts(master: Master, most: int) -> Flags:
    """Whether each order is in each cut. Small and much violated sets come first, spread over the orders."""
    orders, partly = master.rows.orders, (master.flown > ZERO) & (master.flown < 1 - ZERO)
    stops = master.flights.stops[partly]
    flight, position = np.nonzero(stops != NO_STOP)
    served = stops[flight, position]
    ranked = np.argsort(served, kind="stable")
    starts = np.searchsorted(served[ranked], np.arange(orders + 1))
    pairs, shares = shared_flights(master)
    pairs = pairs[np.argsort(-shares, kind="stable")[:_MOST_SEEDS]]

    sets = np.full((len(pairs), _LARGEST_SET), NO_STOP)
    sets[:, :2] = pairs
    odd_flows = np.ones((len(pairs), _LARGEST_SET + 1))
    support = _Support(stops, master.flown[partly], starts, flight[ranked])
    _grow_sets(support, sets, odd_flows, np.ones(orders), np.zeros(len(stops), np.bool_))

    sizes = np.arange(3, _LARGEST_SET + 1, 2)
    scores = (_MOST_ODD_FLOW - odd_flows[:, sizes]).round(6) / np.sqrt(sizes)
    best_size, best_score = sizes[scores.argmax(axis=1)], scores.max(axis=1)
    chosen: dict[frozenset[int], None] = {}
    uses = [0] * orders
    for seed in np.argsort(-best_score, kind="stable")[: int((best_score > 0).sum())].tolist():
        members = frozenset(sets[seed, : best_size[seed]].tolist())
        if len(chosen) < most and members not in chosen and all(uses[k] < _CUTS_PER_ORDER for k in members):
            chosen[members] = None
            for member in members:
                uses[member] += 1
    in_cut = np.zeros((orders + 1, len(chosen)), np.bool_)
    for number, members in enumerate(chosen):
        in_cut[list(members), number] = True
    return in_cut


@kernel
def _grow_sets(support: _Support, sets: Ints, odd_flows: Floats, rise: Floats, is_odd: Flags) -> None:
    """From each first pair, keep adding the order that leaves least flow on flights with an odd number.

    ``rise[order]`` is what adding the order would add to that flow.
    """
    stops, values, starts, through = support
    for seed in range(len(sets)):
        flow = 0.0
        for size in range(sets.shape[1]):
            if size >= 2:
                lowest = 1.0
                for member in sets[seed, :size]:
                    for index in range(starts[member], starts[member + 1]):
                        for position in range(stops.shape[1]):
                            other = stops[through[index], position]
                            if other != NO_STOP and rise[other] < lowest:
                                lowest, sets[seed, size] = rise[other], other
            added = sets[seed, size]
            if added == NO_STOP:
                break
            flow += rise[added]
            odd_flows[seed, size + 1], rise[added] = flow, np.inf
            for index in range(starts[added], starts[added + 1]):
                flight = through[index]
                is_odd[flight] = not is_odd[flight]
                for position in range(stops.shape[1]):
                    if stops[flight, position] != NO_STOP:
                        rise[stops[flight, position]] += values[flight] * (-2 if is_odd[flight] else 2)
        for order in range(len(rise)):
            rise[order] = 1.0
        for flight in range(len(is_odd)):
            is_odd[flight] = False

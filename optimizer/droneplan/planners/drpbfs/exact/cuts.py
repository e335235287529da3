"""Find cuts that the relaxation's solution breaks. The carrier counts as a flight for each order it takes.

- Subset-row cuts: an odd set of orders cannot be split into pairs, so one flight takes an odd number of them.
- Capacity cuts: a set of orders needs as many flights as its weight fills, rounded up.
"""

from typing import NamedTuple

import numpy as np

from droneplan.planners.drpbfs.exact.master import ZERO, Master
from droneplan.planners.drpbfs.exact.rows import Cuts
from droneplan.search.arrays import Flags, Floats, Ints
from droneplan.search.compiled import entry_kernel
from droneplan.search.flights import NO_STOP

_LARGEST_ODD_SET = 11
_LARGEST_HEAVY_SET = 30
_LEAST_VIOLATION = 0.1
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


def violated_cuts(master: Master, most: int) -> Cuts:
    """Up to ``most`` of each kind."""
    orders, partly = master.rows.orders, (master.flown > ZERO) & (master.flown < 1 - ZERO)
    stops = master.flights.stops[partly]
    flight, position = np.nonzero(stops != NO_STOP)
    served = stops[flight, position]
    ranked = np.argsort(served, kind="stable")
    starts = np.searchsorted(served[ranked], np.arange(orders + 1))
    support = _Support(stops, master.flown[partly], starts, flight[ranked])
    pairs, shares = shared_flights(master)
    seeds = pairs[np.argsort(-shares, kind="stable")[:_MOST_SEEDS]]

    sets, flows = _grown(support, seeds, _LARGEST_ODD_SET, np.zeros(orders), by_pairs=True)
    is_odd = np.arange(1, _LARGEST_ODD_SET + 1) % 2
    members = _choose(sets, is_odd - flows, orders, most)
    odd = Cuts(members, np.ones(members.shape[1], np.bool_), (members.sum(axis=0) // 2).astype(float))

    payload_g = max(1, master.instance.vehicles["payload_g"].max())
    weights_g = np.append(master.instance.parcels["weight_g"], 0)
    sets, flows = _grown(support, seeds, _LARGEST_HEAVY_SET, weights_g[:-1] / payload_g, by_pairs=False)
    members = _choose(
        sets, np.maximum(1, -(-weights_g[sets].cumsum(axis=1) // payload_g)) - flows, orders, most
    )
    needed = np.maximum(1, -(-(weights_g @ members) // payload_g))
    return odd + Cuts(members, np.zeros(len(needed), np.bool_), (members.sum(axis=0) - needed).astype(float))


def _choose(sets: Ints, violations: Floats, orders: int, most: int) -> Flags:
    """The best start of each row of ``sets``: small, much violated, and spread over the orders."""
    scores = (violations - _LEAST_VIOLATION).round(6) / np.sqrt(np.arange(1, sets.shape[1] + 1))
    sizes, best = scores.argmax(axis=1) + 1, scores.max(axis=1)
    chosen: dict[frozenset[int], None] = {}
    uses = [0] * orders
    for seed in np.argsort(-best, kind="stable")[: int((best > 0).sum())].tolist():
        cut = frozenset(sets[seed, : sizes[seed]].tolist())
        if len(chosen) < most and cut not in chosen and all(uses[order] < _CUTS_PER_ORDER for order in cut):
            chosen[cut] = None
            for order in cut:
                uses[order] += 1
    members = np.zeros((orders + 1, len(chosen)), np.bool_)
    for number, cut in enumerate(chosen):
        members[list(cut), number] = True
    return members


def _grown(
    support: _Support, seeds: Ints, size: int, appeal: Floats, *, by_pairs: bool
) -> tuple[Ints, Floats]:
    """Grow each seed into a set. For each start of that set, also give the flow of the flights that count."""
    sets, flows = np.full((len(seeds), size), NO_STOP), np.full((len(seeds), size), np.inf)
    sets[:, :2] = seeds
    counted = np.zeros(len(support.values), np.bool_)
    _grow(support, sets, flows, appeal, by_pairs, np.ones(len(appeal)), counted)
    return sets, flows


@entry_kernel
def _grow(
    support: _Support, sets: Ints, flows: Floats, appeal: Floats, by_pairs: bool, rise: Floats, counted: Flags
) -> None:
    """Keep adding the order that raises the flow least, against its appeal.

    A flight counts if it serves any of the set or, ``by_pairs``, an odd number.
    """
    stops, values, starts, through = support
    for seed in range(len(sets)):
        flow = 0.0
        for size in range(sets.shape[1]):
            if size >= 2:
                lowest = np.inf
                for earlier in range(size):
                    member = sets[seed, earlier]
                    for index in range(starts[member], starts[member + 1]):
                        for position in range(stops.shape[1]):
                            other = stops[through[index], position]
                            if other != NO_STOP and rise[other] - appeal[other] < lowest:
                                lowest, sets[seed, size] = rise[other] - appeal[other], other
            added = sets[seed, size]
            if added == NO_STOP:
                break
            flow += rise[added]
            flows[seed, size], rise[added] = flow, np.inf
            for index in range(starts[added], starts[added + 1]):
                flight = through[index]
                if counted[flight] and not by_pairs:
                    continue
                counted[flight] = not counted[flight]
                change = (-1 if counted[flight] else 1) * (2 if by_pairs else 1)
                for position in range(stops.shape[1]):
                    if stops[flight, position] != NO_STOP:
                        rise[stops[flight, position]] += change * values[flight]
        for order in range(len(rise)):
            rise[order] = 1.0
        for flight in range(len(counted)):
            counted[flight] = False

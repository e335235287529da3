"""Find the subset-row cuts on three orders that the relaxation's solution breaks."""

import numpy as np

from droneplan.planners.codd.exact.relaxation import WHOLE, Relaxation
from droneplan.search.arrays import Flags, Floats

_LEAST_VIOLATION = 0.1
_CUTS_PER_ORDER = 3


def flown_sets(relaxation: Relaxation) -> tuple[Floats, Floats]:
    """Return ``[flight, order]``, one where a flight in use serves it, and how much each is flown."""
    used = np.flatnonzero(relaxation.flown > WHOLE)
    serves = np.zeros((len(used), relaxation.network.instance.orders + 1))
    serves[np.arange(len(used))[:, None], relaxation.arcs.flights.stops[used]] = 1
    return serves[:, :-1], relaxation.flown[used]


def violated_cuts(relaxation: Relaxation) -> Flags:
    """Return ``[order, cut]``: the most violated, spread over the orders."""
    serves, flown = flown_sets(relaxation)
    orders, shared = serves.shape[1], serves.T * flown @ serves
    one, other = np.nonzero(np.triu((shared > WHOLE) & (shared < 1 - WHOLE), 1))
    all_three = (serves[:, one] * serves[:, other]).T * flown @ serves
    # A third order that is one of the pair scores at most one.
    flows = shared[one, other][:, None] + shared[one] + shared[other] - 2 * all_three
    pair, third = np.nonzero(flows > 1 + _LEAST_VIOLATION)
    triples = np.sort(np.column_stack([one[pair], other[pair], third]))
    ranked = triples[np.argsort(-flows[pair, third].round(6), kind="stable")]
    chosen: list[list[int]] = []
    uses = np.zeros(orders, np.int64)
    for triple in map(list, dict.fromkeys(map(tuple, ranked.tolist()))):
        if uses[triple].max() < _CUTS_PER_ORDER and len(chosen) < orders // 2:
            chosen.append(triple)
            uses[triple] += 1
    in_set = np.zeros((orders + 1, len(chosen)), np.bool_)
    in_set[np.array(chosen, np.int64).reshape(-1, 3), np.arange(len(chosen))[:, None]] = True
    return in_set

"""Tables with one cost for each set of orders, indexed by its bits."""

from functools import cache

import numpy as np

from droneplan.search.arrays import Ints
from droneplan.search.instance import IMPOSSIBLE


def sums(costs: Ints) -> Ints:
    """Return the sum of each set's costs."""
    return np.asarray((np.arange(1 << len(costs))[:, None] >> np.arange(len(costs)) & 1) @ costs)


def cheapest(orders: int, sets: Ints, costs: Ints) -> Ints:
    """The lowest of the costs given for each set. The empty set is free."""
    table = np.full(1 << orders, IMPOSSIBLE)
    np.minimum.at(table, sets, costs)
    table[0] = 0
    return table


def combine(one: Ints, other: Ints, times: int) -> Ints:
    """The cheapest way to serve each set with one part from ``one``, and up to ``times`` from ``other``."""
    parts, rests, starts = _divisions(len(one))
    others = other[rests]
    for _ in range(times):
        before, one = one, np.minimum.reduceat(one[parts] + others, starts)
        if np.array_equal(before, one):
            break
    return one


@cache
def _divisions(sets: int) -> tuple[Ints, Ints, Ints]:
    """Each way to cut each set in two, and where each set's ways start."""
    parts = rests = np.zeros(1, np.int64)
    for order in range(sets.bit_length() - 1):
        parts = np.concatenate([parts, parts | 1 << order, parts])
        rests = np.concatenate([rests, rests, rests | 1 << order])
    ranked = np.argsort(parts | rests, kind="stable")
    return parts[ranked], rests[ranked], np.searchsorted((parts | rests)[ranked], np.arange(sets))

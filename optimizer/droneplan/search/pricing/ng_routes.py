"""Which orders a flight remembers having served: the ng-routes of Baldacci, Mingozzi and Roberti.

Long flights can start in too many ways to tell apart by their whole set of orders. So a label forgets an
order once it reaches a stop that does not remember it, and may then serve it again. Stops learn to remember
an order whenever that yields a loop that pays.
"""

from itertools import takewhile
from typing import NamedTuple

import numpy as np

from droneplan.search.arrays import Flags, Ints
from droneplan.search.flights import NO_STOP

_BITS = 62


class Memory(NamedTuple):
    """A stop remembers ``orders[stop, bit]``. ``bits[stop, order]`` is that bit's value, or zero."""

    orders: Ints
    bits: Ints


def blank_memory(orders: int) -> Memory:
    return Memory(np.full((orders, _BITS), NO_STOP), np.zeros((orders, orders), np.int64))


def has_loop(stops: Ints) -> Flags:
    ranked = np.sort(stops, axis=1)
    return np.asarray(((ranked[:, 1:] == ranked[:, :-1]) & (ranked[:, 1:] != NO_STOP)).any(axis=1))


def forbid_loops(memory: Memory, stops: Ints) -> bool:
    """Teach the stops inside each flight's shortest loop. False if none had room to learn anything."""
    learnt = False
    for row in stops.tolist():
        route = list(takewhile(lambda stop: stop != NO_STOP, row))
        loops = (route[route.index(order) : end] for end, order in enumerate(route) if order in route[:end])
        order, *inside = min(loops, key=len)
        for stop in inside:
            bit = int(np.count_nonzero(memory.bits[stop]))
            if not memory.bits[stop, order] and bit < _BITS and stop != order:
                memory.orders[stop, bit], memory.bits[stop, order], learnt = order, 1 << bit, True
    return learnt

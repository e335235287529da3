"""The shared parts of ruin and recreate, after the SISR of Christiaens and Vanden Berghe (2020).

A move removes strings of consecutive stops near one order, sorts the removed orders by a rule drawn at
random, and inserts each where it is cheapest, skipping a few places ("blinks"). How a route is stored and
what an insertion costs are each planner's own.
"""

from typing import NamedTuple

from droneplan.search.arrays import Floats, Ints
from droneplan.search.compiled import inner_kernel
from droneplan.search.rng import Rng, below, chance, uniform

BLINK = 0.02
"""The probability that an insertion passes over a place."""


class String(NamedTuple):
    """A route's positions from ``start`` up to ``end``, less those from ``gap_start`` up to ``gap_end``."""

    start: int
    end: int
    gap_start: int
    gap_end: int


@inner_kernel
def draw_string(rng: Rng, position: int, size: int, longest: int, split_probability: float) -> String:
    """Draw a string that spans ``position``, in a route whose stops are at positions 0 to ``size - 1``.

    It removes 1 to ``longest`` stops. With ``split_probability`` it may leave a run of stops in its middle.
    """
    length = 1 + below(rng, min(size, longest))
    kept = below(rng, size - length + 1) if length > 1 and chance(rng, split_probability) else 0
    start = max(0, min(position - below(rng, length + kept), size - length - kept))
    gap_start = start + 1 + below(rng, length - 1) if kept else start
    return String(start, start + length + kept, gap_start, gap_start + kept)


@inner_kernel
def removes(string: String, position: int) -> bool:
    return string.start <= position < string.end and not string.gap_start <= position < string.gap_end


@inner_kernel
def insertion_key(rng: Rng, rule: float, weight_g: int, metres: int, earliest_s: int, latest_s: int) -> float:
    """Return an order's key in the queue for insertion, lowest first. ``metres`` is from its depot.

    ``rule`` is one ``uniform`` draw for the whole move. It chooses heaviest first, farthest, nearest,
    narrowest window, earliest deadline, or random order. Ties are broken at random.
    """
    key = uniform(rng)
    if rule < 0.25:
        return key - weight_g
    if rule < 0.42:
        return key - metres
    if rule < 0.45:
        return key + metres
    if rule < 0.55:
        return key + latest_s - earliest_s
    if rule < 0.6:
        return key + latest_s
    return key


@inner_kernel
def enqueue(queue: Ints, keys: Floats, count: int, order: int, key: float) -> None:
    """Add an order to the first ``count`` of a queue that is sorted by key: one step of insertion sort."""
    at = count
    while at > 0 and keys[at - 1] > key:
        queue[at], keys[at] = queue[at - 1], keys[at - 1]
        at -= 1
    queue[at], keys[at] = order, key

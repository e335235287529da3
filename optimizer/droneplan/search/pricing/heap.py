"""Keep the items with the lowest keys, inside a kernel: a bounded max-heap on two arrays."""

from droneplan.search.arrays import Floats, Ints
from droneplan.search.compiled import inner_kernel


@inner_kernel
def offer(keys: Floats, items: Ints, count: int, key: float, item: int) -> int:
    """Add an item and return the new count. A full list drops its highest key, ``keys[0]``, to make room."""
    if count == len(keys):
        _sink(keys, items, count, key, item)
        return count
    at = count
    while at > 0 and keys[(at - 1) >> 1] < key:
        above = (at - 1) >> 1
        keys[at], items[at] = keys[above], items[above]
        at = above
    keys[at], items[at] = key, item
    return count + 1


@inner_kernel
def rank(keys: Floats, items: Ints, count: int) -> None:
    """Turn the heap into a list, lowest key first."""
    for last in range(count - 1, 0, -1):
        key, item = keys[last], items[last]
        keys[last], items[last] = keys[0], items[0]
        _sink(keys, items, last, key, item)


@inner_kernel
def _sink(keys: Floats, items: Ints, count: int, key: float, item: int) -> None:
    at = 0
    while 2 * at + 1 < count:
        below = 2 * at + 1
        if below + 1 < count and keys[below + 1] > keys[below]:
            below += 1
        if keys[below] <= key:
            break
        keys[at], items[at] = keys[below], items[below]
        at = below
    keys[at], items[at] = key, item

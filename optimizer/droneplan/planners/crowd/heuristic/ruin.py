"""Take part of a plan apart.

A wait is shared by all the drones at a stop, so no single order is worth lengthening it for, and none
shortens it by leaving. Most of these moves therefore change a wait first, and let the orders follow.
"""

import numpy as np

from droneplan.planners.crowd.heuristic.solution import (
    STOPS,
    Draft,
    add_stop,
    cheapest_detour,
    drop_stop,
    flying_s,
    ground,
    release,
    retime,
    settle,
)
from droneplan.planners.crowd.instance import NONE, Town
from droneplan.search.compiled import constant, inner_kernel

_MOST_CLEARED, _MOST_RELEASED = constant(14), constant(4)
_EASY_CREW = 8
"""A stop with more drones than this is closed less often, because serving its orders anew takes long."""


@inner_kernel
def ruin(town: Town, draft: Draft) -> int:
    """Queue some orders, and give the node that they are around."""
    node, choice = _below(len(draft.nodes)), np.random.random()
    drone = draft.nodes[node].drone
    stop = node if drone == NONE else draft.duties[drone].stop
    if len(town.drones) == 0 or choice < 0.3:
        _clear_around(town, draft, node)
        _release_some(town, draft, node)
        if np.random.random() < 0.5:
            settle(town, draft)
        return stop
    if choice < 0.5 or drone == NONE:
        stop = node if np.random.random() < 0.3 else stop
        _lengthen(town, draft, stop)
    elif choice < 0.8:
        _shorten(town, draft, stop)
    elif choice < 0.95:
        stop = _move(town, draft, stop)
    else:
        _close(town, draft, stop)
        _lengthen(town, draft, node)
    return stop


@inner_kernel
def _below(count: int) -> int:
    return int(np.random.random() * count)


@inner_kernel
def _neighbour(town: Town, node: int) -> int:
    """Most often a close one."""
    return int(town.near[node, int(np.random.random() ** 2 * town.near.shape[1])])


@inner_kernel
def _close(town: Town, draft: Draft, stop: int) -> None:
    crew = 0
    for drone in range(len(draft.duties)):
        crew += draft.duties[drone].stop == stop
    if stop != town.hub and np.random.random() * crew * crew < _EASY_CREW**2:
        for drone in range(len(draft.duties) if crew else 0):
            if draft.duties[drone].stop == stop:
                release(draft, drone)
        drop_stop(draft, stop)


@inner_kernel
def _clear_around(town: Town, draft: Draft, centre: int) -> None:
    """Queue orders near a node. Stops at which drones work mostly stay."""
    left, skip = 1 + _below(_MOST_CLEARED), np.random.random() ** 2
    for node in town.near[centre]:
        here = draft.nodes[node]
        if here.drone != NONE and np.random.random() > skip:
            ground(town, draft, node)
            left -= 1
        elif here.is_stop and (here.wait_s == town.parcels[node].service_s or np.random.random() < 0.1):
            _close(town, draft, node)
            left -= 1
        if left == 0:
            break


@inner_kernel
def _release_some(town: Town, draft: Draft, node: int) -> None:
    """Free a few drones that live near a node, and may be of more use there than where they work."""
    for _ in range(_below(_MOST_RELEASED) if len(town.drones) else 0):
        release(draft, _drone_near(town, node))


@inner_kernel
def _drone_near(town: Town, node: int) -> int:
    best = _below(len(town.drones))
    for _ in range(_below(2 + len(town.drones) // 4)):
        drone = _below(len(town.drones))
        if town.home_s[node, drone] < town.home_s[node, best]:
            best = drone
    return best


@inner_kernel
def _open(town: Town, draft: Draft, node: int) -> None:
    """Put a node on the tour. It may stay in the queue, where ``recreate`` passes over it."""
    if draft.nodes[node].drone != NONE:
        ground(town, draft, node)
    if not draft.nodes[node].is_stop:
        add_stop(town, draft, node, cheapest_detour(town, draft, node)[1])


@inner_kernel
def _lengthen(town: Town, draft: Draft, stop: int) -> None:
    """Pay for a longer wait at a node, and queue orders that could make use of it."""
    if np.random.random() < 0.5:
        _clear_around(town, draft, stop)
    target = _neighbour(town, stop)
    _clear_around(town, draft, target)
    _release_some(town, draft, stop)
    if np.random.random() < 0.5:
        settle(town, draft)
    _open(town, draft, stop)
    here = draft.nodes[stop]
    if here.wait_s > town.parcels[stop].service_s and np.random.random() < 0.7:
        here.wait_s += int(here.wait_s * 0.5 * np.random.random() ** 3)
    else:
        drone = _drone_near(town, stop)
        there_s = town.home_s[stop, drone] + flying_s(
            town.metres[stop, target], town.drones[drone].speed_mm_s
        )
        here.wait_s = max(here.wait_s, there_s + town.parcels[target].service_s)


@inner_kernel
def _shorten(town: Town, draft: Draft, stop: int) -> None:
    """Queue the orders that keep the truck longest at a stop, and make room for them."""
    wait_s = draft.nodes[stop].wait_s
    limit_s = wait_s - 1 - int(wait_s * np.random.random() ** 3 * min(0.5, 10 / len(town.drones)))
    late = stop
    for drone in range(len(draft.duties)):
        if draft.duties[drone].stop == stop and draft.duties[drone].busy_s > limit_s:
            late = draft.duties[drone].first
            release(draft, drone)
    _clear_around(town, draft, late)
    _release_some(town, draft, late if np.random.random() < 0.5 else stop)
    if np.random.random() < 0.5:
        settle(town, draft)
    draft.nodes[stop].wait_s = max(limit_s, town.parcels[stop].service_s)
    if draft.counts[STOPS] and np.random.random() < 0.3:
        other = draft.nodes[draft.tour[_below(draft.counts[STOPS])]]
        other.wait_s += wait_s - limit_s


@inner_kernel
def _move(town: Town, draft: Draft, stop: int) -> int:
    """Send a stop's drones to another node, with the duties that still fit in the wait."""
    node = town.near[stop, int(np.random.random() ** 2 * min(20, town.near.shape[1]))]
    wait_s = int(draft.nodes[stop].wait_s * (1 + 0.2 * (np.random.random() - 0.3) ** 3))
    if stop != town.hub:
        drop_stop(draft, stop)
    _open(town, draft, node)
    wait_s = draft.nodes[node].wait_s = max(wait_s, draft.nodes[node].wait_s)
    for drone in range(len(draft.duties)):
        if draft.duties[drone].stop == stop:
            draft.duties[drone].stop = node
            if not retime(town, draft, drone) or draft.duties[drone].busy_s > wait_s:
                release(draft, drone)
    if np.random.random() < 0.7:
        _clear_around(town, draft, _neighbour(town, node))
    return int(node)

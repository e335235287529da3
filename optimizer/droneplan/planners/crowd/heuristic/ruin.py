"""The first half of a move: remove some orders from the plan.

A wait is shared by all the drones at a stop, so no single order is worth lengthening it for, and none
shortens it by leaving. Most of these moves therefore change a wait first, and let the orders follow.
"""

from droneplan.planners.crowd.heuristic.solution import (
    STOPS,
    WorkingSolution,
    add_stop,
    cheapest_detour,
    drop_stop,
    evaluate,
    flying_s,
    free_drone,
    remove_flown,
    retime,
)
from droneplan.planners.crowd.instance import NONE, Instance
from droneplan.search.compiled import constant, inner_kernel
from droneplan.search.rng import below, chance, uniform

_MOST_CLEARED, _MOST_RELEASED = constant(14), constant(4)
_FEW_DRONES = 8
"""A stop with more drones than this is closed less often, because serving its orders anew takes long."""


@inner_kernel
def ruin(data: Instance, state: WorkingSolution) -> int:
    """Remove and queue some orders, and return the node that they are around."""
    node, choice = below(state.rng, len(state.nodes)), uniform(state.rng)
    drone = state.nodes[node].drone
    stop = node if drone == NONE else state.duties[drone].stop
    if len(data.drones) == 0 or choice < 0.3:
        _clear_around(data, state, node)
        _free_nearby(data, state, node)
        if chance(state.rng, 0.5):
            evaluate(data, state)
        return stop
    if choice < 0.5 or drone == NONE:
        stop = node if chance(state.rng, 0.3) else stop
        _lengthen(data, state, stop)
    elif choice < 0.8:
        _shorten(data, state, stop)
    elif choice < 0.95:
        stop = _move(data, state, stop)
    else:
        _close(data, state, stop)
        _lengthen(data, state, node)
    return stop


@inner_kernel
def _neighbour(data: Instance, state: WorkingSolution, node: int) -> int:
    """Draw one of a node's neighbours, most often a close one."""
    return int(data.near[node, int(uniform(state.rng) ** 2 * data.near.shape[1])])


@inner_kernel
def _close(data: Instance, state: WorkingSolution, stop: int) -> None:
    drones = 0
    for drone in range(len(state.duties)):
        drones += state.duties[drone].stop == stop
    if stop != data.hub and uniform(state.rng) * drones * drones < _FEW_DRONES**2:
        for drone in range(len(state.duties) if drones else 0):
            if state.duties[drone].stop == stop:
                free_drone(state, drone)
        drop_stop(state, stop)


@inner_kernel
def _clear_around(data: Instance, state: WorkingSolution, centre: int) -> None:
    """Queue orders near a node. Stops at which drones work mostly stay."""
    left, skip = 1 + below(state.rng, _MOST_CLEARED), uniform(state.rng) ** 2
    for node in data.near[centre]:
        here = state.nodes[node]
        if here.drone != NONE and uniform(state.rng) > skip:
            remove_flown(data, state, node)
            left -= 1
        elif here.is_stop and (here.wait_s == data.parcels[node].service_s or chance(state.rng, 0.1)):
            _close(data, state, node)
            left -= 1
        if left == 0:
            break


@inner_kernel
def _free_nearby(data: Instance, state: WorkingSolution, node: int) -> None:
    """Free a few drones that live near a node, and may be of more use there than where they work."""
    for _ in range(below(state.rng, _MOST_RELEASED) if len(data.drones) else 0):
        free_drone(state, _drone_near(data, state, node))


@inner_kernel
def _drone_near(data: Instance, state: WorkingSolution, node: int) -> int:
    best = below(state.rng, len(data.drones))
    for _ in range(below(state.rng, 2 + len(data.drones) // 4)):
        drone = below(state.rng, len(data.drones))
        if data.home_s[node, drone] < data.home_s[node, best]:
            best = drone
    return best


@inner_kernel
def _open(data: Instance, state: WorkingSolution, node: int) -> None:
    """Put a node on the tour. It may stay in the queue, where ``recreate`` passes over it."""
    if state.nodes[node].drone != NONE:
        remove_flown(data, state, node)
    if not state.nodes[node].is_stop:
        add_stop(data, state, node, cheapest_detour(data, state, node)[1])


@inner_kernel
def _lengthen(data: Instance, state: WorkingSolution, stop: int) -> None:
    """Pay for a longer wait at a node, and queue orders that could make use of it."""
    if chance(state.rng, 0.5):
        _clear_around(data, state, stop)
    target = _neighbour(data, state, stop)
    _clear_around(data, state, target)
    _free_nearby(data, state, stop)
    if chance(state.rng, 0.5):
        evaluate(data, state)
    _open(data, state, stop)
    here = state.nodes[stop]
    if here.wait_s > data.parcels[stop].service_s and chance(state.rng, 0.7):
        here.wait_s += int(here.wait_s * 0.5 * uniform(state.rng) ** 3)
    else:
        drone = _drone_near(data, state, stop)
        there_s = data.home_s[stop, drone] + flying_s(data.metres[stop, target], data.drones[drone])
        here.wait_s = max(here.wait_s, there_s + data.parcels[target].service_s)


@inner_kernel
def _shorten(data: Instance, state: WorkingSolution, stop: int) -> None:
    """Queue the orders that keep the truck longest at a stop, and make room for them."""
    wait_s = state.nodes[stop].wait_s
    limit_s = wait_s - 1 - int(wait_s * uniform(state.rng) ** 3 * min(0.5, 10 / len(data.drones)))
    late = stop
    for drone in range(len(state.duties)):
        if state.duties[drone].stop == stop and state.duties[drone].busy_s > limit_s:
            late = state.duties[drone].first
            free_drone(state, drone)
    _clear_around(data, state, late)
    _free_nearby(data, state, late if chance(state.rng, 0.5) else stop)
    if chance(state.rng, 0.5):
        evaluate(data, state)
    state.nodes[stop].wait_s = max(limit_s, data.parcels[stop].service_s)
    if state.counts[STOPS] and chance(state.rng, 0.3):
        other = state.nodes[state.tour[below(state.rng, state.counts[STOPS])]]
        other.wait_s += wait_s - limit_s


@inner_kernel
def _move(data: Instance, state: WorkingSolution, stop: int) -> int:
    """Send a stop's drones to another node, with the duties that still fit in the wait."""
    node = data.near[stop, int(uniform(state.rng) ** 2 * min(20, data.near.shape[1]))]
    wait_s = int(state.nodes[stop].wait_s * (1 + 0.2 * (uniform(state.rng) - 0.3) ** 3))
    if stop != data.hub:
        drop_stop(state, stop)
    _open(data, state, node)
    wait_s = state.nodes[node].wait_s = max(wait_s, state.nodes[node].wait_s)
    for drone in range(len(state.duties)):
        if state.duties[drone].stop == stop:
            state.duties[drone].stop = node
            if not retime(data, state, drone) or state.duties[drone].busy_s > wait_s:
                free_drone(state, drone)
    if chance(state.rng, 0.7):
        _clear_around(data, state, _neighbour(data, state, node))
    return int(node)

"""A plan under search, and the edits that moves are made of."""

import math
from typing import NamedTuple

import numpy as np

from droneplan.model.units import BATTERY_LIFE
from droneplan.planners.crowd.instance import NONE, Town
from droneplan.search.arrays import Ints, Records, integer_record
from droneplan.search.compiled import inner_kernel

_NODE = integer_record("is_stop", "wait_s", "drone", "sibling", "ender", "airborne_s", "metres")
"""A flown order has a ``drone``, the next order of that drone as its ``sibling``, and as its ``ender`` the
order from which its flight goes home. The ender holds the flight's ``airborne_s`` and ``metres``.

In the course of a move, a stop's ``wait_s`` is time already paid for, which its drones may fill for free.
"""
_DUTY = integer_record("stop", "first", "busy_s", "homeward_s", "runner_up_s", "flights", "metres", "life")
"""``busy_s`` leaves out the longest way home, ``homeward_s``. ``runner_up_s`` is the next longest."""

STOPS, QUEUED = 0, 1


class Draft(NamedTuple):
    """``counts`` says how much of ``tour`` is in use, and how much of ``queue``, the unserved orders."""

    nodes: Records
    duties: Records
    tour: Ints
    queue: Ints
    counts: Ints


def new_draft(town: Town) -> Draft:
    """With no stop, and every node queued."""
    size = len(town.parcels)
    nodes, duties = np.zeros(size, _NODE), np.zeros(len(town.drones), _DUTY)
    nodes["drone"] = duties["stop"] = duties["first"] = NONE
    # A move that opens a stop and closes it again queues its order twice.
    queue = np.arange(size + 2)
    return Draft(nodes, duties, np.zeros(size, np.int64), queue, np.array([0, size]))


def clone(draft: Draft) -> Draft:
    return Draft(*(array.copy() for array in draft))


@inner_kernel
def copy(source: Draft, target: Draft) -> None:
    """Of a draft in which every order is served."""
    for node in range(len(source.nodes)):
        target.nodes[node] = source.nodes[node]
    for drone in range(len(source.duties)):
        target.duties[drone] = source.duties[drone]
    for position in range(source.counts[STOPS]):
        target.tour[position] = source.tour[position]
    target.counts[STOPS], target.counts[QUEUED] = source.counts[STOPS], 0


@inner_kernel
def flying_s(metres: int, speed_mm_s: int) -> int:
    """``leg_seconds`` by a division of doubles, which is quicker and at these sizes exact."""
    return int(np.ceil(np.divide(metres * 1000.0, speed_mm_s)))


@inner_kernel
def life_taken(airborne_s: int, endurance_s: int) -> int:
    """Never below ``model.wear.wear``, whose exact products do not fit in 64 bits."""
    depth = np.divide(airborne_s, endurance_s)
    cycles = ((-47_900 * depth + 74_270) * depth - 10_770) * depth + 554
    return math.ceil(float(np.divide(BATTERY_LIFE * 10.00000000001 * depth * depth * depth, cycles)))


@inner_kernel
def retime(town: Town, draft: Draft, drone: int) -> bool:
    """Work out a duty's figures from its orders, and say whether the drone can fly it."""
    nodes, duty, limits = draft.nodes, draft.duties[drone], town.drones[drone]
    duty.busy_s = duty.homeward_s = duty.runner_up_s = duty.flights = duty.metres = duty.life = 0
    if duty.first == NONE:
        duty.stop = NONE
        return True
    order = duty.first
    while order != NONE:
        nodes[order].airborne_s = nodes[order].metres = 0
        order = nodes[order].sibling
    order = duty.first
    while order != NONE:
        flight, spoke_m = nodes[nodes[order].ender], town.metres[duty.stop, order]
        legs = 1 if nodes[order].ender == order else 2
        flight.airborne_s += legs * flying_s(spoke_m, limits.speed_mm_s)
        flight.metres += legs * spoke_m
        duty.busy_s += town.parcels[order].service_s
        order = nodes[order].sibling
    fits, order = True, duty.first
    while order != NONE:
        flight = nodes[order]
        if flight.ender == order:
            homeward_s = town.home_s[order, drone]
            flight.airborne_s += town.home_s[duty.stop, drone] + homeward_s
            flight.metres += town.home_m[duty.stop, drone] + town.home_m[order, drone]
            fits &= flight.airborne_s <= limits.endurance_s
            duty.busy_s += flight.airborne_s + limits.turnaround_s
            duty.flights += 1
            duty.runner_up_s = max(duty.runner_up_s, min(duty.homeward_s, homeward_s))
            duty.homeward_s = max(duty.homeward_s, homeward_s)
            if limits.is_limited and fits:
                duty.metres += flight.metres
                duty.life += life_taken(flight.airborne_s, limits.endurance_s)
        order = flight.sibling
    duty.busy_s -= duty.homeward_s + limits.turnaround_s
    return bool(fits and duty.metres <= limits.metres and duty.life <= limits.life)


@inner_kernel
def enqueue(draft: Draft, order: int) -> None:
    draft.nodes[order].drone = NONE
    draft.queue[draft.counts[QUEUED]] = order
    draft.counts[QUEUED] += 1


@inner_kernel
def release(draft: Draft, drone: int) -> None:
    """Queue all the orders of a drone, which leaves it free for any stop."""
    duty = draft.duties[drone]
    while duty.first != NONE:
        enqueue(draft, duty.first)
        duty.first = draft.nodes[duty.first].sibling
    duty.stop = NONE
    duty.busy_s = duty.metres = duty.life = 0


@inner_kernel
def ground(town: Town, draft: Draft, order: int) -> None:
    """Queue one flown order. By the triangle inequality, the rest of its flight can still be flown."""
    nodes, drone = draft.nodes, draft.nodes[order].drone
    other, ender = draft.duties[drone].first, NONE
    if other == order:
        other = draft.duties[drone].first = nodes[order].sibling
    while other != NONE:
        if nodes[other].sibling == order:
            nodes[other].sibling = nodes[order].sibling
        if nodes[other].ender == order:
            ender = other if ender == NONE else ender
            nodes[other].ender = ender
        other = nodes[other].sibling
    enqueue(draft, order)
    retime(town, draft, drone)


@inner_kernel
def cheapest_detour(town: Town, draft: Draft, node: int) -> tuple[int, int]:
    """The least extra driving that takes the truck to ``node``, and the position on the tour."""
    drive_s, tour, stops = town.drive_s, draft.tour, draft.counts[STOPS]
    least_s, best, last = 0, 0, tour[max(0, stops - 1)]
    for position in range(stops):
        stop = tour[position]
        detour_s = drive_s[node, last] + drive_s[node, stop] - drive_s[last, stop]
        if position == 0 or detour_s < least_s:
            least_s, best = detour_s, position
        last = stop
    return least_s, best


@inner_kernel
def add_stop(town: Town, draft: Draft, node: int, position: int) -> None:
    for later in range(draft.counts[STOPS], position, -1):
        draft.tour[later] = draft.tour[later - 1]
    draft.tour[position] = node
    draft.counts[STOPS] += 1
    draft.nodes[node].is_stop, draft.nodes[node].wait_s = 1, town.parcels[node].service_s


@inner_kernel
def drop_stop(draft: Draft, node: int) -> None:
    """Take a stop off the tour, and queue its order. Its drones are the caller's concern."""
    kept = 0
    for position in range(draft.counts[STOPS]):
        draft.tour[kept] = draft.tour[position]
        kept += draft.tour[kept] != node
    draft.counts[STOPS] = kept
    draft.nodes[node].is_stop = 0
    enqueue(draft, node)


@inner_kernel
def settle(town: Town, draft: Draft) -> tuple[int, int]:
    """Set each stop's wait to what its drones need. Give the duration, and the sum of the duties."""
    nodes, tour, stops = draft.nodes, draft.tour, draft.counts[STOPS]
    duration_s, work_s, last = 0, 0, tour[max(0, stops - 1)]
    for position in range(stops):
        stop = tour[position]
        nodes[stop].wait_s = town.parcels[stop].service_s
        duration_s += town.drive_s[last, stop] + nodes[stop].wait_s
        last = stop
    for drone in range(len(draft.duties)):
        duty = draft.duties[drone]
        work_s += duty.busy_s
        if duty.stop != NONE and duty.busy_s > nodes[duty.stop].wait_s:
            duration_s += duty.busy_s - nodes[duty.stop].wait_s
            nodes[duty.stop].wait_s = duty.busy_s
    return duration_s, work_s

"""The working solution, and the edits that moves are made of."""

import math
from typing import NamedTuple

import numpy as np

from droneplan.model.units import BATTERY_LIFE
from droneplan.planners.crowd.instance import NONE, Instance
from droneplan.search.arrays import Ints, Records, integer_record
from droneplan.search.compiled import inner_kernel
from droneplan.search.rng import Rng

_NODE = integer_record("is_stop", "wait_s", "drone", "sibling", "last", "airborne_s", "surcharge", "metres")
"""A flown order has a ``drone``, the next order of that drone as its ``sibling``, and as ``last`` the order
from which its flight goes home. That order holds the flight's ``airborne_s``, ``surcharge`` and ``metres``.

In the course of a move, a stop's ``wait_s`` is time already paid for, which its drones may fill for free.
"""
_DUTY = integer_record("stop", "first", "busy_s", "homeward_s", "runner_up_s", "flights", "metres", "life")
"""``busy_s`` leaves out the longest way home, ``homeward_s``. ``runner_up_s`` is the next longest."""

STOPS, QUEUED = 0, 1


class WorkingSolution(NamedTuple):
    """``counts`` says how much of ``tour`` is in use, and how much of ``queue``, the unserved orders."""

    nodes: Records
    duties: Records
    tour: Ints
    queue: Ints
    counts: Ints
    rng: Rng


def empty_solution(data: Instance, rng: Rng) -> WorkingSolution:
    """A solution with no stop, and every node queued."""
    size = len(data.parcels)
    nodes, duties = np.zeros(size, _NODE), np.zeros(len(data.drones), _DUTY)
    nodes["drone"] = duties["stop"] = duties["first"] = NONE
    # A move that opens a stop and closes it again queues its order twice.
    queue = np.arange(size + 2)
    return WorkingSolution(nodes, duties, np.zeros(size, np.int64), queue, np.array([0, size]), rng)


def clone(state: WorkingSolution) -> WorkingSolution:
    """Return a copy, which draws from the same random generator."""
    return WorkingSolution._make(array.copy() for array in state)._replace(rng=state.rng)


@inner_kernel
def copy(source: WorkingSolution, target: WorkingSolution) -> None:
    """Copy a solution in which every order is served."""
    for node in range(len(source.nodes)):
        target.nodes[node] = source.nodes[node]
    for drone in range(len(source.duties)):
        target.duties[drone] = source.duties[drone]
    for position in range(source.counts[STOPS]):
        target.tour[position] = source.tour[position]
    target.counts[STOPS], target.counts[QUEUED] = source.counts[STOPS], 0


@inner_kernel
def flying_s(metres: int, drone: Records) -> int:
    """``leg_seconds`` by a division of doubles, which is quicker and at these sizes exact."""
    return int(np.ceil(np.divide(metres * 1000.0, drone["speed_mm_s"])) + drone["climb_s"] * (metres > 0))


@inner_kernel
def surcharge(drone: Records, parcel: Records, spoke_s: int) -> int:
    """The battery that a parcel's weight and any hovering take, in seconds times ``gram_seconds``."""
    hover_s = parcel["service_s"] * drone["hovers"]
    return int(hover_s * drone["gram_seconds"] + drone["lost_s"] * parcel["weight_g"] * (spoke_s + hover_s))


@inner_kernel
def drain(drone: Records, airborne_s: int, surcharges: int) -> int:
    """The battery that a flight uses, in seconds of empty flight."""
    return int(airborne_s - (-surcharges // drone["gram_seconds"])) if surcharges else airborne_s


@inner_kernel
def life_taken(drain_s: int, endurance_s: int) -> int:
    """Return a flight's wear, never below ``model.wear.wear``, whose products do not fit in 64 bits."""
    depth = np.divide(drain_s, endurance_s)
    cycles = ((-47_900 * depth + 74_270) * depth - 10_770) * depth + 554
    return math.ceil(float(np.divide(BATTERY_LIFE * 10.00000000001 * depth * depth * depth, cycles)))


@inner_kernel
def retime(data: Instance, state: WorkingSolution, drone: int) -> bool:
    """Work out a duty's figures from its orders, and say whether the drone can fly it."""
    nodes, duty, limits = state.nodes, state.duties[drone], data.drones[drone]
    duty.busy_s = duty.homeward_s = duty.runner_up_s = duty.flights = duty.metres = duty.life = 0
    if duty.first == NONE:
        duty.stop = NONE
        return True
    order = duty.first
    while order != NONE:
        nodes[order].airborne_s = nodes[order].surcharge = nodes[order].metres = 0
        order = nodes[order].sibling
    order = duty.first
    while order != NONE:
        flight, spoke_m = nodes[nodes[order].last], data.metres[duty.stop, order]
        legs, spoke_s = 1 if nodes[order].last == order else 2, flying_s(spoke_m, limits)
        flight.airborne_s += legs * spoke_s
        flight.surcharge += surcharge(limits, data.parcels[order], spoke_s)
        flight.metres += legs * spoke_m
        duty.busy_s += data.parcels[order].service_s
        order = nodes[order].sibling
    fits, order = True, duty.first
    while order != NONE:
        flight = nodes[order]
        if flight.last == order:
            homeward_s = data.home_s[order, drone]
            flight.airborne_s += data.home_s[duty.stop, drone] + homeward_s
            flight.metres += data.home_m[duty.stop, drone] + data.home_m[order, drone]
            drain_s = drain(limits, flight.airborne_s, flight.surcharge)
            fits &= drain_s <= limits.max_drain_s
            duty.busy_s += flight.airborne_s + limits.turnaround_s
            duty.flights += 1
            duty.runner_up_s = max(duty.runner_up_s, min(duty.homeward_s, homeward_s))
            duty.homeward_s = max(duty.homeward_s, homeward_s)
            if limits.is_limited and fits:
                duty.metres += flight.metres
                duty.life += life_taken(drain_s, limits.endurance_s)
        order = flight.sibling
    duty.busy_s -= duty.homeward_s + limits.turnaround_s
    return bool(fits and duty.metres <= limits.metres and duty.life <= limits.life)


@inner_kernel
def unassign(state: WorkingSolution, order: int) -> None:
    state.nodes[order].drone = NONE
    state.queue[state.counts[QUEUED]] = order
    state.counts[QUEUED] += 1


@inner_kernel
def free_drone(state: WorkingSolution, drone: int) -> None:
    """Queue all the orders of a drone, which leaves it free for any stop."""
    duty = state.duties[drone]
    while duty.first != NONE:
        unassign(state, duty.first)
        duty.first = state.nodes[duty.first].sibling
    duty.stop = NONE
    duty.busy_s = duty.metres = duty.life = 0


@inner_kernel
def remove_flown(data: Instance, state: WorkingSolution, order: int) -> None:
    """Queue one flown order. By the triangle inequality, the rest of its flight can still be flown."""
    nodes, drone = state.nodes, state.nodes[order].drone
    other, last = state.duties[drone].first, NONE
    if other == order:
        other = state.duties[drone].first = nodes[order].sibling
    while other != NONE:
        if nodes[other].sibling == order:
            nodes[other].sibling = nodes[order].sibling
        if nodes[other].last == order:
            last = other if last == NONE else last
            nodes[other].last = last
        other = nodes[other].sibling
    unassign(state, order)
    retime(data, state, drone)


@inner_kernel
def cheapest_detour(data: Instance, state: WorkingSolution, node: int) -> tuple[int, int]:
    """The least extra driving that takes the truck to ``node``, and the position on the tour."""
    drive_s, tour, stops = data.drive_s, state.tour, state.counts[STOPS]
    least_s, best, last = 0, 0, tour[max(0, stops - 1)]
    for position in range(stops):
        stop = tour[position]
        detour_s = drive_s[node, last] + drive_s[node, stop] - drive_s[last, stop]
        if position == 0 or detour_s < least_s:
            least_s, best = detour_s, position
        last = stop
    return least_s, best


@inner_kernel
def add_stop(data: Instance, state: WorkingSolution, node: int, position: int) -> None:
    for later in range(state.counts[STOPS], position, -1):
        state.tour[later] = state.tour[later - 1]
    state.tour[position] = node
    state.counts[STOPS] += 1
    state.nodes[node].is_stop, state.nodes[node].wait_s = 1, data.parcels[node].service_s


@inner_kernel
def drop_stop(state: WorkingSolution, node: int) -> None:
    """Take a stop off the tour, and queue its order. Its drones are the caller's concern."""
    kept = 0
    for position in range(state.counts[STOPS]):
        state.tour[kept] = state.tour[position]
        kept += state.tour[kept] != node
    state.counts[STOPS] = kept
    state.nodes[node].is_stop = 0
    unassign(state, node)


@inner_kernel
def evaluate(data: Instance, state: WorkingSolution) -> tuple[int, int]:
    """Set each stop's wait to what its drones need. Return the duration, and the drones' total work."""
    nodes, tour, stops = state.nodes, state.tour, state.counts[STOPS]
    duration_s, work_s, last = 0, 0, tour[max(0, stops - 1)]
    for position in range(stops):
        stop = tour[position]
        nodes[stop].wait_s = data.parcels[stop].service_s
        duration_s += data.drive_s[last, stop] + nodes[stop].wait_s
        last = stop
    for drone in range(len(state.duties)):
        duty = state.duties[drone]
        work_s += duty.busy_s
        if duty.stop != NONE and duty.busy_s > nodes[duty.stop].wait_s:
            duration_s += duty.busy_s - nodes[duty.stop].wait_s
            nodes[duty.stop].wait_s = duty.busy_s
    return duration_s, work_s

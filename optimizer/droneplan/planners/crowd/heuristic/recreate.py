"""The second half of a move: insert the queued orders one by one, each where it adds least."""

from typing import NamedTuple

import numpy as np

from droneplan.planners.crowd.heuristic.solution import (
    QUEUED,
    STOPS,
    WorkingSolution,
    add_stop,
    cheapest_detour,
    drain,
    flying_s,
    life_taken,
    retime,
    surcharge,
)
from droneplan.planners.crowd.instance import NONE, Instance
from droneplan.search.compiled import inner_kernel
from droneplan.search.rng import chance, uniform
from droneplan.search.ruin import BLINK


class Parameters(NamedTuple):
    """``work_weight`` prices a second of any drone's time, which steers the search where waits are level.

    No drone is quicker than ``pace`` seconds a metre, or goes farther from the truck than ``reach_m``.
    """

    revisit: bool
    work_weight: float
    pace: float
    reach_m: float


@inner_kernel
def recreate(data: Instance, state: WorkingSolution, params: Parameters, focus: int) -> None:
    _sort_queue(data, state, focus)
    # Drones share a wait, so the first to lengthen it is charged too much. Dearer driving offsets that.
    driving_weight = 1.0 if chance(state.rng, 0.6) else 0.5 + 3 * uniform(state.rng)
    for turn in range(state.counts[QUEUED]):
        order = state.queue[turn]
        if state.nodes[order].is_stop or state.nodes[order].drone != NONE:
            continue
        detour_s, position = cheapest_detour(data, state, order)
        if not _insert_by_drone(
            data, state, params, order, driving_weight * detour_s + data.parcels[order].service_s
        ):
            add_stop(data, state, order, position)
            _two_opt(data, state, position)
    state.counts[QUEUED] = 0


@inner_kernel
def _sort_queue(data: Instance, state: WorkingSolution, focus: int) -> None:
    """Shuffle the queue, or sort it by distance from the focus. Far orders have the fewest drones."""
    queue, style = state.queue, uniform(state.rng)
    sign = -1 if style < 0.9 else 1
    for turn in range(1, state.counts[QUEUED]):
        order, place = queue[turn], turn
        if style < 0.5:
            place = int(uniform(state.rng) * (turn + 1))
            queue[turn] = queue[place]
        else:
            while place and sign * data.metres[focus, queue[place - 1]] > sign * data.metres[focus, order]:
                queue[place] = queue[place - 1]
                place -= 1
        queue[place] = order


@inner_kernel
def _likely_stops(
    data: Instance, state: WorkingSolution, params: Parameters, order: int
) -> tuple[int, int, int]:
    """Return the three stops whose waits come closest to covering a free drone's flight to the order."""
    first = second = third = NONE
    first_s = second_s = third_s = np.inf
    for position in range(state.counts[STOPS]):
        stop = state.tour[position]
        short_s = data.metres[order, stop] * params.pace - state.nodes[stop].wait_s
        if short_s < third_s and data.metres[order, stop] <= params.reach_m:
            third, third_s = stop, short_s
            if third_s < second_s:
                second, second_s, third, third_s = third, third_s, second, second_s
            if second_s < first_s:
                first, first_s, second, second_s = second, second_s, first, first_s
    return first, second, third


@inner_kernel
def _insert_by_drone(
    data: Instance, state: WorkingSolution, params: Parameters, order: int, least: float
) -> bool:
    """Give the order to the cheapest drone, if that costs less than ``least``."""
    nodes, duties, drones, parcel = state.nodes, state.duties, data.drones, data.parcels[order]
    if len(drones) == 0:
        return False
    likely = _likely_stops(data, state, params, order)
    best_drone = best_stop = best_flight = NONE
    best_ends = True
    for drone in range(len(drones) if likely[0] != NONE else 0):
        limits, duty, homeward_s = drones[drone], duties[drone], data.home_s[order, drone]
        if 2 * homeward_s > limits.max_drain_s or parcel.weight_g > limits.payload_g:
            continue
        is_free = duty.stop == NONE
        for choice in range(3 if is_free else 1):
            stop = likely[choice] if is_free else duty.stop
            if stop == NONE:
                break
            spoke_m = data.metres[order, stop]
            spoke_s = flying_s(spoke_m, limits)
            alone_s = data.home_s[stop, drone] + spoke_s + homeward_s
            if alone_s > limits.max_drain_s:
                continue
            # The ways in: a flight of its own, then for each flight, as its last order and as an earlier one.
            flight, ends = NONE, True
            while True:
                if flight == NONE:
                    airborne_s, added_s = alone_s, alone_s - homeward_s
                    if not is_free:
                        added_s += limits.turnaround_s + min(duty.homeward_s, homeward_s)
                elif ends:
                    left_s = data.home_s[flight, drone]
                    added_s = flying_s(data.metres[stop, flight], limits) + spoke_s + homeward_s - left_s
                    airborne_s = nodes[flight].airborne_s + added_s
                    others_s = duty.runner_up_s if left_s == duty.homeward_s else duty.homeward_s
                    added_s += duty.homeward_s - max(others_s, homeward_s)
                else:
                    airborne_s, added_s = nodes[flight].airborne_s + 2 * spoke_s, 2 * spoke_s
                added_s += parcel.service_s
                cost = max(0, duty.busy_s + added_s - nodes[stop].wait_s) + params.work_weight * added_s
                if cost < least and (is_free or flight != NONE or duty.flights < limits.flights):
                    others = 0 if flight == NONE else nodes[flight].surcharge
                    drain_s = drain(limits, airborne_s, others + surcharge(limits, parcel, spoke_s))
                    if (
                        drain_s <= limits.max_drain_s
                        and not chance(state.rng, BLINK)
                        and (
                            not limits.is_limited
                            or _is_within_limits(data, state, drone, stop, order, flight, ends, drain_s)
                        )
                    ):
                        least, best_drone, best_stop, best_flight, best_ends = cost, drone, stop, flight, ends
                if is_free or not params.revisit:
                    break
                if flight != NONE and ends:
                    ends = False
                    continue
                flight, ends = duty.first if flight == NONE else nodes[flight].sibling, True
                while flight != NONE and nodes[flight].last != flight:
                    flight = nodes[flight].sibling
                if flight == NONE:
                    break
    if best_drone != NONE:
        _assign(data, state, best_drone, best_stop, order, best_flight, best_ends)
    return best_drone != NONE


@inner_kernel
def _is_within_limits(
    data: Instance,
    state: WorkingSolution,
    drone: int,
    stop: int,
    order: int,
    flight: int,
    ends: bool,
    drain_s: int,
) -> bool:
    """Return whether the drone's daily range and battery life allow the insertion."""
    duty, limits = state.duties[drone], data.drones[drone]
    metres = data.metres[stop, order] + (data.home_m[order, drone] if ends else data.metres[stop, order])
    life = life_taken(drain_s, limits.endurance_s)
    if flight == NONE:
        metres += data.home_m[stop, drone]
    else:
        metres += data.metres[stop, flight] - data.home_m[flight, drone] if ends else 0
        before = state.nodes[flight]
        life -= life_taken(drain(limits, before.airborne_s, before.surcharge), limits.endurance_s)
    return bool(duty.metres + metres <= limits.metres and duty.life + life <= limits.life)


@inner_kernel
def _assign(
    data: Instance, state: WorkingSolution, drone: int, stop: int, order: int, flight: int, ends: bool
) -> None:
    nodes, duty = state.nodes, state.duties[drone]
    nodes[order].drone, nodes[order].sibling, nodes[order].last = drone, duty.first, flight
    duty.stop, duty.first = stop, order
    other = order
    while ends and other != NONE:
        if nodes[other].last == flight:
            nodes[other].last = order
        other = nodes[other].sibling
    retime(data, state, drone)
    nodes[stop].wait_s = max(nodes[stop].wait_s, duty.busy_s)


@inner_kernel
def _two_opt(data: Instance, state: WorkingSolution, position: int) -> None:
    """Make the best 2-opt exchange of one of the two legs at a stop, if any shortens the tour."""
    drive_s, tour, stops = data.drive_s, state.tour, state.counts[STOPS]
    if chance(state.rng, 0.5):
        position = position + 1 if position + 1 < stops else 0
    before, after, last = tour[position - 1 if position else stops - 1], tour[position], tour[stops - 1]
    most_s, best = 0, position
    for other in range(stops):
        stop = tour[other]
        gain_s = drive_s[before, after] + drive_s[last, stop] - drive_s[before, last] - drive_s[after, stop]
        if gain_s > most_s and other != position:
            most_s, best = gain_s, other
        last = stop
    low, high = min(position, best), max(position, best) - 1
    while low < high:
        tour[low], tour[high] = tour[high], tour[low]
        low, high = low + 1, high - 1

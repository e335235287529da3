"""Serve the queued orders one by one, each where it adds least."""

from typing import NamedTuple

import numpy as np

from droneplan.planners.crowd.heuristic.solution import (
    QUEUED,
    STOPS,
    Draft,
    add_stop,
    cheapest_detour,
    flying_s,
    life_taken,
    retime,
)
from droneplan.planners.crowd.instance import NONE, Town
from droneplan.search.compiled import inner_kernel

_BLINK = 0.03
"""The chance of overlooking a better place, which lets a repeated move end differently."""


class Rules(NamedTuple):
    """``work_weight`` prices a second of any drone's time, which steers the search where waits are level.

    No drone is quicker than ``pace`` seconds a metre, or goes farther from the truck than ``reach_m``.
    """

    revisit: bool
    work_weight: float
    pace: float
    reach_m: float


@inner_kernel
def recreate(town: Town, draft: Draft, rules: Rules, focus: int) -> None:
    _sort_queue(town, draft, focus)
    # Drones share a wait, so the first to lengthen it is charged too much. Dearer driving offsets that.
    driving_weight = 1.0 if np.random.random() < 0.6 else 0.5 + 3 * np.random.random()
    for turn in range(draft.counts[QUEUED]):
        order = draft.queue[turn]
        if draft.nodes[order].is_stop or draft.nodes[order].drone != NONE:
            continue
        detour_s, position = cheapest_detour(town, draft, order)
        if not _fly(town, draft, rules, order, driving_weight * detour_s + town.parcels[order].service_s):
            add_stop(town, draft, order, position)
            _untangle(town, draft, position)
    draft.counts[QUEUED] = 0


@inner_kernel
def _sort_queue(town: Town, draft: Draft, focus: int) -> None:
    """At random, or by distance from the focus: far orders have the fewest drones to choose from."""
    queue, style = draft.queue, np.random.random()
    sign = -1 if style < 0.9 else 1
    for turn in range(1, draft.counts[QUEUED]):
        order, place = queue[turn], turn
        if style < 0.5:
            place = int(np.random.random() * (turn + 1))
            queue[turn] = queue[place]
        else:
            while place and sign * town.metres[focus, queue[place - 1]] > sign * town.metres[focus, order]:
                queue[place] = queue[place - 1]
                place -= 1
        queue[place] = order


@inner_kernel
def _likely_stops(town: Town, draft: Draft, rules: Rules, order: int) -> tuple[int, int, int]:
    """For a drone that is free: the stops whose waits come closest to covering a flight to the order."""
    first = second = third = NONE
    first_s = second_s = third_s = np.inf
    for position in range(draft.counts[STOPS]):
        stop = draft.tour[position]
        if town.metres[order, stop] <= rules.reach_m:
            short_s = town.metres[order, stop] * rules.pace - draft.nodes[stop].wait_s
            if short_s < first_s:
                first, first_s, second, second_s, third, third_s = (
                    stop,
                    short_s,
                    first,
                    first_s,
                    second,
                    second_s,
                )
            elif short_s < second_s:
                second, second_s, third, third_s = stop, short_s, second, second_s
            elif short_s < third_s:
                third, third_s = stop, short_s
    return first, second, third


@inner_kernel
def _fly(town: Town, draft: Draft, rules: Rules, order: int, least: float) -> bool:
    """Give the order to the cheapest drone, if that costs less than ``least``."""
    nodes, duties, drones, parcel = draft.nodes, draft.duties, town.drones, town.parcels[order]
    if len(drones) == 0:
        return False
    likely = _likely_stops(town, draft, rules, order)
    best_drone = best_stop = best_flight = NONE
    best_ends = True
    for drone in range(len(drones) if likely[0] != NONE else 0):
        limits, duty, homeward_s = drones[drone], duties[drone], town.home_s[order, drone]
        if 2 * homeward_s > limits.endurance_s or parcel.weight_g > limits.payload_g:
            continue
        is_free = duty.stop == NONE
        for choice in range(3 if is_free else 1):
            stop = likely[choice] if is_free else duty.stop
            if stop == NONE:
                break
            spoke_m = town.metres[order, stop]
            spoke_s = flying_s(spoke_m, limits.speed_mm_s)
            alone_s = town.home_s[stop, drone] + spoke_s + homeward_s
            if alone_s > limits.endurance_s:
                continue
            # The ways in: a flight of its own, then for each flight, as its last order and as an earlier one.
            flight, ends = NONE, True
            while True:
                if flight == NONE:
                    airborne_s, added_s = alone_s, alone_s - homeward_s
                    if not is_free:
                        added_s += limits.turnaround_s + min(duty.homeward_s, homeward_s)
                elif ends:
                    left_s = town.home_s[flight, drone]
                    added_s = (
                        flying_s(town.metres[stop, flight], limits.speed_mm_s) + spoke_s + homeward_s - left_s
                    )
                    airborne_s = nodes[flight].airborne_s + added_s
                    others_s = duty.runner_up_s if left_s == duty.homeward_s else duty.homeward_s
                    added_s += duty.homeward_s - max(others_s, homeward_s)
                else:
                    airborne_s, added_s = nodes[flight].airborne_s + 2 * spoke_s, 2 * spoke_s
                added_s += parcel.service_s
                cost = max(0, duty.busy_s + added_s - nodes[stop].wait_s) + rules.work_weight * added_s
                if (
                    cost < least
                    and airborne_s <= limits.endurance_s
                    and (is_free or flight != NONE or duty.flights < limits.flights)
                    and np.random.random() > _BLINK
                    and (
                        not limits.is_limited
                        or _lasts(town, draft, drone, stop, order, flight, ends, airborne_s)
                    )
                ):
                    least, best_drone, best_stop, best_flight, best_ends = cost, drone, stop, flight, ends
                if is_free or not rules.revisit:
                    break
                if flight != NONE and ends:
                    ends = False
                    continue
                flight, ends = duty.first if flight == NONE else nodes[flight].sibling, True
                while flight != NONE and nodes[flight].ender != flight:
                    flight = nodes[flight].sibling
                if flight == NONE:
                    break
    if best_drone != NONE:
        _board(town, draft, best_drone, best_stop, order, best_flight, best_ends)
    return best_drone != NONE


@inner_kernel
def _lasts(
    town: Town, draft: Draft, drone: int, stop: int, order: int, flight: int, ends: bool, airborne_s: int
) -> bool:
    """Whether the daily range and the battery's life allow it."""
    duty, limits = draft.duties[drone], town.drones[drone]
    metres = town.metres[stop, order] + (town.home_m[order, drone] if ends else town.metres[stop, order])
    life = life_taken(airborne_s, limits.endurance_s)
    if flight == NONE:
        metres += town.home_m[stop, drone]
    else:
        metres += town.metres[stop, flight] - town.home_m[flight, drone] if ends else 0
        life -= life_taken(draft.nodes[flight].airborne_s, limits.endurance_s)
    return bool(duty.metres + metres <= limits.metres and duty.life + life <= limits.life)


@inner_kernel
def _board(town: Town, draft: Draft, drone: int, stop: int, order: int, flight: int, ends: bool) -> None:
    nodes, duty = draft.nodes, draft.duties[drone]
    nodes[order].drone, nodes[order].sibling, nodes[order].ender = drone, duty.first, flight
    duty.stop, duty.first = stop, order
    other = order
    while ends and other != NONE:
        if nodes[other].ender == flight:
            nodes[other].ender = order
        other = nodes[other].sibling
    retime(town, draft, drone)
    nodes[stop].wait_s = max(nodes[stop].wait_s, duty.busy_s)


@inner_kernel
def _untangle(town: Town, draft: Draft, position: int) -> None:
    """The best 2-opt exchange of one of the two legs at a stop, if any shortens the tour."""
    drive_s, tour, stops = town.drive_s, draft.tour, draft.counts[STOPS]
    if np.random.random() < 0.5:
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

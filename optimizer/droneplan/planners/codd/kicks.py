"""Choose what an episode works on: a few related duties, and a change of drones or lanes to try there.

A drone or a lane costs as much as many orders, so no small move opens or closes one. A kick does, and the
episode after it shows what the change is worth.
"""

from collections import Counter
from collections.abc import Collection

import numpy as np

from droneplan.planners.codd.annealing.episode import Focus, Kick, Lane
from droneplan.planners.codd.roster import OUTSOURCED, Roster

_FOCUS_ORDERS, _FOCUS_DUTIES = 120, 10
"""A focus holds both. To save a drone, the other duties in it must have room for all of that one's orders."""
_IDLE_DRONES = 16
_IDLE_OF_A_KIND = 2
_GROUNDED = 4
"""A grounded drone's charge, in carrier fees for each order in focus."""


def focus_size(roster: Roster) -> int:
    """In orders."""
    mean_duty = (roster.day.orders - len(roster.outsourced)) / max(1, len(roster.flying))
    return max(_FOCUS_ORDERS, int(_FOCUS_DUTIES * mean_duty))


def choose_focus(roster: Roster, random: np.random.Generator, busy: Collection[int] = ()) -> Focus:
    """Everything, in a small problem. Otherwise the duties around a random order, but for ``busy`` drones."""
    day, flown_by, size = roster.day, roster.flown_by, focus_size(roster)
    seed = int(random.integers(day.orders))
    if day.orders <= 1.25 * size:
        drones, waiting = roster.flying, roster.outsourced
    else:
        apart = day.metres[seed, : day.orders] * random.uniform(0.5, 1.5, day.orders)
        nearest = np.argsort(apart)
        waiting = nearest[: 2 * size]
        waiting = waiting[flown_by[waiting] == OUTSOURCED][: size // 2]
        loads = np.bincount(flown_by + 1, minlength=len(day.drones) + 1)[1:]
        ferries = [drone for drone in roster.flying if loads[drone] == 0 and drone not in busy]
        drones, count = random.permutation(ferries)[:_IDLE_DRONES].tolist(), 0
        for drone in dict.fromkeys(flown_by[nearest].tolist()):
            if drone != OUTSOURCED and drone not in busy:
                drones.append(drone)
                count += loads[drone]
                if count >= size and count > 2 * loads[drone]:
                    break
    orders = np.concatenate([np.flatnonzero(np.isin(flown_by, drones)), waiting])
    return Focus([*drones, *_idle_drones(roster, seed, len(waiting), busy)], orders)


def _idle_drones(roster: Roster, seed: int, waiting: int, busy: Collection[int]) -> list[int]:
    """The nearest, and few of each kind unless many orders are waiting."""
    drones = roster.day.drones
    more = waiting // min(roster.day.max_flights, 8)
    kinds, taken = drones["kind"].tolist(), Counter[int]()
    idle = []
    for drone in np.lexsort((drones["kind"], roster.day.metres[seed, drones["base"]])).tolist():
        if (
            roster.duties[drone].is_idle
            and drone not in busy
            and taken[kinds[drone]] < _IDLE_OF_A_KIND + more
        ):
            taken[kinds[drone]] += 1
            idle.append(drone)
            if len(idle) == _IDLE_DRONES + more:
                break
    return idle


def choose_kick(roster: Roster, focus: Focus, random: np.random.Generator) -> Kick:
    """Ground a drone, launch one, close a lane, open one, or several of these. Some kicks change nothing."""
    day = roster.day
    evicted = np.zeros(day.orders, np.bool_)
    charges: dict[int, int] = {}
    flying = [drone for drone in focus.drones if not roster.duties[drone].is_idle]
    idle = [drone for drone in focus.drones if roster.duties[drone].is_idle]
    fixed_costs = day.drones["fixed_cost"]

    grounds, launches = _DRONE_KICKS[random.choice(len(_DRONE_KICKS), p=_DRONE_ODDS)]
    if grounds and flying and fixed_costs[flying].any():
        drone = flying[_draw([1 / len(roster.duties[drone].places) ** 2 for drone in flying], random)]
        charges[drone] = _GROUNDED * day.carrier_fee * len(focus.orders)
        evicted |= roster.flown_by == drone
    if launches and idle and fixed_costs[idle].any():
        charges[idle[random.integers(len(idle))]] = 0

    banned = free = None
    if day.transfer_fee:
        closes, opens = _LANE_KICKS[random.choice(len(_LANE_KICKS), p=_LANE_ODDS)]
        banned = _lane_to_close(roster, focus, random) if closes else None
        free = _lane_to_open(roster, focus, random) if opens else None
    if banned:
        evicted |= (day.places["home"][: day.orders] == banned[0]) & (roster.flown_from == banned[1])
    if charges or free:
        evicted[focus.orders] |= roster.flown_by[focus.orders] == OUTSOURCED
    return Kick(random.permutation(focus.orders[evicted[focus.orders]]), charges, free, banned)


_DRONE_KICKS = _LANE_KICKS = ((False, False), (True, False), (False, True), (True, True))
_DRONE_ODDS = (0.5, 0.25, 0.05, 0.2)
_LANE_ODDS = (0.45, 0.25, 0.15, 0.15)


def _lane_to_close(roster: Roster, focus: Focus, random: np.random.Generator) -> Lane | None:
    """One that only the focus uses, and rather a quiet one."""
    homes = roster.day.places["home"][: roster.day.orders]
    moved = homes != roster.flown_from
    inside = focus.orders[moved[focus.orders]]
    parcels = Counter(zip(homes[inside].tolist(), roster.flown_from[inside].tolist(), strict=True))
    moved[inside] = False
    elsewhere = set(zip(homes[moved].tolist(), roster.flown_from[moved].tolist(), strict=True))
    lanes = [lane for lane in parcels if lane not in elsewhere]
    return lanes[_draw([1 / parcels[lane] for lane in lanes], random)] if lanes else None


def _lane_to_open(roster: Roster, focus: Focus, random: np.random.Generator) -> Lane | None:
    """From a random order's home to a depot near that order, or to the base of a drone in focus."""
    day = roster.day
    for order in random.choice(focus.orders, 8).tolist():
        depots = day.origins[order] if random.random() < 0.7 else day.drones["base"][focus.drones]
        lane = int(day.places["home"][order]), int(random.choice(depots))
        if lane[0] != lane[1] and lane not in roster.lanes and day.places["shared"][order]:
            return lane
    return None


def _draw(weights: list[float], random: np.random.Generator) -> int:
    return int(random.choice(len(weights), p=np.array(weights) / sum(weights)))

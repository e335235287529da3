"""Choose a subproblem of a few related duties, and a change of drones or lanes to try there.

A drone or a lane costs as much as many orders, so no small move opens or closes one. A perturbation does, and
the annealing after it shows what the change is worth.
"""

from collections import Counter
from collections.abc import Collection

import numpy as np

from droneplan.model.limits import MAX_MONEY
from droneplan.search.heuristic.subproblem import Perturbation, Subproblem
from droneplan.search.solution import OUTSOURCED, Lane, Solution

_LEAST_ORDERS, _LEAST_DUTIES = 120, 5
"""A subproblem holds both. To save a drone, its other duties must have room for all of that one's orders."""
_LEAST_SINGLE_FLIGHT_ORDERS = 60
_IDLE_DRONES = 16
_IDLE_OF_A_TYPE = 2
_GROUNDED = 4
"""A grounded drone's charge, as a multiple of the carrier's fees for the whole subproblem."""
_STRICT = 0.4
"""The chance of a run with no lateness, where the best plan may leave some orders to the carrier."""
_CLOSE_AND_OPEN = ((False, False), (True, False), (False, True), (True, True))
_DRONE_ODDS = (0.5, 0.25, 0.05, 0.2)
_LANE_ODDS = (0.45, 0.25, 0.15, 0.15)


def subproblem_size(solution: Solution) -> int:
    """Return the number of orders that a subproblem should hold."""
    mean_duty = (solution.instance.orders - len(solution.outsourced)) / max(1, len(solution.flying))
    least = _LEAST_ORDERS if solution.instance.max_flights > 1 else _LEAST_SINGLE_FLIGHT_ORDERS
    return max(least, int(_LEAST_DUTIES * mean_duty))


def choose_subproblem(
    solution: Solution, random: np.random.Generator, busy: Collection[int] = (), seed: int | None = None
) -> Subproblem:
    """Take all of a small problem, or else the duties around an order, but for ``busy`` drones."""
    instance, flown_by, size = solution.instance, solution.flown_by, subproblem_size(solution)
    seed = int(random.integers(instance.orders)) if seed is None else seed
    if instance.orders <= 1.25 * size:
        drones, waiting = solution.flying, solution.outsourced
    else:
        nearest = np.argsort(
            instance.metres[seed, : instance.orders] * random.uniform(0.5, 1.5, instance.orders)
        )
        waiting = nearest[: 2 * size]
        waiting = waiting[flown_by[waiting] == OUTSOURCED][: size // 2]
        loads = np.bincount(flown_by + 1, minlength=len(solution.duties) + 1)[1:].tolist()
        empty = [drone for drone in solution.flying if loads[drone] == 0 and drone not in busy]
        drones, count = random.permutation(empty)[:_IDLE_DRONES].tolist(), 0
        for drone in dict.fromkeys(flown_by[nearest].tolist()):
            if drone != OUTSOURCED and drone not in busy:
                drones.append(drone)
                count += loads[drone]
                if count >= size and count > 2 * loads[drone]:
                    break
    orders = np.concatenate([np.flatnonzero(np.isin(flown_by, drones)), waiting])
    return Subproblem([*drones, *_idle_drones(solution, seed, len(waiting), busy)], orders)


def _idle_drones(solution: Solution, seed: int, waiting: int, busy: Collection[int]) -> list[int]:
    """Return the nearest, and few of each vehicle type unless many orders are waiting."""
    instance, vehicles = solution.instance, solution.vehicle_of.tolist()
    more = waiting // max(1, min(instance.max_flights, 8))
    away_m = instance.metres[seed, instance.orders + instance.vehicles["depot"]][solution.vehicle_of]
    idle, taken = [], Counter[int]()
    for drone in np.argsort(away_m, kind="stable").tolist():
        if (
            solution.duties[drone].is_idle
            and drone not in busy
            and taken[vehicles[drone]] < _IDLE_OF_A_TYPE + more
        ):
            taken[vehicles[drone]] += 1
            idle.append(drone)
            if len(idle) == _IDLE_DRONES + more:
                break
    return idle


def choose_perturbation(solution: Solution, part: Subproblem, random: np.random.Generator) -> Perturbation:
    """Ground a drone, launch one, close a lane, open one, do several of these, or do none."""
    instance, fixed_costs = solution.instance, solution.fixed_costs
    evicted = np.zeros(instance.orders, np.bool_)
    charges: dict[int, int] = {}
    flying = [drone for drone in part.drones if not solution.duties[drone].is_idle]
    idle = [drone for drone in part.drones if solution.duties[drone].is_idle]

    grounds, launches = _CLOSE_AND_OPEN[_draw(_DRONE_ODDS, random)]
    if grounds and flying and fixed_costs[flying].any():
        drone = flying[_draw([1 / len(solution.duties[drone].places) ** 2 for drone in flying], random)]
        charges[drone] = _GROUNDED * int(instance.fees[part.orders].sum())
        evicted |= solution.flown_by == drone
    if launches and idle and fixed_costs[idle].any():
        charges[idle[random.integers(len(idle))]] = 0

    banned = free = None
    if instance.transfer_fee:
        closes, opens = _CLOSE_AND_OPEN[_draw(_LANE_ODDS, random)]
        banned = _lane_to_close(solution, part, random) if closes else None
        free = _lane_to_open(solution, part, random) if opens else None
    if banned:
        evicted |= (instance.parcels["home"] == banned[0]) & (solution.flown_from == banned[1])
    if charges or free:
        evicted[part.orders] |= solution.flown_by[part.orders] == OUTSOURCED
    is_dearer = (fixed_costs[list(charges)] > instance.fees[part.orders].min(initial=MAX_MONEY)).any()
    may_outsource = is_dearer or (solution.flown_by[part.orders] == OUTSOURCED).any()
    is_strict = bool(may_outsource and random.random() < _STRICT)
    return Perturbation(
        random.permutation(part.orders[evicted[part.orders]]), charges, free, banned, is_strict
    )


def _lane_to_close(solution: Solution, part: Subproblem, random: np.random.Generator) -> Lane | None:
    """Draw one that only the subproblem uses, and rather a quiet one."""
    inside, overall = Counter(solution.lanes_of(part.orders)), Counter(solution.lanes_of(slice(None)))
    lanes = [lane for lane, parcels in inside.items() if parcels == overall[lane]]
    return lanes[_draw([1 / inside[lane] for lane in lanes], random)] if lanes else None


def _lane_to_open(solution: Solution, part: Subproblem, random: np.random.Generator) -> Lane | None:
    """Draw one from a random order's home to a depot near that order, or to that of one of the drones."""
    instance = solution.instance
    bases = instance.vehicles["depot"][solution.vehicle_of[part.drones]]
    for order in random.choice(part.orders, 8).tolist():
        depots = instance.origins[order] - instance.orders if random.random() < 0.7 else bases
        lane = int(instance.places["home"][order]), int(depots[random.integers(len(depots))])
        if not instance.free_lanes[lane] and lane not in solution.lanes and instance.places["shared"][order]:
            return lane
    return None


def _draw(weights: Collection[float], random: np.random.Generator) -> int:
    totals = np.cumsum(list(weights))
    return int(totals.searchsorted(random.random() * totals[-1]))

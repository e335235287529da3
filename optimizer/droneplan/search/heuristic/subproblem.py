"""One run of the annealer on part of a solution."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from droneplan.search.annealing import NO_HALT, Cooling
from droneplan.search.arrays import Flags, Floats, Ints
from droneplan.search.heuristic.annealing import improve
from droneplan.search.heuristic.recreate import MOST_NEW_VISITS
from droneplan.search.heuristic.working import ASSIGNMENT, DUTY, STATE, VISIT, Working
from droneplan.search.instance import Instance
from droneplan.search.rng import new_rng
from droneplan.search.segment import SEGMENT
from droneplan.search.solution import OUTSOURCED, Changes, Duty, Lane, Solution

_MOST_VISITS = 1_000_000
_NEIGHBOURS = 80
_HOT, _COLD = 0.35, 0.03
"""Temperatures, as shares of the mean cost of flying an order."""
_WARP_S, _WARP_S_IN_A_SWEEP = 300, 100
"""At first, this much lateness costs as much as flying an order."""
_WARP_PRICE_REVIEWS = 100
_NO_WARP = 1e30


@dataclass(frozen=True, slots=True)
class Subproblem:
    """The drones whose duties may change, and the orders that may move: theirs, and some outsourced ones."""

    drones: Sequence[int]
    orders: Ints


@dataclass(frozen=True, slots=True)
class Perturbation:
    """False prices, to lead the search to other drones or lanes. ``evicted`` orders are placed afresh.

    If it ``is_strict``, those that do not fit on time go to the carrier, where otherwise they would be late.
    """

    evicted: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    charges: Mapping[int, int] = field(default_factory=dict)
    free_lane: Lane | None = None
    banned_lane: Lane | None = None
    is_strict: bool = False


class Slopes(NamedTuple):
    """Prices for a drone's time, ``per_s[drone]``, and for a lane's fee, ``per_parcel[home, origin]``.

    ``scale`` is what flying an order costs at these prices. If it is infinite, no plan on the way is late.
    """

    per_s: Floats
    per_parcel: Floats
    scale: float


def anneal_subproblem(
    solution: Solution, part: Subproblem, perturbation: Perturbation, moves: int, seed: int, halt: Flags
) -> Changes:
    """Return the duties that differ in the best plan found at the perturbation's prices."""
    instance, scale = solution.instance, solution.cost_per_order
    neighbours = _neighbours(instance, part.orders, np.random.default_rng(seed))
    warp_price = _NO_WARP if perturbation.is_strict else scale / _WARP_S
    working = _working(solution, part, perturbation, neighbours, warp_price)
    working.state["review_every"] = max(10, moves // _WARP_PRICE_REVIEWS)
    cooling = Cooling(_HOT * scale, _COLD * scale, moves)
    is_found = improve(instance, working, perturbation.evicted, cooling, new_rng(seed), halt)
    return _changes(solution, part, working) if is_found else {}


def anneal_on_slopes(
    solution: Solution, part: Subproblem, slopes: Slopes, cooling: Cooling, seed: int, halt: Flags
) -> Changes:
    """Return the duties that differ in the last plan of the run that was on time."""
    instance, unchanged = solution.instance, Perturbation()
    neighbours = _neighbours(instance, part.orders, np.random.default_rng(seed))
    working = _working(
        solution, part, unchanged, neighbours, min(_NO_WARP, slopes.scale / _WARP_S_IN_A_SWEEP)
    )
    working.lanes[:], working.per_parcel[:] = 1, slopes.per_parcel
    working.duties["per_s"], state = slopes.per_s[part.drones], working.state
    state["review_every"], state["keeps_last"] = 10, True
    is_found = improve(instance, working, unchanged.evicted, cooling, new_rng(seed), halt)
    return _changes(solution, part, working) if is_found else {}


def side_by_side(
    run: Callable[..., Changes], jobs: Sequence[Sequence[object]], helper: Executor | None
) -> list[Changes]:
    """Make a run with each list of arguments. A ``helper`` thread takes the second of two."""
    if helper and len(jobs) == 2:
        aside = helper.submit(run, *jobs[1])
        return [run(*jobs[0]), aside.result()]
    return [run(*job) for job in jobs]


def insert_greedily(solution: Solution, perturbation: Perturbation) -> Solution | None:
    """Insert the evicted orders in turn, on time, where each adds least, if that is less than its fee.

    Every duty is costed afresh, and loses the flights that it can do without. None if one is invalid.
    """
    instance = solution.instance
    whole = Subproblem(range(len(solution.duties)), np.arange(instance.orders))
    working = _working(solution, whole, perturbation, np.empty((0, 0), np.int64), _NO_WARP)
    if not improve(instance, working, perturbation.evicted, Cooling(1.0, 1.0, 0), new_rng(0), NO_HALT):
        return None
    return solution.changed(_changes(solution, whole, working))


def solution_of(instance: Instance, places: Mapping[int, tuple[int, ...]]) -> Solution | None:
    """Return the solution in which drones visit these places, or None if that breaks a rule."""
    uncosted = Solution.idle(instance).changed({drone: Duty(visits, -1) for drone, visits in places.items()})
    return insert_greedily(uncosted, Perturbation())


def _working(
    solution: Solution, part: Subproblem, perturbation: Perturbation, neighbours: Ints, warp_price: float
) -> Working:
    instance, slots = solution.instance, len(part.drones)
    lengths = [len(solution.duties[drone].places) for drone in part.drones]
    room = min(MOST_NEW_VISITS * len(part.orders), 2 * instance.max_flights * (instance.max_stops + 1))
    width = max(lengths) + 2 * MOST_NEW_VISITS + min(room, _MOST_VISITS // slots)
    working = Working(
        duties=np.zeros(slots, DUTY),
        visits=np.empty((slots, width), VISIT),
        kept=np.empty((slots, width), np.int32),
        best=np.empty((slots, width), np.int32),
        assignments=np.zeros(instance.orders + 1, ASSIGNMENT),
        heads=np.empty(instance.orders, SEGMENT),
        tails=np.empty(instance.orders, SEGMENT),
        lanes=instance.free_lanes.astype(np.int32),
        per_parcel=np.zeros(instance.free_lanes.shape),
        neighbours=neighbours,
        queue=np.empty(len(part.orders), np.int64),
        keys=np.empty(len(part.orders)),
        state=np.zeros(1, STATE),
    )
    duties, state = working.duties, working.state
    working.assignments["slot"], working.assignments["vehicle"] = OUTSOURCED, -1
    duties["vehicle"], duties["kept_length"] = solution.vehicle_of[part.drones], lengths
    fixed_costs = solution.fixed_costs[part.drones].tolist()
    duties["charge"] = list(map(perturbation.charges.get, part.drones, fixed_costs))
    for slot, drone in enumerate(part.drones):
        working.kept[slot, : lengths[slot]] = solution.duties[drone].places
    state["warp_price"], state["first_warp_price"], state["best_cost"] = warp_price, warp_price, np.inf
    state["banned_home"], state["banned_origin"] = perturbation.banned_lane or (-1, -1)

    # A lane that other duties use is paid for already, and so is a free one.
    elsewhere = np.ones(instance.orders, np.bool_)
    elsewhere[part.orders] = False
    working.lanes[instance.parcels["home"][elsewhere], solution.flown_from[elsewhere]] = 1
    if perturbation.free_lane:
        working.lanes[perturbation.free_lane] = 1
    return working


def _changes(solution: Solution, part: Subproblem, working: Working) -> Changes:
    changes = {}
    costs = working.duties["cost"] + solution.fixed_costs[part.drones] * (working.duties["length"] > 1)
    for slot, (length, cost) in enumerate(
        zip(working.duties["length"].tolist(), costs.tolist(), strict=True)
    ):
        duty = Duty(tuple(working.kept[slot, :length].tolist()), cost)
        if duty != solution.duties[part.drones[slot]]:
            changes[part.drones[slot]] = duty
    return changes


def _neighbours(instance: Instance, orders: Ints, random: np.random.Generator) -> Ints:
    """List the orders near each in place and, by a weight drawn afresh for each subproblem, in time."""
    middles_s = (instance.places["earliest_s"][orders] + instance.places["latest_s"][orders]) / 2
    metres_per_s = random.uniform(0, 1)
    apart = instance.metres[np.ix_(orders, orders)] + metres_per_s * np.abs(middles_s[:, None] - middles_s)
    apart += random.random(apart.shape)
    np.fill_diagonal(apart, -1)
    return np.ascontiguousarray(orders[np.argsort(apart, axis=1)[:, :_NEIGHBOURS]])

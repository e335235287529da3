"""Anneal a large day as a whole: sweep over it a subproblem at a time, at one slowly falling temperature.

No small move frees a drone or closes a lane, and on a large day a perturbation seldom does. So the first part
of the schedule is a *squeeze*. A drone's fixed cost is spread over its time and a lane's fee over its parcels
(slope scaling, after Kim and Pardalos), which packs flights tightly and drains quiet lanes. Meanwhile the
least used drone is grounded, again and again, and the others get a few runs to take over its orders.
"""

import math
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from droneplan.model.units import money_text
from droneplan.search.annealing import Cooling
from droneplan.search.arrays import Flags, Floats, Ints
from droneplan.search.budget import Budget
from droneplan.search.heuristic.perturbation import choose_subproblem
from droneplan.search.heuristic.subproblem import (
    Perturbation,
    Slopes,
    Subproblem,
    anneal_on_slopes,
    insert_greedily,
    side_by_side,
)
from droneplan.search.instance import ANY_DEPOT
from droneplan.search.solution import Duty, Solution

_HOT, _COLD = 0.12, 0.02
"""Temperatures, as shares of the mean cost of flying an order, with its time."""
_MOVES_IN_A_RUN = 2
"""For each order."""
_SQUEEZE = 0.45
"""The part of the schedule that it takes."""
_SPREAD_FIXED_COST, _SPREAD_FEES = 0.5, 0.15
"""The part of a fixed cost that is charged by time, or where drones are scarce, of the fees saved."""
_SCARCE, _DEAR = 0.01, 4
"""Drones are scarce if this part of the orders goes to a carrier that is this many times dearer."""
_HOPED_FOR_PARCELS, _BUSY_LANE = 16, 5
"""At first every lane is priced as if it had this many more. In the end one with more than these is free."""
_PATIENCE, _GAIN = 2, 8
"""A grounding fails after this many steps that gain less than it costs to fly this many orders."""
_REST = 8
"""The moves for each order until the next grounding. It grows with the failures."""


@dataclass(slots=True)
class _Grounding:
    """The plan to go back to, unless one without the drone gets cheaper."""

    before: Solution
    lowest: float = math.inf
    stalls: int = 0


def sweep(start: Solution, moves: float, budget: Budget, helper: Executor | None, halt: Flags) -> Solution:
    """Return the best plan seen in so many moves for each order. If infinite, the clock does the cooling."""
    sweeps, allowed_s = _Sweeps(start, budget.seed, helper, halt), budget.left_s
    while not budget.is_spent:
        progress = 1 - budget.left_s / allowed_s
        if moves < math.inf:
            # The clock takes over only where the moves would not fit, so that most runs repeat.
            progress = max(2 * progress - 1, sweeps.moves / (moves * start.instance.orders))
        if progress >= 1:
            break
        budget.report(f"Planning duties: {money_text(sweeps.best.cost, 2)}")
        sweeps.step(progress)
    return sweeps.best


class _Sweeps:
    def __init__(self, start: Solution, seed: int, helper: Executor | None, halt: Flags) -> None:
        self.current = self.best = start
        self.moves = self._rests_until = self._failures = 0
        self._random, self._helper, self._halt = np.random.default_rng(seed), helper, halt
        self._grounding: _Grounding | None = None
        self._can_fly = np.asarray(start.instance.may_carry.any(axis=0))

    def step(self, progress: float) -> None:
        self._review_grounding(progress)
        current, instance = self.current, self.current.instance
        waiting = current.outsourced[self._can_fly[current.outsourced]]
        dear = int((instance.fees[waiting] > _DEAR * current.cost_per_order).sum())
        is_scarce, busy_s = not self._grounding and dear > _SCARCE * instance.orders, _busy_seconds(current)
        may_ground = progress < _SQUEEZE and self.moves >= self._rests_until and not is_scarce
        if may_ground and not self._grounding and _fixed_cost(current):
            self._ground(busy_s)
            return

        per_s = _price_of_time(current, busy_s, progress, is_scarce)
        flown = max(1, instance.orders - len(current.outsourced))
        scale = current.cost_per_order + float(per_s @ busy_s) / flown
        slopes = Slopes(per_s, _price_of_lanes(current, progress), math.inf if is_scarce else scale)
        temperature = scale * _HOT * (_COLD / _HOT) ** progress
        jobs = []
        for part in self._subproblems(waiting):
            cooling = Cooling(temperature, temperature, _MOVES_IN_A_RUN * len(part.orders))
            jobs.append((current, part, slopes, cooling, int(self._random.integers(2**63)), self._halt))
            self.moves += cooling.moves
        for changes in side_by_side(anneal_on_slopes, jobs, self._helper):
            # A run that ends up late may get back on time by launching a drone or outsourcing, at any price.
            found = self.current.changed(changes)
            gave_up = len(found.outsourced) > len(self.current.outsourced) and not is_scarce
            launched = _fixed_cost(found) > _fixed_cost(self.current)
            if found.cost < self.current.cost or not (gave_up or launched):
                self.current = found
        self.best = min(self.best, self.current, key=lambda solution: solution.cost)

    def _subproblems(self, waiting: Ints) -> list[Subproblem]:
        """Return two that share nothing. A drone that would cost a fixed sum joins only if orders wait."""
        current, random, parts = self.current, self._random, list[Subproblem]()
        taken = set(np.flatnonzero(current.fixed_costs).tolist()) - set(current.flying)
        if len(waiting) and not self._grounding:
            taken = set()
        for _ in range(2):
            seed = int(random.choice(waiting)) if len(waiting) and self._grounding else None
            part = choose_subproblem(current, random, taken, seed)
            if parts:
                part = Subproblem(part.drones, np.setdiff1d(part.orders, parts[0].orders))
            if not (len(part.drones) and len(part.orders)) or not taken.isdisjoint(part.drones):
                break
            parts.append(part)
            taken.update(part.drones)
            waiting = np.setdiff1d(waiting, part.orders)
        self.moves += 0 if parts else current.instance.orders
        return parts

    def _ground(self, busy_s: Floats) -> None:
        current = self.current
        use = busy_s * self._random.uniform(1, 1.3, len(busy_s)) / np.maximum(1, current.fixed_costs)
        drone = min(current.flying, key=use.__getitem__)
        grounded = _without_duty(current, drone)
        if grounded is None:
            self._rest()
        else:
            self._grounding, self.current = _Grounding(current), grounded

    def _review_grounding(self, progress: float) -> None:
        if (grounding := self._grounding) is None:
            return
        cost = _cost_but_for_lanes(self.current)
        grounding.stalls += 1
        if cost < grounding.lowest - _GAIN * self.current.cost_per_order:
            grounding.lowest, grounding.stalls = cost, 0
        if cost < _cost_but_for_lanes(grounding.before):
            self._grounding = None
        elif grounding.stalls >= _PATIENCE or progress >= _SQUEEZE:
            self.current, self._grounding = grounding.before, None
            self._rest()

    def _rest(self) -> None:
        self._failures += 1
        self._rests_until = self.moves + int(_REST * math.sqrt(self._failures) * self.current.instance.orders)


def _without_duty(solution: Solution, drone: int) -> Solution | None:
    """Outsource a drone's orders. The drone that was to take its place takes over where it was to land."""
    places = solution.duties[drone].places
    grounded = solution.changed({drone: Duty(places[:1], 0)})
    if places[0] == places[-1]:
        return grounded
    vehicles = solution.instance.vehicles[solution.vehicle_of]
    for other in grounded.flying if vehicles["due"][drone] == ANY_DEPOT else ():
        theirs, vehicle = grounded.duties[other].places, vehicles[other]
        is_alike = vehicle["model"] == vehicles["model"][drone] and vehicle["due"] == ANY_DEPOT
        if is_alike and theirs[-1] == places[0] != theirs[0]:
            for visits in ((*theirs[:-1], places[-1]), (*theirs, places[-1])):
                if found := insert_greedily(grounded.changed({other: Duty(visits, -1)}), Perturbation()):
                    return found
    return None


def _fixed_cost(solution: Solution) -> int:
    return int(solution.fixed_costs[solution.flying].sum())


def _cost_but_for_lanes(solution: Solution) -> int:
    return solution.cost - solution.instance.transfer_fee * len(solution.lanes)


def _busy_seconds(solution: Solution) -> Floats:
    """Return each drone's time in the air, at customers and in turnarounds. Waiting is left out."""
    instance, busy_s = solution.instance, np.zeros(len(solution.duties))
    for drone in solution.flying:
        places, vehicle = (
            np.array(solution.duties[drone].places),
            instance.vehicles[solution.vehicle_of[drone]],
        )
        legs_s = instance.metres[places[:-1], places[1:]] * vehicle["pace"] + vehicle["climb_s"]
        stays_s = np.where(
            places < instance.orders, instance.places["service_s"][places], vehicle["turnaround_s"]
        )
        busy_s[drone] = legs_s.sum() + stays_s[1:].sum()
    return busy_s


def _price_of_time(solution: Solution, busy_s: Floats, progress: float, is_scarce: bool) -> Floats:
    if is_scarce:
        saved = solution.instance.fees[solution.flown_by >= 0].sum()
        return np.full(len(busy_s), _SPREAD_FEES * saved / max(1, busy_s.sum()))
    spread = _SPREAD_FIXED_COST * (progress < _SQUEEZE) / max(1, busy_s.max())
    return np.asarray(solution.fixed_costs * spread, float)


def _price_of_lanes(solution: Solution, progress: float) -> Floats:
    instance, parcels = solution.instance, np.zeros(solution.instance.free_lanes.shape)
    np.add.at(parcels, (instance.parcels["home"], solution.flown_from), 1)
    is_free = instance.free_lanes | ((parcels > _BUSY_LANE) & (progress >= _SQUEEZE))
    parcels += _HOPED_FOR_PARCELS * max(0, 1 - progress / _SQUEEZE)
    return np.where(is_free, 0, instance.transfer_fee / np.maximum(1, parcels))

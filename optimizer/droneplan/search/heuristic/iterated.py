"""Iterated local search: build a first solution, then perturb and anneal two subproblems at each step."""

import math
from concurrent.futures import Executor

import numpy as np

from droneplan.model.limits import MAX_MONEY
from droneplan.search.annealing import NO_HALT
from droneplan.search.arrays import Flags, Floats, Ints
from droneplan.search.budget import Budget
from droneplan.search.heuristic.perturbation import choose_perturbation, choose_subproblem, subproblem_size
from droneplan.search.heuristic.subproblem import (
    Perturbation,
    anneal_subproblem,
    insert_greedily,
    side_by_side,
)
from droneplan.search.solution import OUTSOURCED, Changes, Solution

_FIRST_MOVES = 4
"""For each order of a subproblem. Runs grow longer as the search goes on."""
_STEPS_TO_DOUBLE = 12
_GROWTH, _MOST_GROWTH = 1.6, 30
"""With no drone or lane to pay for, there is nothing to perturb, and a few long runs beat many short ones."""
_WARM_UP_MOVES = 1_000
_TOLERANCE = 1.0
"""How much dearer a plan the search moves on to, in mean costs of flying an order."""


def construct(start: Solution) -> Solution:
    """Add the outsourced orders to a solution by cheapest insertion.

    They go by deadline, or heaviest first where each drone flies once. If over 1% are left, a second try
    starts with those that save the most for their weight, and takes any drone as readily as another.
    """
    instance, waiting, fixed_costs = start.instance, start.outsourced, start.fixed_costs
    weights_g, fees = instance.parcels["weight_g"][waiting], instance.fees[waiting]
    deadlines_s = instance.parcels["latest_s"][waiting] * (instance.max_flights > 1)

    def inserted(charges: Floats | Ints, *keys: Floats | Ints) -> Solution:
        prices = Perturbation(waiting[np.lexsort(keys)], dict(enumerate(charges.astype(np.int64).tolist())))
        return insert_greedily(start, prices) or start

    # Drones are cheap here, or one dearer than a carrier fee would never take off.
    cheap = int(fees.sum()) // max(1, 8 * len(fees))
    least = fixed_costs[fixed_costs > 0].min(initial=MAX_MONEY)
    first = inserted(fixed_costs * min(1.0, cheap / least), -weights_g, deadlines_s)
    if instance.may_carry[:, first.outsourced].any(axis=0).sum() <= instance.orders // 100:
        return first
    second = inserted(np.minimum(fixed_costs, cheap), deadlines_s, -fees / (weights_g + 1))
    return min(first, second, key=lambda solution: solution.cost)


def fill_up(solution: Solution) -> Solution:
    """Fly each outsourced order that some drone can take for less than the carrier."""
    while len(solution.outsourced):
        fuller = insert_greedily(solution, Perturbation(solution.outsourced))
        if fuller is None or fuller.cost >= solution.cost:
            break
        solution = fuller
    return solution


class IteratedSearch:
    """Its course depends on the seed, and not on a ``helper`` thread. The clock only sizes the last step."""

    def __init__(self, start: Solution, seed: int) -> None:
        self.current = self.best = start
        self.steps = self.moves = 0
        self._random = np.random.default_rng(seed)
        self._seconds_a_move = 0.0
        instance = start.instance
        self._runs_long = (
            instance.max_flights > 1
            and instance.free_lanes[instance.parcels["home"]].all()
            and not start.fixed_costs.any()
        )

    def offer(self, solution: Solution) -> None:
        if solution.cost < self.best.cost:
            self.current = self.best = solution

    def warm_up(self, budget: Budget) -> None:
        """Take the first steps whatever the clock says, unless there is no time at all or a stop request.

        They take a few hundredths of a second, and loading the kernels can use up a short limit by itself.
        """
        moves = min(_WARM_UP_MOVES, 2 * _FIRST_MOVES * self.best.instance.orders)
        while self.moves < moves and budget.time_limit_s != 0 and not budget.stop.is_set():
            self.step(None, NO_HALT)

    def step(self, helper: Executor | None, halt: Flags, budget: Budget | None = None) -> list[Solution]:
        """Anneal two subproblems, move on, and return the solutions found. Runs cool within the budget."""
        current, random, orders = self.current, self._random, self.current.instance.orders
        first = choose_subproblem(current, random)
        second = choose_subproblem(current, random, set(first.drones) if len(first.orders) < orders else ())
        left_s = budget.left_s if budget else math.inf
        moves = self._run_length(max(10, len(first.orders)), left_s)
        jobs = [
            (
                current,
                part,
                choose_perturbation(current, part, random),
                moves,
                int(random.integers(2**63)),
                halt,
            )
            for part in (first, second)
            if len(part.drones) and len(part.orders)
        ]
        changes = side_by_side(anneal_subproblem, jobs, helper)
        self.steps += 1
        self.moves += 2 * moves
        if budget:
            self._seconds_a_move = (left_s - budget.left_s) / moves

        found = [current.changed(change) for change in changes if change]
        if len(found) == 2 and _are_independent(current, found, changes):
            found.append(found[0].changed(changes[1]))
        if found:
            cheapest = min(found, key=lambda solution: solution.cost)
            if cheapest.cost < current.cost + _TOLERANCE * current.cost_per_order * random.exponential():
                self.current = cheapest
            self.offer(cheapest)
        return found

    def _run_length(self, orders: int, left_s: float) -> int:
        """Return the moves of the next run. The last one that there is time for takes all that is left."""
        sweeps = self.steps * min(1, subproblem_size(self.current) / self.current.instance.orders)
        growth = _GROWTH ** min(sweeps, _MOST_GROWTH) if self._runs_long else 1 + sweeps / _STEPS_TO_DOUBLE
        moves = _FIRST_MOVES * growth * orders
        if 0 < left_s < 2 * moves * self._seconds_a_move:
            moves = max(orders, 0.95 * left_s / self._seconds_a_move)
        return int(moves)


def _are_independent(current: Solution, found: list[Solution], changes: list[Changes]) -> bool:
    taken_twice = (current.flown_by == OUTSOURCED) & (found[0].flown_by >= 0) & (found[1].flown_by >= 0)
    return changes[0].keys().isdisjoint(changes[1]) and not taken_twice.any()

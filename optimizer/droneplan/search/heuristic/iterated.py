"""Iterated local search: build a first solution, then perturb and anneal two subproblems at each step."""

from concurrent.futures import Executor

import numpy as np

from droneplan.search.annealing import NO_HALT
from droneplan.search.arrays import Flags
from droneplan.search.budget import Budget
from droneplan.search.heuristic.perturbation import choose_perturbation, choose_subproblem, subproblem_size
from droneplan.search.heuristic.subproblem import Perturbation, anneal_subproblem, insert_greedily
from droneplan.search.solution import OUTSOURCED, Changes, Solution

_FIRST_MOVES = 4
"""For each order of a subproblem. Runs grow longer as the search goes on."""
_STEPS_TO_DOUBLE = 12
_WARM_UP_MOVES = 1_000
_TOLERANCE = 1.0
"""How much dearer a plan the search moves on to, in mean costs of flying an order."""


def construct(start: Solution) -> Solution:
    """Add the outsourced orders to a solution by cheapest insertion.

    They go by deadline, or heaviest first where each drone flies once. If some are left over, a second try
    starts with those that save the most for their weight.
    """
    instance, waiting = start.instance, start.outsourced
    weights_g, fees = instance.parcels["weight_g"][waiting], instance.fees[waiting]
    deadlines_s = instance.parcels["latest_s"][waiting] * (instance.max_flights > 1)
    # Drones are cheap here, or one dearer than a carrier fee would never take off.
    charges = dict(
        enumerate(np.minimum(start.fixed_costs, int(fees.mean()) // 8 if len(fees) else 0).tolist())
    )

    def inserted(*keys: np.ndarray) -> Solution:
        return insert_greedily(start, Perturbation(waiting[np.lexsort(keys)], charges)) or start

    first = inserted(-weights_g, deadlines_s)
    if not instance.may_carry[:, first.outsourced].any():
        return first
    return min(first, inserted(deadlines_s, -fees / (weights_g + 1)), key=lambda solution: solution.cost)


def fill_up(solution: Solution) -> Solution:
    """Fly each outsourced order that some drone can take for less than the carrier."""
    while len(solution.outsourced):
        fuller = insert_greedily(solution, Perturbation(solution.outsourced))
        if fuller is None or fuller.cost >= solution.cost:
            break
        solution = fuller
    return solution


class IteratedSearch:
    """Its course depends on the seed alone: not on the clock, nor on whether there is a ``helper`` thread."""

    def __init__(self, start: Solution, seed: int) -> None:
        self.current = self.best = start
        self.steps = self.moves = 0
        self._random = np.random.default_rng(seed)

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

    def step(self, helper: Executor | None, halt: Flags) -> list[Solution]:
        """Anneal two subproblems, move on, and return the solutions found."""
        current, random, orders = self.current, self._random, self.current.instance.orders
        first = choose_subproblem(current, random)
        second = choose_subproblem(current, random, set(first.drones) if len(first.orders) < orders else ())
        sweeps = self.steps * min(1, subproblem_size(current) / orders)
        moves = int(_FIRST_MOVES * (1 + sweeps / _STEPS_TO_DOUBLE) * max(10, len(first.orders)))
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
        if helper and len(jobs) == 2:
            aside = helper.submit(anneal_subproblem, *jobs[1])
            changes = [anneal_subproblem(*jobs[0]), aside.result()]
        else:
            changes = [anneal_subproblem(*job) for job in jobs]
        self.steps += 1
        self.moves += 2 * moves

        found = [current.changed(change) for change in changes if change]
        if len(found) == 2 and _are_independent(current, found, changes):
            found.append(found[0].changed(changes[1]))
        if found:
            cheapest = min(found, key=lambda solution: solution.cost)
            if cheapest.cost < current.cost + _TOLERANCE * current.cost_per_order * random.exponential():
                self.current = cheapest
            self.offer(cheapest)
        return found


def _are_independent(current: Solution, found: list[Solution], changes: list[Changes]) -> bool:
    taken_twice = (current.flown_by == OUTSOURCED) & (found[0].flown_by >= 0) & (found[1].flown_by >= 0)
    return changes[0].keys().isdisjoint(changes[1]) and not taken_twice.any()

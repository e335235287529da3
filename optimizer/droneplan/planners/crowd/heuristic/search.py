"""Restarts of doubling length, for the truck alone and with its drones.

The clock ends this sequence but never steers it, so more time never gives a worse plan. With revisiting, the
search first repeats the one for recharging, and gives that more time than it gets on its own.
"""

from collections.abc import Callable, Sequence

from droneplan.planners.crowd.duties import Centre
from droneplan.planners.crowd.heuristic.halving import SuccessiveHalving
from droneplan.planners.crowd.instance import Instance, without_drones
from droneplan.planners.crowd.model.problem import CrowdProblem
from droneplan.search.annealing import NO_HALT
from droneplan.search.arrays import Flags
from droneplan.search.budget import Budget
from droneplan.search.halt import run_haltable

_FIRST_MOVES = 2_000
_MOST_MOVES_PER_NODE = 2_000
_LEAST_WORK = 700_000
"""Moves times nodes in the longest run that is made even with no time left: a few hundredths of a second."""
_TRUCK_SHARE = 0.25
_RECHARGING_SHARE, _BEFORE_REVISITING_SHARE = 0.6, 0.75
_PATIENCE, _PATIENCE_UNDER_A_LIMIT = 2, 12
"""How many of the longest runs in a row may bring nothing."""


class Restarts:
    """Runs of successive halving that double in length. It ``is_mature`` once it has ended a longest one."""

    def __init__(self, halving: SuccessiveHalving, nodes: int, patience: int, share: float = 1) -> None:
        self.halving, self._patience, self._idle_runs, self.is_mature = halving, patience, 0, False
        self._most_moves = int(share * _MOST_MOVES_PER_NODE * nodes)
        self.moves = min(int(share * _FIRST_MOVES), self._most_moves)

    @property
    def has_stalled(self) -> bool:
        return self._idle_runs >= self._patience

    def run_next(self, halt: Flags) -> None:
        before_s = self.halving.best_s
        self.halving.run(self.moves, halt)
        is_longest = self.moves == self._most_moves and not halt[0]
        self.is_mature |= is_longest
        self._idle_runs = self._idle_runs + is_longest if self.halving.best_s == before_s else 0
        self.moves = min(2 * self.moves, self._most_moves)

    def run_until(self, is_done: Callable[[], bool], budget: Budget) -> None:
        def run(budget: Budget, halt: Flags) -> None:
            while not (halt[0] or is_done()):
                self.run_next(halt)
                budget.report("Searching for the truck's own tour")

        run_haltable(run, budget)


def start_truck_alone(problem: CrowdProblem, data: Instance, budget: Budget) -> Restarts:
    """Start the search with no drones. Savings are reported against it, so it ignores the clock at first.

    That also loads the compiled code, before any phase's share of the time is counted.
    """
    halving, nodes = SuccessiveHalving(problem, without_drones(data), budget.seed), len(data.parcels)
    alone = Restarts(halving, nodes, 2 * _PATIENCE, _TRUCK_SHARE if problem.drones else 1)
    while alone.moves * nodes <= _LEAST_WORK and not (alone.is_mature or budget.stop.is_set()):
        alone.run_next(NO_HALT)
    return alone


def search(
    problem: CrowdProblem,
    data: Instance,
    budget: Budget,
    alone: Restarts,
    centres: Sequence[int],
    *,
    is_brief: bool = False,
) -> list[Centre]:
    """Search by turns with ``alone``. With one centre, ``centres`` are the candidates, best first."""
    patience = _PATIENCE if is_brief or budget.time_limit_s is None else _PATIENCE_UNDER_A_LIMIT
    halving = SuccessiveHalving(problem, data, budget.seed, centres)
    if 2 * _FIRST_MOVES * len(data.parcels) <= _LEAST_WORK and not budget.stop.is_set():
        halving.run(_FIRST_MOVES, NO_HALT)

    def by_turns(budget: Budget, halt: Flags) -> None:
        restarts = Restarts(halving, len(data.parcels), patience)
        while True:
            if not alone.has_stalled and alone.moves <= restarts.moves * _TRUCK_SHARE:
                alone.run_next(halt)
            if not centres:
                halving.adopt(alone.halving)
            if halt[0] or restarts.has_stalled:
                break
            restarts.run_next(halt)
            budget.report("Searching for stops and flights")

    run_haltable(by_turns, budget.portion(_BEFORE_REVISITING_SHARE if problem.revisit else _RECHARGING_SHARE))
    alone.run_until(lambda: alone.is_mature, budget.portion(0.4 if problem.revisit else 0.8))
    if not centres:
        halving.adopt(alone.halving)
    if problem.revisit:
        halving.revisit = True
        run_haltable(by_turns, budget)
    return halving.tour()

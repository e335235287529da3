"""Ever longer races, for the truck alone and with its drones.

The clock ends this sequence but never steers it, so more time never gives a worse plan. With revisiting, the
search first repeats the one for recharging, and gives that more time than it gets on its own.
"""

from collections.abc import Sequence
from typing import NamedTuple

from droneplan.planners.crowd.duties import Centre
from droneplan.planners.crowd.heuristic.halving import Races
from droneplan.planners.crowd.instance import Town, without_drones
from droneplan.planners.crowd.model.problem import CrowdProblem
from droneplan.search.arrays import Flags
from droneplan.search.budget import Budget
from droneplan.search.halt import run_haltable

_FIRST_MOVES = 2_000
_MOST_MOVES_PER_NODE = 2_000
_TRUCK_SHARE = 0.25
_RECHARGING_SHARE, _BEFORE_REVISITING_SHARE = 0.6, 0.75
_PATIENCE, _PATIENCE_UNDER_A_LIMIT = 2, 12
"""How many of the longest races in a row may bring nothing."""


class Found(NamedTuple):
    tour: list[Centre]
    truck_only: list[Centre]


class _Series:
    """Races that double in length up to a most, until they stall."""

    def __init__(self, races: Races, nodes: int, patience: int, share: float = 1) -> None:
        self.races, self._patience, self._stalled = races, patience, 0
        self._most_moves = int(share * _MOST_MOVES_PER_NODE * nodes)
        self._moves = min(int(share * _FIRST_MOVES), self._most_moves)

    @property
    def has_stalled(self) -> bool:
        return self._stalled >= self._patience

    def run_next(self, halt: Flags) -> None:
        before_s = self.races.best_s
        self.races.race(self._moves, halt)
        is_longest = self._moves == self._most_moves
        self._stalled = self._stalled + is_longest if self.races.best_s == before_s else 0
        self._moves = min(2 * self._moves, self._most_moves)


def truck_only_tour(problem: CrowdProblem, town: Town, budget: Budget) -> list[Centre]:
    alone = _Series(Races(problem, without_drones(town), budget.seed), len(town.parcels), 2 * _PATIENCE)
    _run(alone, None, budget)
    return alone.races.tour()


def search(
    problem: CrowdProblem, town: Town, budget: Budget, centres: Sequence[int], *, is_brief: bool = False
) -> Found:
    """For a problem with one centre, ``centres`` are the candidates, best first."""
    nodes = len(town.parcels)
    patience = _PATIENCE if is_brief or budget.time_limit_s is None else _PATIENCE_UNDER_A_LIMIT
    alone = _Series(Races(problem, without_drones(town), budget.seed), nodes, 2 * _PATIENCE, _TRUCK_SHARE)
    races = Races(problem, town, budget.seed, centres)
    share = _BEFORE_REVISITING_SHARE if problem.revisit else _RECHARGING_SHARE
    _run(_Series(races, nodes, patience), alone, budget.portion(share), may_adopt=not centres)
    if problem.revisit:
        races.revisit = True
        _run(_Series(races, nodes, patience), None, budget)
    return Found(races.tour(), alone.races.tour())


def _run(series: _Series, alone: _Series | None, budget: Budget, *, may_adopt: bool = False) -> None:
    def race_on(budget: Budget, halt: Flags) -> None:
        while True:
            if alone and not alone.has_stalled:
                alone.run_next(halt)
            if alone and may_adopt:
                series.races.adopt(alone.races)
            if halt[0] or series.has_stalled:
                break
            series.run_next(halt)
            budget.report("Searching for stops and flights" if alone else "Searching")

    run_haltable(race_on, budget)

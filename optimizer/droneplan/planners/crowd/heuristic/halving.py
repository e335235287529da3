"""Race plans with different stops against each other, and cool only the better ones further.

Moves rarely change how many stops a large plan has, so the starts vary that.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from droneplan.planners.crowd.clusters import k_means, nearest
from droneplan.planners.crowd.duties import Centre, node_at
from droneplan.planners.crowd.heuristic.annealing import Cooling, build, cool
from droneplan.planners.crowd.heuristic.recreate import Rules
from droneplan.planners.crowd.heuristic.solution import STOPS, Draft, clone, new_draft
from droneplan.planners.crowd.instance import FOREVER_S, NONE, Town, node_places, reach_m
from droneplan.planners.crowd.model.problem import CrowdProblem
from droneplan.search.arrays import Flags, Ints

_LEAST_MOVES_PER_NODE = 2
_MOST_HALVINGS = 5
_HOT, _COLD = 2.0, 0.04
"""Temperatures, as shares of the duration for each order."""
_WORK = 0.1, 1.0
"""The range of weights for the drones' mean working time, beside the duration."""


@dataclass
class _Runner:
    current: Draft
    best: Draft
    best_s: int
    rules: Rules


class Races:
    """``centres`` confine the truck to one stop, and are the ones to start from."""

    def __init__(self, problem: CrowdProblem, town: Town, seed: int, centres: Sequence[int] = ()) -> None:
        if centres:
            # The truck can still be sent to an order that no drone takes, but nothing is worse.
            town = town._replace(drive_s=FOREVER_S * (1 - np.eye(len(town.parcels), dtype=np.int32)))
        self._problem, self._town, self._centres = problem, town, centres
        self._places = node_places(problem)
        self._random = np.random.default_rng(seed)
        self.revisit = False
        self._trial = new_draft(town)
        self._champion = self._runner(*self._start())

    @property
    def best_s(self) -> int:
        return self._champion.best_s

    def adopt(self, alone: "Races") -> None:
        """Take over the plan of a truck with no drones, if it is better."""
        if alone.best_s < self.best_s:
            draft = clone(alone._champion.best)._replace(duties=new_draft(self._town).duties)
            self._champion = _Runner(draft, clone(draft), alone.best_s, self._rules())

    def tour(self) -> list[Centre]:
        """The best plan so far."""
        best = self._champion.best
        flights: dict[int, list[int]] = defaultdict(list)
        for order in np.flatnonzero(best.nodes["drone"] != NONE).tolist():
            flights[int(best.nodes["ender"][order])].append(order)
        duties: dict[int, dict[int, tuple[tuple[int, ...], ...]]] = defaultdict(dict)
        for ender, orders in flights.items():
            drone = int(best.nodes["drone"][ender])
            crew = duties[int(best.duties["stop"][drone])]
            crew[drone] = (*crew.get(drone, ()), (*(order for order in orders if order != ender), ender))
        stops = best.tour[: best.counts[STOPS]].tolist()
        return [Centre(node_at(self._problem, stop), duties[stop]) for stop in stops]

    def race(self, moves: int, halt: Flags) -> None:
        """The runners that are left share each leg's moves. The last leg is the champion's."""
        room = moves // (_LEAST_MOVES_PER_NODE * len(self._places) * (_MOST_HALVINGS + 2))
        halvings = min(_MOST_HALVINGS, max(0, room.bit_length() - 1))
        runners = [self._runner(*self._start()) for _ in range(2**halvings) if not halt[0]]
        heats = np.geomspace(_HOT, _COLD, halvings + 2)
        leg = moves // (halvings + 2)
        for hot, cold in pairwise(heats):
            for runner in runners:
                self._cool(runner, leg // len(runners), hot, cold, halt)
            runners = sorted(runners, key=lambda runner: runner.best_s)[: (len(runners) + 1) // 2]
        champion = self._champion = min((self._champion, *runners), key=lambda runner: runner.best_s)
        champion.current, champion.rules = clone(champion.best), self._rules()
        self._cool(champion, leg, _COLD * self._spread(2, 10), _COLD / 2, halt)

    def _cool(self, runner: _Runner, moves: int, hot: float, cold: float, halt: Flags) -> None:
        scale_s = max(1, min(runner.best_s, self._champion.best_s) % FOREVER_S) / len(self._places)
        cooling = Cooling(max(1, moves), float(hot * scale_s), float(cold * scale_s), self._seed())
        runner.best_s = cool(
            self._town, runner.current, self._trial, runner.best, runner.rules, cooling, halt
        )

    def _start(self) -> tuple[Ints, int]:
        """Some stops, and a wait to allow at each."""
        town, places = self._town, self._places
        if self._centres:
            return np.array([self._centres[int(self._spread(1, len(self._centres) + 1)) - 1]]), 0
        stops, wait_s = [0], 0
        if len(town.drones):
            wanted = int(self._spread(1, max(2, min(len(town.drones), len(places) / 3) + 1)))
            centres = k_means(places, wanted, self._random, steps=4)
            # A stop nearer to the middle shortens the tour.
            centres += (places.mean(axis=0) - centres) * self._random.uniform(0, 0.3)
            stops = nearest(centres, places)[0].tolist()
            reach_s = nearest(places, places[stops])[1].mean() * self._rules().pace
            wait_s = int(reach_s * self._spread(1.5, 3 + 4 * len(places) / len(town.drones)))
        return np.array(list(dict.fromkeys([*([town.hub] if town.hub != NONE else []), *stops]))), wait_s

    def _runner(self, stops: Ints, wait_s: int) -> _Runner:
        draft, rules = new_draft(self._town), self._rules()
        duration_s = build(self._town, draft, rules, stops, wait_s, self._seed())
        return _Runner(draft, clone(draft), duration_s, rules)

    def _rules(self) -> Rules:
        drones = self._town.drones
        pace = 1000 / drones["speed_mm_s"].max(initial=1)
        return Rules(
            self.revisit, self._spread(*_WORK) / max(1, len(drones)), float(pace), reach_m(self._town)
        )

    def _spread(self, low: float, high: float) -> float:
        """A random number whose logarithm is uniform."""
        return float(low * (high / low) ** self._random.random())

    def _seed(self) -> int:
        return int(self._random.integers(2**31))

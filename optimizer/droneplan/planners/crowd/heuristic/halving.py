"""Successive halving: anneal several starts, and at each stage go on with only the better half.

Moves rarely change how many stops a large plan has, so the starts vary that.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from droneplan.planners.crowd.clusters import k_means, nearest
from droneplan.planners.crowd.duties import Centre, node_at
from droneplan.planners.crowd.heuristic.annealing import Trajectory, build, run_moves
from droneplan.planners.crowd.heuristic.recreate import Parameters
from droneplan.planners.crowd.heuristic.solution import STOPS, WorkingSolution, clone, empty_solution
from droneplan.planners.crowd.instance import FOREVER_S, NONE, Instance, node_places, reach_m
from droneplan.planners.crowd.model.problem import CrowdProblem
from droneplan.search.annealing import Cooling
from droneplan.search.arrays import Flags, Ints
from droneplan.search.rng import new_rng

_LEAST_MOVES_PER_NODE = 2
_MOST_HALVINGS = 5
_HOT, _COLD = 2.0, 0.04
"""Temperatures, as shares of the duration for each order."""
_WORK = 0.1, 1.0
"""The range of weights for the drones' mean working time, beside the duration."""


class SuccessiveHalving:
    """Holds the best plan over all runs. ``centres`` confine the truck to one stop, and are the starts."""

    def __init__(self, problem: CrowdProblem, data: Instance, seed: int, centres: Sequence[int] = ()) -> None:
        if centres:
            # The truck can still be sent to an order that no drone takes, but nothing is worse.
            data = data._replace(drive_s=FOREVER_S * (1 - np.eye(len(data.parcels), dtype=np.int32)))
        self._problem, self._data, self._centres = problem, data, centres
        self._places = node_places(problem)
        self._random = np.random.default_rng(seed)
        self.revisit = False
        self._trial = empty_solution(data, new_rng(seed))
        self._incumbent = self._new_chain(*self._start())

    @property
    def best_s(self) -> int:
        return self._incumbent.best_s

    def adopt(self, alone: "SuccessiveHalving") -> None:
        """Take over the plan of a truck with no drones, if it is better."""
        if alone.best_s < self.best_s:
            idle = empty_solution(self._data, self._trial.rng)
            state = clone(alone._incumbent.best)._replace(duties=idle.duties, rng=idle.rng)
            self._incumbent = self._chain_at(state, alone.best_s, self._params())

    def tour(self) -> list[Centre]:
        """The best plan so far."""
        best = self._incumbent.best
        flights: dict[int, list[int]] = defaultdict(list)
        for order in np.flatnonzero(best.nodes["drone"] != NONE).tolist():
            flights[int(best.nodes["last"][order])].append(order)
        duties: dict[int, dict[int, tuple[tuple[int, ...], ...]]] = defaultdict(dict)
        for last, orders in flights.items():
            drone = int(best.nodes["drone"][last])
            at_stop = duties[int(best.duties["stop"][drone])]
            at_stop[drone] = (*at_stop.get(drone, ()), (*(order for order in orders if order != last), last))
        stops = best.tour[: best.counts[STOPS]].tolist()
        return [Centre(node_at(self._problem, stop), duties[stop]) for stop in stops]

    def run(self, moves: int, halt: Flags) -> None:
        """Make one run. The remaining chains share each stage's moves, and the incumbent gets the last."""
        room = moves // (_LEAST_MOVES_PER_NODE * len(self._places) * (_MOST_HALVINGS + 2))
        halvings = min(_MOST_HALVINGS, max(0, room.bit_length() - 1))
        chains = [self._new_chain(*self._start()) for _ in range(2**halvings) if not halt[0]]
        heats = np.geomspace(_HOT, _COLD, halvings + 2)
        stage = moves // (halvings + 2)
        for hot, cold in pairwise(heats):
            for chain in chains:
                self._cool(chain, stage // len(chains), hot, cold, halt)
            chains = sorted(chains, key=lambda chain: chain.best_s)[: (len(chains) + 1) // 2]
        winner = min((self._incumbent, *chains), key=lambda chain: chain.best_s)
        self._incumbent = self._chain_at(winner.best, winner.best_s, self._params())
        self._cool(self._incumbent, stage, _COLD * self._log_uniform(2, 10), _COLD / 2, halt)

    def _cool(self, chain: Trajectory, moves: int, hot: float, cold: float, halt: Flags) -> None:
        scale_s = max(1, min(chain.best_s, self._incumbent.best_s) % FOREVER_S) / len(self._places)
        run_moves(
            self._data, chain, Cooling(float(hot * scale_s), float(cold * scale_s), max(1, moves)), halt
        )

    def _start(self) -> tuple[Ints, int]:
        """Draw a starting point: some stops, and a wait to allow at each."""
        data, places = self._data, self._places
        if self._centres:
            return np.array([self._centres[int(self._log_uniform(1, len(self._centres) + 1)) - 1]]), 0
        stops, wait_s = [0], 0
        if len(data.drones):
            wanted = int(self._log_uniform(1, max(2, min(len(data.drones), len(places) / 3) + 1)))
            centres = k_means(places, wanted, self._random, steps=4)
            # A stop nearer to the middle shortens the tour.
            centres += (places.mean(axis=0) - centres) * self._random.uniform(0, 0.3)
            stops = nearest(centres, places)[0].tolist()
            reach_s = nearest(places, places[stops])[1].mean() * self._params().pace
            wait_s = int(reach_s * self._log_uniform(1.5, 3 + 4 * len(places) / len(data.drones)))
        return np.array(list(dict.fromkeys([*([data.hub] if data.hub != NONE else []), *stops]))), wait_s

    def _new_chain(self, stops: Ints, wait_s: int) -> Trajectory:
        state, params = empty_solution(self._data, self._trial.rng), self._params()
        return self._chain_at(state, build(self._data, state, params, stops, wait_s), params)

    def _chain_at(self, state: WorkingSolution, duration_s: int, params: Parameters) -> Trajectory:
        return Trajectory(clone(state), self._trial, state, params, np.full(3, float(duration_s)))

    def _params(self) -> Parameters:
        drones = self._data.drones
        pace = 1000 / drones["speed_mm_s"].max(initial=1)
        return Parameters(
            self.revisit, self._log_uniform(*_WORK) / max(1, len(drones)), float(pace), reach_m(self._data)
        )

    def _log_uniform(self, low: float, high: float) -> float:
        """A random number whose logarithm is uniform."""
        return float(low * (high / low) ** self._random.random())

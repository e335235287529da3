"""Build a first plan, and anneal it with moves of ruin and recreate."""

from typing import NamedTuple

from droneplan.planners.crowd.heuristic.recreate import Parameters, recreate
from droneplan.planners.crowd.heuristic.ruin import ruin
from droneplan.planners.crowd.heuristic.solution import (
    WorkingSolution,
    add_stop,
    cheapest_detour,
    copy,
    evaluate,
)
from droneplan.planners.crowd.instance import Instance
from droneplan.search.annealing import Cooling, anneal
from droneplan.search.arrays import Flags, Floats, Ints
from droneplan.search.compiled import entry_kernel, inner_kernel
from droneplan.search.rng import Rng

_CURRENT, _TRIAL, _BEST_S = range(3)


class Trajectory(NamedTuple):
    """A move changes ``trial``. ``costs`` has the costs of the first two, and the duration of ``best``."""

    current: WorkingSolution
    trial: WorkingSolution
    best: WorkingSolution
    params: Parameters
    costs: Floats

    @property
    def best_s(self) -> int:
        return int(self.costs[_BEST_S])


@entry_kernel
def build(data: Instance, state: WorkingSolution, params: Parameters, stops: Ints, wait_s: int) -> int:
    """Fill an empty solution, around stops at which that wait is paid for. Return its duration."""
    for stop in stops:
        add_stop(data, state, stop, cheapest_detour(data, state, stop)[1])
        state.nodes[stop].wait_s += wait_s
    recreate(data, state, params, stops[0])
    return evaluate(data, state)[0]


@entry_kernel
def run_moves(data: Instance, run: Trajectory, cooling: Cooling, halt: Flags) -> None:
    """Anneal from ``run.current``."""
    duration_s, work_s = evaluate(data, run.current)
    run.costs[_CURRENT] = duration_s + run.params.work_weight * work_s
    copy(run.current, run.trial)
    anneal(data, run, cooling, run.trial.rng, halt, _propose, _accept, _reject)


@inner_kernel
def _propose(data: Instance, run: Trajectory, rng: Rng, threshold: float) -> float:
    """Make a move. The cost counts the drones' work too, so a rejected move may still be the shortest."""
    recreate(data, run.trial, run.params, ruin(data, run.trial))
    duration_s, work_s = evaluate(data, run.trial)
    if duration_s < run.costs[_BEST_S]:
        run.costs[_BEST_S] = duration_s
        copy(run.trial, run.best)
    run.costs[_TRIAL] = duration_s + run.params.work_weight * work_s
    return float(run.costs[_TRIAL] - run.costs[_CURRENT])


@inner_kernel
def _accept(data: Instance, run: Trajectory) -> None:
    run.costs[_CURRENT] = run.costs[_TRIAL]
    copy(run.trial, run.current)


@inner_kernel
def _reject(data: Instance, run: Trajectory) -> None:
    copy(run.current, run.trial)

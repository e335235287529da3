"""Simulated annealing over the compiled ruin-and-recreate move, in rounds that each start from the best."""

import numpy as np

from droneplan.model.units import money_text
from droneplan.planners.tandem.heuristic.ruin import Trajectory, run_moves
from droneplan.planners.tandem.heuristic.solution import WorkingSolution, objective, truck_starts
from droneplan.search.annealing import Cooling, batches
from droneplan.search.budget import Budget

_HOTTEST, _COLDEST = 1.5, 0.02
"""As fractions of the travel cost of an average order."""

_BATCH_WORK = 20_000
"""Moves times nodes between two looks at the clock."""

_BATCHES_PER_REPORT = 200


def improve(
    state: WorkingSolution, budget: Budget, *, moves: int, patience: int, may_fly: bool = True
) -> None:
    """Anneal again and again, until ``patience`` rounds in a row bring no gain."""
    idle_rounds = 0
    while state.hub and idle_rounds < patience and not budget.is_spent:
        before = objective(state)
        anneal_once(state, budget, moves, may_fly=may_fly)
        idle_rounds = 0 if objective(state) < before else idle_rounds + 1


def anneal_once(state: WorkingSolution, budget: Budget, moves: int, *, may_fly: bool) -> None:
    """Cool over that many moves, or over the time left if that is shorter, and keep the best plan seen."""
    queue, keys = np.empty(state.hub, np.int64), np.empty(state.hub)
    run = Trajectory(state.nodes.copy(), state.nodes.copy(), queue, keys, may_fly)
    scale, size = max(1.0, _cost_per_order(state)), max(4, _BATCH_WORK // (len(state.nodes) + 100))
    for number, batch in enumerate(batches(Cooling(_HOTTEST * scale, _COLDEST * scale, moves), size, budget)):
        run_moves(state, run, batch)
        if number % _BATCHES_PER_REPORT == 0:
            budget.report(_progress_message(state._replace(nodes=run.best)))
    state.nodes[:] = run.best


def _cost_per_order(state: WorkingSolution) -> float:
    trucks = np.array(truck_starts(state))
    is_used = state.nodes["next"][trucks] < state.hub
    unassigned, cost = objective(state)
    return float(cost - state.specs["fixed"][trucks][is_used].sum()) / max(1, state.hub - unassigned)


def _progress_message(state: WorkingSolution) -> str:
    unassigned, cost = objective(state)
    return (
        f"Searching: {unassigned} orders left over"
        if unassigned
        else f"Searching: {money_text(round(cost / 1000))}"
    )

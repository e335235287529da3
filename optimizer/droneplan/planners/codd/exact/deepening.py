"""Raise a node's bound by iterative deepening: rule out its schedules below a cost, and then a higher one."""

import math
from dataclasses import replace

from droneplan.planners.codd.exact.generation import solve_exactly
from droneplan.planners.codd.exact.node import Node, cutoff_for
from droneplan.planners.codd.exact.relaxation import Proof
from droneplan.planners.codd.exact.schedules import schedule
from droneplan.search.arrays import Flags, Ints
from droneplan.search.budget import Budget
from droneplan.search.solution import Solution

FEW_DRONES = 2
_WORK_BY_DRONES = 2_000_000, 500_000_000, 15_000_000
"""For one try at a schedule: with many drones, with one and with two."""
_FIRST_STEP_BY_DRONES = 1, 0.4, 0.2
"""Of the gap."""
_SLACKS = 0.8, 0.27, 0.09, 0
"""Of a lone drone's labels at each refinement, in mean costs of flying an order."""
_LANE_DISCOUNT = 0.75


def deepen(
    node: Node, proof: Proof, allowed: Ints, best: Solution, rivals: float, budget: Budget, halt: Flags
) -> tuple[Node | None, Solution]:
    """Return the node once its bound passes its ``rivals``, or None if that takes too much work.

    Also return the best plan, which may be a new one.
    """
    relaxation = node.relaxation
    assert relaxation is not None
    assert relaxation.pool is not None
    drones = int(node.lower[relaxation.network.paid].sum())
    kind, is_alone = drones if drones <= FEW_DRONES else 0, drones == 1
    if is_alone:
        # Duals spread a lane's fee over its parcels. With most held back, it counts as soon as it is due.
        with relaxation.lanes_cheaper(_LANE_DISCOUNT) as held_back:
            if other := solve_exactly(relaxation, proof.duals, 1.1 * proof.bound, math.inf, budget)[0]:
                proof = other._replace(reduced_costs=other.reduced_costs + held_back)
    arcs, work = relaxation.pool[allowed], node.effort * _WORK_BY_DRONES[kind]
    floors = proof.bound + relaxation.reduced_costs(arcs, proof.flight_prices)[0]
    while True:
        cutoff = math.ceil(min(cutoff_for(best), node.ceiling))
        node.step = node.step or (cutoff - node.bound) * _FIRST_STEP_BY_DRONES[kind]
        below = min(cutoff, math.ceil(node.bound + node.step))
        slack = int(_SLACKS[node.refinements] * relaxation.network.unit) * is_alone
        found, solution = schedule(relaxation, proof, arcs[floors < below], below, work, slack, halt)
        best = min(best, solution or best, key=lambda solution: solution.cost)
        if not found.is_complete:
            node.step /= 2 if kind else 1
            node.scheduled_flights = len(allowed) * (2 if is_alone else 1)
            return None, best
        node.bound = max(node.bound, found.cost)
        if found.cost == cutoff or (found.cost < below and not slack):
            return replace(node, relaxation=None), best
        if found.cost < below:
            node.refinements += 1
        elif is_alone:
            node.step *= 2 if found.work < work / 8 else 0.5
        elif found.work > work / 3:
            return None, best
        else:
            node.step *= 1.5 if found.work < work / 100 else 0.7
        if node.bound > rivals or found.work > work / 20:
            return node, best

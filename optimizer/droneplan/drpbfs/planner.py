"""The planner's entry point."""

import math
from collections.abc import Iterable
from typing import Literal

import numpy as np

from droneplan.drpbfs.annealing import Annealer, first_plan
from droneplan.drpbfs.incumbent import Incumbent
from droneplan.drpbfs.plans import to_plan, usable_flights
from droneplan.drpbfs.tree import Tree
from droneplan.model.costs import Objective
from droneplan.model.errors import InputError
from droneplan.model.plan import Plan
from droneplan.model.problem import Problem
from droneplan.model.solution import Finding
from droneplan.search.budget import Budget
from droneplan.search.flights import join
from droneplan.search.halt import run_haltable
from droneplan.search.network import Flags, Floats, Network, build_network

Method = Literal["exact", "nearest", "compact"]


def search(
    problem: Problem, budget: Budget, *, objective: Objective = "both", hints: Iterable[Plan] = ()
) -> Finding:
    """The best plan found within the budget, never dearer than a hint that is valid for this problem."""
    network, drones = build_network(problem, objective)
    _require_supported(problem, network)
    best = Incumbent(network)
    if not network.may_carry.any():
        fees = np.full(len(problem.orders), float(network.carrier_fee))
        return Finding(to_plan(problem, drones, best.flights), best.cost, _prices(problem, network, fees))
    hinted = list(usable_flights(problem, network, drones, hints))
    for flights in (*hinted, first_plan(network)):
        best.offer(flights)
    trees = []

    def run(budget: Budget, halt: Flags) -> None:
        seen = Annealer(network, budget.seed, halt).improve(best, 20 * len(problem.orders))
        seeds = join([seen, best.flights, *hinted])
        tree = Tree(best, seeds[seeds.distinct()], halt)
        trees.append(tree)
        while not tree.is_finished and not budget.is_spent:
            tree.step(budget)

    run_haltable(run, budget)
    duals = trees[0].root_duals
    prices = None if duals is None else _prices(problem, network, duals)
    return Finding(to_plan(problem, drones, best.flights), math.ceil(trees[0].bound), prices)


def _require_supported(problem: Problem, network: Network) -> None:
    if problem.terms.flights_per_drone != 1:
        raise InputError("The drpbfs planner gives each drone one flight, so flights_per_drone must be 1.")
    if problem.terms.transfer_fee:
        depots = {key: number for number, key in enumerate(problem.depot)}
        homes = np.array([depots[order.depot] for order in problem.orders])
        if (network.may_carry & (network.squadrons["depot"][:, None] != homes)).any():
            raise InputError(
                "The drpbfs planner cannot weigh a transfer fee, and here an order could fly from a depot "
                "other than its own. Use the codd planner, or set transfer_fee to 0."
            )


def _prices(problem: Problem, network: Network, duals: Floats) -> dict[str, float]:
    """Each operator's orders at their duals, and the drones at its depots at theirs."""
    prices = dict.fromkeys(problem.operators, 0.0)
    for order, dual in zip(problem.orders, duals.tolist(), strict=False):
        prices[order.key.operator] += dual
    for squadron, dual in zip(network.squadrons, duals[len(problem.orders) :].tolist(), strict=False):
        prices[problem.depots[squadron["depot"]].key.operator] += dual * int(squadron["count"])
    return prices

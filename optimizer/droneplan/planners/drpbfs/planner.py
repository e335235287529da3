"""The planner's entry point."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Literal, get_args

import numpy as np

from droneplan.model.costs import Objective
from droneplan.model.errors import InputError
from droneplan.model.plan import Plan
from droneplan.model.problem import Drone, Problem
from droneplan.model.solution import Finding
from droneplan.planners.drpbfs.ascent import plain_proof
from droneplan.planners.drpbfs.exact import solve_exactly
from droneplan.planners.drpbfs.incumbent import Incumbent
from droneplan.planners.drpbfs.nearest import nearest_neighbour
from droneplan.planners.drpbfs.plans import to_plan, usable_flights
from droneplan.planners.drpbfs.rows import Rows
from droneplan.search.budget import Budget
from droneplan.search.halt import run_haltable
from droneplan.search.network import Floats, Network, build_network

Method = Literal["exact", "nearest", "compact"]

_FINISHING_S_PER_ORDER = 1e-4
"""Time kept back for naming, timing and auditing the flights."""


def search(
    problem: Problem,
    budget: Budget,
    *,
    objective: Objective = "both",
    hints: Iterable[Plan] = (),
    method: Method = "exact",
) -> Finding:
    """The best plan found within the budget, never dearer than a hint that is valid for this problem.

    The methods ``nearest`` and ``compact`` are the baselines of Xia et al.
    """
    if method not in get_args(Method):
        raise InputError(f"{method!r} is not a method of the drpbfs planner. Use exact, nearest or compact.")
    network, drones = build_network(problem, objective)
    _require_supported(problem, network)
    best = Incumbent(network)
    if not network.may_carry.any():
        fees = np.full(len(problem.orders), float(network.carrier_fee))
        prices = _prices(problem, drones, fees, np.zeros(len(drones)))
        return Finding(to_plan(problem, drones, best.flights), best.cost, prices)
    hinted = list(usable_flights(problem, network, drones, hints))
    for flights in hinted:
        best.offer(flights)

    if budget.time_limit_s is not None:
        kept_s = min(_FINISHING_S_PER_ORDER * len(problem.orders), budget.time_limit_s / 2)
        budget = replace(budget, time_limit_s=budget.time_limit_s - kept_s)
    if method == "exact":
        flights, bound, root = run_haltable(partial(solve_exactly, best, hinted), budget)
        prices = _prices(problem, drones, root.by_order, root.by_squadron)
        return Finding(to_plan(problem, drones, flights), bound, prices)
    if method == "nearest":
        best.offer(nearest_neighbour(network))
    else:
        # Only this method needs SCIP from the start, and importing it is slow.
        from droneplan.planners.drpbfs.compact import solve_compact

        best.offer(solve_compact(network, budget))
    # The compact model's own bound is for its approximation of wear, so it proves nothing here.
    bound = math.ceil(plain_proof(Rows(network, best.net_departures)).bound)
    return Finding(to_plan(problem, drones, best.flights), bound)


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


def _prices(
    problem: Problem, drones: list[list[Drone]], by_order: Floats, by_squadron: Floats
) -> dict[str, float]:
    """Each operator's orders, and the drones at its depots."""
    prices = dict.fromkeys(problem.operators, 0.0)
    for order, part in zip(problem.orders, by_order.tolist(), strict=True):
        prices[order.key.operator] += part
    for squadron, part in zip(drones, by_squadron.tolist(), strict=True):
        prices[squadron[0].depot.operator] += part
    return prices

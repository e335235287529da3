"""The planner's entry point."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from droneplan.model.costs import Objective
from droneplan.model.errors import InputError
from droneplan.model.plan import Plan
from droneplan.model.problem import Drone, Problem
from droneplan.model.solution import Finding
from droneplan.planners.drpbfs.baselines.nearest import nearest_neighbour
from droneplan.planners.drpbfs.exact.ascent import plain_bound
from droneplan.planners.drpbfs.exact.lagrangian import DualBound
from droneplan.planners.drpbfs.exact.rows import Rows
from droneplan.planners.drpbfs.incumbent import Incumbent
from droneplan.planners.drpbfs.interleaving import solve_exactly
from droneplan.planners.drpbfs.scope import unsupported_rule
from droneplan.planners.protocol import choose_method
from droneplan.search.budget import Budget
from droneplan.search.flights import Flights, flyable_routes
from droneplan.search.halt import run_haltable
from droneplan.search.heuristic.iterated import IteratedSearch, construct
from droneplan.search.instance import Instance, build_instance
from droneplan.search.solution import Solution, to_plan

METHODS = ("exact", "nearest", "compact")
"""``nearest`` and ``compact`` are the baselines of Xia et al."""

_FINISHING_S_PER_ORDER = 1e-4
"""Time kept back for naming, timing and auditing the flights."""


def search(
    problem: Problem,
    budget: Budget,
    *,
    objective: Objective = "both",
    hints: Iterable[Plan] = (),
    method: str = "exact",
) -> Finding:
    """Return the best plan found within the budget. It is never dearer than a valid hint."""
    choose_method("drpbfs", METHODS, method)
    instance, drones = build_instance(problem, objective)
    is_away = instance.vehicles["depot"][:, None] != instance.parcels["home"]
    if rule := unsupported_rule(problem, parcels_may_move=bool((instance.may_carry & is_away).any())):
        raise InputError(f"The drpbfs planner cannot plan with {rule}. Use the codd planner.")
    best = Incumbent(instance)
    if not instance.may_carry.any():
        fees = DualBound(
            best.cost, np.empty(0), instance.fees.astype(float), np.zeros(len(instance.vehicles))
        )
        return Finding(Plan((), tuple(problem.order)), best.cost, _prices(problem, instance, fees))
    hinted = list(_usable_flights(problem, instance, drones, hints))
    for flights in hinted:
        best.offer(flights)

    if budget.time_limit_s is not None:
        kept_s = min(_FINISHING_S_PER_ORDER * len(problem.orders), budget.time_limit_s / 2)
        budget = replace(budget, time_limit_s=budget.time_limit_s - kept_s)
    if method == "exact":
        heuristic = IteratedSearch(construct(Solution.idle(instance)), budget.seed)
        heuristic.offer(best.solution())
        heuristic.warm_up(budget)
        bound, root = run_haltable(partial(solve_exactly, best, heuristic, hinted), budget)
        return Finding(to_plan(problem, drones, best.solution()), bound, _prices(problem, instance, root))
    if method == "nearest":
        best.offer(nearest_neighbour(instance))
    else:
        # Only this method needs SCIP from the start, and importing it is slow.
        from droneplan.planners.drpbfs.baselines.compact import solve_compact

        best.offer(solve_compact(instance, budget))
    # The compact model's own bound is for its approximation of wear, so it proves nothing here.
    bound = math.ceil(plain_bound(Rows(instance)).bound)
    return Finding(to_plan(problem, drones, best.solution()), bound)


def _usable_flights(
    problem: Problem, instance: Instance, drones: list[Drone], plans: Iterable[Plan]
) -> Iterator[Flights]:
    """Yield, for each plan, those of its flights that could also be flown in this problem."""
    vehicle_of = dict(zip((drone.key for drone in drones), instance.vehicle_of.tolist(), strict=True))
    depot_of = {key: number for number, key in enumerate(problem.depot)}
    order_of = {key: number for number, key in enumerate(problem.order)}
    for plan in plans:
        routes = (
            (vehicle_of[flight.drone], depot_of[flight.destination], [order_of[key] for key in flight.orders])
            for flight in plan.flights
            if flight.drone in vehicle_of
            and flight.origin == problem.drone[flight.drone].depot
            and flight.destination in depot_of
            and (flight.orders or flight.destination != flight.origin)
            and len(order_of.keys() & flight.orders) == len(flight.orders)
        )
        yield flyable_routes(instance, routes)


def _prices(problem: Problem, instance: Instance, root: DualBound) -> dict[str, float]:
    """Value each operator's orders, and the drones at its depots."""
    places = np.append(np.arange(instance.orders), instance.orders + instance.vehicles["depot"])
    parts = np.append(root.by_order, root.by_vehicle)
    prices = np.bincount(instance.places["operator"][places], parts, len(problem.operators))
    return dict(zip(problem.operators, prices.astype(float).tolist(), strict=True))

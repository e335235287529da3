"""The decomposition: a first plan, a quick bound, annealing, and then the master to close the gap."""

from typing import NamedTuple

import numpy as np

from droneplan.gadop.model.problem import Half
from droneplan.gadop.search.heuristic import Heuristic
from droneplan.gadop.search.master import Detail, solve_master
from droneplan.gadop.search.tables import Routes, Tables, hazards_of
from droneplan.model.solution import PROOF_GAP
from droneplan.model.units import MONEY
from droneplan.search.budget import Budget

_MOST_EDGES = 30_000
_MOST_PAIRS = 20_000
"""Past these, the master would not get through its root, and the time is better spent on annealing."""

_RELAXED = Detail(routes=False, sequences=False)
_STALL_NODES = 200
_LEAST_S = 0.2


class Result(NamedTuple):
    """``cost`` is infinite while orders are ``left_out``, and ``bound`` where that cannot be helped."""

    routes: Routes
    left_out: list[int]
    cost: float
    bound: float


def first_plan(tables: Tables, budget: Budget) -> Heuristic:
    """Even with no time left, it tries for a moment to fit every order in."""
    heuristic = Heuristic(tables, budget.seed)
    heuristic.build(budget.portion(0.1), _steps(tables) // 10)
    if heuristic.left_out and budget.left_s < _LEAST_S:
        heuristic.improve(Budget(_LEAST_S), _steps(tables) // 10, patience=1)
    return heuristic


def quick_bound(tables: Tables, budget: Budget, beat: float = np.inf) -> tuple[float, Routes | None]:
    """A bound from choosing vehicles for the orders, with no routes and no stranding, and that choice."""
    budget.report("Bounding the cost")
    bound, routes = solve_master(tables, budget, _RELAXED, beat=beat, stall_nodes=_STALL_NODES)
    return max(bound, _floor(tables)), routes


def decompose(tables: Tables, budget: Budget, start: Routes | None = None) -> Result:
    heuristic, steps = first_plan(tables, budget), _steps(tables)
    if start:
        heuristic.offer(start)
    detail = _affordable_detail(tables)
    bound, allocation = quick_bound(tables, budget.portion(0.25), heuristic.cost)

    def is_open() -> bool:
        return bound < heuristic.cost - PROOF_GAP / MONEY / 2 and not budget.is_spent

    if allocation:
        heuristic.offer(allocation)
    if allocation and is_open():
        carriers = {order: vehicle for vehicle, orders in enumerate(allocation) for order in orders}
        heuristic.build(budget.portion(0.2), steps, carriers)
    if is_open():
        is_exact = all(detail)
        patience = 1 if is_exact else 3 if budget.time_limit_s is None else 30
        heuristic.improve(
            budget.portion(0.4 if is_exact else 1.0 if detail == _RELAXED else 0.6), steps, patience
        )
    if is_open() and detail != _RELAXED:
        budget.report("Closing the gap")
        proven, routes = solve_master(tables, budget, detail, beat=heuristic.cost)
        bound = max(bound, proven)
        if routes:
            heuristic.offer(routes)
    return Result(heuristic.routes, heuristic.left_out, heuristic.cost, bound)


def _steps(tables: Tables) -> int:
    orders = len(tables.half)
    return min(10 * orders * orders, 400 * orders)


def _floor(tables: Tables) -> float:
    """A bound that takes no time: the cheapest vehicle, and each order's cheapest visit."""
    return float(tables.vehicles["fixed"].min() + tables.visit.min(axis=0).sum())


def _affordable_detail(tables: Tables) -> Detail:
    edges = pairs = 0
    for vehicle, row in enumerate(tables.vehicles):
        orders = np.flatnonzero(np.isfinite(tables.visit[vehicle]))
        phases = len({Half.ANY_TIME, *tables.half[orders].tolist()})
        if row["is_truck"]:
            flexible = np.count_nonzero(tables.half[orders] == Half.ANY_TIME)
            edges += (len(orders) ** 2 + (phases - 1) * flexible**2) // 2
        elif pairs <= _MOST_PAIRS and tables.first[vehicle, 0] < tables.first[vehicle, -1]:
            pairs += (phases * len({hazards_of(tables, vehicle, order).tobytes() for order in orders})) ** 2
    return Detail(routes=edges <= _MOST_EDGES, sequences=pairs <= _MOST_PAIRS)

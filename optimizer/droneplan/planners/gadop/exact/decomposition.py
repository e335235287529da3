"""The decomposition: a first plan, a quick bound, annealing, and then the master to close the gap."""

from typing import NamedTuple

import numpy as np

from droneplan.model.solution import PROOF_GAP
from droneplan.model.units import MONEY
from droneplan.planners.gadop.exact.master import EXACT, Answer, Detail, solve_master
from droneplan.planners.gadop.heuristic.annealing import Heuristic
from droneplan.planners.gadop.instance import NO_LIMIT, Routes, Tables, hazards_of
from droneplan.planners.gadop.model.problem import Half
from droneplan.search.budget import Budget

_MOST_EDGES = 30_000
_MOST_PAIRS = 20_000
"""Past these, the master would not get through its root, and the time is better spent on annealing."""

_RELAXED = Detail(routes=False, vehicles=False, sequences=False)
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
    heuristic.build(budget.portion(0.1), _steps(tables) // 10, range(len(tables.vehicles)))
    if heuristic.left_out and budget.left_s < _LEAST_S:
        heuristic.improve(Budget(_LEAST_S), _steps(tables) // 10, patience=1)
    return heuristic


def quick_bound(tables: Tables, budget: Budget, beat: float = np.inf) -> Answer:
    """A bound from choosing kinds of vehicle for the orders, with no routes and no stranding."""
    budget.report("Bounding the cost")
    answer = solve_master(tables, budget, _RELAXED, beat=beat, stall_nodes=_STALL_NODES)
    return answer._replace(bound=max(answer.bound, _floor(tables)))


def decompose(tables: Tables, budget: Budget, start: Routes | None = None) -> Result:
    heuristic, steps, bound = first_plan(tables, budget), _steps(tables), 0.0

    def is_open() -> bool:
        return bound < heuristic.cost - PROOF_GAP / MONEY / 2 and not budget.is_spent

    def learn(answer: Answer) -> None:
        nonlocal bound
        bound = max(bound, answer.bound)
        if answer.routes:
            heuristic.offer(answer.routes)
            if is_open():
                heuristic.build(budget.portion(0.15), steps, answer.fleet, answer.routes)

    if start:
        heuristic.offer(start)
    learn(quick_bound(tables, budget.portion(0.2), heuristic.cost))
    ladder = _ladder(tables)
    if ladder and is_open():
        heuristic.improve(budget.portion(0.3), steps, patience=1)
    for rung, detail in enumerate(ladder, 1):
        if is_open():
            budget.report(f"Closing the gap from {bound:,.2f}")
            share = 0.4 if rung < len(ladder) else 0.9 if detail == EXACT else 0.6
            learn(solve_master(tables, budget.portion(share), detail, beat=heuristic.cost))
    if is_open():
        heuristic.improve(budget, 2 * steps, patience=4)
    return Result(heuristic.routes, heuristic.left_out, heuristic.cost, bound)


def _steps(tables: Tables) -> int:
    orders = len(tables.half)
    return min(10 * orders * orders, 400 * orders)


def _floor(tables: Tables) -> float:
    """A bound that takes no time. An order pays for its part of a drone's range, or of any vehicle's day."""
    cheapest, away_m = np.full(len(tables.half), np.inf), tables.metres[-1, :-1]
    for kind in np.unique(tables.vehicles["kind"]):
        row = tables.vehicles[kind]
        if row["is_truck"] or row["range_m"] == NO_LIMIT:
            part = (row["pause_s"] + tables.service_s[:-1]) / row["work_s"]
        else:
            part = 2 * away_m / row["range_m"]
        cheapest = np.minimum(cheapest, tables.visit[kind] + row["fixed"] * part)
    return float(max(cheapest.sum(), tables.vehicles["fixed"].min() + tables.visit.min(axis=0).sum()))


def _ladder(tables: Tables) -> list[Detail]:
    """The masters worth solving, in turn: routes for pooled vehicles, and then the exact one."""
    fleet, kinds = len(tables.vehicles), tables.vehicles["kind"]
    edges, pairs = np.zeros(fleet), np.zeros(fleet)
    for kind in np.unique(kinds):
        orders = np.flatnonzero(np.isfinite(tables.visit[kind]))
        phases = len({Half.ANY_TIME, *tables.half[orders].tolist()})
        if tables.vehicles[kind]["is_truck"]:
            flexible = np.count_nonzero(tables.half[orders] == Half.ANY_TIME)
            edges[kind] = (len(orders) ** 2 + (phases - 1) * flexible**2) / 2
        elif pairs.sum() <= _MOST_PAIRS and tables.first[kind, 0] < tables.first[kind, -1]:
            hazards = {hazards_of(tables, kind, order).tobytes() for order in orders.tolist()}
            pairs[kind] = (phases * len(hazards)) ** 2
    is_exact = edges[kinds].sum() <= _MOST_EDGES and pairs[kinds].sum() <= _MOST_PAIRS
    is_pooled = 0 < edges.sum() <= _MOST_EDGES and (not is_exact or len(set(kinds)) < fleet)
    return [_RELAXED._replace(routes=True)] * bool(is_pooled) + [EXACT] * bool(is_exact)

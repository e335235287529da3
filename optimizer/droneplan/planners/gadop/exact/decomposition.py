"""The decomposition: a first plan, a quick bound, annealing, and then the master to close the gap."""

from typing import NamedTuple

import numpy as np

from droneplan.model.solution import PROOF_GAP
from droneplan.model.units import MONEY
from droneplan.planners.gadop.exact.master import EXACT, Detail, MasterResult, solve_master
from droneplan.planners.gadop.heuristic.annealing import Annealer
from droneplan.planners.gadop.instance import NO_LIMIT, Instance, Routes, hazards_of
from droneplan.planners.gadop.model.problem import Half
from droneplan.search.budget import Budget

_MOST_EDGES = 30_000
_MOST_PAIRS = 20_000
"""Past these, the master would not get through its root, and the time is better spent on annealing."""

_RELAXED = Detail(routes=False, vehicles=False)
_STALL_NODES = 200
_LEAST_WORK = 300_000
"""Steps times orders up to which a first plan is annealed in full, even with no time left."""
_LEAST_S = 0.2


class Result(NamedTuple):
    """``cost`` is infinite while orders are ``left_out``, and ``bound`` where that cannot be helped."""

    routes: Routes
    left_out: list[int]
    cost: float
    bound: float


def first_plan(data: Instance, budget: Budget) -> Annealer:
    """Build a first plan. Even with no time left, try for a moment to fit every order in."""
    annealer = Annealer(data, budget.seed)
    steps, fleet = _steps(data) // 10, range(len(data.vehicles))
    is_quick = steps * len(data.half) <= _LEAST_WORK
    annealer.build(budget.untimed() if is_quick else budget.portion(0.1), steps, fleet)
    if annealer.left_out and budget.left_s < _LEAST_S:
        annealer.improve(Budget(_LEAST_S, clock=budget.clock), steps, patience=1)
    return annealer


def quick_bound(data: Instance, budget: Budget, cutoff: float = np.inf) -> MasterResult:
    """Bound the cost by assigning orders to vehicle types, with no routes and no stranded parcels."""
    budget.report("Bounding the cost")
    answer = solve_master(data, budget, _RELAXED, cutoff=cutoff, stall_nodes=_STALL_NODES)
    return answer._replace(bound=max(answer.bound, _closed_form_bound(data)))


def decompose(data: Instance, budget: Budget, start: Routes | None = None) -> Result:
    annealer, steps, bound = first_plan(data, budget), _steps(data), 0.0

    def is_open() -> bool:
        return bound < annealer.cost - PROOF_GAP / MONEY / 2 and not budget.is_spent

    def learn(answer: MasterResult) -> None:
        nonlocal bound
        bound = max(bound, answer.bound)
        if answer.routes:
            annealer.offer(answer.routes)
            if is_open():
                annealer.build(budget.portion(0.15), steps, answer.fleet, answer.routes)

    if start:
        annealer.offer(start)
    learn(quick_bound(data, budget.portion(0.2), annealer.cost))
    masters = _masters(data)
    if masters and is_open():
        annealer.improve(budget.portion(0.3), steps, patience=1)
    for number, detail in enumerate(masters, 1):
        if is_open():
            budget.report(f"Closing the gap from {bound:,.2f}")
            share = 0.4 if number < len(masters) else 0.9 if detail == EXACT else 0.6
            learn(solve_master(data, budget.portion(share), detail, cutoff=annealer.cost))
    if is_open():
        annealer.improve(budget, 2 * steps, patience=4)
    return Result(annealer.routes, annealer.left_out, annealer.cost, bound)


def _steps(data: Instance) -> int:
    orders = len(data.half)
    return min(10 * orders * orders, 400 * orders)


def _closed_form_bound(data: Instance) -> float:
    """A bound that takes no time. An order pays for its part of a drone's range, or of any vehicle's day."""
    cheapest, away_m = np.full(len(data.half), np.inf), data.metres[-1, :-1]
    for kind in np.unique(data.vehicles["kind"]):
        row = data.vehicles[kind]
        if row["is_truck"] or row["range_m"] == NO_LIMIT:
            part = (row["pause_s"] + data.service_s[:-1]) / row["work_s"]
        else:
            part = 2 * away_m / row["range_m"]
        cheapest = np.minimum(cheapest, data.visit[kind] + row["fixed"] * part)
    return float(max(cheapest.sum(), data.vehicles["fixed"].min() + data.visit.min(axis=0).sum()))


def _masters(data: Instance) -> list[Detail]:
    """The masters worth solving, in turn: routes for pooled vehicles, and then the exact one."""
    fleet, kinds = len(data.vehicles), data.vehicles["kind"]
    edges, pairs = np.zeros(fleet), np.zeros(fleet)
    for kind in np.unique(kinds):
        orders = np.flatnonzero(np.isfinite(data.visit[kind]))
        phases = len({Half.ANY_TIME, *data.half[orders].tolist()})
        if data.vehicles[kind]["is_truck"]:
            flexible = np.count_nonzero(data.half[orders] == Half.ANY_TIME)
            edges[kind] = (len(orders) ** 2 + (phases - 1) * flexible**2) / 2
        elif pairs.sum() <= _MOST_PAIRS and data.first[kind, 0] < data.first[kind, -1]:
            hazards = {hazards_of(data, kind, order).tobytes() for order in orders.tolist()}
            pairs[kind] = (phases * len(hazards)) ** 2
    is_exact = edges[kinds].sum() <= _MOST_EDGES and pairs[kinds].sum() <= _MOST_PAIRS
    is_pooled = 0 < edges.sum() <= _MOST_EDGES and (not is_exact or len(set(kinds)) < fleet)
    return [_RELAXED._replace(routes=True)] * bool(is_pooled) + [EXACT] * bool(is_exact)

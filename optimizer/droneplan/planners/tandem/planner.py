"""Plan by one of the three methods, and audit the result."""

from graphlib import CycleError

import numpy as np

from droneplan.model.errors import InputError, PlanningError
from droneplan.model.solution import PROOF_GAP
from droneplan.model.units import to_currency
from droneplan.planners.protocol import Planner, choose_method, require_valid
from droneplan.planners.tandem.baselines import tsh
from droneplan.planners.tandem.files.plans import parse_plan, plan_json
from droneplan.planners.tandem.files.reader import read_problem
from droneplan.planners.tandem.heuristic.annealing import anneal_once, improve
from droneplan.planners.tandem.heuristic.edits import propagate, remove
from droneplan.planners.tandem.heuristic.solution import (
    WorkingSolution,
    empty_solution,
    objective,
    routing_of,
)
from droneplan.planners.tandem.instance import NONE
from droneplan.planners.tandem.model.audit import audit
from droneplan.planners.tandem.model.itinerary import tandem_itinerary
from droneplan.planners.tandem.model.plan import TandemPlan, TandemSolution
from droneplan.planners.tandem.model.problem import TandemProblem
from droneplan.planners.tandem.model.reasons import leftover_message
from droneplan.planners.tandem.model.replay import price
from droneplan.planners.tandem.routing import timetable
from droneplan.planners.trucks import BASELINE_CUT_SHORT, METHOD_CUT_SHORT
from droneplan.search.budget import Budget

METHODS = ("search", "tsh", "exact")
MOST_EXACT_ORDERS = 25

_MOST_PROVEN_UNASKED = 6
_SMALL = 50
"""Up to so many orders, drones get a first short search even with no time left."""
_SURE_MOVES = 3_000
_TRUCKS_SHARE = {"search": 0.45, "tsh": 0.7, "exact": 0.1}
_FINISHING_S_PER_ORDER = 2e-4


def solve(problem: TandemProblem, budget: Budget, method: str | None = None) -> TandemSolution:
    """Each method starts from the one before: ``tsh``, then ``search``, then ``exact``.

    Raises ``PlanningError``, with the orders left over, if no plan serves them all.
    """
    method = choose_method("tandem", METHODS, method)
    if method == "exact" and len(problem.orders) > MOST_EXACT_ORDERS:
        raise InputError(
            f"The exact method takes up to {MOST_EXACT_ORDERS} orders, not {len(problem.orders):,}. "
            "Leave out --method, or for a Solomon file, give --customers."
        )
    state = empty_solution(problem, budget.seed)
    notes = [] if tsh.route_trucks(state, budget, _TRUCKS_SHARE[method]) else [BASELINE_CUT_SHORT]
    trucks_alone = _audited(problem, state)
    is_small = 0 < state.hub <= _SMALL
    assigning = budget.untimed() if is_small else budget.portion(1 if method == "tsh" else 0.25)
    if not _add_drones(state, assigning) and method == "tsh":
        notes.append(METHOD_CUT_SHORT.format(method))
    if is_small and method != "tsh":
        anneal_once(state, budget.untimed(), _SURE_MOVES, may_fly=True)
    seeks_proof = method == "exact" or (method == "search" and state.hub <= _MOST_PROVEN_UNASKED)
    # Timing, auditing and writing the plan come out of the same limit.
    searching = budget.portion(1 - min(0.5, _FINISHING_S_PER_ORDER * state.hub / (budget.left_s or 1)))
    moves = int(200 * state.hub**1.5)
    if seeks_proof:
        improve(state, budget.portion(0.3), moves=moves, patience=4)
    elif method == "search" and budget.time_limit_s is None:
        improve(state, searching, moves=moves, patience=max(1, 100 // (state.hub + 1)))
    elif method == "search":
        improve(state, searching, moves=moves * max(1, state.hub // 20), patience=20)
    plan, lower_bound = _audited(problem, state), None
    if seeks_proof:
        plan, lower_bound = _prove(problem, budget, plan)
    if plan is None:
        left = [o for o, node in zip(problem.orders, state.nodes, strict=False) if node["vehicle"] == NONE]
        raise PlanningError(leftover_message(problem, left, was_cut_short=searching.is_spent))
    costs = price(problem, plan)
    rivals = (trucks_alone, _without_drones(problem, state), plan)
    is_proven = lower_bound is not None and costs.total - lower_bound <= PROOF_GAP
    return TandemSolution(
        method=method,
        status="optimal" if is_proven else "feasible",
        plan=plan,
        costs=costs,
        truck_only_cost=min(
            (price(problem, one).total for one in rivals if one and not one.sorties), default=None
        ),
        lower_bound=None if lower_bound is None else min(lower_bound, costs.total),
        seconds=budget.elapsed_s,
        notes=tuple(notes),
    )


def _add_drones(state: WorkingSolution, budget: Budget) -> bool:
    """Run stages 2 and 3 of the savings heuristic, and say whether they had the time to finish."""
    tsh.assign_drones(state, assigning := budget.portion(0.8))
    has_finished = not assigning.is_spent
    tsh.combine_routes(state, budget)
    tsh.insert_unassigned(state, may_fly=True)
    return has_finished and not budget.is_spent


def _without_drones(problem: TandemProblem, state: WorkingSolution) -> TandemPlan | None:
    """Put the flown orders back on the trucks, so that better routes never pass for a saving by drones."""
    for order in np.flatnonzero(state.nodes["launch"] != NONE).tolist():
        remove(state, order)
    if not propagate(state):
        return None
    tsh.insert_unassigned(state, may_fly=False)
    return _audited(problem, state)


def _audited(problem: TandemProblem, state: WorkingSolution) -> TandemPlan | None:
    """The working solution's plan, unless it leaves orders over."""
    if objective(state)[0]:
        return None
    plan = timetable(problem, routing_of(state))
    require_valid("tandem", audit(problem, plan))
    return plan


def _prove(problem: TandemProblem, budget: Budget, plan: TandemPlan | None) -> tuple[TandemPlan | None, int]:
    # SCIP takes a while to load, and only small problems need it.
    from droneplan.planners.tandem.exact.program import cheapest_routing

    cutoff = None if plan is None else price(problem, plan).total
    routing, lower_bound = cheapest_routing(problem, budget, cutoff)
    try:
        cheaper = None if routing is None else timetable(problem, routing)
    except CycleError:
        cheaper = None
    # Within its tolerances, SCIP can accept a plan that cannot be flown. Its bound holds all the same.
    return plan if cheaper is None or audit(problem, cheaper) else cheaper, lower_bound


class _Tandem(Planner[TandemProblem, TandemPlan, TandemSolution]):
    methods = METHODS
    read = staticmethod(read_problem)
    solve_within = staticmethod(solve)
    audit = staticmethod(audit)
    itinerary = staticmethod(tandem_itinerary)
    to_json = staticmethod(plan_json)
    from_json = staticmethod(parse_plan)

    def figures(self, problem: TandemProblem, plan: TandemPlan) -> dict[str, float]:
        return {"cost": to_currency(price(problem, plan).total)}


PLANNER = _Tandem()

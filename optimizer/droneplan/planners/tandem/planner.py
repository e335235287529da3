"""Plan by one of the three methods, and audit the result."""

from graphlib import CycleError

from droneplan.model.errors import InputError, PlanningError
from droneplan.model.solution import PROOF_GAP
from droneplan.planners.tandem.baselines import tsh
from droneplan.planners.tandem.heuristic.annealing import improve
from droneplan.planners.tandem.heuristic.solution import NONE, Draft, empty_draft, outline_of, standing
from droneplan.planners.tandem.model.audit import audit
from droneplan.planners.tandem.model.plan import TandemPlan, TandemSolution
from droneplan.planners.tandem.model.problem import TandemProblem
from droneplan.planners.tandem.model.reasons import leftover_message
from droneplan.planners.tandem.model.replay import price
from droneplan.planners.tandem.routing import timetable
from droneplan.search.budget import Budget

METHODS = ("search", "tsh", "exact")
MOST_EXACT_ORDERS = 25

_MOST_PROVEN_UNASKED = 6
_TRUCKS_SHARE = {"search": 0.3, "tsh": 0.8, "exact": 0.1}
_FINISHING_S_PER_ORDER = 1e-4


def solve(problem: TandemProblem, budget: Budget, method: str = "search") -> TandemSolution:
    """Each method starts from the one before: ``tsh``, then ``search``, then ``exact``.

    Raises ``PlanningError``, with the orders left over, if no plan serves them all.
    """
    _require_method(problem, method)
    draft = empty_draft(problem)
    tsh.route_trucks(problem, draft, budget.portion(_TRUCKS_SHARE[method]))
    trucks_alone = _audited(problem, draft)
    tsh.assign_drones(draft, budget.portion(0.7 if method == "tsh" else 0.2))
    tsh.combine_routes(draft, budget.portion(1 if method == "tsh" else 0.05))
    tsh.place_loose(draft, may_fly=True)
    seeks_proof = method == "exact" or (method == "search" and draft.hub <= _MOST_PROVEN_UNASKED)
    # Timing, auditing and writing the plan come out of the same limit.
    searching = budget.portion(1 - min(0.5, _FINISHING_S_PER_ORDER * draft.hub / (budget.left_s or 1)))
    if seeks_proof:
        improve(draft, budget.portion(0.3), moves=_moves(draft), patience=4)
    elif method == "search" and budget.time_limit_s is None:
        improve(draft, searching, moves=_moves(draft), patience=max(1, 100 // (draft.hub + 1)))
    elif method == "search":
        improve(draft, searching, moves=_moves(draft) * max(1, draft.hub // 20), patience=20)
    plan, lower_bound = _audited(problem, draft), None
    if seeks_proof:
        plan, lower_bound = _prove(problem, budget, plan)
    if plan is None:
        loose = [o for o, node in zip(problem.orders, draft.nodes, strict=False) if node["vehicle"] == NONE]
        raise PlanningError(leftover_message(problem, loose, was_cut_short=searching.is_spent))
    costs = price(problem, plan)
    truck_only_cost = None if trucks_alone is None else price(problem, trucks_alone).total
    if not plan.sorties:
        truck_only_cost = costs.total
    return TandemSolution(
        method=method,
        status="optimal"
        if lower_bound is not None and costs.total - lower_bound <= PROOF_GAP
        else "feasible",
        plan=plan,
        costs=costs,
        truck_only_cost=truck_only_cost,
        lower_bound=None if lower_bound is None else min(lower_bound, costs.total),
        seconds=budget.elapsed_s,
    )


def _require_method(problem: TandemProblem, method: str) -> None:
    if method not in METHODS:
        raise InputError(f"{method!r} is not a method of the tandem planner. Use search, tsh or exact.")
    if method == "exact" and len(problem.orders) > MOST_EXACT_ORDERS:
        raise InputError(
            f"The exact method takes up to {MOST_EXACT_ORDERS} orders, not {len(problem.orders):,}. "
            "Leave out --method, or for a Solomon file, give --customers."
        )


def _moves(draft: Draft) -> int:
    return int(200 * draft.hub**1.5)


def _audited(problem: TandemProblem, draft: Draft) -> TandemPlan | None:
    """The draft's plan, unless it leaves orders over."""
    if standing(draft)[0]:
        return None
    plan = timetable(problem, outline_of(draft))
    if violations := audit(problem, plan):
        raise PlanningError(f"The tandem planner made a plan that fails the audit. {violations[0].message}")
    return plan


def _prove(problem: TandemProblem, budget: Budget, plan: TandemPlan | None) -> tuple[TandemPlan | None, int]:
    # SCIP takes a while to load, and only small problems need it.
    from droneplan.planners.tandem.exact.program import cheapest_outline

    outline, lower_bound = cheapest_outline(
        problem, budget, None if plan is None else price(problem, plan).total
    )
    try:
        cheaper = None if outline is None else timetable(problem, outline)
    except CycleError:
        cheaper = None
    # Within its tolerances, SCIP can accept a plan that cannot be flown. Its bound holds all the same.
    return plan if cheaper is None or audit(problem, cheaper) else cheaper, lower_bound

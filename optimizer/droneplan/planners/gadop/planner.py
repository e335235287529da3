"""Run one of the methods, then audit and price what it finds."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from droneplan.model.errors import PlanningError
from droneplan.model.names import some_names
from droneplan.model.solution import PROOF_GAP
from droneplan.model.units import MONEY, to_currency
from droneplan.planners.gadop.exact.decomposition import Result, decompose, first_plan, quick_bound
from droneplan.planners.gadop.exact.extensive import require_small_enough, solve_extensive
from droneplan.planners.gadop.files.plans import parse_plan, plan_json
from droneplan.planners.gadop.files.reader import read_problem
from droneplan.planners.gadop.instance import Objective, build_instance, pinned, to_plan
from droneplan.planners.gadop.model.audit import audit
from droneplan.planners.gadop.model.costs import Solution, expected_costs
from droneplan.planners.gadop.model.problem import Plan, Problem
from droneplan.planners.gadop.model.reach import require_reachable
from droneplan.planners.gadop.model.risk import Risk
from droneplan.planners.gadop.model.timetable import outside_windows, plan_itinerary
from droneplan.planners.protocol import Planner, choose_method, require_valid
from droneplan.search.budget import Budget

_SOLVER_TOLERANCE = 1e-6


class _Finding(NamedTuple):
    """What a method finds. ``bound`` is in the currency."""

    plan: Plan
    bound: float
    believed_cost: int | None = None
    notes: tuple[str, ...] = ()


def solve(problem: Problem, budget: Budget, method: str | None = None) -> Solution:
    """Return the plan of least expected cost found in the time, or with a baseline, that method's plan."""
    method = choose_method("gadop", METHODS, method)
    require_reachable(problem)
    # With no limit, the whole command is to end within the default minute.
    searching = budget.portion(0.9) if budget.time_limit_s is None else budget
    found = _METHODS[method](problem, searching) if problem.orders else _Finding(Plan(), 0)
    require_valid("gadop", audit(problem, found.plan))
    costs, lower_bound = expected_costs(problem, found.plan), math.floor(found.bound * MONEY)
    if lower_bound > costs.total * (1 + _SOLVER_TOLERANCE) + PROOF_GAP:
        raise PlanningError("The gadop planner gave a lower bound above the cost of its own plan.")
    return Solution(
        method=method,
        status="optimal" if costs.total - lower_bound <= PROOF_GAP else "feasible",
        plan=found.plan,
        costs=costs,
        lower_bound=min(lower_bound, costs.total),
        seconds=budget.elapsed_s,
        believed_cost=found.believed_cost,
        notes=(*problem.notes, *_cautions(problem, found.plan), *found.notes),
    )


def _decomposed(problem: Problem, budget: Budget) -> _Finding:
    result = _complete(problem, decompose(build_instance(problem), budget))
    return _Finding(to_plan(problem, result.routes), result.bound)


def _extensive(problem: Problem, budget: Budget) -> _Finding:
    """Solve the extensive form. The heuristic's first plan is only a fallback, which SCIP does not see."""
    require_small_enough(problem)
    first = first_plan(build_instance(problem), budget)
    plan, bound = solve_extensive(problem, budget)
    if plan is not None and expected_costs(problem, plan).total <= first.cost * MONEY + PROOF_GAP:
        return _Finding(plan, bound)
    _complete(problem, Result(first.routes, first.left_out, first.cost, bound))
    note = "The extensive form did not finish in time, and this is the heuristic's first plan."
    return _Finding(to_plan(problem, first.routes), min(bound, first.cost), notes=(note,))


def _baseline(objective: Objective, problem: Problem, budget: Budget) -> _Finding:
    """Solve under a baseline's simpler objective. Of these, only ``paper`` optimises serving orders."""
    truth = build_instance(problem)
    bound = quick_bound(truth, budget.portion(0.1)).bound
    own = _complete(problem, decompose(build_instance(problem, objective), budget.portion(0.8)))
    routes = own.routes
    for drone in range(len(problem.trucks), len(routes)):
        routes[drone] = sorted(routes[drone], key=lambda order: (truth.half[order], order))
    if objective == "paper":
        routes = decompose(pinned(truth, routes), budget, start=routes).routes
    is_solved = (own.cost - own.bound) * MONEY <= PROOF_GAP
    note = f"The {objective} method did not prove its plan the best by its own objective."
    return _Finding(to_plan(problem, routes), bound, round(own.cost * MONEY), () if is_solved else (note,))


def _complete(problem: Problem, result: Result) -> Result:
    if not result.left_out:
        return result
    names = [problem.orders[order].key.id for order in result.left_out]
    attempt = f"The best attempt leaves out {some_names(names, 10)}."
    if math.isinf(result.bound):
        raise PlanningError(
            f"The trucks and drones of {problem.hub.key.id} cannot serve all {len(problem.orders):,} orders "
            f"within their limits of load, range and time. {attempt} Add a vehicle, or raise a limit."
        )
    raise PlanningError(
        f"No plan for all orders was found in the time. {attempt} Add a vehicle, or allow more time."
    )


def _cautions(problem: Problem, plan: Plan) -> Iterator[str]:
    if problem.drones and problem.risk == Risk():
        yield "No risk is given, so drones never fail. See --grounding, --breakdown and --risk-from."
    if late := some_names(outside_windows(problem, plan), 5):
        yield f"This planner keeps a time window only as morning or afternoon, so it misses those of {late}."


_METHODS: dict[str, Callable[[Problem, Budget], _Finding]] = {
    "decomposed": _decomposed,
    "extensive": _extensive,
    "paper": partial(_baseline, "paper"),
    "evf": partial(_baseline, "evf"),
    "pdstsp": partial(_baseline, "pdstsp"),
}
METHODS = tuple(_METHODS)


class _Gadop(Planner[Problem, Plan, Solution]):
    methods = METHODS
    read = staticmethod(read_problem)
    solve_within = staticmethod(solve)
    audit = staticmethod(audit)
    itinerary = staticmethod(plan_itinerary)
    to_json = staticmethod(plan_json)
    from_json = staticmethod(parse_plan)

    def figures(self, problem: Problem, plan: Plan) -> dict[str, float]:
        return {"cost": to_currency(expected_costs(problem, plan).total)}


PLANNER = _Gadop()

"""Run one of the crowd planner's methods, and audit what it finds."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from droneplan.model.errors import InputError, PlanningError
from droneplan.model.names import some_names
from droneplan.planners.crowd.duties import Centre, timetable
from droneplan.planners.crowd.files.plans import figures_json, parse_plan, plan_json
from droneplan.planners.crowd.files.reader import read_crowd
from droneplan.planners.crowd.heuristic.search import Restarts, search, start_truck_alone
from droneplan.planners.crowd.instance import FOREVER_S, NONE, Instance, build_instance, reach_m, soonest_from
from droneplan.planners.crowd.model.audit import audit
from droneplan.planners.crowd.model.itinerary import crowd_itinerary
from droneplan.planners.crowd.model.plan import CrowdPlan, CrowdSolution, Totals
from droneplan.planners.crowd.model.problem import CrowdProblem
from droneplan.planners.crowd.model.replay import totals
from droneplan.planners.protocol import Planner, choose_method, require_valid
from droneplan.planners.trucks import BASELINE_CUT_SHORT, METHOD_CUT_SHORT
from droneplan.search.budget import Budget

BASELINES = ("clusters", "algorithm-1", "algorithm-2", "algorithm-3")
METHODS = ("anneal", "exact", *BASELINES)

MOST_EXACT_ORDERS = 100
MOST_EXACT_NODES_ALONE = 400
_MOST_NODES_PROVEN_UNASKED = 150
_MOST_CENTRES = 40


class _Result(NamedTuple):
    tour: list[Centre]
    bound_s: int | None = None
    notes: tuple[str, ...] = ()


def solve(problem: CrowdProblem, budget: Budget, method: str | None = None) -> CrowdSolution:
    """Return the shortest plan found in the time, beside the shortest tour found for the truck alone."""
    method = choose_method("crowd", METHODS, method)
    _refuse_misuse(problem, method)
    plan: CrowdPlan = ()
    result, truck_only = _Result([], 0), [plan]
    if problem.scenario.orders:
        data = build_instance(problem)
        alone = start_truck_alone(problem, data, budget)
        result = _run(problem, data, budget, method, alone)
        plan, truck_only = timetable(problem, result.tour), [timetable(problem, alone.halving.tour())]
        if not any(stop.flights for stop in plan):
            truck_only.append(plan)
        if problem.drones and not alone.is_mature:
            result = result._replace(notes=(*result.notes, BASELINE_CUT_SHORT))
    if problem.one_centre and len(plan) > 1:
        raise PlanningError(
            "No plan was found that flies every order from one centre. The drones' daily ranges, battery "
            "life or flights_per_drone may not allow one. Try --centres many."
        )
    require_valid("crowd", audit(problem, plan))
    total = totals(problem, plan)
    return CrowdSolution(
        method=method,
        status="optimal" if result.bound_s == total.duration_s else "feasible",
        plan=plan,
        totals=total,
        truck_only=min((totals(problem, tour) for tour in truck_only), key=lambda one: one.duration_s),
        lower_bound_s=result.bound_s,
        seconds=budget.elapsed_s,
        notes=(*_notes(problem, total), *result.notes),
    )


def _refuse_misuse(problem: CrowdProblem, method: str) -> None:
    if method in BASELINES and not problem.drones:
        raise InputError(f"The method {method} clusters orders by the drones' range, and there is no drone.")
    orders, most = (
        len(problem.scenario.orders),
        MOST_EXACT_ORDERS if problem.drones else MOST_EXACT_NODES_ALONE,
    )
    if method == "exact" and orders > most:
        raise InputError(
            f"There are {orders:,} orders, and --method exact takes {MOST_EXACT_ORDERS} with drones or "
            f"{MOST_EXACT_NODES_ALONE} without."
        )


def _run(problem: CrowdProblem, data: Instance, budget: Budget, method: str, alone: Restarts) -> _Result:
    centres = _centres(problem, data, budget) if problem.one_centre else []
    if method in BASELINES:
        # Imported on demand, like the exact method, because the solvers take a while to load.
        from droneplan.planners.crowd.baselines.algorithms import baseline

        tour, has_finished = baseline(
            problem, data, budget.portion(0.85), BASELINES.index(method), next(iter(centres), None)
        )
        alone.run_until(lambda: alone.has_stalled, budget.portion(0.8))
        return _Result(tour, notes=() if has_finished else (METHOD_CUT_SHORT.format(method),))
    is_alone = not problem.drones and not centres
    seeks_proof = method == "exact" or (is_alone and len(data.parcels) <= _MOST_NODES_PROVEN_UNASKED)
    if problem.drones or centres:
        searching = budget.portion(0.3) if seeks_proof else budget
        tour = search(problem, data, searching, alone, centres, is_brief=seeks_proof)
    else:
        alone.run_until(lambda: alone.has_stalled, budget.portion(0.5 if seeks_proof else 1))
        tour = alone.halving.tour()
    return _prove(problem, data, budget, tour) if seeks_proof else _Result(tour)


def _prove(problem: CrowdProblem, data: Instance, budget: Budget, tour: list[Centre]) -> _Result:
    from droneplan.planners.crowd.exact.proof import prove

    is_valid = len(tour) == 1 or not problem.one_centre
    cutoff_s = totals(problem, timetable(problem, tour)).duration_s if is_valid else FOREVER_S
    better, bound_s, is_too_large = prove(problem, data, cutoff_s, budget)
    note = "There are too many possible flights for a proof, so this is the default method's plan."
    return _Result(better or tour, bound_s, (note,) if is_too_large else ())


def _centres(problem: CrowdProblem, data: Instance, budget: Budget) -> list[int]:
    """Nodes from which drones reach every order, by how soon they reach the last."""
    farthest_m = data.metres.max(axis=1)
    # A few that are out of reach are tried too, so that the refusal can name the one that comes closest.
    count = max(_MOST_CENTRES, (farthest_m <= reach_m(data)).sum())
    central = np.argsort(farthest_m, kind="stable")[:count].tolist() if data.hub == NONE else [data.hub]
    latest_s: dict[int, int] = {}
    stranded: dict[int, list[int]] = {}
    for node in central:
        soonest_s = soonest_from(data, node)
        if soonest_s.max() < FOREVER_S:
            latest_s[node] = int(soonest_s.max())
        else:
            stranded[node] = np.flatnonzero(soonest_s >= FOREVER_S).tolist()
        if len(latest_s) == _MOST_CENTRES or (budget.is_spent and len(farthest_m) > MOST_EXACT_ORDERS + 1):
            break
    if latest_s:
        return sorted(latest_s, key=latest_s.__getitem__)
    scenario, best = problem.scenario, min(stranded, key=lambda node: len(stranded[node]))
    names = [scenario.order_names.name(order.key) for order in scenario.orders]
    listed = some_names([names[order] for order in stranded[best]], 10)
    where = f"the depot {problem.hub.key.id}" if problem.hub else f"the best centre found, {names[best]},"
    raise PlanningError(
        f"From {where} no drone can deliver {listed}: too far, too heavy or private. Try --centres many."
    )


def _notes(problem: CrowdProblem, total: Totals) -> Iterator[str]:
    if not problem.has_units:
        return
    orders, truck = problem.scenario.orders, problem.truck
    if timed := sum(order.earliest_s > 0 or order.latest_s is not None for order in orders):
        yield f"The crowd planner has no time windows, and ignores those of {timed} orders."
    if private := len(problem.crowd.drones) - len(problem.drones):
        yield f"Drones that are not shared stay at home: {private} of {len(problem.crowd.drones)}."
    if not problem.crowd.drones:
        yield "There is no drone, so the truck delivers everything."
    for what, limit_s in (("horizon", problem.scenario.terms.horizon_s), ("driver's shift", truck.shift_s)):
        if limit_s is not None and total.duration_s > limit_s:
            yield f"The plan takes {total.duration_s / 60:,.1f} min, and the {what} is {limit_s / 60:,g} min."
    if truck.daily_range_m is not None and total.truck_m > truck.daily_range_m:
        range_km = truck.daily_range_m / 1000
        yield f"The truck drives {total.truck_m / 1000:,g} km, and its daily range is {range_km:,g} km."


class _Crowd(Planner[CrowdProblem, CrowdPlan, CrowdSolution]):
    methods = METHODS
    read = staticmethod(read_crowd)
    solve_within = staticmethod(solve)
    audit = staticmethod(audit)
    figures = staticmethod(figures_json)
    itinerary = staticmethod(crowd_itinerary)
    to_json = staticmethod(plan_json)
    from_json = staticmethod(parse_plan)


PLANNER = _Crowd()

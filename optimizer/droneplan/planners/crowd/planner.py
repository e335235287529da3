"""Run one of the crowd planner's methods, and audit what it finds."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from droneplan.model.errors import InputError, PlanningError
from droneplan.planners.crowd.duties import Centre, timetable
from droneplan.planners.crowd.heuristic.search import search, truck_only_tour
from droneplan.planners.crowd.instance import FOREVER_S, NONE, Town, build_town, reach_m, soonest_from
from droneplan.planners.crowd.model.audit import audit
from droneplan.planners.crowd.model.plan import CrowdSolution, Totals
from droneplan.planners.crowd.model.problem import CrowdProblem
from droneplan.planners.crowd.model.replay import totals
from droneplan.search.budget import Budget

BASELINES = ("clusters", "algorithm-1", "algorithm-2", "algorithm-3")
METHODS = ("anneal", "exact", *BASELINES)

MOST_EXACT_ORDERS = 100
MOST_EXACT_NODES_ALONE = 400
_MOST_NODES_PROVEN_UNASKED = 150
_MOST_CENTRES = 40


class _Result(NamedTuple):
    tour: list[Centre]
    truck_only: list[Centre]
    bound_s: int | None = None
    note: str | None = None


def solve(problem: CrowdProblem, budget: Budget, method: str | None = None) -> CrowdSolution:
    method = METHODS[0] if method is None else method
    _refuse_misuse(problem, method)
    result = _run(problem, budget, method) if problem.scenario.orders else None
    plan = timetable(problem, result.tour) if result else ()
    if problem.one_centre and len(plan) > 1:
        raise PlanningError(
            "No plan was found that flies every order from one centre. The drones' daily ranges, battery "
            "life or flights_per_drone may not allow one. Try --centres many."
        )
    if violations := audit(problem, plan):
        raise PlanningError(f"The crowd planner's own plan breaks a rule: {violations[0].message}")
    total = totals(problem, plan)
    bound_s = result.bound_s if result else 0
    return CrowdSolution(
        method=method,
        status="optimal" if bound_s == total.duration_s else "feasible",
        plan=plan,
        totals=total,
        truck_only=totals(problem, timetable(problem, result.truck_only)) if result else total,
        lower_bound_s=bound_s,
        seconds=budget.elapsed_s,
        notes=(*_notes(problem, total), *([result.note] if result and result.note else [])),
    )


def _refuse_misuse(problem: CrowdProblem, method: str) -> None:
    if method not in METHODS:
        raise InputError(f"The crowd planner has no method {method!r}. Its methods are {', '.join(METHODS)}.")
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


def _run(problem: CrowdProblem, budget: Budget, method: str) -> _Result:
    town = build_town(problem)
    centres = _centres(problem, town, budget) if problem.one_centre else []
    if method in BASELINES:
        # Imported on demand, like the exact method, because the solvers take a while to load.
        from droneplan.planners.crowd.baselines.algorithms import baseline

        alone = truck_only_tour(problem, town, budget.portion(0.2))
        return _Result(
            baseline(problem, town, budget, BASELINES.index(method), next(iter(centres), None)), alone
        )
    is_alone = not problem.drones and not centres
    if method == "exact" or (is_alone and len(town.parcels) <= _MOST_NODES_PROVEN_UNASKED):
        return _search_and_prove(problem, town, budget, centres)
    if is_alone:
        return _Result(alone := truck_only_tour(problem, town, budget), alone)
    return _Result(*search(problem, town, budget, centres))


def _search_and_prove(problem: CrowdProblem, town: Town, budget: Budget, centres: list[int]) -> _Result:
    from droneplan.planners.crowd.exact.proof import prove

    if problem.drones:
        tour, alone = search(problem, town, budget.portion(0.3), centres, is_brief=True)
    else:
        tour = alone = truck_only_tour(problem, town, budget.portion(0.5))
    is_valid = len(tour) == 1 or not problem.one_centre
    beat_s = totals(problem, timetable(problem, tour)).duration_s if is_valid else FOREVER_S
    better, bound_s, is_too_large = prove(problem, town, beat_s, budget)
    tour = better or tour
    note = "There are too many possible flights for a proof, so this is the default method's plan."
    return _Result(tour, alone if problem.drones else tour, bound_s, note if is_too_large else None)


def _centres(problem: CrowdProblem, town: Town, budget: Budget) -> list[int]:
    """Nodes from which drones reach every order, by how soon they reach the last."""
    farthest_m = town.metres.max(axis=1)
    # A few that are out of reach are tried too, so that the refusal can name the one that comes closest.
    count = max(_MOST_CENTRES, (farthest_m <= reach_m(town)).sum())
    central = np.argsort(farthest_m, kind="stable")[:count].tolist() if town.hub == NONE else [town.hub]
    latest_s: dict[int, int] = {}
    stranded: dict[int, list[int]] = {}
    for node in central:
        soonest_s = soonest_from(town, node)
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
    listed = ", ".join(names[order] for order in stranded[best][:10])
    more = f" and {len(stranded[best]) - 10} more" if len(stranded[best]) > 10 else ""
    where = f"the depot {problem.hub.key.id}" if problem.hub else f"the best centre found, {names[best]},"
    raise PlanningError(
        f"From {where} no drone can deliver {listed}{more}: too far, too heavy or private. "
        "Try --centres many."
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

"""The MILP of one case: equations 18 to 52 of Behroozi and Ma, with no big M.

A column that is a drone's last stands for their variables z and eta together. The rows that bound a stop's
wait by each order's delivery are ours.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from pyscipopt import Model, Variable, quicksum
from pyscipopt.scip import PY_SCIP_PARAMSETTING as SCIP_PARAMSETTING

from droneplan.planners.crowd.duties import Centre, Duty, node_at
from droneplan.planners.crowd.exact.columns import Column
from droneplan.planners.crowd.instance import Instance
from droneplan.planners.crowd.model.problem import CrowdProblem
from droneplan.search.budget import Budget
from droneplan.search.scip import new_model, optimize
from droneplan.search.subtours import Tour, forbid_subtours

_Chosen = list[tuple[Column, Variable]]


class Case(NamedTuple):
    """The plans in which the node ``anchor`` is served from the stop ``root``.

    None is shorter than ``bound_s``. One that beats the best so far stops only where ``caps_s`` has an
    entry, and waits there no longer than that.
    """

    anchor: int
    root: int
    bound_s: int
    caps_s: Mapping[int, int]


class Result(NamedTuple):
    """``bound_s`` is the duration of ``tour`` once the case is solved, or with no tour, the one to beat."""

    tour: list[Centre] | None
    duration_s: int
    bound_s: int


def solve_case(
    problem: CrowdProblem,
    data: Instance,
    case: Case,
    columns: Sequence[Column],
    cutoff_s: int,
    budget: Budget,
) -> Result:
    model = new_model(budget)
    stops = {stop: model.addVar(vtype="B", lb=int(stop == case.root)) for stop in case.caps_s}
    waits = {stop: model.addVar(ub=cap_s, obj=1) for stop, cap_s in case.caps_s.items()}
    chosen = [
        (column, model.addVar(vtype="B"))
        for column in columns
        if column.wait_s <= case.caps_s.get(column.stop, -1)
        and case.root not in column.orders
        and (column.stop == case.root or case.anchor not in column.orders)
    ]
    served_from = _serve_orders(model, data, case, stops, waits, chosen)
    _limit_drones(model, data, stops, waits, chosen)
    legs = _drive(model, data, case, stops, served_from, budget)
    if budget.is_spent:
        return Result(None, cutoff_s, case.bound_s)
    _tune(model, stops, served_from)
    model.setObjlimit(cutoff_s - 0.5)
    optimize(model, budget)

    tour, duration_s = None, cutoff_s
    if model.getNSols() and (found_s := round(model.getSolObjVal(model.getBestSol()))) < cutoff_s:
        tour, duration_s = _read_tour(problem, model, case.root, legs, chosen), found_s
    if model.getStatus() in ("optimal", "infeasible", "gaplimit"):
        return Result(tour, duration_s, duration_s)
    bound_s = math.ceil(model.getDualbound() - 1e-3)
    return Result(tour, duration_s, min(duration_s, max(case.bound_s, bound_s)))


def _serve_orders(
    model: Model,
    data: Instance,
    case: Case,
    stops: Mapping[int, Variable],
    waits: Mapping[int, Variable],
    chosen: _Chosen,
) -> list[dict[int, Variable]]:
    """For each node, whether it is served from each stop. A stop serves itself."""
    carrying: dict[tuple[int, int], _Chosen] = defaultdict(list)
    for column, flown in chosen:
        for order in column.orders:
            carrying[order, column.stop].append((column, flown))
    served_from = [{node: stops[node]} if node in stops else {} for node in range(len(data.parcels))]
    for (order, stop), options in carrying.items():
        served = served_from[order][stop] = model.addVar(vtype="B")
        model.addCons(served == quicksum(flown for _, flown in options))
        model.addCons(served <= stops[stop])
        model.addCons(waits[stop] >= quicksum(column.wait_s * flown for column, flown in options))
    for stop, visited in stops.items():
        model.addCons(waits[stop] >= int(data.parcels["service_s"][stop]) * visited)
    for node, options_by_stop in enumerate(served_from):
        model.addCons(quicksum(options_by_stop.values()) == 1)
        if node == case.anchor != case.root and node in stops:
            model.chgVarUb(stops[node], 0)
    return served_from


def _limit_drones(
    model: Model,
    data: Instance,
    stops: Mapping[int, Variable],
    waits: Mapping[int, Variable],
    chosen: _Chosen,
) -> None:
    shifts: dict[tuple[int, int], _Chosen] = defaultdict(list)
    for column, flown in chosen:
        shifts[column.drone, column.stop].append((column, flown))
    postings: dict[int, list[Any]] = defaultdict(list)
    for (drone, stop), options in shifts.items():
        works_here = quicksum(flown for column, flown in options if column.is_last)
        postings[drone].append(works_here)
        model.addCons(works_here <= stops[stop])
        model.addCons(waits[stop] >= quicksum(column.wait_s * flown for column, flown in options))
        earlier: dict[int, list[Variable]] = defaultdict(list)
        for column, flown in options:
            if not column.is_last:
                earlier[column.duty[0][-1]].append(flown)
        for flights in earlier.values():
            model.addCons(quicksum(flights) <= works_here)
        limits = data.drones[drone]
        if earlier and limits["flights"] < len(options):
            model.addCons(quicksum(flown for _, flown in options) <= int(limits["flights"]))
        if earlier and limits["is_limited"]:
            for limit in ("metres", "life"):
                used = quicksum(getattr(column, limit) * flown for column, flown in options)
                model.addCons(used <= int(limits[limit]))
    for posts in postings.values():
        model.addCons(quicksum(posts) <= 1)


def _drive(
    model: Model,
    data: Instance,
    case: Case,
    stops: Mapping[int, Variable],
    served_from: list[dict[int, Variable]],
    budget: Budget,
) -> dict[tuple[int, int], Variable]:
    """Add the tour's edges. A tour of two stops uses its one edge twice, and a tour of one has none."""
    legs: dict[tuple[int, int], Variable] = {}
    meeting: dict[int, list[Variable]] = defaultdict(list)
    for ends in combinations(stops, 2):
        if budget.is_spent:
            return legs
        legs[ends] = model.addVar(vtype="I", ub=1 + (case.root in ends), obj=int(data.drive_s[ends]))
        for end in ends:
            meeting[end].append(legs[ends])
    drives = model.addVar(vtype="B")
    optional = {stop: visited for stop, visited in stops.items() if len(served_from[stop]) > 1}
    for stop, visited in stops.items():
        model.addCons(quicksum(meeting[stop]) == 2 * (drives if stop == case.root else visited))
        if stop != case.root:
            model.addCons(visited <= drives)
    if legs:
        # The cuts number every node up to the highest stop, and one that is no stop is never visited.
        never = model.addVar(vtype="B", ub=0)
        optional |= {node: never for node in range(len(served_from)) if node not in stops}
        groups = [options for options in served_from if len(options) > 1]
        forbid_subtours(model, Tour(legs, optional, case.root, groups))
    return legs


def _tune(model: Model, stops: Mapping[int, Variable], served_from: list[dict[int, Variable]]) -> None:
    """Set SCIP to work on the bound, because the incumbent is nearly always optimal already."""
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setPresolve(SCIP_PARAMSETTING.FAST)
    model.setSeparating(SCIP_PARAMSETTING.FAST)
    # Durations are whole seconds.
    model.setParam("limits/absgap", 0.99)
    for options in served_from:
        for served in options.values():
            model.chgVarBranchPriority(served, 1)
    for visited in stops.values():
        model.chgVarBranchPriority(visited, 2)


def _read_tour(
    problem: CrowdProblem, model: Model, root: int, legs: Mapping[tuple[int, int], Variable], chosen: _Chosen
) -> list[Centre]:
    duties: dict[int, dict[int, Duty]] = defaultdict(dict)
    for column, flown in chosen:
        if model.getVal(flown) > 0.5:
            duties[column.stop][column.drone] = duties[column.stop].get(column.drone, ()) + column.duty
    neighbours: dict[int, set[int]] = defaultdict(set)
    for (start, end), driven in legs.items():
        if model.getVal(driven) > 0.5:
            neighbours[start].add(end)
            neighbours[end].add(start)
    tour = [root]
    while onward := neighbours[tour[-1]].difference(tour):
        tour.append(min(onward))
    return [Centre(node_at(problem, stop), duties[stop]) for stop in tour]

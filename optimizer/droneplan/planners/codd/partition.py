"""Choose the cheapest plan from a list of duties: set partitioning, with lanes and depot balance."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from droneplan.planners.codd.programme import Column, Programme, Row
from droneplan.planners.codd.roster import Duty, Roster
from droneplan.search.budget import Budget

_SLACK = 1e-6
"""The solvers' tolerance, in mean costs of flying an order."""


class Candidate(NamedTuple):
    """A duty that any drone of a kind could fly."""

    kind: int
    duty: Duty


class Chosen(NamedTuple):
    """No plan made of the candidates costs less than ``bound``."""

    roster: Roster
    bound: int


def partition(
    best: Roster, candidates: Sequence[Candidate], budget: Budget, *, most_duties: int, most_nodes: int
) -> Chosen:
    """Improve on ``best`` if possible. SCIP sees the ``most_duties`` of lowest reduced cost."""
    fleets: dict[int, list[int]] = defaultdict(list)
    for drone, kind in enumerate(best.day.drones["kind"].tolist()):
        fleets[kind].append(drone)
    duties = [_duty_column(best, fleets[kind], kind, duty) for kind, duty in candidates]
    others, limits = _fees_and_limits(best, fleets, duties)

    programme = Programme(limits, best.cost_per_order)
    programme.add([*duties, *others])
    if not programme.solve(budget):
        return Chosen(best, 0)
    slack = _SLACK * programme.unit
    relaxed = programme.bound()
    floors = relaxed + np.maximum(0, programme.reduced_costs()[: len(duties)])
    ranked = np.argsort(floors, kind="stable")
    ranked = ranked[floors[ranked] < best.cost - 0.5]
    left_out = floors[ranked[most_duties:]].min(initial=best.cost)
    listed = np.sort(ranked[:most_duties]).tolist()
    if not listed:
        return Chosen(best, best.cost)

    columns = [*(duties[index] for index in listed), *others]
    counts, bound = _solve(columns, limits, best, budget, most_nodes)
    changes = {}
    for index, count in zip(listed, counts, strict=False):
        for _ in range(count):
            changes[fleets[candidates[index].kind].pop(0)] = candidates[index].duty
    if counts and (found := Roster.idle(best.day).changed(changes)).cost < best.cost:
        best = found
    return Chosen(best, min(best.cost, math.ceil(max(relaxed, min(bound - slack, left_out)))))


def _duty_column(best: Roster, fleet: list[int], kind: int, duty: Duty) -> Column:
    day = best.day
    entries: dict[Row, float] = {("kind", kind): 1, ("drones",): 1}
    if duty.places[0] != duty.places[-1]:
        model = int(day.drones["model"][fleet[0]])
        entries["balance", model, duty.places[0]], entries["balance", model, duty.places[-1]] = 1, -1
    most = len(fleet)
    for order, origin in duty.loads(day.orders):
        entries["order", order] = most = 1
        if day.transfer_fee and origin != day.places["home"][order]:
            entries["lane", order, origin] = 1
    return Column(duty.cost, most, entries)


def _fees_and_limits(
    best: Roster, fleets: dict[int, list[int]], duties: list[Column]
) -> tuple[list[Column], dict[Row, tuple[float, float]]]:
    """The carrier, the lanes, and last, the counts of drones and of outsourced orders, to branch on."""
    day = best.day
    limits: dict[Row, tuple[float, float]] = {("order", order): (1, 1) for order in range(day.orders)}
    limits |= {("drones",): (0, 0), ("outsourced",): (0, 0)}
    lanes: dict[tuple[int, int], dict[Row, float]] = defaultdict(dict)
    for row in dict.fromkeys(row for column in duties for row in column.entries):
        match row:
            case ("kind", int(kind)):
                limits[row] = (0, len(fleets[kind]))
            case ("balance", *_):
                limits[row] = (0, 0)
            case ("lane", int(order), int(origin)):
                limits[row] = (-math.inf, 0)
                lanes[day.places["home"][order], origin][row] = -1
    columns = [
        *(
            Column(day.carrier_fee, 1, {("order", order): 1, ("outsourced",): 1})
            for order in range(day.orders)
        ),
        *(Column(day.transfer_fee, 1, entries) for entries in lanes.values()),
        Column(0, len(day.drones), {("drones",): -1}),
        Column(0, day.orders, {("outsourced",): -1}),
    ]
    return columns, limits


def _solve(
    columns: list[Column],
    limits: dict[Row, tuple[float, float]],
    best: Roster,
    budget: Budget,
    most_nodes: int,
) -> tuple[list[int], float]:
    """Each column's value in a plan cheaper than ``best``, if one was found, and a bound."""
    # Most small problems end without SCIP, and need not wait for its import.
    from pyscipopt.scip import PY_SCIP_PARAMSETTING as SCIP_PARAMSETTING
    from pyscipopt.scip import quicksum

    from droneplan.search.scip import new_model, optimize

    unit = best.cost_per_order
    model = new_model(budget)
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setParam("limits/totalnodes", most_nodes)
    variables = []
    terms: dict[Row, list[Any]] = defaultdict(list)
    for cost, most, entries in columns:
        variables.append(model.addVar(vtype="B" if most == 1 else "I", ub=most, obj=cost / unit))
        for row, value in entries.items():
            terms[row].append(variables[-1] if value > 0 else -variables[-1])
        if all(value < 0 for value in entries.values()):
            model.chgVarBranchPriority(variables[-1], 1)
    for row, row_terms in terms.items():
        least, most_value = limits[row]
        model.addCons(max(least, -model.infinity()) <= (quicksum(row_terms) <= most_value))

    model.setObjlimit((best.cost - 0.5) / unit)
    optimize(model, budget)
    counts = [round(model.getVal(variable)) for variable in variables] if model.getNSols() else []
    return counts, best.cost if model.getStatus() == "infeasible" else float(model.getDualbound()) * unit

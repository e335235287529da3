"""Choose the cheapest plan from a list of duties: set partitioning, with lanes and depot balance."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from droneplan.planners.codd.exact.program import Column, NamedProgram, Row
from droneplan.search.budget import Budget
from droneplan.search.instance import ANY_DEPOT, Instance
from droneplan.search.partitioning import Partitioning, solve_partitioning
from droneplan.search.solution import Duty, Lane, Solution

_SLACK = 1e-6
"""The solvers' tolerance, in mean costs of flying an order."""


class Candidate(NamedTuple):
    """A duty that any drone of a vehicle type could fly."""

    vehicle: int
    duty: Duty


class Chosen(NamedTuple):
    """No plan made of the candidates costs less than ``bound``."""

    solution: Solution
    bound: int


def partition(
    best: Solution, candidates: Sequence[Candidate], budget: Budget, *, most_duties: int, most_nodes: int
) -> Chosen:
    """Improve on ``best``, whose duties are listed. SCIP sees the ``most_duties`` of least reduced cost."""
    duties = _duty_columns(best.instance, candidates)
    others, limits = _fees_and_limits(best.instance, duties)
    program = NamedProgram(limits, best.cost_per_order)
    program.add([*duties, *others])
    if not program.solve(budget):
        return Chosen(best, 0)
    relaxed = program.bound()
    floors = relaxed + np.maximum(0, program.reduced_costs()[: len(duties)])
    ranked = np.argsort(floors, kind="stable")
    ranked = ranked[floors[ranked] < best.cost - 0.5]
    left_out = floors[ranked[most_duties:]].min(initial=best.cost)
    listed = np.sort(ranked[:most_duties])
    if not len(listed):
        return Chosen(best, best.cost)

    kept = np.append(listed, np.arange(len(duties), len(program.costs)))
    entries = program.entries([*(duties[index] for index in listed), *others])
    counts, bound = solve_partitioning(
        Partitioning(program.costs[kept], program.upper[kept], entries, program.least, program.most),
        budget,
        below=best.cost,
        unit=program.unit,
        most_nodes=most_nodes,
        branch_first=range(len(listed) + best.instance.orders, len(kept)),
    )
    if counts is not None:
        chosen = [candidates[index] for index in np.repeat(listed, counts[: len(listed)]).tolist()]
        best = min(best, Solution.idle(best.instance).with_duties(chosen), key=lambda solution: solution.cost)
    return Chosen(best, min(best.cost, math.ceil(max(relaxed, min(bound - _SLACK * program.unit, left_out)))))


def _duty_columns(instance: Instance, candidates: Sequence[Candidate]) -> list[Column]:
    vehicles, homes = instance.vehicles[["model", "due", "count"]].tolist(), instance.parcels["home"].tolist()
    columns = []
    for vehicle, duty in candidates:
        model, due, most = vehicles[vehicle]
        entries: dict[Row, float] = {("vehicle", vehicle): 1, ("drones",): 1}
        if duty.places[0] != duty.places[-1] and due == ANY_DEPOT:
            entries["balance", model, duty.places[0]], entries["balance", model, duty.places[-1]] = 1, -1
        for order, origin in duty.loads(instance.orders):
            entries["order", order] = most = 1
            if not instance.free_lanes[homes[order], origin]:
                entries["lane", order, origin] = 1
        columns.append(Column(duty.cost, most, entries))
    return columns


def _fees_and_limits(
    instance: Instance, duties: list[Column]
) -> tuple[list[Column], dict[Row, tuple[float, float]]]:
    """Return the carrier's columns, then those to branch on: lanes, and the counts of drones and of fees."""
    limits: dict[Row, tuple[float, float]] = {("order", order): (1, 1) for order in range(instance.orders)}
    limits |= {("drones",): (0, 0), ("outsourced",): (0, 0)}
    lanes: dict[Lane, dict[Row, float]] = defaultdict(dict)
    for row in dict.fromkeys(row for column in duties for row in column.entries):
        match row:
            case ("vehicle", int(vehicle)):
                depot, due, count = instance.vehicles[["depot", "due", "count"]][vehicle].tolist()
                limits[row] = (0 if due in (depot, ANY_DEPOT) else count, count)
            case ("balance", *_):
                limits[row] = (0, 0)
            case ("lane", int(order), int(origin)):
                limits[row] = (-math.inf, 0)
                lanes[instance.places["home"][order], origin][row] = -1
    columns = [
        *(
            Column(fee, 1, {("order", order): 1, ("outsourced",): 1})
            for order, fee in enumerate(instance.fees.tolist())
        ),
        *(Column(instance.transfer_fee, 1, entries) for entries in lanes.values()),
        Column(0, instance.vehicles["count"].sum(), {("drones",): -1}),
        Column(0, instance.orders, {("outsourced",): -1}),
    ]
    return columns, limits

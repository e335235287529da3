"""Prove a plan the shortest, or find a shorter one.

The tour has no depot for subtour cuts to lean on. So the problem is split by the stop that serves one order,
the hardest to reach, and each case has that stop for its depot.
"""

from typing import NamedTuple

import numpy as np

from droneplan.planners.crowd.duties import Centre
from droneplan.planners.crowd.exact.columns import list_columns
from droneplan.planners.crowd.exact.milp import Case, CaseModel
from droneplan.planners.crowd.instance import FOREVER_S, NONE, Instance, soonest_from
from droneplan.planners.crowd.model.problem import CrowdProblem
from droneplan.search.arrays import Ints
from droneplan.search.budget import Budget


class Proof(NamedTuple):
    """``tour`` is a better one, if any was found. ``is_too_large`` says that the MILP could not be built."""

    tour: list[Centre] | None
    bound_s: int
    is_too_large: bool = False


def prove(problem: CrowdProblem, data: Instance, cutoff_s: int, budget: Budget) -> Proof:
    soonest_s = np.array([soonest_from(data, stop) for stop in range(len(data.parcels))])
    cases = _cases(problem, data, soonest_s, cutoff_s)
    caps_s: dict[int, int] = {}
    for case in cases:
        caps_s |= {stop: max(cap_s, caps_s.get(stop, 0)) for stop, cap_s in case.caps_s.items()}
    bounds_s = [case.bound_s for case in cases]
    if (columns := list_columns(problem, caps_s, budget)) is None:
        return Proof(None, min(cutoff_s, *bounds_s), is_too_large=not budget.is_spent)
    tour = None
    for number, case in enumerate(cases):
        if budget.is_spent:
            break
        budget.report("Proving", number, len(cases))
        found, cutoff_s, bounds_s[number] = CaseModel(data, case, columns, budget).solve(problem, cutoff_s)
        tour = found or tour
    return Proof(tour, min([cutoff_s, *bounds_s]))


def _cases(problem: CrowdProblem, data: Instance, soonest_s: Ints, cutoff_s: int) -> list[Case]:
    """List the cases that could beat the cutoff, best bound first. ``soonest_s`` goes by stop and node."""
    nodes = np.arange(len(soonest_s))
    can_serve = soonest_s < min(cutoff_s, FOREVER_S)
    if problem.one_centre:
        roots = nodes if data.hub == NONE else nodes[[data.hub]]
        return [
            Case(root, root, int(soonest_s[root].max()), {root: cutoff_s - 1})
            for root in roots[can_serve[roots].all(axis=1)].tolist()
        ]
    if not len(data.drones):
        return [Case(0, 0, 0, dict.fromkeys(nodes.tolist(), cutoff_s))]
    remoteness = np.where(can_serve, 1, 0).sum(axis=0) - data.metres.mean(axis=1) / (1 + data.metres.max())
    anchor = int(remoteness.argmin()) if data.hub == NONE else data.hub
    cases = []
    for root in nodes[can_serve[:, anchor]].tolist():
        drive_s = data.drive_s.astype(np.int64)
        round_trips_s = drive_s[root, :, None] + drive_s + drive_s[root]
        # The wait at the root counts beside that at any other stop.
        besides_s = np.where(nodes == root, 0, soonest_s[root, anchor])
        bound_s = ((2 * drive_s[root] + besides_s)[:, None] + soonest_s).min(axis=0).max()
        caps_s = {}
        for stop in nodes.tolist():
            # Each node needs a stop, and unless that is this one or the root, a wait there.
            elsewhere_s = np.where(((nodes == stop) | (nodes == root))[:, None], 0, soonest_s)
            rest_s = (
                np.where(can_serve, round_trips_s[stop, :, None] + elsewhere_s, cutoff_s).min(axis=0).max()
            )
            if (cap_s := cutoff_s - 1 - rest_s - besides_s[stop]) >= soonest_s[stop, stop]:
                caps_s[stop] = int(cap_s)
        if bound_s < cutoff_s and root in caps_s:
            cases.append(Case(anchor, root, int(bound_s), caps_s))
    return sorted(cases, key=lambda case: case.bound_s)

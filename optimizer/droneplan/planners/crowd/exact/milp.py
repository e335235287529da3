"""The MILP of one case: equations 18 to 52 of Behroozi and Ma, with no big M.

A column that is a drone's last stands for their variables z and eta together. The rows that bound a stop's
wait by each order's delivery are ours.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from pyscipopt import Variable, quicksum
from pyscipopt.scip import PY_SCIP_PARAMSETTING as SCIP_PARAMSETTING

from droneplan.planners.crowd.duties import Centre, Duty, node_at
from droneplan.planners.crowd.exact.columns import Column
from droneplan.planners.crowd.instance import Instance
from droneplan.planners.crowd.model.problem import CrowdProblem
from droneplan.search.budget import Budget
from droneplan.search.scip import is_chosen, new_model, optimize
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


class CaseModel:
    """``_served_from[node][stop]`` says that a node is served from that stop. A stop serves itself."""

    def __init__(self, data: Instance, case: Case, columns: Sequence[Column], budget: Budget) -> None:
        self._data, self._case, self._budget = data, case, budget
        self._model = model = new_model(budget)
        self._stops = stops = {
            stop: model.addVar(vtype="B", lb=int(stop == case.root)) for stop in case.caps_s
        }
        self._waits = {stop: model.addVar(ub=cap_s, obj=1) for stop, cap_s in case.caps_s.items()}
        self._chosen = [
            (column, model.addVar(vtype="B"))
            for column in columns
            if column.wait_s <= case.caps_s.get(column.stop, -1)
            and case.root not in column.orders
            and (column.stop == case.root or case.anchor not in column.orders)
        ]
        self._served_from = [
            {node: stops[node]} if node in stops else {} for node in range(len(data.parcels))
        ]
        self._serve_orders()
        self._limit_drones()

    def solve(self, problem: CrowdProblem, cutoff_s: int) -> Result:
        model, case = self._model, self._case
        if (driven := self._drive()) is None or self._budget.is_spent:
            return Result(None, cutoff_s, case.bound_s)
        self._tune()
        model.setObjlimit(cutoff_s - 0.5)
        optimize(model, self._budget)

        tour, duration_s = None, cutoff_s
        if model.getNSols() and (found_s := round(model.getSolObjVal(model.getBestSol()))) < cutoff_s:
            duties: dict[int, dict[int, Duty]] = defaultdict(dict)
            for column in (column for column, flown in self._chosen if is_chosen(model, flown)):
                duties[column.stop][column.drone] = duties[column.stop].get(column.drone, ()) + column.duty
            tour = [Centre(node_at(problem, stop), duties[stop]) for stop in driven.nodes(model)]
            duration_s = found_s
        if model.getStatus() in ("optimal", "infeasible", "gaplimit"):
            return Result(tour, duration_s, duration_s)
        bound_s = math.ceil(model.getDualbound() - 1e-3)
        return Result(tour, duration_s, min(duration_s, max(case.bound_s, bound_s)))

    def _serve_orders(self) -> None:
        model, case, stops, waits = self._model, self._case, self._stops, self._waits
        carrying: dict[tuple[int, int], _Chosen] = defaultdict(list)
        for column, flown in self._chosen:
            for order in column.orders:
                carrying[order, column.stop].append((column, flown))
        for (order, stop), options in carrying.items():
            served = self._served_from[order][stop] = model.addVar(vtype="B")
            model.addCons(served == quicksum(flown for _, flown in options))
            model.addCons(served <= stops[stop])
            model.addCons(waits[stop] >= quicksum(column.wait_s * flown for column, flown in options))
        for stop, visited in stops.items():
            model.addCons(waits[stop] >= int(self._data.parcels["service_s"][stop]) * visited)
        for options_by_stop in self._served_from:
            model.addCons(quicksum(options_by_stop.values()) == 1)
        if case.anchor != case.root and case.anchor in stops:
            model.chgVarUb(stops[case.anchor], 0)

    def _limit_drones(self) -> None:
        add = self._model.addCons
        shifts: dict[tuple[int, int], _Chosen] = defaultdict(list)
        for column, flown in self._chosen:
            shifts[column.drone, column.stop].append((column, flown))
        postings: dict[int, list[Any]] = defaultdict(list)
        for (drone, stop), options in shifts.items():
            works_here = quicksum(flown for column, flown in options if column.is_last)
            postings[drone].append(works_here)
            add(works_here <= self._stops[stop])
            add(self._waits[stop] >= quicksum(column.wait_s * flown for column, flown in options))
            earlier: dict[int, list[Variable]] = defaultdict(list)
            for column, flown in options:
                if not column.is_last:
                    earlier[column.duty[0][-1]].append(flown)
            for flights in earlier.values():
                add(quicksum(flights) <= works_here)
            limits = self._data.drones[drone]
            if earlier and limits["flights"] < len(options):
                add(quicksum(flown for _, flown in options) <= int(limits["flights"]))
            for limit in ("metres", "life") if earlier and limits["is_limited"] else ():
                add(
                    quicksum(getattr(column, limit) * flown for column, flown in options)
                    <= int(limits[limit])
                )
        for posts in postings.values():
            add(quicksum(posts) <= 1)

    def _drive(self) -> Tour | None:
        """Add the tour's edges, if time allows. Two stops use their one edge twice, and one stop has none."""
        model, root, stops, served_from = self._model, self._case.root, self._stops, self._served_from
        legs: dict[tuple[int, int], Variable] = {}
        meeting: dict[int, list[Variable]] = defaultdict(list)
        for ends in combinations(stops, 2):
            if self._budget.is_spent:
                return None
            legs[ends] = model.addVar(vtype="I", ub=1 + (root in ends), obj=int(self._data.drive_s[ends]))
            for end in ends:
                meeting[end].append(legs[ends])
        drives = model.addVar(vtype="B")
        for stop, visited in stops.items():
            model.addCons(quicksum(meeting[stop]) == 2 * (drives if stop == root else visited))
            if stop != root:
                model.addCons(visited <= drives)
        if not legs:
            return Tour(legs, root)
        # The cuts number every node up to the highest stop, and one that is no stop is never visited.
        never = model.addVar(vtype="B", ub=0)
        optional = {stop: visited for stop, visited in stops.items() if len(served_from[stop]) > 1}
        optional |= {node: never for node in range(len(served_from)) if node not in stops}
        forbid_subtours(
            model, tour := Tour(legs, root, optional, [own for own in served_from if len(own) > 1])
        )
        return tour

    def _tune(self) -> None:
        """Set SCIP to work on the bound, because the incumbent is nearly always optimal already."""
        model = self._model
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setPresolve(SCIP_PARAMSETTING.FAST)
        model.setSeparating(SCIP_PARAMSETTING.FAST)
        # Durations are whole seconds.
        model.setParam("limits/absgap", 0.99)
        for options in self._served_from:
            for served in options.values():
                model.chgVarBranchPriority(served, 1)
        for visited in self._stops.values():
            model.chgVarBranchPriority(visited, 2)

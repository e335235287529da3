"""The master problem of the decomposition, in SCIP. Its size does not depend on the take-off scenarios."""

from collections import defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import Expr, Variable, quicksum
from pyscipopt.scip import PY_SCIP_PARAMSETTING as SCIP_PARAMSETTING

from droneplan.planners.gadop.exact.driving import Effort, OutOfTimeError, Route, least_driving
from droneplan.planners.gadop.exact.slots import Slot, add_slots
from droneplan.planners.gadop.exact.stranding import Sequence, add_stranding_cuts, can_strand, group_slots
from droneplan.planners.gadop.instance import NO_LIMIT, Instance, Routes, hazards_of, leg_seconds
from droneplan.planners.gadop.model.problem import Half
from droneplan.search.budget import Budget
from droneplan.search.scip import new_model, optimize
from droneplan.search.subtours import forbid_subtours

_MARGIN = 2e-5
"""A plan must beat the one in hand by this much of the currency. It is well within the gap of a proof."""


class Detail(NamedTuple):
    """Leaving anything out gives a relaxation, and so a bound.

    Without ``vehicles``, like vehicles count as one with their limits summed, which rids the model of its
    symmetry. The drones then have no serving orders.
    """

    routes: bool
    vehicles: bool


EXACT = Detail(routes=True, vehicles=True)


class MasterResult(NamedTuple):
    """``bound`` is infinite if no plan exists. Only with exact detail need ``routes`` be valid.

    ``fleet`` is the vehicles that those routes reserve.
    """

    bound: float
    routes: Routes | None = None
    fleet: frozenset[int] = frozenset()


def solve_master(
    data: Instance, budget: Budget, detail: Detail, *, cutoff: float, stall_nodes: int = -1
) -> MasterResult:
    """Look for a plan that costs less than ``cutoff``."""
    try:
        master = _Master(data, detail, budget.portion(0.5))
    except OutOfTimeError:
        return MasterResult(0.0)
    model = master.model
    if cutoff < np.inf:
        model.setObjlimit(cutoff - _MARGIN)
    model.setParam("limits/absgap", _MARGIN)
    model.setParam("limits/stallnodes", stall_nodes)
    optimize(model, budget)
    if model.getStatus() == "infeasible":
        return MasterResult(cutoff - _MARGIN)
    bound = max(0.0, min(model.getDualbound(), cutoff - _MARGIN))
    return MasterResult(bound, *master.solution()) if model.getNSols() else MasterResult(bound)


class _Master:
    def __init__(self, data: Instance, detail: Detail, budget: Budget) -> None:
        self._data, self._detail, self._budget = data, detail, budget
        self.model = model = new_model(budget)
        model.setPresolve(SCIP_PARAMSETTING.FAST)
        model.setParam("presolving/donotmultaggr", True)
        self._slots: dict[int, list[Slot]] = {}
        self._reserved: dict[int, Variable] = {}
        self._routes: dict[int, Route] = {}
        self._sequences: dict[int, Sequence] = {}
        self._sequenced: list[Variable] = []
        self._alike: dict[int, list[int]] = defaultdict(list)
        for vehicle, kind in enumerate(data.vehicles["kind"].tolist()):
            self._alike[kind].append(vehicle)
        for kind, vehicles in self._alike.items():
            if not detail.vehicles:
                self._add_vehicle(kind, copies=len(vehicles))
                continue
            for busier, idler in pairwise([self._add_vehicle(vehicle, copies=1) for vehicle in vehicles]):
                for more, less in zip(busier, idler, strict=True):
                    model.addCons(more >= less)
        carriers: list[list[Variable]] = [[] for _ in data.half]
        for slot in (slot for slots in self._slots.values() for slot in slots):
            carriers[slot.order].append(slot.is_taken)
        for own in carriers:
            model.addCons(quicksum(own) == 1)
        if self._routes:
            forbid_subtours(model, *(route.tour for route in self._routes.values()))
        if self._sequences:
            add_stranding_cuts(model, list(self._sequences.values()), self._sequenced)

    def solution(self) -> tuple[Routes, frozenset[int]]:
        value = self.model.getVal
        routes: Routes = [[] for _ in self._data.vehicles]
        fleet: set[int] = set()
        for vehicle, slots in self._slots.items():
            copies = round(value(self._reserved[vehicle]))
            fleet.update(([vehicle] if self._detail.vehicles else self._alike[vehicle])[:copies])
            if copies == 1 and (sequence := self._routes.get(vehicle) or self._sequences.get(vehicle)):
                routes[vehicle] = sequence.orders(self.model)
            else:
                groups = group_slots(self._data, vehicle, [s for s in slots if value(s.is_taken) > 0.5])
                routes[vehicle] = [slot.order for group in groups.values() for slot in group]
        return routes, frozenset(fleet)

    def _add_vehicle(self, vehicle: int, copies: int) -> tuple[Variable, Variable]:
        """Add a vehicle or type. Return the counts of vehicles and orders, which are branched on first."""
        if self._budget.is_spent:
            raise OutOfTimeError
        model, data, row = self.model, self._data, self._data.vehicles[vehicle]
        is_risky = row["penalty"] > 0 and data.first[vehicle, 0] < data.first[vehicle, -1]
        is_sequenced = self._detail.routes if row["is_truck"] else self._detail.vehicles and is_risky
        slots = self._slots[vehicle] = add_slots(model, data, vehicle, is_sequenced=is_sequenced)
        reserved = self._reserved[vehicle] = model.addVar(vtype="I", ub=copies, obj=row["fixed"])
        count = model.addVar(vtype="I", ub=len(slots))
        model.chgVarBranchPriority(reserved, 2)
        model.chgVarBranchPriority(count, 1)
        model.markDoNotAggrVar(count)
        model.addCons(quicksum(slot.is_taken for slot in slots) == count)
        if row["most_orders"] < NO_LIMIT:
            model.addCons(count <= row["most_orders"].item() * reserved)
        serves = defaultdict(list)
        for slot in slots:
            serves[slot.order].append(slot.is_taken)
        for own in serves.values():
            model.addCons(quicksum(own) <= reserved)
        if not row["is_truck"]:
            effort = self._flying(vehicle, slots)
            self._add_repairs(vehicle, serves)
            self._add_flight_losses(vehicle, slots, count, reserved)
            if is_sequenced and can_strand(groups := group_slots(data, vehicle, slots)):
                self._sequences[vehicle] = Sequence(model, data, vehicle, groups, reserved, self._sequenced)
        elif is_sequenced:
            self._routes[vehicle] = Route(model, data, vehicle, slots, reserved, self._budget)
            effort = self._routes[vehicle].effort
        else:
            effort = least_driving(model, data, vehicle, slots)
        self._add_limits(row, slots, effort, reserved)
        return reserved, count

    def _flying(self, drone: int, slots: list[Slot]) -> Effort:
        away_m = self._data.metres[-1]
        away_s = leg_seconds(away_m, self._data.vehicles[drone]).tolist()
        seconds: dict[int, Any] = defaultdict(Expr)
        for order, phase, is_taken in slots:
            seconds[phase] += 2 * away_s[order] * is_taken
        return Effort(quicksum(2 * away_m[slot.order].item() * slot.is_taken for slot in slots), seconds)

    def _add_limits(self, row: Any, slots: list[Slot], effort: Effort, reserved: Variable) -> None:
        """Constraints (7), (10) to (12) and (30) to (33)."""
        data, pause_s = self._data, row["pause_s"].item()
        seconds = {phase: effort.seconds.get(phase, Expr()) for phase in Half}
        for phase in Half:
            own = (slot for slot in slots if slot.phase == phase)
            seconds[phase] += quicksum((pause_s + data.service_s[s.order].item()) * s.is_taken for s in own)
        back_s = pause_s if row["is_truck"] else 0
        uses = {
            "load_g": quicksum(data.weight_g[slot.order].item() * slot.is_taken for slot in slots),
            "range_m": effort.metres,
            "work_s": quicksum(seconds.values()) + back_s * reserved,
            "morning_s": seconds[Half.MORNING],
            "afternoon_s": seconds[Half.AFTERNOON],
        }
        for limit, used in uses.items():
            if row[limit] < NO_LIMIT:
                self.model.addCons(used <= row[limit].item() * reserved)

    def _add_repairs(self, drone: int, serves: dict[int, list[Variable]]) -> None:
        """A repair is due in each scenario that strikes any of the drone's orders (23)."""
        model, data = self.model, self._data
        repairs: dict[int, Variable] = {}
        for order, own in serves.items():
            if self._budget.is_spent:
                raise OutOfTimeError
            for scenario in hazards_of(data, drone, order).tolist():
                if scenario not in repairs:
                    cost = data.vehicles[drone]["repair"] * data.probability[scenario]
                    repairs[scenario] = model.addVar(vtype="B", obj=cost)
                model.addCons(quicksum(own) <= repairs[scenario])

    def _add_flight_losses(self, drone: int, slots: list[Slot], count: Variable, reserved: Variable) -> None:
        """With one chance for every flight, the loss depends only on the number of flights."""
        model, data, row = self.model, self._data, self._data.vehicles[drone]
        if not (chance := row["per_flight"]):
            return
        shortest_m = np.sort(2 * data.metres[-1, [slot.order for slot in slots]])
        shortest_s = 2 * leg_seconds(shortest_m // 2, row) + row["pause_s"]
        most = np.count_nonzero(
            (shortest_m.cumsum() <= row["range_m"]) & (shortest_s.cumsum() <= row["work_s"])
        )
        intact = (1 - chance) ** np.arange(min(most, row["most_orders"]))
        more = row["penalty"] * (1 - intact * (1 - chance)) + row["repair"] * intact * chance
        # How many of the drones make a first flight, a second, and so on.
        flying = [model.addVar(vtype="I", obj=loss) for loss in more]
        model.addCons(quicksum(flying) == count)
        for earlier, later in pairwise([reserved, *flying]):
            model.addCons(earlier >= later)

"""The trucks' part of the program: which legs are driven, and when."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations
from typing import Any

from pyscipopt import Model, quicksum

from droneplan.model.geometry import leg_seconds
from droneplan.model.truck import Truck
from droneplan.model.units import MONEY
from droneplan.planners.tandem.instance import leg_table
from droneplan.planners.tandem.model.problem import TandemProblem
from droneplan.search.scip import is_chosen

Linear = Any
"""A variable of SCIP's, or a sum of them."""


class TruckVariables:
    """Trucks that are alike share their variables, so that the solver never tells them apart.

    An order's ``begin`` is when its truck arrives or its drone takes off. Its ``end`` is when the truck
    leaves or the drone lands.
    """

    def __init__(self, model: Model, problem: TandemProblem) -> None:
        self.model, self.problem = model, problem
        self.hub = len(problem.orders)
        self.orders = range(self.hub)
        self.metres: list[list[int]] = leg_table(problem).tolist()
        self.kinds: dict[Truck, list[int]] = defaultdict(list)
        for number, truck in enumerate(problem.trucks):
            self.kinds[replace(truck, key=problem.trucks[0].key)].append(number)
        self.begin, self.end = (
            [model.addVar(lb=problem.opens_s, ub=problem.closes_s) for _ in self.orders] for _ in range(2)
        )
        self.serve = [model.addVar(lb=order.earliest_s, ub=order.latest_s) for order in problem.orders]
        self._turns = self._event_turns()
        self.drives: dict[tuple[int, int], dict[Truck, Linear]] = defaultdict(dict)
        for leg in permutations(range(self.hub + 1), 2):
            for kind in self.kinds:
                if self._could_drive(kind, *leg):
                    cost = self.metres[leg[0]][leg[1]] * kind.cost_per_km / 1000
                    cost += kind.fixed_cost if leg[0] == self.hub else 0
                    self.drives[leg][kind] = model.addVar(vtype="B", obj=cost / MONEY)
                    model.chgVarBranchPriority(self.drives[leg][kind], 2)
        self.driven = {leg: quicksum(kinds.values()) for leg, kinds in self.drives.items()}
        self._require_routes()
        self._require_times()
        if any(kind.daily_range_m for kind in self.kinds):
            self._require_ranges()

    def stops_at(self, place: int, kinds: Sequence[Truck] | None = None, *, side: int = 1) -> Linear:
        """The trucks that enter a place, or with ``side`` 0, leave it."""
        return quicksum(
            variable
            for leg, variables in self.drives.items()
            if leg[side] == place
            for kind, variable in variables.items()
            if kinds is None or kind in kinds
        )

    def follows(
        self, later: Linear, earlier: Linear, wait_s: Linear, chosen: Linear, idle_s: int = 0
    ) -> None:
        """If ``chosen``, one time is ``wait_s`` after another. If not, ``wait_s`` is at most ``idle_s``."""
        span_s = self.problem.closes_s - self.problem.opens_s + idle_s
        self.model.addCons(later >= earlier + wait_s - span_s * (1 - chosen))
        if turns := self._turns:
            self.model.addCons(turns[later.name] >= turns[earlier.name] + 1 - 2 * len(turns) * (1 - chosen))

    def routes(self) -> list[list[int]]:
        chosen = [
            (leg, kind)
            for leg, own in self.drives.items()
            for kind in own
            if is_chosen(self.model, own[kind])
        ]
        following = dict(leg for leg, _ in chosen)
        free = {kind: iter(numbers) for kind, numbers in self.kinds.items()}
        routes: list[list[int]] = [[] for _ in self.problem.trucks]
        for (start, stop), kind in chosen:
            if start == self.hub:
                route = routes[next(free[kind])]
                while stop != self.hub:
                    route.append(stop)
                    stop = following[stop]
        return routes

    def _event_turns(self) -> dict[str, Linear]:
        """Between orders at one address no time passes, so a count has to keep the events in order."""
        if all(self.metres[start][end] for start, end in permutations(self.orders, 2)):
            return {}
        turns = {time.name: self.model.addVar(ub=2 * self.hub - 1) for time in (*self.begin, *self.end)}
        for begin, end in zip(self.begin, self.end, strict=True):
            self.model.addCons(turns[end.name] >= turns[begin.name] + 1)
        return turns

    def _seconds(self, kind: Truck, start: int, end: int) -> int:
        return leg_seconds(self.metres[start][end], kind.speed_mm_s)

    def _could_drive(self, kind: Truck, start: int, end: int) -> bool:
        orders = self.problem.orders
        free_s = self.problem.opens_s
        if start != self.hub:
            free_s = max(free_s, orders[start].earliest_s) + orders[start].service_s
        due_s = self.problem.back_by_s(kind) if end == self.hub else orders[end].latest_s
        return free_s + self._seconds(kind, start, end) <= due_s

    def _require_routes(self) -> None:
        for kind, numbers in self.kinds.items():
            for place in range(self.hub + 1):
                # Branching on how many trucks leave, and then on where they stop, settles most of the cost.
                calls = self.model.addVar(vtype="I", ub=len(numbers) if place == self.hub else 1)
                self.model.chgVarBranchPriority(calls, 4 if place == self.hub else 3)
                self.model.markDoNotMultaggrVar(calls)
                for side in (0, 1):
                    self.model.addCons(self.stops_at(place, [kind], side=side) == calls)

    def _require_times(self) -> None:
        problem = self.problem
        for (start, end), variables in self.drives.items():
            seconds = {kind: self._seconds(kind, start, end) for kind in variables}
            drive_s = quicksum(seconds[kind] * variable for kind, variable in variables.items())
            if start == self.hub:
                self.model.addCons(self.begin[end] >= problem.opens_s + drive_s)
            elif end == self.hub:
                sooner_s = quicksum(
                    (problem.closes_s - problem.back_by_s(k)) * v for k, v in variables.items()
                )
                self.model.addCons(self.end[start] + drive_s + sooner_s <= problem.closes_s)
            else:
                self.follows(self.begin[end], self.end[start], drive_s, self.driven[start, end])
                # The same between the two services, whose windows allow a much smaller constant.
                first, second, driven = problem.orders[start], problem.orders[end], self.driven[start, end]
                spare_s = max(0, first.latest_s - second.earliest_s) * (1 - driven)
                wait_s = drive_s + first.service_s * driven
                self.model.addCons(self.serve[end] >= self.serve[start] + wait_s - spare_s)

    def _require_ranges(self) -> None:
        most_m = sum(map(max, self.metres))
        odometer = [*(self.model.addVar(ub=most_m) for _ in self.orders), 0]
        for (start, end), variables in self.drives.items():
            reading = odometer[start] + (self.metres[start][end] + most_m) * self.driven[start, end] - most_m
            if end != self.hub:
                self.model.addCons(odometer[end] >= reading)
            else:
                allowed_m = quicksum((kind.daily_range_m or most_m) * v for kind, v in variables.items())
                self.model.addCons(reading <= allowed_m)

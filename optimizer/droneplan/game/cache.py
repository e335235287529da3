"""The best plan known for each coalition."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import networkx as nx

from droneplan.game.coalitions import Game, pick, singles, subsets
from droneplan.game.reach import independent_groups
from droneplan.model.audit import audit
from droneplan.model.costs import price
from droneplan.model.errors import InputError
from droneplan.model.limits import MAX_ROUND_OPERATORS
from droneplan.model.plan import Plan, side_by_side
from droneplan.model.problem import Problem
from droneplan.model.solution import PROOF_GAP, Finding, Solution
from droneplan.planning import certify, choose_planner, under_planner
from droneplan.search.separation.stages import LARGE_DAY


class _Entry(NamedTuple):
    cost: int
    plans: tuple[Plan, ...]
    """To be flown side by side."""


class PlanCache:
    """A coalition can always fly its parts' plans side by side, so it never costs more than they do."""

    def __init__(self, problem: Problem, planner: str) -> None:
        if not 1 <= (count := len(problem.operators)) <= MAX_ROUND_OPERATORS:
            raise InputError(f"There are {count:,} operators, and a split takes 1 to {MAX_ROUND_OPERATORS}.")
        self.problem = under_planner(problem, planner)
        self._costed = replace(self.problem, terms=replace(self.problem.terms, separation_m=None))
        self.planner = planner
        self.everyone = (1 << count) - 1
        self.groups = independent_groups(self.problem)
        self.seconds: dict[int, float] = {}
        """How long each coalition that was solved has been searched."""
        self._entries: dict[int, _Entry] = {}
        self._floors: dict[int, int] = {}
        self._prices: dict[int, Mapping[str, float]] = {}
        self._bit = {operator: 1 << number for number, operator in enumerate(problem.operators)}

    def coalition_of(self, members: Iterable[str]) -> int:
        return sum(self._bit[member] for member in members)

    def problem_of(self, coalition: int) -> Problem:
        """The problem that the coalition is costed by, in which drones are not kept apart."""
        return self._costed.coalition(pick(self.problem.operators, coalition))

    def flown_problem_of(self, coalition: int) -> Problem:
        return self.problem.coalition(pick(self.problem.operators, coalition))

    def problem_to_search(self, coalition: int) -> Problem:
        """A large plan is dear to separate unless its search left room for that, so the joint one's does."""
        is_large = coalition == self.everyone and len(self.problem.orders) >= LARGE_DAY
        return self.problem if is_large else self.problem_of(coalition)

    def plan_of(self, coalition: int) -> Plan:
        return side_by_side(self._entries[coalition].plans)

    def planner_of(self, coalition: int) -> str:
        return choose_planner(self.problem_of(coalition), self.planner)

    def orders_of(self, coalition: int) -> int:
        return sum(bool(self._bit[order.key.operator] & coalition) for order in self.problem.orders)

    def record(self, coalition: int, solution: Solution) -> None:
        self.seconds[coalition] = self.seconds.get(coalition, 0.0) + solution.seconds
        self._floors[coalition] = max(self._floors.get(coalition, 0), solution.lower_bound)
        if solution.prices is not None:
            self._prices[coalition] = {name: math.floor(price) for name, price in solution.prices.items()}
        self._offer(coalition, _Entry(solution.cost, (solution.plan,)))
        # A long search for many may have done better for some of them than their own short one.
        for part in self._without_dealings(coalition, solution.plan):
            if part != coalition and part in self.seconds and self.gap(part):
                self._offer_part(part, solution.plan)

    def offer_to_groups(self, plan: Plan) -> None:
        """Start from a valid plan for everyone."""
        for group in self.groups:
            self._offer_part(group, plan)

    def inherit(self, narrower: "PlanCache") -> None:
        """Start from the plans that were found for the same problem with less sharing."""
        for coalition, entry in narrower._entries.items():
            if any(coalition & group == coalition for group in self.groups):
                self._offer(coalition, entry)
        self.offer_to_groups(side_by_side(narrower._entries[self.everyone].plans))

    def adopt_alone(self, other: "PlanCache") -> bool:
        """Take another sharing level's plans alone, where they are cheaper and valid at this one."""
        before = dict(self._entries)
        for single in singles(self.everyone):
            entry = other._entries[single]
            is_cheaper = entry.cost < self._entries[single].cost
            if is_cheaper and not audit(self.problem_of(single), side_by_side(entry.plans)):
                self._entries[single] = entry
        return self._entries != before

    def gap(self, coalition: int) -> int:
        """How much cheaper the coalition might be, or 0 once its cost is proven."""
        gap = self._entries[coalition].cost - self._floors.get(coalition, 0)
        return gap if gap > PROOF_GAP else 0

    def hints(self, coalition: int) -> tuple[Plan, ...]:
        best = self._best(coalition)
        return () if best is None else (side_by_side(best.plans),)

    def close(self, wanted: Iterable[int] = ()) -> None:
        """Cost the wanted coalitions by their parts, and lower any cost that its parts beat."""
        for coalition in sorted({*self._entries, *wanted}, key=int.bit_count):
            if (best := self._best(coalition)) is not None:
                self._entries[coalition] = best

    def join(self, coalition: int) -> None:
        """Cost a coalition that spans groups which cannot interact. Costs, bounds and prices then add up."""
        parts = [coalition & group for group in self.groups if coalition & group]
        if len(parts) > 1:
            self._entries[coalition] = self._beside(parts)
            self._floors[coalition] = sum(self._floor(part) for part in parts)
            if all(part in self._prices for part in parts):
                self._prices[coalition] = {k: v for part in parts for k, v in self._prices[part].items()}

    def game(self) -> Game:
        costs = {coalition: entry.cost for coalition, entry in self._entries.items()}
        floors = {coalition: self._floor(coalition) for coalition in costs if self.gap(coalition)}
        within = {mask for mask in costs for group in self.groups if mask & group == mask}
        unplanned = frozenset(within - self.seconds.keys())
        return Game(self.problem.operators, costs, floors, dict(self._prices), unplanned)

    def solution(self, coalition: int, plan: Plan, seconds: float) -> Solution:
        """A plan for the coalition to fly, audited, with the coalition's bound."""
        finding = Finding(plan, self._floor(coalition), self._prices.get(coalition))
        planner = self.planner_of(coalition)
        return certify(self.flown_problem_of(coalition), finding, planner=planner, seconds=seconds)

    def _floor(self, coalition: int) -> int:
        return min(self._floors.get(coalition, 0), self._entries[coalition].cost)

    def _offer_part(self, part: int, plan: Plan) -> None:
        flights = tuple(flight for flight in plan.flights if self._bit[flight.origin.operator] & part)
        own = Plan(flights, tuple(key for key in plan.outsourced if self._bit[key.operator] & part))
        self._offer(part, _Entry(price(self.problem_of(part), own).total, (own,)))

    def _offer(self, coalition: int, entry: _Entry) -> None:
        if coalition not in self._entries or entry.cost < self._entries[coalition].cost:
            self._entries[coalition] = entry

    def _best(self, coalition: int) -> _Entry | None:
        known = self._entries
        parts = subsets(coalition) if 1 << coalition.bit_count() < len(known) else known
        ways = [[coalition], singles(coalition)]
        ways += [[part, coalition ^ part] for part in parts if part & coalition == part < coalition ^ part]
        ways = [way for way in ways if all(part in known for part in way)]
        best = min(ways, key=lambda way: sum(known[part].cost for part in way), default=None)
        return None if best is None else self._beside(best)

    def _beside(self, parts: Iterable[int]) -> _Entry:
        entries = [self._entries[part] for part in parts]
        return _Entry(sum(e.cost for e in entries), tuple(plan for e in entries for plan in e.plans))

    def _without_dealings(self, coalition: int, plan: Plan) -> list[int]:
        """The sets of members that deal only with each other in this plan."""
        dealings = nx.empty_graph(singles(coalition))
        for flight in plan.flights:
            keys = (flight.origin, flight.destination, *flight.orders)
            nx.add_star(dealings, [self._bit[key.operator] for key in keys])
        return [sum(component) for component in nx.connected_components(dealings)]

"""The best plan known for each coalition."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import networkx as nx

from droneplan.game.coalitions import Game, pick, singles, subsets
from droneplan.model.costs import price
from droneplan.model.plan import Plan, side_by_side
from droneplan.model.problem import Problem
from droneplan.model.solution import PROOF_GAP, Finding, Solution
from droneplan.planning import certify, choose_planner


class _Entry(NamedTuple):
    cost: int
    plans: tuple[Plan, ...]
    """To be flown side by side."""


class Book:
    """A coalition can always fly its parts' plans side by side, so it never costs more than they do."""

    def __init__(self, problem: Problem, planner: str) -> None:
        self.problem = problem
        self.planner = planner
        self.seconds: dict[int, float] = {}
        """How long each coalition that was solved has been searched."""
        self._entries: dict[int, _Entry] = {}
        self._floors: dict[int, int] = {}
        self._prices: dict[int, Mapping[str, float]] = {}
        self._bit = {operator: 1 << number for number, operator in enumerate(problem.operators)}

    def problem_of(self, coalition: int) -> Problem:
        return self.problem.coalition(pick(self.problem.operators, coalition))

    def orders_of(self, coalition: int) -> int:
        return sum(bool(self._bit[order.key.operator] & coalition) for order in self.problem.orders)

    def record(self, coalition: int, solution: Solution) -> None:
        self.seconds[coalition] = self.seconds.get(coalition, 0.0) + solution.seconds
        self._floors[coalition] = max(self._floors.get(coalition, 0), solution.lower_bound)
        if solution.prices is not None:
            self._prices[coalition] = solution.prices
        self._offer(coalition, _Entry(solution.cost, (solution.plan,)))
        # A long search for many may have done better for some of them than their own short one.
        for part, plan in self._separable(coalition, solution.plan):
            if part != coalition and part in self.seconds and self.gap(part):
                self._offer(part, _Entry(price(self.problem_of(part), plan).total, (plan,)))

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

    def join(self, coalition: int, groups: Iterable[int]) -> None:
        """Cost a coalition that spans groups which cannot interact. Costs, bounds and prices then add up."""
        parts = [coalition & group for group in groups if coalition & group]
        if len(parts) > 1:
            self._entries[coalition] = self._beside(parts)
            self._floors[coalition] = sum(self._floor(part) for part in parts)
            if all(part in self._prices for part in parts):
                self._prices[coalition] = {k: v for part in parts for k, v in self._prices[part].items()}

    def game(self) -> Game:
        costs = {coalition: entry.cost for coalition, entry in self._entries.items()}
        floors = {coalition: self._floor(coalition) for coalition in costs if self.gap(coalition)}
        return Game(self.problem.operators, costs, floors, dict(self._prices))

    def solution(self, coalition: int, blocks: Iterable[int], seconds: float) -> Solution:
        """The audited plan in which these blocks of a coalition each fly their own."""
        problem = self.problem_of(coalition)
        plan = side_by_side(self._beside(blocks).plans)
        floor = min(self._floors.get(coalition, 0), self._entries[coalition].cost)
        finding = Finding(plan, floor, self._prices.get(coalition))
        return certify(problem, finding, planner=choose_planner(problem, self.planner), seconds=seconds)

    def _floor(self, coalition: int) -> int:
        return self._entries[coalition].cost - self.gap(coalition)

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

    def _separable(self, coalition: int, plan: Plan) -> Iterator[tuple[int, Plan]]:
        """The sets of members that have dealings only with each other in this plan, and their plans."""
        dealings = nx.empty_graph(singles(coalition))
        for flight in plan.flights:
            keys = (flight.origin, flight.destination, *flight.orders)
            nx.add_star(dealings, [self._bit[key.operator] for key in keys])
        for component in nx.connected_components(dealings):
            part = sum(component)
            flights = tuple(flight for flight in plan.flights if self._bit[flight.origin.operator] & part)
            yield part, Plan(flights, tuple(key for key in plan.outsourced if self._bit[key.operator] & part))

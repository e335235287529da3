"""Decide how much goes into a day's lower bound: which methods, how fine a network, and for how long."""

import math

from droneplan.model.solution import PROOF_GAP
from droneplan.planners.codd.exact.fleets import FLYING_TRAITS, Fleet, form_fleets
from droneplan.planners.codd.exact.network import LARGE_DAY, Network
from droneplan.planners.codd.exact.proof import prove
from droneplan.planners.codd.exact.radial import radial_bound
from droneplan.planners.codd.exact.tree import Tree
from droneplan.search.arrays import Flags
from droneplan.search.budget import Budget
from droneplan.search.instance import Instance
from droneplan.search.solution import Solution

_QUICK_PART, _QUICK_ROUNDS, _QUICK_NODES = 0.2, 40, 24
_LEAST_LIMIT_S = 2.0
"""With a shorter time limit, or none, the quick bound is all."""
_SEARCH_FIRST = 0.35
"""The part of the time limit after which the tree gets a turn, if the search has not stalled by then."""
_TURN, _TURN_WHEN_STALLED = 0.55, 0.85
"""Of the time left."""
_ORDERS_IN_A_SECOND, _SHORT_FLIGHT = 330, 6
"""The relaxation's time grows with about the square of the orders, and the cube of any more stops."""
_PART_ON_A_LARGE_DAY, _ROUNDS_ON_A_LARGE_DAY = 0.3, 70
_MOST_BASES, _MOST_BASES_BY_ORDERS = 200, 1_200
_MOST_KNOTS, _MOST_NODES = 25, 160
_MANY_DRONES = 5
"""From this many, one drone more or less matters little, and the tree starts at its root."""


class Bounding:
    """The best ``bound`` so far. Each method takes the best plan, and returns it or a cheaper one."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._fleets = instance, form_fleets(instance)
        self.bound = radial_bound(instance, self._fleets)
        self._tree: Tree | None = None
        self._turn_at_s = math.inf

    def proves(self, best: Solution) -> bool:
        return best.cost - self.bound.cost <= PROOF_GAP

    def start(self, best: Solution, budget: Budget, halt: Flags) -> Solution:
        """Prove a very small day. Otherwise take a quick bound, and with it the prices, from a few rounds."""
        best, proven = prove(best, budget, halt)
        self.bound = self.bound._replace(cost=max(self.bound.cost, proven))
        limit_s = budget.time_limit_s or 0
        if limit_s >= _LEAST_LIMIT_S and self._can_afford(limit_s * (1 - _SEARCH_FIRST) * _TURN):
            self._turn_at_s = _SEARCH_FIRST * limit_s
        part = budget.portion(_QUICK_PART)
        if self._can_afford(part.left_s) and not self.proves(best):
            budget.report("Bounding the cost")
            tree = Tree(_network(self._fleets, best, _QUICK_NODES), best, self.bound, halt)
            tree.grow(best, part, _QUICK_ROUNDS)
            self.bound = tree.bound
        return best

    def bound_large_day(self, best: Solution, budget: Budget, halt: Flags) -> None:
        """Solve the root's relaxation, if a part of the time should do. Branching would gain little."""
        part = budget.portion(_PART_ON_A_LARGE_DAY)
        if self._can_afford(part.left_s):
            budget.report("Bounding the cost")
            tree = self._plant(best, halt)
            tree.grow(best, part, _ROUNDS_ON_A_LARGE_DAY if budget.time_limit_s is None else math.inf)
            self.bound = tree.bound

    def is_due(self, budget: Budget, *, has_stalled: bool) -> bool:
        is_early = has_stalled and self._tree is None and self._turn_at_s < math.inf
        return is_early or budget.elapsed_s >= self._turn_at_s

    def take_turn(self, best: Solution, budget: Budget, halt: Flags, *, has_stalled: bool) -> Solution:
        """Grow the tree for a part of the time left. The search then gets half of the rest, at least."""
        budget.report("Bounding the cost")
        tree = self._tree = self._tree or self._plant(best, halt)
        tree.grow(best, budget.portion(_TURN_WHEN_STALLED if has_stalled else _TURN))
        self.bound = tree.bound
        goes_on = has_stalled and not tree.is_finished and budget.left_s >= _LEAST_LIMIT_S
        self._turn_at_s = budget.elapsed_s + budget.left_s / 2 if goes_on else math.inf
        return tree.best

    def _can_afford(self, seconds: float) -> bool:
        orders, stops = self._instance.orders, self._instance.max_stops
        needs_s = (orders / _ORDERS_IN_A_SECOND) ** 2
        if orders > LARGE_DAY:
            needs_s *= max(1, stops / _SHORT_FLIGHT) ** 3
        return _bases(self._fleets) <= _MOST_BASES and 0 < needs_s <= seconds

    def _plant(self, best: Solution, halt: Flags) -> Tree:
        instance, fleets = self._instance, form_fleets(self._instance, FLYING_TRAITS)
        if _bases(fleets) > _MOST_BASES or _bases(fleets) * instance.orders > _MOST_BASES_BY_ORDERS:
            fleets = self._fleets
        tree = Tree(_network(fleets, best, _MOST_NODES), best, self.bound, halt)
        if len(best.flying) < _MANY_DRONES and instance.orders <= LARGE_DAY:
            tree.split_drones()
        return tree


def _network(fleets: list[Fleet], best: Solution, nodes: int) -> Network:
    knots = min(_MOST_KNOTS, nodes // _bases(fleets)) if best.instance.max_flights > 1 else 2
    return Network(fleets, best, max(2, knots))


def _bases(fleets: list[Fleet]) -> int:
    return sum(len(fleet.depots) for fleet in fleets)

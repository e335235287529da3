"""The planner's own method: anneal for a first plan, then search for the proof and polish side by side."""

import math
from concurrent.futures import ThreadPoolExecutor

from droneplan.model.solution import PROOF_GAP
from droneplan.model.units import money_text
from droneplan.planners.drpbfs.exact.ascent import plain_bound
from droneplan.planners.drpbfs.exact.lagrangian import DualBound
from droneplan.planners.drpbfs.exact.rows import Rows
from droneplan.planners.drpbfs.exact.tree import Tree
from droneplan.planners.drpbfs.incumbent import Incumbent, flights_of
from droneplan.search.arrays import Flags
from droneplan.search.budget import Budget
from droneplan.search.flights import Flights, join
from droneplan.search.heuristic.iterated import IteratedSearch

_QUICKLY_RELAXED_ORDERS = 150
_OPENING_MOVES, _OPENING_PART = 30, 0.3
"""A larger problem is annealed first, for these moves an order or this part of the time."""
_SEED_PLANS = 10
"""Plans from along the way, whose flights are the first columns."""
_HEAD_START_S = 1.0
"""Most proofs end within this time, and polishing would only delay them."""
_STALL_S = 20.0
_TURN_S = _REPORT_EVERY_S = 0.25


def solve_exactly(
    best: Incumbent, search: IteratedSearch, hinted: list[Flights], budget: Budget, halt: Flags
) -> tuple[int, DualBound]:
    """Improve ``best``. Return a lower bound, and the best one from before any cut or branch."""
    opening, orders, seen = budget.portion(_OPENING_PART), best.instance.orders, [search.current]
    moves = _OPENING_MOVES * orders if orders > _QUICKLY_RELAXED_ORDERS else 0
    while search.moves < moves and not opening.is_spent:
        search.step(None, halt)
        if search.moves * _SEED_PLANS >= moves * len(seen):
            seen.append(search.current)
    best.offer(flights_of(search.best))
    if budget.is_spent:
        plain = plain_bound(Rows(best.instance))
        return math.ceil(plain.bound), plain
    seeds = join([*map(flights_of, seen), best.flights, *hinted])
    tree = Tree(best, halt)
    polisher = _Polisher(tree, search, budget, halt)

    def polish() -> None:
        while not polisher.is_over():
            polisher.take_turn()

    with ThreadPoolExecutor(1, "polish") as second_core:
        polishing = None
        try:
            for _ in tree.search(seeds[seeds.distinct()], budget):
                if polisher.is_over():
                    break
                if polishing is None and polisher.is_due():
                    if budget.threads > 1:
                        polishing = second_core.submit(polish)
                    else:
                        polisher.take_turn()
            if polishing is None:
                polish()
            elif not polisher.is_over():
                polishing.result()
        finally:
            budget.stop.set()
            halt[0] = True
    if polishing is not None:
        polishing.result()
    if tree.bound < best.cutoff:
        best.offer(flights_of(search.best))
    return math.ceil(tree.bound), tree.root


class _Polisher:
    """Goes on annealing while the proof is under way or out of reach, reports, and decides when to stop.

    It takes up the tree's plans but keeps its own, so that its timing cannot steer the tree.
    """

    def __init__(self, tree: Tree, search: IteratedSearch, budget: Budget, halt: Flags) -> None:
        self._tree, self._search, self._budget, self._halt = tree, search, budget, halt
        self._gap, self._spent_s = math.inf, 0.0
        self._started_s = self._improved_s = self._reported_s = budget.elapsed_s

    def is_due(self) -> bool:
        """Once the root is solved, dives find good plans, and polishing gets a smaller share of the time."""
        share = 0.1 if self._tree.is_root_solved else 0.4
        head_start_s = min(_HEAD_START_S, self._budget.left_s)
        return self._spent_s < (self._budget.elapsed_s - self._started_s - head_start_s) * share

    def take_turn(self) -> None:
        search, budget, started_s = self._search, self._budget, self._budget.elapsed_s
        if self._tree.best.cost < search.best.cost:
            search.offer(self._tree.best.solution())
        while budget.elapsed_s < started_s + _TURN_S and not budget.is_spent:
            search.step(None, self._halt)
        self._spent_s += budget.elapsed_s - started_s

    def is_over(self) -> bool:
        tree, budget = self._tree, self._budget
        cost, bound, now_s = min(tree.best.cost, self._search.best.cost), tree.bound, budget.elapsed_s
        if cost - bound < self._gap - 1:
            self._gap, self._improved_s = cost - bound, now_s
        if now_s > self._reported_s + _REPORT_EVERY_S:
            self._reported_s = now_s
            budget.report(f"Best plan {money_text(cost)}, lower bound {money_text(math.floor(bound))}")
        has_stalled = budget.time_limit_s is None and now_s > self._improved_s + _STALL_S
        is_proven = cost - bound <= PROOF_GAP if tree.is_exhausted else bound >= tree.best.cutoff
        return is_proven or has_stalled or budget.is_spent

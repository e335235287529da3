"""Branch, cut and price.

The search is a generator that pauses after each small piece of work. Its course depends on counts alone,
never on the clock, so a problem always leads to the same optimal plan.
"""

import heapq
from collections.abc import Generator, Iterator
from itertools import count

import numpy as np

from droneplan.planners.drpbfs.exact.ascent import ascend, plain_bound
from droneplan.planners.drpbfs.exact.branching import split, split_on_fees
from droneplan.planners.drpbfs.exact.cuts import violated_cuts
from droneplan.planners.drpbfs.exact.diving import dive
from droneplan.planners.drpbfs.exact.lagrangian import DualBound
from droneplan.planners.drpbfs.exact.master import Master
from droneplan.planners.drpbfs.exact.relaxation import relax
from droneplan.planners.drpbfs.exact.rows import Branch, Rows
from droneplan.planners.drpbfs.incumbent import Incumbent
from droneplan.search.arrays import Flags
from droneplan.search.budget import Budget
from droneplan.search.flights import Flights
from droneplan.search.pricing.pricer import Pricer

_CUT_ROUNDS = 20
_MANY_ORDERS = 300


class Tree:
    """Nodes are taken lowest bound first. ``root`` is the best bound from before any cut or branch."""

    def __init__(self, best: Incumbent, halt: Flags) -> None:
        self.best = best
        self.rows = Rows(best.instance)
        self.pricer = Pricer(best.instance, halt, best.depth)
        self.root = plain_bound(self.rows)
        self.is_root_solved = False
        self.is_exhausted = False
        self.nodes = 0
        self._uses_cuts = not best.has_long_flights
        self._open: list[tuple[float, int, Branch]] = []
        self._node_bound, self._closed_bound = self.root.bound, np.inf

    @property
    def bound(self) -> float:
        waiting = (bound for bound, *_ in self._open[:1])
        return min(self.best.cost, self._closed_bound, self._node_bound, *waiting)

    def search(self, seeds: Flights, budget: Budget) -> Iterator[None]:
        """Ends with a proof, with the budget, or when flights are too many to price exactly."""
        best = self.best
        if best.has_long_flights or self.rows.orders > _MANY_ORDERS:
            yield from self._ascend(25 if self.rows.orders > _MANY_ORDERS else 100)
        master = Master(self.rows, best)
        master.add(seeds[seeds.is_loaded])
        serial = count()
        while self._node_bound < best.cutoff and not budget.is_spent:
            children = yield from self._explore(master, budget)
            self.nodes += 1
            if not children:
                self._closed_bound = min(self._closed_bound, self._node_bound)
            for child in children:
                heapq.heappush(self._open, (self._node_bound, next(serial), child))
            if not self._open:
                self.is_exhausted = True
                return
            self._node_bound, _, branch = heapq.heappop(self._open)
            master.enter(branch)

    def _ascend(self, rounds: int) -> Iterator[None]:
        for dual in ascend(self.rows, self.pricer, self.best, rounds):
            self._note(dual)
            yield

    def _note(self, dual: DualBound) -> None:
        self._node_bound = max(self._node_bound, dual.bound)
        if not self.is_root_solved and dual.bound > self.root.bound:
            self.root = dual

    def _explore(self, master: Master, budget: Budget) -> Generator[None, None, list[Branch]]:
        """Raise the node's bound, and return its children unless that closes it."""
        best, branch = self.best, master.branch
        bounds = [self._node_bound]
        while True:
            is_solved = yield from self._relax(master, budget)
            if self._node_bound >= best.cutoff or budget.is_spent or master.is_infeasible:
                return []
            if not is_solved and len(self.rows.cuts):
                # Completion bounds ignore cuts, so enough of those put exact pricing out of reach.
                self._uses_cuts = False
                master.drop_cuts(np.ones(len(self.rows.cuts), np.bool_))
                continue
            if not is_solved:
                yield from dive(master, self.pricer, best, budget)
                if not self.is_root_solved:
                    yield from self._ascend(300)
                return []
            if halves := split_on_fees(master):
                return halves
            bounds.append(self._node_bound)
            gap = min(best.cost - bounds[-1], 0.01 * best.cost)
            has_stalled = len(bounds) > 3 and bounds[-1] - bounds[-3] < 0.1 * gap
            if has_stalled or len(bounds) > _CUT_ROUNDS or not self._uses_cuts:
                break
            if not len(cuts := violated_cuts(master, 20 + self.rows.orders // 3)):
                break
            master.add_cuts(cuts)

        if self._is_time_to_dive():
            yield from dive(master, self.pricer, best, budget)
            master.enter(branch)
            if not master.solve(budget):
                return []
            master.offer_to(best)
        return (yield from split(master, best)) if self._node_bound < best.cutoff else []

    def _relax(self, master: Master, budget: Budget) -> Generator[None, None, bool]:
        """Return whether the relaxation was solved."""
        rounds = relax(master, self.pricer, self.best, budget)
        while True:
            try:
                self._note(next(rounds))
            except StopIteration as end:
                self.is_root_solved |= end.value
                return bool(end.value)
            yield

    def _is_time_to_dive(self) -> bool:
        """While the plan in hand is poor. A large tree reaches no plans itself, so also ever more rarely."""
        is_poor, is_large = self.best.cost > 1.02 * self._node_bound, self.rows.orders > _MANY_ORDERS
        return (is_poor and self.nodes % 3 == 0) or (is_large and self.nodes & (self.nodes - 1) == 0)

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
from droneplan.search.arrays import Flags, Floats
from droneplan.search.budget import Budget
from droneplan.search.flights import Flights
from droneplan.search.pricing.pricer import Pricer

_LISTED = 300
_FIRST_LISTING = 8
_CUT_ROUNDS = 20
_MANY_ORDERS = 300


class Tree:
    """Nodes are taken lowest bound first. ``root`` is the best bound from before any cut or branch."""

    def __init__(self, best: Incumbent, halt: Flags) -> None:
        self.best = best
        self.rows = Rows(best.instance, best.net_departures)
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
            self._note(dual, at_root=True)
            yield

    def _note(self, dual: DualBound, *, at_root: bool) -> None:
        self._node_bound = max(self._node_bound, dual.bound)
        if at_root and dual.bound > self.root.bound:
            self.root = dual

    def _explore(self, master: Master, budget: Budget) -> Generator[None, None, list[Branch]]:
        """Raise the node's bound, and return its children unless that closes it."""
        best, branch = self.best, master.branch
        bounds = [self._node_bound]
        while True:
            dual = yield from self._relax(master, budget)
            if self._node_bound >= best.cutoff or budget.is_spent or master.is_infeasible:
                return []
            if dual is None and len(self.rows.cuts):
                # Completion bounds ignore cuts, so enough of those put exact pricing out of reach.
                self._uses_cuts = False
                master.drop_cuts(np.ones(len(self.rows.cuts), np.bool_))
                continue
            if dual is None:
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

        if self.nodes >= _FIRST_LISTING and self._finish_by_listing(master, dual, budget):
            return []
        if self._is_time_to_dive():
            yield from dive(master, self.pricer, best, budget)
            master.enter(branch)
            if not master.solve(budget):
                return []
            master.offer_to(best)
        return (yield from split(master, best)) if self._node_bound < best.cutoff else []

    def _relax(self, master: Master, budget: Budget) -> Generator[None, None, DualBound | None]:
        """Return the last bound, if the relaxation was solved."""
        at_root = not self.is_root_solved
        steady: Floats | None = self.root.duals if at_root and self.best.has_long_flights else None
        rounds, dual = relax(master, self.pricer, self.best, budget, steady), None
        while True:
            try:
                dual = next(rounds)
            except StopIteration as end:
                self.is_root_solved |= end.value
                return dual if end.value else None
            self._note(dual, at_root=at_root)
            yield

    def _is_time_to_dive(self) -> bool:
        """At the first nodes, and then ever more rarely, unless the plan in hand is still poor."""
        is_poor = self.best.cost > 1.02 * self._node_bound
        return self.nodes & (self.nodes - 1) == 0 or (is_poor and self.nodes % 3 == 0)

    def _finish_by_listing(self, master: Master, dual: DualBound, budget: Budget) -> bool:
        """If few flights are cheap enough to be part of a better plan, let SCIP choose among them."""
        best = self.best
        gap = best.cost - dual.bound
        prices = self.rows.prices(dual.duals, master.branch)
        priced = self.pricer.price(prices, below=gap, width=64, most=_LISTED)
        if priced.listed_below >= gap:
            bound = master.solve_whole(priced.flights[priced.flights.distinct()], best, budget)
            self._node_bound = max(self._node_bound, bound)
        return self._node_bound >= best.cutoff

"""Branch, cut and price."""

import heapq
from itertools import count

import numpy as np

from droneplan.drpbfs.branching import split, split_on_fees
from droneplan.drpbfs.cuts import violated_cuts
from droneplan.drpbfs.incumbent import Incumbent
from droneplan.drpbfs.master import Master
from droneplan.drpbfs.partition import partition
from droneplan.drpbfs.relaxation import Relaxed, relax
from droneplan.drpbfs.rows import Branch
from droneplan.search.budget import Budget
from droneplan.search.flights import Flights
from droneplan.search.network import Flags, Floats
from droneplan.search.pricing import Pricer

_FIRST_LISTING = 32
_WIDEST = 8192
_LISTED = 1500
_SCIP_NODES = 500
_CUT_ROUNDS = 20


class Tree:
    """Nodes are taken lowest bound first."""

    def __init__(self, best: Incumbent, seeds: Flights, halt: Flags) -> None:
        self.best = best
        self.master = Master(best)
        self.master.add(seeds[seeds.is_loaded])
        self.pricer = Pricer(best.network, halt, best.depth)
        self.root_duals: Floats | None = None
        self.nodes = 0
        self._serial = count()
        self._open = [(0.0, next(self._serial), Branch())]
        self._closed_bound = np.inf

    @property
    def bound(self) -> float:
        return min(self.best.cost, self._closed_bound, self._open[0][0] if self._open else np.inf)

    @property
    def is_finished(self) -> bool:
        return not self._open or self._open[0][0] >= self.best.cutoff

    def step(self, budget: Budget) -> None:
        """Close or split the node of lowest bound."""
        bound, _, branch = heapq.heappop(self._open)
        self.master.enter(branch)
        bound, children = self._explore(bound, budget)
        self.nodes += 1
        if bound >= self.best.cutoff or not children:
            self._closed_bound = min(self._closed_bound, bound)
            return
        for child in children:
            heapq.heappush(self._open, (bound, next(self._serial), child))

    def _explore(self, bound: float, budget: Budget) -> tuple[float, list[Branch]]:
        master, best = self.master, self.best
        gains = []
        for cut_round in count():
            relaxed = relax(master, self.pricer, best, budget, _WIDEST)
            if self.root_duals is None:
                self.root_duals = relaxed.duals
            gains.append(relaxed.bound - bound)
            bound = max(bound, relaxed.bound)
            if bound >= best.cutoff or not relaxed.is_solved or master.is_breached:
                return bound, [master.branch] if budget.is_spent else []
            if halves := split_on_fees(master):
                return bound, halves
            has_stalled = cut_round >= 2 and sum(gains[-2:]) < 0.05 * (best.cost - bound)
            if has_stalled or cut_round == _CUT_ROUNDS:
                break
            cuts = violated_cuts(master, 20 + master.rows.orders // 3)
            if not len(cuts):
                break
            if len(master.rows.cuts) > 0.7 * master.rows.orders:
                master.drop_slack_cuts()
            master.add_cuts(cuts)
        bound = max(bound, self._list_and_solve(relaxed, budget))
        return bound, split(master, best.cutoff, budget) if bound < best.cutoff else []

    def _list_and_solve(self, relaxed: Relaxed, budget: Budget) -> float:
        """A plan costs at least the bound plus the reduced cost of any flight in it."""
        master, best = self.master, self.best
        gap = best.cutoff - relaxed.bound
        # SCIP takes as long as dozens of nodes, so it is called ever more rarely.
        if self.nodes < _FIRST_LISTING or self.nodes & (self.nodes - 1):
            return relaxed.bound
        prices = master.rows.prices(relaxed.duals, master.branch)
        priced = self.pricer.price(prices, below=gap, width=512, most=_LISTED)
        listed = priced.flights[priced.flights.distinct()]
        among_listed = partition(master, listed, best, budget, _SCIP_NODES)
        return min(among_listed, relaxed.bound + priced.listed_below + 1e-3)

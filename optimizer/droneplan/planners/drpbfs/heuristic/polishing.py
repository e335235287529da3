"""Go on improving the plan while the proof is under way, or out of reach."""

from copy import copy

import numpy as np

from droneplan.planners.drpbfs.heuristic.regions import REGION_ORDERS, replan_region
from droneplan.planners.drpbfs.incumbent import Incumbent, flights_of
from droneplan.search.arrays import Flags
from droneplan.search.budget import Budget
from droneplan.search.heuristic.iterated import IteratedSearch

_REGIONS_PER_TURN = 3
_ANNEALING_TURN_S = 0.25


class Polisher:
    """Takes up the exact search's plans but keeps its own, so that its timing cannot steer that search."""

    def __init__(self, source: Incumbent, search: IteratedSearch, seed: int, halt: Flags) -> None:
        self.best = copy(source)
        self.spent_s = 0.0
        self._source, self._search, self._halt = source, search, halt
        self._random = np.random.default_rng(seed)
        self._visits = np.where(source.instance.may_carry.any(axis=0), 0.0, np.inf)
        self._methods = [self._anneal]
        if source.instance.orders > REGION_ORDERS:
            self._methods.insert(source.has_long_flights, self._replan)
        self._rates, self._seconds = np.zeros(len(self._methods)), np.zeros(len(self._methods))

    def take_turn(self, budget: Budget) -> None:
        """Time goes to the method that has lately saved most for it, but none is starved."""
        self.best.offer(self._source.flights)
        is_starved = self._seconds < 0.15 * self.spent_s - 0.5
        chosen = int(np.argmax(is_starved if is_starved.any() else self._rates))
        cost, started_s = self.best.cost, budget.elapsed_s
        self._methods[chosen](budget)
        took_s = budget.elapsed_s - started_s
        self.spent_s += took_s
        self._rates[chosen] += 0.4 * ((cost - self.best.cost) / max(took_s, 1e-3) - self._rates[chosen])
        self._seconds[chosen] += took_s

    def _anneal(self, budget: Budget) -> None:
        search, until_s = self._search, budget.elapsed_s + _ANNEALING_TURN_S
        if self.best.cost < search.best.cost:
            search.offer(self.best.solution())
        while budget.elapsed_s < until_s and not budget.is_spent:
            search.step(None, self._halt)
        if search.best.cost < self.best.cost:
            self.best.offer(flights_of(search.best))

    def _replan(self, budget: Budget) -> None:
        for _ in range(_REGIONS_PER_TURN):
            centre = int(np.argmin(self._visits + self._random.random(len(self._visits))))
            self._visits[centre] += 1
            self._visits[replan_region(self.best, centre, budget, self._halt)] += 1

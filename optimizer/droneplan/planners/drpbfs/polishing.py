"""Go on improving the plan while the proof is under way, or out of reach."""

from copy import copy

import numpy as np

from droneplan.planners.drpbfs.annealing import Annealer
from droneplan.planners.drpbfs.incumbent import Incumbent
from droneplan.planners.drpbfs.regions import REGION_ORDERS, replan_region
from droneplan.search.budget import Budget
from droneplan.search.compiled import search_clock
from droneplan.search.network import Flags

_REGIONS_PER_TURN = 3
_LONGEST_ANNEALING_S = 3.0


class Polisher:
    """Takes up the exact search's plans but keeps its own, so that its timing cannot steer that search."""

    def __init__(self, source: Incumbent, annealer: Annealer, seed: int, halt: Flags) -> None:
        self.best = copy(source)
        self.spent_s = 0.0
        self._source, self._annealer, self._halt = source, annealer, halt
        self._random = np.random.default_rng(seed)
        network = source.network
        self._moves = 100 * len(network.orders)
        self._visits = np.where(network.may_carry.any(axis=0), 0.0, np.inf)
        self._methods = [self._anneal]
        if len(network.orders) > REGION_ORDERS:
            self._methods.insert(source.has_long_flights, self._replan)
        self._rates, self._seconds = np.zeros(len(self._methods)), np.zeros(len(self._methods))

    def take_turn(self, budget: Budget) -> None:
        """Time goes to the method that has lately saved most for it, but none is starved."""
        self.best.offer(self._source.flights)
        is_starved = self._seconds < 0.15 * self.spent_s - 0.5
        chosen = int(np.argmax(is_starved if is_starved.any() else self._rates))
        cost, started = self.best.cost, search_clock()
        self._methods[chosen](budget)
        took_s = search_clock() - started
        self.spent_s += took_s
        self._rates[chosen] += 0.4 * ((cost - self.best.cost) / max(took_s, 1e-3) - self._rates[chosen])
        self._seconds[chosen] += took_s

    def _anneal(self, budget: Budget) -> None:
        turn = budget.portion(min(1.0, _LONGEST_ANNEALING_S / max(budget.left_s, 1e-9)))
        self._annealer.improve(self.best, self._moves, turn, heat=float(self._random.uniform(0.1, 1)))
        self._moves = min(2 * self._moves, 10**7)

    def _replan(self, budget: Budget) -> None:
        for _ in range(_REGIONS_PER_TURN):
            centre = int(np.argmin(self._visits + self._random.random(len(self._visits))))
            self._visits[centre] += 1
            self._visits[replan_region(self.best, centre, budget, self._halt)] += 1

"""Keep a pool of the duties that the search has seen, and look for a better plan among them."""

from droneplan.planners.codd.exact.partition import Candidate, partition
from droneplan.search.budget import Budget
from droneplan.search.solution import Duty, Solution

_MOST_REMEMBERED = 20_000
_MOST_DUTIES = 1_500
_MOST_NODES = 100


class DutyPool:
    """The cheapest duty for each vehicle type, last depot, and set of orders with their origins."""

    def __init__(self) -> None:
        self._duties: dict[tuple[int, int, frozenset[tuple[int, int]]], Duty] = {}

    def note(self, solution: Solution) -> None:
        vehicles = solution.vehicle_of.tolist()
        for drone in solution.flying:
            duty = solution.duties[drone]
            key = vehicles[drone], duty.places[-1], frozenset(duty.loads(solution.instance.orders))
            # Popping moves it to the end, so the longest unseen are forgotten first.
            self._duties[key] = min(self._duties.pop(key, duty), duty, key=lambda duty: duty.cost)
        while len(self._duties) > _MOST_REMEMBERED:
            del self._duties[next(iter(self._duties))]

    def recombine(self, best: Solution, budget: Budget) -> Solution:
        self.note(best)
        candidates = [Candidate(vehicle, duty) for (vehicle, _, _), duty in self._duties.items()]
        return partition(best, candidates, budget, most_duties=_MOST_DUTIES, most_nodes=_MOST_NODES).solution

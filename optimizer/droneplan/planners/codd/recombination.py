"""Remember the duties that the search has seen, and look for a better plan among them."""

from droneplan.planners.codd.partition import Candidate, partition
from droneplan.planners.codd.roster import Duty, Roster
from droneplan.search.budget import Budget

_MOST_REMEMBERED = 20_000
_MOST_DUTIES = 1_500
_MOST_NODES = 100


class Memory:
    """The cheapest duty for each kind of drone, last depot, and set of orders with their origins."""

    def __init__(self) -> None:
        self._duties: dict[tuple[int, int, frozenset[tuple[int, int]]], Duty] = {}

    def note(self, roster: Roster) -> None:
        kinds = roster.day.drones["kind"].tolist()
        for drone in roster.flying:
            duty = roster.duties[drone]
            key = kinds[drone], duty.places[-1], frozenset(duty.loads(roster.day.orders))
            # Popping moves it to the end, so the longest unseen are forgotten first.
            self._duties[key] = min(self._duties.pop(key, duty), duty, key=lambda duty: duty.cost)
        while len(self._duties) > _MOST_REMEMBERED:
            del self._duties[next(iter(self._duties))]

    def recombine(self, best: Roster, budget: Budget) -> Roster:
        self.note(best)
        candidates = [Candidate(kind, duty) for (kind, _, _), duty in self._duties.items()]
        return partition(best, candidates, budget, most_duties=_MOST_DUTIES, most_nodes=_MOST_NODES).roster

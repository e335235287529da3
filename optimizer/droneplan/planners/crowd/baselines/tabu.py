"""Step 3: tabu search for the duties of the drones at one centre."""

import random
from collections.abc import Iterator, Mapping, Sequence

from droneplan.planners.crowd.duties import Duty, FlightOrders, Shuttle
from droneplan.search.budget import Budget

_ITERATIONS = 1_000
_TENURE = 0.7
"""How long an action stays tabu, as a share of the number of actions. Both are the paper's settings."""

_Queue = tuple[int, ...]
_Change = tuple[tuple[int, int], dict[int, _Queue]]
"""An action, and the new queues of the drones that it touches."""


class TabuSearch:
    """Each drone flies a queue of orders, and with ``revisit`` goes home only when it must."""

    def __init__(self, shuttles: Mapping[int, Shuttle], revisit: bool) -> None:
        self._shuttles, self._revisit = shuttles, revisit
        self._queues: dict[int, _Queue] = dict.fromkeys(shuttles, ())
        self._known_s: dict[tuple[int, _Queue], int | None] = {}

    def fill(self, orders: Sequence[int], budget: Budget) -> list[int]:
        """Give each order to a random drone that can take it. Return those that none can."""
        rng, drones, left = random.Random(budget.seed), list(self._queues), []
        for order in orders:
            rng.shuffle(drones)
            for drone in drones:
                if self._wait_s(drone, queue := (*self._queues[drone], order)) is not None:
                    self._queues[drone] = queue
                    break
            else:
                left.append(order)
        return left

    def improve(self, budget: Budget, sure_iterations: int) -> dict[int, Duty]:
        """The best duties seen. Only actions on the slowest drone are tried, since no other can help."""
        queues, orders = self._queues, sum(map(len, self._queues.values()))
        tenure = _TENURE * (orders * (orders - 1) / 2 + len(queues))
        waits_s = {drone: self._wait_s(drone, queue) or 0 for drone, queue in queues.items()}
        best, best_s = dict(queues), max(waits_s.values(), default=0)
        free_at: dict[tuple[int, int], float] = {}
        for iteration in range(_ITERATIONS if orders else 0):
            ranking = sorted(waits_s, key=waits_s.__getitem__, reverse=True)[:3]
            options = []
            for action, changed in self._changes(ranking[0]):
                if iteration >= sure_iterations and budget.is_spent:
                    break
                new_s = [wait for pair in changed.items() if (wait := self._wait_s(*pair)) is not None]
                if len(new_s) == len(changed):
                    wait_s = max(*new_s, 0, *(waits_s[drone] for drone in ranking if drone not in changed))
                    if free_at.get(action, 0) <= iteration or wait_s < best_s:
                        options.append((wait_s, max(new_s), action, changed))
            if not options:
                break
            wait_s, _, action, changed = min(options, key=lambda option: option[:2])
            free_at[action] = iteration + 1 + tenure
            queues.update(changed)
            waits_s.update((drone, self._wait_s(drone, queue) or 0) for drone, queue in changed.items())
            if wait_s < best_s:
                best, best_s = dict(queues), wait_s
        return {drone: self._duty(drone, queue) for drone, queue in best.items() if queue}

    def _changes(self, slowest: int) -> Iterator[_Change]:
        """Two orders change places, or one changes its drone. Drones are numbered from -1 downwards."""
        own = self._queues[slowest]
        for place, order in enumerate(own):
            for drone, queue in self._queues.items():
                if drone != slowest:
                    yield (order, ~drone), {slowest: own[:place] + own[place + 1 :], drone: (*queue, order)}
                for other in queue if drone != slowest or self._revisit else ():
                    swap = {order: other, other: order}
                    if other != order:
                        yield (
                            (min(swap), max(swap)),
                            {
                                key: tuple(swap.get(it, it) for it in self._queues[key])
                                for key in (slowest, drone)
                            },
                        )

    def _wait_s(self, drone: int, queue: _Queue) -> int | None:
        if (drone, queue) not in self._known_s:
            if len(self._known_s) > 200_000:
                self._known_s.clear()
            self._known_s[drone, queue] = self._shuttles[drone].wait_s(self._duty(drone, queue))
        return self._known_s[drone, queue]

    def _duty(self, drone: int, queue: _Queue) -> Duty:
        flights: list[FlightOrders] = []
        for order in queue:
            if self._revisit and flights and self._shuttles[drone].load((*flights[-1], order)):
                flights[-1] += (order,)
            else:
                flights.append((order,))
        return tuple(flights)

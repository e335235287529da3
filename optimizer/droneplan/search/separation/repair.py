"""Plan again around the trips that can get no slot: ruin and recreate, with every step kept clear."""

import random
from collections.abc import Iterable
from operator import itemgetter

from droneplan.model.costs import price
from droneplan.model.errors import PlanningError
from droneplan.model.names import Key
from droneplan.model.plan import Plan
from droneplan.model.problem import Problem
from droneplan.search.budget import Budget
from droneplan.search.separation.moves import Change, Moves
from droneplan.search.separation.schedule import Schedule
from droneplan.search.separation.trips import Trip

_MOST_TRIED, _EJECTIONS = 10, 20
"""The changes for which slots are sought for one trip or order, and the trips that each may set moving."""
_REARRANGING_PART = 0.25
"""Of a trip's cost: past this, taking an order off it is likely to be cheaper than rearranging."""


class Repair:
    """``loose`` are the orders taken off their flights. Those that stay so go to the carrier."""

    def __init__(self, problem: Problem, schedule: Schedule, budget: Budget, rng: random.Random) -> None:
        self._problem, self._schedule, self._budget, self._rng = problem, schedule, budget, rng
        self._moves = Moves(problem, schedule)
        self._forced: set[Trip] = set()
        self.loose: list[Key] = []

    def clear(self) -> None:
        """Go on until every trip has a slot. Without time, orders are only shed, so this always ends soon."""
        part = self._budget.portion(0.5)
        while waiting := self._schedule.waiting():
            trip = self._rng.choice(waiting)
            if self._schedule.place(trip, may_eject=False) is not None:
                continue
            most = round(_REARRANGING_PART * trip.cost)
            if not part.is_spent and self._try(self._moves.rearrangements(trip), most, trip):
                continue
            if not self._shed(trip) and not self._force(trip):
                self._ground(trip)

    def reinsert(self) -> None:
        """Fly each loose order where that is cheapest and clear, if it is cheaper than the carrier.

        Then let one order cost more, as another drone or lane may pay for itself over those that follow.
        """
        self._rng.shuffle(self.loose)
        self._insert_each(0)
        while len(self.loose) > 1 and not self._budget.is_spent:
            before, loose, cost = self._schedule.snapshot(), list(self.loose), self._cost()
            self._insert_each(sum(map(self._fee, loose)))
            if self._cost() >= cost:
                self._schedule.restore(before)
                self.loose = loose
                break

    def plan(self) -> Plan:
        return Plan(tuple(self._schedule.flights()), tuple(self.loose))

    def _cost(self) -> int:
        return price(self._problem, self.plan()).total

    def _fee(self, key: Key) -> int:
        return self._problem.terms.carrier_fee_for(self._problem.order[key])

    def _insert_each(self, first_most: int) -> None:
        for key in sorted(self.loose, key=self._fee, reverse=True):
            if self._budget.is_spent:
                return
            if self._try(self._moves.insertions(self._problem.order[key]), max(first_most, self._fee(key))):
                self.loose.remove(key)
                first_most = 0

    def _try(self, changes: Iterable[Change], most: int, stuck: Trip | None = None) -> bool:
        """Make the cheapest change, up to that cost, that leaves a slot for ``stuck`` and all it touches."""
        schedule, lanes = self._schedule, self._moves.lanes(self._schedule.duties)
        costed = [(self._moves.extra_cost(change, lanes), self._rng.random(), change) for change in changes]
        before, others = schedule.snapshot(), set(schedule.waiting()) - {stuck}
        for extra, _, change in sorted(costed, key=itemgetter(0, 1))[:_MOST_TRIED]:
            if extra > most or self._budget.is_spent:
                break
            unplaced = [trip for key, duty in change.items() for trip in schedule.assign(key, duty)]
            if not schedule.settle([trip for trip in unplaced if trip not in others], _EJECTIONS):
                return True
            schedule.restore(before)
        return False

    def _shed(self, trip: Trip) -> bool:
        """Take off one order, most likely that which leaves the most choice of time, or else all."""
        key, orders, schedule = trip.flight.drone, trip.flight.orders, self._schedule
        index, options = schedule.duties[key].index(trip), []
        for kept in (tuple(other for other in orders if other != order) for order in orders):
            if kept and (duty := self._moves.with_orders(trip, kept)):
                first_s, last_s = schedule.windows(duty)[index]
                options.append(((last_s - first_s + 60) * self._rng.uniform(0.3, 1), kept, duty))
        if options:
            _, kept, duty = max(options, key=itemgetter(0))
        elif orders and (duty := self._moves.with_orders(trip, ())) is not None:
            kept = ()
        else:
            return False
        self.loose += [order for order in orders if order not in kept]
        schedule.assign(key, duty)
        return True

    def _force(self, trip: Trip) -> bool:
        """A trip that only moves its drone has nothing to shed, so others give way to it, once."""
        is_first_time = trip not in self._forced
        self._forced.add(trip)
        return is_first_time and self._schedule.place(trip, may_eject=True) is not None

    def _ground(self, trip: Trip) -> None:
        """Drop the shortest round trip that holds this one, or else duties until the depots balance again."""
        problem, key = self._problem, trip.flight.drone
        duty = self._schedule.duties[key]
        index = duty.index(trip)
        loops = [
            (start, stop)
            for start in range(index + 1)
            for stop in range(index + 1, len(duty) + 1)
            if duty[start].flight.origin == duty[stop - 1].flight.destination
            and not any(other.is_fixed for other in duty[start:stop])
        ]
        if loops:
            self._drop(key, *min(loops, key=lambda loop: loop[1] - loop[0]))
            return
        model, home, end = problem.drone[key].model, problem.drone[key].depot, None
        while end != home:
            duty = self._schedule.duties[key]
            if problem.due_depot(problem.drone[key]) is not None or any(other.is_fixed for other in duty):
                name = problem.drone_names.name(key)
                raise PlanningError(
                    f"No way was found for drone {name} to reach its depot clear of the others."
                )
            end = duty[-1].flight.destination
            self._drop(key, 0, len(duty))
            leavers = (
                other
                for other, trips in self._schedule.duties.items()
                if trips and problem.drone[other].model == model
                if trips[0].flight.origin == end != trips[-1].flight.destination
            )
            key = next(leavers, key)

    def _drop(self, key: Key, start: int, stop: int) -> None:
        duty = self._schedule.duties[key]
        self.loose += [order for trip in duty[start:stop] for order in trip.flight.orders]
        self._schedule.assign(key, (*duty[:start], *duty[stop:]))

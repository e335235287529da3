"""Plan the rest of a day again, after a breakdown or with late orders."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from droneplan.model.audit import flight_faults
from droneplan.model.costs import price
from droneplan.model.errors import InputError
from droneplan.model.limits import MAX_TIME_S, require_range
from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Drone, Order, Problem, RestOfDay
from droneplan.model.progress import Progress, silent
from droneplan.model.replay import replay
from droneplan.model.solution import Finding, Solution
from droneplan.model.timetable import timetable
from droneplan.model.under_way import audit_replan, departed, under_way
from droneplan.planning import certify, solve_within, usable_cores
from droneplan.search.budget import Budget
from droneplan.search.separation import before_separating, for_separating, separate

__all__ = ["audit_replan", "replan"]

_LEAST_S, _S_PER_ORDER, _MOST_S = 2.0, 0.02, 20.0
"""The default time limit, by the size of the day."""
_OWN_PART = 0.3
_WORTH_THE_UPSET = 0.01
"""Others' flights are changed only to save more than this part of the day's cost, since they must approve."""


def replan(
    problem: Problem,
    plan: Plan,
    *,
    from_s: int,
    without_drones: Collection[Key] = (),
    operator: str | None = None,
    received: Collection[Key] = (),
    cancelled: Collection[Key] = (),
    time_limit_s: float | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Solution:
    """A plan for the whole day that keeps the flights of ``plan`` which leave before ``from_s``.

    ``problem`` is the whole day's, late orders included. ``without_drones`` are all that are out of service,
    and may map each to the second from which it has been, so that flights which it never began are dropped.
    Where ``operator`` can mend the day about as cheaply with its own flights, nobody else's change.
    ``received`` parcels are known to be at the depot that they were to fly from. ``cancelled`` orders that
    have not left are taken off their flights, and are in neither the result nor its cost.
    The lower bound holds for plans that keep those flights and leave each drone where ``plan`` does.
    """
    require_range("The time to replan from", from_s, 0, MAX_TIME_S)
    if unknown := sorted(set(without_drones) - problem.drone.keys()):
        raise InputError(f"There is no drone {unknown[0]} in this plan's fleet.")
    if time_limit_s is None:
        time_limit_s = min(_MOST_S, max(_LEAST_S, _S_PER_ORDER * len(problem.orders)))
    budget = Budget(time_limit_s, seed, usable_cores(), progress)
    gone = {key for flight in departed(plan, from_s, without_drones) for key in flight.orders}
    dropped = set(cancelled) - gone
    problem = replace(problem, orders=tuple(order for order in problem.orders if order.key not in dropped))
    day = _Day(under_way(problem, plan, from_s, without_drones), plan, from_s, without_drones, received)

    in_service = problem.drone.keys() - without_drones
    own = {key for key in in_service if day.is_run_by(operator, key)} if operator else in_service
    own |= {flight.drone for flight in plan.flights if dropped.intersection(flight.orders)} & in_service
    modest = day.solve(own, budget.portion(_OWN_PART)) if own != in_service else None
    best = day.solve(in_service, budget, modest.plan if modest else None)
    if modest:
        modest_cost, best_cost = (price(problem, found.plan).total for found in (modest, best))
        if modest_cost <= best_cost * (1 + _WORTH_THE_UPSET):
            best = Finding(modest.plan, best.lower_bound)
    return certify(day.problem, best, planner="codd", seconds=budget.elapsed_s)


@dataclass(frozen=True, slots=True)
class _Day:
    """A day under way. ``problem`` is for all of it, with each drone due where ``standing`` leaves it."""

    problem: Problem
    standing: Plan
    from_s: int
    without_drones: Collection[Key]
    received: Collection[Key]

    def is_run_by(self, operator: str, drone: Key) -> bool:
        """Whether the drone stands at that operator's depot, and has nothing left to do for any other."""
        duty = [flight for flight in self.standing.flights if flight.drone == drone]
        depots = [flight.origin for flight in duty if flight.depart_s >= self.from_s]
        depots.append(duty[-1].destination if duty else self.problem.drone[drone].depot)
        return all(depot.operator == operator for depot in depots)

    def solve(self, drones: Collection[Key], budget: Budget, hint: Plan | None = None) -> Finding:
        """The best whole day found in which only these drones' remaining flights change."""
        left = Plan(departed(self.standing, self.from_s, self.without_drones))
        duties = left.duties()
        rested = (self._rested(self.problem.drone[key], duties.get(key, ())) for key in drones)
        free = {drone.key: drone for drone in rested if drone is not None}
        to_come = [flight for flight in self._to_come(self.standing) if flight.drone not in free]
        kept = Plan(
            (*left.flights, *to_come),
            tuple(key for key in self.standing.outsourced if key in self.problem.order),
        )
        rest = self._rest(kept, free)
        flights = tuple(flight for flight in self._to_come(hint or self.standing) if flight.drone in free)
        unflown = rest.order.keys() - {key for flight in flights for key in flight.orders}
        found = solve_within(
            replace(rest, terms=replace(rest.terms, separation_m=None)),
            budget if rest.terms.separation_m is None else before_separating(rest, budget),
            planner="codd",
            hints=[Plan(flights, tuple(unflown))],
        )
        clear = separate(
            rest, found.plan, for_separating(rest, budget), fixed=kept.flights, fixed_in=self.problem
        )
        whole = Plan((*kept.flights, *clear.flights), (*kept.outsourced, *clear.outsourced))
        return Finding(whole, price(self.problem, kept).total + found.lower_bound)

    def _to_come(self, plan: Plan) -> list[Flight]:
        """The flights that have yet to leave and still have a drone, without the cancelled orders."""
        flights = []
        for flight in plan.flights:
            if flight.depart_s >= self.from_s and flight.drone not in self.without_drones:
                orders = tuple(key for key in flight.orders if key in self.problem.order)
                flights.append(flight if orders == flight.orders else self._with_only(flight, orders))
        return flights

    def _with_only(self, flight: Flight, orders: tuple[Key, ...]) -> Flight:
        """The flight with some of its orders, or with none if it would now wait too long for a window."""
        for kept in (orders, ()):
            (shorter,) = timetable(self.problem, [replace(flight, orders=kept, turns=())], flight.depart_s)
            if not any(flight_faults(self.problem, shorter, replay(self.problem, shorter))):
                break
        return shorter

    def _rested(self, drone: Drone, flown: Sequence[Flight]) -> Drone | None:
        """The drone as it stands after these flights, or ``None`` if its day is over."""
        replays = [replay(self.problem, flight) for flight in flown]
        ready_s = max(self.from_s, drone.available_from_s, *(r.land_s + drone.turnaround_s for r in replays))
        range_m = drone.daily_range_m and drone.daily_range_m - sum(r.metres for r in replays)
        until_s = self.problem.terms.horizon_s if drone.available_until_s is None else drone.available_until_s
        if ready_s > until_s or range_m == 0 or len(flown) == self.problem.terms.flights_per_drone:
            return None
        return replace(
            drone,
            depot=flown[-1].destination if flown else drone.depot,
            fixed_cost=0 if flown else drone.fixed_cost,
            daily_range_m=range_m,
            life_used=drone.life_used + sum(r.wear for r in replays),
            available_from_s=ready_s,
        )

    def _rest(self, kept: Plan, drones: Mapping[Key, Drone]) -> Problem:
        """The problem that is left for these drones."""
        problem = self.problem
        done = {*kept.outsourced, *(key for flight in kept.flights for key in flight.orders)}
        orders = tuple(order for order in problem.orders if order.key not in done)
        planned = {key: flight for flight in self.standing.flights for key in flight.orders}
        assert problem.rest_of_day is not None
        rest_of_day = RestOfDay(
            due={key: problem.rest_of_day.due[key] for key in drones},
            flights_flown=Counter(flight.drone for flight in kept.flights),
            parcel_at={order.key: self._whereabouts(order, planned.get(order.key)) for order in orders},
            paid_lanes=frozenset((problem.order[k].depot, f.origin) for f in kept.flights for k in f.orders),
        )
        return replace(problem, drones=tuple(drones.values()), orders=orders, rest_of_day=rest_of_day)

    def _whereabouts(self, order: Order, planned: Flight | None) -> tuple[Key, int]:
        """A parcel that is ready and was to fly from another depot is taken to be on its way there."""
        if planned is None or planned.origin == order.depot or order.release_s > self.from_s:
            return order.depot, max(order.release_s, self.from_s)
        transfer_s = self.problem.terms.transfer_s
        if order.key in self.received:
            return planned.origin, max(self.from_s, order.release_s + transfer_s)
        return planned.origin, min(planned.depart_s, self.from_s + transfer_s)

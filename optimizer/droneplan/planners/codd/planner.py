"""The planner's entry point."""

import math
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace

from droneplan.model.audit import audit
from droneplan.model.costs import Objective
from droneplan.model.errors import InputError
from droneplan.model.plan import Plan
from droneplan.model.problem import Problem
from droneplan.model.sharing import narrow
from droneplan.model.solution import PROOF_GAP, Finding
from droneplan.model.units import money_text
from droneplan.planners.codd.annealing.episode import roster_of
from droneplan.planners.codd.bounds.branching import tighten
from droneplan.planners.codd.bounds.fleets import form_fleets
from droneplan.planners.codd.bounds.radial import radial_bound
from droneplan.planners.codd.bounds.relaxation import Relaxation
from droneplan.planners.codd.day import Day, build_day
from droneplan.planners.codd.exact.proof import MOST_ORDERS, prove
from droneplan.planners.codd.recombination import Memory
from droneplan.planners.codd.roster import Roster, to_places, to_plan
from droneplan.planners.codd.walk import Walk, fill_up, first_roster
from droneplan.search.budget import Budget
from droneplan.search.halt import run_haltable
from droneplan.search.network import Flags

METHODS = ("exact", "search")
"""``search`` leaves out the exact method and the relaxation."""

_OPENING_MOVES = 100
"""For each order, before any time goes into a bound."""
_APART_ORDERS, _APART_MOVES, _APART_PART = 400, 400, 0.2
"""From this many orders, operators are planned apart first: for these moves an order, or this part."""
_PATIENCE = 10
"""Times the square of the orders: the moves without progress after which a search with no limit ends."""
_PROGRESS = 0.001
_BOUND_PART = 0.2
_ROUNDS, _ROUNDS_WITH_TIME = 40, 400
"""Of pricing, in a search with no time limit and in one that has time to fill."""
_RELAXED_ORDERS_IN_A_SECOND = 250
"""The relaxation's time grows with about the square of the orders."""
_MOST_RELAXED_SQUADRONS = 200
_SHORT_DUTY = 6
"""With more orders than this to a duty, those of different plans too seldom fit together."""


def search(
    problem: Problem,
    budget: Budget,
    *,
    objective: Objective = "both",
    hints: Iterable[Plan] = (),
    method: str = "exact",
) -> Finding:
    """The best plan found within the budget, never dearer than a hint that is valid for this problem."""
    if method not in METHODS:
        raise InputError(f"{method!r} is not a method of the codd planner. Use {' or '.join(METHODS)}.")
    if not problem.orders or not problem.drones:
        prices = dict.fromkeys(problem.operators, 0.0)
        for order in problem.order:
            prices[order.operator] += problem.terms.carrier_fee
        return Finding(
            Plan((), tuple(problem.order)), problem.terms.carrier_fee * len(problem.orders), prices
        )
    run = _Run(problem, objective, hints, budget.seed, is_exact=method == "exact")
    run_haltable(run.improve, budget)
    best = fill_up(run.walk.best)
    prices = dict(zip(problem.operators, run.bound.prices.tolist(), strict=True))
    return Finding(to_plan(problem, best), math.ceil(run.bound.cost), prices)


class _Run:
    """The best plan and bound so far. It has both from the start, before any clock is looked at."""

    def __init__(
        self, problem: Problem, objective: Objective, hints: Iterable[Plan], seed: int, *, is_exact: bool
    ) -> None:
        self._problem, self._objective, self._is_exact = problem, objective, is_exact
        self._day = day = build_day(problem, objective)
        self._fleets = form_fleets(day)
        self._memory = Memory()
        self.bound = radial_bound(day, self._fleets)
        self.walk = Walk(first_roster(day), seed)
        hinted = list(_hinted(problem, day, hints))
        for roster in (Roster.idle(day), *hinted):
            self.walk.offer(roster)
        has_lanes = day.transfer_fee > 0 and len(problem.operators) > 1
        self._starts_apart = has_lanes and day.orders >= _APART_ORDERS and not hinted

    def improve(self, budget: Budget, halt: Flags) -> None:
        walk, orders = self.walk, self._day.orders
        patience = _PATIENCE * (orders + 10) ** 2
        bound_at = _OPENING_MOVES * orders if self._is_exact else math.inf
        recombine_at, progress_at, progress_cost = 2 * _OPENING_MOVES * orders, 0, walk.best.cost
        with ThreadPoolExecutor(1) as threads:
            helper = threads if budget.threads > 1 else None
            if self._starts_apart:
                self._plan_apart(helper, budget.portion(_APART_PART), halt)
            while not budget.is_spent and not self._is_proven:
                budget.report(f"Planning duties: {money_text(walk.best.cost, 2)}")
                found = walk.step(helper, halt)
                if orders <= _SHORT_DUTY * len(walk.best.flying):
                    for roster in found:
                        self._memory.note(roster)
                    if walk.moves >= recombine_at and orders > MOST_ORDERS:
                        walk.offer(self._memory.recombine(walk.best, budget))
                        recombine_at = 3 * walk.moves // 2
                if walk.moves >= bound_at:
                    self._raise_bound(budget, halt)
                    bound_at = math.inf
                if walk.best.cost < (1 - _PROGRESS) * progress_cost:
                    progress_at, progress_cost = walk.moves, walk.best.cost
                if budget.time_limit_s is None and walk.moves - progress_at > patience:
                    break

    def _plan_apart(self, helper: Executor | None, budget: Budget, halt: Flags) -> None:
        """On a large day a lane soon has too many users to close, so start from a plan that has none."""
        if budget.is_spent:
            return
        apart = Walk(first_roster(build_day(narrow(self._problem, "none"), self._objective)), budget.seed)
        while apart.moves < _APART_MOVES * self._day.orders and not budget.is_spent:
            apart.step(helper, halt)
        self.walk.offer(replace(apart.best, day=self._day))

    def _raise_bound(self, budget: Budget, halt: Flags) -> None:
        roster, proven = prove(self.walk.best, budget, halt)
        self.walk.offer(roster)
        self.bound = self.bound._replace(cost=max(self.bound.cost, proven))
        part = budget.portion(_BOUND_PART)
        is_affordable = self._day.orders <= _RELAXED_ORDERS_IN_A_SECOND * math.sqrt(part.left_s)
        is_affordable &= sum(len(fleet.depots) for fleet in self._fleets) <= _MOST_RELAXED_SQUADRONS
        if is_affordable and not self._is_proven:
            budget.report("Bounding the cost")
            relaxation = Relaxation(self._problem, self._objective, self._fleets, self.walk.best, halt)
            rounds = _ROUNDS if budget.time_limit_s is None else _ROUNDS_WITH_TIME
            self.bound = tighten(relaxation, self.bound, self.walk.best.cost, rounds, part)

    @property
    def _is_proven(self) -> bool:
        return self.walk.best.cost - self.bound.cost <= PROOF_GAP


def _hinted(problem: Problem, day: Day, hints: Iterable[Plan]) -> Iterator[Roster]:
    for hint in hints:
        flown = {order for flight in hint.flights for order in flight.orders}
        whole = Plan(hint.flights, tuple(problem.order.keys() - flown))
        if not audit(problem, whole):
            yield roster_of(day, to_places(problem, whole))

"""A fleet search and the separation of its plan, under one time limit."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from droneplan.model import limits
from droneplan.model.costs import price
from droneplan.model.geometry import leg_seconds
from droneplan.model.plan import Plan
from droneplan.model.problem import Drone, Order, Problem
from droneplan.model.solution import Finding
from droneplan.search.budget import Budget
from droneplan.search.separation import before_separating, for_separating, separate

Search = Callable[[Problem, Budget, Sequence[Plan]], Finding]
"""A planner, which takes hints and knows nothing of separation."""

LARGE_DAY, _TRIAL_PART, _TRIAL_SEPARATING_PART = 200, 0.1, 0.05
"""From this many orders, a trial with these parts of the time comes first. It would set a proof back."""
_TRIAL_NEEDS_S = 0.015
"""For each order. With less time than this, a large day is taken to need slack."""
_NOTICEABLE = 0.005
_LEAST_PART = 0.3
"""A second search needs this much of the time limit."""
_MOST_SLACK_S = 120


def search_apart(problem: Problem, budget: Budget, search: Search, hints: Sequence[Plan]) -> Finding:
    """Search, and separate. If that is dear, search again for a plan with the slack to give way.

    The bound comes only from searches with no slack. They relax the problem, so it holds.
    """
    relaxed, whole_s = replace(problem, terms=replace(problem.terms, separation_m=None)), budget.left_s
    is_trial = len(problem.orders) >= LARGE_DAY
    if is_trial and whole_s < len(problem.orders) * _TRIAL_NEEDS_S:
        bounded = search(relaxed, _part(budget, 0), hints)
        plan = search(_with_slack(problem, relaxed), before_separating(problem, budget), hints).plan
        return replace(bounded, plan=separate(problem, plan, for_separating(problem, budget)))
    first = _part(budget, _TRIAL_PART) if is_trial else before_separating(problem, budget)
    found = search(relaxed, first, hints)
    is_cut_short = is_trial and first.is_spent
    rest = _part(budget, _TRIAL_SEPARATING_PART) if is_trial else budget
    clear = separate(problem, found.plan, for_separating(problem, rest))

    def cost(plan: Plan) -> int:
        return price(problem, plan).total

    is_dear = cost(clear) > (1 + _NOTICEABLE) * cost(found.plan)
    if budget.left_s > _LEAST_PART * whole_s and (is_dear or is_cut_short):
        subject = _with_slack(problem, relaxed) if is_dear else relaxed
        again = search(subject, before_separating(problem, budget), [*hints, found.plan])
        if not is_dear and again.lower_bound > found.lower_bound:
            found = again
        clear = min(clear, separate(problem, again.plan, for_separating(problem, budget)), key=cost)
    return replace(found, plan=clear)


def _part(budget: Budget, part: float) -> Budget:
    """Unlike ``portion``, this lets a search with no time limit still stop when it stalls."""
    return replace(budget, started=budget.started - (1 - part) * budget.left_s)


def _with_slack(problem: Problem, relaxed: Problem) -> Problem:
    """Longer turnarounds and earlier deadlines, by about the time that it takes to let one drone pass."""
    slowest = min((drone.model.speed_mm_s for drone in problem.drones), default=1)
    passing_s = problem.terms.separation_s + leg_seconds(problem.terms.separation_m or 0, slowest)
    slack_s = min(passing_s, _MOST_SLACK_S)

    def slower(drone: Drone) -> Drone:
        return replace(drone, turnaround_s=min(drone.turnaround_s + slack_s, limits.MAX_TIME_S))

    def sooner(order: Order) -> Order:
        if order.latest_s is None:
            return order
        return replace(
            order, latest_s=order.latest_s - min(slack_s, (order.latest_s - order.earliest_s) // 4)
        )

    return replace(
        relaxed, drones=tuple(map(slower, relaxed.drones)), orders=tuple(map(sooner, relaxed.orders))
    )

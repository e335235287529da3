"""The planner's entry point."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor

from droneplan.codd.annealing.episode import roster_of
from droneplan.codd.day import Day, build_day
from droneplan.codd.roster import Roster, to_places, to_plan
from droneplan.codd.walk import Walk, fill_up, first_roster
from droneplan.model.audit import audit
from droneplan.model.costs import Objective
from droneplan.model.errors import InputError
from droneplan.model.plan import Plan
from droneplan.model.problem import Problem
from droneplan.model.solution import Finding
from droneplan.search.budget import Budget
from droneplan.search.halt import run_haltable
from droneplan.search.network import Flags

METHODS = ("exact", "search")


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
        return Finding(Plan((), tuple(problem.order)), problem.terms.carrier_fee * len(problem.orders))
    day = build_day(problem, objective)
    starts = [first_roster(day), *_hinted(problem, day, hints)]
    best = [Roster.idle(day), *starts]

    def run(budget: Budget, halt: Flags) -> None:
        with ThreadPoolExecutor(1) as helper:
            walk = Walk(min(starts, key=_cost), budget.seed, helper if budget.threads > 1 else None, halt)
            improved_at = 0
            while not budget.is_spent:
                before = walk.best.cost
                walk.step()
                if walk.best.cost < 0.999 * before:
                    improved_at = walk.moves
                if budget.time_limit_s is None and walk.moves - improved_at > 15 * (day.orders + 10) ** 2:
                    break
            best.append(walk.best)

    run_haltable(run, budget)
    return Finding(to_plan(problem, fill_up(min(best, key=_cost))), 0)


def _cost(roster: Roster) -> int:
    return roster.cost


def _hinted(problem: Problem, day: Day, hints: Iterable[Plan]) -> Iterator[Roster]:
    for hint in hints:
        flown = {order for flight in hint.flights for order in flight.orders}
        whole = Plan(hint.flights, tuple(problem.order.keys() - flown))
        if not audit(problem, whole):
            yield roster_of(day, to_places(problem, whole))

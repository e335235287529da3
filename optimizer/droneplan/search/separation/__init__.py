"""Keep a valid plan's drones apart: by heights and departure times, and by planning again where need be."""

import random
import threading
from collections.abc import Sequence
from dataclasses import replace

from droneplan.model.costs import price
from droneplan.model.errors import PlanningError
from droneplan.model.plan import Flight, Plan, side_by_side
from droneplan.model.problem import Problem
from droneplan.search.budget import Budget
from droneplan.search.separation.repair import Repair
from droneplan.search.separation.schedule import Schedule
from droneplan.search.separation.trips import Trip, fixed_trip, make_trip

_EJECTIONS, _PASSES = 30, 3
"""How many others a trip with no slot may set moving, and how often, before it is planned again."""
_ATTEMPTS = 8


def before_separating(problem: Problem, budget: Budget) -> Budget:
    """The budget for a search, less the time that its plan will take to separate."""
    return replace(budget, started=budget.started - min(budget.left_s / 5, 0.5 + len(problem.orders) / 80))


def for_separating(problem: Problem, budget: Budget) -> Budget:
    """What a search has left, less time for the audit.

    It is a moment even after an overrun or Ctrl-C, because with none, orders go to the carrier needlessly.
    """
    seconds = max(0.8 * budget.left_s, 0.2 + len(problem.orders) / 1000)
    stop = threading.Event() if budget.stop.is_set() else budget.stop
    return Budget(seconds, budget.seed, progress=budget.progress, stop=stop, clock=budget.clock)


def separate(
    problem: Problem,
    plan: Plan,
    budget: Budget,
    *,
    fixed: Sequence[Flight] = (),
    fixed_in: Problem | None = None,
) -> Plan:
    """A plan with no conflict, from one that keeps every other rule. It may cost more.

    ``fixed`` flights stay as they are. They are the plan's own, or others whose keys are those of
    ``fixed_in``. A spent budget still gives a clear plan.
    """
    if problem.terms.separation_m is None:
        return plan
    budget.report("Keeping drones apart")
    kept, own, rng = set(fixed), set(plan.flights), random.Random(budget.seed)
    traffic = [fixed_trip(fixed_in or problem, flight) for flight in fixed if flight not in own]
    duties = [
        tuple(fixed_trip(problem, f) if f in kept else make_trip(problem, f) for f in duty)
        for duty in plan.duties().values()
    ]
    target = price(problem, plan).total
    found: list[tuple[int, int, Plan]] = []
    for _ in range(_ATTEMPTS):
        schedule = _first_slots(problem, duties, traffic, budget, rng)
        repair = Repair(problem, schedule, budget, rng)
        repair.clear()
        repair.reinsert()
        clear = side_by_side([repair.plan(), Plan((), plan.outsourced)])
        found.append((price(problem, clear).total, len(found), clear))
        if found[-1][0] <= target or budget.is_spent:
            break
    return min(found)[-1]


def _first_slots(
    problem: Problem,
    duties: Sequence[tuple[Trip, ...]],
    traffic: Sequence[Trip],
    budget: Budget,
    rng: random.Random,
) -> Schedule:
    """Slots for as many trips as can have one, starting from those with the least choice."""
    schedule, slack_s = Schedule(problem, rng), {}
    for trip in [*traffic, *(trip for duty in duties for trip in duty if trip.is_fixed)]:
        schedule.fix(trip)
    for duty in duties:
        if not schedule.allows(key := duty[0].flight.drone, duty):
            raise PlanningError(f"Drone {problem.drone_names.name(key)} cannot fly its duty at any times.")
        schedule.assign(key, duty)
        for trip, (first_s, last_s) in zip(duty, schedule.windows(duty), strict=True):
            slack_s[trip] = (last_s - first_s) * rng.uniform(0.7, 1)
    stuck = schedule.settle(sorted(schedule.waiting(), key=slack_s.__getitem__), 0)
    part = budget.portion(0.5)
    for _ in range(_PASSES):
        for trip in stuck:
            if not part.is_spent:
                before = schedule.snapshot()
                if len(schedule.settle([trip], _EJECTIONS)) > 1:
                    schedule.restore(before)
        stuck = schedule.waiting()
    return schedule

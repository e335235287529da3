"""Check a plan that takes the place of a standing one, part of the way through the day."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from droneplan.model.audit import audit
from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Problem, RestOfDay
from droneplan.model.violation import Violation

ALREADY_LEFT, OUT_OF_SERVICE = "already_left", "out_of_service"


def departed(plan: Plan, from_s: int, without_drones: Collection[Key] = ()) -> tuple[Flight, ...]:
    """The flights that leave before ``from_s``.

    ``without_drones`` may map each drone to an earlier second from which it is out of service.
    """
    out_s = without_drones if isinstance(without_drones, Mapping) else {}
    return tuple(f for f in plan.flights if f.depart_s < min(from_s, out_s.get(f.drone, from_s)))


def under_way(problem: Problem, standing: Plan, from_s: int, without_drones: Collection[Key] = ()) -> Problem:
    """The whole day's problem, with each drone due where the standing plan leaves it.

    The next day may already be agreed from there. A drone that is out of service stays where it is.
    """
    due = {drone.key: drone.depot for drone in problem.drones}
    in_service = (flight for flight in standing.flights if flight.drone not in without_drones)
    for flight in (*departed(standing, from_s, without_drones), *in_service):
        due[flight.drone] = flight.destination
    return replace(problem, rest_of_day=RestOfDay(due, {}, {}, frozenset()))


def audit_replan(
    problem: Problem, standing: Plan, plan: Plan, *, from_s: int, without_drones: Collection[Key] = ()
) -> list[Violation]:
    """Every rule that ``plan``, which is for the whole day, breaks by taking over at ``from_s``."""
    found = audit(under_way(problem, standing, from_s, without_drones), plan)
    return found + takeover_faults(problem, standing, plan, from_s, without_drones)


def takeover_faults(
    problem: Problem, standing: Plan, plan: Plan, from_s: int, without_drones: Collection[Key]
) -> list[Violation]:
    """The rules that a replan must keep besides those of any plan. They need no order's details."""
    found = []
    if departed(plan, from_s) != departed(standing, from_s, without_drones):
        found.append(
            Violation(ALREADY_LEFT, f"The flights that leave before {from_s} s are not as they were.")
        )
    flying = {flight.drone for flight in plan.flights if flight.depart_s >= from_s}
    for drone in sorted(flying.intersection(without_drones)):
        name = problem.drone_names.name(drone)
        found.append(Violation(OUT_OF_SERVICE, f"Drone {name} is out of service, but flies again."))
    return found

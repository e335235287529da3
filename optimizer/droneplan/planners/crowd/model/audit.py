"""Hold a crowd plan from anywhere to every rule."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from droneplan.model.geometry import Point
from droneplan.model.names import Key
from droneplan.model.violation import Violation
from droneplan.model.wear import wear
from droneplan.planners.crowd.model.plan import CrowdPlan, Flight, Stop
from droneplan.planners.crowd.model.problem import CrowdProblem
from droneplan.planners.crowd.model.replay import Flown, drive_s, flights_of

_Sortie = tuple[Stop, Flight, Flown]


def audit(problem: CrowdProblem, plan: CrowdPlan) -> list[Violation]:
    """A plan that names something unknown cannot be replayed, so only that is reported."""
    if unknown := list(_unknown(problem, plan)):
        return unknown
    violations = [*_coverage(problem, plan), *_tour(problem, plan)]
    duties: dict[Key, list[_Sortie]] = defaultdict(list)
    for sortie in flights_of(problem, plan):
        violations += _flight(problem, *sortie)
        duties[sortie[1].drone].append(sortie)
    for drone, sorties in duties.items():
        violations += _duty(problem, drone, sorties)
    return violations


def _served(plan: CrowdPlan) -> Iterator[Key]:
    for stop in plan:
        if not isinstance(stop.at, Point):
            yield stop.at
        for flight in stop.flights:
            yield from flight.orders


def _unknown(problem: CrowdProblem, plan: CrowdPlan) -> Iterator[Violation]:
    for key in dict.fromkeys(_served(plan)):
        if key not in problem.scenario.order:
            yield Violation("unknown_order", f"There is no order {problem.scenario.order_names.name(key)}.")
    for key in dict.fromkeys(flight.drone for stop in plan for flight in stop.flights):
        if key not in problem.crowd.drone:
            yield Violation("unknown_drone", f"There is no drone {problem.crowd.drone_names.name(key)}.")
    if not problem.has_units and any(isinstance(stop.at, Point) for stop in plan):
        yield Violation("unknown_order", "Each stop of a TSPLIB tour must be one of its nodes.")


def _coverage(problem: CrowdProblem, plan: CrowdPlan) -> Iterator[Violation]:
    counts = Counter(_served(plan))
    for key in problem.scenario.order:
        name = problem.scenario.order_names.name(key)
        if counts[key] == 0:
            yield Violation("order_missing", f"Neither the truck nor a drone delivers the order {name}.")
        elif counts[key] > 1:
            yield Violation("order_repeated", f"The order {name} is delivered {counts[key]} times.")


def _tour(problem: CrowdProblem, plan: CrowdPlan) -> Iterator[Violation]:
    if not plan:
        return
    if problem.one_centre and len(plan) > 1:
        yield Violation("one_centre", f"The truck makes {len(plan)} stops, and it may make only one.")
    if problem.hub and plan[0].at != problem.hub.place:
        yield Violation("hub", f"The first stop is not at the depot {problem.hub.key.id}.")
    if plan[0].arrive_s < 0:
        yield Violation("truck_too_early", "The truck reaches stop 1 before the start.")
    for number, (last, stop) in enumerate(pairwise(plan), 2):
        if stop.arrive_s < (soonest_s := last.leave_s + drive_s(problem, last, stop)):
            yield Violation(
                "truck_too_early",
                f"The truck reaches stop {number} at {stop.arrive_s} s, but cannot before {soonest_s} s.",
            )
    for number, stop in enumerate(plan, 1):
        service_s = 0 if isinstance(stop.at, Point) else problem.scenario.order[stop.at].service_s
        if stop.leave_s < stop.arrive_s + service_s:
            yield Violation(
                "service",
                f"The truck leaves stop {number} at {stop.leave_s} s, but is busy there until "
                f"{stop.arrive_s + service_s} s.",
            )


def _flight(problem: CrowdProblem, stop: Stop, flight: Flight, flown: Flown) -> Iterator[Violation]:
    drone = problem.crowd.drone[flight.drone]
    model, most_s = drone.model, drone.max_drain_s
    what = f"The flight of {problem.crowd.drone_names.name(flight.drone)} at {flight.depart_s} s"
    if not flight.orders:
        yield Violation("empty_flight", f"{what} delivers nothing.")
    if len(flight.orders) > 1 and not problem.revisit:
        yield Violation("revisit", f"{what} returns to the truck without recharging, which needs --revisit.")
    if flight.depart_s < stop.arrive_s:
        yield Violation("drone_too_early", f"{what} starts before the truck stops, at {stop.arrive_s} s.")
    if flown.drain_s > most_s:
        yield Violation("endurance", f"{what} needs battery for {flown.drain_s} s, and has {most_s} s.")
    for delivery in flown.deliveries:
        order, name = (
            problem.scenario.order[delivery.order],
            problem.scenario.order_names.name(delivery.order),
        )
        if order.weight_g > model.payload_g:
            yield Violation("payload", f"{what} lifts {name}: {order.weight_g} g of {model.payload_g} g.")
        if not order.shared:
            yield Violation("private_order", f"{what} carries {name}, which is private.")
        if delivery.done_s > stop.leave_s:
            yield Violation(
                "truck_left",
                f"{what} delivers {name} at {delivery.done_s} s, and the truck leaves at {stop.leave_s} s.",
            )


def _duty(problem: CrowdProblem, key: Key, sorties: list[_Sortie]) -> Iterator[Violation]:
    drone, what = problem.crowd.drone[key], f"The drone {problem.crowd.drone_names.name(key)}"
    if not drone.shared:
        yield Violation("private_drone", f"{what} is not shared.")
    if any(stop is not sorties[0][0] for stop, _, _ in sorties):
        yield Violation("one_stop", f"{what} serves more than one stop.")
    for (_, _, last), (_, flight, _) in pairwise(sorties):
        if flight.depart_s < (ready_s := last.land_s + drone.turnaround_s):
            yield Violation(
                "turnaround", f"{what} leaves at {flight.depart_s} s, but is ready at {ready_s} s."
            )
    if (most := problem.scenario.terms.flights_per_drone) is not None and len(sorties) > most:
        yield Violation("flights_per_drone", f"{what} flies {len(sorties)} times, and the limit is {most}.")
    metres = sum(flown.metres for _, _, flown in sorties)
    if drone.daily_range_m is not None and metres > drone.daily_range_m:
        yield Violation("daily_range", f"{what} flies {metres} m of its {drone.daily_range_m} m.")
    endurance_s = drone.model.endurance_s
    life = sum(wear(min(flown.drain_s, endurance_s), endurance_s) for _, _, flown in sorties)
    if life > drone.life_left:
        yield Violation("battery_life", f"{what} wears its battery beyond the life that it has left.")

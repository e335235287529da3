"""Name each rule that a plan breaks. Numbers in brackets are the paper's constraints."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from droneplan.model.geometry import leg_metres, leg_seconds
from droneplan.model.violation import Violation
from droneplan.planners.gadop.model.problem import Duty, Half, Plan, Problem
from droneplan.planners.gadop.model.timetable import drone_trips, flight_drain, truck_trip


def audit(problem: Problem, plan: Plan) -> list[Violation]:
    if strangers := list(_strangers(problem, plan)):
        return strangers
    return [
        *_coverage(problem, plan),
        *(violation for duty in plan.trucks for violation in audit_truck(problem, duty)),
        *(violation for duty in plan.drones for violation in audit_drone(problem, duty)),
    ]


def audit_truck(problem: Problem, duty: Duty) -> Iterator[Violation]:
    """Capacity (7), daily range (11), working hours (12) and the halves of the day."""
    if not duty.orders:
        return
    truck, trip, who = problem.truck[duty.vehicle], truck_trip(problem, duty), f"Truck {duty.vehicle}"
    orders = [problem.order[name] for name in duty.orders]
    legs = [leg_metres(start.site.place, end.site.place) for start, end in pairwise(trip.calls)]
    work_s = sum(leg_seconds(metres, truck.speed_mm_s) + problem.truck_stop_s for metres in legs)
    work_s += sum(order.service_s for order in orders)
    yield from _over("capacity", f"{who} carries", sum(o.weight_g for o in orders), truck.capacity_g, "kg")
    yield from _over("daily_range", f"{who} drives", sum(legs), truck.daily_range_m, "km")
    yield from _over("shift", f"{who} works", work_s, truck.shift_s, "min")
    done_s = [call.leave_s for call in trip.calls[1:]]
    yield from _clock(problem, who, duty, done_s)


def audit_drone(problem: Problem, duty: Duty) -> Iterator[Violation]:
    """Payload (8), trip range (9), daily range (10) and the halves of the day."""
    drone, who, flown_m = problem.drone[duty.vehicle], f"Drone {duty.vehicle}", 0
    for order in map(problem.order.__getitem__, duty.orders):
        metres = leg_metres(problem.hub.place, order.place)
        drain_s = flight_drain(problem, drone, order)
        flight = f"{who}, for order {order.key.id},"
        yield from _over("payload", f"{flight} lifts", order.weight_g, drone.model.payload_g, "kg")
        yield from _over("endurance", f"{flight} needs battery for", drain_s, drone.max_drain_s, "min")
        flown_m += 2 * metres
    yield from _over("daily_range", f"{who} flies", flown_m, drone.daily_range_m, "km")
    yield from _over("flights", f"{who} makes", len(duty.orders), problem.terms.flights_per_drone, "flights")
    if duty.orders:
        yield from _clock(
            problem, who, duty, [trip.calls[-1].arrive_s for trip in drone_trips(problem, duty)]
        )


def _strangers(problem: Problem, plan: Plan) -> Iterator[Violation]:
    hub = problem.hub.key.id
    for kind, duties, known in (("truck", plan.trucks, problem.truck), ("drone", plan.drones, problem.drone)):
        for duty in duties:
            if duty.vehicle not in known:
                yield Violation(f"unknown_{kind}", f"The hub {hub} has no {kind} {duty.vehicle[:80]!r}.")
            for name in duty.orders:
                if name not in problem.order:
                    yield Violation("unknown_order", f"The hub {hub} has no order {name[:80]!r}.")


def _coverage(problem: Problem, plan: Plan) -> Iterator[Violation]:
    """Each order is served once (13), and each vehicle has one duty (14)."""
    served = Counter(name for duty in (*plan.trucks, *plan.drones) for name in duty.orders)
    for name in problem.order:
        if not served[name]:
            yield Violation("unserved", f"No vehicle serves order {name}.")
        elif served[name] > 1:
            yield Violation("served_twice", f"Order {name} is served {served[name]} times.")
    for kind, duties in (("Truck", plan.trucks), ("Drone", plan.drones)):
        for name, count in Counter(duty.vehicle for duty in duties).items():
            if count > 1:
                yield Violation("reserved_twice", f"{kind} {name} is listed {count} times.")


def _clock(problem: Problem, who: str, duty: Duty, done_s: Sequence[int]) -> Iterator[Violation]:
    """(28) to (33), by the clock. ``done_s`` is when each order is done, and its last ends the day."""
    afternoon = None
    for name, at_s in zip(duty.orders, done_s, strict=False):
        half = problem.half(problem.order[name])
        if half is Half.AFTERNOON:
            afternoon = afternoon or name
        elif half is Half.MORNING and afternoon:
            message = f"{who} serves the morning order {name} after the afternoon order {afternoon}."
            yield Violation("morning_first", message)
        elif half is Half.MORNING:
            yield from _over(
                "morning", f"{who} ends the morning order {name} at", at_s, problem.morning_s, "min"
            )
    yield from _over("horizon", f"{who} ends its day at", done_s[-1], problem.terms.horizon_s, "min")


def _over(rule: str, what: str, value: int, limit: int | None, unit: str) -> Iterator[Violation]:
    if limit is not None and value > limit:
        scale = {"kg": 1000, "km": 1000, "min": 60}.get(unit, 1)
        shown, allowed = (f"{amount / scale:,.3f}".rstrip("0").rstrip(".") for amount in (value, limit))
        yield Violation(rule, f"{what} {shown} {unit}, and the limit is {allowed}.")

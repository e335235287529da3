"""Why an order went to the carrier."""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from droneplan.model.audit import Rule, flight_faults
from droneplan.model.costs import travel_cost
from droneplan.model.geometry import leg_seconds
from droneplan.model.legs import NO_PATH_M
from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Drone, Order, Problem
from droneplan.model.replay import Replay, replay
from droneplan.model.timetable import timetable
from droneplan.model.wear import renewal, wear_cost

Reason = Literal[
    "no_fly_zone", "too_heavy", "out_of_range", "window_unreachable", "no_drone_free", "carrier_cheaper"
]


class _Slot(NamedTuple):
    """A stretch of time in which a drone could fly from a depot, and what it has left to fly with."""

    drone: Drone
    depot: Key
    from_s: int
    until_s: int
    range_m: int | None
    life: int


class _Trial(NamedTuple):
    """A flight that carries one order in a slot. ``obstacle`` is the first that it meets."""

    flown: Replay | None
    obstacle: Literal["out_of_range", "window_unreachable"] | None


def explain(problem: Problem, plan: Plan, stated: Mapping[Flight, Replay] = {}) -> dict[Key, Reason]:
    """For each outsourced order, the first obstacle that even a flight of its own would meet.

    ``stated`` has the figures of the flights whose stops are sealed, and of any that are already replayed.
    """
    if not plan.outsourced:
        return {}
    possible, free = _distinct(_possible_slots(problem)), _distinct(_free_slots(problem, plan, stated))
    return {key: _reason(problem, problem.order[key], possible, free) for key in plan.outsourced}


def _reason(problem: Problem, order: Order, possible: list[_Slot], free: list[_Slot]) -> Reason:
    away = {depot.key: problem.legs.metres(depot.place, order.place) for depot in problem.depots}
    allowed = {key for key in away if order.shared or key.operator == order.key.operator}
    if all(away[key] >= NO_PATH_M for key in allowed):
        return "no_fly_zone"
    if possible and all(order.weight_g > slot.drone.model.payload_g for slot in possible):
        return "too_heavy"
    if not (capable := [slot for slot in possible if slot.depot in allowed]):
        return "no_drone_free"
    if not (capable := [slot for slot in capable if order.weight_g <= slot.drone.model.payload_g]):
        return "too_heavy"
    if obstacle := _obstacle(problem, order, capable, away):
        return obstacle
    for slot in free:
        if slot.depot in allowed and _may_fit(order, slot, 2 * away[slot.depot]):
            flown, obstacle = _try(problem, order, slot, slot.depot, away)
            if flown and not obstacle and flown.wear <= slot.life:
                return "carrier_cheaper"
    return "no_drone_free"


def _obstacle(problem: Problem, order: Order, slots: list[_Slot], away: dict[Key, int]) -> Reason | None:
    """What would keep the order from flying even if the drones had nothing else to do."""
    nearest, met = min(away, key=away.__getitem__), set[str | None]()
    for slot in sorted(slots, key=lambda slot: away[slot.depot]):
        for destination in dict.fromkeys([nearest if slot.drone.shared else slot.depot, slot.depot]):
            flown, obstacle = _try(problem, order, slot, destination, away)
            met.add(obstacle)
            if flown and not obstacle:
                battery = renewal(slot.drone.battery_price, problem.terms.disposal_permille)
                cost = travel_cost(flown.metres, problem.terms.cost_per_km) + wear_cost(flown.wear, battery)
                if cost < problem.terms.carrier_fee_for(order):
                    return None
    if None in met:
        return "carrier_cheaper"
    return "window_unreachable" if "window_unreachable" in met else "out_of_range"


def _try(problem: Problem, order: Order, slot: _Slot, destination: Key, away: dict[Key, int]) -> _Trial:
    metres, model = away[slot.depot] + away[destination], slot.drone.model
    is_far = slot.range_m is not None and metres > slot.range_m
    if is_far or leg_seconds(metres, model.speed_mm_s) > model.endurance_s:
        return _Trial(None, "out_of_range")
    (flight,) = timetable(
        problem, [Flight(slot.drone.key, slot.depot, destination, 0, (order.key,))], slot.from_s
    )
    flown = replay(problem, flight)
    broken = {rule for rule, _ in flight_faults(problem, flight, flown)}
    if Rule.ENDURANCE in broken:
        return _Trial(flown, "out_of_range")
    return _Trial(flown, "window_unreachable" if broken or flown.land_s > slot.until_s else None)


def _may_fit(order: Order, slot: _Slot, metres: int) -> bool:
    """A quick test that rules out most of a busy day's gaps."""
    if order.latest_s is not None and order.latest_s < slot.from_s:
        return False
    needed_s = leg_seconds(metres, slot.drone.model.speed_mm_s) + order.service_s
    return slot.from_s + needed_s <= slot.until_s and order.earliest_s <= slot.until_s


def _possible_slots(problem: Problem) -> Iterator[_Slot]:
    """Each drone with nothing else to do, at each depot that it could get to."""
    for drone in problem.drones:
        roams = drone.shared and problem.flights_allowed(drone) != 1
        for depot in problem.depot if roams else [drone.depot]:
            hop_m = problem.legs.metres(problem.depot[drone.depot].place, problem.depot[depot].place)
            hop_s = drone.leg_seconds(hop_m)
            ready_s = drone.available_from_s + (0 if depot == drone.depot else hop_s + drone.turnaround_s)
            yield _Slot(drone, depot, ready_s, problem.terms.horizon_s, drone.daily_range_m, 0)


def _free_slots(problem: Problem, plan: Plan, stated: Mapping[Flight, Replay]) -> Iterator[_Slot]:
    """The gaps that the plan leaves in each drone's day."""
    duties = plan.duties()
    for drone in problem.drones:
        duty = duties.get(drone.key, ())
        if len(duty) == problem.flights_allowed(drone):
            continue
        replays = [stated.get(flight) or replay(problem, flight) for flight in duty]
        flown_m = sum(flown.metres for flown in replays)
        range_m = None if drone.daily_range_m is None else drone.daily_range_m - flown_m
        life = drone.life_left - sum(flown.wear for flown in replays)
        depot, ready_s = drone.depot, 0
        for flight, flown in zip(duty, replays, strict=True):
            if ready_s <= (until_s := flight.depart_s - drone.turnaround_s):
                yield _Slot(drone, depot, ready_s, until_s, range_m, life)
            depot, ready_s = flight.destination, flown.land_s + drone.turnaround_s
        yield _Slot(drone, depot, ready_s, problem.terms.horizon_s, range_m, life)


def _distinct(slots: Iterator[_Slot]) -> list[_Slot]:
    """Drop slots that differ only in which of several like drones they are for."""
    return list({(slot.drone.kind, slot[1:]): slot for slot in slots}.values())

"""Refuse, before any search, an order that no vehicle could serve even alone."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from droneplan.model.errors import InputError
from droneplan.model.geometry import leg_metres, leg_seconds
from droneplan.model.names import Key
from droneplan.model.problem import Drone, Order
from droneplan.model.truck import Truck
from droneplan.model.violation import Violation
from droneplan.planners.gadop.model.audit import audit_drone, audit_truck
from droneplan.planners.gadop.model.problem import Duty, Half, Problem

_SHOWN = 20


def require_reachable(problem: Problem) -> None:
    trucks, drones = _one_of_each_make(problem.trucks), _one_of_each_make(problem.drones)
    faults = []
    for name, order in problem.order.items():
        objections: dict[str, str] = {}
        for kind, found in _objections(problem, order, trucks, drones):
            if not found:
                break
            objections[kind] = found[0].message
        else:
            reasons = (objections.get(kind, f"The hub has no {kind}.") for kind in ("truck", "drone"))
            faults.append(f"No truck or drone can reach order {name}. {' '.join(reasons)}")
    if len(faults) > _SHOWN:
        faults[_SHOWN:] = [f"Nor can {len(faults) - _SHOWN:,} more orders be reached."]
    if faults:
        raise InputError("\n".join(faults))


def _one_of_each_make(vehicles: Sequence[Truck | Drone]) -> list[str]:
    return list({replace(one, key=Key("", "")): one.key.id for one in reversed(vehicles)}.values())


def _objections(
    problem: Problem, order: Order, trucks: list[str], drones: list[str]
) -> Iterator[tuple[str, list[Violation]]]:
    alone = (order.key.id,)
    for name in trucks:
        found = list(audit_truck(problem, Duty(name, alone)))
        if [violation.rule for violation in found] == ["horizon"] and _fits_from_nearby(problem, order, name):
            found = []
        yield "truck", found
    for name in drones:
        yield "drone", list(audit_drone(problem, Duty(name, alone)))


def _fits_from_nearby(problem: Problem, order: Order, truck: str) -> bool:
    """A truck that is at another order by noon may manage an afternoon order that it cannot from the hub."""
    if problem.half(order) is not Half.AFTERNOON:
        return False
    others = (other.place for other in problem.orders if problem.half(other) is not Half.AFTERNOON)
    home_m = leg_metres(order.place, problem.hub.place)
    nearest_m = min((leg_metres(place, order.place) for place in others), default=home_m)
    drive_s = sum(leg_seconds(metres, problem.truck[truck].speed_mm_s) for metres in (nearest_m, home_m))
    return problem.morning_s + drive_s + order.service_s + 2 * problem.truck_stop_s <= problem.terms.horizon_s

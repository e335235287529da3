"""Crowd plans as JSON."""

from collections.abc import Mapping
from typing import Any

from droneplan.files.plans import entries, envelope, field, named_key
from droneplan.model.errors import InputError
from droneplan.model.geometry import Point
from droneplan.model.names import Key
from droneplan.model.units import to_currency
from droneplan.planners.crowd.model.pay import earnings, earnings_json
from droneplan.planners.crowd.model.plan import CrowdPlan, CrowdSolution, Flight, Stop
from droneplan.planners.crowd.model.problem import CrowdProblem
from droneplan.planners.crowd.model.replay import totals


def plan_json(problem: CrowdProblem, solution: CrowdSolution) -> dict[str, Any]:
    body = {
        **figures_json(problem, solution.plan),
        "lower_bound_s": solution.lower_bound_s,
        "truck_only_s": solution.truck_only.duration_s,
        "truck_only_m": solution.truck_only.truck_m,
        "truck": problem.truck.key.id,
        "drones_from": "scenario" if problem.crowd is problem.scenario else "pool",
        "stops": [_stop_json(problem, stop) for stop in solution.plan],
        "owners": [earnings_json(row) for row in earnings(problem, solution.plan)],
    }
    return envelope("crowd", solution, body)


def figures_json(problem: CrowdProblem, plan: CrowdPlan) -> dict[str, float]:
    """The totals that follow from a valid plan."""
    total = totals(problem, plan)
    return {
        "duration_s": total.duration_s,
        "driving_s": total.driving_s,
        "waiting_s": total.waiting_s,
        "truck_m": total.truck_m,
        "pay": to_currency(sum(row.pay for row in earnings(problem, plan))),
    }


def _stop_json(problem: CrowdProblem, stop: Stop) -> dict[str, Any]:
    order = problem.scenario.order_names.name
    flights = [
        {
            "drone": problem.crowd.drone_names.name(flight.drone),
            "depart_s": flight.depart_s,
            "orders": [order(key) for key in flight.orders],
        }
        for flight in stop.flights
    ]
    at = stop.at._asdict() if isinstance(stop.at, Point) else {"order": order(stop.at)}
    return {**at, "arrive_s": stop.arrive_s, "leave_s": stop.leave_s, "flights": flights}


def parse_plan(problem: CrowdProblem, document: Mapping[str, Any], name: str = "The plan") -> CrowdPlan:
    """Names that the problem does not have are kept, for the audit to report."""
    return tuple(_parse_stop(problem, *entry) for entry in entries(document, "stop", name))


def _parse_stop(problem: CrowdProblem, entry: Any, where: str) -> Stop:
    arrive_s, leave_s = (_whole(entry, key, where) for key in ("arrive_s", "leave_s"))
    at: Key | Point
    if "x_m" in entry and "order" not in entry:
        at = Point(_whole(entry, "x_m", where), _whole(entry, "y_m", where))
    else:
        at = named_key(problem.scenario.order_names, field(entry, "order", str, where), where)
    flights = entries(entry, "flight", where) if "flights" in entry else ()
    return Stop(at, arrive_s, leave_s, tuple(_parse_flight(problem, *flight) for flight in flights))


def _parse_flight(problem: CrowdProblem, entry: object, where: str) -> Flight:
    names = problem.scenario.order_names
    return Flight(
        named_key(problem.crowd.drone_names, field(entry, "drone", str, where), where),
        _whole(entry, "depart_s", where),
        tuple(named_key(names, order, where) for order in field(entry, "orders", list, where)),
    )


def _whole(entry: object, key: str, where: str) -> int:
    if abs(value := field(entry, key, int, where)) >= 10**15:
        raise InputError(f"{where}: {key!r} has more than 15 digits.")
    return value

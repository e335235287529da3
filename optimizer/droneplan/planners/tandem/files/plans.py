"""A tandem plan as JSON."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from droneplan.files.plans import entries, envelope, field, ids
from droneplan.model.errors import InputError
from droneplan.model.units import to_currency
from droneplan.planners.tandem.model.plan import Route, Sortie, Stop, TandemPlan, TandemSolution
from droneplan.planners.tandem.model.problem import BENCHMARK_SCALE, TandemProblem
from droneplan.planners.tandem.model.replay import drive, fly

_MOST_TIME = 10**12


def plan_json(problem: TandemProblem, solution: TandemSolution) -> dict[str, Any]:
    plan, shown = solution.plan, problem.written
    truck_at: dict[str | None, str] = {s.order: route.truck for route in plan.routes for s in route.stops}

    def money(amount: int | None) -> float | None:
        return None if amount is None else to_currency(amount)

    def route_json(route: Route) -> dict[str, Any]:
        driven = drive(problem, route)
        return {
            "truck": route.truck,
            "drones": list(route.drones),
            "depart_s": shown(route.depart_s),
            "stops": [
                {"order": visit.order, "arrive_s": shown(visit.arrive_s), "leave_s": shown(visit.leave_s)}
                for visit in driven.visits
            ],
            "return_s": shown(driven.return_s),
        }

    def sortie_json(sortie: Sortie) -> dict[str, Any]:
        flown = fly(problem, sortie)
        return {
            "drone": sortie.drone,
            "order": sortie.order,
            "from": sortie.launch,
            "to": sortie.land,
            "from_truck": truck_at.get(sortie.launch),
            "to_truck": truck_at.get(sortie.land),
            "depart_s": shown(sortie.depart_s),
            "deliver_s": shown(flown.serve_s),
            "land_s": shown(flown.land_s),
        }

    body = {
        "cost": money(solution.costs.total),
        "truck_only_cost": money(solution.truck_only_cost),
        "lower_bound": money(solution.lower_bound),
        "costs": {part: money(amount) for part, amount in solution.costs._asdict().items()},
        "hub": problem.hub.name,
        "routes": [route_json(route) for route in plan.routes],
        "sorties": [sortie_json(sortie) for sortie in plan.sorties],
        "private": list(problem.private),
    }
    return envelope("tandem", solution, body)


def parse_plan(problem: TandemProblem, document: Mapping[str, Any], name: str = "The plan") -> TandemPlan:
    """Only the decisions are read. Names that the problem does not have are kept, for the audit to report."""
    return TandemPlan(
        tuple(_route(problem, *entry) for entry in entries(document, "route", name)),
        tuple(_sortie(problem, *entry) for entry in entries(document, "sortie", name)),
    )


def _route(problem: TandemProblem, entry: Any, where: str) -> Route:
    truck, drones = field(entry, "truck", str, where), ids(entry, "drone", where)
    stops = tuple(
        Stop(field(stop, "order", str, at), _time(problem, stop, "leave_s", at))
        for stop, at in entries(entry, "stop", where)
    )
    return Route(truck, _time(problem, entry, "depart_s", where), drones, stops)


def _sortie(problem: TandemProblem, entry: Any, where: str) -> Sortie:
    drone, order = field(entry, "drone", str, where), field(entry, "order", str, where)
    launch, land = (
        None if entry.get(key, "") is None else field(entry, key, str, where) for key in ("from", "to")
    )
    return Sortie(drone, launch, order, land, _time(problem, entry, "depart_s", where))


def _time(problem: TandemProblem, entry: Mapping[str, Any], key: str, where: str) -> int:
    if key not in entry:
        raise InputError(f"{where}: the key {key!r} is missing.")
    value = Decimal(str(entry[key])) if type(entry[key]) in (int, float, Decimal) else Decimal("NaN")
    if value.is_finite() and value.copy_abs() < _MOST_TIME:
        value *= BENCHMARK_SCALE if problem.is_benchmark else 1
        if value == int(value):
            return int(value)
    form = "a time with at most three decimals" if problem.is_benchmark else "a whole number of seconds"
    raise InputError(f"{where}: {key!r} must be {form}.")

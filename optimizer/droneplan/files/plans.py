"""Plans as JSON: the envelope that every planner writes, the fleet's plan, and helpers to read either."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar

from droneplan.files.text import read_json
from droneplan.model import limits
from droneplan.model.errors import InputError
from droneplan.model.geometry import Point
from droneplan.model.names import Key, Names
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Problem
from droneplan.model.solution import Solution
from droneplan.model.truck import TruckSolution
from droneplan.model.units import to_currency

PLAN_FORMAT = 1
"""The ``format`` key of every planner's JSON. A plan without one is read as format 1."""

_Value = TypeVar("_Value")
_KINDS: dict[type, str] = {str: "text", int: "a whole number", list: "a list", dict: "an object"}


def envelope(
    planner: str, solution: Solution | TruckSolution[Any], body: Mapping[str, Any]
) -> dict[str, Any]:
    """Add the keys that every plan file has to a planner's own."""
    head = {"format": PLAN_FORMAT, "planner": planner, "status": solution.status}
    if isinstance(solution, TruckSolution):
        body = {"method": solution.method, **body, "notes": list(solution.notes)}
    return {**head, "seconds": round(solution.seconds, 3), **body}


def plan_json(problem: Problem, solution: Solution) -> dict[str, Any]:
    costs, order = solution.costs, problem.order_names.name
    parts = ("travel", "battery", "fixed", "carrier", "transfer")
    body: dict[str, Any] = {
        "objective": solution.objective,
        "cost": to_currency(solution.cost),
        "lower_bound": to_currency(solution.lower_bound),
        "costs": {part: to_currency(getattr(costs, part)) for part in parts},
        "flights": [flight_json(problem, flight) for flight in solution.plan.flights],
        "outsourced": [
            {"order": order(key), "reason": solution.reasons[key]} for key in solution.plan.outsourced
        ],
    }
    if problem.airspace is not None:
        body["blocking_zones"] = list(problem.airspace.blocking_ids)
    return envelope(solution.planner, solution, body)


def flight_json(problem: Problem, flight: Flight) -> dict[str, Any]:
    """A straight flight has no ``turns``, and one that was given no height has no ``altitude_m``."""
    document: dict[str, Any] = {
        "drone": problem.drone_names.name(flight.drone),
        "from": problem.depot_names.name(flight.origin),
        "to": problem.depot_names.name(flight.destination),
        "depart_s": flight.depart_s,
        "orders": [problem.order_names.name(key) for key in flight.orders],
    }
    if flight.turns:
        document["turns"] = [[list(point) for point in leg] for leg in flight.turns]
    if flight.altitude_m is not None:
        document["altitude_m"] = flight.altitude_m
    return document


def read_plan_document(path: Path) -> dict[str, Any]:
    """Any planner's JSON, or the plan inside the JSON of a whole round."""
    document = read_json(path)
    if isinstance(document, dict) and isinstance(document.get("plan"), dict):
        document = document["plan"]
    if not isinstance(document, dict):
        raise InputError(f"{path.name} is not a plan: it holds no JSON object.")
    if document.get("format", PLAN_FORMAT) != PLAN_FORMAT:
        raise InputError(
            f"{path.name} is in a plan format that this version does not know. Upgrade Dronepool."
        )
    return document


def parse_plan(problem: Problem, document: Mapping[str, Any], name: str = "The plan") -> Plan:
    """Names that the problem does not have are kept, for the audit to report."""
    flights = []
    for entry, where in entries(document, "flight", name):
        drone, origin, destination = (field(entry, key, str, where) for key in ("drone", "from", "to"))
        orders = field(entry, "orders", list, where)
        flights.append(
            Flight(
                named_key(problem.drone_names, drone, where),
                named_key(problem.depot_names, origin, where),
                named_key(problem.depot_names, destination, where),
                field(entry, "depart_s", int, where),
                tuple(named_key(problem.order_names, order, where) for order in orders),
                turns=_turns(entry, len(orders) + 1, where),
                altitude_m=_altitude_m(entry, where),
            )
        )
    where = f"{name}, outsourced"
    listed = field(document, "outsourced", list, name) if "outsourced" in document else []
    names = [entry if isinstance(entry, str) else field(entry, "order", str, where) for entry in listed]
    return Plan(tuple(flights), tuple(named_key(problem.order_names, order, where) for order in names))


def _turns(entry: Mapping[str, Any], legs: int, where: str) -> tuple[tuple[Point, ...], ...]:
    listed = [] if entry.get("turns") is None else field(entry, "turns", list, where)
    if len(listed) not in (0, legs) or not all(isinstance(leg, list) for leg in listed):
        raise InputError(f"{where}: 'turns' must hold a list of points for each of its {legs} legs.")
    return tuple(tuple(_point(point, where) for point in leg) for leg in listed)


def _point(pair: object, where: str) -> Point:
    if not isinstance(pair, list) or len(pair) != 2:
        raise InputError(f"{where}: a turning point must be [x_m, y_m].")
    point = Point(*(field({"turns": metres}, "turns", int, where) for metres in pair))
    for metres in point:
        limits.require_range(
            f"{where}: a turning point", metres, -limits.MAX_COORDINATE_M, limits.MAX_COORDINATE_M
        )
    return point


def _altitude_m(entry: Mapping[str, Any], where: str) -> int | None:
    altitude_m = None if entry.get("altitude_m") is None else field(entry, "altitude_m", int, where)
    limits.require_range(f"{where}: 'altitude_m'", altitude_m, 1, limits.MAX_ALTITUDE_M)
    return altitude_m


def field(entry: object, key: str, kind: type[_Value], where: str) -> _Value:
    """One value of a JSON object, or an error that says where it is missing or of the wrong kind."""
    if not isinstance(entry, Mapping) or key not in entry:
        raise InputError(f"{where}: the key {key!r} is missing.")
    value = entry[key]
    if kind is int and isinstance(value, Decimal) and value.adjusted() < 18 and value == int(value):
        value = int(value)
    if type(value) is not kind:
        raise InputError(f"{where}: {key!r} must be {_KINDS.get(kind, kind.__name__)}.")
    return value


def entries(entry: object, noun: str, where: str) -> Iterator[tuple[Any, str]]:
    """Each item of the list under the noun's plural, with the words that locate it in a message."""
    for number, item in enumerate(field(entry, f"{noun}s", list, where), 1):
        yield item, f"{where}, {noun} {number}"


def ids(entry: object, noun: str, where: str) -> tuple[str, ...]:
    """The list of ids under the noun's plural."""
    listed = field(entry, f"{noun}s", list, where)
    if not all(isinstance(name, str) for name in listed):
        raise InputError(f"{where}: each {noun}'s id must be text.")
    return tuple(listed)


def named_key(names: Names, name: object, where: str) -> Key:
    """The key that a plan means by a name. One that does not exist gets no operator."""
    if not isinstance(name, str):
        raise InputError(f"{where}: an id must be text.")
    if names.is_ambiguous(name):
        raise InputError(f"{where}: several operators have the id {name!r}. Write operator/id.")
    return names.find(name) or Key("", name if name.isprintable() else ascii(name))

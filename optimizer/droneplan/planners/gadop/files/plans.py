"""Plans as JSON."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from droneplan.files.plans import entries, envelope, field, ids
from droneplan.model.errors import InputError
from droneplan.model.units import to_currency
from droneplan.planners.gadop.model.costs import Solution
from droneplan.planners.gadop.model.history import Chances
from droneplan.planners.gadop.model.problem import Duty, Plan, Problem
from droneplan.planners.gadop.model.simulation import Spread


def plan_json(problem: Problem, solution: Solution) -> dict[str, Any]:
    belief = {} if solution.believed_cost is None else {"believed_cost": to_currency(solution.believed_cost)}
    body = {
        "cost": to_currency(solution.cost),
        "lower_bound": to_currency(solution.lower_bound),
        **belief,
        "costs": {part: to_currency(amount) for part, amount in solution.costs._asdict().items()},
        "hub": problem.hub.key.id,
        "trucks": [{"truck": name, "orders": list(orders)} for name, orders in solution.plan.trucks],
        "drones": [{"drone": name, "orders": list(orders)} for name, orders in solution.plan.drones],
    }
    return envelope("gadop", solution, body)


def spread_json(spread: Spread) -> dict[str, float]:
    return {figure: to_currency(amount) for figure, amount in spread._asdict().items()}


def parse_plan(problem: Problem, document: Mapping[str, Any], name: str = "The plan") -> Plan:
    """Names are kept as written, for the audit to judge."""

    def duties(kind: str) -> tuple[Duty, ...]:
        listed = entries(document, kind, name)
        return tuple(Duty(field(entry, kind, str, at), ids(entry, "order", at)) for entry, at in listed)

    return Plan(duties("truck"), duties("drone"))


def parse_chances(problem: Problem, document: Mapping[str, Any], name: str) -> dict[str, Chances] | None:
    """The estimates from a ledger that the plan was made with, if it records any."""
    if "chances" not in document:
        return None
    recorded, chances = field(document, "chances", dict, name), {}
    for drone in problem.drone:
        entry = field(recorded, drone, dict, f"{name}, chances")
        values: list[Any] = [entry.get(kind) for kind in Chances._fields]
        if not all(
            type(value) in (int, float, Decimal) and 0 <= float(Decimal(value)) <= 1 for value in values
        ):
            raise InputError(f"{name}, chances: {drone!r} needs a grounding and a breakdown from 0 to 1.")
        chances[drone] = Chances(*map(float, values))
    return chances

"""The fleet planners, drpbfs and codd."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from dronepool.cli.options import Airspace
from dronepool.cli.planners.common import Method, Outcome, Verdict, cost_text
from dronepool.cli.zones import read_and_count, zones_text

if TYPE_CHECKING:
    from droneplan.model.problem import Problem
    from droneplan.model.solution import Solution
    from droneplan.search.budget import Budget


@dataclass(frozen=True)
class Flags:
    planner: str = "auto"
    sharing: Annotated[
        str | None,
        typer.Option(metavar="LEVEL", help="none, drones, orders, full, 40%, or by operator: A=20%,B=full."),
    ] = None
    objective: Annotated[
        Literal["travel", "battery", "both"] | None,
        typer.Option(help="Which of a flight's costs to weigh. The reported cost is always the full cost."),
    ] = None
    method: Method = None
    airspace: Airspace = None


def plan(source: Path, flags: Flags, budget: "Budget") -> Outcome:
    from droneplan.files.scenario import read_scenario
    from droneplan.planning import solve_within

    problem = _narrowed(read_scenario(source, airspace=flags.airspace), flags)
    objective = flags.objective or "both"
    solution = solve_within(problem, budget, planner=flags.planner, objective=objective, method=flags.method)
    return outcome(problem, solution)


def outcome(problem: "Problem", solution: "Solution") -> Outcome:
    from droneplan.files.plans import plan_json
    from droneplan.model.itinerary import fleet_itinerary
    from droneplan.model.units import money_text

    costs, flights, outsourced = solution.costs, solution.plan.flights, len(solution.plan.outsourced)
    parts = {part: getattr(costs, part) for part in ("travel", "battery", "fixed", "carrier", "transfer")}
    aim = "" if solution.objective == "both" else f" for {solution.objective} cost"
    bound = "" if solution.status == "optimal" else f", lower bound {money_text(solution.lower_bound)}"
    facts = {
        "Status": f"{solution.status}{aim}{bound} ({solution.planner}, {solution.seconds:.1f} s)",
        "Cost": cost_text(parts),
        "Flights": f"{len(flights)}, by {len(solution.plan.duties())} of {len(problem.drones)} drones",
        "Orders": f"{len(problem.orders) - outsourced} flown, {outsourced} outsourced",
    }
    if problem.airspace is not None:
        facts["Zones"] = zones_text(problem.airspace)
    if problem.terms.separation_m is not None:
        facts["Separation"] = (
            f"{problem.terms.separation_m} m and {problem.terms.separation_s} s, no conflict"
        )
    return Outcome(plan_json(problem, solution), facts, fleet_itinerary(problem, solution.plan))


def check(source: Path, flags: Flags, document: Mapping[str, Any], name: str) -> Verdict:
    from droneplan.files.plans import parse_plan
    from droneplan.model.audit import audit
    from droneplan.model.costs import price
    from droneplan.model.units import to_currency
    from droneplan.model.warnings import warn

    problem = _narrowed(read_and_count(source, flags.airspace), flags)
    if problem.airspace is None and document.get("blocking_zones"):
        warn(f"{name} was planned around zones, but none are checked now. Name their file with --airspace.")
    stated = parse_plan(problem, document, name)
    violations = audit(problem, stated)
    return Verdict(violations, {} if violations else {"cost": to_currency(price(problem, stated).total)})


def _narrowed(problem: "Problem", flags: Flags) -> "Problem":
    from droneplan.model.sharing import narrow

    return narrow(problem, "full" if flags.sharing is None else flags.sharing)

"""The tandem planner: trucks that launch and catch drones."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from droneplan.model import limits
from droneplan.model.errors import InputError
from dronepool.cli.planners.common import Customers, Depot, Method, Outcome, Verdict

if TYPE_CHECKING:
    from droneplan.planners.tandem.model.plan import TandemSolution
    from droneplan.planners.tandem.model.problem import TandemProblem
    from droneplan.search.budget import Budget

_MOST_UNITS = 10**7


def _for_solomon(metavar: str, low: float, high: float, text: str) -> Any:
    return typer.Option(metavar=metavar, min=low, max=high, help=f"tandem: for a Solomon file, {text}")


@dataclass(frozen=True)
class Flags:
    method: Method = None
    depot: Depot = None
    customers: Customers = None
    trucks: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            max=limits.MAX_PLANNED_TRUCKS,
            help="Truck planners: N standard vans in place of trucks.csv, or a Solomon file's fleet size.",
        ),
    ] = None
    drones_per_truck: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, max=limits.MAX_DRONE_SLOTS, help="tandem: how many drones a truck can carry."
        ),
    ] = None
    alpha: Annotated[
        float | None, _for_solomon("RATIO", 0.1, 100, "how many times faster and cheaper a drone is (2).")
    ] = None
    drone_capacity: Annotated[
        float | None, _for_solomon("DEMAND", 0, _MOST_UNITS, "the most that a drone lifts (20).")
    ] = None
    drone_range: Annotated[
        float | None, _for_solomon("TIME", 0, _MOST_UNITS, "the longest flying time of a sortie (45).")
    ] = None


def plan(source: Path, flags: Flags, budget: "Budget") -> Outcome:
    from droneplan.planners.tandem.files.plans import plan_json
    from droneplan.planners.tandem.model.itinerary import tandem_itinerary
    from droneplan.planners.tandem.planner import solve

    problem = _read(source, flags)
    solution = solve(problem, budget, "search" if flags.method is None else flags.method)
    return Outcome(
        plan_json(problem, solution), _facts(problem, solution), tandem_itinerary(problem, solution.plan)
    )


def check(source: Path, flags: Flags, document: Mapping[str, Any], name: str) -> Verdict:
    from droneplan.model.units import to_currency
    from droneplan.planners.tandem.files.plans import parse_plan
    from droneplan.planners.tandem.model.audit import audit
    from droneplan.planners.tandem.model.replay import price

    problem = _read(source, flags)
    stated = parse_plan(problem, document, name)
    violations = audit(problem, stated)
    return Verdict(violations, {} if violations else {"cost": to_currency(price(problem, stated).total)})


def _read(source: Path, flags: Flags) -> "TandemProblem":
    from droneplan.planners.tandem.files.reader import PaperDrones, scenario_problem, solomon_problem

    for name in ("customers", "alpha", "drone_capacity", "drone_range"):
        if getattr(flags, name) is not None and source.is_dir():
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} is for a Solomon file. A scenario's tables give its orders and drones.")
    if not source.is_file():
        return scenario_problem(
            source, depot=flags.depot, vans=flags.trucks, drone_slots=flags.drones_per_truck
        )
    if flags.depot is not None:
        raise InputError("--depot is for a scenario folder. A Solomon file has one depot.")
    given = (flags.alpha, flags.drones_per_truck, flags.drone_capacity, flags.drone_range)
    drones: dict[str, Any] = {k: v for k, v in zip(PaperDrones._fields, given, strict=True) if v is not None}
    return solomon_problem(source, PaperDrones(**drones), customers=flags.customers, trucks=flags.trucks)


def _facts(problem: "TandemProblem", solution: "TandemSolution") -> dict[str, str]:
    from droneplan.model.units import money_text

    costs, alone, (routes, sorties) = solution.costs, solution.truck_only_cost, solution.plan
    has_gap = solution.lower_bound and solution.status != "optimal"
    bound = f", lower bound {money_text(solution.lower_bound or 0)}" if has_gap else ""
    detail = ", ".join(f"{part} {money_text(amount)}" for part, amount in costs._asdict().items() if amount)
    saving = f" (drones save {1 - costs.total / alone:.1%})" if alone else ""
    flying = len({sortie.drone for sortie in sorties})
    facts = {
        "Status": f"{solution.status}{bound} (tandem {solution.method}, {solution.seconds:.1f} s)",
        "Cost": money_text(costs.total) + (f" ({detail})" if detail else ""),
        "Trucks alone": "no plan found" if alone is None else money_text(alone) + saving,
        "Vehicles": f"{len(routes)} of {len(problem.trucks)} trucks and {flying} of {len(problem.drones)} "
        f"drones, from {problem.hub.name}",
        "Orders": f"{len(problem.orders) - len(sorties)} by truck, {len(sorties)} by drone",
    }
    if problem.private:
        facts["Left out"] = f"{', '.join(problem.private)} (private to other operators)"
    return facts

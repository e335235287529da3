"""The tandem planner: trucks that launch and catch drones."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from droneplan.model.units import money_text
from dronepool.cli.planners.common import (
    Outcome,
    SolomonFlags,
    Verdict,
    cost_text,
    ranged,
    saving_caveat,
    truck_outcome,
    verdict,
)

if TYPE_CHECKING:
    from droneplan.planners.tandem.model.plan import TandemSolution
    from droneplan.planners.tandem.model.problem import TandemProblem
    from droneplan.search.budget import Budget


def _for_solomon(name: str, metavar: str, text: str) -> Any:
    return ranged(name, metavar, f"tandem: for a Solomon file, {text}")


@dataclass(frozen=True)
class Flags(SolomonFlags):
    trucks: Annotated[
        int | None,
        ranged(
            "trucks", "N", "tandem: N standard vans in place of trucks.csv, or a Solomon file's fleet size."
        ),
    ] = None
    drones_per_truck: Annotated[
        int | None, ranged("drones_per_truck", "N", "tandem: how many drones a truck can carry.")
    ] = None
    alpha: Annotated[
        float | None, _for_solomon("alpha", "RATIO", "how many times faster and cheaper a drone is (2).")
    ] = None
    drone_capacity: Annotated[
        float | None, _for_solomon("drone_capacity", "DEMAND", "the most that a drone lifts (20).")
    ] = None
    drone_range: Annotated[
        float | None, _for_solomon("drone_range", "TIME", "the longest flying time of a sortie (45).")
    ] = None


def plan(source: Path, flags: Flags, budget: "Budget") -> Outcome:
    from droneplan.planners.tandem.planner import PLANNER

    problem = PLANNER.read(source, **flags.settings())
    solution = PLANNER.solve_within(problem, budget, flags.method)
    return truck_outcome(PLANNER, problem, solution, _facts(problem, solution))


def check(source: Path, flags: Flags, document: Mapping[str, Any], name: str) -> Verdict:
    from droneplan.planners.tandem.planner import PLANNER

    problem = PLANNER.read(source, **flags.settings())
    return verdict(PLANNER, problem, PLANNER.from_json(problem, document, name))


def _facts(problem: "TandemProblem", solution: "TandemSolution") -> dict[str, str]:
    costs, alone, (routes, sorties) = solution.costs, solution.truck_only_cost, solution.plan
    has_gap = solution.lower_bound and solution.status != "optimal"
    bound = f", lower bound {money_text(solution.lower_bound or 0)}" if has_gap else ""
    flying = {sortie.drone for sortie in sorties}
    caveats = _unpriced(problem, flying) + saving_caveat(solution.notes)
    saving = f" (drones save {1 - costs.total / alone:.1%}{caveats})" if alone else ""
    facts = {
        "Status": f"{solution.status}{bound} (tandem {solution.method}, {solution.seconds:.1f} s)",
        "Cost": cost_text(costs._asdict()),
        "Trucks alone": "no plan found" if alone is None else money_text(alone) + saving,
        "Vehicles": f"{len(routes)} of {len(problem.trucks)} trucks and {len(flying)} of "
        f"{len(problem.drones)} drones, from {problem.hub.name}",
        "Orders": f"{len(problem.orders) - len(sorties)} by truck, {len(sorties)} by drone",
    }
    if problem.private:
        facts["Left out"] = f"{', '.join(problem.private)} (private to other operators)"
    return facts


def _unpriced(problem: "TandemProblem", flying: set[str]) -> str:
    """Name what these drones cost beyond their distance, which the saving leaves out."""
    prices = [problem.unpriced.get(drone, (0, 0)) for drone in flying]
    fixed = sum(fixed_cost for fixed_cost, _ in prices)
    parts = [f"fixed costs of {money_text(fixed)}"] if fixed else []
    if any(battery_price for _, battery_price in prices):
        parts.append("battery wear")
    return f" before their {' and '.join(parts)}" if parts else ""

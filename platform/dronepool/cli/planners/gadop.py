"""The planner that reserves trucks and drones when drones may fail."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from droneplan.model.names import some_names
from droneplan.model.units import money_text
from dronepool.cli.output import warn
from dronepool.cli.planners.common import (
    Outcome,
    SolomonFlags,
    Verdict,
    cost_text,
    ranged,
    truck_outcome,
    verdict,
)

if TYPE_CHECKING:
    from droneplan.planners.gadop.model.costs import Solution
    from droneplan.planners.gadop.model.history import Chances
    from droneplan.planners.gadop.model.problem import Problem
    from droneplan.planners.gadop.model.simulation import Spread
    from droneplan.search.budget import Budget


@dataclass(frozen=True)
class Flags(SolomonFlags):
    grounding: Annotated[
        float | None, ranged("grounding", "CHANCE", "gadop: that the drones cannot take off that day.")
    ] = None
    breakdown: Annotated[
        float | None, ranged("breakdown", "CHANCE", "gadop: that a drone breaks down, on each flight.")
    ] = None
    risk_from: Annotated[
        Path | None,
        typer.Option(metavar="POOL", help="gadop: estimate both chances from this pool's reported flights."),
    ] = None
    penalty: Annotated[
        float | None, ranged("penalty", "AMOUNT", "gadop: for each parcel that a drone fails to deliver.")
    ] = None
    repair_cost: Annotated[float | None, ranged("repair_cost", "AMOUNT", "gadop: for each breakdown.")] = None
    days: Annotated[
        int | None, ranged("days", "N", "gadop: how many days to simulate. A plan gets 10,000.")
    ] = None
    km_per_unit: Annotated[
        float | None, ranged("km_per_unit", "KM", "gadop: the scale of a Solomon file. Usually 0.3.")
    ] = None


def plan(source: Path, flags: Flags, budget: "Budget") -> Outcome:
    from droneplan.planners.gadop.files.plans import spread_json
    from droneplan.planners.gadop.model.simulation import DAYS, simulate
    from droneplan.planners.gadop.planner import PLANNER

    problem = PLANNER.read(source, **flags.settings("risk_from", "days"))
    chances = None if flags.risk_from is None else _estimate(problem, flags.risk_from)
    problem = _with_estimates(problem, flags, chances)
    solution = PLANNER.solve_within(problem, budget, flags.method)
    days = flags.days or DAYS
    spread = simulate(problem, solution.plan, days, budget.seed)
    outcome = truck_outcome(PLANNER, problem, solution, _facts(problem, solution, spread, days))
    outcome.document["simulation"] = {"days": days, "seed": budget.seed, **spread_json(spread)}
    if chances is not None:
        outcome.document["chances"] = {name: own._asdict() for name, own in chances.items()}
    return outcome


def check(source: Path, flags: Flags, document: Mapping[str, Any], name: str) -> Verdict:
    from droneplan.planners.gadop.files.plans import parse_chances, spread_json
    from droneplan.planners.gadop.model.simulation import simulate
    from droneplan.planners.gadop.planner import PLANNER

    problem = PLANNER.read(source, **flags.settings("risk_from", "days"))
    if flags.risk_from is not None:
        chances: dict[str, Chances] | None = _estimate(problem, flags.risk_from)
    elif (chances := parse_chances(problem, document, name)) is not None:
        warn(
            f"The cost rests on the chances that {name} records. --risk-from reads them from the pool again."
        )
    problem, stated = _with_estimates(problem, flags, chances), PLANNER.from_json(problem, document, name)
    violations, figures = verdict(PLANNER, problem, stated)
    if flags.days is not None and not violations:
        spread = spread_json(simulate(problem, stated, flags.days))
        figures = {**figures, **{f"simulated_{figure}": amount for figure, amount in spread.items()}}
    return Verdict(violations, figures)


def _estimate(problem: "Problem", folder: Path) -> dict[str, "Chances"]:
    from droneplan.planners.gadop.model.history import Record, estimate
    from dronepool.rounds.pool import Pool

    with Pool.open(folder) as pool:
        records = {record.drone.key: Record(*record.outcomes) for record in pool.view().drones()}
    if strangers := [drone.key.id for drone in problem.drones if drone.key not in records]:
        warn(f"The pool has no record of {some_names(strangers, 5)}, so its overall rates stand in.")
    return estimate(records, (drone.key for drone in problem.drones))


def _with_estimates(problem: "Problem", flags: Flags, chances: Mapping[str, "Chances"] | None) -> "Problem":
    """A flag overrides the ledger, and the ledger overrides the scenario's files."""
    from droneplan.planners.gadop.files.reader import with_chances

    if chances is None:
        return problem
    kinds = [kind for kind in ("grounding", "breakdown") if getattr(flags, kind) is None]
    return with_chances(
        problem, **{k: {name: getattr(own, k) for name, own in chances.items()} for k in kinds}
    )


def _facts(problem: "Problem", solution: "Solution", spread: "Spread", days: int) -> dict[str, str]:
    bound = "" if solution.status == "optimal" else f", lower bound {money_text(solution.lower_bound)}"
    trucks, drones = map(len, solution.plan)
    by_truck, by_drone = (sum(len(duty.orders) for duty in duties) for duties in solution.plan)
    facts = {
        "Status": f"{solution.status}{bound} (gadop {solution.method}, {solution.seconds:.1f} s)",
        "Expected cost": cost_text(solution.costs._asdict()),
    }
    if solution.believed_cost is not None:
        facts["Believed cost"] = f"{money_text(solution.believed_cost)}, by this method's own objective"
    return facts | {
        "Spread": (
            f"{money_text(spread.p5)} to {money_text(spread.p95)} on nine days in ten, and "
            f"{money_text(spread.worst)} at worst in {days:,} simulated"
        ),
        "Reserved": f"{trucks} of {len(problem.trucks)} trucks, {drones} of {len(problem.drones)} drones",
        "Orders": f"{by_truck} by truck, {by_drone} by drone",
    }

"""The planner that reserves trucks and drones when drones may fail."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from droneplan.model.errors import InputError
from droneplan.model.units import money_text, to_currency
from dronepool.cli.output import warn
from dronepool.cli.planners.common import Customers, Depot, Method, Outcome, Verdict

if TYPE_CHECKING:
    from droneplan.planners.gadop.files.reader import Reading
    from droneplan.planners.gadop.model.history import Chances
    from droneplan.planners.gadop.model.problem import Problem
    from droneplan.planners.gadop.model.simulation import Spread
    from droneplan.planners.gadop.model.solution import Solution
    from droneplan.search.budget import Budget


def _number(metavar: str, low: float, high: float, text: str) -> Any:
    return typer.Option(metavar=metavar, min=low, max=high, help=f"gadop: {text}")


@dataclass(frozen=True)
class Flags:
    method: Method = None
    depot: Depot = None
    customers: Customers = None
    grounding: Annotated[
        float | None, _number("CHANCE", 0, 1, "that the drones cannot take off that day.")
    ] = None
    breakdown: Annotated[
        float | None, _number("CHANCE", 0, 1, "that a drone breaks down, on each flight.")
    ] = None
    risk_from: Annotated[
        Path | None,
        typer.Option(metavar="POOL", help="gadop: estimate both chances from this pool's reported flights."),
    ] = None
    penalty: Annotated[
        float | None, _number("AMOUNT", 0, 10**8, "for each parcel that a drone fails to deliver.")
    ] = None
    repair_cost: Annotated[float | None, _number("AMOUNT", 0, 10**8, "for each breakdown.")] = None
    days: Annotated[int | None, _number("N", 1, 10**6, "how many days to simulate. A plan gets 10,000.")] = (
        None
    )
    km_per_unit: Annotated[
        float | None, _number("KM", 0.001, 100, "the scale of a Solomon file. Usually 0.3.")
    ] = None


def plan(source: Path, flags: Flags, budget: "Budget") -> Outcome:
    from droneplan.planners.gadop.files.plans import plan_json, spread_json
    from droneplan.planners.gadop.model.simulation import DAYS, simulate
    from droneplan.planners.gadop.model.timetable import plan_itinerary
    from droneplan.planners.gadop.planner import solve

    problem, notes = _read(source, flags)
    chances = None if flags.risk_from is None else _estimate(problem, flags.risk_from)
    problem = _with_flags(problem, flags, chances)
    solution = solve(problem, budget, flags.method or "decomposed")
    days = flags.days or DAYS
    spread = simulate(problem, solution.plan, days, budget.seed)
    notes += (*_cautions(problem, solution), *solution.notes)
    for note in notes:
        warn(note)
    document = {
        **plan_json(problem, solution),
        "simulation": {"days": days, "seed": budget.seed, **spread_json(spread)},
        **({} if chances is None else {"chances": {name: own._asdict() for name, own in chances.items()}}),
        "notes": list(notes),
    }
    return Outcome(document, _facts(problem, solution, spread, days), plan_itinerary(problem, solution.plan))


def check(source: Path, flags: Flags, document: Mapping[str, Any], name: str) -> Verdict:
    from droneplan.planners.gadop.files.plans import parse_chances, parse_plan, spread_json
    from droneplan.planners.gadop.model.audit import audit
    from droneplan.planners.gadop.model.costs import expected_costs
    from droneplan.planners.gadop.model.simulation import simulate

    problem, _ = _read(source, flags)
    if flags.risk_from is not None:
        chances: dict[str, Chances] | None = _estimate(problem, flags.risk_from)
    elif (chances := parse_chances(problem, document, name)) is not None:
        warn(
            f"The cost rests on the chances that {name} records. --risk-from reads them from the pool again."
        )
    problem, stated = _with_flags(problem, flags, chances), parse_plan(document, name)
    if violations := audit(problem, stated):
        return Verdict(violations, {})
    figures = {"cost": to_currency(expected_costs(problem, stated).total)}
    if flags.days is not None:
        spread = spread_json(simulate(problem, stated, flags.days))
        figures |= {f"simulated_{figure}": amount for figure, amount in spread.items()}
    return Verdict([], figures)


def _read(source: Path, flags: Flags) -> "Reading":
    from droneplan.planners.gadop.files.reader import KM_PER_UNIT, read_folder, read_solomon_file

    if source.is_file():
        if flags.depot is not None:
            raise InputError("--depot applies to a scenario folder. A Solomon file has one depot.")
        return read_solomon_file(source, flags.customers, flags.km_per_unit or KM_PER_UNIT)
    if source.is_dir() and (flags.customers is not None or flags.km_per_unit is not None):
        raise InputError("--customers and --km-per-unit apply to a Solomon file, not to a scenario folder.")
    return read_folder(source, flags.depot)


def _estimate(problem: "Problem", folder: Path) -> dict[str, "Chances"]:
    from droneplan.planners.gadop.model.history import Record, estimate
    from dronepool.rounds.pool import Pool

    with Pool.open(folder) as pool:
        records = {record.drone.key: Record(*record.outcomes) for record in pool.view().drones()}
    if strangers := [drone.key.id for drone in problem.drones if drone.key not in records]:
        shown = ", ".join(strangers[:5]) + (" and others" if len(strangers) > 5 else "")
        warn(f"The pool has no record of {shown}, so its overall rates stand in.")
    return estimate(records, (drone.key for drone in problem.drones))


def _with_flags(problem: "Problem", flags: Flags, chances: Mapping[str, "Chances"] | None) -> "Problem":
    """A flag overrides the ledger, and the ledger overrides the scenario's files."""
    from dataclasses import replace

    from droneplan.model.units import MONEY
    from droneplan.planners.gadop.files.reader import with_chances

    plain = {}
    for kind in ("grounding", "breakdown"):
        if (chance := getattr(flags, kind)) is not None:
            plain[kind] = dict.fromkeys(problem.drone, chance)
        elif chances is not None:
            plain[kind] = {name: getattr(own, kind) for name, own in chances.items()}
    return replace(
        with_chances(problem, **plain),
        penalty=problem.penalty if flags.penalty is None else round(flags.penalty * MONEY),
        repair_cost=problem.repair_cost if flags.repair_cost is None else round(flags.repair_cost * MONEY),
    )


def _cautions(problem: "Problem", solution: "Solution") -> list[str]:
    from droneplan.planners.gadop.model.risk import Risk
    from droneplan.planners.gadop.model.timetable import outside_windows

    cautions = []
    if problem.drones and problem.risk == Risk():
        cautions.append(
            "No risk is given, so drones never fail. See --grounding, --breakdown and --risk-from."
        )
    if missed := outside_windows(problem, solution.plan):
        shown = ", ".join(missed[:5]) + (f" and {len(missed) - 5:,} more" if len(missed) > 5 else "")
        cautions.append(
            f"This planner keeps a time window only as morning or afternoon, so it misses those of {shown}."
        )
    return cautions


def _facts(problem: "Problem", solution: "Solution", spread: "Spread", days: int) -> dict[str, str]:
    parts = solution.costs._asdict().items()
    detail = ", ".join(f"{part.replace('_', ' ')} {money_text(amount)}" for part, amount in parts if amount)
    bound = "" if solution.status == "optimal" else f", lower bound {money_text(solution.lower_bound)}"
    trucks, drones = map(len, solution.plan)
    by_truck, by_drone = (sum(len(duty.orders) for duty in duties) for duties in solution.plan)
    belief = solution.believed_cost
    return {
        "Status": f"{solution.status}{bound} (gadop {solution.method}, {solution.seconds:.1f} s)",
        "Expected cost": money_text(solution.cost) + (f" ({detail})" if detail else ""),
        **(
            {}
            if belief is None
            else {"Believed cost": f"{money_text(belief)}, by this method's own objective"}
        ),
        "Spread": (
            f"{money_text(spread.p5)} to {money_text(spread.p95)} on nine days in ten, and "
            f"{money_text(spread.worst)} at worst in {days:,} simulated"
        ),
        "Reserved": f"{trucks} of {len(problem.trucks)} trucks, {drones} of {len(problem.drones)} drones",
        "Orders": f"{by_truck} by truck, {by_drone} by drone",
    }

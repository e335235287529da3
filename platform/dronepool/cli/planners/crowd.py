"""The crowd planner: one truck and privately owned drones."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from droneplan.model.errors import InputError
from droneplan.model.units import money_text
from dronepool.cli.planners.common import Outcome, TruckFlags, Verdict, saving_caveat, truck_outcome, verdict

if TYPE_CHECKING:
    from droneplan.planners.crowd.model.plan import CrowdSolution
    from droneplan.planners.crowd.model.problem import CrowdProblem
    from droneplan.search.budget import Budget


@dataclass(frozen=True)
class Flags(TruckFlags):
    centres: Annotated[
        Literal["one", "many"] | None,
        typer.Option(help="crowd: with one, the truck stays put and drones fly all else. Default: many."),
    ] = None
    revisit: Annotated[
        bool | None,
        typer.Option(
            "--revisit/--recharge",
            help="crowd: may a drone fetch another parcel before it goes home to recharge? Default: no.",
        ),
    ] = None
    truck: Annotated[
        str | None,
        typer.Option(metavar="ID", help="crowd: the truck. Default: the fastest that takes all the orders."),
    ] = None
    drones_from: Annotated[
        Path | None,
        typer.Option(metavar="POOL", help="crowd: use this pool's shared drones, not the scenario's."),
    ] = None


def plan(source: Path, flags: Flags, budget: "Budget") -> Outcome:
    from droneplan.planners.crowd.model.pay import earnings, earnings_csv
    from droneplan.planners.crowd.planner import PLANNER

    problem = _read(source, flags)
    solution = PLANNER.solve_within(problem, budget, flags.method)
    owners = earnings(problem, solution.plan)
    outcome = truck_outcome(
        PLANNER, problem, solution, _facts(problem, solution, sum(row.pay for row in owners))
    )
    return replace(outcome, files={"owners.csv": earnings_csv(owners)} if problem.has_units else {})


def check(source: Path, flags: Flags, document: Mapping[str, Any], name: str) -> Verdict:
    from droneplan.planners.crowd.planner import PLANNER

    if document.get("drones_from") == "pool" and flags.drones_from is None:
        raise InputError(f"{name} flies the drones of a pool. Name that pool with --drones-from.")
    problem = _read(source, flags)
    return verdict(PLANNER, problem, PLANNER.from_json(problem, document, name))


def _read(source: Path, flags: Flags) -> "CrowdProblem":
    from droneplan.planners.crowd.files.reader import Borrowed, read_crowd

    borrowed = None
    if flags.drones_from is not None:
        from dronepool.rounds.pool import Pool

        with Pool.open(flags.drones_from) as pool:
            borrowed = Borrowed(*pool.shared_drones())
    return read_crowd(source, borrowed=borrowed, **flags.settings("drones_from"))


def _facts(problem: "CrowdProblem", solution: "CrowdSolution", pay: int) -> dict[str, str]:
    def time(seconds: int) -> str:
        return f"{seconds / 60:,.1f} min" if problem.has_units else f"{seconds:,}"

    total, alone, bound_s = solution.totals, solution.truck_only, solution.lower_bound_s
    bound = f", lower bound {time(bound_s)}" if bound_s and solution.status != "optimal" else ""
    status = f"{solution.status}{bound} (crowd, {solution.method}, {solution.seconds:.1f} s)"
    if not problem.has_units:
        return {"Status": status, "Length": time(total.duration_s), "Nodes": f"{len(solution.plan):,}"}
    flights = [flight for stop in solution.plan for flight in stop.flights]
    flown, drones = sum(len(flight.orders) for flight in flights), len({flight.drone for flight in flights})
    centres = sum(bool(stop.flights) for stop in solution.plan)
    change = f"the plan {'saves' if solution.saving >= 0 else 'adds'} {abs(solution.saving):.1%} of that time"
    return {
        "Status": status,
        "Duration": f"{time(total.duration_s)} (driving {time(total.driving_s)}, "
        f"waiting {time(total.waiting_s)})",
        "Truck alone": f"{time(alone.duration_s)} ({change}{saving_caveat(solution.notes)})",
        "Truck distance": f"{total.truck_m / 1000:,.1f} km ({alone.truck_m / 1000:,.1f} km alone)",
        "Stops": f"{len(solution.plan)}, with drones at {centres}",
        "Orders": f"{flown} flown, {len(problem.scenario.orders) - flown} by truck",
        "Flights": f"{len(flights)}, by {drones} of {len(problem.drones)} drones",
        "Owners' pay": money_text(pay),
    }

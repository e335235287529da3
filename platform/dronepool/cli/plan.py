"""``dronepool plan``."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dronepool.cli.options import Altitude, Autopilot, Json, Out, Seed, TimeLimit
from dronepool.cli.output import print_json, print_table, say
from dronepool.cli.planners.registry import (
    PLANNERS,
    PlannerName,
    flags_for,
    settings_json,
    with_planner_flags,
)
from dronepool.cli.progress import searching
from dronepool.cli.results import prepare_folder, print_facts, write_plan

if TYPE_CHECKING:
    from droneplan.model.itinerary import Itinerary


@with_planner_flags()
def plan(
    scenario: Annotated[
        Path, typer.Argument(metavar="SCENARIO", help="A scenario folder, or a Solomon or TSPLIB file.")
    ],
    planner: Annotated[
        PlannerName, typer.Option(help="auto picks drpbfs or codd by the terms. The last three plan trucks.")
    ] = "auto",
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    as_json: Json = False,
    out: Out = None,
    altitude: Altitude = None,
    autopilot: Autopilot = "ardupilot",
    **flags: Any,
) -> None:
    """Plan a scenario, with no chain. Ctrl-C gives the best plan so far.

    \b
    Example:
      dronepool plan city --sharing 40% --time-limit 5 --out results
    """
    own_flags = flags_for(planner, flags)
    prepare_folder(out)
    with searching(time_limit, seed) as budget:
        outcome = PLANNERS[planner].plan(scenario, own_flags, budget)
    if settings := settings_json(flags):
        outcome = replace(outcome, document={**outcome.document, "settings": settings})
    if out is not None:
        title = f"Plan for {scenario.resolve().name}"
        write_plan(out, outcome, title=title, altitude_m=altitude, autopilot=autopilot)
    if as_json:
        print_json(outcome.document)
    else:
        _print_trips(outcome.itinerary)
        print_facts(outcome.facts)


def _print_trips(itinerary: "Itinerary") -> None:
    if itinerary.trips:
        timed = ("leaves", "arrives") if itinerary.has_units else ()
        rows = (
            (
                trip.vehicle,
                *map(itinerary.clock, (trip.depart_s, trip.arrive_s) if timed else ()),
                " > ".join(call.site.name for call in trip.calls),
            )
            for trip in itinerary.trips
        )
        print_table(("vehicle", *timed, "route"), rows)
        say()
    if outsourced := [
        (site.name, site.operator, site.outsourced) for site in itinerary.sites if site.outsourced
    ]:
        print_table(("outsourced", "operator", "reason"), outsourced)
        say()

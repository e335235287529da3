"""``dronepool simulate``."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from droneplan.model.errors import InputError
from dronepool.cli import options
from dronepool.cli.output import json_text, print_json, print_table, say
from dronepool.cli.progress import showing_progress
from dronepool.cli.results import prepare_folder
from dronepool.cli.zones import read_and_count

_BAR_WIDTH = 40


def simulate(
    scenario: options.Scenario,
    levels: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="By default none,drones,20%,60%,full. A=20% sets one operator's level. Put semicolons "
            "between levels that hold commas.",
        ),
    ] = None,
    sharing: Annotated[
        str, typer.Option(metavar="LEVEL", help="The most that is shared at any level, as in A=20%,B=full.")
    ] = "full",
    vary: Annotated[
        str | None,
        typer.Option(
            metavar="NAME[=VALUES]", help="battery-price, disposal-ratio or speed, as in speed=6,8,10."
        ),
    ] = None,
    rule: options.Rule = "stable",
    planner: options.FleetPlanner = "auto",
    airspace: options.Airspace = None,
    scheduler: options.Scheduler = None,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    out: options.Out = None,
) -> None:
    """Show what each sharing level costs, what it saves each operator, and what rivals would see.

    \b
    Example:
      dronepool simulate city --levels none,20%,60%,full --out results
    """
    from droneplan import game
    from droneplan.model.sharing import narrow

    if as_json and as_csv:
        raise InputError("Choose --json or --csv. --out DIR writes both.")
    problem = narrow(read_and_count(scenario, airspace), sharing)
    prepare_folder(out)
    with showing_progress() as progress, game.connect(scheduler) as executor:
        simulation = game.simulate(
            problem,
            levels=levels,
            vary=vary,
            rule=rule,
            planner=planner,
            time_limit_s=time_limit,
            seed=seed,
            progress=progress,
            executor=executor,
        )
    document = {**game.simulation_json(simulation), "sharing": sharing}
    if as_json:
        print_json(document)
    elif as_csv:
        sys.stdout.write(game.simulation_csv(simulation))
    else:
        _print(document)
    if out is not None:
        _write(
            out, f"Sharing levels for {scenario.resolve().name}", document, game.simulation_csv(simulation)
        )


def _print(document: Mapping[str, Any]) -> None:
    from dronepool.web.views.simulation import address_table, cost_table, level_label, remarks, saving_table

    print_table(*cost_table(document))
    say()
    say(f"Saving against flying alone, by the {document['rule']} rule:")
    print_table(*saving_table(document))
    say()
    say("Addresses that a rival would see in a sealed round:")
    print_table(*address_table(document))
    say()
    most = max(level["cost"] for level in document["levels"]) or 1
    bars = (
        (
            level_label(document, level),
            f"{level['cost']:,.2f}",
            "#" * round(_BAR_WIDTH * level["cost"] / most),
        )
        for level in document["levels"]
    )
    print_table(("level", "cost", f"0 to {most:,.2f}"), bars)
    for remark in remarks(document):
        say(remark)


def _write(folder: Path, title: str, document: Mapping[str, Any], table: str) -> None:
    from droneplan.files.folders import replace_results
    from dronepool.web.views import report
    from dronepool.web.views.simulation import simulation_facts, simulation_sections

    page = report(title, simulation_facts(document), simulation_sections(document))
    replace_results(
        folder, {"simulation.json": json_text(document), "levels.csv": table, "report.html": page}
    )

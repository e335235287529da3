"""``dronepool split``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from droneplan.model.errors import InputError
from droneplan.model.units import MONEY, money_text
from dronepool.cli import options
from dronepool.cli.output import json_text, print_json, print_table, say
from dronepool.cli.progress import showing_progress
from dronepool.cli.results import prepare_folder, print_facts
from dronepool.cli.zones import read_and_count

if TYPE_CHECKING:
    from droneplan.game import Division

_MOST_LISTED = 31
"""The coalitions of five operators. More would push the shares off the screen."""


def split(
    source: Annotated[
        Path, typer.Argument(metavar="SCENARIO|GAME.json", help="A scenario folder, or a file of coalitions.")
    ],
    rule: options.Rule = "stable",
    formation: options.Formation = "grand",
    check_core: Annotated[
        bool, typer.Option("--check-core", help="Plan smaller coalitions even if the rule needs none.")
    ] = False,
    planner: options.FleetPlanner = "auto",
    sharing: options.Sharing = "full",
    airspace: options.Airspace = None,
    scheduler: options.Scheduler = None,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", file_okay=False, help="Write split.json and two CSV tables here."),
    ] = None,
) -> None:
    """Find each coalition's cost and each operator's share, with no chain.

    \b
    Example:
      dronepool split city --rule nucleolus --formation merge-split
    """
    from droneplan import game
    from droneplan.files.games import read_game
    from droneplan.model.sharing import narrow

    if source.suffix.lower() == ".json" and not source.is_dir():
        if sharing != "full" or planner != "auto" or scheduler is not None or airspace is not None:
            raise InputError(
                "A game file needs no planning, "
                "so --sharing, --planner, --airspace and --scheduler do not apply."
            )
        stated = read_game(source)
        prepare_folder(out)
        kind, division = stated.kind, game.divide_file(stated, rule=rule, formation=formation)
    else:
        kind, problem = "cost", narrow(read_and_count(source, airspace), sharing)
        prepare_folder(out)
        with showing_progress() as progress, game.connect(scheduler) as executor:
            division = game.split(
                problem,
                rule=rule,
                formation=formation,
                planner=planner,
                check_core=check_core,
                time_limit_s=time_limit,
                seed=seed,
                progress=progress,
                executor=executor,
            )
    if as_json:
        print_json(game.split_json(division, kind))
    else:
        _print(division, kind)
    if out is not None:
        _write(out, division, kind)


def stability_text(division: "Division") -> str:
    """Whether the shares are in the core, who is least satisfied, and how sure that is."""
    stability = division.stability
    verdicts = {True: "in the core", False: "outside the core", None: "not known to be in the core"}
    text = verdicts[division.in_core]
    if stability.coalition:
        way = "better" if stability.excess > 0 else "worse"
        fate = f"do {_amount(abs(stability.excess))} {way}" if abs(stability.excess) >= 50 else "do as well"
        text += f"; {' + '.join(stability.coalition)}, the least satisfied, would {fate} apart"
    if min(stability.uncertainty, most := stability.excess + stability.uncertainty) >= 50:
        text += (
            f". Not proven: a longer search could find a group that saves up to {_amount(most)} by leaving"
        )
    return text


def _amount(amount: int) -> str:
    return money_text(amount, 2 if amount >= MONEY // 10 else 4)


def _print(division: "Division", kind: str) -> None:
    from droneplan.game import Split

    sign = -1 if kind == "value" else 1
    places = 2 if max(map(abs, division.coalitions.values())) >= 5 * MONEY else 4
    if len(division.coalitions) <= _MOST_LISTED:
        rows = []
        for members, cost in division.coalitions.items():
            paid = sum(division.shares[member] for member in members)
            amounts = (sign * cost, sign * paid, paid - cost)
            rows.append((" + ".join(members), *(money_text(amount, places) for amount in amounts)))
        print_table(("coalition", kind, "shares", "gain by leaving"), rows)
        say()
    _print_shares(division, kind, places)

    facts = {"Rule": " and ".join(sorted(set(division.methods.values())))}
    if division.formation != "grand":
        facts["Groups"] = "; ".join(" + ".join(block) for block in division.blocks)
    facts["Stability"] = stability_text(division)
    if isinstance(division, Split):
        proof = f"{division.unproven} not proven optimal" if division.unproven else "all optimal"
        facts["Coalitions"] = f"{division.solves} planned in {division.seconds:.1f} s, {proof}"
    print_facts(facts)
    for note in division.notes:
        say(note)
    if division.in_core is None and len(division.coalitions) == len(division.shares) + 1:
        say("--check-core plans smaller coalitions too.")


def _print_shares(division: "Division", kind: str, places: int) -> None:
    sign, errors = -1 if kind == "value" else 1, division.standard_errors

    def row(name: str, alone: int, share: int, error: int | None) -> list[str]:
        cells = [
            name,
            *(money_text(amount, places) for amount in (sign * alone, sign * share, alone - share)),
        ]
        cells.append(f"{round(100 * (alone - share) / abs(alone))}%" if alone else "-")
        return [*cells, "-" if error is None else money_text(error, places)] if errors else cells

    rows = [
        row(name, alone, division.shares[name], errors.get(name))
        for name, alone in division.standalone.items()
    ]
    rows.append(row("all", sum(division.standalone.values()), sum(division.shares.values()), None))
    header = ["operator", "alone", "share", "gain" if kind == "value" else "saving", "of alone"]
    print_table([*header, "standard error"] if errors else header, rows)
    say()


def _write(folder: Path, division: "Division", kind: str) -> None:
    from droneplan.files.folders import write_files
    from droneplan.files.sheets import csv_text
    from droneplan.game import split_json

    document = split_json(division, kind)
    columns = ("operator", "standalone", "share", "saving", "method", "standard_error")
    shares = ([line.get(column, "") for column in columns] for line in document["operators"])
    files = {
        "split.json": json_text(document),
        "shares.csv": csv_text(columns, shares),
        "coalitions.csv": csv_text(("coalition", kind), document["coalitions"].items()),
    }
    write_files(folder, files)

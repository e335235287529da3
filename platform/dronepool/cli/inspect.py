"""``dronepool inspect``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from droneplan.model.errors import InputError
from droneplan.model.warnings import warn, warnings_together
from dronepool.cli.options import Airspace, Json
from dronepool.cli.output import print_json, print_table, say
from dronepool.cli.zones import zones_text

if TYPE_CHECKING:
    from droneplan.model.problem import Problem


def inspect(
    scenario: Annotated[
        Path, typer.Argument(metavar="SCENARIO", help="A scenario folder or workbook, or one table.")
    ],
    rows: Annotated[int, typer.Option(metavar="N", min=0, help="How many rows of each table to show.")] = 5,
    airspace: Airspace = None,
    as_json: Json = False,
) -> None:
    """Show how each header and the first rows were read, without planning.

    A table that is refused is shown as far as it was read, and the exit status is 2.

    \b
    Example:
      dronepool inspect city
    """
    from droneplan.files.inspection import inspect_scenario
    from droneplan.planners.gadop.files.risk_tables import check_risk_tables

    problems: list[Problem] = []
    document = inspect_scenario(
        scenario, rows, [lambda _, problem: problems.append(problem), check_risk_tables], airspace=airspace
    )
    zones = problems[0].airspace if problems else None
    if as_json:
        print_json({**document, "zones": None if zones is None else list(zones.blocking_ids)})
    else:
        for table in document["tables"]:
            _print_reading(table)
        if zones is not None:
            say(f"Zones: {zones_text(zones)}.")
        if not document["warnings"] and not document["errors"]:
            say("No warnings.")
    with warnings_together():
        warn(*document["warnings"])
        if document["errors"]:
            raise InputError("\n".join(document["errors"]))


def _print_reading(table: dict[str, Any]) -> None:
    count = table["row_count"]
    say(f"{table['file']}: {count:,} {'row' if count == 1 else 'rows'} of {table['table']} read\n")
    headers = [
        (one["header"], " and ".join(one["read_as"]) or "ignored", one["unit"] or "", one["note"] or "")
        for one in table["columns"]
    ]
    defaults = [("", name, "", f"{_text(value)} by default") for name, value in table["defaults"].items()]
    print_table(
        ("header", "read as", "unit", "note"),
        [[" ".join(c.split()) for c in row] for row in headers + defaults],
    )
    say()
    if rows := table["rows"]:
        print_table(
            ("row", *rows[0]["values"]), ((row["row"], *map(_text, row["values"].values())) for row in rows)
        )
        say()


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)

"""How a scenario's tables were read, as data for ``dronepool inspect`` and for pages."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from droneplan.files.scenario import drone_table, order_table, read_depots, read_scenario
from droneplan.files.tables import Table, find_optional_table
from droneplan.files.tables.finding import is_workbook
from droneplan.files.tables.table import recording_tables
from droneplan.files.terms import read_terms
from droneplan.files.trucks import read_trucks, truck_table
from droneplan.model.errors import InputError
from droneplan.model.problem import Problem
from droneplan.model.warnings import collect_warnings

FIRST_ROWS = 5


def inspect_reading(read: Callable[[], object], rows: int = FIRST_ROWS) -> dict[str, Any]:
    """Run any reader of tables, and describe what it read. Its refusal goes under ``errors``."""
    errors = []
    with collect_warnings() as warnings, recording_tables() as tables:
        try:
            read()
        except InputError as error:
            errors = str(error).splitlines()
    latest = {(table.name, table.kind): table for table in tables if table.readings}
    return {
        "tables": [_table_json(table, rows) for table in latest.values()],
        "errors": errors,
        "warnings": warnings,
    }


def inspect_scenario(
    source: Path,
    rows: int = FIRST_ROWS,
    more: Sequence[Callable[[Path, Problem], object]] = (),
    *,
    airspace: Path | None = None,
) -> dict[str, Any]:
    """``source`` is a scenario, or one table. ``more`` read the tables that only one planner knows."""

    def read() -> None:
        if source.is_file() and not (is_workbook(source) and find_optional_table(source, "depots")):
            if airspace is not None:
                raise InputError("Zones lie around a scenario's depots, so give its folder, not one table.")
            _read_alone(source)
            return
        problem = read_scenario(source, airspace=airspace)
        if find_optional_table(source, "trucks"):
            read_trucks(source, problem)
        for read_more in more:
            read_more(source, problem)

    return inspect_reading(read, rows)


def _read_alone(path: Path) -> None:
    """A file holds orders unless its name says otherwise. Its rows are not checked against any depots."""
    given, name = read_terms(path.parent), path.stem.lower()
    if "depot" in name:
        read_depots(path, given)
    else:
        read = truck_table if "truck" in name else drone_table if "drone" in name else order_table
        read(path, given).check()


def _table_json(table: Table, rows: int) -> dict[str, Any]:
    present = [column for column in table.columns if column.name in table.headers]
    return {
        "table": table.kind,
        "file": table.name,
        "header_row": table.header_number,
        "row_count": len(table.rows),
        "columns": [
            {"header": header, "read_as": list(columns), "unit": unit or None, "note": note or None}
            for header, columns, unit, note in table.readings
        ],
        "defaults": {
            one.name: one.show(table.defaults[one.name]) for one in present if one.name in table.defaults
        },
        "rows": [
            {"row": row.number, "values": {one.name: one.show(row.values[one.name]) for one in present}}
            for row in table.rows[:rows]
        ],
    }

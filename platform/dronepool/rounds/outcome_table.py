"""The table in which a dispatcher says what really happened to its flights."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from droneplan.files.sheets import csv_text
from droneplan.files.tables import Id, Number, Row, Table, Text, Word, read_table
from droneplan.files.tables.quantities import COUNT, SECONDS
from droneplan.files.terms import read_layout
from droneplan.model import limits
from droneplan.model.names import Key, Names
from droneplan.model.plan import Flight, Plan
from dronepool.ledger.plans import MAX_FLIGHTS
from dronepool.ledger.records import FlightReport
from dronepool.rounds.outcomes import numbered_flights

_COLUMNS = (
    Id("drone", synonyms=("drone id",)),
    Number("flight", COUNT, MAX_FLIGHTS, low=1, synonyms=("flight number",), default=None),
    Word("outcome", {word: word for word in ("flown", "grounded", "broken_down")}, default="flown"),
    Number("airborne_min", SECONDS, limits.MAX_ENDURANCE_S, synonyms=("airborne time",), default=None),
    Text("missed", synonyms=("missed orders",), default=""),
)
_SHOWN = ("from", "to", "depart_s", "planned_s")


def flight_rows(plan: Plan, planned: Sequence[FlightReport]) -> list[dict[str, Any]]:
    flights, (drones, orders) = numbered_flights(plan), _names(plan)
    return [
        {
            "drone": drones.name(told.drone),
            "flight": told.flight,
            "from": flight.origin.id,
            "to": flight.destination.id,
            "depart_s": flight.depart_s,
            "planned_s": told.airborne_s,
            "orders": [orders.name(key) for key in flight.orders],
        }
        for told in planned
        if (flight := flights[told.drone, told.flight])
    ]


def outcomes_csv(rows: Sequence[dict[str, Any]]) -> str:
    """``flight_rows`` as a table to fill in. Its last columns are for the reader, and are not read back."""
    return csv_text(
        [*(column.name for column in _COLUMNS), *_SHOWN, "orders"],
        (
            (
                row["drone"],
                row["flight"],
                "flown",
                "",
                "",
                *(row[key] for key in _SHOWN),
                ";".join(row["orders"]),
            )
            for row in rows
        ),
    )


def read_outcomes(path: Path, plan: Plan, planned: Sequence[FlightReport]) -> list[FlightReport]:
    """``planned`` are the dispatcher's own flights. One error names every bad row."""
    layout, unread = read_layout(path.parent), (*_SHOWN, "orders")
    table = read_table(path, _COLUMNS, kind="report", layout=layout, max_rows=MAX_FLIGHTS, unread=unread)
    flights, (drones, orders) = numbered_flights(plan), _names(plan)
    reports: dict[tuple[Key, int], FlightReport] = {}
    for row in table.rows:
        if (usual := _planned_for(table, row, drones, planned)) is None:
            continue
        which, outcome, airborne_s = (
            (usual.drone, usual.flight),
            row.values["outcome"],
            row.values["airborne_min"],
        )
        if which in reports:
            table.fault(row.number, "drone", "an earlier row is for the same flight")
        if outcome == "grounded" and airborne_s:
            table.fault(row.number, "airborne_min", "a grounded flight has no airborne time")
        if airborne_s is None:
            airborne_s = 0 if outcome == "grounded" else usual.airborne_s
        reports[which] = FlightReport(
            *which, outcome, airborne_s, _missed(table, row, flights[which], orders)
        )
    table.check()
    return list(reports.values())


def _names(plan: Plan) -> tuple[Names, Names]:
    return Names(plan.duties()), Names(order for flight in plan.flights for order in flight.orders)


def _planned_for(
    table: Table, row: Row, drones: Names, planned: Sequence[FlightReport]
) -> FlightReport | None:
    name, number = row.values["drone"], row.values["flight"]
    named = drones.find(name)
    own = [told for told in planned if (told.drone == named if named else told.drone.id == name)]
    matches = [told for told in own if number in (None, told.flight)]
    if len({told.drone for told in own}) > 1:
        table.fault(row.number, "drone", f"several operators have a drone {name}. Write operator/id")
    elif not own:
        table.fault(row.number, "drone", f"no flight of {name} leaves this operator's depots in the deal")
    elif len(matches) != 1:
        numbers = ", ".join(str(told.flight) for told in own)
        table.fault(
            row.number, "flight", f"say which flight of {name} this is. Those from here are {numbers}"
        )
    else:
        return matches[0]
    return None


def _missed(table: Table, row: Row, flight: Flight, orders: Names) -> tuple[Key, ...]:
    cell, aboard = row.values["missed"], Names(flight.orders)

    def find(name: str) -> Key | None:
        key = aboard.find(name) or aboard.find(name.removeprefix("'")) or orders.find(name)
        return key if key in flight.orders else None

    if whole := find(cell):
        return (whole,)
    if cell.lower() in ("all", "nothing"):
        return flight.orders if cell.lower() == "all" else ()
    if not cell and row.values["outcome"] == "broken_down" and flight.orders:
        table.fault(
            row.number, "missed", "list the orders that the breakdown left undelivered, or all, or nothing"
        )
    names = [name.strip() for name in cell.split(";") if name.strip()]
    for name in names:
        if find(name) is None:
            table.fault(row.number, "missed", f"this flight carries no order {name}. Put ; between orders")
    return tuple(key for name in names if (key := find(name)))

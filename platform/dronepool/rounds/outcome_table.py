"""The table in which a dispatcher says what really happened to its flights."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from droneplan.files.sheets import csv_text
from droneplan.files.tables import Id, Number, Row, Table, Text, Word, read_table
from droneplan.files.tables.quantities import COUNT, SECONDS
from droneplan.files.terms import read_layout
from droneplan.model import limits
from droneplan.model.names import Key, Names
from droneplan.model.plan import Flight, Plan
from droneplan.model.replay import replay
from dronepool.ledger.plans import MAX_FLIGHTS
from dronepool.ledger.records import Deal, FlightReport
from dronepool.ledger.view import View
from dronepool.rounds.outcomes import (
    Which,
    expected_reports,
    numbered_flights,
    on_the_ledger,
    own_flights,
    without_their_drone,
)
from dronepool.rounds.windows import time_text

_COLUMNS = (
    Id("drone", synonyms=("drone id",)),
    Number("flight", COUNT, MAX_FLIGHTS, low=1, synonyms=("flight number",), default=None),
    Word("outcome", {word: word for word in ("flown", "grounded", "broken_down")}, default="flown"),
    Number("airborne_min", SECONDS, limits.MAX_ENDURANCE_S, synonyms=("airborne time",), default=None),
    Text("missed", synonyms=("missed orders",), default=""),
    Text("not_received", default="", is_lenient=True),
    Id("flown_by", synonyms=("spare drone",), default=None, is_lenient=True),
)
_FILLED_COLUMNS = (
    *(replace(column, default=None) if column.name == "outcome" else column for column in _COLUMNS),
    Number("depart_s", SECONDS, limits.MAX_TIME_S, default=None),
)
_TEMPLATE = (
    *(
        "drone",
        "flight",
        "outcome",
        "airborne_min",
        "missed",
        "from",
        "to",
        "depart_s",
        "planned_s",
        "orders",
    ),
    *("leaves", "lands", "not_received", "flown_by"),
)
_UNREAD = tuple(name for name in _TEMPLATE if all(name != column.name for column in _COLUMNS))


def flight_rows(view: View, deal: Deal, dispatcher: str) -> list[dict[str, Any]]:
    """Each of a dispatcher's flights as planned, with its report, or the one that it gets by default."""
    problem, reports = view.visible_problem(deal), view.reports(deal)
    flights, (drones, orders) = numbered_flights(reports.plan), _names(reports.plan)
    reported, rows = on_the_ledger(reports), []
    for which, told in expected_reports(view, deal, dispatcher).items():
        flight = flights[which]
        flown = replay(problem, flight)
        rows.append(
            {
                "drone": drones.name(told.drone),
                "flight": told.flight,
                "from": flight.origin.id,
                "to": flight.destination.id,
                "depart_s": flight.depart_s,
                "planned_s": flown.airborne_s,
                "orders": [orders.name(key) for key in flight.orders],
                "leaves": time_text(problem.terms, flight.depart_s),
                "lands": time_text(problem.terms, flown.land_s),
                "reported": which in reported,
                "outcome": told.outcome,
                "missed": [orders.name(key) for key in told.missed],
                "not_received": [orders.name(key) for key in told.not_received],
                "flown_by": told.flown_by.id if told.flown_by else None,
            }
        )
    return rows


def outcomes_csv(rows: Sequence[dict[str, Any]]) -> str:
    """``flight_rows`` as a table to fill in. The columns that give the plan are not read back."""

    def cell(row: dict[str, Any], name: str) -> Any:
        value = row.get(name)
        if name == "missed" and not value and row["outcome"] == "broken_down":
            return "nothing"
        return ";".join(value) if isinstance(value, list) else "" if value is None else value

    return csv_text(_TEMPLATE, ([cell(row, name) for name in _TEMPLATE] for row in rows))


def read_outcomes(
    path: Path, view: View, deal: Deal, dispatcher: str, *, filled_only: bool = False
) -> list[FlightReport]:
    """One error names every bad row.

    With ``filled_only``, a row with no outcome says nothing, and ``depart_s`` picks the flight where given.
    """
    layout, columns = read_layout(path.parent), _FILLED_COLUMNS if filled_only else _COLUMNS
    table = read_table(path, columns, kind="report", layout=layout, max_rows=MAX_FLIGHTS, unread=_UNREAD)
    so_far, planned = view.reports(deal), own_flights(view, deal, dispatcher)
    flights, (drones, orders) = numbered_flights(so_far.plan), _names(so_far.plan)
    fleet = {record.drone.key.id: record.drone.key for record in view.drones(dispatcher)}
    reports: dict[Which, FlightReport] = {}
    untouched: dict[Which, int] = {}
    for row in table.rows:
        if filled_only and not _is_told(table, row, drones, flights):
            continue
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
        absent = _orders(table, row, "not_received", flights[which], orders)
        missed = _orders(table, row, "missed", flights[which], orders)
        if row.values["missed"].lower() == "all":
            missed = tuple(key for key in missed if key not in absent)
        if not row.values["missed"] and outcome == "broken_down" and len(flights[which].orders) > len(absent):
            table.fault(
                row.number,
                "missed",
                "list the orders that the breakdown left undelivered, or all, or nothing",
            )
        spare = _spare(table, row, usual.drone, drones, fleet)
        reports[which] = FlightReport(*which, outcome, airborne_s, missed, absent, spare)
        if outcome == "flown" and spare is None and row.values["airborne_min"] is None:
            untouched[which] = row.number
    sent = on_the_ledger(so_far)
    # The table comes filled in with "flown", so that word alone does not say that a broken drone flew.
    for which in untouched.keys() & without_their_drone(so_far.plan, {**sent, **reports}) - sent.keys():
        table.fault(
            untouched[which],
            "outcome",
            "this drone had broken down, or was at another depot. Write grounded, or name the drone that "
            "flew under flown_by",
        )
    table.check()
    return list(reports.values())


def _names(plan: Plan) -> tuple[Names, Names]:
    return Names(plan.duties()), Names(order for flight in plan.flights for order in flight.orders)


def _is_told(table: Table, row: Row, drones: Names, flights: Mapping[Which, Flight]) -> bool:
    """A replan numbers flights anew, and may drop one that was grounded. Its time tells which it is."""
    values = row.values
    if values["outcome"] is None:
        if any(values[name] for name in ("airborne_min", "missed", "not_received", "flown_by")):
            table.fault(row.number, "outcome", "write flown, grounded or broken_down")
        return False
    if values["depart_s"] is None:
        return True
    named = drones.find(values["drone"])
    for (drone, number), flight in flights.items():
        if flight.depart_s == values["depart_s"] and (
            drone == named if named else drone.id == values["drone"]
        ):
            values["flight"] = number
            return True
    if values["outcome"] != "grounded":
        table.fault(row.number, "depart_s", "the plan that stands has no such flight. Was it replanned?")
    return False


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


def _orders(table: Table, row: Row, column: str, flight: Flight, orders: Names) -> tuple[Key, ...]:
    cell, aboard = row.values[column], Names(flight.orders)

    def find(name: str) -> Key | None:
        key = aboard.find(name) or aboard.find(name.removeprefix("'")) or orders.find(name)
        return key if key in flight.orders else None

    if whole := find(cell):
        return (whole,)
    if cell.lower() in ("all", "nothing"):
        return flight.orders if cell.lower() == "all" else ()
    names = [name.strip() for name in cell.split(";") if name.strip()]
    for name in names:
        if find(name) is None:
            table.fault(row.number, column, f"this flight carries no order {name}. Put ; between orders")
    return tuple(key for name in names if (key := find(name)))


def _spare(table: Table, row: Row, planned: Key, drones: Names, fleet: Mapping[str, Key]) -> Key | None:
    """One of the dispatcher's own drones, or the planned one if that was mended."""
    name = row.values["flown_by"]
    if name is None:
        return None
    if name == drones.name(planned):
        return planned
    if name not in fleet:
        table.fault(row.number, "flown_by", f"this operator has no drone {name}")
    return fleet.get(name)

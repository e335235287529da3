"""The day's board: this operator's flights by clock time, its parcels, and what went wrong."""

import io
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from fastapi import APIRouter, Request, Response

from droneplan.model.itinerary import Itinerary
from droneplan.model.names import Key
from droneplan.model.plan import Flight
from dronepool.desk.console.deal import own_lists
from dronepool.desk.console.frame import page, picker
from dronepool.desk.console.state import Console, Open
from dronepool.desk.outbox import write_sheets
from dronepool.desk.turn import Turn
from dronepool.ledger.records import Deal, Outcome, Reports
from dronepool.rounds.outcomes import Which, numbered_flights, on_the_ledger, without_their_drone
from dronepool.web.api.values import Number
from dronepool.web.failures import HttpError
from dronepool.web.pages.frame import go_to
from dronepool.web.views import Palette, plan_map
from dronepool.web.views.wording import minute_text, natural_key

PARCEL_WORDS = {
    "unreported": "not reported",
    "not_received": "not received",
    "upheld": "ruled missed",
    "dismissed": "report upheld",
    "excused": "called off",
}

router = APIRouter()


@dataclass(frozen=True, slots=True, kw_only=True)
class Row:
    """One of this operator's flights. ``place`` is its position in the plan, and ``trip`` that on the map."""

    place: int
    trip: int
    which: Which
    flight: Flight
    leaves: str
    lands: str
    outcome: Outcome
    status: str
    is_due: bool
    is_due_back: bool
    lacks_its_drone: bool

    @property
    def name(self) -> str:
        return f"{self.leaves} {self.flight.drone.id}"


@router.get("/rounds/{round}/board")
def show_board(console: Open, request: Request, round: Number) -> Response:
    turn = console.turn(round)
    if (deal := turn.standing.deal) is None:
        return go_to(f"/rounds/{round}")
    reports, itinerary = turn.view.reports(deal), console.itinerary(turn.view, deal)
    rows, palette = rows_of(console, turn, deal), Palette(deal.parties)
    is_on = deal.stage == "binding"
    drones = {row.flight.drone for row in rows if row.outcome == "unreported"}
    return page(
        request,
        "board.html",
        "Board",
        turn,
        deal=deal,
        is_on=is_on,
        can_report=is_on and turn.view.time_s <= turn.round.deadlines.report_by,
        to_fly=[row for row in rows if row.outcome == "unreported"],
        reported=[row for row in rows if row.outcome != "unreported"],
        parcel=lambda key: (key.id, _mark(reports, key)),
        incoming=picker("Parcels to expect", "parcel", list(_incoming(turn, rows, reports, is_on))),
        own=picker("Your orders", "order", list(_own_orders(turn, reports, itinerary, is_on))),
        lists=own_lists(itinerary, palette, turn.name),
        drones=sorted(drones, key=lambda drone: natural_key(str(drone))),
        has_depots=len({row.flight.origin for row in rows}) > 1,
        map=plan_map(itinerary, palette, console.tiles),
    )


@router.get("/deals/{number}/sheets.zip")
def download_sheets(console: Open, number: Number) -> Response:
    """Made from the ledger, since the outbox may not have caught up with a replan yet."""
    turn, deal = console.binding(number)
    archive = io.BytesIO()
    with tempfile.TemporaryDirectory() as folder, ZipFile(archive, "w", ZIP_DEFLATED) as zipped:
        write_sheets(Path(folder), turn.view, deal, turn.name, turn.policy.autopilot)
        for path in sorted(Path(folder).rglob("[!.]*.*")):
            zipped.write(path, path.relative_to(folder))
    headers = {"Content-Disposition": f'attachment; filename="round-{deal.round}-deal-{number}.zip"'}
    return Response(archive.getvalue(), headers=headers, media_type="application/zip")


@router.get("/deals/{number}/flights/{place}")
def show_flight(console: Open, request: Request, number: Number, place: int) -> Response:
    turn, deal = console.binding(number)
    row, terms = row_at(rows_of(console, turn, deal), place), turn.round.terms
    reports = turn.view.reports(deal)
    return page(
        request,
        "flight.html",
        f"Flight {row.name}",
        turn,
        deal=deal,
        row=row,
        reports=reports,
        parcels_move=bool(terms.transfer_fee or terms.transfer_s),
        spares=[one.drone.key.id for one in turn.view.drones(turn.name) if one.drone.key != row.flight.drone],
        notices=[],
    )


def rows_of(console: Console, turn: Turn, deal: Deal) -> list[Row]:
    """By time."""
    reports, itinerary = turn.view.reports(deal), console.itinerary(turn.view, deal)
    on_map = {id(trip): at for at, (_, trip) in enumerate(itinerary.numbered_trips())}
    stranded, starts_s = without_their_drone(reports.plan, on_the_ledger(reports)), turn.round.starts_s
    rows = []
    for place, (which, flight) in enumerate(numbered_flights(reports.plan).items()):
        if flight.origin.operator == turn.name:
            trip, outcome, spare = itinerary.trips[place], reports.outcomes[place], reports.flown_by[place]
            is_called_off = deal.grounded_from_s is not None and flight.depart_s >= deal.grounded_from_s
            words = {"grounded": "called off" if is_called_off else "did not leave", "unreported": ""}
            rows.append(
                Row(
                    place=place,
                    trip=on_map[id(trip)],
                    which=which,
                    flight=flight,
                    leaves=minute_text(itinerary, trip.depart_s),
                    lands=minute_text(itinerary, trip.arrive_s),
                    outcome=outcome,
                    status=words.get(outcome, outcome.replace("_", " "))
                    + (f" by {spare.id}" if spare else ""),
                    is_due=starts_s is None or starts_s + flight.depart_s <= turn.view.time_s,
                    is_due_back=starts_s is None or starts_s + trip.arrive_s <= turn.view.time_s,
                    lacks_its_drone=which in stranded,
                )
            )
    return sorted(rows, key=lambda row: row.flight.depart_s)


def row_at(rows: list[Row], place: int) -> Row:
    for row in rows:
        if row.place == place:
            return row
    raise HttpError(404, "You dispatch no such flight in this deal.")


def parcel_text(reports: Reports, key: Key) -> str:
    return PARCEL_WORDS.get(state := reports.deliveries[key], state)


def _mark(reports: Reports, key: Key) -> str:
    """Nothing for a parcel that goes to plan."""
    return "" if reports.deliveries[key] in ("unreported", "delivered") else parcel_text(reports, key)


_Rows = Iterator[tuple[str | None, dict[str, object]]]


def _incoming(turn: Turn, rows: list[Row], reports: Reports, is_on: bool) -> _Rows:
    for row in rows:
        for key in row.flight.orders:
            if key.operator != turn.name:
                is_awaited = key not in reports.received and reports.deliveries[key] == "unreported"
                state = _mark(reports, key) or ("awaited" if is_awaited else "here")
                cells = {"Parcel": key.id, "From": key.operator, "Takes off": row.leaves, "Status": state}
                yield str(key) if is_awaited and is_on else None, dict(cells)


def _own_orders(turn: Turn, reports: Reports, itinerary: Itinerary, is_on: bool) -> _Rows:
    for flight in sorted(reports.plan.flights, key=lambda flight: flight.depart_s):
        for key in flight.orders:
            if key.operator == turn.name:
                state, dispatcher = reports.deliveries[key], flight.origin.operator
                cells = {
                    "Order": key.id,
                    "Flown by": "you" if dispatcher == turn.name else dispatcher,
                    "Takes off": minute_text(itinerary, flight.depart_s),
                    "Status": "to fly" if state == "unreported" else parcel_text(reports, key),
                }
                can_cancel = is_on and state in ("unreported", "missed", "upheld")
                yield key.id if can_cancel else None, dict(cells)

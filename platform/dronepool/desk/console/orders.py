"""A round's orders: upload a table, see how it was read, and hand it to the agent."""

import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request, Response
from markupsafe import Markup
from starlette.datastructures import QueryParams, UploadFile

from droneplan.files.folders import write_files
from droneplan.files.inspection import inspect_reading
from droneplan.model.errors import InputError
from droneplan.model.itinerary import fleet_itinerary
from droneplan.model.plan import Plan
from droneplan.model.problem import Order, Problem
from dronepool.desk.console.frame import page
from dronepool.desk.console.reporting import REPLAN_TERMS
from dronepool.desk.console.signing import Signing, signs, whole_number
from dronepool.desk.console.state import Console, Open, Posted
from dronepool.desk.inbox import MEMORY, identity_of, listed, read_order_file
from dronepool.desk.steps.joining import cancelled_ids, doubts_about, in_desk_words
from dronepool.desk.turn import Turn, acceptance
from dronepool.errors import RefusedError
from dronepool.web.api.values import Number
from dronepool.web.pages.frame import go_to
from dronepool.web.views import Palette, plan_map, table, terms_view
from dronepool.web.views.lists import order_list
from dronepool.web.views.wording import counted

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".geojson", ".json")
_SHARING = {
    "full": "Others may fly your orders, and your drones may land at their depots.",
    "orders": "Others may fly your orders. Your drones land only at your own depots.",
    "drones": "Only you fly your orders. Your drones may land at others' depots.",
    "none": "Only you fly your orders, and your drones land only at your own depots.",
}

router = APIRouter()


@dataclass(frozen=True, slots=True)
class Reading:
    """One table of orders, as the agent reads it. A draft has been uploaded, and is not in the inbox yet."""

    path: Path
    orders: Sequence[Order]
    columns: Markup
    errors: list[str]
    warnings: list[str]
    is_accepted: bool
    is_draft: bool


@router.get("/rounds/{round}/orders")
def show_orders(console: Open, request: Request, round: Number) -> Response:
    turn = console.turn(round)
    readings, entry = _readings(turn), turn.round.entries.get(turn.name)
    posted = turn.view.visible_orders(round, [turn.name]) if entry else []
    is_open, cancelled = turn.standing.stage in ("open", "joined"), cancelled_ids(turn)
    shown = {order.key: order for order in (() if is_open and readings else posted)}
    shown |= {order.key: order for one in readings for order in one.orders if order.key.id not in cancelled}
    return page(
        request,
        "orders.html",
        "Orders",
        turn,
        readings=readings,
        posted=len(posted),
        is_open=is_open,
        takes_orders=is_open or turn.standing.stage in ("agreeing", "flying", "confirming"),
        is_outside=is_open and bool(doubts_about(turn)),
        suffixes=",".join(SUFFIXES),
        who_sees=_who_sees(turn),
        **_drawings(console, turn, shown.values()),
    )


@router.post("/rounds/{round}/orders")
def upload_orders(console: Open, form: Posted, round: Number) -> Response:
    turn, upload = console.turn(round), form.get("table")
    if not isinstance(upload, UploadFile) or not upload.filename:
        raise InputError("Choose a file first.")
    keep_draft(turn, upload.filename, upload.file.read())
    return go_to(f"/rounds/{round}/orders")


@router.post("/rounds/{round}/discard")
def discard_draft(console: Open, _: Posted, round: Number) -> Response:
    shutil.rmtree(_drafts(console.turn(round)), ignore_errors=True)
    return go_to(f"/rounds/{round}/orders")


def keep_draft(turn: Turn, name: str, content: bytes) -> None:
    """A round has one draft. Its name becomes one that is safe, and that the agent takes for orders."""
    given = Path(name.replace("\\", "/"))
    if given.suffix.lower() not in SUFFIXES:
        raise InputError(f"A table's name must end in one of {', '.join(SUFFIXES)}.")
    stem = re.sub(r"[^\w-]+", "-", given.stem)[:50].strip("-")
    stem = stem if stem.lower().startswith("orders") else f"orders-{stem}"
    shutil.rmtree(folder := _drafts(turn), ignore_errors=True)
    folder.mkdir(parents=True)
    (folder / f"{stem}{given.suffix.lower()}").write_bytes(content)


@signs("orders")
def use_orders(console: Console, asked: QueryParams) -> Signing:
    """The draft and all that waits in the inbox. With no table at all, only the drones."""
    turn = console.turn(number := whole_number(asked, "round"))
    if turn.standing.stage in ("settled", "out"):
        raise RefusedError(f"Round {number} takes no more orders of yours.")
    readings = [one for one in _readings(turn) if not one.errors]
    cancelled = cancelled_ids(turn)
    keys = {order.key for one in readings for order in one.orders if order.key.id not in cancelled}
    doubts = doubts_about(turn)
    if is_open := turn.standing.stage in ("open", "joined"):
        title = f"Join with {counted(len(keys), 'order')}"
        says = [
            f"You enter round {number} with {counted(len(keys), 'order')} and your drones.",
            _SHARING.get(turn.policy.sharing, f"Others may fly {turn.policy.sharing} of your orders."),
            "This binds you to nothing. A deal needs your approval, or the desk's within your policy.",
        ]
    else:
        keys -= {order.key for order in turn.view.visible_orders(number, [turn.name])}
        title = f"Add {counted(len(keys), 'late order')}"
        says = [
            f"You post {counted(len(keys), 'late order')} in round {number}, and start a replan.",
            REPLAN_TERMS,
        ]

    def act(_: object) -> None:
        answers = [acceptance(number, one) for one in (doubts, *(one.warnings for one in readings)) if one]
        write_files(turn.tray.home, dict.fromkeys(answers, ""))
        for one in readings:
            if one.is_draft:
                turn.tray.home.mkdir(parents=True, exist_ok=True)
                one.path.replace(turn.tray.home / one.path.name)
        if not readings and is_open:
            _leave_only_drones(turn)

    return Signing(
        title=title,
        says=[*says, _who_sees(turn)],
        items=[_file_text(turn, one) for one in readings],
        warnings=[*doubts, *(warning for one in readings if not one.is_accepted for warning in one.warnings)],
        act=act,
        done="The desk has your orders.",
        back=f"/rounds/{number}/orders",
    )


@signs("remove")
def remove_orders(console: Console, asked: QueryParams) -> Signing:
    turn = console.turn(number := whole_number(asked, "round"))
    paths = [path for path in turn.tray.files("orders") if path.name == asked.get("file")]
    if turn.standing.stage not in ("open", "joined") or not paths:
        raise RefusedError("That file can no longer be taken out. Cancel its orders on the board instead.")

    def act(_: object) -> None:
        if turn.standing.stage == "joined" and paths == turn.tray.files("orders"):
            _leave_only_drones(turn)
        for path in paths:
            path.replace(path.with_name(f".removed-{path.name}"))

    return Signing(
        title=f"Take out {paths[0].name}",
        says=[
            f"You enter round {number} again, without the orders in {paths[0].name}.",
            f"The file stays in the inbox, hidden, as .removed-{paths[0].name}.",
        ],
        act=act,
        done=f"{paths[0].name} is taken out.",
        back=f"/rounds/{number}/orders",
    )


def _leave_only_drones(turn: Turn) -> None:
    places = "lat,lon" if turn.view.origin else "x_km,y_km"
    write_files(turn.tray.home, {"orders-none.csv": f"order,depot,{places},weight_kg\n"})


def _drafts(turn: Turn) -> Path:
    return turn.desk.folder / MEMORY / f"draft-{turn.round.number}"


def _readings(turn: Turn) -> list[Reading]:
    """A draft stands in for the inbox's file of the same name."""
    drafts = listed(_drafts(turn))
    names = {path.name for path in drafts}
    kept = [path for path in turn.tray.files("orders") if path.name not in names]
    return [_read(turn, path, is_draft=path in drafts) for path in (*drafts, *kept)]


def _read(turn: Turn, path: Path, *, is_draft: bool) -> Reading:
    orders: list[Order] = []
    found = inspect_reading(
        lambda: orders.extend(read_order_file(path, turn.view, turn.round, turn.name, turn.policy.layout))
    )
    rows = [row for one in found["tables"] for row in _column_rows(one)]
    columns = (
        table(f"Columns of {path.name}", ("Your column", "Read as", "First row"), rows) if rows else Markup()
    )
    warnings = in_desk_words(found["warnings"])
    is_accepted = not warnings or turn.tray.says(acceptance(turn.round.number, warnings))
    return Reading(path, orders, columns, in_desk_words(found["errors"]), warnings, is_accepted, is_draft)


def _column_rows(read: dict[str, Any]) -> Iterator[tuple[str, object, str]]:
    first = read["rows"][0]["values"] if read["rows"] else {}
    for column in read["columns"]:
        values = [first[name] for name in column["read_as"] if first.get(name) is not None]
        unit = column["unit"] or ""
        unit = f", from {unit}" if unit and not any(n.endswith(unit) for n in column["read_as"]) else ""
        meaning = " and ".join(column["read_as"]) + unit or Markup('<span class="alarm">not read</span>')
        yield column["header"], meaning, ", ".join(map(str, values))
    for name, value in read["defaults"].items():
        yield "(none)", name, str(value)


def _file_text(turn: Turn, reading: Reading) -> str:
    """The fingerprint makes the sentence change if the file does."""
    replaces = reading.is_draft and (turn.tray.home / reading.path.name).exists()
    instead = ", in place of the file of that name" if replaces else ""
    fingerprint = identity_of(reading.path)[:6]
    return (
        f"{reading.path.name}: {counted(len(reading.orders), 'order')}{instead} (fingerprint {fingerprint})"
    )


def _who_sees(turn: Turn) -> str:
    if planner := turn.round.planner:
        return f"This round is sealed. {planner} sees your orders, and a rival sees only those that it flies."
    return "This round is not sealed, so every member can read your orders' places, weights and times."


def _drawings(console: Console, turn: Turn, orders: Iterable[Order]) -> dict[str, object]:
    view, round = turn.view, turn.round
    zones = view.airspace(round.number)
    problem = Problem(view.depots(turn.name), (), tuple(orders), round.terms, view.origin, airspace=zones)
    itinerary, palette = fleet_itinerary(problem, Plan()), Palette([turn.name])
    return {
        "map": plan_map(itinerary, palette, console.tiles) if problem.orders else None,
        "listing": order_list(itinerary, palette),
        "terms": terms_view(round.terms, has_zones=zones is not None),
    }

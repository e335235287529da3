"""The pool's page: operators, balances, rounds, and the total saved."""

from datetime import UTC, datetime

from fastapi import APIRouter, Request, Response
from markupsafe import Markup

from dronepool.ledger.records import Round
from dronepool.web.api.paging import Cursor
from dronepool.web.pages.frame import link, money, page, short_hex
from dronepool.web.reading import Reading
from dronepool.web.service import Running
from dronepool.web.views import facts, table

router = APIRouter()

ROUNDS_A_PAGE = 10


@router.get("/")
def show_pool(service: Running, request: Request, cursor: Cursor = 0) -> Response:
    reading = service.reader.latest()
    count = reading.once("round count", lambda: reading.view.round_count)
    newest = min(cursor or count, count)
    numbers = range(newest, max(0, newest - ROUNDS_A_PAGE), -1)
    return page(
        request,
        "pool.html",
        "The pool",
        totals=reading.once("pool totals", lambda: _totals(reading, service.pool.config.play_money)),
        rounds=reading.once(("rounds table", newest), lambda: _rounds(reading, numbers)) if count else None,
        operators=reading.once("operators table", lambda: _operators(reading)),
        older=newest - ROUNDS_A_PAGE if newest > ROUNDS_A_PAGE else None,
        newer=newest + ROUNDS_A_PAGE if newest < count else None,
    )


def _totals(reading: Reading, is_play_money: bool) -> Markup:
    view = reading.view
    return facts(
        {
            "Total saved": money(view.total_saved) + (" in play money" if is_play_money else ""),
            "Operators": sum(member.role == "operator" for member in view.members),
            "Rounds": f"{view.round_count:,}, with {len(view.unfinished_rounds()):,} under way",
        }
    )


def _rounds(reading: Reading, numbers: range) -> Markup:
    rows = [
        (
            link(f"/rounds/{overview.round.number}", f"Round {overview.round.number}"),
            _date(overview.round),
            overview.status,
            money(overview.saving),
            money(overview.cost),
            f"{overview.orders:,}",
            len(overview.round.entries),
            "sealed" if overview.round.planner else "public",
        )
        for overview in map(reading.overview, numbers)
    ]
    return table(
        "Rounds", ("Round", "Day", "Status", "Saved", "Cost", "Orders", "Operators", "Addresses"), rows
    )


def _date(round: Round) -> str:
    day = round.terms.start or datetime.fromtimestamp(round.opened_s, UTC)
    return f"{day:%a} {day.day} {day:%b %Y}"


def _operators(reading: Reading) -> Markup | None:
    rows = [
        (
            link(f"/fleet?operator={member.address}", member.name)
            if member.role == "operator"
            else member.name,
            money((account := reading.view.account(member.address)).balance),
            money(account.locked),
            member.role + (", suspended" if member.suspended else ""),
            short_hex(member.address),
        )
        for member in reading.view.members
    ]
    return table("Operators", ("Name", "Balance", "Locked", "Role", "Address"), rows) if rows else None

"""The operator's money, and its fleet's batteries."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from starlette.datastructures import QueryParams

from droneplan.model.errors import InputError
from droneplan.model.names import Key
from dronepool.desk.console.frame import page
from dronepool.desk.console.signing import Signing, signs
from dronepool.desk.console.state import Console, Open
from dronepool.desk.notices import moment_text
from dronepool.errors import RefusedError
from dronepool.ledger.records import DroneRecord, StatementLine
from dronepool.ledger.view import View
from dronepool.rounds.amounts import parse_money
from dronepool.web.pages.fleet import LOW_LIFE, flights_left, gauge, life_left
from dronepool.web.pages.frame import link, money
from dronepool.web.views import table
from dronepool.web.views.wording import exact_money

LINES_A_PAGE = 20
_CHANGES = {
    "restore": ("Put {} back in service", "You record that {} can fly again, and may be planned."),
    "retire": (
        "Take {} out of service",
        "You keep {} out of new deals. A deal that has it still counts on it.",
    ),
    "recall": ("Record that {} is home", "You record that you have fetched {} back to its own depot."),
    "battery": (
        "Record a new battery in {}",
        "You record that {} has a new battery, with none of its life used.",
    ),
}

router = APIRouter()


@router.get("/money")
def show_money(
    console: Open, request: Request, before: Annotated[int | None, Query(ge=1)] = None
) -> Response:
    view = console.view()
    account = view.account(console.name)
    end = min(before or account.lines, account.lines)
    first = max(0, end - LINES_A_PAGE)
    lines = [line for _, line in zip(range(first, end), view.statement(console.name, first), strict=False)]
    return page(
        request,
        "money.html",
        "Money",
        figures={
            "Balance": money(account.balance),
            "Locked": f"{money(account.locked)} (until your deals are settled)",
            "Free": money(account.free),
            "Wallet": "play money (made as needed)"
            if console.agent.desk.pool.config.play_money
            else f"{money(view.wallet(console.agent.desk.operator.address))} (outside the pool)",
        },
        statement=table(
            "Statement", ("When", "What", "Amount", "Balance"), [_line(view, one) for one in lines[::-1]]
        )
        if lines
        else None,
        older=first or None,
        is_newest=end == account.lines,
    )


@signs("money")
def move_money(console: Console, asked: QueryParams) -> Signing:
    """The balance is in the sentences, so a form that is sent twice moves the money once."""
    operator, amount = console.agent.desk.operator, parse_money(asked.get("amount", "").strip())
    account, is_deposit = console.view().account(console.name), asked.get("way") != "withdraw"
    if not is_deposit and amount > account.free:
        raise RefusedError(f"Only {exact_money(account.free)} of your balance is free.")
    way = "from your wallet into the pool" if is_deposit else "from the pool to your wallet"
    after, move = (
        account.balance + (amount if is_deposit else -amount),
        operator.deposit if is_deposit else operator.withdraw,
    )
    return Signing(
        title=f"{'Deposit' if is_deposit else 'Withdraw'} {exact_money(amount)}",
        says=[
            f"You move {exact_money(amount)} {way}. The wallet is {operator.address}.",
            f"Your balance goes from {money(account.balance)} to {money(after)}.",
        ],
        act=lambda _: move(amount, since_line=account.lines),
        done=f"You have {'deposited' if is_deposit else 'withdrawn'} {exact_money(amount)}.",
        back="/money",
    )


@router.get("/fleet")
def show_fleet(console: Open, request: Request) -> Response:
    records = sorted(console.view().drones(console.name), key=lambda one: (one.is_free, one.drone.life_left))
    drones = [
        {
            "id": one.drone.key.id,
            "life": gauge(life_left(one), is_low=life_left(one) < LOW_LIFE),
            "flights_left": flights_left(one) if one.cycles else None,
            "status": _status(one),
            "is_out": one.service != "in_service",
            "is_away": one.drone.depot != one.home and not one.held_by,
        }
        for one in sorted(records, key=lambda one: one.service != "broken_down")
    ]
    return page(request, "batteries.html", "Fleet", drones=drones)


@signs("drone")
def change_drone(console: Console, asked: QueryParams) -> Signing:
    operator, change = console.agent.desk.operator, asked.get("change", "")
    if change not in _CHANGES:
        raise InputError("There is no such change to a drone.")
    drone = console.view().drone(Key(console.name, asked.get("drone", ""))).drone.key.id
    title, says = (text.format(drone) for text in _CHANGES[change])
    act = operator.replace_battery if change == "battery" else getattr(operator, change)
    return Signing(
        title=title, says=[says], act=lambda _: act(drone), done="That is recorded.", back="/fleet"
    )


def _line(view: View, line: StatementLine) -> tuple[object, ...]:
    what: object = line.kind.capitalize()
    round = view.round(view.deal(line.deal).round) if line.deal else None
    if round:
        what = link(f"/rounds/{round.number}/closing", f"Round {round.number}")
    clock = round or (view.round(view.round_count) if view.round_count else None)
    return (
        moment_text(line.time_s, clock),
        what,
        f"{'+' * (line.amount > 0)}{money(line.amount)}",
        money(line.balance),
    )


def _status(record: DroneRecord) -> str:
    where = "" if record.drone.depot == record.home else f", at {record.drone.depot}"
    if record.service != "in_service":
        return ("broken down" if record.service == "broken_down" else "out of service") + where
    return (f"booked for deal {record.held_by}" if record.held_by else "free") + where

"""The steps that the board leads to: reports, receipts, cancellations, replans and groundings."""

from collections.abc import Iterator

from starlette.datastructures import QueryParams

from droneplan.model.errors import InputError
from droneplan.model.names import Key
from dronepool.desk.console.board import Row, row_at, rows_of
from dronepool.desk.console.signing import Signing, signs, ticked, whole_number
from dronepool.desk.console.state import Console
from dronepool.desk.notices import day_time_text, some
from dronepool.desk.steps.flying import clock_time, too_early
from dronepool.desk.steps.replanning import start_replan
from dronepool.desk.turn import Turn
from dronepool.errors import RefusedError
from dronepool.ledger.records import Deal, FlightReport
from dronepool.rounds.outcomes import expected_reports, own_flights
from dronepool.rounds.replanning import TIME_TO_APPROVE_S
from dronepool.web.pages.frame import money
from dronepool.web.views.wording import counted

REPLAN_TERMS = (
    "You bear what it adds to the cost. It binds only once you, and each member that it affects, approve. "
    "Until then the old plan stands."
)
_FINAL = "A report is final."


@signs("flown")
def report_flown(console: Console, asked: QueryParams) -> Signing:
    turn, deal = console.binding(whole_number(asked, "deal"))
    places, expected = ticked(asked, "flight"), expected_reports(turn.view, deal, turn.name)
    rows = [row for row in rows_of(console, turn, deal) if str(row.place) in places]
    if len(rows) < len(places) or any(row.outcome != "unreported" or row.lacks_its_drone for row in rows):
        raise RefusedError(
            "One of those flights has been reported, or has lost its drone. Open the board again."
        )
    told = [expected[row.which] for row in rows]
    _require_due(turn, deal, told)
    return Signing(
        title=f"Report {counted(len(rows), 'flight')} as flown",
        says=["You report that these flights flew as planned, and delivered these parcels.", _FINAL],
        items=[
            f"{row.name}: " + ", ".join(key.id for key in row.flight.orders if key not in one.missed)
            for row, one in zip(rows, told, strict=True)
        ],
        act=lambda _: turn.operator.report(deal.number, told, only=True),
        done=f"You have reported {counted(len(rows), 'flight')} as flown.",
        back=_board(deal),
    )


@signs("outcome")
def report_outcome(console: Console, asked: QueryParams) -> Signing:
    turn, deal = console.binding(whole_number(asked, "deal"))
    row = row_at(rows_of(console, turn, deal), whole_number(asked, "flight"))
    told = _report_of(turn, deal, row, asked)
    _require_due(turn, deal, [told])
    cancelled = turn.view.reports(deal).cancelled
    charged = [key for key in told.missed if key.operator != turn.name and key not in cancelled]
    fates = dict.fromkeys(told.missed, "missed") | dict.fromkeys(told.not_received, "not received")
    fees = money(len(charged) * turn.round.terms.fee_per_miss)
    return Signing(
        title=f"Report flight {row.name}",
        says=[
            *_outcome_text(row, told),
            *([f"The missed parcels can cost you {fees}."] if charged else []),
            _FINAL,
        ],
        items=[f"{key.id}: {fates.get(key, 'delivered')}" for key in row.flight.orders],
        act=lambda _: turn.operator.report(deal.number, [told], only=True),
        done=f"You have reported flight {row.name}.",
        back=f"/deals/{deal.number}/flights/{row.place}",
        then=_board(deal),
    )


@signs("receive")
def receive(console: Console, asked: QueryParams) -> Signing:
    turn, deal = console.binding(whole_number(asked, "deal"))
    known = {str(key): key for key in turn.view.reports(deal).deliveries}
    names = ticked(asked, "parcel")
    return Signing(
        title=f"Sign for {counted(len(names), 'parcel')}",
        says=[
            "You record that these parcels have reached your depot.",
            f"You then answer for them: each that you miss costs you {money(turn.round.terms.fee_per_miss)}.",
        ],
        items=names,
        act=lambda _: turn.operator.receive(deal.number, [known.get(name, name) for name in names]),
        done=f"You have signed for {counted(len(names), 'parcel')}.",
        back=_board(deal),
    )


@signs("cancel")
def cancel_orders(console: Console, asked: QueryParams) -> Signing:
    turn, deal = console.binding(whole_number(asked, "deal"))
    ids = ticked(asked, "order")
    return Signing(
        title=f"Cancel {counted(len(ids), 'order')}",
        says=["You call off these orders, and give up any miss fee for them.", "Your share stays as it is."],
        items=ids,
        act=lambda _: turn.operator.cancel_orders(deal.number, [Key(turn.name, one) for one in ids]),
        done=f"You have cancelled {some(ids)}.",
        back=_board(deal),
    )


@signs("replan")
def replan(console: Console, asked: QueryParams) -> Signing:
    turn, deal = console.binding(whole_number(asked, "deal"))
    known = {str(drone): drone for drone in turn.view.plan(deal).duties()}
    drones = [known.get(name, name) for name in asked.getlist("drone")]
    without = f", without {some(getattr(drone, 'id', drone) for drone in drones)}" if drones else ""
    verb = f"ask {turn.round.planner} for" if turn.round.planner else "propose"

    def act(_: object) -> None:
        with console.agent.paused():
            start_replan(turn, deal, without=drones)

    return Signing(
        title="Replan the rest of the day",
        says=[
            f"You {verb} a new plan that takes over {TIME_TO_APPROVE_S // 60} minutes from now{without}.",
            REPLAN_TERMS,
        ],
        act=act,
        done="The replan is on its way.",
        back=_board(deal),
    )


@signs("ground")
def ground(console: Console, asked: QueryParams) -> Signing:
    turn, deal = console.binding(whole_number(asked, "deal"))
    from_s = clock_time(asked.get("from", "")[:100], turn.round)
    since = day_time_text(turn.round.terms, from_s)
    rows = [row for row in rows_of(console, turn, deal) if row.flight.depart_s >= from_s]
    gone = [row.name for row in rows if row.is_due and row.outcome == "unreported" and turn.round.starts_s]
    return Signing(
        title=f"Call off all flights from {since}",
        says=[
            f"You ask that no flight of deal {deal.number} leave from {since} on. It takes every member.",
            "Those flights then bring no miss fee, and all shares shrink by what is not spent.",
            "It cannot be undone.",
        ],
        warnings=[f"If {some(gone)} did fly, report that first, or you are not paid for it."] if gone else [],
        act=lambda _: turn.operator.ground(deal.number, from_s),
        done=f"You have asked to call off all flights from {since}.",
        back=_board(deal),
    )


def _report_of(turn: Turn, deal: Deal, row: Row, asked: QueryParams) -> FlightReport:
    """Nothing is assumed: the outcome, and each parcel's, must be given."""
    outcome = asked.get("outcome")
    if outcome not in ("flown", "grounded", "broken_down"):
        raise InputError("Say what happened to the flight.")
    fates = {key: asked.get(f"parcel-{at}") for at, key in enumerate(row.flight.orders)}
    if unsaid := [
        key.id for key, fate in fates.items() if fate not in ("delivered", "missed", "not_received")
    ]:
        raise InputError(f"Say what happened to {some(unsaid)}.")
    missed, absent = (tuple(key for key in fates if fates[key] == one) for one in ("missed", "not_received"))
    if outcome == "grounded":
        if "delivered" in fates.values():
            raise InputError("A flight that did not leave delivered nothing.")
        return FlightReport(*row.which, "grounded", 0, missed, absent)
    (planned,) = (
        one for one in own_flights(turn.view, deal, turn.name) if (one.drone, one.flight) == row.which
    )
    airborne_s = 60 * whole_number(asked, "minutes") if asked.get("minutes") else planned.airborne_s
    spare = Key(turn.name, asked["spare"]) if asked.get("spare") else None
    return FlightReport(
        *row.which, "flown" if outcome == "flown" else "broken_down", airborne_s, missed, absent, spare
    )


def _outcome_text(row: Row, told: FlightReport) -> Iterator[str]:
    drone = (told.flown_by or told.drone).id
    if told.outcome == "grounded":
        yield f"You report that flight {row.name} did not leave."
    elif told.outcome == "flown":
        yield f"You report that {drone} flew this flight, with {told.airborne_s / 60:.0f} minutes in the air."
    else:
        yield f"You report that {drone} broke down on this flight. It is out of service until it is repaired."
        yield "If it has more flights today, the desk then proposes a replan."


def _require_due(turn: Turn, deal: Deal, told: list[FlightReport]) -> None:
    if early := too_early(turn, deal, told):
        raise RefusedError(early)


def _board(deal: Deal) -> str:
    return f"/rounds/{deal.round}/board"

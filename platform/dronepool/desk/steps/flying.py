"""The day itself: record what the inbox says happened, and keep the outbox's sheets up to date."""

from pathlib import Path

from droneplan.files.tables import Time
from droneplan.files.tables.columns import Spelling
from droneplan.files.text import decode, read_bytes
from droneplan.model.errors import InputError
from droneplan.model.names import Key
from droneplan.model.units import money_text
from dronepool.desk import outbox
from dronepool.desk.inbox import read_drone_ids, read_order_ids
from dronepool.desk.notices import day_time_text, some
from dronepool.desk.steps.joining import cancelled_ids
from dronepool.desk.turn import Turn
from dronepool.ledger.records import Deal, FlightReport, Round
from dronepool.rounds.outcome_table import read_outcomes
from dronepool.rounds.outcomes import numbered_flights
from dronepool.web.views.wording import counted


def restore_drones(turn: Turn) -> None:
    for path, identity in turn.tray.unread("repaired"):
        with turn.trying(f"{path.name} is not used.", "/fleet"):
            drones = read_drone_ids(path, turn.policy.layout)
            for drone in drones:
                turn.view.drone(Key(turn.name, drone))
            with turn.signing(f"put {some(drones)} back in service."):
                for drone in drones:
                    turn.operator.restore(drone)
                turn.tray.note_verdict(path, identity)


def cancel_orders(turn: Turn) -> None:
    if (deal := turn.standing.binding) and (ids := cancelled_ids(turn)):
        reports = turn.view.reports(deal)
        planned = {*reports.deliveries, *reports.plan.outsourced} - reports.cancelled
        if fresh := sorted(key for key in planned if key.operator == turn.name and key.id in ids):
            with turn.signing(f"cancelled {some(key.id for key in fresh)}."):
                turn.operator.cancel_orders(deal.number, fresh)


def receive_parcels(turn: Turn) -> None:
    if deal := turn.standing.binding:
        for path, identity in turn.tray.unread("received"):
            with turn.trying(f"{path.name} is not used.", "board"):
                ids = read_order_ids(path, turn.policy.layout)
                with turn.signing(f"received {some(ids)}."):
                    turn.operator.receive(deal.number, ids)
                    turn.tray.note_verdict(path, identity)


def report_flights(turn: Turn) -> None:
    """Only the flights that a table names. One that came too early is never taken, even when it is due."""
    deal = turn.standing.binding
    for path, identity in turn.tray.unread("outcomes"):
        if deal is None:
            if turn.standing.stage in ("joined", "agreeing"):
                turn.tray.note_verdict(path, identity, "It was there before any deal bound you.")
            continue
        with turn.trying(f"{path.name} is not reported.", "board"):
            told = read_outcomes(path, turn.view, deal, turn.name, filled_only=True)
            if early := too_early(turn, deal, told):
                turn.tray.note_verdict(path, identity, early)
                continue
            with turn.signing(f"reported the flights in {path.name}."):
                turn.operator.report(deal.number, told, only=True)
                turn.tray.note_verdict(path, identity)
    for path in turn.tray.files("outcomes"):
        if refusal := turn.tray.verdict(path):
            turn.tell("fault", f"{path.name} is not reported. {refusal} Change or rename it.", page="board")


def too_early(turn: Turn, deal: Deal, told: list[FlightReport]) -> str | None:
    """By the time now, since a table may be newer than the turn's view."""
    flights, round, now_s = numbered_flights(turn.view.plan(deal)), turn.round, turn.desk.pool.chain.now_s()
    for report in told:
        flight = flights.get((report.drone, report.flight))
        if flight and round.starts_s and report.outcome != "grounded":  # noqa: SIM102
            if now_s < round.starts_s + flight.depart_s:
                leaves = day_time_text(round.terms, flight.depart_s)
                return f"It says that {report.drone.id} has flown a flight that is not due until {leaves}."
    return None


def ask_for_grounding(turn: Turn) -> None:
    if deal := turn.standing.binding:
        for path, identity in turn.tray.unread("grounding"):
            with turn.trying(f"{path.name} is not used.", "board"):
                from_s = _time_in(path, turn)
                since = day_time_text(turn.round.terms, from_s)
                with turn.signing(f"asked for a grounding from {since}."):
                    turn.operator.ground(deal.number, from_s)
                    turn.tray.note_verdict(path, identity)


def write_sheets(turn: Turn) -> None:
    if (deal := turn.standing.binding) is None:
        return
    folder, autopilot = outbox.folder_of(turn.desk.folder, turn.standing), turn.policy.autopilot
    results = turn.desk.results.setdefault(turn.round.number, {})
    version = (deal.digest, deal.grounded_from_s, autopilot)
    if results.get("sheets", (None,))[0] != version or not folder.is_dir():
        results["sheets"] = version, outbox.write_sheets(folder, turn.view, deal, turn.name, autopilot)
    outbox.write_outcomes(folder, turn.view, deal, turn.name)
    where = folder.relative_to(turn.desk.folder).as_posix()
    what = f"Deal {deal.number} " + (f"has replaced deal {deal.replaces}" if deal.replaces else "binds you")
    text = " ".join((f"{what}. Its sheets and missions are in {where}.", *results["sheets"][1]))
    turn.tell("news", text, topic=f"sheets {deal.number}", page="board")


def remind(turn: Turn) -> None:
    """Of what other members have changed, and of flights that wait for a report."""
    if (deal := turn.standing.binding) is None:
        return
    reports, terms, report_by = turn.view.reports(deal), turn.round.terms, turn.round.deadlines.report_by
    flights = zip(reports.plan.flights, reports.outcomes, strict=True)
    due = [one for one, told in flights if one.origin.operator == turn.name and told == "unreported"]
    aboard = [key for flight in due for key in flight.orders if key.operator != turn.name]
    if called_off := [key.id for key in aboard if key in reports.cancelled]:
        turn.tell("news", f"Leave off {some(called_off)}: the owner has cancelled.", page="board")
    _tell_of_grounding(turn, deal)
    if not due or turn.view.time_s > report_by:
        return
    fees = terms.fee_per_miss * sum(key not in reports.cancelled for key in aboard)
    stakes = (
        f"Report {counted(len(due), 'flight')} by {turn.when(report_by)}. After that the parcels count as "
        "missed" + (f", which costs you {money_text(fees)}." if fees else ".")
    )
    if left := sum(turn.is_past((turn.round.starts_s or 0) + flight.depart_s) for flight in due):
        text = f"You have {counted(left, 'flight')} to report."
        turn.ask(text, "report", by_s=report_by, stakes=stakes, page="board")


def _tell_of_grounding(turn: Turn, deal: Deal) -> None:
    terms = turn.round.terms
    if deal.grounded_from_s is not None:
        since = day_time_text(terms, deal.grounded_from_s)
        turn.tell("news", f"All flights from {since} on are called off. Do not fly them.", page="board")
    elif deal.parties[turn.name].ground_from_s is None and (
        votes := {name: at for name, one in deal.parties.items() if (at := one.ground_from_s) is not None}
    ):
        since = day_time_text(terms, max(votes.values()))
        text = f"{some(votes)} asked to call off all flights from {since} on. That takes every member."
        turn.ask(text, "grounding", by_s=turn.round.deadlines.dispute_by, page="board")


def clock_time(text: str, round: Round) -> int:
    """Seconds after the start, from a time as in the orders table."""
    try:
        return Time("time", start=round.terms.start, horizon_s=round.terms.horizon_s).parse(text, Spelling())
    except InputError as error:
        raise InputError(f"{str(error).rstrip('.')}.") from None


def _time_in(path: Path, turn: Turn) -> int:
    if not (text := decode(read_bytes(path), path.name).text.strip()):
        raise InputError("Write in it the time from which flights are called off, such as 13:30.")
    return clock_time(text[:100], turn.round)

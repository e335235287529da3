"""After the flights: disputes, confirming and settling."""

from collections import defaultdict

from droneplan.model.errors import InputError
from droneplan.model.names import Key
from droneplan.model.plan import Plan
from droneplan.model.units import money_text
from dronepool.desk.inbox import read_reasons
from dronepool.desk.notices import some
from dronepool.desk.turn import Turn
from dronepool.ledger.records import Deal, Reports
from dronepool.rounds.next_steps import next_steps


def dispute_or_confirm(turn: Turn) -> None:
    if deal := turn.standing.binding:
        before = len(turn.notices)
        _dispute(turn, deal)
        _confirm(turn, deal, has_complaints=len(turn.notices) > before)


def _dispute(turn: Turn, deal: Deal) -> None:
    """A complaint may come before the report that it denies. It then waits for that report."""
    for path in turn.tray.files("disputed"):
        with turn.trying(f"{path.name} is not used.", "closing"):
            deliveries, by_reason = turn.view.reports(deal).deliveries, defaultdict(list)
            for order, reason in read_reasons(path, turn.policy.layout):
                if (key := Key(turn.name, order)) not in deliveries:
                    raise InputError(f"No flight of deal {deal.number} has an order {order} of yours.")
                if deliveries[key] in ("delivered", "not_received"):
                    by_reason[reason].append(order)
            for reason, orders in by_reason.items():
                with turn.signing(f"disputed {some(orders)}."):
                    turn.operator.dispute(deal.number, orders, reason=reason)


def _confirm(turn: Turn, deal: Deal, *, has_complaints: bool) -> None:
    """Confirming gives up disputes. So it waits for complaints, and for a person if there is any doubt."""
    by, reports = turn.round.deadlines, turn.view.reports(deal)
    if against := carried(reports, turn.name, "disputed"):
        text = f"Your report of {some(key.id for key in against)} is disputed. Give way, or the admin rules."
        turn.tell("news", text, by_s=by.rule_by, page="closing")
    if deal.parties[turn.name].confirmed or turn.view.time_s > by.dispute_by:
        return
    handed = handed_over(reports.plan, turn.name)
    lost = [key.id for key in handed if reports.deliveries[key] == "not_received"]
    doubts = [f"{some(lost)} never reached the dispatcher, it says, so you get no miss fee."] if lost else []
    stakes = f"The reports on {some(lost)} stand unless you dispute them by {turn.when(by.dispute_by)}."
    subject = "Dispute or accept this:"
    is_content = turn.goes_ahead(doubts, subject, by_s=by.dispute_by, stakes=stakes, page="closing")
    if turn.standing.stage != "confirming" or not is_content or has_complaints:
        return
    if any(reports.deliveries[key] == "delivered" for key in handed):
        at_s = _last_report_s(turn, deal) + turn.policy.confirm_after_s
        if not turn.is_past(at_s):
            text = (
                "The reports are in. Dispute any that is false before the desk confirms them at "
                f"{turn.when(at_s)}."
            )
            turn.tell("news", text, topic="reports", by_s=at_s, page="closing")
            return
    with turn.signing(f"confirmed the reports of deal {deal.number}."):
        turn.operator.confirm(deal.number)


def settle(turn: Turn) -> None:
    if deal := turn.standing.binding:
        steps = next_steps(turn.view, turn.round.number, turn.view.time_s)
        if any(step.action == "settle" and step.deal == deal.number for step in steps):
            with turn.signing(f"settled deal {deal.number}."):
                turn.operator.settle(deal.number)


def sum_up(turn: Turn) -> None:
    deal, number = turn.standing.deal, turn.round.number
    if deal and turn.standing.stage == "settled":
        net = deal.parties[turn.name].net
        moved = f"You {'pay' if net < 0 else 'get'} {money_text(abs(net))}."
        turn.tell("news", f"Round {number} is settled. {moved}", page="closing")
    elif turn.standing.stage == "agreeing" and (fault := turn.view.fault_in_orders(number, turn.name)):
        turn.tell("fault", f"The planner must leave you out. {fault}")
    elif turn.standing.stage == "out" and (turn.name in turn.round.entries or turn.tray.files("orders")):
        turn.tell("news", f"You have no deal in round {number}, so the pool flies none of your orders.")


def handed_over(plan: Plan, owner: str) -> list[Key]:
    """An owner's parcels that other members dispatch."""
    flights = (flight for flight in plan.flights if flight.origin.operator != owner)
    return [key for flight in flights for key in flight.orders if key.operator == owner]


def carried(reports: Reports, dispatcher: str, state: str) -> list[Key]:
    flights = (flight for flight in reports.plan.flights if flight.origin.operator == dispatcher)
    return [key for flight in flights for key in flight.orders if reports.deliveries[key] == state]


def _last_report_s(turn: Turn, deal: Deal) -> int:
    def read() -> int:
        steps = turn.view.transactions(turn.round.number)
        block = max((one.block for one in steps if one.step == "report"), default=deal.proposed_block)
        return turn.desk.pool.chain.block(block).time_s

    return turn.once(("last report", deal.digest, turn.view.reports(deal).outcomes), read)

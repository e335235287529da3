"""Propose a replan for this operator's late orders, or after a breakdown on one of its flights."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from droneplan.model.names import Key
from droneplan.model.problem import Order
from dronepool.desk.notices import some
from dronepool.desk.planning import InThisProcess
from dronepool.desk.steps.joining import cancelled_ids, wanted_orders
from dronepool.desk.turn import Turn
from dronepool.ledger.plans import orders_in
from dronepool.ledger.records import Deal
from dronepool.rounds.next_steps import next_steps
from dronepool.rounds.operator import Operator
from dronepool.rounds.replan_requests import standing_requests
from dronepool.rounds.replanning import recorded_drones

MOST_TRIES = 3
"""A replan lapses if it is not approved in time. One that was declined is not tried again."""


def replan(turn: Turn) -> None:
    if turn.standing.stage not in ("agreeing", "flying", "confirming"):
        return
    late, deal = _late_orders(turn), turn.standing.binding
    if deal is None:
        if late:
            text = f"{_late_text(late)} came after the round closed. The desk replans once a deal binds."
            turn.tell("news", text, page="orders")
        return
    broken = _broken_drones(turn, deal)
    if turn.standing.offers or not (late or broken):
        return
    cause = " and ".join(filter(None, (f"the breakdown of {some(broken)}" * bool(broken), _late_text(late))))
    if _has_asked_the_planner(turn, deal, late, broken, cause):
        return
    tries = [
        one
        for one in turn.view.deals(turn.round.number)
        if one.replaces == deal.number and one.proposer == (turn.round.planner or turn.name)
        if {order.key for order in late} <= orders_in(turn.view.plan(one))
        if broken <= recorded_drones(turn.view, one)
    ]
    if len(tries) >= MOST_TRIES or any(one.stage == "declined" for one in tries):
        text = f"No replan was agreed for {cause}, so deal {deal.number} stands as it is."
        turn.tell("fault", text, page="board")
        return

    def propose() -> None:
        start_replan(turn, deal, late)
        turn.did(f"started a replan for {cause}.")

    with turn.trying(f"The desk cannot replan for {cause}.", "board"):
        turn.once((deal.digest, tuple(late), frozenset(broken), len(tries)), propose)


def start_replan(
    turn: Turn, deal: Deal, late: Sequence[Order] = (), without: Sequence[Key | str] = ()
) -> None:
    """In a sealed round the planner does the planning."""
    planning = InThisProcess(turn.operator) if turn.round.planner else turn.desk.planning
    planning(Operator.replan, deal.number, late, without_drones=without, sharing=turn.policy.sharing)


def _has_asked_the_planner(
    turn: Turn, deal: Deal, late: Sequence[Order], broken: set[Key], cause: str
) -> bool:
    """Whether a request for all of this is waiting, or was turned down."""
    asked = standing_requests(turn.view, deal).get(turn.name)
    if asked is None or asked.answer is not None:
        return False
    opened = turn.view.openings(deal.round, turn.name)
    positions = {opened[order.key].opening.position if order.key in opened else None for order in late}
    if not (positions <= set(asked.request.late) and broken <= set(asked.request.without_drones)):
        return False
    if asked.refusal is None:
        turn.tell("news", f"{turn.round.planner} is replanning for {cause}.", page="board")
    else:
        turn.tell("fault", f"{turn.round.planner} cannot replan for {cause}. {asked.refusal}", page="board")
    return True


def _late_orders(turn: Turn) -> list[Order]:
    """Those in the inbox that no plan has. It also tells of changes that can no longer be followed."""
    round, deal = turn.round, turn.standing.binding
    wanted, cancelled = wanted_orders(turn, round.deadlines.report_by), cancelled_ids(turn)
    posted = {order.key: order for order in turn.view.visible_orders(round.number, [turn.name])}
    known: Collection[Key] = posted
    if deal is not None:
        reports = turn.view.reports(deal)
        known, cancelled = (
            orders_in(reports.plan),
            cancelled | {key.id for key in reports.cancelled if key.operator == turn.name},
        )
    orders = {key: order for key, order in wanted.orders.items() if key.id not in cancelled}
    changed = {
        key
        for key, order in orders.items()
        if key in posted and replace(order, shared=posted[key].shared) != posted[key]
    }
    gone = [key for key in posted if key in known and key not in orders and key.id not in cancelled]
    unknown = cancelled - {key.id for key in (*posted, *wanted.orders)}
    for ids, text in (
        (
            [key.id for key in changed],
            "changed after the round closed. Cancel the old order, and use a new id.",
        ),
        (
            [key.id for key in gone] if wanted.used and not wanted.unused else [],
            "left your files after the round closed, and will still fly unless you cancel.",
        ),
        (unknown, "cannot be cancelled: you have no such order in this round."),
    ):
        if ids:
            turn.tell("fault", f"{some(ids)} {text}", page="orders")
    return [order for key, order in orders.items() if key not in known and key not in changed]


def _broken_drones(turn: Turn, deal: Deal) -> set[Key]:
    """Those that broke down on this operator's flights, if the day still counts on any of them."""
    steps = next_steps(turn.view, turn.round.number, turn.view.time_s)
    if not any(step.action == "replan" and turn.name in step.who for step in steps):
        return set()
    reports = turn.view.reports(deal)
    return {
        flight.drone
        for flight, outcome, spare in zip(
            reports.plan.flights, reports.outcomes, reports.flown_by, strict=True
        )
        if outcome == "broken_down" and spare is None and flight.origin.operator == turn.name
        if turn.view.drone(flight.drone).service != "in_service"
    }


def _late_text(late: Sequence[Order]) -> str:
    return f"order{'s' * (len(late) > 1)} {some(order.key.id for order in late)}" if late else ""

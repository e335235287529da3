"""A day's results: what became of each parcel, disputes, and the money."""

from collections.abc import Iterator

from fastapi import APIRouter, Request, Response
from starlette.datastructures import QueryParams

from droneplan.model.errors import InputError
from droneplan.model.names import Key
from dronepool.desk.console.board import parcel_text
from dronepool.desk.console.frame import page, picker
from dronepool.desk.console.signing import Signing, signs, ticked, whole_number
from dronepool.desk.console.state import Console, Open
from dronepool.desk.notices import some
from dronepool.desk.steps.closing import carried, handed_over
from dronepool.desk.turn import Turn
from dronepool.ledger.records import Deal, Party, Reports
from dronepool.web.api.values import Number
from dronepool.web.pages.frame import go_to, money
from dronepool.web.views.wording import counted, natural_key

_REMARKS = {
    "dispute": "disputed",
    "upheld": "found for the owner of",
    "dismissed": "found for the dispatcher of",
}

router = APIRouter()


@router.get("/rounds/{round}/closing")
def show_results(console: Open, request: Request, round: Number) -> Response:
    turn = console.turn(round)
    if (deal := turn.standing.deal) is None:
        return go_to(f"/rounds/{round}")
    reports, party, is_on = turn.view.reports(deal), deal.parties[turn.name], deal.stage == "binding"
    may_dispute = is_on and not party.confirmed and turn.view.time_s <= turn.round.deadlines.dispute_by
    handed = list(_handed_rows(turn, reports, may_dispute))
    in_dispute = [
        (
            str(key),
            {"Parcel": key.id, "Owner": key.operator, "Reported": reports.reported[key].replace("_", " ")},
        )
        for key in (_in_dispute(turn, reports) if is_on else ())
    ]
    return page(
        request,
        "closing.html",
        "Results",
        turn,
        deal=deal,
        party=party,
        sums=_sums(party) if turn.standing.stage != "flying" else None,
        handed=picker("Your parcels that others flew", "order", handed),
        can_dispute=any(value for value, _ in handed),
        in_dispute=picker("Open disputes", "parcel", in_dispute),
        remarks=list(_remarks(turn, deal, reports)),
        can_confirm=may_dispute and turn.standing.stage == "confirming",
        silent=[name for name in deal.members if deal.parties[name].flights_unreported],
        unconfirmed=[name for name in deal.members if not deal.parties[name].confirmed],
        is_waiting=party.confirmed and is_on and not in_dispute,
    )


@signs("dispute")
def dispute(console: Console, asked: QueryParams) -> Signing:
    turn, deal = console.binding(whole_number(asked, "deal"))
    ids, reason = ticked(asked, "order"), asked.get("reason", "").strip()
    if not reason:
        raise InputError("Give a reason, so that the admin can rule.")
    readers = "The admin and the dispatcher" if turn.round.planner else "Every member"
    return Signing(
        title=f"Dispute {counted(len(ids), 'report')}",
        says=[
            "You deny the reports on these orders. If the admin agrees, you get "
            f"{money(turn.round.terms.fee_per_miss)} for each.",
            f"{readers} can read your reason: {reason}",
        ],
        items=ids,
        act=lambda evidence: turn.operator.dispute(deal.number, ids, reason=reason, evidence=evidence),
        done=f"You have disputed {some(ids)}.",
        back=f"/rounds/{deal.round}/closing",
        takes_evidence=True,
    )


@signs("give-way")
def give_way(console: Console, asked: QueryParams) -> Signing:
    turn, deal = console.binding(whole_number(asked, "deal"))
    names, fee = ticked(asked, "parcel"), money(turn.round.terms.fee_per_miss)
    keys = [key for key in _in_dispute(turn, turn.view.reports(deal)) if str(key) in names]
    if len(keys) < len(names):
        raise InputError("One of those is no longer in dispute.")

    def act(_: object) -> None:
        for is_others in (True, False):
            if chosen := [key for key in keys if (key.operator != turn.name) == is_others]:
                turn.operator.rule(deal.number, chosen, upheld=is_others)

    return Signing(
        title=f"Give way in {counted(len(keys), 'dispute')}",
        says=["You end these disputes in the other side's favour."],
        items=[
            f"{key.id}: "
            + ("the report stands" if key.operator == turn.name else f"you pay {key.operator} {fee}")
            for key in keys
        ],
        act=act,
        done="You have given way.",
        back=f"/rounds/{deal.round}/closing",
    )


@signs("confirm")
def confirm(console: Console, asked: QueryParams) -> Signing:
    turn, deal = console.binding(whole_number(asked, "deal"))
    reports, net = turn.view.reports(deal), deal.parties[turn.name].net
    odd = [key for key in handed_over(reports.plan, turn.name) if reports.deliveries[key] != "delivered"]
    return Signing(
        title="Confirm the reports",
        says=[
            f"You accept the reports of deal {deal.number}, and give up further disputes.",
            f"As things stand, you {'pay' if net < 0 else 'get'} {money(abs(net))} when the day is settled.",
        ],
        items=[f"{key.id}: {parcel_text(reports, key)}" for key in odd],
        act=lambda _: turn.operator.confirm(deal.number),
        done="You have confirmed the reports.",
        back=f"/rounds/{deal.round}/closing",
    )


def _sums(party: Party) -> list[tuple[str, int]]:
    lines = {
        "What you spent for the pool": party.borne,
        "Not spent, as flights were called off": -party.unspent,
        "Your share of the day's cost": -party.share,
        "Taken off your share for that": party.share_cut,
        "Miss fees due to you" if party.miss_fees > 0 else "Miss fees that you owe": party.miss_fees,
    }
    return [(label, amount) for label, amount in lines.items() if amount]


def _handed_rows(
    turn: Turn, reports: Reports, may_dispute: bool
) -> Iterator[tuple[str | None, dict[str, object]]]:
    """What did not simply arrive comes first."""
    dispatchers = {key: flight.origin.operator for flight in reports.plan.flights for key in flight.orders}
    keys = handed_over(reports.plan, turn.name)
    for key in sorted(keys, key=lambda key: (reports.deliveries[key] == "delivered", natural_key(key.id))):
        is_disputable = may_dispute and reports.deliveries[key] in ("delivered", "not_received")
        cells = {"Order": key.id, "Flown by": dispatchers[key], "Status": parcel_text(reports, key)}
        yield key.id if is_disputable else None, dict(cells)


def _in_dispute(turn: Turn, reports: Reports) -> list[Key]:
    own = [key for key in handed_over(reports.plan, turn.name) if reports.deliveries[key] == "disputed"]
    return [*carried(reports, turn.name, "disputed"), *own]


def _remarks(turn: Turn, deal: Deal, reports: Reports) -> Iterator[tuple[str, str]]:
    """Those on parcels that this operator owns or flew."""
    flights = (one for one in reports.plan.flights if one.origin.operator == turn.name)
    flown = {key for flight in flights for key in flight.orders}
    for remark in turn.view.remarks(deal):
        if ids := [key.id for key in remark.orders if key in flown or key.operator == turn.name]:
            who = turn.view.name_of(remark.sender)
            proof = f" Evidence: {remark.evidence.hex()[:16]}." if remark.evidence else ""
            yield (
                f"{turn.when(remark.time_s)}: {who} {_REMARKS[remark.kind]} {some(ids)}.{proof}",
                remark.reason,
            )

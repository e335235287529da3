"""Replanning a sealed round: a member asks on the ledger, and the planner proposes or says why not.

A request is public, and names late orders by position alone. It lapses when its deal no longer binds. Only
the member whose request a replan answers can be charged more by it.
"""

import json
from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

from droneplan.files.text import untrusted_json
from droneplan.model.names import Key
from droneplan.model.units import money_text
from dronepool.errors import RefusedError
from dronepool.ledger.plans import orders_in
from dronepool.ledger.records import Deal
from dronepool.ledger.view import View
from dronepool.rounds.replanning import Day, read_day, recorded_drones, takeover_s

REPLANS_IN_A_ROUND = 48
"""The contract takes 64 proposals from the planner. Each member gets an equal part of these."""
_ASKS, _REFUSES = b"replan request 1\n", b"replan refusal 1\n"
_MALFORMED = (ValueError, TypeError, LookupError)
_LONGEST_REASON = 500


class ReplanRequest(NamedTuple):
    """With no ``from_s`` the planner chooses. ``late`` are positions among the operator's orders."""

    operator: str
    block: int
    deal: int
    from_s: int | None
    without_drones: tuple[Key, ...]
    late: tuple[int, ...]

    def to_bytes(self) -> bytes:
        fields = {"deal": self.deal, "from_s": self.from_s, "without": self.without_drones, "late": self.late}
        return _ASKS + json.dumps(fields, separators=(",", ":")).encode()

    def refusal(self, reason: str) -> bytes:
        fields = {"request": (self.operator, self.block), "reason": reason[:_LONGEST_REASON]}
        return _REFUSES + json.dumps(fields, separators=(",", ":")).encode()


class Standing(NamedTuple):
    """A request, and the planner's proposal or its reason for making none."""

    request: ReplanRequest
    answer: Deal | None
    refusal: str | None

    @property
    def is_waiting(self) -> bool:
        return self.answer is None and self.refusal is None


def new_request(
    view: View, day: Day, operator: str, from_s: int | None, late: Collection[Key]
) -> ReplanRequest:
    """Its late orders must have been posted. It has no block yet."""
    opened, planned = view.openings(day.deal.round, operator), orders_in(day.reports.plan)
    positions = (opened[key].opening.position for key in late if key not in planned | day.reports.cancelled)
    without = tuple(sorted(day.without_drones))
    return ReplanRequest(operator, 0, day.deal.number, from_s, without, tuple(sorted(positions)))


def standing_requests(view: View, deal: Deal) -> dict[str, Standing]:
    """Each member's latest request to replan a binding deal, oldest first."""
    if not view.round(deal.round).planner or deal.stage != "binding":
        return {}
    requests, refusals = _published(view, deal)
    answers = {_answered(view, one): one for one in view.deals(deal.round) if one.replaces == deal.number}
    latest = {request.operator: request for request in requests}
    return {
        request.operator: Standing(request, answers.get(request[:2]), refusals.get(request[:2]))
        for request in sorted(latest.values(), key=lambda request: request.block)
    }


def waiting_requests(view: View, round: int) -> list[ReplanRequest]:
    standing = (one for deal in view.deals(round) for one in standing_requests(view, deal).values())
    return [one.request for one in standing if one.is_waiting]


def requested_day(view: View, request: ReplanRequest, now_s: int) -> Day:
    """The day that the planner is to replan. Its refusals are made public, and name no order."""
    deal, name = view.deal(request.deal), request.operator
    round = view.round(deal.round)
    if deal.stage != "binding":
        raise RefusedError(f"Deal {deal.number} is {deal.stage}, and only a binding deal can be replanned.")
    answered = (_answered(view, one) for one in view.deals(round.number) if one.replaces)
    if sum(one is not None and one[0] == name for one in answered) >= (
        most := REPLANS_IN_A_ROUND // len(round.entries)
    ):
        raise RefusedError(f"{name} has had the {most} replans that each member may ask for in this round.")
    from_s = takeover_s(round, view.reports(deal), request.from_s, now_s)
    day = read_day(view, deal, name, from_s, request.without_drones, now_s)
    posted = {one.opening.position: one.order for one in view.openings(round.number, name).values()}
    if not posted.keys() >= set(request.late):
        raise RefusedError(view.fault_in_orders(round.number, name) or f"{name} has not posted those orders.")
    late = (posted[position] for position in request.late)
    fresh = (one for one in late if one.key not in day.problem.order and one.key not in day.reports.cancelled)
    return replace(day, problem=replace(day.problem, orders=(*day.problem.orders, *fresh)))


def require_as_requested(view: View, deal: Deal, old: Deal, operator: str) -> str:
    """Who caused a sealed replan: the member that asked for it, or else the planner, who can charge nobody.

    That member refuses one that is not what it asked for, or that lowers others' shares at its expense.
    """
    answered = _answered(view, deal)
    request = next((one for one in _published(view, old)[0] if one[:2] == answered), None)
    if request is None or request.operator != operator:
        return request.operator if request else deal.proposer
    posted = {one.opening.position: key for key, one in view.openings(deal.round, operator).items()}
    late = {posted.get(position) for position in request.late} - view.reports(old).cancelled
    if (
        request.from_s not in (None, deal.from_s)
        or not recorded_drones(view, deal) >= set(request.without_drones)
        or not orders_in(view.plan(deal)) >= late
    ):
        raise RefusedError(f"Deal {deal.number} is not the replan that {operator} asked for.")
    for name in deal.members:
        cut = old.parties[name].share - deal.parties[name].share
        if name != operator and cut > _most_relief(view, deal, old, name):
            raise RefusedError(
                f"Deal {deal.number} lowers the share of {name} by {money_text(cut, 6)}, and "
                f"{operator} would pay for that."
            )
    return operator


def _most_relief(view: View, deal: Deal, old: Deal, name: str) -> int:
    """A share falls by transfers made in vain, and by what a cheaper day saves its member."""
    before, after = (
        {(key, flight.origin) for flight in view.plan(one).flights for key in flight.orders}
        for one in (old, deal)
    )
    in_vain = (
        sum(key.operator == name for key, _ in before - after) * view.round(deal.round).terms.transfer_fee
    )
    return in_vain + max(0, min(old.cost - deal.cost, old.parties[name].borne - deal.parties[name].borne))


def _answered(view: View, replan: Deal) -> tuple[str, int] | None:
    """The sender and block of the request that a replan says it answers."""
    try:
        return _named(untrusted_json(view.basis(replan))["request"])
    except (*_MALFORMED, RefusedError):
        return None


def _published(view: View, deal: Deal) -> tuple[list[ReplanRequest], dict[tuple[str, int], str]]:
    """The members' requests about a deal, and the planner's refusals. Anything malformed is passed over."""
    requests, refusals = {}, {}
    for block, sender, data in view.published(deal.round, deal.proposed_block):
        name = view.name_of(sender) if view.find_member(sender) else None
        try:
            if data.startswith(_ASKS) and name in deal.members:
                request = _read_request(name, block, untrusted_json(data.removeprefix(_ASKS)))
                if request.deal == deal.number:
                    requests[request[:2]] = request
            elif data.startswith(_REFUSES) and name == view.round(deal.round).planner:
                fields = untrusted_json(data.removeprefix(_REFUSES))
                reason = "".join(filter(str.isprintable, " ".join(str(fields["reason"]).split())))
                refusals[_named(fields["request"])] = reason[:_LONGEST_REASON]
        except _MALFORMED:
            continue
    return list(requests.values()), refusals


def _read_request(operator: str, block: int, fields: Any) -> ReplanRequest:
    from_s, late = fields["from_s"], tuple(sorted(set(fields["late"])))
    without = tuple(Key(*drone) for drone in fields["without"])
    if any(type(number) is not int for number in (fields["deal"], *late, 0 if from_s is None else from_s)):
        raise TypeError("not a whole number")
    if not all(type(text) is str and text.isprintable() for drone in without for text in drone):
        raise TypeError("not an id")
    return ReplanRequest(operator, block, fields["deal"], from_s, without, late)


def _named(request: Any) -> tuple[str, int]:
    operator, block = request
    if type(operator) is not str or type(block) is not int:
        raise TypeError("not a request")
    return operator, block

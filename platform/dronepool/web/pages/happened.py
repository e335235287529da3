"""What really happened in a deal: a tally, and all that departed from the plan."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from markupsafe import Markup

from droneplan.model.names import Key
from dronepool.ledger.records import Deal, Remark, Reports, Round
from dronepool.rounds.payments import are_fees_known, net_payment
from dronepool.rounds.windows import time_text
from dronepool.web.pages.frame import money, when
from dronepool.web.reading import Reading
from dronepool.web.views import table

ORDERS_NAMED = 10
_WORDS = {
    "upheld": "ruled missed",
    "dismissed": "dispute dismissed",
    "excused": "under the grounding",
    "unreported": "not reported",
}
_VERBS = {"dispute": "disputed", "upheld": "upheld the dispute of", "dismissed": "dismissed the dispute of"}


class ShownRemark(NamedTuple):
    text: str
    time: str
    reason: str
    evidence: str | None


class Happened(NamedTuple):
    deal: int
    is_over: bool
    figures: dict[str, str]
    notes: list[str]
    tables: dict[str, Markup]
    remarks: list[ShownRemark]


def happened_in(reading: Reading, deal: Deal) -> Happened | None:
    """None for a deal that is not, or no longer, the one that is flown."""
    if deal.stage not in ("binding", "settled"):
        return None
    return reading.once(("happened", deal.number), lambda: _read(reading, deal))


def _read(reading: Reading, deal: Deal) -> Happened:
    round, reports, is_over = (
        reading.overview(deal.round).round,
        reading.reports(deal),
        deal.stage == "settled",
    )
    figures = {
        "Flights": _tally(reports.outcomes, "flown"),
        "Orders": _tally(_deliveries(reports).values(), "delivered"),
    }
    handed = [
        key
        for flight in reports.plan.flights
        for key in flight.orders
        if key.operator != flight.origin.operator
    ]
    if reports.received:
        figures["Handed over"] = f"{len(reports.received.intersection(handed)):,} of {len(handed):,} received"
    tables = {
        "Flights that did not go to plan": _flights(round, deal, reports),
        "Orders that were not simply delivered": _orders(reports, is_over),
        "How the payments come about": _payments(deal),
    }
    return Happened(
        deal.number,
        is_over,
        figures,
        list(_grounding_notes(round, deal)),
        {heading: view for heading, view in tables.items() if view},
        [_remark(reading, round, remark) for remark in reading.remarks(deal)],
    )


def _deliveries(reports: Reports) -> dict[Key, str]:
    """With the cancelled orders that a replan has since taken off their flights."""
    return {**dict.fromkeys(reports.cancelled, "cancelled"), **reports.deliveries}


def _tally(states: Iterable[str], usual: str) -> str:
    counts = Counter(states)
    total, as_usual = counts.total(), counts.pop(usual, 0)
    others = ", ".join(f"{count:,}\N{NO-BREAK SPACE}{_words(state)}" for state, count in counts.most_common())
    return f"{as_usual:,} of {total:,} {usual}" + (f" ({others})" if others else "")


def _flights(round: Round, deal: Deal, reports: Reports) -> Markup | None:
    """Those under a grounding are only counted."""
    grounded_s = deal.grounded_from_s
    usual = ("flown",) if deal.stage == "settled" else ("flown", "unreported")
    told = zip(reports.plan.flights, reports.outcomes, reports.flown_by, strict=True)
    rows = [
        (
            flight.drone.id,
            _clock(round, flight.depart_s),
            _words(outcome) + (f", with the spare drone {spare.id}" if spare else ""),
            flight.origin.operator,
        )
        for flight, outcome, spare in sorted(told, key=lambda row: row[0].depart_s)
        if spare or outcome not in usual
        if outcome != "grounded" or grounded_s is None or flight.depart_s < grounded_s
    ]
    return table("Troubled flights", ("Drone", "Leaves", "Outcome", "Dispatcher"), rows) if rows else None


def _orders(reports: Reports, is_over: bool) -> Markup | None:
    """Open disputes come first, then the orders that another operator had, since those move money."""
    usual = ("delivered", "excused") if is_over else ("delivered", "excused", "unreported")
    dispatchers = {key: flight.origin.operator for flight in reports.plan.flights for key in flight.orders}

    def rank(entry: tuple[Key, str]) -> tuple[bool, bool, Key]:
        key, state = entry
        return state != "disputed", dispatchers.get(key) == key.operator, key

    rows = [
        (
            key.id,
            key.operator,
            _words(state),
            dispatchers.get(key, "–") + (", which had received it" if key in reports.received else ""),
        )
        for key, state in sorted(_deliveries(reports).items(), key=rank)
        if state not in usual
    ]
    return table("Troubled orders", ("Order", "Owner", "Outcome", "Dispatcher"), rows) if rows else None


def _payments(deal: Deal) -> Markup | None:
    """Only where they depart from what was agreed."""
    parties = deal.parties.values()
    if all(net_payment(deal, party) == party.borne - party.share for party in parties):
        return None
    rows = [
        (
            party.operator,
            money(party.borne - party.unspent),
            money(party.share_cut - party.share),
            money(party.miss_fees if are_fees_known(deal) else None),
            money(net_payment(deal, party)),
        )
        for party in parties
    ]
    return table("Payments", ("Operator", "Costs repaid", "Share paid", "Miss fees", "Net payment"), rows)


def _grounding_notes(round: Round, deal: Deal) -> Iterator[str]:
    if deal.grounded_from_s is not None:
        unspent = money(sum(party.unspent for party in deal.parties.values()))
        yield (
            f"Flying was called off from {_clock(round, deal.grounded_from_s)}. Those flights bring no miss "
            f"fees, and the {unspent} that they did not spend comes off the shares."
        )
    elif deal.stage == "binding":
        for party in deal.parties.values():
            if party.ground_from_s is not None:
                since = _clock(round, party.ground_from_s)
                yield (
                    f"{party.operator} asks that flying be called off from {since}. "
                    "That takes the admin, or every member."
                )


def _remark(reading: Reading, round: Round, remark: Remark) -> ShownRemark:
    orders, more = ", ".join(map(str, remark.orders[:ORDERS_NAMED])), len(remark.orders) - ORDERS_NAMED
    sender = reading.view.name_of(remark.sender)
    text = f"{'The admin' if sender == 'the admin' else sender} {_VERBS[remark.kind]} {orders}"
    return ShownRemark(
        text + (f" and {more:,} more." if more > 0 else "."),
        when(remark.time_s, round.terms.start),
        remark.reason,
        remark.evidence.hex() if remark.evidence else None,
    )


def _clock(round: Round, seconds: int) -> str:
    return time_text(round.terms, seconds)[:-3]


def _words(state: str) -> str:
    return _WORDS.get(state, state.replace("_", " "))

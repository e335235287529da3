"""Rounds and deals, for people and as JSON."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from droneplan.model.problem import Terms
from droneplan.model.units import money_text, to_currency
from dronepool.cli.access import Access, iso_time
from dronepool.cli.output import print_json, print_table, say
from dronepool.cli.results import print_facts
from dronepool.cli.round.choosing import RoundNumber
from dronepool.rounds.payments import net_payment

if TYPE_CHECKING:
    from dronepool.ledger.records import Deal, Party, Round
    from dronepool.ledger.view import View
    from dronepool.rounds.next_steps import NextStep

_NEWER_TERMS = (
    "drones_return",
    "permitted_zones",
    "zone_margin_m",
    "separation_m",
    "separation_s",
    "altitudes_m",
)


def show(access: Access, round: RoundNumber) -> None:
    """Show a round's terms and deals, and who must do what next, and by when.

    \b
    Example:
      dronepool round show 1
    """
    from dronepool.rounds.next_steps import next_steps

    view = access.view(round)
    notes = _sealed_notes(view, round)
    record, deals = view.round(round), view.deals(round)
    steps = next_steps(view, round, access.pool.chain.now_s())
    obstacles = {deal.number: view.obstacle(deal) for deal in deals if deal.stage == "proposed"}
    troubles = {deal.number: troubled_orders(view, deal) for deal in deals}
    remarks = {deal.number: _remarks_json(view, deal) for deal in deals}
    if access.as_json:
        rows = [
            {
                **deal_json(view, deal),
                "obstacle": obstacles.get(deal.number),
                "orders": troubles[deal.number],
                "remarks": remarks[deal.number],
            }
            for deal in deals
        ]
        print_json(
            {
                **round_json(record),
                "zones": zone_ids(view, round),
                "deals": rows,
                "notes": notes,
                "next": _steps_json(steps),
            }
        )
        return
    _print_round(view, record)
    for deal in deals:
        if deal.stage == "declined":
            decliner = next(party.operator for party in deal.parties.values() if party.declined)
            say(f"Deal {deal.number} was declined by {decliner}.\n")
        elif deal.stage == "replaced":
            say(f"Deal {deal.number} was replanned as deal {deal.replaced_by}.\n")
        elif obstacle := obstacles.get(deal.number):
            say(f"Deal {deal.number} can no longer bind. {obstacle}\n")
        else:
            print_deal(view, deal)
        if troubles[deal.number]:
            print_table(("order", "delivery"), troubles[deal.number].items())
            say()
        for remark in remarks[deal.number]:
            say(_remark_text(remark))
    for note in notes:
        say(note)
    for step in steps:
        say(f"Next: {step.text}")


def list_rounds(
    access: Access,
    limit: Annotated[int, typer.Option(metavar="N", min=1, max=10_000, help="The latest so many.")] = 20,
) -> None:
    """List the latest rounds.

    \b
    Example:
      dronepool round list
    """
    view = access.pool.view()
    rounds = [view.round(number) for number in range(view.round_count, max(0, view.round_count - limit), -1)]
    if access.as_json:
        print_json({"rounds": [round_json(record) for record in rounds]})
        return
    rows = (
        (
            one.number,
            one.phase,
            iso_time(one.opened_s),
            len(one.entries),
            sum(e.orders for e in one.entries.values()),
        )
        for one in rounds
    )
    print_table(("round", "phase", "opened", "operators", "orders"), rows)


def step_done(access: Access, round: int, text: str, document: Mapping[str, Any]) -> None:
    """A step's result, and what comes next."""
    steps, phase = access.pool.next_steps(round), access.pool.view().round(round).phase
    access.done(text, {"round": round, "phase": phase, **document, "next": _steps_json(steps)})
    for step in [] if access.as_json else steps:
        say(f"Next: {step.text}")


def print_deal(view: "View", deal: "Deal") -> None:
    from dronepool.rounds.fairness import stated_rule
    from dronepool.rounds.windows import time_text

    terms, rule = view.round(deal.round).terms, stated_rule(view, deal)
    figures = [f"{deal.flights} flights, cost {money_text(deal.cost)}, saving {money_text(deal.saving)}"]
    if deal.replaces:
        figures.append(f"replans deal {deal.replaces} from {time_text(terms, deal.from_s)}")
    elif rule:
        figures.append(f"{rule} shares")
    if deal.grounded_from_s is not None:
        figures.append(f"grounded from {time_text(terms, deal.grounded_from_s)}")
    say(f"Deal {deal.number}, {deal.stage}, by {deal.proposer}: {', '.join(figures)}")
    rows = (
        (
            party.operator,
            *map(
                money_text,
                (party.standalone, party.share, party.borne, party.worst_debt, net_payment(deal, party)),
            ),
            _progress(deal, party),
        )
        for party in deal.parties.values()
    )
    print_table(("operator", "alone", "share", "borne", "worst debt", "net payment", "state"), rows)
    say()


def deal_json(view: "View", deal: "Deal") -> dict[str, Any]:
    from dronepool.rounds.fairness import stated_rule

    return {
        "deal": deal.number,
        "stage": deal.stage,
        "proposer": deal.proposer,
        "cost": to_currency(deal.cost),
        "saving": to_currency(deal.saving),
        "flights": deal.flights,
        "open_disputes": deal.open_disputes,
        "rule": stated_rule(view, deal),
        "replaces": deal.replaces,
        "replaced_by": deal.replaced_by,
        "from_s": deal.from_s,
        "grounded_from_s": deal.grounded_from_s,
        "operators": [
            {
                "operator": party.operator,
                "member": party.is_member,
                **{
                    key: to_currency(getattr(party, key))
                    for key in ("standalone", "share", "borne", "worst_debt", "unspent", "share_cut")
                },
                "net": to_currency(net_payment(deal, party)),
                **{
                    key: getattr(party, key)
                    for key in ("approved", "flights_unreported", "confirmed", "affected", "ground_from_s")
                },
            }
            for party in deal.parties.values()
        ],
    }


def round_json(round: "Round") -> dict[str, Any]:
    terms = round.terms
    fees = {
        "carrier_fee": terms.carrier_fee,
        "transfer_fee": terms.transfer_fee,
        "miss_fee": terms.fee_per_miss,
    }
    return {
        "round": round.number,
        "phase": round.phase,
        "opener": round.opener,
        "sealed_to": round.planner,
        "opened": iso_time(round.opened_s),
        "deadlines": {name: iso_time(time_s) for name, time_s in round.deadlines._asdict().items()},
        "terms": {
            "start": terms.start.isoformat() if terms.start else None,
            "horizon_min": terms.horizon_s / 60,
            "cost_per_km": to_currency(terms.cost_per_km),
            "disposal_ratio": terms.disposal_permille / 1000,
            **{name: to_currency(fee) for name, fee in fees.items()},
            "flights_per_drone": terms.flights_per_drone,
            "orders_per_flight": terms.orders_per_flight,
            "transfer_min": terms.transfer_s / 60,
            "max_wait_min": None if terms.max_wait_s is None else terms.max_wait_s / 60,
            **{key: getattr(terms, key) for key in _NEWER_TERMS},
        },
        "entries": [asdict(entry) for entry in round.entries.values()],
    }


def zone_ids(view: "View", round: int) -> list[str]:
    airspace = view.airspace(round)
    return sorted({zone.id for zone in airspace.zones}) if airspace else []


def _print_round(view: "View", round: "Round") -> None:
    document, zones = round_json(round), zone_ids(view, round.number)
    terms = {
        name: " ".join(map(str, value)) if isinstance(value, tuple) else value
        for name, value in document["terms"].items()
        if value is not None and (name not in _NEWER_TERMS or value != getattr(Terms(), name))
    }
    print_facts(
        {
            "Round": f"{round.number}, {round.phase}, opened by {view.name_of(round.opener)}",
            **(
                {"Sealed to": f"{round.planner}, {view.member(round.planner).address}"}
                if round.planner
                else {}
            ),
            "Terms": ", ".join(f"{name} {value}" for name, value in terms.items()),
            **({"No-fly zones": ", ".join(zones)} if zones else {}),
            **{name.replace("_", " ").capitalize(): time for name, time in document["deadlines"].items()},
        }
    )
    say()
    rows = (
        (
            entry.operator,
            entry.orders if entry.is_complete else f"{entry.orders_posted} of {entry.orders}",
            "yes" if entry.drones_shared else "no",
            entry.deal or "-",
        )
        for entry in round.entries.values()
    )
    print_table(("operator", "orders", "drones land away", "bound by deal"), rows)
    say()


def _progress(deal: "Deal", party: "Party") -> str:
    if not party.is_member:
        return "lends a drone"
    if deal.stage == "proposed":
        return "unchanged" if not party.affected else "approved" if party.approved else "to approve"
    if party.flights_unreported:
        return f"{party.flights_unreported} flights unreported"
    return "confirmed" if party.confirmed else "reported"


def troubled_orders(view: "View", deal: "Deal") -> dict[str, str]:
    if deal.stage not in ("binding", "settled"):
        return {}
    quiet = ("delivered",) if deal.stage == "settled" else ("delivered", "unreported")
    return {str(key): state for key, state in view.reports(deal).deliveries.items() if state not in quiet}


def _sealed_notes(view: "View", round: int) -> list[str]:
    """Who is left out, as far as the reader can tell, and the replans that the planner has turned down."""
    from dronepool.rounds.next_steps import unreadable_operators
    from dronepool.rounds.replan_requests import standing_requests

    asked = (one for deal in view.deals(round) for one in standing_requests(view, deal).values())
    return [
        *unreadable_operators(view, round).values(),
        *(
            f"The planner gives {one.request.operator} no replan. {one.refusal}"
            for one in asked
            if one.refusal
        ),
    ]


def _remarks_json(view: "View", deal: "Deal") -> list[dict[str, Any]]:
    """The disputes and rulings that give a reason or evidence."""
    return [
        {
            "kind": remark.kind,
            "orders": [str(key) for key in remark.orders],
            "by": view.name_of(remark.sender),
            "time": iso_time(remark.time_s),
            "reason": remark.reason,
            "evidence_sha256": remark.evidence.hex() if remark.evidence else None,
        }
        for remark in (view.remarks(deal) if deal.stage in ("binding", "settled") else ())
        if remark.reason or remark.evidence
    ]


def _remark_text(remark: Mapping[str, Any]) -> str:
    did = "Disputed" if remark["kind"] == "dispute" else remark["kind"].capitalize()
    evidence = f" (evidence {remark['evidence_sha256']})" if remark["evidence_sha256"] else ""
    # A reason is a rival's text, and on one line it cannot pass for this command's own.
    reason = " ".join(remark["reason"].split())
    return f"{did} by {remark['by']}, {', '.join(remark['orders'])}: {reason}{evidence}"


def _steps_json(steps: "list[NextStep]") -> list[dict[str, Any]]:
    return [
        {
            "action": step.action,
            "who": step.who,
            "deal": step.deal,
            "by": iso_time(step.by_s) if step.by_s else None,
            "text": step.text,
        }
        for step in steps
    ]

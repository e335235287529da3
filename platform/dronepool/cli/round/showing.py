"""Rounds, deals and plans, for people and as JSON."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from droneplan.model.units import money_text, to_currency
from dronepool.cli import options
from dronepool.cli.access import Access, iso_time
from dronepool.cli.output import print_json, print_table, say
from dronepool.cli.results import prepare_folder, print_facts, write_plan
from dronepool.cli.round.choosing import DealNumber, RoundNumber, named_deal
from dronepool.errors import ConfigError

if TYPE_CHECKING:
    from dronepool.ledger.records import Deal, Party, Reports, Round
    from dronepool.ledger.view import View
    from dronepool.rounds.next_steps import NextStep


def show(access: Access, round: RoundNumber) -> None:
    """Show a round's terms and deals, and who must do what next, and by when.

    \b
    Example:
      dronepool round show 1
    """
    from dronepool.rounds.next_steps import next_steps

    view = access.pool.view()
    record, deals = view.round(round), view.deals(round)
    steps = next_steps(view, round, access.pool.chain.now_s())
    obstacles = {deal.number: view.obstacle(deal) for deal in deals if deal.stage == "proposed"}
    troubles = {deal.number: _troubled_orders(view, deal) for deal in deals}
    if access.as_json:
        rows = [
            {**deal_json(deal), "obstacle": obstacles.get(deal.number), "orders": troubles[deal.number]}
            for deal in deals
        ]
        print_json({**round_json(record), "deals": rows, "next": _steps_json(steps)})
        return
    _print_round(view, record)
    for deal in deals:
        if deal.stage == "declined":
            decliner = next(party.operator for party in deal.parties.values() if party.declined)
            say(f"Deal {deal.number} was declined by {decliner}.\n")
        elif obstacle := obstacles.get(deal.number):
            say(f"Deal {deal.number} can no longer bind. {obstacle}\n")
        else:
            print_deal(deal)
        if troubles[deal.number]:
            print_table(("order", "delivery"), troubles[deal.number].items())
            say()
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


def plan(
    access: Access,
    round: RoundNumber,
    deal: DealNumber = None,
    out: options.Out = None,
    altitude: options.Altitude = None,
    autopilot: options.Autopilot = "ardupilot",
) -> None:
    """Show a deal's plan. With --out, write its sheets, lists of parcels, missions and report.

    \b
    Example:
      dronepool round plan 1 --out round-1
    """
    from droneplan.model.solution import Finding
    from droneplan.planning import certify
    from dronepool.cli.planners import fleet

    view = access.pool.view()
    record = _only_deal(view, round) if deal is None else named_deal(view, round, deal)
    prepare_folder(out)
    problem = view.deal_problem(record)
    # The ledger holds no lower bound, so the plan can only be called feasible.
    outcome = fleet.outcome(
        problem, certify(problem, Finding(view.plan(record), 0), planner="ledger", seconds=0)
    )
    facts = {**outcome.facts, "Status": f"deal {record.number}, {record.stage}"}
    if out is not None:
        write_plan(
            out,
            outcome,
            title=f"Round {round}, deal {record.number}",
            altitude_m=altitude,
            autopilot=autopilot,
            shares=[(p.operator, p.standalone, p.share, _net(record, p)) for p in record.parties.values()],
            notes=[f"Deal {record.number} is {record.stage}."],
        )
    if access.as_json:
        print_json(outcome.document)
    else:
        _print_flights(view.reports(record), outcome.itinerary.clock)
        print_facts(facts)


def step_done(access: Access, round: int, text: str, document: Mapping[str, Any]) -> None:
    """A step's result, and what comes next."""
    steps, phase = access.pool.next_steps(round), access.pool.view().round(round).phase
    access.done(text, {"round": round, "phase": phase, **document, "next": _steps_json(steps)})
    for step in [] if access.as_json else steps:
        say(f"Next: {step.text}")


def print_deal(deal: "Deal") -> None:
    figures = f"{deal.flights} flights, cost {money_text(deal.cost)}, saving {money_text(deal.saving)}"
    say(f"Deal {deal.number}, {deal.stage}, by {deal.proposer}: {figures}")
    rows = (
        (
            party.operator,
            *map(
                money_text, (party.standalone, party.share, party.borne, party.worst_debt, _net(deal, party))
            ),
            _progress(deal, party),
        )
        for party in deal.parties.values()
    )
    print_table(("operator", "alone", "share", "borne", "worst debt", "net payment", "state"), rows)
    say()


def deal_json(deal: "Deal") -> dict[str, Any]:
    return {
        "deal": deal.number,
        "stage": deal.stage,
        "proposer": deal.proposer,
        "cost": to_currency(deal.cost),
        "saving": to_currency(deal.saving),
        "flights": deal.flights,
        "open_disputes": deal.open_disputes,
        "operators": [
            {
                "operator": party.operator,
                "member": party.is_member,
                **{
                    key: to_currency(getattr(party, key))
                    for key in ("standalone", "share", "borne", "worst_debt")
                },
                "net": to_currency(_net(deal, party)),
                **{key: getattr(party, key) for key in ("approved", "flights_unreported", "confirmed")},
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
        },
        "entries": [asdict(entry) for entry in round.entries.values()],
    }


def _print_round(view: "View", round: "Round") -> None:
    document = round_json(round)
    print_facts(
        {
            "Round": f"{round.number}, {round.phase}, opened by {view.name_of(round.opener)}",
            "Terms": ", ".join(
                f"{name} {value}" for name, value in document["terms"].items() if value is not None
            ),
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


def _print_flights(reports: "Reports", clock: Callable[[int], str]) -> None:
    rows = (
        (
            flight.drone,
            flight.origin.operator,
            clock(flight.depart_s),
            " > ".join(key.id for key in (flight.origin, *flight.orders, flight.destination)),
            outcome.replace("_", " "),
        )
        for flight, outcome in zip(reports.plan.flights, reports.outcomes, strict=True)
    )
    print_table(("drone", "dispatcher", "leaves", "route", "outcome"), rows)
    if reports.plan.outsourced:
        say(f"\nFor the carrier: {', '.join(map(str, reports.plan.outsourced))}")
    say()


def _net(deal: "Deal", party: "Party") -> int:
    """Until all flights are reported, the payment if all goes to plan."""
    is_known = deal.stage == "settled" or not any(one.flights_unreported for one in deal.parties.values())
    return party.net if is_known else party.borne - party.share


def _progress(deal: "Deal", party: "Party") -> str:
    if not party.is_member:
        return "lends a drone"
    if deal.stage == "proposed":
        return "approved" if party.approved else "to approve"
    if party.flights_unreported:
        return f"{party.flights_unreported} flights unreported"
    return "confirmed" if party.confirmed else "reported"


def _troubled_orders(view: "View", deal: "Deal") -> dict[str, str]:
    if deal.stage not in ("binding", "settled"):
        return {}
    quiet = ("delivered",) if deal.stage == "settled" else ("delivered", "unreported")
    return {str(key): state for key, state in view.reports(deal).deliveries.items() if state not in quiet}


def _only_deal(view: "View", round: int) -> "Deal":
    from dronepool.rounds.next_steps import live_proposals

    view.round(round)
    deals = view.deals(round)
    chosen = [deal for deal in deals if deal.stage in ("binding", "settled")] or live_proposals(view, deals)
    if len(chosen) != 1:
        numbers = ", ".join(str(deal.number) for deal in chosen)
        raise ConfigError(
            f"Choose one of deals {numbers} with --deal."
            if chosen
            else f"Round {round} has no deal on offer."
        )
    return chosen[0]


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

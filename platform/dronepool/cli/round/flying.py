"""The day itself: flights, receipts, cancelled orders, groundings, replans and reports."""

import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from droneplan.model.units import money_text, to_currency
from dronepool.cli import options
from dronepool.cli.access import Access
from dronepool.cli.output import print_json
from dronepool.cli.progress import showing_progress
from dronepool.cli.round.choosing import (
    DealNumber,
    Orders,
    RoundNumber,
    bound_deal,
    bound_deals,
    named_deal,
    parse_time,
)
from dronepool.cli.round.showing import deal_json, print_deal, step_done
from dronepool.errors import RefusedError

if TYPE_CHECKING:
    from dronepool.rounds.coordinator import Coordinator


def _from(what: str) -> typer.models.OptionInfo:
    text = f"A clock time, or one after the start such as 90m or 2h. By default, {what}."
    option: typer.models.OptionInfo = typer.Option("--from", metavar="TIME", help=text)
    return option


def flights(access: Access, round: RoundNumber) -> None:
    """Print the flights that this operator dispatches, as a table to fill in and report.

    \b
    Example:
      dronepool round flights 1 --keystore keys/swift.json > outcomes.csv
    """
    from dronepool.rounds.outcome_table import flight_rows, outcomes_csv

    operator, view = access.operator(), access.view(round)
    deal = bound_deal(view, round, operator.name)
    rows = flight_rows(view, deal, operator.name)
    if access.as_json:
        print_json({"round": round, "deal": deal.number, "flights": rows})
    else:
        sys.stdout.write(outcomes_csv(rows))


def receive(
    access: Access,
    round: RoundNumber,
    orders: Annotated[
        list[str] | None,
        typer.Argument(metavar="ORDER...", help="By default, all of others' orders that you dispatch."),
    ] = None,
) -> None:
    """Record that other operators' parcels have reached your depot. You then answer for them.

    \b
    Example:
      dronepool round receive 1 H-104 H-107 --keystore keys/swift.json
    """
    operator = access.operator()
    deal = bound_deal(access.pool.view(), round, operator.name).number
    keys = operator.receive(deal, orders or None)
    text = f"{operator.name} has received {len(keys)} parcels of other operators."
    step_done(access, round, text, {"deal": deal, "orders": [str(key) for key in keys]})


def cancel_orders(access: Access, round: RoundNumber, orders: Orders) -> None:
    """Call off orders of yours, or waive their miss fees. Your share stands.

    \b
    Example:
      dronepool round cancel-orders 1 S-301 --keystore keys/swift.json
    """
    operator = access.operator()
    deal = bound_deal(access.pool.view(), round, operator.name).number
    operator.cancel_orders(deal, orders)
    text = f"{operator.name} has cancelled {', '.join(orders)}, and is due no miss fee on that account."
    step_done(access, round, text, {"deal": deal, "orders": orders})


def ground(
    access: Access,
    round: RoundNumber,
    from_time: Annotated[str | None, _from("the start. Or write now")] = None,
    deal: DealNumber = None,
) -> None:
    """Record that weather or an authority stopped flying. It takes the admin, or every member of a deal.

    \b
    Example:
      dronepool round ground 1 --from 13:30 --keystore keys/admin.json
    """
    from dronepool.rounds.windows import time_text

    caller, view = access.coordinator(), access.pool.view()
    from_s = 0 if from_time is None else parse_time(from_time, view, round, access.pool.chain.now_s())
    if deal is not None:
        deals = [view.standing(named_deal(view, round, deal).number)]
    elif caller.address == view.admin:
        deals = [record for record in bound_deals(view, round) if record.stage == "binding"]
    else:
        deals = [bound_deal(view, round, view.name_of(caller.address))]
    if not deals:
        raise RefusedError(f"Round {round} has no binding deal, so there is nothing to ground.")
    for record in deals:
        caller.ground(record.number, from_s)

    view, sentences = access.view(round), []
    deals = [view.deal(record.number) for record in deals]
    for record in deals:
        if record.grounded_from_s is not None:
            since = time_text(view.round(round).terms, record.grounded_from_s)
            sentences.append(f"Deal {record.number} is grounded from {since}.")
        if record.grounded_from_s is None or record.grounded_from_s > from_s:
            sentences.append(
                f"Grounding deal {record.number} as asked takes its other members, or the admin."
            )
    step_done(access, round, " ".join(sentences), {"deals": [deal_json(view, record) for record in deals]})


def replan(
    access: Access,
    round: RoundNumber,
    orders: Annotated[
        Path | None, typer.Argument(metavar="ORDERS", help="A table of this operator's late orders.")
    ] = None,
    without_drone: Annotated[
        list[str] | None, typer.Option(metavar="DRONE", help="A drone that flies no more today. Repeat it.")
    ] = None,
    from_time: Annotated[str | None, _from("ten minutes from now")] = None,
    sharing: Annotated[str, typer.Option(metavar="LEVEL", help="For the late orders, as in join.")] = "full",
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 0,
) -> None:
    """Plan the rest of the day again, and propose that. You bear the extra cost, once you approve it too.

    In a sealed round this asks the planner, who answers with the same command.

    \b
    Example:
      dronepool round replan 1 --without-drone swift-2 --keystore keys/swift.json
    """
    from dronepool.rounds.next_steps import live_proposals
    from dronepool.rounds.windows import time_text

    operator, pool = access.operator(), access.pool
    if (planner := pool.view().round(round).planner) == operator.name:
        if orders or without_drone or from_time:
            raise RefusedError("The planner only answers requests. The member that needs a replan must ask.")
        _answer_requests(access, operator, round, time_limit, seed)
        return
    request = ("replan", round, orders, without_drone, from_time, sharing, time_limit, seed)
    with access.resuming(request, lambda: pool.view().deal_count) as before:
        view = pool.view()
        deal = bound_deal(view, round, operator.name).number
        since = [
            one for one in view.deals(round) if before is not None and one.number > before and one.replaces
        ]
        if earlier := [one for one in live_proposals(view, since) if one.proposer == operator.name]:
            number, notes = earlier[-1].number, tuple[str, ...]()
        else:
            with showing_progress() as progress:
                offered = operator.replan(
                    deal,
                    orders or (),
                    without_drones=without_drone or (),
                    from_s=None
                    if from_time is None
                    else parse_time(from_time, view, round, pool.chain.now_s()),
                    sharing=sharing,
                    time_limit_s=time_limit,
                    seed=seed,
                    progress=progress,
                )
            if offered.deal is None:
                text = f"{operator.name} has asked {planner} to replan deal {deal}."
                document: dict[str, Any] = {"deal": None, "replaces": deal, "notes": offered.notes}
                step_done(access, round, " ".join([text, *offered.notes]), document)
                return
            number, notes = offered.deal, offered.notes
        view = pool.view()
        record = view.deal(number)
        extra = record.parties[operator.name].share - view.deal(deal).parties[operator.name].share
        if not access.as_json:
            print_deal(view, record)
        takes_over = time_text(view.round(round).terms, record.from_s)
        text = (
            f"Deal {number} is on offer in place of deal {deal} from {takes_over}. "
            f"It costs {operator.name} {money_text(abs(extra))} {'less' if extra < 0 else 'more'}."
        )
        document = {**deal_json(view, record), "extra": to_currency(extra), "notes": notes}
        step_done(access, round, " ".join([text, *notes]), document)


def _answer_requests(
    access: Access, planner: "Coordinator", round: int, time_limit: float | None, seed: int
) -> None:
    with showing_progress() as progress:
        answers = planner.propose_replans(round, time_limit_s=time_limit, seed=seed, progress=progress)
    view = planner.view()
    deals = [view.deal(answer.deal) for answer in answers if answer.deal]
    notes = [note for answer in answers for note in answer.notes]
    for deal in [] if access.as_json else deals:
        print_deal(view, deal)
    offers = [f"Deal {deal.number} is on offer in place of deal {deal.replaces}." for deal in deals]
    text = " ".join([*offers, *notes]) or "No member is waiting for a replan."
    step_done(access, round, text, {"deals": [deal_json(view, deal) for deal in deals], "notes": notes})


def report(
    access: Access,
    round: RoundNumber,
    outcomes: Annotated[
        Path | None,
        typer.Argument(metavar="TABLE", help="As `round flights` prints it, or with only some rows."),
    ] = None,
    only: Annotated[
        bool, typer.Option("--only", help="Leave the flights that are not in the table for later.")
    ] = False,
) -> None:
    """Report this operator's flights. Those not in the table went as planned. A report is final.

    \b
    Example:
      dronepool round report 1 outcomes.csv --keystore keys/swift.json
    """
    if only and outcomes is None:
        raise typer.BadParameter("--only needs a table.")
    operator = access.operator()
    deal = bound_deal(access.pool.view(), round, operator.name)
    operator.report(deal.number, outcomes or (), only=only)
    reports = operator.view().reports(deal)
    pairs = zip(reports.plan.flights, reports.outcomes, strict=True)
    own = [(flight, outcome) for flight, outcome in pairs if flight.origin.operator == operator.name]
    counts = Counter(outcome for _, outcome in own)
    missed, absent = (
        [str(key) for flight, _ in own for key in flight.orders if reports.deliveries[key] == state]
        for state in ("missed", "not_received")
    )
    text = (
        f"{operator.name} has reported {counts['flown']} flights flown, {counts['grounded']} grounded and "
        f"{counts['broken_down']} broken down, with {len(missed)} orders missed"
        + (f" and {len(absent)} not received." if absent else ".")
        + (f" {counts['unreported']} flights are still to report." if counts["unreported"] else "")
    )
    tally = {outcome: counts[outcome] for outcome in ("flown", "grounded", "broken_down", "unreported")}
    step_done(access, round, text, {"deal": deal.number, **tally, "missed": missed, "not_received": absent})

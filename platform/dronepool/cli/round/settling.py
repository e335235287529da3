"""Reporting, confirming, disputing, ruling on and settling a binding deal."""

import sys
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from droneplan.model.errors import InputError
from droneplan.model.names import Key, Names
from dronepool.cli.access import Access
from dronepool.cli.output import print_json, warn
from dronepool.cli.round.choosing import DealNumber, RoundNumber, bound_deal, named_deal
from dronepool.cli.round.showing import deal_json, print_deal, step_done
from dronepool.errors import RefusedError

Orders = Annotated[list[str], typer.Argument(metavar="ORDER...", help="The orders' ids.")]


def flights(access: Access, round: RoundNumber) -> None:
    """Print the flights that this operator dispatches, as a table to fill in and report.

    \b
    Example:
      dronepool round flights 1 --keystore keys/swift.json > outcomes.csv
    """
    from dronepool.rounds.outcome_table import flight_rows, outcomes_csv

    operator, view = access.operator(), access.pool.view()
    deal = bound_deal(view, round, operator.name)
    rows = flight_rows(view.plan(deal), operator.planned_flights(deal.number))
    if access.as_json:
        print_json({"round": round, "deal": deal.number, "flights": rows})
    else:
        sys.stdout.write(outcomes_csv(rows))


def report(
    access: Access,
    round: RoundNumber,
    outcomes: Annotated[
        Path | None,
        typer.Argument(metavar="TABLE", help="Columns: drone, flight, outcome, airborne_min, missed."),
    ] = None,
) -> None:
    """Report this operator's flights. Those not in the table went as planned. A report is final.

    \b
    Example:
      dronepool round report 1 outcomes.csv --keystore keys/swift.json
    """
    operator = access.operator()
    deal = bound_deal(access.pool.view(), round, operator.name)
    operator.report(deal.number, outcomes or ())
    reports = access.pool.view().reports(deal)
    own = [
        pair
        for pair in zip(reports.plan.flights, reports.outcomes, strict=True)
        if pair[0].origin.operator == operator.name
    ]
    counts = Counter(outcome for _, outcome in own)
    missed = [str(key) for flight, _ in own for key in flight.orders if reports.deliveries[key] == "missed"]
    text = (
        f"{operator.name} has reported {counts['flown']} flights flown, {counts['grounded']} grounded and "
        f"{counts['broken_down']} broken down, with {len(missed)} orders missed."
    )
    tally = {outcome: counts[outcome] for outcome in ("flown", "grounded", "broken_down")}
    step_done(access, round, text, {"deal": deal.number, **tally, "missed": missed})


def confirm(access: Access, round: RoundNumber) -> None:
    """Accept the reports, and give up further disputes.

    \b
    Example:
      dronepool round confirm 1 --keystore keys/swift.json
    """
    operator = access.operator()
    deal = bound_deal(access.pool.view(), round, operator.name).number
    operator.confirm(deal)
    step_done(access, round, f"{operator.name} accepts the reports of deal {deal}.", {"deal": deal})


def dispute(access: Access, round: RoundNumber, orders: Orders) -> None:
    """Deny that orders of yours arrived which another operator reported delivered.

    \b
    Example:
      dronepool round dispute 1 S-301 S-305 --keystore keys/swift.json
    """
    operator, view = access.operator(), access.pool.view()
    deal = bound_deal(view, round, operator.name).number
    own = Names(order.key for order in view.orders(round, operator.name))
    ids = [_find(own, name, f"{operator.name} in round {round}").id for name in orders]
    operator.dispute(deal, ids)
    step_done(access, round, f"{operator.name} disputes {', '.join(ids)}.", {"deal": deal, "orders": ids})


def rule(
    access: Access,
    round: RoundNumber,
    orders: Orders,
    uphold: Annotated[
        bool, typer.Option("--uphold/--dismiss", help="Upheld, the dispatcher pays the owner the miss fee.")
    ],
) -> None:
    """Rule on disputes, as the admin. A dispatcher may also uphold one, and an owner dismiss its own.

    \b
    Example:
      dronepool round rule 1 S-301 --uphold --keystore keys/admin.json
    """
    judge, view = access.coordinator(), access.pool.view()
    bound = [name for name, entry in view.round(round).entries.items() if entry.deal]
    names = Names(order.key for name in bound for order in view.orders(round, name))
    keys = [_find(names, name, f"a binding deal of round {round}") for name in orders]
    for owner in dict.fromkeys(key.operator for key in keys):
        judge.rule(
            bound_deal(view, round, owner).number,
            [key for key in keys if key.operator == owner],
            upheld=uphold,
        )
    ruling = "upheld" if uphold else "dismissed"
    text = f"The disputes over {', '.join(orders)} are {ruling}."
    step_done(access, round, text, {"orders": [str(key) for key in keys], "ruling": ruling})


def settle(access: Access, round: RoundNumber, deal: DealNumber = None) -> None:
    """Book the payments of a round's deals and free their drones. Anyone may.

    \b
    Example:
      dronepool round settle 1 --keystore keys/heron.json
    """
    caller, view = access.coordinator(), access.pool.view()
    bound = sorted({entry.deal for entry in view.round(round).entries.values() if entry.deal})
    numbers = bound if deal is None else [named_deal(view, round, deal).number]
    if not numbers:
        raise RefusedError(f"No deal has bound in round {round}, so there is nothing to settle.")
    refusals = []
    for number in numbers:
        try:
            caller.settle(number)
        except RefusedError as refusal:
            # One group's dispute must not hold up another's payments.
            refusals.append(str(refusal))
    settled = [record for record in map(access.pool.view().deal, numbers) if record.stage == "settled"]
    if not settled:
        raise RefusedError("\n".join(refusals))
    for record in [] if access.as_json else settled:
        print_deal(record)
    text = " ".join(f"Deal {record.number} is settled." for record in settled)
    step_done(access, round, text, {"deals": [deal_json(record) for record in settled]})
    if refusals:
        warn("\n".join(refusals))
        raise typer.Exit(1)


def _find(names: Names, name: str, whose: str) -> Key:
    if key := names.find(name):
        return key
    if names.is_ambiguous(name):
        raise InputError(f"Several operators have an order {name}. Write operator/id.")
    raise InputError(f"{name} is not an order of {whose}.")

"""Confirming, disputing, ruling on and settling a binding deal."""

from pathlib import Path
from typing import Annotated

import typer

from dronepool.cli.access import Access
from dronepool.cli.output import warn
from dronepool.cli.round.choosing import DealNumber, Orders, RoundNumber, bound_deal, bound_deals, named_deal
from dronepool.cli.round.showing import deal_json, print_deal, step_done
from dronepool.errors import RefusedError

Reason = Annotated[
    str, typer.Option(metavar="TEXT", help="Why. It goes on the ledger, encrypted in a sealed round.")
]
Evidence = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A file whose SHA-256 hash goes on the ledger.")
]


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


def dispute(
    access: Access, round: RoundNumber, orders: Orders, reason: Reason = "", evidence: Evidence = None
) -> None:
    """Deny the report that orders of yours were delivered, or that they never reached their dispatcher.

    \b
    Example:
      dronepool round dispute 1 S-301 S-305 --reason "Not at the door" --keystore keys/swift.json
    """
    from dronepool.rounds.dispatcher import find_orders

    operator, view = access.operator(), access.view(round)
    deal = bound_deal(view, round, operator.name).number
    own = [order.key for order in view.visible_orders(round, [operator.name])]
    ids = [key.id for key in find_orders(own, orders, f"{operator.name} in round {round}")]
    operator.dispute(deal, ids, reason=reason, evidence=evidence)
    step_done(access, round, f"{operator.name} disputes {', '.join(ids)}.", {"deal": deal, "orders": ids})


def rule(
    access: Access,
    round: RoundNumber,
    orders: Orders,
    uphold: Annotated[
        bool, typer.Option("--uphold/--dismiss", help="Upheld, the dispatcher pays the owner the miss fee.")
    ],
    reason: Reason = "",
    evidence: Evidence = None,
) -> None:
    """Rule on disputes, as the admin. A dispatcher may also uphold one, and an owner dismiss its own.

    \b
    Example:
      dronepool round rule 1 S-301 --uphold --keystore keys/admin.json
    """
    from dronepool.ledger.plans import orders_in
    from dronepool.rounds.dispatcher import find_orders

    judge, view = access.coordinator(), access.view(round)
    planned = [key for deal in bound_deals(view, round) for key in orders_in(view.plan(deal))]
    keys = find_orders(planned, orders, f"a binding deal of round {round}")
    for owner in dict.fromkeys(key.operator for key in keys):
        judge.rule(
            bound_deal(view, round, owner).number,
            [key for key in keys if key.operator == owner],
            upheld=uphold,
            reason=reason,
            evidence=evidence,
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
    chosen = (
        bound_deals(view, round) if deal is None else [view.standing(named_deal(view, round, deal).number)]
    )
    numbers = [record.number for record in chosen]
    if not numbers:
        raise RefusedError(f"No deal has bound in round {round}, so there is nothing to settle.")
    refusals = []
    for number in numbers:
        try:
            caller.settle(number)
        except RefusedError as refusal:
            # One group's dispute must not hold up another's payments.
            refusals.append(str(refusal))
    view = access.view(round)
    settled = [record for record in map(view.deal, numbers) if record.stage == "settled"]
    if not settled:
        raise RefusedError("\n".join(refusals))
    for record in [] if access.as_json else settled:
        print_deal(view, record)
    text = " ".join(f"Deal {record.number} is settled." for record in settled)
    step_done(access, round, text, {"deals": [deal_json(view, record) for record in settled]})
    if refusals:
        warn("\n".join(refusals))
        raise typer.Exit(1)

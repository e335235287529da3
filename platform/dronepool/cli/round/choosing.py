"""Which round a command is about, and which of its deals."""

from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from droneplan.model.errors import InputError
from dronepool.cli.access import parse_duration
from dronepool.errors import ConfigError, RefusedError

if TYPE_CHECKING:
    from dronepool.ledger.records import Deal
    from dronepool.ledger.view import View

RoundNumber = Annotated[int, typer.Argument(metavar="ROUND", help="The round's number.")]
Orders = Annotated[list[str], typer.Argument(metavar="ORDER...", help="The orders' ids.")]
DealNumber = Annotated[
    int | None, typer.Option("--deal", metavar="N", help="Which deal, where the round has several.")
]


def named_deal(view: "View", round: int, deal: int) -> "Deal":
    record = view.deal(deal)
    if record.round != round:
        raise ConfigError(f"Deal {deal} belongs to round {record.round}, not to round {round}.")
    return record


def bound_deal(view: "View", round: int, operator: str) -> "Deal":
    entry = view.round(round).entries.get(operator)
    if entry is None or entry.deal is None:
        raise RefusedError(f"No deal binds {operator} in round {round}.")
    return view.standing(entry.deal)


def bound_deals(view: "View", round: int) -> "list[Deal]":
    """The deals that stand in a round, binding or settled."""
    numbers = {view.standing(entry.deal).number for entry in view.round(round).entries.values() if entry.deal}
    return [view.deal(number) for number in sorted(numbers)]


def offered_deal(view: "View", round: int, operator: str, deal: int | None) -> "Deal":
    """The deal named, or the only one on offer. Nobody signs one of several by default."""
    from dronepool.rounds.next_steps import live_proposals

    if deal is not None:
        return named_deal(view, round, deal)
    own = [record for record in view.deals(round) if operator in record.members]
    live = live_proposals(view, own)
    entry = view.round(round).entries.get(operator)
    if entry and entry.deal and not live:
        # A replan that this operator has yet to answer must not pass for approved.
        standing = view.standing(entry.deal)
        replans = [one for one in own if one.replaces == standing.number]
        return replans[-1] if replans else standing
    if len(live) > 1:
        numbers = ", ".join(str(record.number) for record in live)
        raise ConfigError(f"Deals {numbers} are on offer to {operator}. Choose one with --deal.")
    if not own:
        fault = view.fault_in_orders(round, operator)
        raise RefusedError(
            f"No deal has been proposed to {operator} in round {round}."
            + (f" The planner must leave it out. {fault}" if fault else "")
        )
    # With none on offer, the step itself says what is wrong with the latest.
    return (live or own)[-1]


def parse_time(text: str, view: "View", round: int, now_s: int) -> int:
    """Seconds after a round's start, from a time as in the orders table, a length such as 2h, or ``now``."""
    from droneplan.files.tables import Time
    from droneplan.files.tables.columns import Spelling
    from dronepool.rounds.windows import seconds_into_day

    record = view.round(round)
    if text.strip().lower() == "now":
        if (day_s := seconds_into_day(record, now_s)) is None:
            raise InputError(f"The day of round {round} is not on the clock, so give the time in it.")
        return max(0, day_s)
    with suppress(InputError):
        return parse_duration(text)
    try:
        return Time("from", start=record.terms.start, horizon_s=record.terms.horizon_s).parse(
            text, Spelling()
        )
    except InputError as error:
        raise InputError(f"--from: {str(error).rstrip('.')}.") from None

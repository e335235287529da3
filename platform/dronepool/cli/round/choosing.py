"""Which round a command is about, and which of its deals."""

from typing import TYPE_CHECKING, Annotated

import typer

from dronepool.errors import ConfigError, RefusedError

if TYPE_CHECKING:
    from dronepool.ledger.records import Deal
    from dronepool.ledger.view import View

RoundNumber = Annotated[int, typer.Argument(metavar="ROUND", help="The round's number.")]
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
    return view.deal(entry.deal)


def offered_deal(view: "View", round: int, operator: str, deal: int | None) -> "Deal":
    """The deal named, or the only one on offer. Nobody signs one of several by default."""
    from dronepool.rounds.next_steps import live_proposals

    if deal is not None:
        return named_deal(view, round, deal)
    entry = view.round(round).entries.get(operator)
    if entry and entry.deal:
        return view.deal(entry.deal)
    own = [record for record in view.deals(round) if operator in record.members]
    live = live_proposals(view, own)
    if len(live) > 1:
        numbers = ", ".join(str(record.number) for record in live)
        raise ConfigError(f"Deals {numbers} are on offer to {operator}. Choose one with --deal.")
    if not own:
        raise RefusedError(f"No deal has been proposed to {operator} in round {round}.")
    # With none on offer, the step itself says what is wrong with the latest.
    return (live or own)[-1]

"""Whether a proposal's shares follow from the rule that it records, and from what a member finds itself."""

from typing import TYPE_CHECKING

from droneplan.model.errors import InputError
from droneplan.model.solution import PROOF_GAP
from droneplan.model.units import money_text
from dronepool.errors import RefusedError, SealedError
from dronepool.ledger.records import Deal
from dronepool.ledger.view import View

if TYPE_CHECKING:
    from droneplan.game import Split
    from droneplan.game.workings import Workings

CUSTOM, REPLAN, SEALED = "custom", "replan", "sealed"
NOTABLE_PART = 0.1
"""A member is told where its own split leaves it better off by more than this part of the deal's saving."""


def stated_rule(view: View, deal: Deal) -> str | None:
    """The rule that a deal says it follows, or ``custom``, or ``replan``. None where the pool keeps none.

    It is ``sealed`` to all but a sealed deal's members and planner.
    """
    if deal.replaces:
        return REPLAN
    if not view.records_basis:
        return None
    try:
        workings = _workings(view, deal)
    except SealedError:
        return SEALED
    except (InputError, RefusedError):
        return CUSTOM
    return workings.rule if workings else CUSTOM


def require_shares_follow(view: View, deal: Deal) -> None:
    """Refuse shares that are not what the recorded rule makes of the recorded coalition costs."""
    try:
        workings = _workings(view, deal)
    except InputError as error:
        raise RefusedError(f"The shares of deal {deal.number} cannot be checked. {error}") from None
    shares = {name: deal.parties[name].share for name in deal.members}
    standalone = {name: deal.parties[name].standalone for name in deal.members}
    if workings and (fault := workings.fault(shares, standalone)):
        raise RefusedError(f"The shares of deal {deal.number} do not follow from its own record. {fault}")


def custom_note(deal: Deal, operator: str) -> str:
    party = deal.parties[operator]
    return (
        f"Deal {deal.number} has custom shares, which {deal.proposer} chose by no rule. Of its saving of "
        f"{money_text(deal.saving)}, {operator} gets {money_text(party.standalone - party.share)}."
    )


def compare_with_own_split(deal: Deal, operator: str, own: "Split") -> list[str]:
    """``own`` is a split among the deal's members that this member planned itself. Returns notes."""
    share, found = deal.parties[operator].share, own.shares[operator]
    if share - found <= NOTABLE_PART * deal.saving + PROOF_GAP:
        return []
    return [
        f"Deal {deal.number} charges {operator} {money_text(share)}, but the {own.rule} rule, on coalitions "
        f"planned here, gives {money_text(found)}. You can decline it, and propose a deal of your own."
    ]


def _workings(view: View, deal: Deal) -> "Workings | None":
    if not (recorded := view.basis(deal)):
        return None
    from droneplan.game.workings import Workings

    return Workings.from_bytes(recorded, deal.members)

"""What a member checks for itself before it signs: the things that the contract cannot know."""

from dataclasses import dataclass

from droneplan.model.audit import audit
from droneplan.model.costs import price
from droneplan.model.errors import InputError
from droneplan.model.solution import PROOF_GAP, Solution
from droneplan.model.units import money_text
from dronepool.errors import RefusedError
from dronepool.ledger.records import Deal
from dronepool.ledger.view import View
from dronepool.rounds.windows import early_report_note

UNPROVEN_TOLERANCE_PCT = 2.0
"""Two honest searches that were cut short can differ by about this much."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Verification:
    """A deal that this operator found sound. ``alone`` is its own best plan without the others."""

    deal: Deal
    operator: str
    alone: Solution
    to_deposit: int
    """What it must add to its free balance before it can approve."""
    notes: tuple[str, ...]

    @property
    def saving(self) -> int:
        return self.alone.cost - self.deal.parties[self.operator].share


def audit_deal(view: View, deal: Deal) -> None:
    """Fly and price the plan again, so that nothing rests on the round's checker alone."""
    if deal.stage != "proposed":
        raise RefusedError(f"Deal {deal.number} is {deal.stage}, and only a proposal can be verified.")
    if obstacle := view.obstacle(deal):
        raise RefusedError(f"Deal {deal.number} can no longer bind. {obstacle}")
    problem, plan = view.problem(deal.round, deal.members), view.plan(deal)
    if violations := audit(problem, plan):
        raise RefusedError(f"The plan of deal {deal.number} fails the audit. {violations[0].message}")
    if price(problem, plan).borne != {name: party.borne for name, party in deal.parties.items()}:
        raise RefusedError(f"The costs that deal {deal.number} books are not those of its plan.")
    if not view.is_booked_as_planned(deal):
        raise RefusedError(
            f"The flights and parcels that deal {deal.number} books are not those of its plan."
        )


def judge_share(
    view: View, deal: Deal, operator: str, alone: Solution, tolerance_pct: float | None
) -> Verification:
    if tolerance_pct is None:
        tolerance_pct = 0 if alone.status == "optimal" else UNPROVEN_TOLERANCE_PCT
    if not tolerance_pct >= 0:
        raise InputError(f"The tolerance must be zero or more percent, not {tolerance_pct}.")
    party, found = deal.parties[operator], money_text(alone.cost, 6)
    stated = (
        f"Deal {deal.number} puts the stand-alone cost of {operator} at {money_text(party.standalone, 6)}"
    )
    if party.share > alone.cost + PROOF_GAP:
        raise RefusedError(
            f"{stated} and charges it {money_text(party.share, 6)}, but it can do the work alone for {found}."
        )
    if party.standalone > alone.cost * (1 + tolerance_pct / 100) + PROOF_GAP:
        raise RefusedError(
            f"{stated}, but it can do the work alone for {found}, so its share is inflated. Ask for a "
            "deal that "
            "was planned for longer, or accept the difference with a tolerance."
        )

    notes = []
    if party.standalone > alone.cost + PROOF_GAP:
        notes.append(f"{stated}, a little above the {found} found here.")
    if note := early_report_note(view.round(deal.round)):
        notes.append(note)
    to_deposit = 0 if party.approved else max(0, party.worst_debt - view.account(operator).free)
    return Verification(deal=deal, operator=operator, alone=alone, to_deposit=to_deposit, notes=tuple(notes))

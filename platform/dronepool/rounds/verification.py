"""What a member checks for itself before it signs: the things that the contract cannot know."""

from dataclasses import dataclass, replace

from droneplan.model.audit import audit
from droneplan.model.costs import price
from droneplan.model.errors import InputError
from droneplan.model.problem import Problem
from droneplan.model.solution import PROOF_GAP, Solution
from droneplan.model.units import money_text
from dronepool.errors import ChainError, RefusedError
from dronepool.ledger.plans import Manifest
from dronepool.ledger.records import Deal
from dronepool.ledger.view import View

UNPROVEN_TOLERANCE_PCT = 2.0
"""Two honest searches that were cut short can differ by about this much."""
AWAY_TOLERANCE_PCT = 25.0
"""After an honest swap, the visiting drone may have a dearer battery than the one that left."""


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


class CheaperAtHomeError(RefusedError):
    """The share is far above what the member would pay with its own drones at its own depots."""


def audit_deal(view: View, deal: Deal) -> None:
    """Fly and price the plan again, and tie it to the digest, so that nothing rests on checker or node."""
    if deal.stage != "proposed":
        raise RefusedError(f"Deal {deal.number} is {deal.stage}, and only a proposal can be verified.")
    if obstacle := view.obstacle(deal):
        raise RefusedError(f"Deal {deal.number} can no longer bind. {obstacle}")
    problem, plan = view.problem(deal.round, deal.members), checked_manifest(view, deal).plan
    if view.digest(deal) != deal.digest:
        raise ChainError(
            f"The digest that the node gave for deal {deal.number} is not that of the deal it showed. "
            "Nothing was signed. Use another node."
        )
    if violations := audit(problem, plan):
        raise RefusedError(f"The plan of deal {deal.number} fails the audit. {violations[0].message}")
    if price(problem, plan).borne != {name: party.borne for name, party in deal.parties.items()}:
        raise RefusedError(f"The costs that deal {deal.number} books are not those of its plan.")


def require_no_share_above_the_carrier(problem: Problem, deal: Deal) -> None:
    """No member would sign such a share, unless a node had shown it another member's line as its own."""
    for name in deal.members:
        most = sum(problem.terms.carrier_fee_for(one) for one in problem.orders if one.key.operator == name)
        if (share := deal.parties[name].share) > most + PROOF_GAP:
            raise RefusedError(
                f"Deal {deal.number} charges {name} {money_text(share, 6)}, though the carrier would take "
                f"all of its orders for {money_text(most, 6)}."
            )


def checked_manifest(view: View, deal: Deal) -> Manifest:
    """A deal's flights and parcels, once they agree with the lists that the contract will check."""
    if not view.is_booked_as_planned(deal):
        raise RefusedError(
            f"The flights and parcels that deal {deal.number} books are not those of its plan."
        )
    return view.manifest(deal)


def judge_share(deal: Deal, operator: str, alone: Solution, tolerance_pct: float | None) -> list[str]:
    """Refuse a share, or a stated stand-alone cost, above what the operator found alone. Returns notes."""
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
            "deal that was planned for longer, or accept the difference with a tolerance."
        )
    is_above = party.standalone > alone.cost + PROOF_GAP
    return [f"{stated}, a little above the {found} found here."] if is_above else []


def with_fleet_at_home(view: View, alone: Problem, operator: str) -> Problem | None:
    """The operator's problem with its own drones at home and no visitor, if that is another problem.

    A rival decides what a visiting drone costs and whether it flies, and can keep a drone that it hosts in
    a deal of its own. So the cost alone as the drones stand is partly the rival's choice.
    """
    standing = {drone.key: drone for drone in alone.drones if drone.key.operator == operator}
    away = [
        replace(record.drone, depot=record.home)
        for record in view.drones(operator)
        if record.drone.key not in standing
        and record.service == "in_service"
        and record.home in alone.depot
        and (record.held_by is None or operator not in view.deal(record.held_by).members)
    ]
    if not away and len(standing) == len(alone.drones):
        return None
    return replace(alone, drones=(*standing.values(), *away))


def judge_against_home(deal: Deal, operator: str, home: Solution, tolerance_pct: float | None) -> list[str]:
    """Refuse a share far above the cost with the operator's own fleet at home. Returns notes."""
    share = deal.parties[operator].share
    if share <= home.cost + PROOF_GAP:
        return []
    text = (
        f"Deal {deal.number} charges {operator} {money_text(share, 6)}, but with its own fleet at home it "
        f"could do the work alone for {money_text(home.cost, 6)}."
    )
    if share > home.cost * (1 + max(AWAY_TOLERANCE_PCT, tolerance_pct or 0) / 100) + PROOF_GAP:
        raise CheaperAtHomeError(
            f"{text} Fetch its drones, record that with `fleet recall` and ask for a new deal, or accept "
            "the difference with a tolerance."
        )
    return [text]

"""What a member checks for itself before it signs: the things that the contract cannot know.

``read_offer`` does all that needs the ledger, from one view. ``judge_offer`` then plans, and reads nothing.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from droneplan.model.airspace import Airspace
from droneplan.model.audit import audit
from droneplan.model.costs import price
from droneplan.model.errors import InputError
from droneplan.model.problem import Problem
from droneplan.model.progress import Progress
from droneplan.model.solution import PROOF_GAP, Solution
from droneplan.model.units import money_text
from dronepool.errors import ChainError, RefusedError
from dronepool.ledger.plans import Manifest
from dronepool.ledger.records import Deal, DroneRecord
from dronepool.ledger.view import View
from dronepool.rounds.airspace import require_own_flights_clear
from dronepool.rounds.cautions import cautions
from dronepool.rounds.fairness import (
    CUSTOM,
    compare_with_own_split,
    custom_note,
    require_shares_follow,
    stated_rule,
)
from dronepool.rounds.partial_audit import audit_own_part
from dronepool.rounds.replan_requests import require_as_requested
from dronepool.rounds.replanning import audit_takeover, judge_takeover

if TYPE_CHECKING:
    from droneplan.game import Split

UNPROVEN_TOLERANCE_PCT = 2.0
"""Two honest searches that were cut short can differ by about this much."""
AWAY_TOLERANCE_PCT = 25.0
"""After an honest swap, the visiting drone may have a dearer battery than the one that left."""
OWN_SPLIT_S = 6.0
"""The time for a member's own split, where it sets no limit."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Verification:
    """A deal that this operator found sound.

    ``alone`` is its own best plan without the others. A replan has none, and is weighed against the deal that
    it ``replaces``. ``rule`` is the one that the shares follow, or ``custom``, or ``replan``; it is None
    where the pool keeps no record of rules.
    """

    deal: Deal
    operator: str
    alone: Solution | None
    to_deposit: int
    """What it must add to its free balance before it can approve."""
    notes: tuple[str, ...]
    rule: str | None = None
    replaces: Deal | None = None

    @property
    def saving(self) -> int:
        """Against its plan alone, or for a replan, against its share so far."""
        share = self.deal.parties[self.operator].share
        if self.replaces is not None:
            return self.replaces.parties[self.operator].share - share
        return self.alone.cost - share if self.alone else 0


@dataclass(frozen=True, slots=True, kw_only=True)
class Offer:
    """A proposal that has passed the audit, and the problems by which a member is to judge its share.

    Each is None where there is nothing to plan: ``joint`` is all members', and ``at_home`` this member's with
    its own fleet at its own depots.
    """

    so_far: Verification
    alone: Problem | None = None
    at_home: Problem | None = None
    joint: Problem | None = None


@dataclass(frozen=True, slots=True)
class Search:
    """How a member plans for itself. All of its solves share one time limit."""

    planner: str
    time_limit_s: float | None
    seed: int
    progress: Progress
    _started_s: float = field(default_factory=time.monotonic)

    def solve(self, problem: Problem, part: float = 1) -> Solution:
        from droneplan.planning import solve

        limit_s = self.time_limit_s and self.time_limit_s * part
        return solve(
            problem, planner=self.planner, time_limit_s=limit_s, seed=self.seed, progress=self.progress
        )

    def split(self, problem: Problem, rule: str) -> "Split":
        """In the time that is left, but no less than a quarter: loading a planner is not planning."""
        from droneplan.game import split

        limit_s = OWN_SPLIT_S
        if self.time_limit_s is not None:
            limit_s = max(self.time_limit_s / 4, self.time_limit_s - (time.monotonic() - self._started_s))
        return split(
            problem,
            rule=rule,
            planner=self.planner,
            time_limit_s=limit_s,
            seed=self.seed,
            progress=self.progress,
            workers=1,
        )


class CheaperAtHomeError(RefusedError):
    """The share is far above what the member would pay with its own drones at its own depots."""


def read_offer(view: View, deal: Deal, operator: str, now_s: int, own_zones: Airspace | None) -> Offer:
    """Refuse a proposal that is unsound on its face, and gather what is needed to judge it."""
    require_signable(view, deal)
    old = view.deal(deal.replaces) if deal.replaces else None
    is_sealed = view.round(deal.round).planner is not None
    problem = audit_own_part(view, deal, old, operator) if is_sealed else audit_plan(view, deal, old)
    unchecked = (
        [] if own_zones is None else require_own_flights_clear(view, problem, deal, operator, own_zones)
    )
    found = Verification(
        deal=deal,
        operator=operator,
        alone=None,
        to_deposit=0 if deal.parties[operator].approved else shortfall(view, deal, operator),
        notes=tuple(unchecked),
        rule=stated_rule(view, deal),
        replaces=old,
    )
    if old is not None:
        causer = require_as_requested(view, deal, old, operator) if is_sealed else deal.proposer
        return Offer(so_far=_noting(found, judge_takeover(view, deal, old, operator, causer, now_s)))
    require_shares_follow(view, deal)
    is_shared = len(deal.members) > 1
    custom = [custom_note(deal, operator)] if found.rule == CUSTOM and is_shared else []
    alone = view.problem(deal.round, [operator])
    return Offer(
        so_far=_noting(found, [*custom, *cautions(view, deal, operator, now_s)]),
        alone=alone,
        at_home=with_fleet_at_home(view, deal, alone, operator),
        joint=problem if is_shared and not is_sealed else None,
    )


def judge_offer(
    offer: Offer, search: Search, tolerance_pct: float | None, alone: Solution | None
) -> Verification:
    """Weigh the share against the member's own plans. With ``alone``, only the fleet at home is planned."""
    found = offer.so_far
    deal, operator = found.deal, found.operator
    if tolerance_pct is not None and not tolerance_pct >= 0:
        raise InputError(f"The tolerance must be zero or more percent, not {tolerance_pct}.")
    if offer.alone is None:
        return found
    if alone and (audit(offer.alone, alone.plan) or price(offer.alone, alone.plan).total != alone.cost):
        raise InputError(f"That plan alone is not one for the orders and drones of {operator}.")
    own = alone or search.solve(offer.alone, 1 / 2 if offer.joint or offer.at_home else 1)
    notes = judge_share(deal, operator, own, tolerance_pct)
    if offer.at_home:
        notes += judge_against_home(deal, operator, search.solve(offer.at_home, 1 / 4), tolerance_pct)
    if offer.joint:
        require_no_share_above_the_carrier(offer.joint, deal)
    if offer.joint and alone is None:
        rule = found.rule if found.rule and found.rule != CUSTOM else "stable"
        notes += compare_with_own_split(deal, operator, search.split(offer.joint, rule))
    return replace(found, alone=own, notes=(*notes, *found.notes))


def require_signable(view: View, deal: Deal) -> None:
    """The proposal can still bind, and its digest is that of all that the view shows of it."""
    if deal.stage != "proposed":
        raise RefusedError(f"Deal {deal.number} is {deal.stage}, and only a proposal can be verified.")
    if obstacle := view.obstacle(deal):
        raise RefusedError(f"Deal {deal.number} can no longer bind. {obstacle}")
    checked_manifest(view, deal)
    if view.digest(deal) != deal.digest:
        raise ChainError(
            f"The digest that the node gave for deal {deal.number} is not that of the deal it showed. "
            "Nothing was signed. Use another node."
        )


def audit_plan(view: View, deal: Deal, old: Deal | None) -> Problem:
    """Fly and price the plan again, so that nothing rests on the round's checker. Returns its problem.

    Paths round zones and separation are checked here alone: the contract cannot see them.
    """
    plan = view.plan(deal)
    if old is not None:
        problem = audit_takeover(view, deal, old, plan)
    elif violations := audit(problem := view.problem(deal.round, deal.members), plan):
        raise RefusedError(f"The plan of deal {deal.number} fails the audit. {violations[0].message}")
    booked = {name: party.borne for name, party in deal.parties.items() if party.borne}
    if {name: amount for name, amount in price(problem, plan).borne.items() if amount} != booked:
        raise RefusedError(f"The costs that deal {deal.number} books are not those of its plan.")
    return problem


def shortfall(view: View, deal: Deal, operator: str) -> int:
    """What a member must deposit for a proposal to bind. A replan takes over the old deal's lock."""
    locked = view.deal(deal.replaces).parties[operator].worst_debt if deal.replaces else 0
    return max(0, deal.parties[operator].worst_debt - locked - view.account(operator).free)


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


def with_fleet_at_home(view: View, deal: Deal, alone: Problem, operator: str) -> Problem | None:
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
        and not _is_promised(view, record, operator, view.round(deal.round).starts_s)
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


def _is_promised(view: View, drone: DroneRecord, operator: str, starts_s: int | None) -> bool:
    """Whether a deal that the operator itself approved keeps the drone from a day that starts then."""
    deals = [hold.deal for hold in drone.holds if starts_s is None or hold.until_s > starts_s]
    if not drone.holds and drone.held_by:
        deals = [drone.held_by]
    return any(operator in view.deal(number).members for number in deals)


def _noting(found: Verification, notes: Sequence[str]) -> Verification:
    return replace(found, notes=(*found.notes, *notes))

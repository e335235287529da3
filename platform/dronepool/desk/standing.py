"""Where one operator stands in a round."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from dronepool.ledger.records import Deal, Round
from dronepool.ledger.view import View
from dronepool.rounds.next_steps import live_proposals

Stage = Literal["open", "joined", "agreeing", "flying", "confirming", "settled", "out"]


@dataclass(frozen=True, slots=True)
class Standing:
    """``deal`` is the one that binds it, after any replans. ``offers`` could still bind it, newest first."""

    round: Round
    stage: Stage
    deal: Deal | None = None
    offers: tuple[Deal, ...] = ()

    @property
    def date(self) -> date | None:
        return self.round.terms.start.date() if self.round.terms.start else None

    @property
    def binding(self) -> Deal | None:
        return self.deal if self.stage in ("flying", "confirming") else None


def standing_in(view: View, number: int, operator: str) -> Standing:
    round = view.round(number)
    entry, by, now_s = round.entries.get(operator), round.deadlines, view.time_s
    if round.phase == "open" and now_s <= by.join_by and view.may_join(round, operator):
        return Standing(round, "joined" if entry and entry.is_complete else "open")
    if entry is None or not entry.is_complete:
        return Standing(round, "out")

    def offers() -> tuple[Deal, ...]:
        own = [deal for deal in view.deals(number) if operator in deal.members and now_s <= deal.bind_by]
        return tuple(reversed(live_proposals(view, own)))

    if entry.deal is None:
        if round.phase in ("open", "closed") and now_s <= by.approve_by:
            return Standing(round, "agreeing", None, offers())
        return Standing(round, "out")
    deal = view.standing(entry.deal)
    if deal.stage == "settled":
        return Standing(round, "settled", deal)
    is_flying = now_s <= by.report_by and any(party.flights_unreported for party in deal.parties.values())
    return Standing(round, "flying" if is_flying else "confirming", deal, offers())

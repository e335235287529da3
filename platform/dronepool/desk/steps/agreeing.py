"""Verify each offer, and approve it if the policy or a person says so."""

import math

from dronepool.desk.policy import Policy
from dronepool.desk.turn import Turn
from dronepool.errors import RefusedError
from dronepool.ledger.records import Deal, Round
from dronepool.rounds.operator import Operator
from dronepool.rounds.verification import Verification, judge_share, shortfall
from dronepool.web.views.wording import exact_money


def answer_offers(turn: Turn) -> None:
    for deal in turn.standing.offers:
        page = f"/deals/{deal.number}"
        with turn.trying(f"Deal {deal.number} is not approved.", page):
            if turn.tray.says(f"decline-{deal.number}"):
                with turn.signing(f"declined deal {deal.number}."):
                    turn.operator.decline(deal.number)
            elif deal.parties[turn.name].approved:
                _has_collateral(turn, deal, may_deposit=_is_within_debt(turn, deal))
            else:
                _consider(turn, deal, page)


def objections(policy: Policy, round: Round, found: Verification) -> list[str]:
    """Why a sound deal needs a person: each warning, and each way in which it is outside the policy.

    Two searches seldom agree to the unit on the cost alone. That warning is left out, because the saving that
    the policy weighs is against the operator's own search.
    """
    harmless = judge_share(found.deal, found.operator, found.alone, math.inf) if found.alone else []
    terms = () if found.replaces else policy.against_round(round)
    return [*(note for note in found.notes if note not in harmless), *terms, *policy.against_deal(found)]


def verdict_key(deal: Deal) -> object:
    return "verification", deal.digest


def _consider(turn: Turn, deal: Deal, page: str) -> None:
    def verify() -> Verification:
        if deal.replaces:  # Nothing is planned to check a replan.
            return turn.operator.verify(deal.number)
        return turn.desk.planning(Operator.verify, deal.number, time_limit_s=turn.time_limit_s(deal.bind_by))

    results = turn.desk.results.get(deal.round, {})
    if deal.replaces and isinstance(results.get(verdict_key(deal)), RefusedError):
        del results[verdict_key(deal)]  # A report since then may have answered the objection.
    try:
        found = turn.once(verdict_key(deal), verify)
    except RefusedError as refusal:
        text = f"Deal {deal.number} fails the desk's checks, so it is not signed. {refusal}"
        turn.tell("fault", text, by_s=deal.bind_by, page=page)
        return
    answer, doubts = f"approve-{deal.number}", objections(turn.policy, turn.round, found)
    if doubts and not turn.tray.says(answer):
        what = f"Deal {deal.number}" + (", a replan," if deal.replaces else "")
        stakes = f"Deal {deal.number} lapses at {turn.when(deal.bind_by)} unless you approve it."
        turn.ask(
            " ".join((f"{what} waits for your answer.", *doubts)),
            answer,
            by_s=deal.bind_by,
            stakes="" if deal.replaces else stakes,
            answer=answer,
            page=page,
        )
    elif _has_collateral(turn, deal, may_deposit=True):
        with turn.signing(f"approved deal {deal.number}."):
            turn.operator.approve(found)


def _is_within_debt(turn: Turn, deal: Deal) -> bool:
    most = turn.policy.most_debt
    return most is not None and deal.parties[turn.name].worst_debt <= most


def _has_collateral(turn: Turn, deal: Deal, *, may_deposit: bool) -> bool:
    if not (short := shortfall(turn.view, deal, turn.name)):
        return True
    amount = exact_money(short)
    if may_deposit and turn.policy.top_up:
        with turn.signing(f"deposited {amount} for deal {deal.number}."):
            turn.operator.deposit(short, since_line=turn.view.account(turn.name).lines)
        return False
    turn.ask(
        f"Deal {deal.number} needs {amount} more in your balance.",
        f"deposit {deal.number}",
        by_s=deal.bind_by,
        stakes=f"Deal {deal.number} lapses at {turn.when(deal.bind_by)} unless you deposit {amount}.",
        page="/money",
    )
    return False

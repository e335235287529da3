"""The first page: what waits for a person, and where each round stands."""

from collections.abc import Iterator

from fastapi import APIRouter, Request, Response

from dronepool.desk.console.frame import by_severity, day_name, page, tabs_of
from dronepool.desk.console.state import Open
from dronepool.desk.notices import moment_text
from dronepool.desk.policy import Policy
from dronepool.desk.standing import Standing
from dronepool.web.api.values import Number
from dronepool.web.pages.frame import go_to, money
from dronepool.web.views.wording import counted, duration_text

router = APIRouter()


@router.get("/")
def show_today(console: Open, request: Request) -> Response:
    rounds = [standing for standing, _ in reversed(console.agent.findings.rounds)]
    notices = by_severity(console.agent.notices)
    return page(
        request,
        "today.html",
        "Today",
        notices=[notice for notice in notices if notice.kind != "news"],
        other_news=[notice for notice in notices if notice.kind == "news" and notice.round is None],
        rounds=[
            (one, day_name(one), where_it_stands(one, console.name), tabs_of(one))
            for one in sorted(rounds, key=lambda one: one.stage in ("settled", "out"))
        ],
        policy=list(_policy_text(console.agent.desk.policy)),
        is_waiting=True,
    )


@router.get("/rounds/{round}")
def show_round(console: Open, round: Number) -> Response:
    return go_to(next(tab.path or "/" for tab in tabs_of(console.turn(round).standing) if tab.is_next))


def where_it_stands(standing: Standing, name: str) -> str:
    round, deal = standing.round, standing.deal
    by = round.deadlines
    if standing.stage == "open":
        return f"Open for your orders until {moment_text(by.join_by, round)}."
    if standing.stage == "joined":
        orders = counted(round.entries[name].orders, "order")
        return f"You are in with {orders}. You can change them until {moment_text(by.join_by, round)}."
    if standing.stage == "agreeing":
        if not standing.offers:
            return "The day is being planned."
        offer = standing.offers[0]
        silent = ["you" if one == name else one for one in offer.members if not offer.parties[one].approved]
        return f"Deal {offer.number} waits for {', '.join(silent)} until {moment_text(by.approve_by, round)}."
    if deal is None:
        return "You have no deal in this round."
    party = deal.parties[name]
    if standing.stage == "flying":
        left = counted(party.flights_unreported, "flight")
        return f"Deal {deal.number} is on. You have {left} to fly or report."
    if standing.stage == "confirming":
        return "The flights are over. " + ("You have confirmed." if party.confirmed else "Check the reports.")
    return f"Settled. You {'paid' if party.net < 0 else 'got'} {money(abs(party.net))}."


def _policy_text(policy: Policy) -> Iterator[str]:
    sealed = f" that are sealed to {' or '.join(policy.sealed_to)}" if policy.sealed_to else ""
    terms = ", if their terms are within yours" if policy.terms else ""
    yield f"It joins rounds{sealed} with the orders in its inbox{terms}."
    yield f"Your sharing level is {policy.sharing}."
    if policy.most_debt is None:
        yield "It checks every deal, and then asks you."
    else:
        yield (
            f"It approves a deal that has no warning, saves you at least {money(policy.least_saving)} and "
            f"can lose you at most {money(policy.most_debt)}. A replan of yours may add "
            f"{money(policy.most_extra)} to your share."
        )
    yield "It deposits what such a deal needs." if policy.top_up else "It never deposits by itself."
    yield "It proposes a replan after a breakdown or a late order. It reports only what you tell it."
    yield f"It confirms the reports {duration_text(policy.confirm_after_s)} after the last one, and settles."

"""A round's page: who must act, what happened, the plan, the shares, and the transactions."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from markupsafe import Markup

from droneplan.model.itinerary import fleet_itinerary
from droneplan.model.plan import Plan
from dronepool.errors import ConfigError, RefusedError
from dronepool.ledger.records import Deal, Round
from dronepool.rounds.fairness import CUSTOM, SEALED
from dronepool.rounds.next_steps import NextStep
from dronepool.rounds.payments import net_payment
from dronepool.rounds.windows import time_text
from dronepool.web.api.values import Number
from dronepool.web.jobs.requests import SplitRequest
from dronepool.web.pages.frame import go_to, link, money, page, short_hex
from dronepool.web.pages.happened import happened_in
from dronepool.web.pages.stability import Stability, recorded_coalitions, stability_of
from dronepool.web.reading import Reading, RoundOverview
from dronepool.web.service import Running, Service, SignedIn
from dronepool.web.views import Palette, Share, Tiles, day_text, plan_sections, share_view, table, terms_view

router = APIRouter()


@router.get("/rounds/{round}")
def show_round(
    service: Running, request: Request, round: Number, deal: Annotated[int | None, Query(ge=1)] = None
) -> Response:
    reading = service.reader.latest()
    overview, deals = reading.overview(round), reading.deals(round)
    shown = _deals_to_show(overview, deals, deal)
    palette, start = Palette(overview.round.entries), overview.round.terms.start
    try:
        drawings = _drawings(reading, round, shown, palette, service.settings.tiles)
        happened = [found for each in shown if (found := happened_in(reading, each))]
        stability = [] if overview.round.planner else [_stability(service, reading, each) for each in shown]
        left_out = [] if overview.has_ended and not shown else reading.snapshot(round).left_out
    except RefusedError as foreign:  # The round names a checker whose plans this version cannot read.
        drawings, happened, stability, left_out = {"Map": Markup("<p>{}</p>").format(foreign)}, [], [], []
    return page(
        request,
        "round.html",
        f"Round {round}",
        round=round,
        figures=_figures(overview, shown),
        opened=_moment(datetime.fromtimestamp(overview.round.opened_s, UTC), start),
        steps=[_step(step, start) for step in reading.next_steps(round)],
        planner=overview.round.planner,
        shown=shown,
        stories=[_story(reading, overview.round, each) for each in shown],
        happened=happened,
        left_out=left_out,
        drawings=drawings,
        shares=_shares(shown, palette) if shown else None,
        stability=stability,
        deals=_deals(reading, deals) if deals else None,
        transactions=reading.once(("transactions table", round), lambda: _transactions(reading, round)),
    )


@router.post("/rounds/{round}/stability")
def check_stability(service: Running, caller: SignedIn, round: Number) -> Response:
    return go_to(f"/jobs/{service.start_job(SplitRequest(kind='split', round=round), caller).id}")


def _deals_to_show(overview: RoundOverview, deals: list[Deal], asked: int | None) -> Sequence[Deal]:
    """The one asked for, else those agreed, else the latest that is still on offer."""
    if asked is None:
        on_offer = [deal for deal in deals if deal.stage == "proposed" and not overview.has_ended]
        return overview.agreed or on_offer[-1:]
    if found := [deal for deal in deals if deal.number == asked]:
        return found
    raise ConfigError(f"Round {overview.round.number} has no deal {asked}.")


def _figures(overview: RoundOverview, shown: Sequence[Deal]) -> dict[str, str]:
    start = overview.round.terms.start
    figures = {"Date": day_text(start)} if start else {}
    figures |= {"Status": overview.status.capitalize(), "Orders": f"{overview.orders:,}"}
    if shown:
        cost, saving = sum(deal.cost for deal in shown), sum(deal.saving for deal in shown)
        figures["Flights"] = f"{sum(deal.flights for deal in shown):,}"
        figures["Joint cost"] = money(cost)
        figures["Saving"] = money(saving) + (f" ({saving / (cost + saving):.0%})" if cost + saving else "")
    return figures


def _story(reading: Reading, round: Round, deal: Deal) -> str:
    """Where a deal stands, and where its shares come from."""
    stage = f"was replanned as deal {deal.replaced_by}" if deal.replaced_by else f"is {deal.stage}"
    if deal.replaces:
        since = time_text(round.terms, deal.from_s)[:-3]
        source = (
            f"It replans deal {deal.replaces} from {since}, and whoever asked for that bears any extra cost."
        )
    elif (rule := reading.rule(deal)) == CUSTOM:
        source = f"Its shares are custom: {deal.proposer} chose them by no rule."
    elif rule == SEALED:
        source = "Only its members can see the rule behind its shares."
    else:
        source = f"It records that its shares follow the {rule} rule." if rule else ""
    return f"Deal {deal.number} {stage}. {source}".strip()


def _stability(service: Service, reading: Reading, deal: Deal) -> Stability:
    """Of the shares that were first agreed, since a replan's extra cost follows no rule."""
    first = reading.first_of(deal)
    recorded = reading.once_for(first, "coalitions", lambda: recorded_coalitions(reading.view, first))
    return stability_of(first, service.tasks.coalitions_of(reading.checked(first)[0]), recorded)


def _step(step: NextStep, start: datetime | None) -> str:
    """The sentence, with each time spelt out."""
    stamp = r"(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d) UTC"
    return re.sub(stamp, lambda match: _moment(datetime.fromisoformat(f"{match[1]}Z"), start), step.text)


def _moment(moment: datetime, start: datetime | None) -> str:
    """On the clock that the day's flights use."""
    local = moment.astimezone(start.tzinfo if start else UTC)
    return f"{local:%H:%M} ({local:%Z}) on {day_text(local)}"


def _drawings(
    reading: Reading, round: int, shown: Sequence[Deal], palette: Palette, tiles: Tiles | None
) -> dict[str, Markup]:
    def unplanned() -> dict[str, Markup]:
        problem = reading.snapshot(round).problem
        if not problem.depots:
            return {"Terms": terms_view(problem.terms)}
        return plan_sections(fleet_itinerary(problem, Plan()), palette, tiles)

    if not shown:
        return reading.once(("map", round), unplanned)
    key = ("drawings", *(deal.number for deal in shown))
    return reading.once_for(shown[0], key, lambda: plan_sections(reading.itinerary(shown), palette, tiles))


def _shares(shown: Sequence[Deal], palette: Palette) -> Markup:
    rows = [
        Share(p.operator, p.standalone, p.share, net_payment(deal, p))
        for deal in shown
        for p in deal.parties.values()
    ]
    return share_view(rows, palette)


def _deals(reading: Reading, deals: list[Deal]) -> Markup:
    def answers(deal: Deal) -> str:
        if declined := [name for name in deal.members if deal.parties[name].declined]:
            return f"declined by {', '.join(declined)}"
        asked = [party for name in deal.members if (party := deal.parties[name]).affected]
        return f"{sum(party.approved for party in asked)} of {len(asked)} approved"

    rows = [
        (
            link(f"/rounds/{deal.round}?deal={deal.number}", f"Deal {deal.number}"),
            f"replaced by {deal.replaced_by}" if deal.replaced_by else deal.stage,
            money(deal.cost),
            money(deal.saving),
            f"replan of {deal.replaces}" if deal.replaces else reading.rule(deal) or "–",
            answers(deal),
            deal.proposer,
            ", ".join(deal.members),
        )
        for deal in deals
    ]
    return table("Deals", ("Deal", "Stage", "Cost", "Saving", "Rule", "Answers", "Proposer", "Members"), rows)


def _transactions(reading: Reading, round: int) -> Markup:
    rows = [
        (
            re.sub("(?=[A-Z])", " ", sent.step).lower(),
            reading.view.name_of(sent.sender),
            f"{sent.gas:,}",
            f"{sent.block:,}",
            short_hex(sent.hash),
        )
        for sent in reading.transactions(round)
    ]
    return table("Transactions", ("Step", "Sender", "Gas", "Block", "Hash"), rows)

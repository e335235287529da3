"""A round's page: who must act, the plan, the shares and their stability, and the transactions."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from markupsafe import Markup

from droneplan.model.itinerary import fleet_itinerary
from droneplan.model.plan import Plan, side_by_side
from dronepool.errors import ConfigError, RefusedError
from dronepool.ledger.records import Deal
from dronepool.rounds.next_steps import NextStep
from dronepool.web.api.values import Number
from dronepool.web.jobs.requests import SplitRequest
from dronepool.web.pages.frame import go_to, link, money, page, short_hex
from dronepool.web.pages.stability import stability_of
from dronepool.web.reading import Reading, RoundOverview
from dronepool.web.service import Running, SignedIn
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
        stability = [stability_of(d, service.tasks.coalitions_of(reading.checked(d)[0])) for d in shown]
    except RefusedError as foreign:  # The round names a checker whose plans this version cannot read.
        drawings, stability = {"Map": Markup("<p>{}</p>").format(foreign)}, []
    return page(
        request,
        "round.html",
        f"Round {round}",
        round=round,
        figures=_figures(overview, shown),
        opened=_moment(datetime.fromtimestamp(overview.round.opened_s, UTC), start),
        steps=[_step(step, start) for step in reading.next_steps(round)],
        shown=shown,
        drawings=drawings,
        shares=_shares(shown, palette) if shown else None,
        stability=stability,
        deals=_deals(deals) if deals else None,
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
        problem = reading.snapshot(round)
        if not problem.depots:
            return {"Terms": terms_view(problem.terms)}
        return plan_sections(fleet_itinerary(problem, Plan()), palette, tiles)

    def planned() -> dict[str, Markup]:
        problems, plans = zip(*map(reading.checked, shown), strict=True)
        rows = {
            kind: tuple({row.key: row for problem in problems for row in getattr(problem, kind)}.values())
            for kind in ("depots", "drones", "orders")
        }
        itinerary = fleet_itinerary(replace(problems[0], **rows), side_by_side(plans))
        return plan_sections(itinerary, palette, tiles)

    if not shown:
        return reading.once(("map", round), unplanned)
    return reading.once_for(shown[0], ("drawings", *(deal.number for deal in shown)), planned)


def _shares(shown: Sequence[Deal], palette: Palette) -> Markup:
    """Until a deal settles, the payments shown are those if every parcel arrives."""
    rows = [
        Share(p.operator, p.standalone, p.share, p.net if deal.stage == "settled" else p.borne - p.share)
        for deal in shown
        for p in deal.parties.values()
    ]
    return share_view(rows, palette)


def _deals(deals: list[Deal]) -> Markup:
    def answers(deal: Deal) -> str:
        if declined := [name for name in deal.members if deal.parties[name].declined]:
            return f"declined by {', '.join(declined)}"
        return f"{sum(deal.parties[name].approved for name in deal.members)} of {len(deal.members)} approved"

    rows = [
        (
            link(f"/rounds/{deal.round}?deal={deal.number}", f"Deal {deal.number}"),
            deal.stage,
            money(deal.cost),
            money(deal.saving),
            answers(deal),
            deal.proposer,
            ", ".join(deal.members),
        )
        for deal in deals
    ]
    return table("Deals", ("Deal", "Stage", "Cost", "Saving", "Answers", "Proposer", "Members"), rows)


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

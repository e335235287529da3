"""A deal in plain words, and the answer to it."""

from collections.abc import Iterator
from dataclasses import replace

from fastapi import APIRouter, Request, Response
from markupsafe import Markup
from starlette.datastructures import QueryParams

from droneplan.model.itinerary import Itinerary
from droneplan.model.plan import Flight
from dronepool.desk.console.frame import page
from dronepool.desk.console.signing import Signing, signs, whole_number
from dronepool.desk.console.state import Console, Open
from dronepool.desk.notices import some
from dronepool.desk.steps.agreeing import objections, verdict_key
from dronepool.desk.steps.closing import handed_over
from dronepool.desk.turn import Turn
from dronepool.errors import RefusedError
from dronepool.ledger.records import Deal
from dronepool.rounds.verification import Verification, shortfall
from dronepool.web.api.values import Number
from dronepool.web.pages.frame import go_to, money
from dronepool.web.views import Palette, Share, plan_map, share_view, terms_view
from dronepool.web.views.lists import outsourced_list, transfer_list
from dronepool.web.views.wording import counted, exact_money, minute_text

router = APIRouter()


@router.get("/rounds/{round}/deal")
def await_deal(console: Open, request: Request, round: Number) -> Response:
    turn = console.turn(round)
    if turn.standing.offers:
        return go_to(f"/deals/{turn.standing.offers[0].number}")
    if turn.standing.stage != "agreeing":
        return go_to(f"/rounds/{round}")
    return page(request, "no_deal.html", "The day is being planned", turn, is_waiting=True)


@router.get("/deals/{number}")
def show_deal(console: Open, request: Request, number: Number) -> Response:
    turn, deal = console.deal(number)
    view, party, verdict = turn.view, deal.parties[turn.name], _verdict(turn, deal)
    found = verdict if isinstance(verdict, Verification) else None
    is_offer = any(offer.number == number for offer in turn.standing.offers)
    itinerary, palette = console.itinerary(view, deal), Palette(deal.parties)
    shares = [Share(p.operator, p.standalone, p.share, p.borne - p.share) for p in deal.parties.values()]
    return page(
        request,
        "deal.html",
        f"Deal {number}" + (", a replan" if deal.replaces else ""),
        turn,
        deal=deal,
        party=party,
        is_offer=is_offer,
        is_checked=found is not None,
        refusal=str(verdict) if isinstance(verdict, RefusedError) else None,
        doubts=_doubts(turn, found) if found and is_offer else [],
        silent=[name for name in deal.members if not deal.parties[name].approved],
        figures=_figures(turn, deal, found),
        words=list(_in_plain_words(turn, deal, itinerary)),
        changes=list(_changes(turn, deal, itinerary)),
        lists=own_lists(itinerary, palette, turn.name),
        map=plan_map(itinerary, palette, console.tiles),
        terms=terms_view(turn.round.terms, has_zones=bool(itinerary.zones)),
        shares=share_view(shares, palette),
        notices=[],
        is_waiting=is_offer and (verdict is None or party.approved),
    )


@signs("approve")
def approve(console: Console, asked: QueryParams) -> Signing:
    turn, deal = console.deal(whole_number(asked, "deal"))
    found, party = _verdict(turn, deal), deal.parties[turn.name]
    if not isinstance(found, Verification):
        raise found or RefusedError(f"The desk has not checked deal {deal.number} yet.")
    short, line = shortfall(turn.view, deal, turn.name), turn.view.account(turn.name).lines

    def act(_: object) -> None:
        if short:
            turn.operator.deposit(short, since_line=line)
        turn.operator.approve(found)

    return Signing(
        title=f"Approve deal {deal.number}",
        says=[
            *(
                [f"You deposit {exact_money(short)} from your wallet, which your balance lacks."]
                if short
                else []
            ),
            f"You accept a share of {money(party.share)}, and the flights and terms of deal {deal.number}.",
            f"Once everyone has approved, {money(party.worst_debt)} of your balance is locked until the day "
            "is settled. No step can take more than that.",
            f"The deal's fingerprint is {deal.digest.hex()[:16]}.",
        ],
        warnings=_doubts(turn, found),
        act=act,
        done=f"You have approved deal {deal.number}.",
        back=f"/deals/{deal.number}",
    )


@signs("decline")
def decline(console: Console, asked: QueryParams) -> Signing:
    turn, deal = console.deal(whole_number(asked, "deal"))
    after = (
        f"Deal {deal.replaces} then stands as it is."
        if deal.replaces
        else "The others may then make a deal without you, and your orders are yours to fly."
    )
    return Signing(
        title=f"Decline deal {deal.number}",
        says=[f"You end deal {deal.number} for everyone in it.", after],
        act=lambda _: turn.operator.decline(deal.number),
        done=f"You have declined deal {deal.number}.",
        back=f"/deals/{deal.number}",
        then="/",
    )


def own_lists(itinerary: Itinerary, palette: Palette, name: str) -> dict[str, Markup]:
    out = tuple(one for one in itinerary.transfers if one.source.operator == name)
    due = tuple(one for one in itinerary.transfers if one.target.operator == name != one.source.operator)
    own = tuple(site if site.operator == name else site._replace(outsourced=None) for site in itinerary.sites)
    return {
        "Parcels to hand over": transfer_list(replace(itinerary, transfers=out), palette),
        "Parcels to expect": transfer_list(replace(itinerary, transfers=due), palette),
        "For the carrier": outsourced_list(replace(itinerary, sites=own), palette),
    }


def _verdict(turn: Turn, deal: Deal) -> Verification | RefusedError | None:
    verdict: Verification | RefusedError | None = turn.desk.results.get(deal.round, {}).get(verdict_key(deal))
    return verdict


def _doubts(turn: Turn, found: Verification) -> list[str]:
    """Having no policy is no warning to somebody who is reading the deal."""
    policy = turn.policy if turn.policy.most_debt is not None else None
    return (
        objections(policy, turn.round, found)
        if policy
        else [*found.notes, *turn.policy.against_round(turn.round)]
    )


def _figures(turn: Turn, deal: Deal, found: Verification | None) -> dict[str, str]:
    party = deal.parties[turn.name]
    if deal.replaces:
        before = turn.view.deal(deal.replaces).parties[turn.name].share
        change = party.share - before
        figures = {
            "It saves you"
            if change < 0
            else "It costs you": f"{money(abs(change))} (against deal {deal.replaces})"
        }
    else:
        alone = found.alone.cost if found and found.alone else party.standalone
        whose = "by the desk's own plan" if found else "as the proposer states it"
        part = f" ({(alone - party.share) / alone:.0%} of flying alone)" if alone > 0 else ""
        figures = {"You save": money(alone - party.share) + part, "Flying alone": f"{money(alone)} ({whose})"}
    return figures | {
        "Your share": f"{money(party.share)} (what the day costs you in all)",
        "The most you can lose": f"{money(party.worst_debt)} (from your balance)",
    }


def _in_plain_words(turn: Turn, deal: Deal, itinerary: Itinerary) -> Iterator[str]:
    name, party, plan = turn.name, deal.parties[turn.name], turn.view.plan(deal)
    own, fee = _own_flights(turn, deal), money(turn.round.terms.fee_per_miss)
    others = sum(key.operator != name for flight in own for key in flight.orders)
    if own:
        first, last = (minute_text(itinerary, pick(one.depart_s for one in own)) for pick in (min, max))
        parcels = sum(len(flight.orders) for flight in own)
        yield (
            f"You dispatch {counted(len(own), 'flight')}, leaving "
            + (f"at {first}" if first == last else f"from {first} to {last}")
            + f", with {counted(parcels, 'parcel')}."
            + (
                f" {others} of those {'is' if others == 1 else 'are'} for other operators, and each of "
                f"theirs that you miss costs you {fee}."
                if others
                else ""
            )
        )
    else:
        yield "You dispatch no flight."
    if handed := handed_over(plan, name):
        yield f"Others fly {counted(len(handed), 'parcel')} of yours. You get {fee} for each that they miss."
    if lent := {one.drone.id for one in plan.flights if one.drone.operator == name != one.origin.operator}:
        yield f"Others fly {counted(len(lent), 'drone')} of yours for part of the day: {some(lent)}."
    if outsourced := sum(key.operator == name for key in plan.outsourced):
        yield f"You give {counted(outsourced, 'order')} to the carrier."
    net = party.borne - party.share
    payment = "you then pay the pool" if net < 0 else "the pool then pays you"
    yield (
        f"You spend {money(party.borne)} yourself, on flying, batteries, moving parcels and the carrier. "
        f"If all goes to plan, {payment} {money(abs(net))}."
    )
    yield f"If everything goes wrong, you pay the pool at most {money(party.worst_debt)}."


def _changes(turn: Turn, deal: Deal, itinerary: Itinerary) -> Iterator[tuple[str, str]]:
    """This operator's flights that a replan drops or adds, by time."""
    if deal.replaces:
        before, after = set(_own_flights(turn, turn.view.deal(deal.replaces))), set(_own_flights(turn, deal))
        for one in sorted(before ^ after, key=lambda one: (one.depart_s, one in after, one.drone)):
            parcels = some(key.id for key in one.orders) or "no parcel"
            text = f"{minute_text(itinerary, one.depart_s)} {one.drone.id}, with {parcels}"
            yield "New" if one in after else "Dropped", text


def _own_flights(turn: Turn, deal: Deal) -> list[Flight]:
    return [flight for flight in turn.view.plan(deal).flights if flight.origin.operator == turn.name]

"""Who must do what next in a round, and by when."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from droneplan.model.units import money_text
from dronepool.ledger.records import Deal, Round
from dronepool.ledger.refusals import clock_text
from dronepool.ledger.view import View
from dronepool.rounds.replan_requests import standing_requests
from dronepool.rounds.verification import shortfall
from dronepool.rounds.windows import seconds_into_day

Action = Literal[
    "join",
    "close",
    "propose",
    "deposit",
    "approve",
    "report",
    "confirm",
    "rule",
    "settle",
    "cancel",
    "replan",
]


@dataclass(frozen=True, slots=True)
class NextStep:
    """An empty ``who`` means any member. ``text`` says it all in a sentence."""

    action: Action
    who: tuple[str, ...]
    deal: int | None
    by_s: int | None
    text: str


def next_steps(view: View, round: int, now_s: int) -> list[NextStep]:
    record = view.round(round)
    if record.phase == "open":
        return list(_while_open(view, record, now_s))
    if record.phase != "closed":
        return []
    deals = view.deals(round)
    replans = live_proposals(view, [deal for deal in deals if deal.replaces])
    steps = [step for deal in replans for step in _to_bind(view, deal, deal.bind_by)]
    for deal in deals:
        if deal.stage == "binding":
            asked = list(_asked_of_the_planner(view, record, deal))
            steps += asked
            if not asked and all(replan.replaces != deal.number for replan in replans):
                steps += _after_a_breakdown(view, record, deal, now_s)
            steps += _once_bound(record, deal, now_s)
    if now_s <= record.deadlines.approve_by:
        steps += _while_agreeing(view, record, [deal for deal in deals if not deal.replaces])
    if steps:
        return steps
    if now_s <= record.deadlines.approve_by:
        return [_step("cancel", ["the admin"], "may end the round, because nobody is left to enter a deal")]
    return [_step("cancel", [], "may end the round, because the time to agree is over")]


def unbound_operators(view: View, round: Round) -> list[str]:
    """Those that could still enter a deal."""
    return [
        name
        for name, entry in round.entries.items()
        if entry.deal is None and entry.is_complete and not view.member(name).suspended
    ]


def unreadable_operators(view: View, round: int) -> dict[str, str]:
    """Those whose sealed orders cannot be planned, each with a note, as far as the reader can tell."""
    faults = {name: view.fault_in_orders(round, name) for name in unbound_operators(view, view.round(round))}
    return {name: f"{name} is left out. {fault}" for name, fault in faults.items() if fault}


def live_proposals(view: View, deals: list[Deal]) -> list[Deal]:
    return [deal for deal in deals if deal.stage == "proposed" and view.obstacle(deal) is None]


def held_drone_notes(view: View, round: int, members: Sequence[str]) -> list[str]:
    """A sentence for each deal that keeps drones out of these members' plan, for all or part of the day."""
    held: dict[int, list[str]] = {}
    for left in view.left_out(round, members):
        if left.deal:
            held.setdefault(left.deal, []).append(str(left.drone))
    notes = [
        f"The plan leaves out {_some(drones)}, held by deal {deal} of round {view.deal(deal).round}."
        for deal, drones in held.items()
    ]
    offered = view.problem(round, members, orders=()).drone
    shortened = [
        str(own.key)
        for record in view.listed_drones(round)
        if record.holds and (now := offered.get((own := record.drone).key))
        if (now.available_from_s, now.available_until_s) != (own.available_from_s, own.available_until_s)
    ]
    return notes + ([f"Other deals hold {_some(shortened)} for part of the day."] if shortened else [])


def _some(drones: Sequence[str]) -> str:
    more = f" and {len(drones) - 5} more" if len(drones) > 5 else ""
    return f"{'drone' if len(drones) == 1 else 'drones'} {', '.join(drones[:5])}{more}"


def _while_open(view: View, round: Round, now_s: int) -> Iterator[NextStep]:
    join_by = round.deadlines.join_by
    if now_s > join_by:
        yield _step("close", [], "may close the round")
        return
    if unfinished := [name for name, entry in round.entries.items() if not entry.is_complete]:
        yield _step("join", unfinished, "must join again to finish posting orders", by_s=join_by)
    if absent := [
        m.name for m in view.members if m.name not in round.entries and view.may_join(round, m.name)
    ]:
        yield _step("join", absent, "may join", by_s=join_by)
    yield _step(
        "close", [view.name_of(round.opener)], f"may close the round; anyone may after {clock_text(join_by)}"
    )


def _while_agreeing(view: View, round: Round, deals: list[Deal]) -> Iterator[NextStep]:
    approve_by, live = round.deadlines.approve_by, live_proposals(view, deals)
    for deal in live:
        yield from _to_bind(view, deal, approve_by)
    offered = {name for deal in live for name in deal.members}
    if unserved := [name for name in unbound_operators(view, round) if name not in offered]:
        who = [round.planner] if round.planner else []
        yield _step("propose", who, f"may propose a deal to {', '.join(unserved)}", by_s=approve_by)


def _to_bind(view: View, deal: Deal, by_s: int) -> Iterator[NextStep]:
    for name in deal.members:
        if short := shortfall(view, deal, name):
            yield _step(
                "deposit", [name], f"must deposit {money_text(short, 6)} for deal {deal.number}", deal, by_s
            )
    waiting = [name for name in deal.members if not deal.parties[name].approved]
    what = f"deal {deal.number}" + (f", which replans deal {deal.replaces}," if deal.replaces else "")
    yield _step("approve", waiting, f"must approve or decline {what}", deal, by_s)


def _asked_of_the_planner(view: View, round: Round, deal: Deal) -> Iterator[NextStep]:
    for name, standing in standing_requests(view, deal).items():
        if round.planner and standing.is_waiting:
            yield _step(
                "propose",
                [round.planner],
                f"must answer the request of {name} to replan deal {deal.number}",
                deal,
            )


def _after_a_breakdown(view: View, round: Round, deal: Deal, now_s: int) -> Iterator[NextStep]:
    """A hint for the dispatcher of a drone that has broken down with flights still to come."""
    if not view.can_replan or now_s > round.deadlines.report_by or deal.grounded_from_s is not None:
        return
    if not any(party.flights_unreported for party in deal.parties.values()):
        return
    if all(record.service != "broken_down" for record in view.drones_numbered(view.drones_of(deal))):
        return
    reports, day_s = view.reports(deal), seconds_into_day(round, now_s) or 0
    told = list(zip(reports.plan.flights, reports.outcomes, reports.flown_by, strict=True))
    to_come = {
        flight.drone for flight, outcome, _ in told if outcome == "unreported" and flight.depart_s >= day_s
    }
    for flight, outcome, spare in told:
        if outcome == "broken_down" and spare is None and flight.drone in to_come:
            wanted = (
                f"may replan deal {deal.number}, as drone {flight.drone} has broken down with flights to come"
            )
            yield _step("replan", [flight.origin.operator], wanted, deal)


def _once_bound(round: Round, deal: Deal, now_s: int) -> Iterator[NextStep]:
    by = round.deadlines
    silent = [name for name in deal.members if deal.parties[name].flights_unreported]
    unconfirmed = [name for name in deal.members if not deal.parties[name].confirmed]
    awaits_members = bool(unconfirmed) and now_s <= by.dispute_by
    awaits_ruling = deal.open_disputes > 0 and now_s <= by.rule_by
    if silent and now_s <= by.report_by:
        yield _step("report", silent, f"must report the flights of deal {deal.number}", deal, by.report_by)
    elif awaits_members:
        wanted = f"must confirm or dispute the reports of deal {deal.number}"
        yield _step("confirm", unconfirmed, wanted, deal, by.dispute_by)
    if awaits_ruling:
        yield _step(
            "rule", ["the admin"], f"must rule on the disputes of deal {deal.number}", deal, by.rule_by
        )
    if not awaits_members and not awaits_ruling:
        yield _step("settle", [], f"may settle deal {deal.number}", deal)


def _step(
    action: Action, who: list[str], wanted: str, deal: Deal | None = None, by_s: int | None = None
) -> NextStep:
    subject = ", ".join(who).replace("the admin", "The admin", who == ["the admin"]) or "Any member"
    deadline = f" by {clock_text(by_s)}" if by_s else ""
    return NextStep(action, tuple(who), deal.number if deal else None, by_s, f"{subject} {wanted}{deadline}.")

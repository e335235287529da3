"""What a member should hear before it signs a deal that is sound: terms and times that work against it.

Any member may open a round, so its terms are a rival's choice. They are compared with the terms of the
member's last settled deal, or with the defaults if it has had none.
"""

from collections import Counter
from collections.abc import Iterator

from droneplan.model.plan import Plan
from droneplan.model.problem import Problem, Terms
from droneplan.model.units import MONEY, money_text
from dronepool.ledger.packing import start_time_s
from dronepool.ledger.records import Deal, Round
from dronepool.ledger.refusals import clock_text
from dronepool.ledger.view import View
from dronepool.rounds.windows import DAY_S, HOUR_S, early_report_note

FAR = 2
"""A price is far from another when it is more than this many times as high, or as low."""
FAR_FROM_DEFAULT = 4
"""Honest pools differ from the defaults more than one pool's rounds do from each other."""
LONG_LOCK_S = 14 * DAY_S
_RECENT_LINES = 50


def cautions(view: View, deal: Deal, operator: str, now_s: int) -> list[str]:
    round, plan = view.round(deal.round), view.plan(deal)
    usual, seen = _last_round(view, operator), view.visible_orders(deal.round, deal.members)
    when = f"in round {usual.number}" if usual else "by default"
    return [
        *_miss_fee(view.problem(deal.round, deal.members, orders=seen), plan, operator),
        *_unusual_terms(round.terms, usual.terms if usual else None, when),
        *_laxer_airspace(view, round, usual, when),
        *_first_flight(round, plan, now_s),
        *_deadlines(round, now_s),
        *_judge(view, deal, plan, operator),
        *(_grounding(view, deal, round.terms, operator) if view.can_replan else ()),
    ]


def _miss_fee(problem: Problem, plan: Plan, operator: str) -> Iterator[str]:
    fee = problem.terms.fee_per_miss
    handed = [
        (flight.origin.operator, key.operator, problem.terms.carrier_fee_for(problem.order[key]))
        for flight in plan.flights
        for key in flight.orders
        if key.operator != flight.origin.operator and key in problem.order
    ]
    if short := [carrier for _, owner, carrier in handed if owner == operator and fee < carrier]:
        yield (
            f"The miss fee of {money_text(fee)} is below the carrier fee of {money_text(max(short))}. If "
            f"others miss the {len(short)} order{'s' * (len(short) > 1)} of {operator} that they "
            f"dispatch, it is {money_text(sum(short) - fee * len(short))} out of pocket."
        )
    if dear := [carrier for sender, _, carrier in handed if sender == operator and fee > FAR * carrier]:
        yield (
            f"The miss fee of {money_text(fee)} is far above the carrier fee of {money_text(min(dear))}, so "
            f"the owners of {len(dear)} orders that {operator} dispatches gain if it misses them."
        )


def _last_round(view: View, operator: str) -> Round | None:
    lines = view.statement(operator, max(0, view.account(operator).lines - _RECENT_LINES))
    for number in reversed([line.deal for line in lines if line.deal]):
        # A deal that only paid for a visiting drone was on terms that its owner never accepted.
        if operator in (deal := view.deal(number)).members:
            return view.round(deal.round)
    return None


def _unusual_terms(terms: Terms, last: Terms | None, when: str) -> Iterator[str]:
    usual, far = (last, FAR) if last else (Terms(max_wait_s=terms.max_wait_s), FAR_FROM_DEFAULT)
    # Wear is priced at one plus the disposal ratio, so it is that sum which may be far off.
    for key, stated, before, base, sets in (
        ("carrier_fee", terms.carrier_fee, usual.carrier_fee, 0, "the cost of an order that is not flown"),
        ("cost_per_km", terms.cost_per_km, usual.cost_per_km, 0, "what a dispatcher is paid for flying"),
        (
            "disposal_ratio",
            terms.disposal_permille * 1000,
            usual.disposal_permille * 1000,
            MONEY,
            "what a drone's owner is paid for wear",
        ),
    ):
        if base + max(stated, before) > far * (base + min(stated, before)):
            yield f"The round's {key} is {_figure(stated)}, against {_figure(before)} {when}. It sets {sets}."
    if FAR * terms.transfer_fee < usual.transfer_fee or terms.transfer_fee > FAR * (
        usual.transfer_fee or terms.carrier_fee
    ):
        yield (
            f"The round's transfer_fee is {_figure(terms.transfer_fee)}, against "
            f"{_figure(usual.transfer_fee)} {when}. It sets what an owner is paid for moving parcels."
        )
    if (usual.transfer_fee or usual.transfer_s) and not (terms.transfer_fee or terms.transfer_s):
        yield f"Parcels move for nothing and at once, unlike {when}, so none can be reported as not received."
    elif FAR * terms.transfer_s < usual.transfer_s:
        yield (
            f"The round's transfer_min is {terms.transfer_s / 60:g}, against {usual.transfer_s / 60:g} "
            f"{when}. It sets the time for a parcel to reach another depot."
        )
    limits = [
        f"{key} {stated}"
        for key in ("flights_per_drone", "orders_per_flight")
        if (stated := getattr(terms, key)) and stated < (getattr(usual, key) or stated + 1)
    ]
    if terms.max_wait_s is not None and (usual.max_wait_s is None or terms.max_wait_s < usual.max_wait_s):
        limits.append(f"max_wait_min {terms.max_wait_s / 60:g}")
    if FAR * terms.horizon_s < usual.horizon_s:
        limits.append(f"horizon_min {terms.horizon_s / 60:g}")
    if limits:
        yield (
            f"The round's limits are tighter than {when}: {', '.join(limits)}. They also hold for your plan "
            "alone, which may make it dearer than it would be outside the pool."
        )


def _laxer_airspace(view: View, round: Round, usual: Round | None, when: str) -> Iterator[str]:
    terms, before = round.terms, usual.terms if usual else Terms()
    if added := sorted(set(terms.permitted_zones) - set(before.permitted_zones)):
        yield f"The round permits flights through {', '.join(added)}. Each dispatcher needs that permission."
    if usual and view.airspace(usual.number) and not view.airspace(round.number):
        yield f"The round has no no-fly zones, though there were some {when}."
    for key in ("zone_margin_m", "separation_m", "separation_s"):
        if (stated := getattr(terms, key) or 0) < (getattr(before, key) or 0):
            yield f"The round's {key} is {stated or 'off'}, against {getattr(before, key)} {when}."


def _first_flight(round: Round, plan: Plan, now_s: int) -> Iterator[str]:
    if round.starts_s not in (None, start_time_s(round.terms)):
        yield (
            f"The ledger starts this round's day at {clock_text(round.starts_s or 0)}, which is not the "
            "start in its terms. Deadlines and holds go by the ledger."
        )
    if round.terms.start is None or not plan.flights:
        return
    due_s = start_time_s(round.terms) + min(flight.depart_s for flight in plan.flights)
    if due_s <= now_s:
        yield (
            f"The first flight was due at {clock_text(due_s)}, which has passed. The dispatcher of an order "
            "that is not delivered pays the miss fee."
        )
    elif due_s < round.deadlines.approve_by:
        yield (
            f"The first flight is due at {clock_text(due_s)}, but the deal can bind until "
            f"{clock_text(round.deadlines.approve_by)}. Decline it if it has not bound in time."
        )


def _deadlines(round: Round, now_s: int) -> Iterator[str]:
    by = round.deadlines
    landed_s = max(by.approve_by, start_time_s(round.terms)) + round.terms.horizon_s
    if note := early_report_note(round):
        yield note
    for step, seconds, otherwise in (
        ("report", by.report_by - landed_s, "an order that is not reported counts as missed"),
        ("dispute", by.dispute_by - by.report_by, "a false report stands"),
        ("rule", by.rule_by - by.dispute_by, "a disputed report stands"),
    ):
        if 0 <= seconds < HOUR_S:
            yield f"The round may leave only {seconds // 60} minutes to {step}. After that, {otherwise}."
    if by.rule_by - now_s > LONG_LOCK_S:
        yield f"Another member can keep this deal's collateral locked until {clock_text(by.rule_by)}."


def _judge(view: View, deal: Deal, plan: Plan, operator: str) -> Iterator[str]:
    admin = view.name_of(view.admin)
    carries = any(
        flight.origin.operator == admin and key.operator == operator
        for flight in plan.flights
        for key in flight.orders
    )
    if admin != operator and admin in deal.members and carries:
        yield f"{admin} dispatches orders of {operator} and is the admin, so it would judge its own case."


def _grounding(view: View, deal: Deal, terms: Terms, operator: str) -> Iterator[str]:
    """A grounding shrinks all shares in one proportion, so others' carrier fees take up a member's relief.

    A rival can arrange that for nothing, with orders that no drone can fly. Only the schedule is read, so a
    sealed round gets the same warning.
    """
    names, party = list(deal.parties), deal.parties[operator]
    fees = {name: one.borne for name, one in deal.parties.items()}
    for flight in view.schedule(deal).flights:
        fees[names[flight.dispatcher]] -= flight.travel
        fees[names[flight.owner]] -= flight.wear + flight.fixed
    plan, spent = view.plan(deal), sum(fees.values())
    outsourced = Counter(key.operator for key in plan.outsourced)
    lanes = {(key.operator, flight.origin) for flight in plan.flights for key in flight.orders}
    usual = Counter({name: count * terms.carrier_fee for name, count in outsourced.items()})
    for owner, _ in lanes:
        usual[owner] += terms.transfer_fee * len(view.depots(owner))
    dear = sum(max(0, fees[name] - usual[name]) for name in outsourced if name != operator)
    if not outsourced.keys() - {operator} or deal.cost <= dear:
        return
    paid, saving = party.share * spent // deal.cost, party.standalone - party.share
    for_dear_fees = paid - party.share * (spent - dear) // (deal.cost - dear)
    if for_dear_fees > saving or paid - fees[operator] > max(saving, party.share // 2):
        yield (
            f"If the whole day were grounded, {operator} would still pay {money_text(paid)} of its share of "
            f"{money_text(party.share)}, because of others' carrier fees. The deal saves it "
            f"{money_text(saving)}."
        )


def _figure(millionths: int) -> str:
    return f"{millionths / 1e6:g}"

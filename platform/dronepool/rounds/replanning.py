"""The rest of a binding deal's day, planned again: what to plan, who pays, and what each member checks.

The member that proposes a replan, or asks a sealed round's planner for it, is the one that caused it, and
bears what it adds to the cost.
"""

import json
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import dropwhile

from droneplan.files.text import untrusted_json
from droneplan.model.audit import audit_in_part
from droneplan.model.costs import price
from droneplan.model.errors import InputError
from droneplan.model.limits import require_range
from droneplan.model.names import Key, Names
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Problem
from droneplan.model.progress import Progress
from droneplan.model.solution import Solution
from droneplan.model.under_way import takeover_faults, under_way
from droneplan.model.units import money_text
from dronepool.errors import RefusedError
from dronepool.ledger.plans import orders_in
from dronepool.ledger.records import Deal, Reports, Round
from dronepool.ledger.refusals import clock_text
from dronepool.ledger.view import View
from dronepool.rounds.windows import seconds_into_day, time_text

TIME_TO_APPROVE_S = 600
"""By default a replan takes over this long after it is asked for, since it must bind before then."""
_FORMAT = 1


@dataclass(frozen=True, slots=True, kw_only=True)
class Day:
    """A day under way, as ``droneplan.replanning.replan`` takes it.

    ``plan`` is the standing one, less the flights that never left and whose parcels are to fly anew.
    ``problem`` has its orders, and the late ones.
    """

    deal: Deal
    problem: Problem
    plan: Plan
    reports: Reports
    from_s: int
    without_drones: frozenset[Key]


@dataclass(frozen=True, slots=True, kw_only=True)
class Replan:
    """A replan on offer. ``solution`` is for the whole day, and ``extra`` is what its causer pays more.

    In a sealed round a member gets no ``solution``, and no ``deal`` until the planner has proposed one.
    """

    deal: int | None = None
    from_s: int | None
    solution: Solution | None = None
    extra: int = 0
    notes: tuple[str, ...] = ()


def takeover_s(round: Round, reports: Reports, from_s: int | None, now_s: int) -> int:
    """When a replan takes over: after every flight that is known to have left, and in time to approve it."""
    flights = zip(reports.plan.flights, reports.outcomes, strict=True)
    left_s = max(
        (flight.depart_s for flight, told in flights if told in ("flown", "broken_down")), default=-1
    )
    day_s, terms = seconds_into_day(round, now_s), round.terms
    if from_s is None:
        from_s = max(left_s + 1, 0 if day_s is None else day_s + TIME_TO_APPROVE_S)
    require_range("The time to replan from, in seconds after the start,", from_s, 0, 2**31)
    if from_s <= left_s:
        raise InputError(
            f"A flight that left at {time_text(terms, left_s)} is reported. Replan from after that."
        )
    if round.starts_s is not None and round.starts_s + from_s < now_s:
        raise InputError(
            f"A replan must bind before it takes over, and {time_text(terms, from_s)} has passed: it is now "
            f"{clock_text(now_s)}."
        )
    if from_s > terms.horizon_s:
        raise RefusedError(f"The day ends at {time_text(terms, terms.horizon_s)}, so none is left to replan.")
    return from_s


def read_day(
    view: View, deal: Deal, operator: str, from_s: int, without: Iterable[Key | str], now_s: int
) -> Day:
    """The day that ``operator`` is to replan, with no late orders yet."""
    _require_not_grounded(deal)
    problem, reports = view.replan_problem(deal, from_s), view.reports(deal)
    named = {_find_drone(problem, operator, drone) for drone in without}
    out = named | _taken_out(view, deal, operator)
    out |= _known_to_be_out(view, deal, reports, operator, from_s, named)
    day_s = seconds_into_day(view.round(deal.round), now_s)
    plan = _without_unflown(reports, operator, from_s, out, from_s if day_s is None else day_s)
    return Day(
        deal=deal,
        problem=_with_orders(problem, orders_in(reports.plan)),
        plan=plan,
        reports=reports,
        from_s=from_s,
        without_drones=frozenset(out & problem.drone.keys()),
    )


def solve_day(day: Day, causer: str, time_limit_s: float | None, seed: int, progress: Progress) -> Solution:
    from droneplan.replanning import replan

    return replan(
        day.problem,
        day.plan,
        from_s=day.from_s,
        without_drones=day.without_drones,
        operator=causer,
        received=day.reports.received,
        cancelled=day.reports.cancelled,
        time_limit_s=time_limit_s,
        seed=seed,
        progress=progress,
    )


def require_changed(day: Day, plan: Plan) -> None:
    if plan == day.reports.plan:
        raise RefusedError(
            f"Planning again changes nothing in deal {day.deal.number}, so it stands as it is."
        )


def new_shares(day: Day, plan: Plan, causer: str) -> tuple[dict[str, int], dict[str, int]]:
    """Each member's share and stand-alone cost under a new plan.

    The causer pays what the plan adds, and for parcels that were moved in vain. If the day gets cheaper, the
    members whose own costs fall keep that saving.
    """
    deal, costs = day.deal, price(day.problem, plan)
    shares = {name: deal.parties[name].share for name in deal.members}
    for owner, fee in _wasted_transfers(
        day.problem, day.reports.plan, plan, day.from_s, day.reports.received
    ):
        shares[owner] -= fee
    extra = costs.total - sum(shares.values())
    fallen = {name: max(0, deal.parties[name].borne - costs.borne.get(name, 0)) for name in deal.members}
    if extra < 0 and any(fallen.values()):
        for name, amount in fallen.items():
            shares[name] -= min(amount, -extra * amount // sum(fallen.values()))
    shares[causer] += costs.total - sum(shares.values())
    # The causer would have had the same trouble alone, so its stated saving stays as it was.
    standalone = {name: deal.parties[name].standalone for name in deal.members}
    standalone[causer] += max(0, shares[causer] - deal.parties[causer].share)
    return shares, standalone


def drones_record(drones: Iterable[Key], request: tuple[str, int] | None = None) -> bytes:
    """What a replan records in place of a rule: the drones that fly no more that day.

    In a sealed round it also names the ``request`` that it answers, by its sender and its block.
    """
    document = {"format": _FORMAT, "without": sorted(drones), **({"request": request} if request else {})}
    return json.dumps(document, separators=(",", ":")).encode()


def recorded_drones(view: View, deal: Deal) -> set[Key]:
    if not deal.replaces:
        return set()
    try:
        document = untrusted_json(view.basis(deal))
        if document["format"] == _FORMAT:
            return {Key(str(operator), str(drone)) for operator, drone in document["without"]}
    except (ValueError, TypeError, LookupError):
        pass
    raise RefusedError(f"Deal {deal.number} does not say which drones it takes out of service.")


def audit_takeover(view: View, deal: Deal, old: Deal, plan: Plan) -> Problem:
    """Refuse a replan that rewrites the past, loses an order or breaks a rule. Returns its problem."""
    _require_not_grounded(old)
    reports, what = view.reports(old), f"The plan of deal {deal.number}"
    kept, out = set(plan.flights), recorded_drones(view, deal)
    standing = []
    for flight, outcome in zip(reports.plan.flights, reports.outcomes, strict=True):
        is_dropped = flight not in kept
        if is_dropped and outcome in ("flown", "broken_down"):
            raise RefusedError(f"{what} changes a flight of {flight.drone} that has been flown.")
        if not (
            is_dropped and flight.depart_s < deal.from_s and (outcome == "grounded" or flight.drone in out)
        ):
            standing.append(flight)
    if lost := orders_in(reports.plan) - orders_in(plan) - reports.cancelled:
        raise RefusedError(f"{what} leaves out order {min(lost)}, which has not been cancelled.")
    problem = _with_orders(view.replan_problem(old, deal.from_s), orders_in(plan))
    base = Plan(tuple(standing), reports.plan.outsourced)
    visible, stated = view.visible_plan(deal, problem)
    violations = audit_in_part(under_way(problem, base, deal.from_s, out), visible, stated)
    if violations := violations + takeover_faults(problem, base, plan, deal.from_s, out):
        raise RefusedError(f"{what} fails the audit. {violations[0].message}")
    return problem


def judge_takeover(view: View, deal: Deal, old: Deal, operator: str, causer: str, now_s: int) -> list[str]:
    """Refuse a replan that makes a member pay for another's trouble. Returns notes."""
    before, after = view.plan(old), view.plan(deal)
    problem, was, now = view.replan_problem(old, deal.from_s), old.parties[operator], deal.parties[operator]
    wasted = _wasted_transfers(problem, before, after, deal.from_s, ())
    due = was.share - sum(fee for owner, fee in wasted if owner == operator)
    if operator != causer and now.share > due:
        raise RefusedError(
            f"Deal {deal.number} is a replan by {causer}, who must bear its cost, but it charges "
            f"{operator} {money_text(now.share - due, 6)} more."
        )
    if operator != causer:
        _require_own_departures_kept(view, deal, old, operator, now_s)
    notes = []
    if lost := [key.id for key in set(after.outsourced) - set(before.outsourced) if key.operator == operator]:
        paid = "" if operator == causer else f" {causer} pays its fee."
        notes.append(f"{operator} must now hand {', '.join(sorted(lost))} to the carrier.{paid}")
    if more := len(_carried_for_others(after, operator) - _carried_for_others(before, operator)):
        notes.append(f"{operator} takes on {more} more of others' orders, and the miss fee for each.")
    return notes


def stranded_note(day: Day) -> list[str]:
    """A flight that is due before the replan takes over stays in it, even if its drone cannot fly."""
    outcomes = dict(zip(day.reports.plan.flights, day.reports.outcomes, strict=True))
    return [
        f"The flight of {flight.drone} at {time_text(day.problem.terms, flight.depart_s)} counts as having "
        "left. If it did not, report it grounded and replan again, so that its orders can fly anew."
        for drone, duty in day.plan.duties().items()
        if drone in day.without_drones
        for flight in [flight for flight in duty if flight.depart_s < day.from_s][-1:]
        if outcomes[flight] == "unreported"
    ]


def _require_own_departures_kept(view: View, deal: Deal, old: Deal, operator: str, now_s: int) -> None:
    """Only its dispatcher knows whether an unreported flight has left. One that is dropped is not paid."""
    reports, kept = view.reports(old), set(view.plan(deal).flights)
    round = view.round(deal.round)
    day_s = seconds_into_day(round, now_s)
    for flight in _maybe_left(reports, deal.from_s if day_s is None else min(deal.from_s, day_s)):
        if flight.origin.operator == operator and flight not in kept:
            raise RefusedError(
                f"Deal {deal.number} drops the flight of {flight.drone} that was due at "
                f"{time_text(round.terms, flight.depart_s)}, so {operator} would not be paid "
                "for it. If it did not leave, report it grounded and verify again."
            )


def _maybe_left(reports: Reports, day_s: int) -> list[Flight]:
    """The unreported flights that were due before then, and not after their drone broke down."""
    told = list(zip(reports.plan.flights, reports.outcomes, strict=True))
    broke_s = {flight.drone: flight.depart_s for flight, outcome in told if outcome == "broken_down"}
    return [
        flight
        for flight, outcome in told
        if outcome == "unreported" and flight.depart_s < min(day_s, broke_s.get(flight.drone, day_s))
    ]


def _require_not_grounded(deal: Deal) -> None:
    if deal.grounded_from_s is not None:
        raise RefusedError(f"Deal {deal.number} is grounded, so its day cannot be replanned.")


def _find_drone(problem: Problem, operator: str, drone: Key | str) -> Key:
    key = drone if isinstance(drone, Key) else Names(problem.drone).find(drone) or Key(operator, drone)
    if key not in problem.drone:
        raise InputError(f"This day has no drone {drone}. Write operator/id for another operator's.")
    return key


def _taken_out(view: View, deal: Deal, operator: str) -> set[Key]:
    """The drones that earlier replans left out, where this operator or the drone's owner signed for that.

    Otherwise a member could idle a rival's spare drone, in a replan that needs no approval but its own.
    """
    out = set()
    for replan in view.lineage(deal):
        unasked = {name for name in replan.members if not replan.parties[name].affected}
        with suppress(RefusedError):
            out |= {key for key in recorded_drones(view, replan) if not {operator, key.operator} <= unasked}
    return out


def _known_to_be_out(
    view: View, deal: Deal, reports: Reports, operator: str, from_s: int, named: Collection[Key]
) -> set[Key]:
    """Drones that have broken down, or whose next flights are reported grounded already.

    Nobody takes on the cost of another member's breakdown without naming the drone.
    """
    answerable: dict[Key, set[str]] = {}
    for flight, outcome, spare in zip(reports.plan.flights, reports.outcomes, reports.flown_by, strict=True):
        is_broken = outcome == "broken_down" and spare is None
        if (is_broken and view.drone(flight.drone).service != "in_service") or (
            outcome == "grounded" and flight.depart_s >= from_s
        ):
            answerable.setdefault(flight.drone, {flight.drone.operator}).add(flight.origin.operator)
    for flight in reports.plan.flights:
        whose = answerable.get(flight.drone, {operator})
        if flight.depart_s >= from_s and operator not in whose and flight.drone not in named:
            raise RefusedError(
                f"Drone {flight.drone} cannot fly its remaining flights, so {' or '.join(sorted(whose))} "
                "should replan first. To bear that cost yourself, name the drone as one to do without."
            )
    return set(answerable)


def _without_unflown(reports: Reports, operator: str, from_s: int, out: Collection[Key], day_s: int) -> Plan:
    """Drop each drone's last flights before ``from_s`` that never leave, where the operator answers for them.

    Such a flight is reported grounded, or its drone is out and it is due after now or after the breakdown.
    """
    outcomes = dict(zip(reports.plan.flights, reports.outcomes, strict=True))
    left = set(_maybe_left(reports, day_s))

    def can_fly_anew(flight: Flight) -> bool:
        if outcomes[flight] == "unreported":
            return flight.drone in out and flight not in left
        has_parcels = all(reports.reported[key] != "not_received" for key in flight.orders)
        is_own = flight.origin.operator == operator or flight.drone in out
        return outcomes[flight] == "grounded" and has_parcels and is_own

    flights: list[Flight] = []
    for duty in reports.plan.duties().values():
        due = [flight for flight in duty if flight.depart_s < from_s]
        flights += [*dropwhile(can_fly_anew, reversed(due)), *duty[len(due) :]]
    return Plan(tuple(flights), reports.plan.outsourced)


def _wasted_transfers(
    problem: Problem, before: Plan, after: Plan, from_s: int, received: Collection[Key]
) -> list[tuple[str, int]]:
    """The owner and fee of each lane that parcels have set out on, and that the new plan does not use."""

    def lanes(plan: Plan, orders: Mapping[Key, Key]) -> set[tuple[Key, Key]]:
        return {
            (orders[key], flight.origin) for flight in plan.flights for key in flight.orders if key in orders
        }

    homes = {order.key: order.depot for order in problem.orders}
    moving = {
        key: home for key, home in homes.items() if key in received or problem.order[key].release_s < from_s
    }
    wasted = lanes(before, moving) - lanes(after, homes)
    return [(home.operator, problem.lane_fee(home, depot)) for home, depot in sorted(wasted)]


def _carried_for_others(plan: Plan, operator: str) -> set[Key]:
    flights = (flight for flight in plan.flights if flight.origin.operator == operator)
    return {key for flight in flights for key in flight.orders if key.operator != operator}


def _with_orders(problem: Problem, keys: Collection[Key]) -> Problem:
    return replace(problem, orders=tuple(order for order in problem.orders if order.key in keys))

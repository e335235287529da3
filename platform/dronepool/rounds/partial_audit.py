"""A member's audit of a sealed proposal. The members' audits together cover every rule that moves money.

A flight's dispatcher flies it again, from orders that match their owners' commitments, and so vouches for its
public figures and for the arrivals that the owners are promised. An owner vouches for its orders and fees.
Everyone checks what follows from the public figures, so nothing rests on the contract's checker either.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

from droneplan.model.audit import audit_in_part
from droneplan.model.costs import travel_cost
from droneplan.model.geometry import leg_metres, leg_seconds
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Problem
from droneplan.model.replay import Replay, replay
from droneplan.model.wear import renewal, wear_cost
from dronepool.errors import RefusedError
from dronepool.ledger.records import Deal
from dronepool.ledger.sealing.parts import handed_stops
from dronepool.ledger.sealing.view import OpenedFlight
from dronepool.ledger.view import View
from dronepool.rounds.replanning import audit_takeover


def audit_own_part(view: View, deal: Deal, old: Deal | None, operator: str) -> Problem:
    """Refuse a proposal that is unsound as far as this member can see. Returns the problem that it sees."""
    view.orders(deal.round, operator)  # Refuses if the member's own cannot be opened.
    opened, plan = view.opened_flights(deal), view.plan(deal)
    _refuse(deal, _withheld(opened, operator))
    if old is not None:
        problem = audit_takeover(view, deal, old, plan)
        _refuse(deal, _resealed(view.opened_flights(old), opened))
    else:
        problem = view.problem(deal.round, deal.members, orders=view.visible_orders(deal.round, deal.members))
    visible, stated = view.visible_plan(deal, problem)
    if old is None and (violations := audit_in_part(problem, visible, stated)):
        raise RefusedError(f"The plan of deal {deal.number} fails the audit. {violations[0].message}")
    scope = view.post(deal.round).scope
    _refuse(deal, (fault for one in opened for fault in _untrue_figures(problem, one, scope)))
    _refuse(deal, _untrue_costs(problem, plan, deal, opened, stated, operator))
    return problem


def _refuse(deal: Deal, faults: Iterator[str]) -> None:
    if fault := next(faults, None):
        raise RefusedError(f"Deal {deal.number} {fault}.")


def _withheld(opened: list[OpenedFlight], operator: str) -> Iterator[str]:
    """What the member has a right to see, and cannot open."""
    for flight, _, path, _, arrivals in opened:
        if flight.origin.operator == operator and path is None:
            yield f"gives {operator} a path or stops that are not those committed to, for {_name(flight)}"
        for stop in handed_stops(flight):
            if (key := flight.orders[stop]).operator == operator and stop not in arrivals:
                yield f"gives {operator} an arrival that is not the one committed to, for order {key.id}"


def _resealed(before: list[OpenedFlight], after: list[OpenedFlight]) -> Iterator[str]:
    """Under another seal it would be another flight to the contract, and lose its report."""
    seals = {one.flight: one.stated.seal for one in before if one.path}
    for one in after:
        if seals.get(one.flight, one.stated.seal) != one.stated.seal:
            yield f"keeps {_name(one.flight)}, but under another seal"


def _untrue_figures(problem: Problem, opened: OpenedFlight, scope: bytes) -> Iterator[str]:
    flight, stated, path, promised, arrivals = opened
    if path is None:
        drone = problem.drone[flight.drone]
        known = (problem.order[key].place for key in flight.orders if key in problem.order)
        places = (problem.depot[flight.origin].place, *known, problem.depot[flight.destination].place)
        # Legs are rounded up, so one that skips a sealed stop is no longer than the two that it stands for.
        is_possible = (
            stated.metres >= sum(leg_metres(start, end) for start, end in pairwise(places))
            and stated.drain_s >= stated.airborne_s >= leg_seconds(stated.metres, drone.model.speed_mm_s)
            and stated.land_s >= flight.depart_s + stated.airborne_s
            and all(flight.depart_s <= arrive_s <= stated.land_s for arrive_s in arrivals.values())
        )
        if not is_possible:
            yield f"states metres or times that no route could have, for {_name(flight)}"
        return
    flown = replay(problem, flight)
    for what, said, found in (
        ("length in metres", stated.metres, flown.metres),
        ("landing time", stated.land_s, flown.land_s),
        ("airborne time", stated.airborne_s, flown.airborne_s),
        ("drain", stated.drain_s, flown.drain_s),
    ):
        if said != found:
            yield f"states the {what} of {_name(flight)} as {said}, but it is {found}"
    for stop, commitment in promised.items():
        if path.arrival(stop, flown.visits[stop].arrive_s).commitment(scope) != commitment:
            key = flight.orders[stop]
            yield f"tells {key.operator} another arrival for order {key.id} than {_name(flight)} will make"


def _untrue_costs(
    problem: Problem,
    plan: Plan,
    deal: Deal,
    opened: list[OpenedFlight],
    unseen: Mapping[Flight, Replay],
    operator: str,
) -> Iterator[str]:
    """Each flight's prices, and what each party bears. Only its owner can know a member's fees."""
    terms, parties = problem.terms, list(deal.parties)
    borne, has_flown = Counter[str](), set()
    for flight, stated, *_ in opened:
        drone, flown = problem.drone[flight.drone], unseen.get(flight) or replay(problem, flight)
        due = (
            travel_cost(flown.metres, terms.cost_per_km),
            wear_cost(flown.wear, renewal(drone.battery_price, terms.disposal_permille)),
            0 if flight.drone in has_flown else drone.fixed_cost,
            flight.drone.operator,
        )
        if (stated.travel, stated.wear, stated.fixed, parties[stated.owner]) != due:
            yield f"books costs that are not those of {_name(flight)}"
        has_flown.add(flight.drone)
        borne[flight.origin.operator] += stated.travel
        borne[flight.drone.operator] += stated.wear + stated.fixed

    own = replace(problem, orders=tuple(one for one in problem.orders if one.key.operator == operator)).order
    lanes = {
        (own[key].depot, flight.origin) for flight in plan.flights for key in flight.orders if key in own
    }
    borne[operator] += sum(problem.lane_fee(home, origin) for home, origin in lanes)
    borne[operator] += sum(terms.carrier_fee_for(own[key]) for key in plan.outsourced if key in own)
    if deal.parties[operator].borne != borne[operator]:
        yield f"books carrier and transfer fees that are not those of the orders of {operator}"


def _name(flight: Flight) -> str:
    return f"the flight of {flight.drone} at {flight.depart_s} s"

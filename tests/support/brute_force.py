"""The optimum of a tiny fleet problem by trying everything. It shares no code with any planner.

It covers the whole model, with every rule of flight, detours, and the rest of a day that is under way. About
seven orders are practical at one flight per drone, and five or six with more.
"""

from collections import defaultdict
from itertools import pairwise, permutations
from typing import NamedTuple

from droneplan.model.costs import travel_cost
from droneplan.model.geometry import leg_seconds
from droneplan.model.plan import Flight, Plan
from droneplan.model.wear import renewal, wear, wear_cost


class Optimum(NamedTuple):
    """``cost`` counts what the objective counts."""

    cost: int
    plan: Plan


class _Duty(NamedTuple):
    cost: int
    ready_s: int
    metres: int
    life: int
    flights: tuple


def brute_force(problem, objective="both"):
    """None where some drone cannot reach the depot at which it is due."""
    terms = problem.terms
    # Drone by drone, keep the cheapest way to each (orders served, transfer lanes used, depot imbalance).
    states = {(frozenset(), frozenset(), frozenset()): (0, ())}
    for drone in problem.drones:
        duties = _duties(problem, drone, objective)
        due = problem.due_depot(drone)
        following = dict(states) if due in (None, drone.depot) else {}
        for (served, lanes, imbalance), (cost, flights) in states.items():
            for (orders, duty_lanes, end), duty in duties.items():
                if served.isdisjoint(orders) and due in (None, end):
                    state = (
                        served | orders,
                        lanes | duty_lanes,
                        imbalance if due else _moved(imbalance, drone, end),
                    )
                    total = cost + drone.fixed_cost + duty.cost
                    if state not in following or total < following[state][0]:
                        following[state] = total, flights + duty.flights
        states = following

    plans = (
        Optimum(
            cost
            + terms.transfer_fee * len(lanes)
            + sum(terms.carrier_fee_for(order) for order in problem.orders if order.key not in served),
            Plan(flights, tuple(problem.order.keys() - served)),
        )
        for (served, lanes, imbalance), (cost, flights) in states.items()
        if not imbalance
    )
    return min(plans, key=lambda optimum: optimum.cost, default=None)


def every_flight(problem, drone):
    """The least that the drone's one flight costs, fixed cost included, by (orders served, landing)."""
    assert problem.terms.flights_per_drone == 1
    assert not problem.terms.transfer_fee
    duties = _duties(problem, drone, "both")
    return {(orders, end): drone.fixed_cost + duty.cost for (orders, _, end), duty in duties.items()}


def _moved(imbalance, drone, end):
    if end == drone.depot:
        return imbalance
    change = defaultdict(int, imbalance)
    change[drone.depot, drone.model] -= 1
    change[end, drone.model] += 1
    return frozenset((where, count) for where, count in change.items() if count)


def _duties(problem, drone, objective):
    """The drone's cheapest duty for each (orders served, transfer lanes used, last depot)."""
    most_flights = problem.flights_allowed(drone)
    routes = {}
    kept = defaultdict(list)
    frontier = [((frozenset(), frozenset(), drone.depot), _Duty(0, 0, 0, 0, ()))]
    while frontier and len(frontier[0][1].flights) != most_flights:
        longer = []
        for (served, lanes, at), duty in frontier:
            if at not in routes:
                routes[at] = list(_routes(problem, drone, at, objective))
            for route in routes[at]:
                if served.isdisjoint(route.keys) and (then := _fly(problem, drone, duty, at, route)):
                    state = served.union(route.keys), lanes | route.lanes, route.end
                    # Duties are found fewest flights first, so one that is no worse otherwise is no worse.
                    if not any(
                        all(a <= b for a, b in zip(old[:4], then[:4], strict=True)) for old in kept[state]
                    ):
                        kept[state].append(then)
                        longer.append((state, then))
        frontier = longer
    return {state: min(duties, key=lambda duty: duty.cost) for state, duties in kept.items()}


class _Route(NamedTuple):
    orders: tuple
    keys: tuple
    end: tuple
    legs_s: list
    turns: tuple
    metres: int
    life: int
    cost: int
    lanes: frozenset


def _routes(problem, drone, origin, objective):
    """Every flight from a depot that the drone can lift and has the endurance for."""
    terms, model = problem.terms, drone.model
    allowed = [order for order in problem.orders if order.shared or order.key.operator == origin.operator]
    battery = renewal(drone.battery_price, terms.disposal_permille)
    for count in range(min(len(allowed), terms.orders_per_flight or len(allowed)) + 1):
        for orders in permutations(allowed, count):
            if sum(order.weight_g for order in orders) > model.payload_g:
                continue
            for end in problem.depot if drone.shared else [origin]:
                places = [
                    problem.depot[origin].place,
                    *(order.place for order in orders),
                    problem.depot[end].place,
                ]
                legs_m = [problem.legs.metres(start, stop) for start, stop in pairwise(places)]
                legs_s = [leg_seconds(metres, model.speed_mm_s, drone.climb_s) for metres in legs_m]
                drain_s = _drain(drone, orders, legs_s)
                if 1000 * drain_s > model.endurance_s * (1000 - drone.reserve_permille) or (
                    not orders and end == origin
                ):
                    continue
                life = wear(drain_s, model.endurance_s)
                cost = 0 if objective == "battery" else travel_cost(sum(legs_m), terms.cost_per_km)
                cost += 0 if objective == "travel" else wear_cost(life, battery)
                lanes = {(order.depot, origin) for order in orders if problem.lane_fee(order.depot, origin)}
                keys = tuple(order.key for order in orders)
                turns = tuple(problem.legs.turns(start, stop) for start, stop in pairwise(places))
                yield _Route(orders, keys, end, legs_s, turns, sum(legs_m), life, cost, frozenset(lanes))


def _drain(drone, orders, legs_s):
    """Each stretch of the flight, weighed by the load on board."""
    (payload_g, _, empty_s), loaded_s = drone.model, drone.loaded_endurance_s
    hovers_s = [order.service_s * drone.hovers for order in orders]
    stretches_s = [leg_s + hover_s for leg_s, hover_s in zip(legs_s, [*hovers_s, 0], strict=True)]
    gram_seconds = sum(
        seconds * sum(order.weight_g for order in orders[number:])
        for number, seconds in enumerate(stretches_s)
    )
    return sum(stretches_s) - (-(empty_s - loaded_s) * gram_seconds // (loaded_s * max(1, payload_g)))


def _fly(problem, drone, duty, origin, route):
    """The duty with one more flight, leaving as soon as it can, or None if that breaks a rule."""
    terms, start, end = problem.terms, problem.depot[origin], problem.depot[route.end]
    metres, life = duty.metres + route.metres, duty.life + route.life
    if life > drone.life_left or metres > (drone.daily_range_m or metres):
        return None
    parcels_s = [problem.ready_s(order, origin) for order in route.orders]
    depart_s = max(duty.ready_s, start.opens_s, drone.available_from_s, *parcels_s)
    max_wait_s = 0 if drone.hovers else terms.max_wait_s
    while True:
        now_s, waited_s, deadlines = depart_s, 0, [(depart_s, start.closes_s)]
        for order, leg_s in zip(route.orders, route.legs_s, strict=False):
            deadlines.append((now_s + leg_s, order.latest_s))
            waited_s += max(0, order.earliest_s - now_s - leg_s)
            now_s = max(now_s + leg_s, order.earliest_s) + order.service_s
        land_s = now_s + route.legs_s[-1]
        deadlines += [
            (land_s, limit_s) for limit_s in (terms.horizon_s, end.closes_s, drone.available_until_s)
        ]
        if any(limit_s is not None and at_s > limit_s for at_s, limit_s in deadlines):
            return None
        # Leaving a second later mends at most a second of either, so this skips no valid departure.
        early_s = max(end.opens_s - land_s, 0 if max_wait_s is None else waited_s - max_wait_s)
        if early_s <= 0:
            break
        depart_s += early_s
    flight = Flight(drone.key, origin, route.end, depart_s, route.keys, turns=route.turns)
    return _Duty(duty.cost + route.cost, land_s + drone.turnaround_s, metres, life, (*duty.flights, flight))

"""The optimum of a tiny fleet problem by trying everything. It shares no code with any planner.

It covers the whole model: duties of several flights, fixed costs, transfers, sharing flags and balance. About
seven orders are practical at one flight per drone, and five or six with more.
"""

from collections import defaultdict
from itertools import pairwise, permutations
from typing import NamedTuple

from droneplan.model.costs import travel_cost
from droneplan.model.geometry import leg_metres, leg_seconds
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
    terms = problem.terms
    # Drone by drone, keep the cheapest way to each (orders served, transfer lanes used, depot imbalance).
    states = {(frozenset(), frozenset(), frozenset()): (0, ())}
    for drone in problem.drones:
        duties = _duties(problem, drone, objective)
        following = dict(states)
        for (served, lanes, imbalance), (cost, flights) in states.items():
            for (orders, duty_lanes, end), duty in duties.items():
                if served.isdisjoint(orders):
                    state = served | orders, lanes | duty_lanes, _moved(imbalance, drone, end)
                    total = cost + drone.fixed_cost + duty.cost
                    if state not in following or total < following[state][0]:
                        following[state] = total, flights + duty.flights
        states = following

    plans = (
        Optimum(
            cost + terms.transfer_fee * len(lanes) + terms.carrier_fee * (len(problem.orders) - len(served)),
            Plan(flights, tuple(problem.order.keys() - served)),
        )
        for (served, lanes, imbalance), (cost, flights) in states.items()
        if not imbalance
    )
    return min(plans, key=lambda optimum: optimum.cost)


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
    most_flights = problem.terms.flights_per_drone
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
                legs_m = [leg_metres(start, stop) for start, stop in pairwise(places)]
                legs_s = [leg_seconds(metres, model.speed_mm_s) for metres in legs_m]
                if sum(legs_s) > model.endurance_s or (not orders and end == origin):
                    continue
                life = wear(sum(legs_s), model.endurance_s)
                cost = 0 if objective == "battery" else travel_cost(sum(legs_m), terms.cost_per_km)
                cost += 0 if objective == "travel" else wear_cost(life, battery)
                lanes = {
                    (order.depot, origin) for order in orders if order.depot != origin and terms.transfer_fee
                }
                keys = tuple(order.key for order in orders)
                yield _Route(orders, keys, end, legs_s, sum(legs_m), life, cost, frozenset(lanes))


def _fly(problem, drone, duty, origin, route):
    """The duty with one more flight, leaving as soon as it can, or None if that breaks a rule."""
    now_s = duty.ready_s
    for order, leg_s in zip(route.orders, route.legs_s, strict=False):
        if order.latest_s is not None and now_s + leg_s > order.latest_s:
            return None
        now_s = max(now_s + leg_s, order.earliest_s) + order.service_s
    land_s, metres, life = now_s + route.legs_s[-1], duty.metres + route.metres, duty.life + route.life
    if land_s > problem.terms.horizon_s or life > drone.life_left or metres > (drone.daily_range_m or metres):
        return None
    flight = Flight(drone.key, origin, route.end, duty.ready_s, route.keys)
    return _Duty(duty.cost + route.cost, land_s + drone.turnaround_s, metres, life, (*duty.flights, flight))

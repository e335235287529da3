"""The optimum of a tiny fleet problem by trying everything. It shares no code with any planner.

It covers the whole model, with every rule of flight, detours, and the rest of a day that is under way. About
seven orders are practical at one flight per drone, and five or six with more.
"""

from collections import defaultdict
from functools import cache
from itertools import combinations, permutations, product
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
    routes = defaultdict(dict)
    for number, drone in enumerate(problem.drones, 1):
        duties = _duties(problem, drone, objective, routes[drone.kind])
        due = problem.due_depot(drone)
        following = dict(states) if due in (None, drone.depot) else {}
        for (served, lanes, imbalance), (cost, flights) in states.items():
            for (orders, duty_lanes, end), duty in duties.items():
                if served.isdisjoint(orders) and due in (None, end):
                    moved = imbalance if due else _moved(imbalance, drone.model, drone.depot, end)
                    state = served | orders, lanes | duty_lanes, moved
                    total = cost + drone.fixed_cost + duty.cost
                    if state not in following or total < following[state][0]:
                        following[state] = total, flights + duty.flights
        # Each drone to come can undo one landing away, which is two entries of an imbalance.
        undone = 2 * (len(problem.drones) - number)
        states = {state: way for state, way in following.items() if _size(state[2]) <= undone}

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
    duties = _duties(problem, drone, "both", {})
    return {(orders, end): drone.fixed_cost + duty.cost for (orders, _, end), duty in duties.items()}


@cache
def _size(imbalance):
    return sum(abs(count) for _, count in imbalance)


@cache
def _moved(imbalance, model, start, end):
    change = defaultdict(int, imbalance)
    change[start, model] -= 1
    change[end, model] += 1
    return frozenset((where, count) for where, count in change.items() if count)


def _duties(problem, drone, objective, routes):
    """The drone's cheapest duty for each (orders served, transfer lanes used, last depot).

    ``routes`` keeps, by depot, the flights already listed for drones of its kind.
    """
    most_flights = problem.flights_allowed(drone)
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
    legs_s: tuple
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

    @cache
    def leg(start, stop):
        metres = problem.legs.metres(start, stop)
        return metres, leg_seconds(metres, model.speed_mm_s, drone.climb_s), problem.legs.turns(start, stop)

    most = min(len(allowed), terms.orders_per_flight or len(allowed))
    loads = (load for count in range(most + 1) for load in combinations(allowed, count))
    for load in (load for load in loads if sum(order.weight_g for order in load) <= model.payload_g):
        lanes = frozenset((order.depot, origin) for order in load if problem.lane_fee(order.depot, origin))
        for orders, end in product(permutations(load), problem.depot if drone.shared else [origin]):
            places = [problem.depot[origin].place, *(o.place for o in orders), problem.depot[end].place]
            legs_m, legs_s, turns = zip(*map(leg, places, places[1:]), strict=True)
            drain_s = _drain(drone, orders, legs_s)
            is_flat = 1000 * drain_s > model.endurance_s * (1000 - drone.reserve_permille)
            if is_flat or (not orders and end == origin):
                continue
            life = wear(drain_s, model.endurance_s)
            cost = 0 if objective == "battery" else travel_cost(sum(legs_m), terms.cost_per_km)
            cost += 0 if objective == "travel" else wear_cost(life, battery)
            keys = tuple(order.key for order in orders)
            yield _Route(orders, keys, end, legs_s, turns, sum(legs_m), life, cost, lanes)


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

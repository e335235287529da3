"""Small tandem problems, and their optimum by trying every plan."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, pairwise, permutations, product

from droneplan.model.geometry import Point
from droneplan.model.itinerary import Site
from droneplan.model.names import Key
from droneplan.model.truck import Truck
from droneplan.planners.tandem.model.problem import Parcel, Sidekick, TandemProblem

DAY_S = 20_000


def parcel(name, x_m, y_m, weight_g=1, earliest_s=0, latest_s=DAY_S, service_s=0):
    return Parcel(name, "A", Point(x_m, y_m), weight_g, earliest_s, latest_s, service_s)


def truck(name, capacity_g=100, speed_mm_s=1000, cost_per_km=1_000_000, **more):
    return Truck(Key("A", name), Key("A", "hub"), capacity_g, speed_mm_s, cost_per_km, **more)


def drone(name, payload_g=5, speed_mm_s=2000, endurance_s=DAY_S, **more):
    return Sidekick(name, payload_g, speed_mm_s, endurance_s, **more)


def tandem(orders, trucks, drones, drone_cost_per_km=250_000, closes_s=DAY_S, **more):
    """The hub is at the origin. By default a truck drives a metre a second, and a kilometre costs one."""
    return TandemProblem(
        hub=Site("depot", "hub", "A", Point(0, 0)),
        orders=tuple(orders),
        trucks=tuple(trucks),
        drones=tuple(drones),
        drone_cost_per_km=drone_cost_per_km,
        closes_s=closes_s,
        **more,
    )


def random_tandem(seed, orders, trucks=2, drones=2):
    """Mixed vehicles, with every limit of the model binding now and then."""
    pick, between = (rng := random.Random(seed)).choice, rng.randint
    closes_s = 3000 + 2000 * orders // trucks
    parcels = []
    for number in range(orders):
        earliest_s = between(500, closes_s - 3000)
        window = pick([(0, closes_s), (earliest_s, earliest_s + between(300, 2000))])
        place = between(-300, 1200), between(-900, 900)
        parcels.append(parcel(f"o{number}", *place, pick([1, 3, 5, 8]), *window, pick([0, 60, 200])))
    vans = [
        truck(
            f"t{number}",
            pick([3, 6]) * orders // trucks + 4,
            pick([1000, 1300]),
            pick([1_000_000, 1_200_000]),
            fixed_cost=pick([0, 0, 400_000]),
            drone_slots=pick([0, 1, 1, 1, 2]),
            daily_range_m=pick([None, None, closes_s // 2]),
            shift_s=pick([None, None, closes_s - 1500]),
        )
        for number in range(trucks)
    ]
    sidekicks = [
        drone(
            f"d{number}",
            pick([3, 5, 5]),
            pick([1500, 3000]),
            pick([500, 800]),
            turnaround_s=pick([0, 700]),
            daily_range_m=pick([None, None, 2500]),
        )
        for number in range(drones)
    ]
    return tandem(parcels, vans, sidekicks, closes_s=closes_s, sorties_per_drone=pick([None, None, 1, 2]))


def with_real_batteries(problem):
    """The same with climb, a reserve, and a load that drains the battery."""
    real = {"endurance_s": 1100, "endurance_loaded_s": 500, "reserve_permille": 200, "climb_s": 45}
    return replace(problem, drones=tuple(flyer._replace(**real) for flyer in problem.drones))


def brute_force(problem, *, may_change_truck=True):
    """The least cost, or ``None`` if there is no plan. Of the planner, it uses only the problem's fields."""
    places = {None: problem.hub.place} | {order: order.place for order in problem.orders}
    metres = {(a, b): math.ceil(math.dist(places[a], places[b])) for a in places for b in places}
    least = None
    for count in range(len(problem.orders) + 1):
        for flown in combinations(problem.orders, count):
            stops = [order for order in problem.orders if order not in flown]
            ends = [(a, b) for a, b in product([None, *stops], repeat=2) if a is None or a != b]
            for routes, meetings in product(_shares(stops, len(problem.trucks)), product(ends, repeat=count)):
                sorties = [(a, order, b) for order, (a, b) in zip(flown, meetings, strict=True)]
                cost = _cost(problem, metres, routes, sorties)
                if (least is None or cost < least) and any(
                    _has_room(problem, metres, routes, duties, may_change_truck)
                    and _is_on_time(problem, metres, routes, duties)
                    for duties in _shares(sorties, len(problem.drones))
                ):
                    least = cost
    return least


def _shares(things, holders):
    """Every way to deal the things into ordered lists."""
    if not holders:
        yield from [] if things else [[]]
        return
    for cuts in combinations(range(len(things) + holders - 1), holders - 1):
        bounds = [0, *(cut - number for number, cut in enumerate(cuts)), len(things)]
        for order in permutations(things):
            yield [order[low:high] for low, high in pairwise(bounds)]


def _length(metres, *places):
    return sum(metres[leg] for leg in pairwise(places))


def _cost(problem, metres, routes, sorties):
    driving = sum(
        van.fixed_cost + _length(metres, None, *route, None) * van.cost_per_km // 1000
        for van, route in zip(problem.trucks, routes, strict=True)
        if route
    )
    return driving + sum(_length(metres, *sortie) for sortie in sorties) * problem.drone_cost_per_km // 1000


def _has_room(problem, metres, routes, duties, may_change_truck):
    spot = {None: (None, 0)} | {s: (n, at) for n, route in enumerate(routes) for at, s in enumerate(route, 1)}
    riders = [[0] * (len(route) + 1) for route in routes]
    loads = [sum(stop.weight_g for stop in route) for route in routes]
    for flyer, duty in zip(problem.drones, duties, strict=True):
        if len(duty) > (problem.sorties_per_drone or math.inf):
            return False
        if sum(_length(metres, *sortie) for sortie in duty) > (flyer.daily_range_m or math.inf):
            return False
        van, since = spot[duty[0][0]][0] if duty else None, 0
        for launch, order, land in duty:
            source, until = spot[launch]
            met = {spot[launch][0], spot[land][0]} - {None}
            if source != van or until < since or order.weight_g > flyer.payload_g:
                return False
            if len(met) > 1 + may_change_truck or not all(problem.trucks[n].drone_slots for n in met):
                return False
            if van is not None:
                loads[van] += order.weight_g
                for leg in range(since, until):
                    riders[van][leg] += 1
            van, since = spot[land]
        if van is not None:
            for leg in range(since, len(riders[van])):
                riders[van][leg] += 1
    return all(
        max(aboard) <= van.drone_slots
        and load <= van.capacity_g
        and _length(metres, None, *route, None) <= (van.daily_range_m or math.inf)
        for van, route, aboard, load in zip(problem.trucks, routes, riders, loads, strict=True)
    )


def _is_on_time(problem, metres, routes, duties):
    """Hold trucks for their drones until nothing moves. Vehicles that wait for each other end up late."""
    arrive, leave = {None: 0}, dict.fromkeys(problem.orders, 0)

    def seconds(vehicle, a, b):
        return math.ceil(metres[a, b] * 1000 / vehicle.speed_mm_s)

    while True:
        before = dict(leave)
        for van, route in zip(problem.trucks, routes, strict=True):
            now = 0
            for last, stop in pairwise([None, *route]):
                arrive[stop] = now + seconds(van, last, stop)
                if arrive[stop] > stop.latest_s:
                    return False
                now = leave[stop] = max(leave[stop], max(arrive[stop], stop.earliest_s) + stop.service_s)
            if route and now + seconds(van, route[-1], None) > min(problem.closes_s, van.shift_s or math.inf):
                return False
        for flyer, duty in zip(problem.drones, duties, strict=True):
            ready = 0
            for launch, order, land in duty:
                depart = max(ready, arrive[launch])
                out, back = (seconds(flyer, order, end) + flyer.climb_s for end in (launch, land))
                power = Fraction(flyer.endurance_s, flyer.endurance_loaded_s or flyer.endurance_s) - 1
                used = out + back + math.ceil(power * out * order.weight_g / flyer.payload_g)
                is_flat = 1000 * used > flyer.endurance_s * (1000 - flyer.reserve_permille)
                serve = max(depart + out, order.earliest_s)
                down = serve + order.service_s + back
                if serve > order.latest_s or is_flat or down > problem.closes_s:
                    return False
                for stop, time in ((launch, depart), (land, down)):
                    if stop is not None:
                        leave[stop] = max(leave[stop], time)
                ready = down + flyer.turnaround_s
        if leave == before:
            return True

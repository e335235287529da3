"""Small crowd problems, and their optima by brute force."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import pairwise, permutations, product

from droneplan.model.geometry import Point, leg_metres, leg_seconds
from droneplan.model.names import Key
from droneplan.model.problem import Depot, Drone, DroneModel, Order, Problem, Terms
from droneplan.model.truck import Truck
from droneplan.model.wear import wear
from droneplan.planners.crowd.model.problem import CrowdProblem

HUB = Depot(Key("van", "hub"), Point(0, 0))
TRUCK = Truck(Key("van", "van"), HUB.key, 10**6, 10_000, 0)


def order(name, x_m, y_m, weight_g=1000, **more):
    return Order(Key("van", name), HUB.key, Point(x_m, y_m), weight_g, **more)


def owned(name, x_m, y_m, *, payload_g=2000, speed_mm_s=20_000, endurance_s=600, owner=None, **more):
    """A drone and its home."""
    home = Depot(Key(owner or name, f"{name}-home"), Point(x_m, y_m))
    model = DroneModel(payload_g, speed_mm_s, endurance_s)
    return Drone(Key(owner or name, name), home.key, model, 100_000_000, **{"turnaround_s": 0, **more}), home


def crowd(orders, drones, terms=None, **rules):
    depots = (HUB, *(home for _, home in drones))
    scenario = Problem(depots, tuple(drone for drone, _ in drones), tuple(orders), terms or Terms())
    return CrowdProblem(scenario, scenario, TRUCK, **rules)


def with_real_battery(drone, number):
    """It climbs, keeps a reserve and feels its load. Every second one hovers."""
    model = drone.model._replace(endurance_s=drone.model.endurance_s * 3 // 2)
    real = {
        "endurance_loaded_s": model.endurance_s // 2,
        "reserve_permille": 150,
        "takeoff_s": 9,
        "landing_s": 6,
    }
    return replace(drone, model=model, drop=("hover", "land")[number % 2], **real)


def random_crowd(seed, orders=5, drones=3, **rules):
    """Drones that differ in every way, with every kind of limit now and then."""
    rng = random.Random(seed)

    def place():
        return rng.randrange(-2500, 2500), rng.randrange(-2500, 2500)

    def seldom(usual, other):
        return other if rng.random() < 0.2 else usual

    parcels = [
        order(f"c{n}", *place(), seldom(1000, 1800), service_s=seldom(0, 40), shared=rng.random() > 0.03)
        for n in range(orders)
    ]
    fleet = [
        owned(
            f"d{n}",
            *place(),
            payload_g=seldom(2000, 1500),
            speed_mm_s=rng.choice((25_000, 33_333, 50_000)),
            endurance_s=rng.randrange(150, 600),
            turnaround_s=rng.choice((0, 0, 90)),
            daily_range_m=seldom(None, 14_000),
            life_used=seldom(0, 999_500_000),
        )
        for n in range(drones)
    ]
    if seed % 3 == 2:
        fleet = [(with_real_battery(drone, n), home) for n, (drone, home) in enumerate(fleet)]
    return crowd(parcels, fleet, Terms(flights_per_drone=seldom(None, rng.randint(1, 2))), **rules)


def shortest_duration(problem):
    """Every tour, every stop for each drone and every drone for each order. Infinite if there is no plan."""
    orders, drones, hub = problem.scenario.orders, problem.drones, problem.hub
    most_flights = problem.scenario.terms.flights_per_drone or math.inf

    @cache
    def driving_s(places):
        tours = ((places[0], *rest, places[0]) for rest in permutations(places[1:]))
        speed = problem.truck.speed_mm_s
        return min(sum(leg_seconds(leg_metres(*leg), speed) for leg in pairwise(tour)) for tour in tours)

    def last_delivery_s(drone, stop, sequence, goes_home):
        here = home = problem.home(drone)
        clock_s = used_s = metres = life = done_s = 0
        endurance_s = drone.model.endurance_s
        per_gram = (Fraction(endurance_s, drone.loaded_endurance_s) - 1) / drone.model.payload_g
        for parcel, returns in zip(sequence, goes_home, strict=True):
            for step, there in enumerate((stop, parcel.place, home)[: 2 + returns]):
                leg_s = leg_seconds(leg_metres(here, there), drone.model.speed_mm_s, drone.climb_s)
                clock_s, used_s = clock_s + leg_s, used_s + leg_s
                here, metres = there, metres + leg_metres(here, there)
                if step == 1:
                    done_s = clock_s = clock_s + parcel.service_s
                    hover_s = parcel.service_s if drone.drop == "hover" else 0
                    used_s += hover_s + (per_gram * parcel.weight_g * (leg_s + hover_s) if per_gram else 0)
            is_flat = 1000 * math.ceil(used_s) > endurance_s * (1000 - drone.reserve_permille)
            if is_flat or parcel.weight_g > drone.model.payload_g:
                return math.inf
            if returns:
                life += wear(math.ceil(used_s), endurance_s)
                clock_s, used_s = clock_s + drone.turnaround_s, 0
        too_much = metres > (drone.daily_range_m or math.inf) or life > drone.life_left
        return math.inf if too_much or sum(goes_home) > most_flights else done_s

    @cache
    def duty_s(drone, stop, numbers):
        if not all(orders[number].shared for number in numbers):
            return math.inf
        return min(
            last_delivery_s(drones[drone], stop, [orders[number] for number in sequence], (*breaks, True))
            for sequence in permutations(numbers)
            for breaks in product((True, False) if problem.revisit else (True,), repeat=len(numbers) - 1)
        )

    best = math.inf
    for carriers in product((None, *range(len(drones))), repeat=len(orders)):
        stops = [(hub.place, 0)] if hub else []
        stops += [(one.place, one.service_s) for one, by in zip(orders, carriers, strict=True) if by is None]
        if not stops or (problem.one_centre and len(stops) > 1):
            continue
        loads = {
            by: tuple(n for n, same in enumerate(carriers) if same == by) for by in set(carriers) - {None}
        }
        for postings in product(range(len(stops)), repeat=len(loads)):
            waits = [service_s for _, service_s in stops]
            for (drone, numbers), stop in zip(loads.items(), postings, strict=True):
                waits[stop] = max(waits[stop], duty_s(drone, stops[stop][0], numbers))
            best = min(best, sum(waits) + driving_s(tuple(place for place, _ in stops)))
    return best

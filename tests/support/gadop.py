"""Small GADOP problems, and their optima by trying everything."""

import random
from dataclasses import replace
from itertools import pairwise, permutations, product

from droneplan.files.folders import write_files
from droneplan.model.geometry import Point, leg_metres
from droneplan.model.names import Key
from droneplan.model.problem import Depot, Drone, DroneModel, Order, Terms
from droneplan.model.truck import Truck
from droneplan.model.units import MONEY
from droneplan.planners.gadop.files.reader import read_folder
from droneplan.planners.gadop.model.audit import audit_drone, audit_truck
from droneplan.planners.gadop.model.problem import Duty, Problem
from droneplan.planners.gadop.model.risk import Breakdown, Risk, Takeoff
from droneplan.recipes.catalogue import recipe_files

HUB = Depot(Key("A", "hub"), Point(0, 0))
NOON_S = 3_600


def order(name, x_m, y_m=0, weight_g=1_000, **more):
    return Order(Key("A", name), HUB.key, Point(x_m, y_m), weight_g, **more)


def drone(name, fixed=10, **more):
    """It flies 10 m/s, so a trip reaches 6 km out."""
    more = {"turnaround_s": 0, "fixed_cost": fixed * MONEY, **more}
    return Drone(Key("A", name), HUB.key, DroneModel(2_000, 10_000, 1_200), 0, **more)


def truck(name, fixed=30, capacity_g=10_000, **more):
    """It drives 10 m/s at 1 a km."""
    return Truck(Key("A", name), HUB.key, capacity_g, 10_000, MONEY, fixed * MONEY, **more)


def problem(orders, drones=(), trucks=(), **more):
    """A day of two hours, in which a drone costs 0.1 a km."""
    usual = {
        "terms": Terms(horizon_s=2 * NOON_S, cost_per_km=MONEY // 10),
        "penalty": 20 * MONEY,
        "repair_cost": 50 * MONEY,
        "morning_s": NOON_S,
        "truck_stop_s": 0,
    }
    return Problem(hub=HUB, orders=tuple(orders), drones=tuple(drones), trucks=tuple(trucks), **usual | more)


def recipe(folder, customers, seed=0):
    write_files(folder, recipe_files(f"gadop-{customers}", seed))
    return read_folder(folder)


def random_problem(seed, size=5):
    """By turns: with and without halves of the day, and with scenarios or a chance for each flight."""
    rng = random.Random(seed)
    windows = [{}, {}, {"latest_s": NOON_S}, {"earliest_s": NOON_S}] if seed % 2 else [{}]
    orders = [
        order(
            f"c{number}",
            rng.randint(-4_500, 4_500),
            rng.randint(-4_500, 4_500),
            rng.choice((500, 1_000, 1_500, 1_500, 2_000, 2_000, 2_500)),
            service_s=rng.choice((0, 120)),
            **rng.choice(windows),
        )
        for number in range(size)
    ]
    drones = [
        drone(
            f"d{number}",
            rng.choice((5, 12)),
            daily_range_m=rng.choice((15_000, 30_000, None)),
            turnaround_s=400,
        )
        for number in range(2)
    ]
    trucks = [
        truck(
            f"t{number}",
            rng.choice((2, 25)),
            rng.choice((4_000, 10_000)),
            daily_range_m=rng.choice((18_000, None)),
            shift_s=rng.choice((4_000, None)),
        )
        for number in range(rng.choice((1, 2)))
    ]

    def shares(count, first):
        weights = [first, *(rng.uniform(0.2, 1) for _ in range(count - 1))]
        return [weight / sum(weights) for weight in weights]

    def some_orders():
        return frozenset(o.key.id for o in rng.sample(orders, rng.choice((1, 1, 2, 3))))

    fair, gusty, stormy = shares(3, 15)
    takeoffs = (Takeoff(fair), Takeoff(gusty, frozenset({"d0"})), Takeoff(stormy, frozenset({"d0", "d1"})))
    smooth, *rough = shares(5, 12)
    breakdowns = (
        Breakdown(smooth),
        *(Breakdown(p, {"d0": some_orders(), "d1": some_orders()}) for p in rough),
    )
    risk = Risk(takeoffs, breakdowns)
    if seed % 5 == 4:
        risk = Risk(takeoffs, per_flight={"d0": rng.uniform(0, 0.1), "d1": rng.uniform(0, 0.1)})
    if seed % 7 == 3:
        drones[1] = replace(drones[0], key=drones[1].key)
        risk = Risk(
            breakdowns=tuple(Breakdown(p, {"d0": h["d0"], "d1": h["d0"]} if h else {}) for p, h in breakdowns)
        )
    if seed % 4 == 2:
        real = {"endurance_loaded_s": 1_000, "reserve_permille": 200, "takeoff_s": 40, "landing_s": 30}
        model = DroneModel(2_000, 10_000, 1_900)
        drones = [
            replace(d, model=model, drop=drop, **real)
            for d, drop in zip(drones, ("land", "hover"), strict=True)
        ]
    return problem(
        orders, drones, trucks, risk=risk, truck_stop_s=rng.choice((0, 500)), repair_cost=8 * MONEY
    )


def drone_cost(problem, name, orders):
    """In currency units, by walking through every leaf of the scenario tree."""
    risk, total = problem.risk, problem.drone[name].fixed_cost
    if chance := risk.per_flight.get(name):
        outcomes = [
            (chance ** sum(fails) * (1 - chance) ** (len(orders) - sum(fails)), fails)
            for fails in product((False, True), repeat=len(orders))
        ]
    else:
        outcomes = [(p, [o in hazards.get(name, ()) for o in orders]) for p, hazards in risk.breakdowns]
    metres = sum(2 * leg_metres(problem.hub.place, problem.order[o].place) for o in orders)
    for (weather, grounded), (luck, fails) in product(risk.takeoffs, outcomes):
        if name in grounded:
            day = problem.penalty * len(orders)
        else:
            day = metres * problem.terms.cost_per_km / 1000 + problem.repair_cost * any(fails)
            day += problem.penalty * sum(any(fails[: at + 1]) for at in range(len(orders)))
        total += weather * luck * day
    return total / MONEY


def truck_cost(problem, name, orders):
    places = [problem.hub.place, *(problem.order[o].place for o in orders), problem.hub.place]
    metres = sum(leg_metres(*leg) for leg in pairwise(places))
    return (problem.truck[name].fixed_cost + metres * problem.truck[name].cost_per_km / 1000) / MONEY


def brute_force(problem):
    """The least expected cost in currency units, or None if no plan exists."""
    fleet = [(name, audit_truck, truck_cost) for name in problem.truck]
    fleet += [(name, audit_drone, drone_cost) for name in problem.drone]
    least = {frozenset(): 0.0}
    for name, audit, cost in fleet:
        own = {}
        for size in range(1, len(problem.orders) + 1):
            for orders in permutations(problem.order, size):
                if not any(audit(problem, Duty(name, orders))):
                    own[frozenset(orders)] = min(
                        cost(problem, name, orders), own.get(frozenset(orders), 1e18)
                    )
        for (served, before), (more, added) in product(list(least.items()), own.items()):
            if not served & more:
                least[served | more] = min(before + added, least.get(served | more, 1e18))
    return least.get(frozenset(problem.order))

"""The compiled flight segment against the audit, which shares no code with it."""

import random
from dataclasses import replace

import numpy as np
import pytest

from droneplan.model.audit import flight_faults
from droneplan.model.costs import price
from droneplan.model.geometry import Point, leg_metres
from droneplan.model.limits import MAX_COORDINATE_M, MAX_COST_PER_KM, MAX_MONEY, MAX_WEIGHT_G
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import DroneModel, Problem, Terms
from droneplan.model.replay import replay
from droneplan.model.timetable import timetable
from droneplan.search.flights import flyable_routes
from droneplan.search.instance import build_instance, metres_table
from support.problems import depot, drone, order, random_problem
from support.rules import RULES, with_rules


@pytest.mark.parametrize("seed", range(20))
def test_a_flight_is_valid_and_costs_exactly_as_the_audit_says(seed):
    problem = random_problem(seed, orders=8, drones=2, private=0.0)
    problem = with_rules(problem, seed, *random.Random(seed).sample([*RULES], 5))
    (instance, drones), rng, verdicts = build_instance(problem), random.Random(seed), set()
    for _ in range(150):
        number, end, stops = rng.randrange(2), rng.randrange(2), rng.sample(range(8), rng.randint(1, 3))
        keys = tuple(problem.orders[stop].key for stop in stops)
        [flight] = timetable(
            problem, [Flight(drones[number].key, drones[number].depot, problem.depots[end].key, 0, keys)]
        )
        is_valid = not any(flight_faults(problem, flight, replay(problem, flight)))
        found = flyable_routes(instance, [(instance.vehicle_of[number], end, stops)])
        assert found.cost.tolist() == [price(problem, Plan((flight,))).total] * is_valid
        verdicts.add(is_valid)
    assert verdicts == {False, True}


def test_costs_are_exact_at_the_limits_of_the_model():
    giant = drone("A-d", DroneModel(MAX_WEIGHT_G, 200_000, 86_400), MAX_MONEY, endurance_loaded_s=50_001)
    terms = Terms(horizon_s=86_400, cost_per_km=MAX_COST_PER_KM, disposal_permille=100_000, carrier_fee=0)
    problem = Problem((depot("A"),), (giant,), (order("A-1", 6_000_001, 1, MAX_WEIGHT_G),), terms)
    flight = Flight(giant.key, giant.depot, giant.depot, 0, tuple(problem.order))
    found = flyable_routes(build_instance(problem)[0], [(0, 0, [0])])
    assert found.cost.tolist() == [price(problem, Plan((flight,))).total]


def test_the_table_of_legs_rounds_up_a_hair_over_a_metre():
    places = Point(-MAX_COORDINATE_M, 0), Point(MAX_COORDINATE_M, 1), Point(MAX_COORDINATE_M, 0)
    problem = random_problem(0, operators=3, orders=0)
    depots = tuple(replace(depot, place=place) for depot, place in zip(problem.depots, places, strict=True))
    expected = [[leg_metres(start, end) for end in places] for start in places]
    assert np.array_equal(metres_table(replace(problem, depots=depots)), expected)

"""The paper's nearest-neighbour start and its compact model."""

import pytest

from droneplan.model.audit import audit
from droneplan.model.costs import price
from droneplan.model.errors import InputError
from droneplan.model.problem import Problem, Terms
from droneplan.model.warnings import InputWarning
from droneplan.planners.drpbfs.planner import search
from droneplan.recipes.pooled import single_flights
from droneplan.search.budget import Budget
from support.brute_force import brute_force
from support.problems import depot, drone, order, random_problem
from support.rules import with_rules


def test_nearest_neighbour_flies_on_to_the_nearest_order_that_still_fits():
    orders = (
        order("A-first", 500, 0, 1000),
        order("A-heavy", 700, 0, 2500),
        order("A-next", 1000, 0, 1000),
        order("A-last", -600, 0, 1000),
    )
    problem = Problem((depot("A"),), (drone("A-1"), drone("A-2")), orders, Terms(flights_per_drone=1))
    flights = search(problem, Budget(), method="nearest").plan.flights
    routes = {tuple(key.id for key in flight.orders) for flight in flights}
    assert routes == {("A-first", "A-next", "A-last"), ("A-heavy",)}


@pytest.mark.parametrize("method", ["nearest", "compact"])
@pytest.mark.parametrize("seed", range(4))
def test_a_baseline_gives_a_valid_plan_and_a_valid_bound(seed, method):
    problem = random_problem(seed, orders=4, drones=3, mixed=True, private=0.2, flights_per_drone=1)
    finding = search(problem, Budget(), method=method)
    assert audit(problem, finding.plan) == []
    assert finding.lower_bound <= brute_force(problem).cost


@pytest.mark.parametrize("seed", range(4))
def test_the_compact_model_is_exact_when_there_is_no_wear_to_approximate(seed):
    problem = random_problem(seed, orders=4, drones=3, mixed=seed % 2 == 0, flights_per_drone=1)
    problem = with_rules(problem, seed, "climb", "reserve", "own fee") if seed > 1 else problem
    costs = price(problem, search(problem, Budget(), objective="travel", method="compact").plan)
    assert costs.total - costs.battery == brute_force(problem, "travel").cost


def test_the_compact_model_comes_close_on_the_true_wear_curve():
    problem = random_problem(1, orders=4, drones=3, flights_per_drone=1)
    cost = price(problem, search(problem, Budget(), method="compact").plan).total
    assert cost == pytest.approx(brute_force(problem).cost, rel=0.02)


def test_the_compact_model_refuses_a_problem_far_too_large_for_it():
    with pytest.raises(InputError, match="500,000 variables"):
        search(single_flights(5, 20), Budget(), method="compact")


def test_the_compact_model_says_when_it_was_not_solved_in_the_time():
    with pytest.warns(InputWarning, match="not solved in the time"):
        search(single_flights(2, 5), Budget(0), method="compact")


def test_the_compact_model_refuses_a_rule_that_it_would_ignore():
    problem = with_rules(random_problem(0, flights_per_drone=1), 0, "load")
    with pytest.raises(InputError, match="loaded endurance"):
        search(problem, Budget(), method="compact")


def test_an_unknown_method_is_refused():
    with pytest.raises(InputError, match="'greedy' is not a method"):
        search(single_flights(1, 1), Budget(), method="greedy")

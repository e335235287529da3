"""The planner against brute force."""

import pytest

from droneplan.model.audit import audit
from droneplan.model.costs import price
from droneplan.model.sharing import narrow
from droneplan.planners.drpbfs.planner import search
from droneplan.search.budget import Budget
from support.brute_force import brute_force
from support.problems import random_problem
from support.seeds import each_seed


def assert_optimal(problem, objective="both"):
    finding = search(problem, Budget(), objective=objective)
    costs, optimum = price(problem, finding.plan), brute_force(problem, objective).cost
    ignored = {"both": 0, "travel": costs.battery, "battery": costs.travel}[objective]
    assert audit(problem, finding.plan) == []
    assert costs.total - ignored == optimum
    assert optimum - 100 <= finding.lower_bound <= optimum


@pytest.mark.parametrize("level", ["none", "drones", "orders", "50%", "full"])
@each_seed(range(6), quick=3)
def test_it_finds_and_proves_the_optimum_at_every_sharing_level(seed, level):
    assert_optimal(narrow(random_problem(seed, operators=3, drones=5, flights_per_drone=1), level))


@each_seed(range(15), quick=6)
def test_it_outsources_the_right_orders_when_drones_are_scarce(seed):
    assert_optimal(random_problem(seed, orders=8, drones=2, flights_per_drone=1))


@each_seed(range(30), quick=12)
def test_it_handles_mixed_models_fixed_costs_worn_batteries_and_private_flags(seed):
    assert_optimal(random_problem(seed, drones=6, mixed=True, private=0.2, flights_per_drone=1))


@pytest.mark.parametrize(
    "terms",
    [{"orders_per_flight": 1}, {"orders_per_flight": 2}, {"carrier_fee": 300_000}, {"horizon_s": 2500}],
    ids=str,
)
@pytest.mark.parametrize("seed", range(4))
def test_it_keeps_to_the_terms(seed, terms):
    assert_optimal(random_problem(seed, flights_per_drone=1, **terms))


@pytest.mark.parametrize("objective", ["travel", "battery"])
@pytest.mark.parametrize("seed", range(5))
def test_the_optimum_and_the_bound_are_those_of_the_objective_searched(seed, objective):
    assert_optimal(random_problem(seed, mixed=seed % 2 == 0, flights_per_drone=1), objective)


@pytest.mark.parametrize("seed", range(5))
def test_brute_force_itself_returns_a_valid_plan_at_the_cost_it_states(seed):
    problem = random_problem(seed, orders=4, drones=2, mixed=True, private=0.2, transfer_fee=200_000)
    optimum = brute_force(problem)
    assert audit(problem, optimum.plan) == []
    assert price(problem, optimum.plan).total == optimum.cost

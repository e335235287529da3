"""The planner's proofs and bounds against brute force."""

import pytest

from droneplan.model.audit import audit
from droneplan.model.costs import price
from droneplan.model.sharing import narrow
from droneplan.planners.codd.exact import bounding
from droneplan.planners.codd.exact.partition import Chosen
from droneplan.planners.codd.exact.proof import prove
from droneplan.planners.codd.planner import search
from droneplan.search.budget import Budget
from droneplan.search.halt import run_haltable
from droneplan.search.instance import build_instance
from droneplan.search.solution import Solution, to_plan
from support.brute_force import brute_force
from support.problems import random_problem
from support.rules import with_rules


def small(seed, orders=5, drones=3, **more):
    return random_problem(seed, orders=orders, drones=drones, **{"transfer_fee": 200_000, **more})


def assert_optimal(problem, objective="both"):
    finding = search(problem, Budget(), objective=objective)
    costs, optimum = price(problem, finding.plan), brute_force(problem, objective).cost
    ignored = {"both": 0, "travel": costs.battery, "battery": costs.travel}[objective]
    assert audit(problem, finding.plan) == []
    assert costs.total - ignored == optimum
    assert optimum - 100 <= finding.lower_bound <= optimum


@pytest.mark.parametrize("level", ["none", "drones", "orders", "50%", "full"])
@pytest.mark.parametrize("seed", range(3))
def test_it_finds_and_proves_the_optimum_at_every_sharing_level(seed, level):
    assert_optimal(narrow(small(seed), level))


@pytest.mark.parametrize("seed", range(20))
def test_it_handles_mixed_models_fixed_costs_ranges_worn_batteries_and_private_flags(seed):
    assert_optimal(small(seed, mixed=True, private=0.2))


@pytest.mark.parametrize(
    "terms",
    [{"orders_per_flight": 1}, {"flights_per_drone": 2}, {"carrier_fee": 300_000}, {"horizon_s": 2500}],
    ids=str,
)
@pytest.mark.parametrize("seed", range(3))
def test_it_keeps_to_the_terms(seed, terms):
    assert_optimal(small(seed, drones=2, **terms))


@pytest.mark.parametrize("objective", ["travel", "battery"])
def test_the_optimum_and_the_bound_are_those_of_the_objective_searched(objective):
    assert_optimal(small(0, mixed=True), objective)


@pytest.mark.parametrize("seed", range(2))
def test_it_agrees_with_brute_force_on_ten_orders(seed):
    assert_optimal(small(seed, orders=10, drones=2, orders_per_flight=2, flights_per_drone=3, private=0.5))


@pytest.mark.parametrize("seed", range(40))
def test_the_exact_method_needs_no_help_from_the_search(seed):
    problem, found = small(seed, mixed=seed % 2 == 0), []
    problem = with_rules(problem, seed) if seed >= 10 else problem
    instance, drones = build_instance(problem)
    idle = Solution.idle(instance)
    run_haltable(lambda budget, halt: found.append(prove(idle, budget, halt)), Budget())
    plan, optimum = to_plan(problem, drones, found[0].solution), brute_force(problem).cost
    assert audit(problem, plan) == []
    assert price(problem, plan).total == optimum
    assert optimum - 100 <= found[0].bound <= optimum


@pytest.mark.parametrize("seed", range(30))
def test_the_relaxation_prices_no_coalition_above_its_optimum(seed, monkeypatch):
    monkeypatch.setattr(bounding, "prove", lambda best, *_: Chosen(best, 0))
    problem = small(seed, mixed=seed % 2 == 0, private=0.2)
    problem = with_rules(problem, seed) if seed >= 10 else problem
    finding = search(problem, Budget())
    assert 0 < finding.lower_bound <= brute_force(problem).cost
    for members in ("A", "B", "AB"):
        priced = sum(finding.prices[member] for member in members)
        assert priced <= brute_force(problem.coalition(members)).cost + 1


def test_the_search_alone_is_within_one_percent_of_proven_optima_on_average():
    ratios = []
    for seed in range(8):
        problem = small(seed, orders=10, mixed=seed % 2 == 0, private=0.2)
        proof, found = search(problem, Budget()), search(problem, Budget(), method="search")
        assert price(problem, proof.plan).total - proof.lower_bound <= 100
        ratios.append(price(problem, found.plan).total / proof.lower_bound)
    assert 1 <= sum(ratios) / len(ratios) <= 1.01

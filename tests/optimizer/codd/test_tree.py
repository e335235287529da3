"""The tree's bounds and plans against brute force, with no help from the search."""

from dataclasses import replace

import numpy as np
import pytest

from droneplan.model.airspace import Airspace
from droneplan.model.audit import audit
from droneplan.model.costs import price
from droneplan.planners.codd.exact import deepening, network, pricing, tree
from droneplan.planners.codd.exact.fleets import FLYING_TRAITS, Bound, form_fleets
from droneplan.planners.codd.exact.network import Network
from droneplan.planning import solve
from droneplan.recipes.pooled import whole_day
from droneplan.search.budget import Budget
from droneplan.search.heuristic.subproblem import solution_of
from droneplan.search.instance import build_instance
from droneplan.search.solution import to_places, to_plan
from support.brute_force import brute_force
from support.problems import random_problem
from support.rules import RULES, under_way, with_rules
from support.zones import square, zone


def small(seed, **more):
    return random_problem(seed, **{"orders": 5, "drones": 2, "transfer_fee": 100_000} | more)


def grown(problem, *, knots=9, apart_by=FLYING_TRAITS, splits=False):
    """Return the tree's bound, its prices and its plan's cost. It starts from a plan that flies no order."""
    instance, drones = build_instance(problem)
    grounded = brute_force(replace(problem, orders=())).plan
    start = solution_of(instance, to_places(problem, drones, grounded))
    nothing = Bound(0, np.zeros(len(problem.operators)))
    grower = tree.Tree(
        Network(form_fleets(instance, apart_by), start, knots), start, nothing, np.zeros(1, bool)
    )
    if splits:
        grower.split_drones()
    grower.grow(start, Budget())
    plan = to_plan(problem, drones, grower.best)
    assert grower.is_finished
    assert audit(problem, plan) == []
    return (
        grower.bound.cost,
        dict(zip(problem.operators, grower.bound.prices, strict=True)),
        price(problem, plan).total,
    )


def assert_proves(problem, **how):
    (bound, _, cost), optimum = grown(problem, **how), brute_force(problem).cost
    assert optimum - 100 <= bound <= optimum <= cost <= optimum + 100


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(2))
def test_it_finds_and_proves_the_optimum_under_each_rule(rule, seed):
    assert_proves(with_rules(small(seed), seed, rule), splits=seed == 1)


@pytest.mark.parametrize("seed", range(16))
def test_its_bound_and_prices_hold_under_many_rules_and_limits_on_whole_duties(seed):
    problem = small(seed, drones=3, mixed=True, private=0.2, flights_per_drone=(None, None, 1, 2)[seed % 4])
    problem = with_rules(problem, seed)
    bound, prices, _ = grown(problem, knots=(2, 7, 25)[seed % 3], apart_by=FLYING_TRAITS * (seed % 2))
    assert 0 < bound <= brute_force(problem).cost
    for members in ("A", "B", "AB"):
        assert sum(map(prices.get, members)) <= brute_force(problem.coalition(members)).cost + 1


@pytest.mark.parametrize("seed", range(6))
def test_it_proves_the_rest_of_a_day(seed):
    problem = with_rules(
        small(seed, operators=3, orders=4), seed, "climb", "release", "transfer time", "waiting"
    )
    assert_proves(under_way(problem, seed))


@pytest.mark.parametrize("seed", range(3))
def test_it_proves_a_day_of_detours(seed):
    problem = with_rules(small(seed), seed, "climb", "load")
    places = (row.place._replace(x_m=x_m) for row, x_m in zip(problem.depots, (-2500, 2500), strict=True))
    depots = tuple(replace(row, place=place) for row, place in zip(problem.depots, places, strict=True))
    assert_proves(replace(problem, depots=depots, airspace=Airspace((zone(square(0, 0, 900)),))))


@pytest.mark.parametrize("seed", range(4))
def test_branching_makes_up_for_schedules_that_run_out_of_work(seed, monkeypatch):
    monkeypatch.setattr(deepening, "_WORK_BY_DRONES", (1500,) * 3)
    assert_proves(with_rules(small(seed, orders=6), seed))


@pytest.mark.parametrize("seed", range(4))
def test_a_pool_that_cannot_hold_every_useful_flight_still_gives_a_true_bound(seed, monkeypatch):
    monkeypatch.setattr(tree, "_POOL", 4)
    problem = with_rules(small(seed, orders=6), seed)
    assert 0 < grown(problem)[0] <= brute_force(problem).cost


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_holds_where_lanes_are_too_many_to_charge_for(seed, monkeypatch):
    monkeypatch.setattr(network, "_MOST_LANE_ROWS", 0)
    problem = with_rules(small(seed), seed)
    assert 0 < grown(problem)[0] <= brute_force(problem).cost


@pytest.mark.parametrize("seed", range(12))
def test_it_proves_the_optimum_of_a_lone_drone_that_serves_three_depots(seed):
    problem = small(seed, operators=3, orders=6, drones=1, transfer_fee=30_000)
    assert_proves(with_rules(problem, seed) if seed >= 6 else problem)


@pytest.mark.parametrize("seed", range(8))
def test_labels_that_merge_give_a_lone_drone_a_true_bound(seed, monkeypatch):
    bounds, schedule = [], deepening.schedule

    def merging(relaxation, proof, arcs, below, work, slack, halt):
        exact, _ = schedule(relaxation, proof, arcs, below, work, 0, halt)
        bounds.append((schedule(relaxation, proof, arcs, below, work, 10**9, halt)[0].cost, exact.cost))
        return schedule(relaxation, proof, arcs, below, work, slack, halt)

    monkeypatch.setattr(deepening, "schedule", merging)
    grown(small(seed, operators=3, orders=7, drones=1))
    assert bounds
    assert all(merged <= exact for merged, exact in bounds)


@pytest.mark.parametrize("seed", range(16))
def test_rough_bounds_and_prices_hold_under_many_rules(seed, monkeypatch):
    monkeypatch.setattr(tree, "can_schedule", lambda _: False)
    if seed % 2:
        monkeypatch.setattr(tree, "LARGE_DAY", 0)
        monkeypatch.setattr(pricing, "LARGE_DAY", 0)
    problem = with_rules(small(seed, drones=3, mixed=seed % 4 > 1, private=0.2), seed)
    (bound, prices, _), optimum = grown(problem, splits=seed % 4 == 2), brute_force(problem).cost
    assert optimum / 2 < bound <= optimum
    for members in ("A", "B", "AB"):
        assert sum(map(prices.get, members)) <= brute_force(problem.coalition(members)).cost + 1


def test_a_day_of_twenty_orders_is_proven_given_a_time_limit():
    assert solve(whole_day(2, 10, seed=2), time_limit_s=60).status == "optimal"

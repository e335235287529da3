"""Sweeps and the rough bound, which take over on days of more than 200 orders."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from droneplan.model.audit import audit
from droneplan.model.costs import price
from droneplan.planners.codd.exact.bounding import Bounding
from droneplan.recipes.city import city_day
from droneplan.recipes.pooled import whole_day
from droneplan.search.annealing import NO_HALT
from droneplan.search.budget import Budget
from droneplan.search.heuristic.iterated import construct
from droneplan.search.heuristic.subproblem import solution_of
from droneplan.search.heuristic.sweeps import sweep
from droneplan.search.instance import build_instance
from droneplan.search.solution import Solution, to_places, to_plan
from support.brute_force import brute_force
from support.problems import random_problem
from support.rules import under_way, with_rules


def stopped_clock():
    return Budget(clock=lambda: 0.0)


def swept(problem, moves, helper=None):
    """Return the first solution and the best, whose plan has passed the audit and costs what it says."""
    instance, drones = build_instance(problem)
    first = construct(Solution.idle(instance))
    best = sweep(first, moves, stopped_clock(), helper, NO_HALT)
    plan = to_plan(problem, drones, best)
    assert audit(problem, plan) == []
    assert price(problem, plan).total == best.cost
    return first, best


@pytest.mark.parametrize("day", [whole_day(6, 50, seed=1), city_day(4, 60, seed=1)], ids=["day", "city"])
def test_sweeps_free_drones_and_cut_the_cost_without_outsourcing(day):
    first, best = swept(day, 40)
    assert len(best.flying) < len(first.flying)
    assert best.cost < 0.85 * first.cost
    assert not len(best.outsourced)


def test_where_drones_are_scarce_sweeps_fly_more_orders():
    day = whole_day(3, 80, seed=1)
    first, best = swept(replace(day, drones=day.drones[::5]), 30)
    assert 0 < len(best.outsourced) < 0.85 * len(first.outsourced)


def test_a_helper_thread_does_not_change_what_sweeps_find():
    day = whole_day(6, 60, seed=2)
    with ThreadPoolExecutor(1) as helper:
        assert swept(day, 10, helper)[1].duties == swept(day, 10)[1].duties


@pytest.mark.parametrize("seed", range(20))
def test_sweeps_keep_every_rule_however_drones_are_grounded(seed):
    problem = random_problem(seed, operators=3, orders=24, drones=8, mixed=seed % 2 == 0, private=0.1)
    fleet = tuple(replace(drone, fixed_cost=300_000) for drone in problem.drones)
    first, best = swept(with_rules(replace(problem, drones=fleet), seed), 60)
    assert best.cost <= first.cost


@pytest.mark.parametrize("seed", range(6))
def test_a_drone_that_is_due_elsewhere_is_not_grounded(seed):
    problem = random_problem(seed, operators=3, orders=12, drones=4)
    fleet = tuple(replace(drone, fixed_cost=300_000) for drone in problem.drones)
    problem = under_way(replace(problem, drones=fleet), seed)
    instance, drones = build_instance(problem)
    first = solution_of(instance, to_places(problem, drones, brute_force(replace(problem, orders=())).plan))
    best = sweep(construct(first), 60, stopped_clock(), None, NO_HALT)
    assert audit(problem, to_plan(problem, drones, best)) == []


def test_the_bound_of_a_large_day_sees_how_many_drones_the_windows_need():
    _, best = swept(whole_day(5, 50, seed=1), 40)
    bounding = Bounding(best.instance)
    closed_form = bounding.bound.cost
    bounding.bound_large_day(best, stopped_clock(), NO_HALT)
    assert 1.15 * closed_form < bounding.bound.cost < best.cost

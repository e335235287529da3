"""Both fleet planners against brute force, under each rule of flight and under many at once."""

from dataclasses import replace
from functools import cache

import pytest

from droneplan.model.airspace import Airspace
from droneplan.model.audit import audit
from droneplan.model.costs import price
from droneplan.model.errors import InputError, PlanningError
from droneplan.model.legs import Legs
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Problem, RestOfDay, Terms
from droneplan.planners.codd import planner as codd
from droneplan.planners.codd.exact import bounding
from droneplan.planners.codd.exact.partition import Chosen
from droneplan.planning import solve, solve_within
from droneplan.recipes.city import city_day
from droneplan.search.budget import Budget
from support.brute_force import brute_force
from support.problems import depot, drone, hub, order, random_problem
from support.rules import RULES, under_way, with_rules
from support.seeds import each_seed
from support.zones import square, zone

TERMS = {"codd": {"transfer_fee": 100_000, "drones": 2}, "drpbfs": {"flights_per_drone": 1, "drones": 3}}
each_planner = pytest.mark.parametrize("planner", TERMS)


def small(planner, seed, **more):
    return random_problem(seed, **{"orders": 5} | TERMS[planner] | more)


@cache
def cost_without_rules(planner, seed, **more):
    return solve(small(planner, seed, **more)).cost


def proven_cost(problem, planner, hints=()):
    found, optimum = solve_within(problem, Budget(), hints=hints), brute_force(problem)
    assert audit(problem, optimum.plan) == []
    assert (found.planner, found.status, found.cost) == (planner, "optimal", optimum.cost)
    return found.cost


@each_planner
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("changes", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_the_optimum_is_proven_under_each_rule(rule, planner, changes):
    # Until the rule has changed some optima, so that the test would notice a planner that ignored it.
    changed, more = 0, {"drones": 4, "flights_per_drone": 1} if rule == "home" else {}
    for seed in range(40):
        problem = with_rules(small(planner, seed, **more), seed, rule)
        changed += proven_cost(problem, planner) != cost_without_rules(planner, seed, **more)
        if changed == changes:
            break
    assert changed == changes


@each_planner
@pytest.mark.parametrize("seed", range(16))
def test_the_optimum_is_proven_under_many_rules_at_once(seed, planner):
    proven_cost(with_rules(small(planner, seed, mixed=seed % 2 == 0, private=0.1), seed), planner)


@each_planner
@pytest.mark.parametrize(
    ("depots", "terms"),
    [
        ((replace(depot("A"), closes_s=1000), replace(depot("B"), opens_s=5000)), {"max_wait_s": 0}),
        ((replace(depot("A"), closes_s=0), replace(depot("B"), opens_s=500)), {}),
    ],
    ids=["waiting", "a closed depot"],
)
def test_a_longer_way_round_is_taken_where_the_shortest_would_be_early(depots, terms, planner):
    # At 10 m/s the order in a row takes 100 s a leg. A-3 opens too late for it, and so does B's depot.
    orders = (
        order("A-1", 1000, 0, 100),
        order("A-2", 2000, 0, 100),
        order("A-3", 3000, 0, 100, earliest_s=450),
    )
    orders += (order("A-0", 500, 0, 100, latest_s=50),)
    problem = Problem(
        depots,
        (drone("A-d"), drone("B-d")),
        orders,
        Terms(**terms, flights_per_drone=1 if planner == "drpbfs" else 2),
    )
    proven_cost(problem, planner)


@each_planner
@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_is_proven_around_a_zone_that_cuts_an_order_off(seed, planner):
    problem = with_rules(small(planner, seed), seed, "climb", "load")
    depots = tuple(
        replace(row, place=row.place._replace(x_m=x_m))
        for row, x_m in zip(problem.depots, (-2500, 2500), strict=True)
    )
    orders = (*problem.orders[1:], order("A-inside", 0, 0))
    fenced = replace(problem, depots=depots, orders=orders, airspace=Airspace((zone(square(0, 0, 900)),)))
    assert proven_cost(fenced, planner) > brute_force(replace(fenced, airspace=None)).cost


@each_planner
def test_an_order_that_is_in_reach_only_by_way_of_another_is_flown(planner, monkeypatch):
    class RoundedDetours(Legs):
        is_metric = False

        def matrix(self, starts, ends):
            metres = super().matrix(starts, ends)
            return metres + (metres == 9000)

    monkeypatch.setattr(Problem, "legs", RoundedDetours())
    orders = order("A-out", 4000, 0), order("A-far", 9000, 0), order("A-back", 5000, 0)
    problem = Problem((depot("A"),), (drone("A-d"),), orders, Terms(flights_per_drone=1))
    found = solve(problem, planner=planner)
    assert (found.status, found.plan.outsourced) == ("optimal", ())


@each_seed(range(12), quick=6)
def test_the_rest_of_a_day_is_proven_and_its_relaxation_is_a_true_bound(seed, monkeypatch):
    problem = small(
        "codd",
        seed,
        operators=3,
        orders=4,
        drones=3 - (seed % 3 == 0),
        private=0.1,
        flights_per_drone=(None, 3, 4)[seed % 3],
    )
    problem = under_way(with_rules(problem, seed, "climb", "release", "transfer time", "waiting"), seed)
    hints = [brute_force(replace(problem, orders=())).plan]
    optimum = proven_cost(problem, "codd", hints)
    monkeypatch.setattr(bounding, "prove", lambda best, *_: Chosen(best, 0))
    assert 0 < codd.search(problem, Budget(), hints=hints).lower_bound <= optimum


def far_from_home():
    """The drone stands at A and is due at C, which is two flights away."""
    depots = depot("A"), depot("B", 12_000, 0), depot("C", 24_000, 0)
    rest = RestOfDay({drone("A-d").key: hub("C")}, {}, {}, frozenset())
    return Problem(depots, (drone("A-d"),), (), Terms(), rest_of_day=rest)


def test_a_drone_that_is_due_elsewhere_flies_there_with_no_orders():
    problem, key = far_from_home(), drone("A-d").key
    hops = Plan((Flight(key, hub("A"), hub("B"), 0), Flight(key, hub("B"), hub("C"), 5000)))
    found = solve_within(problem, Budget(), hints=[hops])
    assert (found.status, found.cost) == ("optimal", price(problem, hops).total)


def test_with_no_hint_a_drone_that_cannot_fly_straight_to_where_it_is_due_is_an_error():
    with pytest.raises(PlanningError, match="where it is due"):
        solve(far_from_home())


def test_drpbfs_names_the_rule_that_it_cannot_prove_and_auto_picks_codd():
    problem = replace(far_from_home(), terms=Terms(flights_per_drone=1))
    problem = replace(problem, rest_of_day=replace(problem.rest_of_day, due={drone("A-d").key: hub("B")}))
    assert solve(problem).planner == "codd"
    with pytest.raises(InputError, match="a day that is already under way"):
        solve(problem, planner="drpbfs")


@each_planner
def test_with_no_time_a_day_under_the_whole_model_is_flown_and_a_hint_is_kept(planner):
    problem = city_day(2, 7, seed=1)
    problem = replace(problem, terms=replace(problem.terms, transfer_fee=0))
    best = solve_within(problem, Budget(), planner=planner)
    first = solve_within(problem, Budget(0), planner=planner)
    assert best.cost <= first.cost < sum(map(problem.terms.carrier_fee_for, problem.orders))
    assert solve_within(problem, Budget(0), planner=planner, hints=[first.plan, best.plan]).cost <= best.cost


@each_planner
def test_a_limit_that_is_spent_before_the_search_starts_still_improves_on_the_first_plan(planner):
    problem = random_problem(0, orders=60, **TERMS[planner] | {"drones": 30})
    spent = Budget(0.05, started=0.0, clock=lambda: 1.0)
    assert solve_within(problem, spent).cost < 0.95 * solve_within(problem, Budget(0)).cost

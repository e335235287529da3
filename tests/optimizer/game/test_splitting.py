from dataclasses import replace
from itertools import combinations

import pytest

from droneplan.game import RULES, jobs, split
from droneplan.game.reach import independent_groups
from droneplan.model.audit import audit
from droneplan.model.errors import InputError
from droneplan.model.geometry import Point
from droneplan.model.plan import Plan
from droneplan.model.problem import Problem, Terms
from droneplan.model.sharing import narrow
from droneplan.model.solution import Finding
from droneplan.planning import certify
from droneplan.recipes.pooled import single_flights, whole_day
from support.brute_force import brute_force
from support.problems import depot, drone, order, random_problem

THREE = random_problem(0, operators=3, orders=6, drones=4, flights_per_drone=1)


def assert_sound(problem, result):
    assert sorted(member for group in result.groups for member in group.members) == list(problem.operators)
    for group in result.groups:
        assert audit(problem.coalition(group.members), group.solution.plan) == []
        assert sum(group.shares.values()) == group.solution.cost == result.coalitions[group.members]
        assert all(group.shares[member] <= group.standalone[member] for member in group.members)


def moved_away(problem, operators):
    """The problem with these operators 60 km to the east."""

    def moved(row):
        east_m = 60_000 if row.key.operator in operators else 0
        return replace(row, place=Point(row.place.x_m + east_m, row.place.y_m))

    return replace(
        problem, depots=tuple(map(moved, problem.depots)), orders=tuple(map(moved, problem.orders))
    )


def every_coalition(operators):
    return [members for size in range(len(operators)) for members in combinations(operators, size + 1)]


@pytest.mark.parametrize("sharing", ["full", "drones", "none", "none,A=full"])
@pytest.mark.parametrize("seed", range(2))
def test_every_coalition_costs_what_brute_force_finds(seed, sharing):
    problem = narrow(random_problem(seed, operators=3, orders=6, drones=4, flights_per_drone=1), sharing)
    result = split(problem, workers=1)
    assert result.coalitions == {
        members: brute_force(problem.coalition(members)).cost for members in every_coalition("ABC")
    }
    assert_sound(problem, result)
    assert (result.unproven, result.stability.uncertainty) == (0, 0)


@pytest.mark.parametrize("formation", ["grand", "merge-split"])
@pytest.mark.parametrize("rule", RULES)
def test_every_rule_gives_deals_that_the_contract_would_take(rule, formation):
    assert_sound(THREE, split(THREE, rule=rule, formation=formation, workers=1))


@pytest.mark.parametrize("rule", RULES)
def test_whole_days_are_split_too(rule):
    problem = whole_day(3, 2)
    result = split(problem, rule=rule, formation="merge-split", workers=1)
    assert_sound(problem, result)
    assert result.solution.planner == "codd"
    assert result.solution.cost < sum(result.standalone.values())


def test_dual_needs_one_solve_for_each_operator_and_one_for_all():
    problem = single_flights(4, 6, seed=1)
    quick = split(problem, rule="dual", workers=1)
    checked = split(problem, rule="dual", check_core=True, workers=1)
    assert (quick.solves, checked.solves) == (5, 15)
    assert set(quick.methods.values()) == {"dual"}
    assert quick.shares == checked.shares
    known, unknown = quick.stability.excess, quick.stability.uncertainty
    assert known <= checked.stability.excess <= known + unknown
    assert checked.in_core is not None


def test_a_coalition_whose_search_finds_nothing_costs_no_more_than_its_parts(monkeypatch):
    honest = jobs.solve_within

    def fails_for_groups(problem, budget, **options):
        if len(problem.operators) == 1:
            return honest(problem, budget, **options)
        return certify(problem, Finding(Plan((), tuple(problem.order)), 0), planner="drpbfs", seconds=0)

    monkeypatch.setattr(jobs, "solve_within", fails_for_groups)
    result = split(THREE, workers=1)
    assert_sound(THREE, result)
    for members, cost in result.coalitions.items():
        assert cost == sum(result.standalone[member] for member in members)
    assert (result.solution.status, result.unproven, result.stability.proven) == ("feasible", 4, False)


@pytest.mark.parametrize(("operators", "rule"), [(4, "stable"), (10, "stable"), (10, "shapley")])
def test_no_time_at_all_still_gives_a_sound_deal(operators, rule):
    problem = single_flights(operators, 4)
    result = split(problem, rule=rule, time_limit_s=0, workers=1)
    assert_sound(problem, result)
    assert result.solves == operators + 1
    assert result.notes


def test_groups_out_of_reach_are_planned_apart_and_become_separate_deals():
    problem = moved_away(random_problem(3, operators=4, orders=7, drones=3, flights_per_drone=1), "BD")
    result = split(problem, formation="merge-split", workers=1)
    assert (result.solves, len(result.coalitions)) == (6, 15)
    assert result.coalitions["A", "B", "C", "D"] == brute_force(problem).cost
    assert all(set(group.members) <= set("AC") or set(group.members) <= set("BD") for group in result.groups)
    assert "A, C; B, D" in result.notes[0]
    assert_sound(problem, result)


def test_an_order_in_reach_of_a_distant_depot_links_two_operators():
    def groups(x_m, **flags):
        depots = (depot("A"), depot("B", 30_000))
        return independent_groups(Problem(depots, (drone("B1"),), (order("A1", x_m, 0, **flags),), Terms()))

    # The drone flies 18 km, so 9 km out and back.
    assert groups(21_000) == [0b11]
    assert groups(20_990) == groups(21_000, shared=False) == [0b01, 0b10]


def test_twelve_operators_in_three_towns_get_exact_shares():
    towns = moved_away(moved_away(single_flights(12, 2), "EFGHIJKL"), "IJKL")
    result = split(towns, workers=1)
    assert_sound(towns, result)
    assert (result.solves, result.stability.is_exhaustive, result.stability.uncertainty) == (45, True, 0)
    town = split(towns.coalition("EFGH"), workers=1)
    assert {member: result.shares[member] for member in "EFGH"} == town.shares


def test_stable_falls_back_to_dual_for_nine_operators_and_says_so():
    problem = single_flights(9, 2)
    result = split(problem, workers=1)
    assert_sound(problem, result)
    assert (result.solves, set(result.methods.values())) == (10, {"dual"})
    assert "falls back to dual" in result.notes[0]
    assert split(problem, formation="merge-split", workers=1).shares == result.shares


@pytest.mark.parametrize("rule", ["shapley", "nucleolus", "equal-profit"])
def test_nine_operators_are_sampled_for_the_rules_that_need_coalitions(rule, monkeypatch):
    monkeypatch.setattr("droneplan.game.splitting._MOST_QUEUES", 2)
    problem = single_flights(9, 2)
    result = split(problem, rule=rule, workers=1)
    assert_sound(problem, result)
    assert set(result.methods.values()) == {f"sampled-{rule}"}
    assert "4 orders of joining" in result.notes[0]
    assert len(result.standard_errors) == (9 if rule == "shapley" else 0)


def test_one_operator_pays_its_own_cost():
    result = split(THREE.coalition("A"))
    assert (result.shares, result.in_core) == ({"A": brute_force(THREE.coalition("A")).cost}, True)


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (single_flights(17, 1), {}, "17 operators, and a split takes 1 to 16"),
        (Problem((), (), ()), {}, "0 operators"),
        (THREE, {"rule": "fair"}, "'fair' is not a rule"),
        (THREE, {"formation": "pairs"}, "'pairs' is not a formation"),
        (THREE, {"planner": "tandem"}, "not a fleet planner"),
        (THREE, {"time_limit_s": -1}, "zero or more seconds"),
    ],
)
def test_a_split_that_cannot_be_made_is_refused_with_its_cause(problem, options, message):
    with pytest.raises(InputError, match=message):
        split(problem, **options)

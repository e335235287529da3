import math
from functools import cache

import pytest

from droneplan.model.errors import PlanningError
from droneplan.planners.crowd.duties import timetable
from droneplan.planners.crowd.exact import columns
from droneplan.planners.crowd.exact.proof import prove
from droneplan.planners.crowd.instance import FOREVER_S, build_instance
from droneplan.planners.crowd.model.audit import audit
from droneplan.planners.crowd.model.replay import totals
from droneplan.planners.crowd.planner import solve
from droneplan.search.budget import Budget
from support.crowds import HUB, crowd, order, owned, random_crowd, shortest_duration

four_problems = pytest.mark.parametrize(
    "rules",
    [{"one_centre": one, "revisit": revisit} for one in (True, False) for revisit in (False, True)],
    ids=["I", "II", "III", "IV"],
)
some_seeds = pytest.mark.parametrize(
    "seeds", [range(4), pytest.param(range(4, 12), marks=pytest.mark.slow)], ids=["few", "more"]
)


@cache
def tiny_case(seed, **rules):
    problem = random_crowd(seed, drones=2 + seed % 2, hub=HUB if seed % 4 == 3 else None, **rules)
    return problem, shortest_duration(problem)


def tiny_cases(rules, seeds):
    cases = [tiny_case(seed, **rules) for seed in seeds]
    assert any(optimum < math.inf for _, optimum in cases)
    return cases


@four_problems
@some_seeds
@pytest.mark.parametrize("whole_duties", [True, False])
def test_the_milp_finds_the_brute_force_optimum_with_no_help_from_the_search(
    rules, seeds, whole_duties, monkeypatch
):
    if not whole_duties:
        monkeypatch.setattr(columns, "_MOST_DUTIES", 0)
    for problem, optimum in tiny_cases(rules, seeds):
        tour, bound_s, _ = prove(problem, build_instance(problem), FOREVER_S, Budget())
        if optimum == math.inf:
            assert tour is None
            continue
        plan = timetable(problem, tour)
        assert (audit(problem, plan), totals(problem, plan).duration_s, bound_s) == ([], optimum, optimum)


@four_problems
@some_seeds
def test_the_bounds_never_cut_off_a_plan_that_is_one_second_better(rules, seeds):
    for problem, optimum in tiny_cases(rules, seeds):
        if optimum < math.inf:
            tour = prove(problem, build_instance(problem), optimum + 1, Budget()).tour
            assert totals(problem, timetable(problem, tour)).duration_s == optimum


@four_problems
@some_seeds
def test_both_methods_reach_the_optimum_and_only_exact_claims_it(rules, seeds):
    for problem, optimum in tiny_cases(rules, seeds):
        for method, status in (("anneal", "feasible"), ("exact", "optimal")):
            if optimum == math.inf:
                with pytest.raises(PlanningError, match="--centres many"):
                    solve(problem, Budget(), method)
            else:
                solution = solve(problem, Budget(), method)
                assert (solution.totals.duration_s, solution.status) == (optimum, status)


def test_a_drone_flies_its_longest_way_home_last():
    # From the hub, 50 s to either order. Home is 50 s from the hub, at the door of "near".
    orders = [order("far", -1000, 0), order("near", 1000, 0)]
    solution = solve(crowd(orders, [owned("d", 1000, 0)], one_centre=True, hub=HUB), Budget())
    assert [flight.orders[0].id for flight in solution.plan[0].flights] == ["near", "far"]
    assert solution.totals.duration_s == 200


def test_revisiting_saves_the_flight_home_between_two_parcels():
    orders, drones = [order("a", 0, 200), order("b", 0, -200)], [owned("d", 4000, 0)]
    durations = [
        solve(crowd(orders, drones, one_centre=True, hub=HUB, revisit=revisit), Budget()).totals.duration_s
        for revisit in (False, True)
    ]
    assert durations == [200 + 10 + 201 + 200 + 10, 200 + 10 + 10 + 10]


def test_with_too_many_flights_to_list_the_plan_is_not_called_optimal(monkeypatch):
    monkeypatch.setattr(columns, "MOST_COLUMNS", 0)
    problem = random_crowd(1)
    solution = solve(problem, Budget(), "exact")
    assert solution.status == "feasible"
    assert solution.lower_bound_s < shortest_duration(problem)
    assert "too many possible flights" in solution.notes[-1]

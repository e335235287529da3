from dataclasses import replace
from math import inf

import pytest

from droneplan.model.errors import InputError, PlanningError
from droneplan.model.units import MONEY
from droneplan.planners.gadop.exact.decomposition import first_plan
from droneplan.planners.gadop.exact.master import EXACT, Detail, solve_master
from droneplan.planners.gadop.files.reader import with_chances
from droneplan.planners.gadop.instance import build_instance, to_plan
from droneplan.planners.gadop.model.audit import audit
from droneplan.planners.gadop.model.costs import expected_costs
from droneplan.planners.gadop.model.problem import Plan
from droneplan.planners.gadop.model.risk import Breakdown, Risk
from droneplan.planners.gadop.planner import METHODS, solve
from droneplan.search.budget import Budget
from support.gadop import brute_force, drone, order, problem, random_problem, recipe, truck
from support.seeds import each_seed


def risky(*scenarios):
    """Each is a probability and the orders, by letter, at which either drone breaks down."""
    rough = [Breakdown(p, dict.fromkeys("de", frozenset(names))) for p, names in scenarios]
    return Risk(breakdowns=(Breakdown(1 - sum(p for p, _ in scenarios)), *rough))


@each_seed([seed for seed in range(24) if seed not in (5, 6, 17)], quick=10)
def test_the_decomposition_and_its_master_alone_agree_with_brute_force(seed):
    day = random_problem(seed)
    least, data = pytest.approx(brute_force(day), abs=1e-4), build_instance(day)
    found = solve(day, Budget())
    assert (found.status, found.cost / MONEY) == ("optimal", least)
    # With no plan to beat, the master has to find the optimum itself.
    answer = solve_master(data, Budget(), EXACT, cutoff=inf)
    plan = to_plan(day, answer.routes)
    assert (audit(day, plan), answer.bound, expected_costs(day, plan).total / MONEY) == ([], least, least)
    pooled = solve_master(data, Budget(), Detail(routes=True, vehicles=False), cutoff=inf)
    assert pooled.bound <= answer.bound + 1e-4


@each_seed([0, 1, 2, 3, 4, 6, 7, 11], quick=4)
def test_the_extensive_form_agrees_with_brute_force(seed):
    day = random_problem(seed, size=4)
    found = solve(day, Budget(), "extensive")
    assert (found.status, found.notes) == ("optimal", ())
    assert found.cost / MONEY == pytest.approx(brute_force(day), abs=1e-4)


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 7, 9])
def test_the_annealing_prices_its_plans_as_the_evaluator_does(seed):
    day = random_problem(seed, size=6)
    first = first_plan(build_instance(day), Budget())
    assert first.cost == pytest.approx(
        expected_costs(day, to_plan(day, first.routes)).total / MONEY, abs=1e-4
    )


@pytest.mark.parametrize("method", ["decomposed", "extensive", "paper"])
def test_the_safest_order_goes_last_when_the_others_all_fail_together(method):
    # Flying a last loses 0.12 × 4 + 0.1 parcels, and flying it first 0.1 × 4 + 0.12 × 3.
    orders = [order(name, 0) for name in "abcd"]
    day = problem(orders, [drone("d", fixed=0)], risk=risky((0.1, "a"), (0.12, "bcd")), repair_cost=0)
    found = solve(day, Budget(), method)
    assert found.plan.drones[0].orders[-1] == "a"
    assert found.cost == round(20 * 0.58 * MONEY)


def test_the_papers_decomposition_misses_the_stranded_parcels_and_so_reserves_too_few_drones():
    orders = [order(name, 0) for name in "ab"]
    day = problem(orders, [drone("d", 3), drone("e", 3)], risk=risky((0.3, "a"), (0.3, "b")), repair_cost=0)
    exact, approximate = (solve(day, Budget(), method) for method in ("decomposed", "paper"))
    assert (exact.cost, len(exact.plan.drones)) == (18 * MONEY, 2)
    assert (approximate.believed_cost, approximate.cost) == (15 * MONEY, 21 * MONEY)
    assert approximate.status == "feasible"


def test_each_baseline_believes_its_own_objective():
    day = problem([order("a", 1_000), order("b", 1_000)], [drone("d")], risk=risky((0.1, "a")))
    day = with_chances(day, grounding={"d": 0.5})
    evf = 10 + 0.5 * 0.4 + 0.5 * 40 + 0.5 * 0.1 * 20
    believed = {
        method: solve(day, Budget(), method).believed_cost / MONEY for method in ("pdstsp", "evf", "paper")
    }
    assert believed == pytest.approx({"pdstsp": 10.4, "evf": evf, "paper": evf + 0.5 * 0.1 * 50})


@each_seed([0, 1, 3, 4, 7, 8, 9, 11], quick=4)
def test_the_expected_cost_is_never_above_a_baselines(seed):
    day = random_problem(seed)
    least = solve(day, Budget()).cost
    for method in ("evf", "pdstsp", "paper"):
        found = solve(day, Budget(), method)
        assert found.lower_bound - 100 <= least <= found.cost + 100


@pytest.mark.parametrize(("grounding", "by_truck"), [(0.0, 0), (0.3, 0), (0.4, 25), (1.0, 25)])
def test_25_customers_go_by_drone_up_to_a_grounding_chance_of_three_tenths(tmp_path, grounding, by_truck):
    """Section VI-E, which lifts the drones' limits of distance and has no breakdowns."""
    day = recipe(tmp_path, 25)
    drones = [replace(d, daily_range_m=None, model=d.model._replace(endurance_s=86_400)) for d in day.drones]
    day = replace(day, drones=drones, terms=replace(day.terms, horizon_s=86_400))
    found = solve(with_chances(day, grounding=dict.fromkeys(day.drone, grounding), breakdown={}), Budget())
    served = [sum(len(duty.orders) for duty in duties) for duties in found.plan]
    assert (found.status, served) == ("optimal", [by_truck, 25 - by_truck])


@pytest.mark.parametrize("method", METHODS)
def test_every_method_has_a_valid_plan_with_no_time_or_when_told_to_stop(tmp_path, method):
    day, stopped = recipe(tmp_path, 40), Budget()
    stopped.stop.set()
    for budget in (Budget(0), stopped):
        found = solve(day, budget, method)
        assert (audit(day, found.plan), found.status) == ([], "feasible")
        assert 0 <= found.lower_bound < found.cost


@pytest.mark.parametrize("method", ["decomposed", "extensive", "evf"])
def test_a_fleet_that_is_too_small_is_said_to_be(method):
    day = problem([order("a", 100), order("b", 200)], trucks=[truck("t", capacity_g=1_500)])
    with pytest.raises(PlanningError, match=r"cannot serve all 2 orders .* leaves out a\."):
        solve(day, Budget(), method)


@pytest.mark.parametrize("seed", [5, 6, 17])
def test_no_plan_is_said_to_exist_only_where_brute_force_finds_none(seed):
    day = random_problem(seed)
    assert brute_force(day) is None
    with pytest.raises(PlanningError, match="cannot serve all 5 orders"):
        solve(day, Budget())


def test_a_day_with_no_orders_reserves_nothing():
    found = solve(problem([], [drone("d")]), Budget())
    assert (found.plan, found.cost, found.status) == (Plan(), 0, "optimal")


def test_an_extensive_form_that_would_fill_the_memory_is_refused(tmp_path):
    with pytest.raises(InputError, match="constraints, and the limit is 2,000,000"):
        solve(recipe(tmp_path, 400), Budget(), "extensive")

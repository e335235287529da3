import math
import threading

import numpy as np
import pytest

from droneplan.model.errors import InputError, PlanningError
from droneplan.model.geometry import Point, leg_metres, leg_seconds
from droneplan.model.problem import Terms
from droneplan.planners.crowd.duties import timetable
from droneplan.planners.crowd.heuristic.halving import SuccessiveHalving
from droneplan.planners.crowd.instance import build_instance
from droneplan.planners.crowd.model.audit import audit
from droneplan.planners.crowd.model.problem import CrowdProblem
from droneplan.planners.crowd.model.replay import totals
from droneplan.planners.crowd.planner import BASELINES, METHODS, solve
from droneplan.recipes.crowd import TRUCK, crowd_scenario
from droneplan.search.budget import Budget
from support.crowds import HUB, crowd, order, owned, random_crowd


def recipe(customers, drones, revisit=False, **settings):
    scenario = crowd_scenario(customers, drones, **settings)
    return CrowdProblem(scenario, scenario, TRUCK, revisit=revisit)


def test_the_tables_of_legs_agree_with_the_model():
    problem = random_crowd(0, orders=30, drones=10)
    data, orders = build_instance(problem), problem.scenario.orders
    assert data.metres.tolist() == [[leg_metres(a.place, b.place) for b in orders] for a in orders]
    assert data.home_s.tolist() == [
        [leg_seconds(leg_metres(a.place, problem.home(d)), d.model.speed_mm_s) for d in problem.drones]
        for a in orders
    ]


@pytest.mark.parametrize("seed", range(8))
def test_the_search_keeps_every_limit_and_its_own_figure_is_the_audited_one(seed):
    problem = random_crowd(seed, orders=30, drones=3 + seed, revisit=True, hub=HUB if seed % 2 else None)
    halving = SuccessiveHalving(problem, build_instance(problem), seed)
    halving.revisit = True
    halving.run(2000, np.array([False]))
    plan = timetable(problem, halving.tour())
    assert audit(problem, plan) == []
    assert totals(problem, plan).duration_s == halving.best_s


def test_drones_too_slow_to_help_leave_the_truck_its_shortest_tour():
    angles = [math.tau * (5 * n % 12) / 12 for n in range(12)]
    ring = [
        order(f"c{n}", round(2000 * math.cos(a)), round(2000 * math.sin(a))) for n, a in enumerate(angles)
    ]
    solution = solve(crowd(ring, [owned("snail", 0, 0, speed_mm_s=500, endurance_s=80_000)]), Budget())
    # Twelve sides of 1,035 m, at 10 m/s.
    assert solution.totals.duration_s == solution.truck_only.duration_s == 12 * 104


def test_revisiting_is_no_worse_than_recharging_which_is_no_worse_than_the_truck_alone():
    recharging, revisiting = (
        solve(recipe(14, 4, revisit, range_sides=2), Budget()) for revisit in (False, True)
    )
    assert revisiting.totals.duration_s <= recharging.totals.duration_s < recharging.truck_only.duration_s


@pytest.mark.parametrize("method", METHODS)
def test_a_search_stopped_at_once_still_delivers_everything(method):
    stop = threading.Event()
    stop.set()
    problem = recipe(40, 20, revisit=True)
    solution = solve(problem, Budget(stop=stop), method)
    assert (audit(problem, solution.plan), solution.status) == ([], "feasible")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("orders", [[], [order("only", 5, 5, service_s=60)]])
def test_one_stop_is_a_tour_of_length_zero(method, orders):
    solution = solve(crowd(orders, [owned("d", 0, 0)]), Budget(), method)
    assert (solution.totals.truck_m, solution.totals.duration_s) == (0, 60 * len(orders))


@pytest.mark.parametrize("method", BASELINES)
@pytest.mark.parametrize("rules", [{}, {"revisit": True}, {"hub": HUB}])
def test_the_baselines_keep_the_limits_of_unlike_drones(method, rules):
    problem = random_crowd(len(rules), orders=12, drones=8, **rules)
    assert audit(problem, solve(problem, Budget(0.05), method).plan) == []


def test_each_algorithm_takes_the_papers_next_step():
    # Two streets 4 km apart, each with a drone in the middle. A range of 10 km gives clusters of radius 2.5.
    west = [order(f"w{x}", x, 0) for x in (-3500, -2900, -2600)]
    east = [order(f"e{x}", x, 0) for x in (1100, 1400, 1900, 2000)]
    drones = [owned("w", -3000, 0, endurance_s=500), owned("e", 1600, 0, endurance_s=500)]
    problem = crowd(west + east, drones)

    def stops(method):
        return {problem.place(stop.at) for stop in solve(problem, Budget(), method).plan}

    assert stops("clusters") == {Point(-3000, 0), Point(1600, 0)}
    assert stops("algorithm-1") == {Point(-2900, 0), Point(1400, 0)}
    assert stops("algorithm-2") == {Point(-2600, 0), Point(1100, 0)}
    assert stops("algorithm-3") == {Point(1100, 0)}


def test_the_tabu_search_shares_out_the_work_at_one_centre():
    orders = [order(f"c{n}", 0, 1000) for n in range(6)]
    problem = crowd(orders, [owned(f"d{n}", 0, 0) for n in range(3)], one_centre=True, hub=HUB)
    assert solve(problem, Budget(), "algorithm-3").totals.duration_s == 100 + 50


def test_one_centre_names_the_orders_that_it_cannot_reach():
    orders = [order("a", 0, 0), order("b", 100, 0), order("piano", 50, 0, 90_000), order("far", 50_000, 0)]
    with pytest.raises(PlanningError, match="best centre found, piano, no drone can deliver far:"):
        solve(crowd(orders, [owned("d", 0, 0)], one_centre=True), Budget())


@pytest.mark.parametrize("method", ["anneal", "exact", "clusters"])
def test_one_centre_is_refused_when_the_drones_may_not_fly_often_enough(method):
    orders = [order(f"c{n}", 100 * n, 0) for n in range(3)]
    with pytest.raises(PlanningError, match="flights_per_drone"):
        solve(
            crowd(orders, [owned("d", 0, 0)], Terms(flights_per_drone=1), one_centre=True), Budget(), method
        )


def test_the_exact_method_names_its_limit():
    with pytest.raises(InputError, match="101 orders, and --method exact takes 100"):
        solve(recipe(101, 1), Budget(), "exact")

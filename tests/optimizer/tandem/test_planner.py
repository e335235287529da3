import pytest

from droneplan.model.errors import InputError, PlanningError
from droneplan.planners.tandem.baselines import tsh
from droneplan.planners.tandem.heuristic.annealing import improve
from droneplan.planners.tandem.heuristic.edits import add_stop, propagate
from droneplan.planners.tandem.heuristic.solution import empty_solution, objective, routing_of
from droneplan.planners.tandem.model.audit import audit
from droneplan.planners.tandem.model.replay import price
from droneplan.planners.tandem.planner import METHODS, solve
from droneplan.planners.tandem.routing import timetable
from droneplan.search.budget import Budget
from support.seeds import each_seed
from support.tandem import brute_force, drone, parcel, random_tandem, tandem, truck, with_real_batteries


@each_seed(range(30, 40), quick=4)
def test_the_search_alone_finds_the_optimum_of_a_tiny_problem(seed):
    problem = random_tandem(seed, orders=4)
    problem = with_real_batteries(problem) if seed % 2 else problem
    improve(state := empty_solution(problem), Budget(), moves=2000, patience=3)
    unassigned, cost = objective(state)
    assert (None if unassigned else cost / 1000) == brute_force(problem)


@pytest.mark.parametrize("seed", range(25))
def test_every_stage_keeps_a_mixed_fleet_within_its_limits_and_knows_its_cost(seed):
    problem = random_tandem(seed, orders=30, trucks=5, drones=6)
    problem = with_real_batteries(problem) if seed % 2 else problem
    state, objectives = empty_solution(problem, seed), []
    for stage in (
        lambda: tsh.insert_unassigned(state, may_fly=False),
        lambda: tsh.assign_drones(state, Budget()),
        lambda: tsh.combine_routes(state, Budget()),
        lambda: improve(state, Budget(), moves=400, patience=1),
    ):
        stage()
        plan = timetable(problem, routing_of(state))
        unassigned, cost = objective(state)
        assert [fault.rule for fault in audit(problem, plan)] == ["unserved"] * unassigned
        assert price(problem, plan).total == cost / 1000
        objectives.append((unassigned, cost))
    assert objectives == sorted(objectives, reverse=True)
    assert plan.sorties


def test_the_savings_heuristic_flies_the_order_that_is_out_of_the_trucks_way():
    orders = [
        parcel("a", 3000, 0, 50, latest_s=3000),
        parcel("b", 6000, 4000, latest_s=8000),
        parcel("c", 9000, 0, 40),
    ]
    solution = solve(tandem(orders, [truck("van")], [drone("bee")], closes_s=30_000), Budget(), "tsh")
    # Alone, the truck drives 3 + 5 + 5 + 9 km. With the drone it drives 18, and the drone flies 10.
    assert (solution.truck_only_cost, solution.costs.total) == (22_000_000, 20_500_000)
    assert [sortie[1:4] for sortie in solution.plan.sorties] == [("a", "b", "c")]


def test_route_combination_joins_routes_that_one_truck_can_drive():
    def routes(capacity_g):
        orders = [parcel("a", 1000, 0, 10, latest_s=1000), parcel("b", 1100, 0, 10)]
        state = empty_solution(tandem(orders, [truck(name, capacity_g) for name in ("t1", "t2")], []))
        add_stop(state, 0, state.hub + 1)
        add_stop(state, 1, state.hub + 3)
        propagate(state)
        tsh.combine_routes(state, Budget())
        return routing_of(state).routes

    assert routes(20) == [[0, 1], []]
    assert routes(19) == [[0], [1]]


def test_the_search_beats_the_savings_heuristic_and_repeats_itself():
    problem = random_tandem(3, orders=20, trucks=5, drones=4)
    savings = solve(problem, Budget(), "tsh")
    assert solve(problem, Budget(), "tsh").plan == savings.plan
    state, again = empty_solution(problem), empty_solution(problem)
    for each in (state, again):
        improve(each, Budget(), moves=3000, patience=1)
    assert routing_of(state) == routing_of(again)
    assert objective(state) < (0, savings.costs.total * 1000)
    assert savings.costs.total <= savings.truck_only_cost


@pytest.mark.parametrize("method", METHODS)
def test_an_order_that_only_a_drone_can_reach_in_time_leaves_no_truck_only_cost(method):
    problem = tandem([parcel("urgent", 1000, 0, latest_s=500)], [truck("van")], [drone("bee")])
    solution = solve(problem, Budget(), method)
    assert (solution.costs.total, solution.truck_only_cost) == (500_000, None)


@pytest.mark.parametrize("method", METHODS)
def test_no_orders_cost_nothing_and_no_drones_cost_the_tour(method):
    assert solve(tandem([], [truck("van")], [drone("bee")]), Budget(), method).costs.total == 0
    orders = [parcel("a", 300, 0), parcel("b", 300, 400)]
    assert solve(tandem(orders, [truck("van")], []), Budget(), method).costs.total == 1_200_000


def test_vehicles_leave_late_rather_than_wait_at_the_customer():
    orders = [parcel("heavy", 1000, 0, 50, earliest_s=5000), parcel("light", -1000, 0, earliest_s=3000)]
    (route,), (sortie,) = solve(tandem(orders, [truck("van")], [drone("bee")]), Budget()).plan
    assert (route.depart_s, sortie.depart_s) == (4000, 2500)


def test_orders_left_over_are_named_with_their_reasons():
    orders = [
        parcel("piano", 10, 0, 500),
        parcel("urgent", 5000, 0, latest_s=100),
        parcel("last", 5000, 0, earliest_s=19_000),
        parcel("remote", 4000, 0, 10),
        parcel("near", 100, 0, 60),
        parcel("extra", 200, 0, 60),
    ]
    with pytest.raises(PlanningError) as refusal:
        solve(tandem(orders, [truck("van", daily_range_m=7000)], [drone("bee")]), Budget())
    assert str(refusal.value).splitlines()[:6] == [
        "No plan was found that serves every order with the 1 truck and 1 drone at hub. Left over: 5 of 6.",
        "Too heavy for every truck and drone: piano.",
        "Cannot be reached before the window closes: urgent.",
        "Cannot be served in time to be back at the hub: last.",
        "Beyond the daily range of every truck that can carry it: remote.",
        "No truck or drone has the room or the time left: extra.",
    ]


def test_the_exact_method_refuses_a_large_problem_at_once():
    with pytest.raises(InputError, match="up to 25 orders, not 26"):
        solve(random_tandem(0, orders=26), Budget(), "exact")

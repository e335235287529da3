"""What callers of the planner rely on, besides the optimum."""

import random
from dataclasses import replace

import pytest

from droneplan.model.audit import audit
from droneplan.model.costs import price
from droneplan.model.errors import InputError
from droneplan.model.plan import Plan, side_by_side
from droneplan.model.problem import Problem, Terms
from droneplan.model.sharing import narrow
from droneplan.planners.drpbfs.planner import search
from droneplan.recipes.pooled import single_flights
from droneplan.search.budget import Budget
from support.brute_force import brute_force
from support.problems import depot, drone, hub, order, random_problem

ONE_FLIGHT = Terms(flights_per_drone=1)


def test_an_empty_flight_brings_a_drone_back_when_that_is_the_only_way_to_serve_an_order():
    # The order is 10 km from A, too far for a round trip on 18 km, and B may not take it.
    problem = Problem(
        (depot("A"), depot("B", 12_000, 0)),
        (drone("A-d"), drone("B-d")),
        (order("A-1", 10_000, 0, shared=False),),
        ONE_FLIGHT,
    )
    flights = search(problem, Budget()).plan.flights
    assert [(flight.origin, flight.destination, len(flight.orders)) for flight in flights] == [
        (hub("A"), hub("B"), 1),
        (hub("B"), hub("A"), 0),
    ]


def test_a_flight_leaves_just_in_time_rather_than_wait_at_the_door():
    problem = Problem((depot("A"),), (drone("A-d"),), (order("A-1", 1000, 0, earliest_s=900),), ONE_FLIGHT)
    assert search(problem, Budget()).plan.flights[0].depart_s == 800


def test_of_two_like_drones_the_one_with_the_fresher_battery_flies():
    drones = drone("A-a", life_used=600_000_000), drone("A-b", life_used=100_000_000)
    problem = Problem((depot("A"),), drones, (order("A-1", 1000, 0),), ONE_FLIGHT)
    assert [flight.drone.id for flight in search(problem, Budget()).plan.flights] == ["A-b"]


def test_the_optimal_plan_does_not_depend_on_row_order_threads_or_time_limit():
    problem = single_flights(4, 12, seed=3)
    rng = random.Random(0)
    shuffled = replace(
        problem,
        drones=tuple(rng.sample(problem.drones, len(problem.drones))),
        orders=tuple(rng.sample(problem.orders, len(problem.orders))),
    )
    assert search(problem, Budget()) == search(shuffled, Budget(time_limit_s=500, threads=2))


def test_with_no_time_it_still_returns_nothing_dearer_than_a_valid_hint():
    problem = single_flights(3, 10, seed=1)
    best = search(problem, Budget()).plan
    unaided = search(problem, Budget(time_limit_s=0)).plan
    aided = search(problem, Budget(time_limit_s=0), hints=[best]).plan
    assert audit(problem, aided) == []
    assert price(problem, aided).total == price(problem, best).total < price(problem, unaided).total


@pytest.mark.parametrize("seed", range(5))
def test_hints_from_other_coalitions_levels_and_problems_do_not_spoil_the_optimum(seed):
    whole = random_problem(seed, operators=3, orders=7, drones=6, flights_per_drone=1)
    problem = narrow(whole.coalition("AB"), "drones")
    related = [whole, whole.coalition("A"), random_problem(seed + 50, flights_per_drone=1)]
    hints = [search(other, Budget()).plan for other in related]
    plan = search(problem, Budget(), hints=[*hints, side_by_side(hints), Plan()]).plan
    assert audit(problem, plan) == []
    assert price(problem, plan).total == brute_force(problem).cost


@pytest.mark.parametrize("seed", range(8))
def test_no_coalition_is_priced_above_what_it_could_do_alone(seed):
    problem = random_problem(seed, operators=3, drones=2 + seed % 4, flights_per_drone=1)
    prices = search(problem, Budget()).prices
    for members in ("A", "B", "C", "AB", "AC", "BC", "ABC"):
        assert sum(prices[member] for member in members) <= brute_force(problem.coalition(members)).cost + 1


def test_prices_add_up_to_the_cost_where_the_relaxation_has_no_gap():
    # With one order a flight and no landing away, the relaxation is an assignment problem.
    problem = narrow(random_problem(2, drones=4, flights_per_drone=1, orders_per_flight=1), "orders")
    assert sum(search(problem, Budget()).prices.values()) == pytest.approx(brute_force(problem).cost, abs=1)


def test_a_transfer_fee_is_refused_where_it_could_be_due():
    problem = random_problem(0, flights_per_drone=1, transfer_fee=1_000_000)
    with pytest.raises(InputError, match="transfer fee"):
        search(problem, Budget())


def test_a_transfer_fee_is_accepted_where_every_order_must_fly_from_home():
    problem = narrow(random_problem(0, flights_per_drone=1, transfer_fee=1_000_000), "drones")
    assert price(problem, search(problem, Budget()).plan).total == brute_force(problem).cost


def test_terms_that_allow_more_flights_are_refused_because_the_bound_would_not_hold():
    with pytest.raises(InputError, match="flights_per_drone"):
        search(random_problem(0), Budget())

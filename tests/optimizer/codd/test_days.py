"""What the planner does with days too large to prove, and with awkward ones."""

from dataclasses import replace

import pytest

from droneplan.files.scenario import read_scenario
from droneplan.model.audit import audit
from droneplan.model.costs import price
from droneplan.model.errors import InputError
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Problem, Terms
from droneplan.model.timetable import timetable
from droneplan.planners.codd.planner import search
from droneplan.planning import solve
from droneplan.recipes.catalogue import EXAMPLE
from droneplan.recipes.pooled import single_flights, whole_day
from droneplan.search.budget import Budget
from support.problems import depot, drone, hub, order, random_problem


def with_order_added(problem, plan, added):
    """Every plan that flies one more order, on an existing flight or on a round trip between two."""
    for key, one in problem.drone.items():
        duty = list(plan.duties().get(key, ()))
        others = [flight for flight in plan.flights if flight.drone != key]
        for at, place in enumerate([one.depot, *(flight.destination for flight in duty)]):
            changes = [[Flight(key, place, place, 0, (added,)), *duty[at:]]]
            for stop in range(len(duty[at].orders) + 1) if at < len(duty) else ():
                orders = (*duty[at].orders[:stop], added, *duty[at].orders[stop:])
                changes.append([replace(duty[at], orders=orders), *duty[at + 1 :]])
            for rest in changes:
                flights = (*others, *timetable(problem, [*duty[:at], *rest]))
                yield Plan(flights, tuple(left for left in plan.outsourced if left != added))


@pytest.mark.parametrize("time_limit_s", [0, 0.05])
@pytest.mark.parametrize("seed", range(5))
def test_no_order_is_outsourced_while_some_drone_could_take_it_for_less(seed, time_limit_s):
    problem = random_problem(seed, orders=50, drones=2, mixed=True, private=0.2, transfer_fee=200_000)
    plan = search(problem, Budget(time_limit_s)).plan
    assert audit(problem, plan) == []
    assert plan.outsourced
    for added in plan.outsourced:
        for other in with_order_added(problem, plan, added):
            assert audit(problem, other) or price(problem, other).total >= price(problem, plan).total


@pytest.mark.parametrize(("carrier_fee", "flying"), [(2_000_000, 0), (3_000_000, 1)])
def test_a_drone_dearer_than_one_carrier_fee_flies_once_its_orders_pay_for_it(carrier_fee, flying):
    orders = tuple(order(f"A-{number}", 100, number, 100) for number in range(20))
    fleet = drone("A-d1", fixed_cost=50_000_000), drone("A-d2", fixed_cost=50_000_000)
    plan = solve(Problem((depot("A"),), fleet, orders, Terms(carrier_fee=carrier_fee))).plan
    assert (len(plan.duties()), len(plan.outsourced)) == (flying, 20 - 20 * flying)


@pytest.mark.parametrize(("transfer_fee", "origin"), [(100_000, "B"), (5_000_000, "A")])
def test_parcels_are_transferred_only_where_that_pays(transfer_fee, origin):
    orders = (order("A-1", 5000, 100), order("A-2", 5000, -100))
    depots, fleet = (depot("A"), depot("B", 5000, 0)), (drone("A-d"), drone("B-d"))
    plan = solve(Problem(depots, fleet, orders, Terms(transfer_fee=transfer_fee))).plan
    assert {flight.origin for flight in plan.flights if flight.orders} == {hub(origin)}


def test_with_one_flight_per_drone_its_plan_and_bound_bracket_the_optimum_of_drpbfs():
    problem = single_flights(3, 10, seed=2)
    exact, found = solve(problem, planner="drpbfs"), solve(problem, planner="codd")
    assert exact.status == "optimal"
    assert 0.9 * exact.cost <= found.lower_bound <= exact.cost <= found.cost <= 1.01 * exact.cost


def test_with_no_time_limit_the_plan_depends_on_the_seed_and_not_on_the_threads():
    problem = whole_day(2, 8, seed=1)
    assert search(problem, Budget(threads=1)).plan == search(problem, Budget(threads=2)).plan


def test_with_no_time_it_still_returns_nothing_dearer_than_a_valid_hint():
    problem = whole_day(3, 8, seed=1)
    best = search(problem, Budget()).plan
    unaided = search(problem, Budget(0)).plan
    aided = search(problem, Budget(0), hints=[search(whole_day(3, 8, seed=2), Budget(0)).plan, best]).plan
    assert price(problem, aided).total == price(problem, best).total < price(problem, unaided).total


def test_a_day_too_large_to_search_at_once_gets_a_valid_plan_and_bound():
    found = solve(whole_day(4, 100), time_limit_s=0.5)
    assert found.status == "feasible"
    assert 0 < found.lower_bound < found.cost


def test_a_day_with_no_orders_or_no_drones_is_optimal():
    day = whole_day(2, 3)
    idle, grounded = solve(replace(day, orders=())), solve(replace(day, drones=()))
    assert (idle.status, idle.cost) == ("optimal", 0)
    assert (grounded.status, grounded.cost) == ("optimal", 6 * day.terms.carrier_fee)


def test_an_unknown_method_is_refused_by_name():
    with pytest.raises(InputError, match="'tsh' is not a method"):
        search(whole_day(1, 1), Budget(), method="tsh")


@pytest.mark.parametrize("fixed_cost", [200_000_000, 10**14])
def test_a_drone_that_cannot_pay_for_itself_does_not_change_the_plan(fixed_cost):
    day = whole_day(2, 8, seed=1)
    dear = replace(day.drones[0], key=day.drones[0].key._replace(id="A-a"), fixed_cost=fixed_cost)
    assert solve(replace(day, drones=(dear, *day.drones))).plan == solve(day).plan


@pytest.mark.parametrize("operator", ["Heron", "Kestrel", "Swift"])
def test_the_search_alone_gives_a_few_orders_to_the_carrier_where_that_saves_a_drone(operator):
    alone = read_scenario(EXAMPLE).coalition([operator])
    proven = search(alone, Budget())
    found = search(alone, Budget(), method="search")
    assert price(alone, found.plan).total <= 1.03 * proven.lower_bound

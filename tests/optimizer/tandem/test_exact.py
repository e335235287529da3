import pytest

from droneplan.planners.tandem.exact.program import cheapest_routing
from droneplan.planners.tandem.model.audit import audit
from droneplan.planners.tandem.model.replay import price
from droneplan.planners.tandem.planner import solve
from droneplan.planners.tandem.routing import timetable
from droneplan.search.budget import Budget
from support.seeds import each_seed
from support.tandem import brute_force, drone, parcel, random_tandem, tandem, truck, with_real_batteries


@each_seed(range(30), quick=12)
def test_the_program_alone_agrees_with_brute_force(seed):
    problem = random_tandem(seed, orders=4)
    problem = with_real_batteries(problem) if seed % 3 == 0 else problem
    least = brute_force(problem)
    routing, bound = cheapest_routing(problem, Budget(), None)
    if least is None:
        assert routing is None
    else:
        plan = timetable(problem, routing)
        assert audit(problem, plan) == []
        assert price(problem, plan).total == least
        assert least - 2 <= bound <= least


def test_a_plan_to_beat_is_beaten_or_proven_best():
    problem = random_tandem(27, orders=4)
    least = brute_force(problem)
    routing, _ = cheapest_routing(problem, Budget(), least + 1000)
    assert price(problem, timetable(problem, routing)).total == least
    routing, bound = cheapest_routing(problem, Budget(), least)
    assert routing is None
    assert least - 100 <= bound <= least


def two_heavy_loads():
    """Each truck is full with one order, and the light one between them is out of range of the hub."""
    heavy = {"weight_g": 90, "service_s": 60}
    orders = [
        parcel("north", 4000, 3000, **heavy),
        parcel("south", 4000, -3000, **heavy),
        parcel("far", 8000, 0),
    ]
    return tandem(orders, [truck("t1"), truck("t2")], [drone("bee", endurance_s=5000)], closes_s=30_000)


@pytest.mark.parametrize("method", ["exact", "search"])
def test_the_best_plan_can_land_a_drone_on_another_truck(method):
    problem = two_heavy_loads()
    solution = solve(problem, Budget(), method)
    (sortie,) = solution.plan.sorties
    assert {sortie.launch, sortie.land} == {"north", "south"}
    assert [len(route.stops) for route in solution.plan.routes] == [1, 1]
    # Two round trips of 10 km, and 10 km of flight at a quarter. Else a truck drives 8 km more.
    assert (solution.status, solution.costs.total) == ("optimal", 22_500_000)
    assert brute_force(problem) == 22_500_000
    assert brute_force(problem, may_change_truck=False) == 28_000_000


def test_a_proof_that_is_cut_short_claims_no_optimum():
    solution = solve(random_tandem(1, orders=12, trucks=4), Budget(0), "exact")
    assert (solution.status, solution.lower_bound) == ("feasible", 0)


def test_orders_at_one_address_are_not_served_by_a_ring_that_takes_no_time():
    problem = tandem(
        [parcel(name, 1000, 0) for name in "abcd"], [truck("van")], [drone("bee", endurance_s=9)]
    )
    routing, _ = cheapest_routing(problem, Budget(), None)
    plan = timetable(problem, routing)
    assert (audit(problem, plan), price(problem, plan).total) == ([], 2_000_000)

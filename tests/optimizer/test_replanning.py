from dataclasses import replace

import pytest

from droneplan.model.errors import InputError
from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Problem, Terms
from droneplan.model.under_way import audit_replan
from droneplan.planning import solve
from droneplan.recipes.city import city_day
from droneplan.replanning import replan
from support.problems import depot, drone, hub, order
from support.seeds import each_seed

MAIN, SPARE, RIVAL = Key("A", "A-main"), Key("A", "A-spare"), Key("B", "B-d")
EARLY, LATE, THEIRS = Key("A", "A-1"), Key("A", "A-2"), Key("B", "B-1")
DAY = Problem(
    (depot("A"), depot("B", 6000)),
    (drone("A-main"), drone("A-spare", fixed_cost=1_000_000), drone("B-d")),
    (
        order("A-1", 1000, 0),
        order("A-2", 0, 1000, earliest_s=3000, latest_s=3600),
        order("B-1", 7000, 0, earliest_s=5000),
    ),
    Terms(transfer_s=1800, drones_return="home"),
)
FIRST, SECOND = Flight(MAIN, hub("A"), hub("A"), 0, (EARLY,)), Flight(MAIN, hub("A"), hub("A"), 2900, (LATE,))
RIVALS = Flight(RIVAL, hub("B"), hub("B"), 6000, (THEIRS,))
PLAN = Plan((FIRST, SECOND, RIVALS))


def test_a_spare_takes_over_after_a_breakdown_and_a_rival_s_flights_stay_as_they_were():
    found = replan(DAY, PLAN, from_s=2500, without_drones=[MAIN], operator="A")
    assert found.plan == Plan((FIRST, replace(SECOND, drone=SPARE), RIVALS))
    assert found.costs.fixed == 1_000_000


def test_an_order_goes_to_the_carrier_when_no_drone_can_fetch_it_in_time():
    found = replan(DAY, PLAN, from_s=2950, without_drones={MAIN: 100, SPARE: 0})
    assert found.plan.outsourced == (LATE,)


def test_a_late_order_joins_a_flight_that_has_not_left_and_a_cancelled_one_leaves_it():
    extra = order("A-3", 0, 1100)
    day = replace(DAY, orders=(*DAY.orders, extra))
    found = replan(day, PLAN, from_s=1000, cancelled=[THEIRS, EARLY])
    assert [set(flight.orders) for flight in found.plan.flights] == [{EARLY}, {LATE, extra.key}]


def test_a_drone_that_is_away_still_flies_home_when_its_last_order_is_cancelled():
    away = Plan(
        (replace(FIRST, destination=hub("B")), Flight(MAIN, hub("B"), hub("A"), 6000, (THEIRS,))), (LATE,)
    )
    found = replan(DAY, away, from_s=1000, cancelled=[THEIRS])
    assert [(flight.destination, flight.orders) for flight in found.plan.flights][1:] == [(hub("A"), ())]


def test_a_drone_that_is_not_in_the_fleet_is_refused():
    with pytest.raises(InputError, match="no drone"):
        replan(DAY, PLAN, from_s=0, without_drones=[Key("A", "?")])


@each_seed(range(3), quick=1)
def test_any_breakdown_on_a_generated_day_gives_a_plan_that_can_take_over(seed):
    day = city_day(3, 10, seed)
    day = replace(day, terms=replace(day.terms, separation_m=150, altitudes_m=(40, 60)))
    plan = solve(day, time_limit_s=0.2).plan
    broken = sorted(plan.flights, key=lambda flight: flight.depart_s)[len(plan.flights) * seed // 3]
    change = {"from_s": broken.depart_s + 1, "without_drones": [broken.drone]}
    found = replan(day, plan, operator=broken.origin.operator, time_limit_s=0.3, **change)
    assert audit_replan(day, plan, found.plan, **change) == []

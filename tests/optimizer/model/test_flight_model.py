"""Climb, load, reserve, hours and releases, on one flight that is worked out by hand."""

from dataclasses import replace

import pytest

from droneplan.model.audit import audit
from droneplan.model.costs import price
from droneplan.model.errors import InputError
from droneplan.model.geometry import Point
from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Depot, DroneModel, Problem, Terms
from droneplan.model.reasons import explain
from droneplan.model.replay import replay
from droneplan.model.timetable import timetable
from droneplan.model.wear import wear
from support.problems import drone, hub, order

DRONE, ONE, TWO = Key("A", "A-d"), Key("B", "B-1"), Key("A", "A-2")
FLIGHT = Flight(DRONE, hub("A"), hub("A"), 500, (ONE, TWO))
# Legs take 150, 150 and 250 s. It reaches B-1 at 650 s and A-2 at 840 s, waits 60 s, and lands at 1,210 s.
# 1,000 g fly for 150 s and 500 g for 300 s. A full load of 2,000 g doubles the power, which adds 150 s.
AIRCRAFT = {
    "model": DroneModel(2000, 10_000, 1000),
    "endurance_loaded_s": 500,
    "reserve_permille": 300,
    "takeoff_s": 20,
    "landing_s": 30,
    "available_from_s": 500,
    "available_until_s": 1210,
}


def problem(*, aircraft=(), base=(), first=(), second=(), terms=()):
    return Problem(
        (
            Depot(hub("A"), Point(0, 0), **{"opens_s": 500, "closes_s": 1210, **dict(base)}),
            Depot(hub("B"), Point(0, 500)),
        ),
        (drone("A-d", **AIRCRAFT | dict(aircraft)),),
        (
            order("B-1", 1000, 0, **{"service_s": 40, "release_s": 200, "latest_s": 650, **dict(first)}),
            order(
                "A-2", 2000, 0, 500, **{"service_s": 60, "earliest_s": 900, "release_s": 500, **dict(second)}
            ),
        ),
        Terms(**{"transfer_s": 300, "max_wait_s": 60, "drones_return": "home", **dict(terms)}),
    )


def rules(problem, *flights):
    return {violation.rule for violation in audit(problem, Plan(flights))}


def test_a_load_drains_the_battery_for_as_long_as_it_is_on_board():
    flown = replay(problem(), FLIGHT)
    assert (flown.airborne_s, flown.drain_s, flown.waited_s, flown.land_s) == (550, 700, 60, 1210)
    assert flown.wear == wear(700, 1000)
    assert rules(problem(), FLIGHT) == set()


def test_a_hovering_drone_holds_each_parcel_up_until_its_service_ends():
    flown = replay(problem(aircraft={"drop": "hover"}, second={"earliest_s": 0}), FLIGHT)
    assert (flown.airborne_s, flown.drain_s) == (650, 650 + (1000 * 190 + 500 * 400) // 2000)


def test_a_leg_of_no_metres_has_no_climb():
    together = problem()
    together = replace(together, orders=tuple(replace(o, place=Point(1000, 0)) for o in together.orders))
    assert replay(together, FLIGHT).airborne_s == 300


def test_a_leg_is_as_long_as_its_path():
    assert replay(problem(), replace(FLIGHT, turns=((), (), (Point(1000, 750),)))).leg_metres == (
        1000,
        1000,
        2500,
    )
    with pytest.raises(InputError, match="3 legs, but turning points for 1"):
        replace(FLIGHT, turns=((Point(1, 1),),))


@pytest.mark.parametrize(
    ("rule", "change"),
    [
        ("endurance", {"aircraft": {"reserve_permille": 301}}),
        ("endurance", {"aircraft": {"endurance_loaded_s": 499}}),
        ("availability", {"aircraft": {"available_from_s": 501}}),
        ("availability", {"aircraft": {"available_until_s": 1209}}),
        ("depot_hours", {"base": {"opens_s": 501}}),
        ("depot_hours", {"base": {"closes_s": 1209}}),
        ("not_released", {"second": {"release_s": 501}}),
        ("not_released", {"terms": {"transfer_s": 301}}),
        ("waiting", {"terms": {"max_wait_s": 59}}),
        ("waiting", {"aircraft": {"drop": "hover", "reserve_permille": 0}}),
    ],
)
def test_tightening_one_limit_breaks_only_its_rule(rule, change):
    assert rules(problem(**change), FLIGHT) == {rule}


def test_drones_that_swap_depots_balance_them_but_are_not_home():
    swap = (Flight(DRONE, hub("A"), hub("B"), 0), Flight(Key("B", "B-d"), hub("B"), hub("A"), 0))
    depots, drones = (
        (Depot(hub("A"), Point(0, 0)), Depot(hub("B"), Point(0, 500))),
        (drone("A-d"), drone("B-d")),
    )
    assert rules(Problem(depots, drones, ()), *swap) == set()
    assert rules(Problem(depots, drones, (), Terms(drones_return="home")), *swap) == {"not_home"}


def test_an_order_with_a_fee_of_its_own_costs_that_at_the_carrier():
    costs = price(problem(first={"carrier_fee": 7}, terms={"carrier_fee": 100}), Plan((), (ONE, TWO)))
    assert costs.borne == {"A": 100, "B": 7}


def test_a_flight_is_timed_for_its_parcels_and_for_the_depot_where_it_lands():
    assert timetable(problem(), [FLIGHT])[0].depart_s == 500
    day = problem()
    late = replace(day, depots=(day.depots[0], replace(day.depots[1], opens_s=800)))
    assert timetable(late, [Flight(DRONE, hub("A"), hub("B"), 0)])[0].depart_s == 700


@pytest.mark.parametrize(
    ("reason", "change"),
    [
        # Alone, B-1 takes 300 s, and its load 75 s more.
        ("out_of_range", {"aircraft": {"reserve_permille": 626}}),
        ("window_unreachable", {"first": {"release_s": 600}}),
        ("window_unreachable", {"aircraft": {"available_until_s": 839}}),
        ("carrier_cheaper", {"first": {"carrier_fee": 1}}),
    ],
)
def test_the_reason_for_outsourcing_follows_the_flight_model(reason, change):
    assert explain(problem(**change), Plan((), (ONE, TWO)))[ONE] == reason


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"aircraft": {"endurance_loaded_s": 1001}},
            "endurance_loaded_s must be a whole number from 1 to 1,000",
        ),
        ({"aircraft": {"drop": "throw"}}, "drop must be land or hover"),
        ({"base": {"closes_s": 499}}, "closes_s"),
        ({"terms": {"altitudes_m": ()}}, "at least one height"),
        ({"terms": {"permitted_zones": "Z1"}}, "list of zone ids"),
    ],
)
def test_an_impossible_value_is_refused_by_name(change, message):
    with pytest.raises(InputError, match=message):
        problem(**change)

from dataclasses import replace

import pytest

from droneplan.model.geometry import Point
from droneplan.model.names import Key
from droneplan.model.problem import Terms
from droneplan.planners.crowd.model.audit import audit
from droneplan.planners.crowd.model.pay import earnings, earnings_csv
from droneplan.planners.crowd.model.plan import Flight, Stop, Totals
from droneplan.planners.crowd.model.problem import Tariff
from droneplan.planners.crowd.model.replay import totals
from support.crowds import HUB, crowd, order, owned

A, B, C, D = (Key("van", name) for name in "abcd")
DRONE = Key("ada", "kite")


def town(b=None, terms=None, rules=None, **drone):
    """At 20 m/s, a flight from home by way of a to b or c takes 150 s, 200 s and 250 s: all its battery."""
    orders = [order("a", 0, 0), order("b", 0, 4000, **b or {}), order("c", 0, -4000)]
    orders.append(order("d", -6000, 0, service_s=30))
    fleet = [owned("kite", 3000, 0, owner="ada", **drone), owned("idle", 0, 0, owner="=bob")]
    return crowd(orders, fleet, terms, **rules or {})


FIRST = Stop(A, 0, 950, (Flight(DRONE, 0, (B,)), Flight(DRONE, 600, (C,))))
LAST = Stop(D, 1550, 1580)


def flying(*flights):
    return replace(FIRST, flights=tuple(Flight(DRONE, depart_s, orders) for depart_s, orders in flights))


def rules_broken(problem, *stops):
    return {violation.rule for violation in audit(problem, stops)}


def test_a_plan_at_every_limit_is_valid_and_the_truck_does_not_wait_for_the_last_leg_home():
    problem = town(terms=Terms(flights_per_drone=2), payload_g=1000, daily_range_m=24_000)
    assert audit(problem, (FIRST, LAST)) == []
    assert totals(problem, (FIRST, LAST)) == Totals(driving_s=1200, waiting_s=980, truck_m=12_000)


@pytest.mark.parametrize(
    ("rule", "changes"),
    [
        ("payload", {"payload_g": 999}),
        ("endurance", {"endurance_s": 599}),
        ("turnaround", {"turnaround_s": 1}),
        ("daily_range", {"daily_range_m": 23_999}),
        ("battery_life", {"life_used": 999_000_000}),
        ("private_drone", {"shared": False}),
        ("private_order", {"b": {"shared": False}}),
        ("flights_per_drone", {"terms": Terms(flights_per_drone=1)}),
        ("one_centre", {"rules": {"one_centre": True}}),
        ("hub", {"rules": {"hub": HUB}}),
    ],
)
def test_the_same_plan_breaks_a_limit_that_is_tighter(rule, changes):
    assert rules_broken(town(**changes), FIRST, LAST) == {rule}


@pytest.mark.parametrize(
    ("rule", "stops"),
    [
        ("order_missing", [FIRST]),
        ("order_repeated", [FIRST, LAST, Stop(A, 2180, 2180)]),
        ("unknown_order", [FIRST, LAST, Stop(Key("", "e"), 9000, 9000)]),
        ("unknown_drone", [FIRST, replace(LAST, flights=(Flight(Key("", "ghost"), 1550, ()),))]),
        ("truck_left", [replace(FIRST, leave_s=949), LAST]),
        ("truck_too_early", [FIRST, replace(LAST, arrive_s=1549)]),
        ("service", [FIRST, replace(LAST, leave_s=1579)]),
        ("drone_too_early", [replace(FIRST, arrive_s=1), LAST]),
        ("empty_flight", [flying((0, (B,)), (600, (C,)), (1200, ())), LAST]),
        (
            "one_stop",
            [
                flying((0, (B,))),
                Stop(Point(0, 0), 950, 1300, (Flight(DRONE, 950, (C,)),)),
                Stop(D, 1900, 1930),
            ],
        ),
    ],
)
def test_each_fault_in_a_plan_is_named(rule, stops):
    assert rules_broken(town(), *stops) == {rule}


def test_two_parcels_on_one_battery_need_revisiting():
    stops = flying((0, (B, C))), LAST
    assert rules_broken(town(endurance_s=1000), *stops) == {"revisit"}
    assert rules_broken(town(endurance_s=1000, rules={"revisit": True}), *stops) == set()


def test_an_owner_is_paid_for_deliveries_distance_and_wear():
    # A full discharge takes 10 / (-47,900 + 74,270 - 10,770 + 554) of a battery that costs 300 to renew.
    problem = town(rules={"tariff": Tariff(per_delivery=2_000_000, per_km=250_000)})
    assert earnings_csv(earnings(problem, (FIRST, LAST))).splitlines() == [
        "owner,drones,flights,deliveries,distance_km,battery_used_pct,wear_cost,pay",
        "'=bob,0,0,0,0,0,0,0",
        "ada,1,2,2,24,0.1238084,0.371426,10.371426",
    ]

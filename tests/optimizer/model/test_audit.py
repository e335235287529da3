"""Each limit is met exactly by one plan, and broken by one unit in turn."""

from dataclasses import replace

import pytest

from droneplan.model.audit import audit
from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Problem, Terms
from droneplan.model.timetable import timetable
from droneplan.model.wear import wear
from support.problems import HEXA, depot, drone, hub, order

DRONE, ONE, TWO = Key("A", "A-d"), Key("B", "B-1"), Key("A", "A-2")
# Out to B by way of both orders (400 s in the air, landing at 660 s), and back empty after 600 s.
OUT = Flight(DRONE, hub("A"), hub("B"), 0, (ONE, TWO))
BACK = Flight(DRONE, hub("B"), hub("A"), 1260)
LIFE_USED = 10**9 - 2 * wear(400, 400)


def problem(*, aircraft=None, first=None, terms=None):
    model = HEXA._replace(payload_g=2000, endurance_s=400)
    return Problem(
        (depot("A"), depot("B", 4000)),
        (
            drone(
                "A-d", **{"model": model, "daily_range_m": 8000, "life_used": LIFE_USED, **(aircraft or {})}
            ),
        ),
        (
            order("B-1", 1000, 0, **{"latest_s": 100, **(first or {})}),
            order("A-2", 2000, 0, earliest_s=400, service_s=60),
        ),
        Terms(**{"horizon_s": 1660, "flights_per_drone": 2, "orders_per_flight": 2, **(terms or {})}),
    )


def rules(problem, *flights, outsourced=()):
    return {violation.rule for violation in audit(problem, Plan(flights, outsourced))}


def test_a_plan_that_meets_every_limit_exactly_is_valid():
    assert rules(problem(), OUT, BACK) == set()


@pytest.mark.parametrize(
    ("rule", "change"),
    [
        ("payload", {"first": {"weight_g": 1001}}),
        ("window", {"first": {"latest_s": 99}}),
        ("private_order", {"first": {"shared": False}}),
        ("endurance", {"aircraft": {"model": HEXA._replace(endurance_s=399)}}),
        ("private_drone", {"aircraft": {"shared": False}}),
        ("turnaround", {"aircraft": {"turnaround_s": 601}}),
        ("daily_range", {"aircraft": {"daily_range_m": 7999}}),
        ("battery_life", {"aircraft": {"life_used": LIFE_USED + 1}}),
        ("horizon", {"terms": {"horizon_s": 1659}}),
        ("flights_per_drone", {"terms": {"flights_per_drone": 1}}),
        ("orders_per_flight", {"terms": {"orders_per_flight": 1}}),
    ],
)
def test_tightening_one_limit_breaks_only_its_rule(rule, change):
    assert rules(problem(**change), OUT, BACK) == {rule}


@pytest.mark.parametrize(
    ("rule", "flights", "outsourced"),
    [
        ("balance", [OUT], ()),
        ("wrong_origin", [OUT, replace(BACK, origin=hub("A"))], ()),
        ("horizon", [replace(OUT, depart_s=-1), BACK], ()),
        ("order_missing", [], (ONE,)),
        ("order_repeated", [OUT, BACK], (ONE,)),
        ("unknown_order", [OUT, BACK], (Key("A", "?"),)),
        ("unknown_drone", [OUT, replace(BACK, drone=Key("A", "?"))], ()),
        ("unknown_depot", [OUT, replace(BACK, destination=Key("A", "?"))], ()),
    ],
)
def test_a_broken_plan_is_named_by_its_rule(rule, flights, outsourced):
    assert rules(problem(), *flights, outsourced=outsourced) == {rule}


def test_drones_of_one_model_may_swap_depots_and_others_may_not():
    swap = (Flight(DRONE, hub("A"), hub("B"), 0), Flight(Key("B", "B-d"), hub("B"), hub("A"), 0))
    depots = (depot("A"), depot("B", 4000))
    assert rules(Problem(depots, (drone("A-d"), drone("B-d")), ()), *swap) == set()
    other = drone("B-d", HEXA._replace(payload_g=1))
    assert rules(Problem(depots, (drone("A-d"), other), ()), *swap) == {"balance"}


@pytest.mark.parametrize(("latest_s", "depart_s"), [(None, 200), (150, 50), (100, 0)])
def test_a_flight_waits_at_its_depot_as_far_as_its_windows_allow(latest_s, depart_s):
    times = [flight.depart_s for flight in timetable(problem(first={"latest_s": latest_s}), [OUT, BACK])]
    assert times == [depart_s, 1260]

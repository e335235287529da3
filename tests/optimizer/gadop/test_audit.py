from dataclasses import replace

import pytest

from droneplan.model.errors import InputError
from droneplan.model.problem import Terms
from droneplan.planners.gadop.model.audit import audit
from droneplan.planners.gadop.model.problem import Duty, Plan
from droneplan.planners.gadop.model.reach import require_reachable
from droneplan.planners.gadop.model.timetable import outside_windows, plan_itinerary
from support.gadop import NOON_S, drone, order, problem, truck

# Both kinds of vehicle cover a kilometre in 100 s.
A, B = order("a", 1_000), order("b", 3_000)
MORNING, AFTERNOON = replace(B, latest_s=NOON_S), replace(A, earliest_s=NOON_S)
DRIVEN, FLOWN = Plan(trucks=(Duty("t", ("a", "b")),)), Plan(drones=(Duty("d", ("a", "b")),))


def rules(plan, orders=(A, B), drone_has=None, truck_has=None, **more):
    day = problem(orders, [drone("d", **drone_has or {})], [truck("t", **truck_has or {})], **more)
    return [violation.rule for violation in audit(day, plan)]


@pytest.mark.parametrize(
    ("rule", "plan", "exactly_enough", "tighten"),
    [
        ("capacity", DRIVEN, 2_000, lambda n: {"truck_has": {"capacity_g": n}}),
        ("daily_range", DRIVEN, 6_000, lambda n: {"truck_has": {"daily_range_m": n}}),
        # The truck stops three times, since the paper counts its return too.
        ("shift", DRIVEN, 600 + 3 * 60, lambda n: {"truck_has": {"shift_s": n}, "truck_stop_s": 60}),
        ("horizon", DRIVEN, 600, lambda n: {"terms": Terms(horizon_s=n)}),
        ("morning", DRIVEN, 300, lambda n: {"orders": (A, replace(B, latest_s=1)), "morning_s": n}),
        ("daily_range", FLOWN, 8_000, lambda n: {"drone_has": {"daily_range_m": n}}),
        ("flights", FLOWN, 2, lambda n: {"terms": Terms(flights_per_drone=n)}),
        ("horizon", FLOWN, 850, lambda n: {"drone_has": {"turnaround_s": 50}, "terms": Terms(horizon_s=n)}),
        ("horizon", FLOWN, NOON_S + 800, lambda n: {"orders": (AFTERNOON, B), "terms": Terms(horizon_s=n)}),
        ("morning", FLOWN, 800, lambda n: {"orders": (A, replace(B, latest_s=1)), "morning_s": n}),
        ("payload", FLOWN, -2_000, lambda n: {"orders": (A, replace(B, weight_g=-n))}),
        ("endurance", FLOWN, -6_000, lambda n: {"orders": (A, order("b", -n))}),
    ],
)
def test_a_limit_may_be_met_but_not_passed_by_one_unit(rule, plan, exactly_enough, tighten):
    assert rules(plan, **tighten(exactly_enough)) == []
    assert rules(plan, **tighten(exactly_enough - 1)) == [rule]


@pytest.mark.parametrize("plan", [DRIVEN, FLOWN])
def test_no_vehicle_serves_a_morning_order_after_an_afternoon_one(plan):
    assert rules(plan, (AFTERNOON, MORNING)) == ["morning_first"]


@pytest.mark.parametrize(
    ("plan", "broken"),
    [
        (Plan(trucks=(Duty("t", ("a",)),)), ["unserved"]),
        (DRIVEN._replace(drones=(Duty("d", ("a",)),)), ["served_twice"]),
        (Plan(trucks=(Duty("t", ("a",)), Duty("t", ("b",)))), ["reserved_twice"]),
        (Plan(trucks=(Duty("d", ("a", "b")),)), ["unknown_truck"]),
        (Plan(drones=(Duty("t", ("a", "z")),)), ["unknown_drone", "unknown_order"]),
    ],
)
def test_each_order_is_served_once_by_a_vehicle_that_exists(plan, broken):
    assert rules(plan) == broken


def test_a_truck_waits_for_noon_and_narrower_windows_are_reported():
    day = problem([replace(A, latest_s=50), replace(B, earliest_s=NOON_S)], trucks=[truck("t")])
    (trip,) = plan_itinerary(day, DRIVEN).trips
    assert [(call.arrive_s, call.leave_s) for call in trip.calls[1:3]] == [(100, NOON_S), (3_800, 3_800)]
    assert outside_windows(day, DRIVEN) == ["a"]


def test_an_order_that_nothing_can_reach_is_named_with_both_reasons():
    day = problem([A, order("far", 7_000)], [drone("d")], [truck("t", daily_range_m=10_000)])
    with pytest.raises(InputError) as refusal:
        require_reachable(day)
    assert str(refusal.value) == (
        "No truck or drone can reach order far. Truck t drives 14 km, and the limit is 10. "
        "Drone d, for order far, needs battery for 23.333 min, and the limit is 20."
    )


def test_an_afternoon_order_is_within_reach_if_the_truck_can_be_near_it_by_noon():
    far = order("b", 30_000, earliest_s=NOON_S)
    with pytest.raises(InputError, match=r"reach order b\. .* The hub has no drone"):
        require_reachable(problem([A, far], trucks=[truck("t")]))
    day = problem([order("a", 29_000), far], trucks=[truck("t")])
    require_reachable(day)
    assert audit(day, DRIVEN) == []

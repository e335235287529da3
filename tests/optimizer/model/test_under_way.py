from dataclasses import replace

import pytest

from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Problem
from droneplan.model.under_way import audit_replan
from support.problems import depot, drone, hub, order

ONE, TWO, PARCEL = Key("A", "A-1"), Key("A", "A-2"), Key("A", "A-p")
DAY = Problem((depot("A"), depot("B", 2000)), (drone("A-1"), drone("A-2")), (order("A-p", 1000, 0),))
OUT, BACK = Flight(ONE, hub("A"), hub("B"), 0), Flight(ONE, hub("B"), hub("A"), 2000, (PARCEL,))
SPARE = Flight(TWO, hub("A"), hub("A"), 1000, (PARCEL,))


@pytest.mark.parametrize(
    ("flights", "without", "rules"),
    [
        ((OUT, BACK), (), set()),
        ((OUT, SPARE), (ONE,), set()),
        ((SPARE,), {ONE: 0}, set()),
        ((OUT, SPARE), {ONE: 0}, {"already_left", "not_home"}),
        ((OUT, SPARE), (), {"not_home"}),
        ((OUT, replace(SPARE, destination=hub("B"))), (ONE,), {"not_home"}),
        ((OUT, replace(SPARE, depart_s=999)), (ONE,), {"already_left"}),
        ((replace(OUT, depart_s=1), BACK), (), {"already_left"}),
        ((OUT, BACK), (ONE,), {"out_of_service", "not_home"}),
    ],
)
def test_a_replan_keeps_what_has_left_and_leaves_each_drone_where_it_was_due(flights, without, rules):
    found = audit_replan(DAY, Plan((OUT, BACK)), Plan(flights), from_s=1000, without_drones=without)
    assert {violation.rule for violation in found} == rules

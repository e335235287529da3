from dataclasses import replace

import pytest

from droneplan.planners.tandem.model.audit import audit
from droneplan.planners.tandem.model.plan import Route, Sortie, Stop, TandemPlan
from droneplan.planners.tandem.model.replay import price
from support.tandem import drone, parcel, tandem, truck

# The van is at a from 400 to 460, and reaches b at 1260. The drone flies 250 s to c, and 250 s on to b.
ORDERS = (
    parcel("a", 400, 0, weight_g=50, service_s=60),
    parcel("b", 1200, 0, weight_g=40, latest_s=1260),
    parcel("c", 800, 300, weight_g=5, earliest_s=1000, latest_s=1050, service_s=30),
)
VAN = truck("van", capacity_g=95, fixed_cost=7, drone_slots=1, daily_range_m=2400, shift_s=2480)
BEE = drone("bee", endurance_s=500, daily_range_m=1000)
PROBLEM = tandem(ORDERS, [VAN], [BEE, drone("wasp")], closes_s=2480)
ROUTE = Route("van", 0, ("bee",), (Stop("a", 460), Stop("b", 1280)))
SORTIE = Sortie("bee", "a", "c", "b", 400)


def rules(routes=(ROUTE,), sorties=(SORTIE,), **changes):
    return [fault.rule for fault in audit(replace(PROBLEM, **changes), TandemPlan(routes, sorties))]


def test_a_plan_that_is_at_every_limit_is_valid_and_costs_its_travel():
    assert rules() == []
    assert price(PROBLEM, TandemPlan((ROUTE,), (SORTIE,))) == (2_400_000, 250_000, 7)


@pytest.mark.parametrize(
    ("change", "broken"),
    [
        ({"depart_s": 399}, ["truck_absent"]),
        ({"depart_s": 461}, ["truck_absent"]),
        ({"drone": "wasp"}, ["not_aboard"]),
        ({"drone": "moth"}, ["unknown_drone"]),
        ({"order": "z"}, ["unknown_order"]),
        ({"order": "a"}, ["served_twice"]),
        ({"land": "a"}, ["same_stop"]),
        ({"land": "c"}, ["no_truck"]),
    ],
)
def test_a_wrong_sortie_is_named(change, broken):
    assert rules(sorties=(SORTIE._replace(**change),)) == broken


@pytest.mark.parametrize(
    ("change", "broken"),
    [
        ({"stops": (Stop("a", 460), Stop("b", 1279))}, ["truck_gone"]),
        ({"stops": (Stop("a", 459), Stop("b", 1280))}, ["leaves_early"]),
        ({"stops": (Stop("a", 461), Stop("b", 1280))}, ["late"]),
        ({"stops": (Stop("a", 460), Stop("b", 1281))}, ["horizon"]),
        ({"depart_s": -1}, ["too_early"]),
        ({"drones": ()}, ["not_aboard"]),
        ({"drones": ("bee", "wasp")}, ["too_many_drones"]),
        ({"drones": ("bee", "bee")}, ["drone_twice"]),
        ({"truck": "lorry"}, ["unknown_truck"]),
    ],
)
def test_a_wrong_route_is_named(change, broken):
    assert rules(routes=(ROUTE._replace(**change),)) == broken


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"trucks": (replace(VAN, capacity_g=94),)}, "capacity"),
        ({"trucks": (replace(VAN, daily_range_m=2399),)}, "daily_range"),
        ({"trucks": (replace(VAN, shift_s=2479),)}, "shift"),
        ({"drones": (BEE._replace(payload_g=4),)}, "payload"),
        ({"drones": (BEE._replace(endurance_s=499),)}, "endurance"),
        ({"drones": (BEE._replace(daily_range_m=999),)}, "daily_range"),
        ({"orders": (*ORDERS[:2], ORDERS[2]._replace(earliest_s=0, latest_s=649))}, "late"),
        ({"orders": (*ORDERS, parcel("d", 0, 0))}, "unserved"),
    ],
)
def test_each_limit_is_kept_to_the_unit(change, rule):
    assert rules(**change) == [rule]


def test_a_truck_has_one_route():
    assert rules(routes=(ROUTE, Route("van", 0, (), ()))) == ["truck_twice"]


def test_a_drone_that_lands_on_a_full_truck_is_one_too_many():
    from_hub = Sortie("wasp", None, "c", "b", 0)
    assert rules(sorties=(from_hub,)) == ["too_many_drones"]
    assert rules(routes=(ROUTE._replace(drones=()),), sorties=(from_hub,)) == []


def test_a_drone_on_a_truck_cannot_take_off_from_the_hub():
    assert rules(sorties=(Sortie("bee", None, "c", None, 0),), drones=(drone("bee"),)) == ["not_aboard"]


def test_a_drone_flies_again_only_after_its_turnaround_and_within_its_count():
    def twice(depart_s, **terms):
        orders = [parcel("a", 200, 0), parcel("b", 0, 200)]
        problem = tandem(orders, [], [drone("bee", turnaround_s=50)], **terms)
        sorties = Sortie("bee", None, "b", None, depart_s), Sortie("bee", None, "a", None, 0)
        return [fault.rule for fault in audit(problem, TandemPlan((), sorties))]

    assert twice(250) == []
    assert twice(249) == ["turnaround"]
    assert twice(250, sorties_per_drone=1) == ["flights_per_drone"]
    assert twice(250, closes_s=449) == ["horizon"]
    assert twice(250, opens_s=1) == ["too_early"]

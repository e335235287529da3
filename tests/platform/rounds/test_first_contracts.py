"""What release 0.1's contracts cannot hold is refused by name, before anything is sent."""

from dataclasses import replace

import pytest

from droneplan.model.airspace import Airspace, Zone
from droneplan.model.geometry import Point
from dronepool import FlightReport, RefusedError
from support.pools import CITY, first_contracts, funded_city, key
from support.problems import drone, order

ZONE = Zone("z", "z", (Point(9000, 0), Point(9100, 0), Point(9100, 100)))


@pytest.fixture(scope="module")
def lasting_city(lasting_embedded_chain):
    with lasting_embedded_chain.rolled_back(), first_contracts():
        yield funded_city(lasting_embedded_chain)


@pytest.fixture
def city(lasting_city):
    with lasting_city.chain.rolled_back():
        yield lasting_city


@pytest.mark.parametrize(
    ("step", "named"),
    [
        (lambda city: city.a.register([replace(CITY.depots[0], opens_s=60)], []), r"opens \(depot A/A-hub"),
        (lambda city: city.a.register([], [drone("A-9", drop="hover", takeoff_s=9)]), "takeoff_s .*, drop"),
        (lambda city: city.a.join(1, [order("A-9", 1, 1, release_s=5)]), r"release \(order A/A-9"),
        (lambda city: city.a.open_round(replace(CITY.terms, separation_m=50)), "separation_m"),
        (lambda city: city.sandbox.open_round(replace(CITY, airspace=Airspace((ZONE,)))), "airspace"),
    ],
)
def test_a_column_of_the_newer_flight_model_is_refused_by_name(city, step, named):
    city.admin.open_round()
    block = city.view().block
    with pytest.raises(RefusedError, match=f"release 0.1, which cannot hold .*{named}"):
        step(city)
    assert city.view().block == block


@pytest.mark.parametrize(
    ("step", "named"),
    [
        (lambda city: city.a.receive(1), "recei"),
        (lambda city: city.b.cancel_orders(1, ["B-1"]), "cancel"),
        (lambda city: city.admin.ground(1), "ground"),
        (lambda city: city.a.replan(1, without_drones=["A-d1"]), "replan"),
        (
            lambda city: city.a.report(1, [FlightReport(key("A-d1"), 1, "grounded", 0, (), (key("B-1"),))]),
            "received",
        ),
        (
            lambda city: city.a.report(1, [FlightReport(key("A-d1"), 1, "flown", 9, flown_by=key("A-d2"))]),
            "spare",
        ),
        (lambda city: city.b.dispute(1, ["B-1"], reason="Not there"), "reason"),
    ],
)
def test_a_newer_step_is_refused_by_name(city, step, named):
    city.bind()
    block = city.view().block
    with pytest.raises(RefusedError, match=f"release 0.1, which cannot .*{named}"):
        step(city)
    assert city.view().block == block


def test_orders_can_be_added_and_a_plan_says_which_drones_are_held(city):
    city.bind()
    round = city.admin.open_round(CITY.terms)
    city.a.join(round, CITY.orders)
    city.a.join(round, [order("A-3", 10, 10)], add=True)
    city.admin.close(round)
    proposal = city.a.propose(round)
    assert [one.key.id for one in proposal.problem.orders] == ["A-1", "A-2", "A-3"]
    assert proposal.notes == ("The plan leaves out drone A/A-d1, held by deal 1 of round 1.",)
    assert city.a.verify(proposal.deals[0]).rule is None

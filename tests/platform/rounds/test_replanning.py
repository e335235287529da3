"""Replans: late orders, who pays, and what a member refuses to sign."""

from dataclasses import replace

import pytest

from droneplan.model.costs import price
from droneplan.model.errors import InputError
from droneplan.model.plan import Plan
from dronepool import FlightReport, RefusedError
from dronepool.ledger.annex import Annex
from dronepool.rounds.replanning import drones_record, read_day
from support.days import CROSS, FEE, HOUR_S, PERFECT, TRANSFER, Day, replan_c_alone
from support.pools import flight, key
from support.problems import order

LATE = order("C-2", 0, 8500)


@pytest.fixture(scope="session")
def lasting_chain(lasting_embedded_chain):
    return lasting_embedded_chain


@pytest.fixture
def day(city):
    day = Day(city).bind()
    day.at(1200)
    return day


def offer_by_b(day, flights, outsourced=(), *, payer="B", without=()):
    """A replan from half an hour in, made by hand."""
    plan = Plan(tuple(flights), tuple(map(key, outsourced)))
    shares = dict(day.shares)
    shares[payer] += price(day.problem, plan).total - sum(shares.values())
    standalone = {name: max(shares[name], day.shares[name]) for name in shares}
    return day.city.b._offer(
        day.round, plan, shares, standalone, drones_record(map(key, without)), day.deal, 1800
    )


def test_a_late_order_that_touches_nobody_else_needs_only_its_owners_approval(city, day):
    offered = city.c.replan(day.deal, [LATE])
    assert 1800 <= offered.from_s < 1860
    assert day.first_step() == ("approve", ("C",))
    city.c.approve(offered.deal)
    (added,) = set(day.reports().plan.flights) - set(CROSS.flights)
    assert (added.orders, added.depart_s >= offered.from_s) == ((LATE.key,), True)
    assert day.finish() == PERFECT


def test_asking_again_offers_the_same_replan_and_posts_no_order_twice(city, day):
    first, second = (city.c.replan(day.deal, [LATE], from_s=1800).deal for _ in range(2))
    assert (first, len(city.view().orders(day.round, "C"))) == (second, 2)
    with pytest.raises(InputError, match="already has another order C-2"):
        city.c.replan(day.deal, [replace(LATE, weight_g=5)])


def test_the_old_plan_stands_if_a_replan_is_declined_and_its_late_order_burdens_no_other(city, day):
    city.c.decline(city.c.replan(day.deal, [LATE]).deal)
    offered = city.sandbox.replan(day.deal, "A", without_drones=["A-d1"])
    assert all(LATE.key not in one.orders for one in offered.solution.plan.flights)
    assert day.standing().parties["C"].share == day.shares["C"]


def test_a_drone_taken_out_stays_out_in_the_next_replan(city, day):
    city.sandbox.replan(day.deal, "A", without_drones=["A-d1"])
    plan = city.sandbox.replan(day.deal, "A", [order("A-3", 100, 0)]).solution.plan
    assert [one.depart_s for one in plan.duties()[key("A-d1")]] == [0]


def test_a_flight_that_a_broken_drone_was_about_to_make_flies_anew(city, day):
    day.at(HOUR_S - 120)
    city.a.report(day.deal, [FlightReport(key("A-d1"), 1, "broken_down", 200)], only=True)
    offered = city.sandbox.replan(day.deal, "A")
    (anew,) = (one for one in offered.solution.plan.flights if key("B-2") in one.orders)
    assert (anew.drone != key("A-d1"), anew.depart_s > HOUR_S) == (True, True)
    day.finish()
    assert day.standing().parties["B"].miss_fees == 0


def test_nobody_takes_on_anothers_breakdown_unawares(city, day):
    city.b.report(day.deal, [FlightReport(key("B-d1"), 1, "broken_down", 150)])
    with pytest.raises(RefusedError, match="B should replan first"):
        city.c.replan(day.deal, [LATE])


def test_a_replan_cannot_start_in_the_past_change_nothing_or_follow_a_grounding(city, day):
    with pytest.raises(InputError, match="has passed"):
        city.a.replan(day.deal, from_s=600)
    with pytest.raises(InputError, match="no drone A-d9"):
        city.a.replan(day.deal, without_drones=["A-d9"])
    with pytest.raises(RefusedError, match="changes nothing"):
        city.c.replan(day.deal, from_s=HOUR_S + 1)
    city.admin.ground(day.deal, HOUR_S)
    with pytest.raises(RefusedError, match="is grounded"):
        city.c.replan(day.deal, [LATE])


def test_an_order_sent_to_the_carrier_is_paid_for_by_the_member_that_replanned(city, day):
    deal = offer_by_b(day, [*CROSS.flights[:3], CROSS.flights[4]], ["A-2"], without=["B-d1"])
    assert city.a.verify(deal).notes == ("A must now hand A-2 to the carrier. B pays its fee.",)
    city.sign(deal, "AB")
    assert day.finish()["A"] == PERFECT["A"] + FEE


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            {"flights": CROSS.flights[:3] + CROSS.flights[4:], "outsourced": ["A-2"], "payer": "A"},
            "must bear its cost",
        ),
        ({"flights": CROSS.flights[:3] + CROSS.flights[4:]}, "leaves out order A/A-2"),
        ({"flights": CROSS.flights[:2] + CROSS.flights[3:], "outsourced": ["A-1"]}, "not as they were"),
        (
            {
                "flights": (
                    *CROSS.flights[:3],
                    flight("B-d1", "B", "A", "A-2", depart_s=HOUR_S),
                    CROSS.flights[4],
                )
            },
            "audit",
        ),
    ],
    ids=["another pays", "an order is lost", "the past is rewritten", "a drone ends elsewhere"],
)
def test_a_dishonest_replan_is_refused(city, day, change, words):
    with pytest.raises(RefusedError, match=words):
        city.a.approve(offer_by_b(day, **change))
    assert day.standing().number == day.deal


def test_a_replan_cannot_take_the_pay_for_a_flight_that_has_left_and_is_not_reported_yet(city, day):
    deal = offer_by_b(day, CROSS.flights[2:], ["B-1", "B-2"], without=["A-d1"])
    with pytest.raises(RefusedError, match="drops the flight of A/A-d1 that was due"):
        city.a.verify(deal)
    city.a.report(day.deal, [FlightReport(key("A-d1"), 1, "grounded", 0)], only=True)
    assert city.a.verify(deal).saving == 0


def test_a_replan_that_hides_the_paths_does_not_stop_the_others_from_flying_and_reporting(city):
    high = [replace(one, altitude_m=90) for one in CROSS.flights[:4]]
    day = Day(city, altitudes_m=(60, 90)).bind(Plan((*high, CROSS.flights[4])))
    replan_c_alone(city, day.standing(), high, annex=Annex())
    trips = city.view().itinerary(day.standing()).trips
    assert [trip.is_sealed or trip.altitude_m for trip in trips] == [90, 90, 90, 90, True]
    assert day.finish() == PERFECT


@pytest.mark.parametrize("basis", [b"nonsense", drones_record([key("A-d2")])])
def test_a_replan_of_its_own_flights_lets_no_member_idle_a_rivals_spare_drone(city, day, basis):
    replan_c_alone(city, day.standing(), CROSS.flights[:4], basis=basis)
    assert read_day(city.view(), day.standing(), "A", 1800, ["A-d1"], day.start_s).without_drones == {
        key("A-d1")
    }


def test_parcels_moved_in_vain_are_paid_for_by_the_member_that_replanned(city):
    plan = Plan(
        (
            flight("A-d1", "A", "A", "A-1", "A-2"),
            flight("A-d2", "A", "A", "B-2", "B-1", depart_s=HOUR_S),
            CROSS.flights[4],
        )
    )
    day = Day(city, carrier_fee=1000).bind(plan)
    day.at(1200)
    offered = city.sandbox.replan(day.deal, "A", without_drones=["A-d2"])
    assert offered.solution.costs.transfer == 0
    assert day.standing().parties["B"].share <= day.shares["B"] - TRANSFER


def test_while_the_day_is_under_way_a_flight_that_is_not_due_is_left_unreported(city, day):
    city.a.report(day.deal)
    assert day.reports().outcomes[:2] == ("flown", "unreported")

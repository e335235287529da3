from dataclasses import replace

import pytest

from droneplan.model.geometry import Point
from droneplan.model.plan import Plan
from support.ledger import DAY_S, HOUR_S, cost_of, on_anvil, whole
from support.pools import CITY, DEPOSIT, MISS_FEE, SOLO, SWAP, flight, key, refused
from support.problems import hub, order

pytestmark = on_anvil
EARLY = flight("A-d1", "A", "A", "B-1")
LATE = flight("A-d1", "A", "A", "B-2", "A-1", depart_s=5000)
DAY = whole(EARLY, LATE, SOLO)
BY_THE_OTHER = whole(EARLY, replace(LATE, drone=key("A-d2")), SOLO)


def affected(ledger, deal):
    return "".join(name for name, party in ledger.view().deal(deal).parties.items() if party.affected)


def test_a_replan_binds_with_the_members_that_it_affects_and_keeps_what_was_reported(ledger):
    first = ledger.bind(DAY)
    ledger.report(first, "A-d1", "broken_down", missed=["B-1"])
    with refused("DroneOutOfService"):
        ledger.replan(first, whole(EARLY, replace(LATE, depart_s=6000), SOLO), 1000)
    second = ledger.replan(first, BY_THE_OTHER, 1000)
    with refused("NotAffected"):
        ledger.by["C"].decline(second)
    ledger.sign(second, "A")
    assert (affected(ledger, second), ledger.view().standing(first).number) == ("AB", first)
    ledger.sign(second, "B")
    view = ledger.view()
    assert (view.deal(first).stage, view.standing(first).number) == ("replaced", second)
    assert view.reports(view.deal(second)).outcomes == ("broken_down", "unreported", "unreported")
    assert [record.held_by for record in view.drones()] == [second, second, None, second]
    assert view.account("A").locked == view.deal(second).parties["A"].worst_debt
    with refused("WrongStage", "is replaced"):
        ledger.report(first, "C-d1")
    ledger.report_rest(second)
    assert ledger.settle(second) == {"A": -MISS_FEE, "B": MISS_FEE, "C": 0}
    ledger.city.assert_nothing_is_locked()


def test_any_change_to_a_members_money_flights_paths_or_parcels_needs_its_approval(ledger):
    deal = ledger.bind(DAY)
    to_b = flight("A-d2", "A", "B", depart_s=2000), flight("B-d1", "B", "B", depart_s=2000)
    for plan, extra, members in (
        (DAY, {"C": 1}, "AC"),
        (whole(EARLY, LATE, replace(SOLO, altitude_m=60)), {}, "C"),
        (whole(EARLY, LATE, replace(SOLO, turns=((Point(0, 8500),), ()))), {}, "C"),
        (whole(EARLY, replace(LATE, depart_s=5001), SOLO), {}, "AB"),
        (whole(*DAY.flights, to_b[0]), {}, "AB"),
        (Plan(DAY.flights), {}, "A"),
    ):
        assert affected(ledger, ledger.replan(deal, plan, 0, extra=extra)) == members
    with refused("NothingChanged"):
        ledger.replan(deal, DAY, 0)


def test_a_replan_is_for_the_members_of_a_deal_that_still_stands(ledger):
    deal = ledger.bind(DAY)
    with refused("NotSameMembers"):
        ledger.offer(1, Plan((SOLO,)), "C", replaces=deal)
    rival = ledger.replan(deal, whole(EARLY, SOLO), 1000)
    ledger.sign(ledger.replan(deal, BY_THE_OTHER, 1000))
    with refused("WrongStage", f"Deal {deal} is replaced"):
        ledger.sign(rival)


def test_a_timed_replan_binds_before_it_takes_over_or_not_at_all(ledger):
    today = ledger.city.soon_s()
    deal = ledger.bind(DAY, today)
    ledger.advance_to(today + 900)
    late, timely = (ledger.sign(ledger.replan(deal, BY_THE_OTHER, from_s), "A") for from_s in (1000, 2000))
    ledger.advance_to(today + 1001)
    with refused("ReplanningOver"):
        ledger.sign(late, "B")
    ledger.sign(timely, "B")
    holds = [ledger.view().drone(key(name)).holds[0] for name in ("A-d1", "A-d2")]
    assert [(hold.from_s - today, hold.until_s - today) for hold in holds] == [(0, 800), (5000, 6200)]


def test_a_replan_leaves_each_drone_where_tomorrows_deal_wants_it(ledger):
    today = ledger.city.soon_s()
    deal = ledger.bind(whole(*SWAP), today)
    ledger.bind(whole(flight("A-d1", "B", "B")), today + DAY_S)
    with refused("DroneAwaited"):
        ledger.replan(deal, whole(EARLY), 0)


def test_late_orders_bind_nobody_until_a_replan_has_them(ledger):
    deal, late = ledger.bind(DAY), order("C-late", 0, 8500)
    ledger.by["C"].add_orders(1, 1, [late], [hub("C")])
    view = ledger.view()
    assert view.plan(view.deal(deal)) == DAY
    assert late in view.replan_problem(view.deal(deal), 1000).orders
    more = flight("C-d1", "C", "C", "C-late", depart_s=2000)
    second = ledger.sign(ledger.replan(deal, whole(*DAY.flights, more), 1000, by="C"), "C")
    grown = ledger.view().deal(second).cost - view.deal(deal).cost
    assert grown == cost_of(more, problem=replace(CITY, orders=(late,)))


def test_an_operator_with_no_binding_deal_adds_no_order_to_a_closed_round(ledger):
    with refused("WrongPhase"):
        ledger.by["C"].add_orders(ledger.open(), 1, [order("C-late", 0, 0)], [hub("C")])


def test_the_old_lock_counts_towards_the_new_and_a_suspended_member_still_replans(ledger):
    deal = ledger.bind(DAY)
    ledger.city.a.withdraw(DEPOSIT - ledger.view().account("A").locked)
    ledger.city.admin.suspend("B")
    with refused("ShortOfFunds", "A needs 0.000001"):
        ledger.sign(ledger.replan(deal, BY_THE_OTHER, 1000, extra={"B": -1}), "A")
    ledger.sign(ledger.replan(deal, BY_THE_OTHER, 1000))
    assert ledger.view().deal(deal).stage == "replaced"


def test_a_replan_cannot_slip_an_outsiders_drone_into_the_past(ledger):
    own = whole(flight("A-d1", "A", "A", "A-1"), orders=CITY.orders[:2])
    deal = ledger.sign(ledger.offer(ledger.open(), own, "A"))
    with refused("WrongOrigin", "C/C-d1"):
        ledger.replan(deal, Plan((*own.flights, flight("C-d1", "A", "A", "A-2"))), 1000)


def test_a_replan_does_not_bind_once_a_flight_that_it_changes_is_reported_flown(ledger):
    deal = ledger.bind(DAY)
    second = ledger.sign(ledger.replan(deal, BY_THE_OTHER, 1000), "A")
    assert ledger.view().obstacle(ledger.view().deal(second)) is None
    ledger.report(deal, "A-d1", flight=2)
    assert "has been reported flown" in ledger.view().obstacle(ledger.view().deal(second))
    with refused("FlownFlightChanged"):
        ledger.sign(second, "B")


@pytest.mark.parametrize("reported", [False, True])
def test_a_replan_that_claims_to_start_late_takes_no_hours_of_another_deals(ledger, reported):
    today = ledger.city.soon_s()
    deal = ledger.bind(Plan((SOLO,)), today, members="C")
    other = ledger.bind(Plan((SOLO,)), today + 2 * HOUR_S, members="C")
    if reported:
        ledger.advance_to(today + 500)
        ledger.report(deal, "C-d1")
    with refused("DroneHeld", f"held by deal {other}"):
        ledger.replan(deal, Plan((SOLO, flight("C-d1", "C", "C", depart_s=2 * HOUR_S))), 4 * HOUR_S)
    ledger.city.c.retire("C-d1")
    with refused("DroneOutOfService"):
        ledger.replan(deal, Plan((SOLO, flight("C-d1", "C", "C", depart_s=HOUR_S))), 4 * HOUR_S)


def test_a_drone_that_has_finished_and_gone_to_another_deal_blocks_no_replan(ledger):
    deal = ledger.bind(DAY)
    ledger.report(deal, "C-d1")
    other = ledger.bind(Plan((SOLO,)), members="C")
    ledger.sign(ledger.replan(deal, BY_THE_OTHER, 1000))
    assert [hold.deal for hold in ledger.view().drone(key("C-d1")).holds] == [other]

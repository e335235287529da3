"""Drones are held by the hour, across rounds that overlap. They turn around in 600 s."""

import pytest

from droneplan.model.plan import Plan
from dronepool.chain import Reverted
from support.ledger import DAY_S, HOUR_S, landing_s, on_anvil, whole
from support.pools import MISS_FEE, PLAN, SOLO, STRANGER, SWAP, flight, key, refused
from support.problems import drone, hub

pytestmark = on_anvil
SWAP_BACK = whole(flight("A-d1", "B", "A"), flight("B-d1", "A", "B"))


@pytest.fixture
def today(ledger):
    return ledger.city.soon_s()


def solo(depart_s):
    return whole(flight("C-d1", "C", "C", "C-1", depart_s=depart_s))


def test_tomorrow_starts_where_today_leaves_each_drone_and_outlives_its_settlement(ledger, today):
    first, round = ledger.bind(PLAN, today), ledger.open(today + DAY_S)
    problem = ledger.view().problem(round)
    assert [one.depot.operator for one in problem.drones] == ["B", "A", "A", "C"]
    assert not any(one.available_from_s for one in problem.drones)
    with refused("WrongOrigin", "leaves A/A-hub, but it is at B/B-hub"):
        ledger.offer(round, PLAN)
    second = ledger.offer(round, SWAP_BACK)
    ledger.report_rest(first)
    ledger.settle(first)
    ledger.sign(second)
    assert ledger.view().deal(second).stage == "binding"


def test_a_host_may_bring_a_drone_that_is_only_due_at_its_depot(ledger, today):
    ledger.bind(PLAN, today)
    round = ledger.open(today + DAY_S, members="B")
    assert [one.key for one in ledger.view().problem(round).drones] == [key("A-d1")]


def test_a_proposal_is_void_once_its_drone_turns_out_not_to_have_moved(ledger, today):
    first, second = ledger.bind(PLAN, today), ledger.offer(ledger.open(today + DAY_S), SWAP_BACK)
    ledger.report(first, "A-d1", "grounded")
    with refused("WrongOrigin"):
        ledger.sign(second)


def test_a_later_deal_has_the_drone_from_the_second_that_its_turnaround_ends(ledger, today):
    first, round = ledger.bind(solo(0), today), ledger.open(today)
    free_s = landing_s(SOLO) + 600
    assert ledger.view().problem(round).drone[key("C-d1")].available_from_s == free_s
    with refused("DroneHeld", f"held by deal {first}"):
        ledger.offer(round, solo(free_s - 1))
    ledger.sign(ledger.offer(round, solo(free_s)))


def test_a_deal_fits_in_before_another_if_it_leaves_the_drone_there_and_turned_around(ledger, today):
    later, round = ledger.bind(whole(*SWAP), today + 3 * HOUR_S), ledger.open(today)
    offered = ledger.view().problem(round).drone[key("A-d1")]
    assert (offered.available_until_s, offered.shared) == (3 * HOUR_S - 600, False)
    with refused("DroneAwaited", f"must end the day at A/A-hub, where deal {later}"):
        ledger.offer(round, PLAN)
    last_s = offered.available_until_s - 600
    with refused("DroneHeld"):
        ledger.offer(round, whole(flight("A-d1", "A", "A", "A-1", depart_s=last_s + 1)))
    ledger.sign(ledger.offer(round, whole(flight("A-d1", "A", "A", "A-1", depart_s=last_s))))


def test_a_flight_reported_before_it_is_due_frees_none_of_its_hours(ledger, today):
    deal, round = ledger.bind(solo(0), today), ledger.open(today)
    ledger.report(deal, "C-d1")
    with refused("DroneHeld"):
        ledger.offer(round, solo(0))


def test_drones_can_be_freed_ahead_of_settling_once_no_report_can_follow(ledger, today):
    deal, view = ledger.bind(PLAN, today), ledger.view
    named, settlement = view().named(view().deal(deal)), ledger.city.contracts.settlement
    ledger.report(deal, "A-d1")
    with pytest.raises(Reverted, match="ConfirmationsPending"):
        settlement.send(STRANGER, "freeDrones", named)
    ledger.city.pass_deadline(1, "dispute_by")
    settlement.send(STRANGER, "freeDrones", named)
    assert not any(record.holds for record in view().drones())
    assert (ledger.place_of("A-d1"), ledger.place_of("B-d1")) == ("B", "B")
    assert ledger.settle(deal) == {"A": MISS_FEE, "B": -MISS_FEE, "C": 0}


def test_no_deal_binds_after_the_start(ledger, today):
    deal = ledger.sign(ledger.offer(ledger.open(today), PLAN), "AB")
    ledger.advance_to(today + 1)
    with refused("ApprovingOver"):
        ledger.sign(deal, "C")


def test_an_untimed_deal_holds_a_drone_until_its_flights_are_reported_and_no_longer(ledger, today):
    deal, round = ledger.bind(PLAN), ledger.open(today)
    left = ledger.view().left_out(round)
    assert [(one.drone.id, one.deal) for one in left] == [("A-d1", deal), ("B-d1", deal), ("C-d1", deal)]
    ledger.report_rest(deal)
    assert ledger.view().left_out(round) == []
    ledger.sign(ledger.offer(round, SWAP_BACK))


def test_a_late_report_of_yesterday_does_not_move_a_drone_back(ledger, today):
    first = ledger.bind(PLAN, today)
    second = ledger.bind(SWAP_BACK, today + 5 * HOUR_S)
    ledger.advance_to(today + 6 * HOUR_S)
    ledger.report_rest(second)
    round = ledger.open()
    assert ledger.view().problem(round).drone[key("A-d1")].depot == hub("A")
    ledger.report_rest(first)
    assert ledger.place_of("A-d1") == "A"


def test_four_deals_may_wait_for_a_drone_and_one_that_has_ended_gives_way(ledger, today):
    for turn in range(4):
        ledger.bind(Plan((SOLO,)), today + turn * HOUR_S, members="C")
    round = ledger.open(today + 4 * HOUR_S, members="C")
    assert [one.drone for one in ledger.view().left_out(round)] == [key("C-d1")]
    with refused("DroneFullyBooked"):
        ledger.offer(round, Plan((SOLO,)), "C")
    ledger.advance_to(today + HOUR_S)
    ledger.sign(ledger.offer(round, Plan((SOLO,)), "C"))
    assert [hold.deal for hold in ledger.view().drone(key("C-d1")).holds] == [2, 3, 4, 5]
    ledger.report_rest(1)
    ledger.settle(1)


def test_a_drone_that_is_held_for_later_can_get_a_battery_but_no_other_change(ledger, today):
    ledger.bind(solo(0), today)
    number = ledger.view().drone(key("C-d1")).number
    ledger.by["C"].replace_battery(number, 2, 0)
    with refused("DroneHeld"):
        ledger.by["C"].put_drones([drone("C-d1", fixed_cost=1)], [hub("C")])
    ledger.advance_to(today + 100)
    with refused("DroneHeld"):
        ledger.by["C"].replace_battery(number, 3, 0)
    ledger.advance_to(today + 1000)
    ledger.by["C"].put_drones([drone("C-d1", fixed_cost=1)], [hub("C")])
    assert ledger.view().drone(key("C-d1")).held_by is None

"""In each of these, the round ends and no money or drone stays locked."""

from dataclasses import replace

import pytest

from droneplan.model.costs import price
from droneplan.model.plan import Plan
from droneplan.model.problem import Terms
from dronepool import FlightReport, RefusedError
from support.pools import CITY, DEPOSIT, MISS_FEE, SOLO, STRANGER, SWAP, flight, key, refused
from support.problems import hub

EVEN = {"A": 0, "B": 0, "C": 0}
A_PAYS_B = {"A": -MISS_FEE, "B": MISS_FEE, "C": 0}


@pytest.fixture(autouse=True)
def nothing_stays_locked(city):
    yield
    city.assert_nothing_is_locked()


def to_do(city, round=1):
    return [(step.action, *step.who) for step in city.pool.next_steps(round)]


def report_all(city, deal):
    for operator in city.operators.values():
        operator.report(deal)


def test_a_hold_out_is_left_out_of_the_next_proposal(city):
    round = city.open_round()
    assert to_do(city) == [("propose",)]
    (first,) = city.a.propose(round).deals
    city.sign(first, "AB")
    assert to_do(city) == [("approve", "C")]
    (second,) = city.a.propose(round, without=["C"]).deals
    city.a.approve(second)
    city.b.approve(second)
    with pytest.raises(RefusedError, match="can no longer bind"):
        city.c.approve(first)
    city.sandbox.finish(round)
    assert (city.gains()["C"], to_do(city)) == (0, [("propose",)])
    city.pass_deadline(round, "approve_by")
    assert to_do(city) == [("cancel",)]
    city.b.cancel(round)
    assert (city.view().round(round).phase, to_do(city)) == ("settled", [])


def test_a_silent_dispatcher_pays_for_the_parcels_it_never_reported(city):
    deal = city.bind()
    city.b.report(deal)
    city.c.report(deal)
    assert to_do(city) == [("report", "A")]
    assert city.pool.next_steps(1)[0].by_s == city.view().round(1).deadlines.report_by
    city.pass_deadline(1, "report_by")
    city.b.confirm(deal)
    assert to_do(city) == [("confirm", "A", "C")]
    city.pass_deadline(1, "dispute_by")
    assert to_do(city) == [("settle",)]
    city.b.settle(deal)
    silent = city.view().drone(key("A-d1"))
    assert (city.gains(), silent.drone.depot, silent.cycles) == (A_PAYS_B, hub("A"), 0)


def test_a_missed_order_costs_its_dispatcher_the_fee_unless_it_is_its_own(city):
    deal = city.bind()
    city.a.report(deal, [FlightReport(key("A-d1"), 1, "flown", 400, (key("A-1"), key("B-1")))])
    city.sandbox.finish(1)
    assert city.gains() == A_PAYS_B


def test_a_grounded_flight_misses_its_orders_and_neither_moves_nor_wears_the_drone(city):
    deal = city.bind()
    city.a.report(deal, [FlightReport(key("A-d1"), 1, "grounded", 0)])
    city.sandbox.finish(1)
    record = city.view().drone(key("A-d1"))
    assert (city.gains(), record.drone, record.outcomes) == (A_PAYS_B, CITY.drone[key("A-d1")], (0, 1, 0))


def test_a_drone_that_broke_down_is_out_of_service_until_its_owner_restores_it(city):
    deal = city.bind()
    city.a.report(deal, [FlightReport(key("A-d1"), 1, "broken_down", 150, (key("A-1"),))])
    city.sandbox.finish(1)
    record = city.view().drone(key("A-d1"))
    assert (city.gains(), record.service, record.outcomes) == (EVEN, "broken_down", (0, 0, 1))
    assert record.drone.depot == hub("A")
    assert key("A-d1") not in {drone.key for drone in city.pool.shared_drones().drones}
    city.a.restore("A-d1")
    assert key("A-d1") in {drone.key for drone in city.pool.shared_drones().drones}


@pytest.mark.parametrize(("upheld", "gains"), [(True, A_PAYS_B), (False, EVEN)])
def test_a_dispute_ends_as_the_admin_rules(city, upheld, gains):
    deal = city.bind()
    report_all(city, deal)
    city.b.dispute(deal, ["B-1"])
    for operator in city.operators.values():
        operator.confirm(deal)
    assert to_do(city) == [("rule", "the admin")]
    city.admin.rule(deal, [key("B-1")], upheld=upheld)
    city.c.settle(deal)
    assert city.gains() == gains


def test_without_the_admin_a_round_still_ends_and_a_disputed_report_stands(city):
    round = city.a.open_round(CITY.terms)
    for operator in city.operators.values():
        operator.join(round, CITY.orders)
    city.pass_deadline(round, "join_by")
    city.b.close(round)
    deal = city.offer(round)
    city.sign(deal)
    report_all(city, deal)
    city.b.dispute(deal, ["B-1"])
    city.pass_deadline(round, "rule_by")
    city.pool.coordinator(STRANGER).settle(deal)
    assert city.gains() == EVEN


def test_too_little_collateral_stops_a_deal_until_it_is_made_up(city):
    city.b.withdraw(DEPOSIT - MISS_FEE + 1)
    deal = city.offer(city.open_round())
    city.sign(deal, "AC")
    with refused("ShortOfFunds", "B needs 5.000000 free in the vault, and has 4.999999"):
        city.sign(deal, "B")
    assert to_do(city) == [("deposit", "B"), ("approve", "B")]
    city.b.deposit(1)
    city.sign(deal, "B")
    city.sandbox.finish(1)


def test_of_two_rounds_that_want_a_drone_the_second_plans_without_it(city):
    first, second = (city.offer(city.open_round()) for _ in range(2))
    city.sign(first)
    with refused("DroneHeld", f"held by deal {first}"):
        city.sign(second)
    assert to_do(city, 2) == [("propose",)]
    plan = city.sandbox.agree(2).solution.plan
    assert set(plan.duties()) == {key("A-d2")}
    city.sandbox.finish(2)
    city.sandbox.finish(1)


def test_a_worn_out_battery_grounds_its_drone_until_it_is_replaced(city):
    city.c.replace_battery("C-d1", life_used=10**9)
    round = city.open_round()
    with refused("BatteryWornOut"):
        city.offer(round)
    assert city.c.solve_alone(round).plan.outsourced == (key("C-1"),)
    city.c.replace_battery("C-d1")
    city.sign(city.offer(round))
    city.sandbox.finish(round)
    history = city.view().battery_history(city.view().drone(key("C-d1")))
    assert [event.kind for event in history] == ["flown", "installed", "installed", "installed"]


def test_a_suspended_member_finishes_its_deal_and_leaves_with_its_money(city):
    city.bind()
    later = city.open_round()
    city.admin.suspend("A")
    city.sandbox.finish(1)
    city.a.withdraw(DEPOSIT)
    assert city.b.problem_to_propose(later).operators == ("B", "C")
    with refused("Suspended"):
        city.a.open_round()
    city.admin.cancel(later)


def test_a_visiting_drone_is_left_out_once_its_owner_is_suspended(city):
    city.bind()
    city.sandbox.finish(1)
    round = city.open_round()
    assert key("A-d1") in city.b.problem_to_propose(round, without=["A"]).drone
    city.admin.suspend("A")
    assert key("A-d1") not in city.b.problem_to_propose(round).drone
    city.admin.cancel(round)


def test_a_drone_that_landed_away_starts_there_and_its_absent_owner_is_paid_for_its_wear(city):
    city.bind(Plan((*SWAP, SOLO)))
    city.sandbox.finish(1)
    round = city.b.open_round(CITY.terms)
    city.b.join(round, CITY.orders)
    city.b.close(round)
    problem = city.view().problem(round)
    assert [(drone.key, drone.depot) for drone in problem.drones] == [(key("A-d1"), hub("B"))]

    plan = Plan((flight("A-d1", "B", "B", "B-1", "B-2"),))
    deal = city.offer(round, plan, "B")
    city.sign(deal)
    city.sandbox.finish(round)
    wear = price(problem, plan).battery
    assert city.gains() == {"A": wear, "B": -wear, "C": 0}
    city.a.recall("A-d1")
    assert city.view().drone(key("A-d1")).drone.depot == hub("A")


def test_a_drone_ends_where_its_last_flight_landed_whoever_reports_first(city):
    day = Plan(
        (flight("A-d1", "A", "B"), flight("A-d1", "B", "A", depart_s=1000)),
        tuple(CITY.order),
    )
    round = city.sandbox.open_round(replace(CITY, terms=Terms()))
    deal = city.offer(round, day)
    city.sign(deal)
    city.b.report(deal)
    city.sandbox.finish(round)
    record = city.view().drone(key("A-d1"))
    assert (record.drone.depot, record.cycles) == (hub("A"), 2)

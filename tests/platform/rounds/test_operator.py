from dataclasses import replace

import pytest

from droneplan.model.errors import InputError
from droneplan.model.sharing import narrow
from dronepool import FlightReport, RefusedError
from dronepool.ledger import writer
from support.pools import CITY, STRANGER, key
from support.problems import depot, drone, hub, order


def test_every_step_can_be_taken_twice_and_sends_nothing_the_second_time(city):
    round = city.a.open_round(CITY.terms)
    everyone = list(city.operators.values())
    told = [FlightReport(key("A-d1"), 1, "flown", 410, (key("A-1"),))]
    for step in (
        lambda: city.admin.admit("D", STRANGER.address),
        lambda: city.admin.suspend("D"),
        lambda: city.a.register([depot("A")], [drone("A-d3")]),
        lambda: city.a.replace_battery("A-d2", life_used=5),
        lambda: city.a.retire("A-d2"),
        lambda: [operator.join(round, CITY.orders) for operator in everyone],
        lambda: city.a.close(round),
        lambda: city.offer(round),
        lambda: city.c.approve(city.c.verify(1, tolerance_pct=1)),
        lambda: city.sign(1, "AB") if city.view().deal(1).stage == "proposed" else city.a.approve(1),
        lambda: city.a.report(1, told),
        lambda: [operator.report(1) for operator in (city.b, city.c)],
        lambda: city.b.dispute(1, ["B-1"]),
        lambda: city.admin.rule(1, [key("B-1")], upheld=True),
        lambda: [operator.confirm(1) for operator in everyone],
        lambda: city.a.settle(1),
    ):
        before = city.view().block
        step()
        after = city.view().block
        step()
        assert before < after == city.view().block


def test_joining_resumes_after_a_crash_between_batches(city, monkeypatch):
    orders = [order(f"A-{number}", number, -number) for number in range(7)]
    round = city.a.open_round()
    monkeypatch.setattr(writer, "ORDERS_PER_BATCH", 3)
    city.a._writer.join(round, 7, [1, 2], True)
    city.a._writer.post_orders(round, 0, orders[:3], [hub("A")])
    assert "must join again" in city.pool.next_steps(round)[0].text
    sent = len(city.a.sent)
    city.a.join(round, orders)
    assert [transaction.step for transaction in city.a.sent[sent:]] == ["postOrders", "postOrders"]
    assert city.view().orders(round, "A") == orders


def test_joining_again_replaces_the_orders_and_the_sharing_level(city):
    round = city.a.open_round(CITY.terms)
    city.a.join(round, [order("A-9", 5, 5), order("A-8", 5, 5), order("A-7", 5, 5)], sharing="none")
    city.a.join(round, CITY.orders, sharing="50%")
    assert city.view().problem(round) == narrow(CITY.coalition("A"), "50%")


def test_an_update_writes_only_what_changed_and_leaves_a_drone_where_it_landed(city):
    city.bind()
    city.sandbox.finish(1)
    assert city.a.register(CITY.depots, CITY.drones).drones == ()
    dearer = replace(CITY.drone[key("A-d1")], battery_price=9)
    assert city.a.register(CITY.depots, [dearer, CITY.drone[key("A-d2")]]).drones == ("A-d1",)
    record = city.view().drone(key("A-d1"))
    assert (record.drone.battery_price, record.drone.depot, record.cycles) == (9, hub("B"), 1)


def test_bad_input_is_refused_before_anything_is_sent(city):
    deal, round = city.bind(), city.a.open_round()
    block = city.view().block
    for step, words in (
        (lambda: city.a.register([depot("A", 1, 1)], [drone("A-x"), drone("A-x")]), "two drones"),
        (lambda: city.a.join(round, [order("A-1", 0, 100_001)]), "limit is 100 km"),
        (lambda: city.a.join(round, CITY.orders, sharing="lots"), "not a sharing level"),
        (lambda: city.a.deposit(0), "A deposit"),
        (
            lambda: city.a.report(deal, [FlightReport(key("B-d1"), 1, "flown", 1)]),
            "not one that A dispatches",
        ),
        (lambda: city.a.report(deal, [FlightReport(key("A-d1"), 1, "flown", 1, (key("C-1"),))]), "not carry"),
        (lambda: city.a.dispute(deal, ["A-404"]), "No flight of this deal"),
    ):
        with pytest.raises(InputError, match=words):
            step()
    with pytest.raises(RefusedError, match="held by deal"):
        city.a.register([depot("A", 1, 1)], [drone("A-d1", fixed_cost=1)])
    assert city.view().block == block


def test_a_report_that_contradicts_an_earlier_one_is_refused(city):
    deal = city.bind()
    city.a.report(deal)
    with pytest.raises(RefusedError, match="reported otherwise"):
        city.a.report(deal, [FlightReport(key("A-d1"), 1, "grounded", 0)])

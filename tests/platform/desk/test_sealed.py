"""Desks in a sealed round, where only the planner can plan or replan."""

from support.days import HOUR_S
from support.desks import TRUSTING, Desk, open_day, order_table, orders_of
from support.problems import order


def test_three_desks_fly_a_sealed_day_with_a_late_order_and_see_no_rivals_private_order(city, tmp_path):
    planner = city.sandbox.planner
    round, day = open_day(city, opening={"sealed_to": "planner"})
    a, b, c = desks = [Desk(city, tmp_path, name, day, TRUSTING + 'sealed_to = "planner"') for name in "ABC"]
    for desk in desks:
        desk.put("orders.csv", order_table(*orders_of(desk.name))).step()
    city.admin.close(round)
    planner.propose(round)
    assert [desk.step().stage for desk in desks][-1] == "flying"

    c.put("orders-late.csv", order_table(order("C-2", 0, 8500))).step()
    head = city.chain.head().number
    assert "planner is replanning for order C-2." in c.step().notices("news")
    assert city.chain.head().number == head
    (replan,) = planner.propose_replans(round)
    assert c.step().status["rounds"][0]["deal"] == replan.deal
    assert "C-2" in (c.outbox / "dispatch" / "C.csv").read_text()

    city.chain.advance(9 * HOUR_S)
    for desk in desks:
        desk.step().report_all()
    assert [desk.step().stage for desk in (*desks, *desks)][-3:] == ["settled"] * 3
    assert sum(city.gains().values()) == 0
    written = "".join(path.read_text() for desk in (a, b) for path in desk.outbox.rglob("*.*"))
    assert ("A-1" in written, "C-1" in written, "C-2" in written) == (True, False, False)

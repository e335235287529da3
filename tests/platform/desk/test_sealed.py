"""Desks in a sealed round, where only the planner can plan or replan."""

import re
from dataclasses import replace

import pytest

from droneplan.model.geometry import LatLon
from support.days import HOUR_S
from support.desks import TRUSTING, Desk, open_day, order_table, orders_of
from support.pools import CITY, funded_city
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


@pytest.mark.parametrize("opening", [{}, {"sealed_to": "planner"}], ids=["open", "sealed"])
def test_a_desk_warns_of_its_own_missions_and_names_no_other_members(chain, tmp_path, opening):
    # The city's drones keep no reserve, so each mission has a warning.
    city = funded_city(chain, replace(CITY, origin=LatLon(52, 5)))
    assert city.sandbox.planner
    round, day = open_day(city, opening=opening)
    for name in "ABC":
        city.operators[name].join(round, orders_of(name))
    city.admin.close(round)
    city.sandbox.agree(round)
    (news,) = Desk(city, tmp_path, "C", day).step().notices("news")
    assert re.findall(r"reserve_pct\) for (.*?)\. ", news) == ["C-d1"]
    assert not re.search(r"\b[AB]-", news)

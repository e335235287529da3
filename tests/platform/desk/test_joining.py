"""The agent joins rounds from its inbox, under its policy."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

from droneplan.model.errors import InputError
from dronepool import ConfigError
from dronepool.desk.agent import Agent, only_desk_in
from dronepool.desk.policy import read_policy
from support.days import HOUR_S
from support.desks import HEADER, Desk, open_day, order_table, orders_of
from support.pools import CITY, signer
from support.problems import order


@pytest.fixture
def desk(city, tmp_path):
    return Desk(city, tmp_path, "A", open_day(city)[1])


def posted(city, round=1):
    view = city.view()
    return [one.key.id for one in view.orders(round, "A")] if "A" in view.round(round).entries else None


@pytest.mark.parametrize("pool", ["city", "old_city"])
def test_three_desks_take_a_day_from_files_to_a_settlement(pool, request, tmp_path):
    city = request.getfixturevalue(pool)
    round, day = open_day(city)
    desks = [
        Desk(city, tmp_path, name, day).put("orders.csv", order_table(*orders_of(name))) for name in "ABC"
    ]
    assert [desk.step().stage for desk in desks] == ["joined"] * 3
    city.admin.close(round)
    split = city.a.propose(round).split
    assert [desk.step().stage for desk in desks] == ["agreeing", "agreeing", "flying"]
    city.chain.advance(9 * HOUR_S)
    for desk in desks:
        desk.step().report_all()
    assert [desk.step().stage for desk in (*desks, *desks)][-3:] == ["settled"] * 3
    assert city.gains() == {name: split.solution.costs.borne[name] - split.shares[name] for name in "ABC"}
    city.assert_nothing_is_locked()


def test_the_round_follows_the_inbox_until_it_closes(city, desk):
    assert (desk.step().stage, posted(city)) == ("open", None)
    desk.put("orders.csv", order_table(*orders_of("A"))).put(
        "Orders noon.csv", order_table(order("A-3", 9, 9))
    )
    desk.step()
    assert posted(city) == ["A-1", "A-2", "A-3"]
    desk.put("cancelled.csv", "order\nA-2\n").step()
    assert posted(city) == ["A-1", "A-3"]
    head = city.chain.head().number
    assert (desk.step().status["block"], city.chain.head().number) == (head, head)


def test_a_table_with_no_rows_brings_the_drones_at_the_policys_sharing_level(city, desk):
    desk.set_policy('sharing = "orders"')
    desk.put("orders.csv", HEADER).step()
    assert (posted(city), city.view().round(1).entries["A"].drones_shared) == ([], False)


def test_a_file_that_goes_bad_is_named_and_drops_no_order(city, desk):
    desk.put("orders.csv", order_table(*orders_of("A"))).step()
    desk.put("orders.csv", HEADER + "A-1,A-hub,3,0,heavy\n").put(
        "orders-2.csv", order_table(order("A-3", 9, 9))
    )
    (fault,) = desk.step().notices("fault")
    assert "orders.csv is not used" in fault
    assert "'heavy'" in fault
    assert posted(city) == ["A-1", "A-2", "A-3"]


def test_orders_with_a_warning_wait_for_a_person_or_for_the_column_to_be_mapped(city, desk):
    desk.put("orders.csv", HEADER.replace("\n", ",cold\n") + "A-1,A-hub,3,0,1,yes\n").step()
    assert posted(city) is None
    assert "'cold' is ignored" in desk.notices("question")[0]
    with city.chain.rolled_back():
        desk.set_policy('[columns]\ncold = "ignore"')
        assert desk.step().stage == "joined"
    desk.set_policy("")
    assert desk.step().say_yes().stage == "joined"


@pytest.mark.parametrize(
    ("policy", "reason"),
    [
        ("[terms]\ncost_per_km = [0.06, 0.07]", "cost_per_km is 0.058, and you accept 0.06 to 0.07"),
        ("[terms]\nmiss_fee = 20\nhorizon_min = 120", "miss_fee is 16, and you accept 20."),
        ('sealed_to = "Planner"', "every member would see your orders"),
    ],
)
def test_no_order_is_shown_to_a_round_outside_the_policy_until_a_person_says_so(city, desk, policy, reason):
    desk.set_policy(policy)
    (question,) = desk.put("orders.csv", order_table(*orders_of("A"))).step().notices("question")
    assert reason in question
    assert "horizon" not in question
    assert posted(city) is None
    assert desk.say_yes().stage == "joined"


def test_a_dates_orders_go_into_one_round_unless_that_one_is_cancelled_and_opened_again(city, desk):
    desk.put("orders.csv", order_table(*orders_of("A"))).step()
    again = city.admin.open_round(city.view().round(1).terms)
    assert desk.step().status["rounds"][1]["inbox"] == "inbox/round-2"
    assert posted(city, again) is None
    city.admin.cancel(1)
    desk.step()
    assert posted(city, again) == ["A-1", "A-2"]


def test_files_that_nothing_reads_are_named(desk):
    desk.put("bestellungen.csv", HEADER).put(".orders.csv", HEADER).put("~$orders.xlsx")
    (desk.folder / "inbox" / "orders.csv").touch()
    loose, odd = desk.step().notices("fault")
    assert ("orders.csv" in loose, "bestellungen.csv" in odd, "xlsx" in odd) == (True, True, False)
    assert desk.stage == "open"


def test_the_deadline_to_join_is_warned_of_by_chain_time(city, desk):
    city.chain.advance(city.view().round(1).deadlines.join_by - HOUR_S - 60 - city.chain.now_s())
    agent = desk.agent()
    agent.poll()
    assert desk.notices("deadline") == []
    city.chain.advance(61)
    agent.poll()
    assert "you have not joined" in desk.notices("deadline")[0]


def test_a_file_is_not_read_while_it_is_changing(city, desk, monkeypatch):
    agent, (first, second) = desk.agent(), orders_of("A")
    agent.quiet_s = 60
    desk.put("orders.csv", order_table(first))
    to_come = iter([order_table(first, second)])

    def write_on(_):
        if table := next(to_come, None):
            desk.put("orders.csv", table)

    monkeypatch.setattr("dronepool.desk.agent.time.sleep", write_on)
    assert (agent.poll(), agent.poll(), posted(city)) == (True, False, ["A-1", "A-2"])
    assert [sent.step for sent in agent.desk.operator.sent].count("join") == 1


def test_a_rival_cannot_draw_out_the_orders_by_opening_a_round_on_that_date(city, tmp_path):
    start = datetime.fromtimestamp(city.chain.now_s() + 6 * HOUR_S, UTC)
    bait, real = (role.open_round(replace(CITY.terms, start=start)) for role in (city.b, city.admin))
    desk = Desk(city, tmp_path, "A", start.date()).put("orders.csv", order_table(*orders_of("A")))
    with city.chain.rolled_back():
        desk.step()
        assert (posted(city, bait), posted(city, real)) == (None, ["A-1", "A-2"])
    other = Desk(city, tmp_path, "C", start.date(), 'opened_by = "B"').put("orders.csv", HEADER).step()
    assert [one["stage"] for one in other.status["rounds"]] == ["joined", "open"]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("most_debt = -1", "negative"),
        ('sharing = "most"', "not a sharing level"),
        ('webhook = "file:///secret"', "must look like https://HOST/PATH.$"),
        ("[terms]\nmiss_fee = [20, 10]", r"\[lowest, highest\]"),
        ("[terms]\nmiss_fee = [[1], 2]", "key miss_fee"),
        ("[terms]\nstart = 1", "has no key 'start'"),
        ("terms = 3", "must be a table"),
    ],
)
def test_a_bad_policy_is_refused_by_name(tmp_path, text, complaint):
    (tmp_path / "desk.toml").write_text(text)
    with pytest.raises(InputError, match=f"^desk.toml.*{complaint}"):
        read_policy(tmp_path / "desk.toml")


def test_a_folder_serves_one_key_and_one_desk_at_a_time(city, tmp_path):
    assert Agent(tmp_path, city.pool, signer("A")).desk.policy.most_debt is None
    with pytest.raises(ConfigError, match="another key or pool"):
        Agent(tmp_path, city.pool, signer("B"))
    with only_desk_in(tmp_path), pytest.raises(ConfigError, match="Another desk"), only_desk_in(tmp_path):
        pass

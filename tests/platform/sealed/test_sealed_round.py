"""Every step of a sealed round, and what each reader gets to see of it."""

import hashlib
from dataclasses import replace

import pytest

from droneplan.files.exports.bundle import export_files
from droneplan.game.rules import RULES
from droneplan.model.airspace import Airspace
from droneplan.model.errors import InputError
from droneplan.model.sharing import narrow
from dronepool import FlightReport, Pool, RefusedError, SealedError, Signer
from dronepool.rounds.fairness import stated_rule
from dronepool.rounds.replan_requests import standing_requests
from dronepool.rounds.verification import read_offer
from dronepool.testing import SandboxPool
from support.brute_force import brute_force
from support.pools import ADMIN, MISS_FEE, STRANGER, first_contracts, flight, key, signer
from support.problems import order
from support.sealed import (
    A1,
    A2,
    A3,
    B1,
    B2,
    C1,
    EVERY,
    HOUR_S,
    MARKED,
    PLAN,
    PLANNER,
    SEEN_BY,
    SealedDay,
    traces,
)
from support.zones import square, zone

PERFECT = {"A": 10_000, "B": 0, "C": -10_000}


def seen(city, reader, deal=1):
    """The orders in all that a reader's view gives."""
    view = city.pool.view(reader)
    record = view.standing(deal)
    reads = (
        view.visible_orders(record.round, "ABC"),
        view.reports(record),
        view.remarks(record),
        view.itinerary(record),
    )
    return traces(repr(reads))


@pytest.mark.parametrize(
    "rule", [pytest.param(rule, marks=[] if rule == "stable" else pytest.mark.slow) for rule in RULES]
)
def test_each_rule_settles_sealed_at_the_shares_of_the_open_round(city, rule):
    gains = []
    for sealed in (False, True):
        with city.chain.rolled_back():
            round = city.sandbox.open_round(sealed=sealed)
            split = city.sandbox.agree(round, rule=rule)
            city.sandbox.finish(round)
            gains.append((split.solution.cost, split.shares, city.gains()))
            rules = [stated_rule(view, view.deals(round)[0]) for view in (city.a.view(), city.view())]
    assert gains[0] == gains[1]
    assert any(gains[1][2].values())
    assert rules == [rule, "sealed"]


def test_each_reader_sees_its_own_orders_and_the_stops_that_it_dispatches(city, day):
    day.offer()
    assert {name: seen(city, signer(name), day.deal) for name in "ABC"} == SEEN_BY
    assert seen(city, PLANNER, day.deal) == EVERY
    assert [seen(city, reader, day.deal) for reader in (None, STRANGER, ADMIN)] == [set()] * 3
    assert day.planner.view().plan(city.view().deal(day.deal)) == PLAN


def test_a_dispatcher_is_not_told_what_the_carrier_charges_the_owner(city, day):
    day.offer()
    (own,), (flown,) = (
        [o for o in one.view().visible_orders(day.round, "A") if o.key.id == A1] for one in (city.a, city.b)
    )
    assert (own, flown) == (MARKED.order[key(A1)], replace(own, carrier_fee=None))


def test_a_read_that_needs_every_order_is_refused_and_not_answered_in_part(city, day):
    day.offer()
    deal = city.view().deal(day.deal)
    for view in (city.view(), city.a.view()):
        for read in (
            lambda v: v.orders(day.round, "B"),
            lambda v: v.problem(day.round),
            lambda v: v.deal_problem(deal),
        ):
            with pytest.raises(SealedError, match="and planner can read"):
                read(view)
    with pytest.raises(SealedError, match="only planner can plan it"):
        city.a.propose(day.round)


@pytest.mark.filterwarnings("ignore")
def test_an_owners_exports_say_who_delivers_and_when_and_hold_no_mission_of_a_rivals(city, day):
    day.offer()
    deal = city.view().deal(day.deal)
    own, whole = (export_files(view.itinerary(deal)) for view in (city.a.view(), day.planner.view()))
    assert traces("".join(own.values())) == SEEN_BY["A"]
    mine = {name for name in whole if "/A/" in name or name == "dispatch/A.csv"}
    assert {name: own[name] for name in mine} == {name: whole[name] for name in mine}
    assert {name.split("/")[1] for name in own if name.startswith("missions/")} == {"A"}
    assert f"{A1}," in own["lists/A/send.csv"]


def test_a_keystore_alone_reads_a_members_orders_again(city, day, tmp_path):
    signer("A").save(tmp_path / "A.json", "secret")
    view = city.pool.view(Signer.from_keystore(tmp_path / "A.json", "secret"))
    assert set(view.orders(day.round, "A")) == {one for one in MARKED.orders if one.key.operator == "A"}


def test_joining_again_sends_nothing_and_adding_keeps_what_is_posted(city):
    round = city.admin.open_round(MARKED.terms, sealed_to="planner")
    city.a.join(round, MARKED.orders)
    sent = len(city.a.sent)
    city.a.join(round, MARKED.orders)
    assert len(city.a.sent) == sent
    assert city.a.join(round, [order("A-late", 5, 5)], add=True).added == ("A-late",)
    assert {one.key.id for one in city.a.view().orders(round, "A")} == {A1, A2, A3, "A-late"}
    with pytest.raises(InputError, match="how a sealed round names"):
        city.a.join(round, [replace(order("A-x", 5, 5), key=key("A-x")._replace(id="sealed#1"))])


def test_a_round_is_sealed_only_to_a_coordinator_that_has_published_its_key(city):
    city.admin.admit("fresh", STRANGER.address, coordinator=True)
    for name, words in (("A", "coordinator in good standing"), ("fresh", "pool publish-key")):
        with pytest.raises(RefusedError, match=words):
            city.admin.open_round(sealed_to=name)
    round = city.pool.coordinator(STRANGER).open_round(sealed_to="fresh")
    assert city.view().round(round).planner == "fresh"


def test_a_pool_of_release_0_1_refuses_to_seal_a_round(embedded_chain):
    with first_contracts():
        pool = Pool.deploy(embedded_chain, ADMIN)
    pool.admin(ADMIN).admit("planner", PLANNER.address, coordinator=True)
    with pytest.raises(RefusedError, match="cannot seal a round"):
        pool.admin(ADMIN).open_round(sealed_to="planner")


def test_a_test_pool_seals_a_round_again_after_it_is_rolled_back():
    with SandboxPool(MARKED) as sandbox:
        with sandbox.rolled_back():
            sandbox.open_round(sealed=True)
        assert (
            sandbox.run_round("A=none", sealed=True).solution.cost
            == brute_force(narrow(MARKED, "A=none")).cost
        )
        view = sandbox.pool.view()
        assert (view.round(1).phase, view.round(1).planner) == ("settled", "planner")
        assert sandbox.operators["B"].view().visible_orders(1, "A") == []


def test_a_members_own_zones_hold_for_its_flights_and_it_hears_of_those_that_it_cannot_see(city, day):
    lent = (flight("A-d2", "A", "B"), flight("A-d2", "B", "A", B2, depart_s=HOUR_S))
    day.offer(replace(PLAN, flights=(*lent, *(one for one in PLAN.flights if key(B2) not in one.orders))))
    at_b2 = Airspace((zone(square(4937, -659, 50)),))
    with pytest.raises(RefusedError, match="does not keep to the airspace given"):
        city.b.verify(day.deal, airspace=at_b2)
    view = city.a.view()
    notes = read_offer(view, view.deal(day.deal), "A", city.chain.now_s(), at_b2).so_far.notes
    assert "Others dispatch 1 flights of the drones of A" in notes[0]


def test_an_absent_planner_leaves_nothing_locked(city, day):
    assert [(step.action, step.who) for step in city.pool.next_steps(day.round)] == [
        ("propose", ("planner",))
    ]
    city.pass_deadline(day.round, "approve_by")
    city.b.cancel(day.round)
    city.assert_nothing_is_locked()
    assert city.gains() == dict.fromkeys("ABC", 0)


def test_a_bound_deal_settles_without_its_planner(city, day):
    day.bind()
    city.admin.suspend("planner")
    assert day.finish() == PERFECT


def test_receipts_misses_and_cancellations_go_by_the_ids_that_each_member_knows(city, day):
    day.bind().at(2 * HOUR_S)
    assert city.b.receive(day.deal) == (key(A1),)
    with pytest.raises(RefusedError, match=A1):
        city.b.report(day.deal, [FlightReport(key("B-d1"), 1, "grounded", 0, not_received=(key(A1),))])
    city.b.report(day.deal, [FlightReport(key("B-d1"), 1, "flown", 240, missed=(key(A1),))])
    city.b.cancel_orders(day.deal, [B1])
    city.a.report(day.deal, [FlightReport(key("A-d1"), 1, "flown", 290, missed=(key(B1),))])
    assert day.finish() == {**PERFECT, "A": 10_000 + MISS_FEE, "B": -MISS_FEE}


def test_a_grounding_settles_as_in_an_open_round(city):
    gains = []
    for sealed in (False, True):
        with city.chain.rolled_back():
            day = SealedDay(city, sealed=sealed).bind()
            city.admin.ground(day.deal, HOUR_S)
            gains.append(day.finish())
    assert gains[0] == gains[1] != PERFECT


def test_a_dispute_shows_the_admin_one_order_and_the_other_member_nothing(city, day, tmp_path):
    day.bind().at(2 * HOUR_S)
    for operator in city.operators.values():
        operator.report(day.deal)
    (photo := tmp_path / "door.jpg").write_bytes(b"an empty porch")
    city.a.dispute(day.deal, [A1], reason=f"{A1} never came", evidence=photo)
    assert seen(city, ADMIN, day.deal) == {A1}
    assert city.admin.view().visible_orders(day.round, "ABC")[0].place == (3571, 1187)
    city.admin.rule(day.deal, [key(A1)], upheld=True, reason="No proof of delivery")

    def remarks(reader):
        view = city.pool.view(reader)
        return [(one.reason, one.evidence) for one in view.remarks(view.deal(day.deal))]

    said = [(f"{A1} never came", hashlib.sha256(b"an empty porch").digest()), ("No proof of delivery", None)]
    assert [remarks(reader) for reader in (ADMIN, signer("A"), signer("B"))] == [said] * 3
    assert [remarks(reader) for reader in (None, signer("C"))] == [[("", None)] * 2] * 2
    assert day.finish() == {**PERFECT, "A": 10_000 + MISS_FEE, "B": -MISS_FEE}


def test_one_dispute_against_two_dispatchers_shows_neither_the_order_that_the_other_flew(city, day):
    flights = [one for one in PLAN.flights if key(A2) not in one.orders]
    day.bind(replace(PLAN, flights=(*flights, flight("C-d1", "C", "C", A2, depart_s=HOUR_S)))).at(2 * HOUR_S)
    for operator in city.operators.values():
        operator.report(day.deal)
    city.a.dispute(day.deal, [A1, A2])
    assert [seen(city, reader, day.deal) for reader in (ADMIN, signer("B"), signer("C"))] == [
        {A1, A2},
        SEEN_BY["B"],
        {C1, A2},
    ]
    notes = [event.note for _, event in city.view()._remarked(day.round)]
    posts = [operator.view().post(day.round) for operator in (city.b, city.c)]
    opened = [b"".join(post.open("remark", city.a.address, note) or b"" for note in notes) for post in posts]
    assert [traces(body) for body in opened] == [{A1}, {A2}]


def test_a_breakdown_is_replanned_by_the_planner_at_the_cost_of_the_member_that_asks(city, day):
    day.bind().at(1200)
    city.b.report(day.deal, [FlightReport(key("B-d1"), 1, "broken_down", 200)], only=True)
    assert city.b.replan(day.deal).deal is None
    sent = len(city.b.sent)
    assert (city.b.replan(day.deal).deal, len(city.b.sent)) == (None, sent)
    assert "planner must answer the request of B" in city.pool.next_steps(day.round)[0].text

    (offered,) = day.planner.propose_replans(day.round)
    assert day.planner.propose_replans(day.round) == []
    assert city.b.replan(day.deal).deal == offered.deal
    old, new = (city.view().deal(number) for number in (day.deal, offered.deal))
    rises = {name: new.parties[name].share - old.parties[name].share for name in "ABC"}
    assert rises == {"A": 0, "B": new.cost - old.cost, "C": 0}
    assert (rises["B"] > 0, new.parties["C"].affected) == (True, False)
    city.a.approve(offered.deal)
    city.b.approve(offered.deal)
    reports = city.b.view().reports(city.view().standing(day.deal))
    assert (reports.deliveries[key(A1)], city.view().deal(offered.deal).stage) == ("delivered", "binding")
    flown_by_a = {
        key.id for one in offered.solution.plan.flights if one.origin.operator == "A" for key in one.orders
    }
    assert [seen(city, signer(name), day.deal) for name in "AC"] == [SEEN_BY["A"] | flown_by_a, {C1}]
    assert day.finish()["C"] == PERFECT["C"]


def test_a_late_order_is_sealed_and_replanned(city, day):
    day.bind().at(1200)
    offered = city.sandbox.replan(day.deal, "C", [order("C-late", 300, 8800)], sharing="none")
    deal = city.view().standing(day.deal)
    assert (deal.number, deal.parties["A"].affected) == (offered.deal, False)
    assert [key("C-late") in one.view().reports(deal).deliveries for one in (city.c, city.a)] == [True, False]
    assert day.finish()["A"] == PERFECT["A"]


def test_a_replan_that_changes_nothing_is_turned_down_on_the_ledger(city, day):
    day.bind().at(HOUR_S + 100)
    with pytest.raises(RefusedError, match="Planning again changes nothing"):
        city.sandbox.replan(day.deal, "C")
    assert "changes nothing" in standing_requests(city.view(), city.view().deal(day.deal))["C"].refusal
    assert "propose" not in [step.action for step in city.pool.next_steps(day.round)]


def test_one_member_cannot_use_up_the_planners_proposals(city, day, monkeypatch):
    monkeypatch.setattr("dronepool.rounds.replan_requests.REPLANS_IN_A_ROUND", 3)
    day.bind().at(1200)
    answers = []
    for operator in (city.b, city.b, city.a):
        operator.replan(day.deal, without_drones=[f"{operator.name}-d1"])
        answers += day.planner.propose_replans(day.round)
        if answers[-1].deal:
            operator.decline(answers[-1].deal)
    assert [answer.deal is not None for answer in answers] == [True, False, True]
    assert "has had the 1 replans" in answers[1].notes[0]

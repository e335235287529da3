"""A member that posts what the planner cannot use is left out with the reason, and blocks nobody else."""

import pytest

from dronepool import RefusedError
from dronepool.ledger.sealing.orders import pack_batch, unpack_batch
from dronepool.ledger.sealing.writing import seal_orders
from dronepool.rounds.replan_requests import ReplanRequest
from support.pools import key
from support.problems import hub, order
from support.sealed import C1, MARKED, PLANNER

OWN = MARKED.order[key(C1)]


def garbage(city, round):
    return [7], b"not a letter"


def other_commitment(city, round):
    return [7], seal_orders(city.c.view(), round, 0, [OWN], [hub("C")])[1]


def copied_from_a_rival(city, round):
    (posting,) = city.view().postings(round, "B")
    return posting.words[:1], posting.data


def from_another_round(city, round):
    other = city.admin.open_round(sealed_to="planner")
    return seal_orders(city.c.view(), other, 0, [OWN], [hub("C")])


def unknown_depot(city, round):
    return seal_orders(city.c.view(), round, 0, [OWN], [hub("A"), hub("C")])


def repeated_id(city, round):
    return seal_orders(city.c.view(), round, 0, [OWN, OWN], [hub("C")])


def id_that_is_not_text(city, round):
    post, body = city.c.view().post(round), pack_batch([OWN], [hub("C")]).replace(b"thistle", b"\xff" * 7)
    words = [opening.commitment(post.scope) for opening, _ in unpack_batch(body, 3, 0)]
    return words, post.seal("orders from 0", [PLANNER.address], body)


@pytest.fixture
def round(city):
    round = city.admin.open_round(MARKED.terms, sealed_to="planner")
    city.a.join(round, MARKED.orders)
    city.b.join(round, MARKED.orders)
    return round


def post(city, round, words, data):
    city.c._writer.join(round, len(words), [], True)
    city.c._writer.post_words(round, 0, 0, words, data)


@pytest.mark.parametrize(
    ("forge", "reason"),
    [
        (garbage, "The orders of C from number 1 cannot be decrypted."),
        (copied_from_a_rival, "cannot be decrypted"),
        (from_another_round, "cannot be decrypted"),
        (other_commitment, "Order number 1 of C does not match its commitment."),
        (unknown_depot, "Order number 1 of C has a value out of range"),
        (id_that_is_not_text, "an id that is unsound"),
        (repeated_id, "Order number 2 of C"),
    ],
)
def test_the_planner_and_the_member_both_know_why_it_is_left_out(city, round, forge, reason):
    city.c.publish_key()
    post(city, round, *forge(city, round))
    city.admin.close(round)
    planner = city.sandbox.planner
    assert planner.problem_to_propose(round).operators == ("A", "B")
    assert [reason in role.view().fault_in_orders(round, "C") for role in (planner, city.c)] == [True, True]


@pytest.mark.parametrize("public_key", [None, (1).to_bytes(32, "little")])
def test_a_member_with_no_key_or_one_of_low_order_is_left_out_and_the_rest_settle(city, round, public_key):
    if public_key:
        city.c._writer.publish_key(public_key)
        with pytest.raises(RefusedError, match="does not follow from its keystore"):
            city.c.join(round, MARKED.orders)
    post(city, round, *garbage(city, round))
    city.admin.close(round)
    proposal = city.sandbox.planner.propose(round)
    assert proposal.notes == (
        "C is left out. C has not published its encryption key, or has published a wrong one.",
    )
    city.sign(proposal.deals[0])
    city.sandbox.finish(round)
    assert (city.view().deal(proposal.deals[0]).stage, city.gains()["C"]) == ("settled", 0)


def test_joining_again_mends_it(city, round):
    city.c.publish_key()
    post(city, round, *garbage(city, round))
    city.c.join(round, MARKED.orders)
    city.admin.close(round)
    assert city.sandbox.planner.problem_to_propose(round).orders == MARKED.orders


def test_unreadable_late_orders_and_requests_hold_up_no_other_members_replan(city, day):
    day.bind().at(1200)
    city.c._writer.post_words(day.round, 1, 2, *garbage(city, day.round))
    city.c._writer.publish(day.round, ReplanRequest("C", 0, day.deal, None, (), (1,)).to_bytes())
    for junk in (b"[]", b'{"deal":1,"from_s":"x","without":[],"late":[]}', b"\xff", b"[" * 5000):
        city.b._writer.publish(day.round, b"replan request 1\n" + junk)
    city.a.replan(day.deal, [order("A-late", 100, 100)])
    refused, offered = day.planner.propose_replans(day.round)
    assert refused.notes == ("C gets no replan. The orders of C from number 2 cannot be decrypted.",)
    assert any(key("A-late") in flight.orders for flight in offered.solution.plan.flights)
    assert city.a.verify(offered.deal).rule == "replan"

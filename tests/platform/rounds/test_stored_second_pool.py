"""A pool with version 2 of the contracts. Every later release must open it, and finish its rounds.

Never write pool-v2.zip again: a change of format or contracts gets a new fixture beside it. Its chain time is
09:20 on 2 June 2190, so its deadlines stay ahead of the clock. A, B and C each deposited 100.

Round 1 is open, and was flown the day before. Round 2 is sealed to "planner", and its day is under way. Each
has one zone, and a binding deal for the orders and plan of ``support.sealed``, with proportional shares under
which C pays A 0.01. In both, B has received A's first order and reported it delivered, on a flight with a
turning point, and A disputes that, with a reason and evidence.

In round 1, A has cancelled its second order, all flights are reported, and C has confirmed. In round 2, no
other flight is reported, and B has posted a late order and asked for a replan.
"""

import hashlib
import shutil
from pathlib import Path

import pytest

from dronepool import Pool
from dronepool.rounds.fairness import stated_rule
from support.pools import ADMIN, DEPOSIT, MISS_FEE, key, signer
from support.sealed import A1, A2, MARKED, PLANNER, SEEN_BY


@pytest.fixture
def pool(tmp_path):
    shutil.unpack_archive(Path(__file__).parent / "pool-v2.zip", tmp_path)
    with Pool.open(tmp_path) as pool:
        yield pool


def test_each_key_reads_what_was_stored_for_it(pool):
    pool.verify()
    readers = {"planner": PLANNER, "admin": ADMIN, "stranger": None, **{name: signer(name) for name in "ABC"}}
    views = {name: pool.view(reader) for name, reader in readers.items()}
    seen = {name: {one.key.id for one in view.visible_orders(2, "ABC")} for name, view in views.items()}
    assert seen == {
        **SEEN_BY,
        "B": {*SEEN_BY["B"], "B-late"},
        "planner": {"B-late", *(one.key.id for one in MARKED.orders)},
        "admin": {A1},
        "stranger": set(),
    }
    assert views["stranger"].problem(1).orders == MARKED.orders
    assert set(views["A"].orders(2, "A")) == set(views["stranger"].orders(1, "A"))
    for number, view in ((1, views["stranger"]), (2, views["B"])):
        deal = view.deal(number)
        (flight,) = (one for one in view.plan(deal).flights if one.orders == (key(A1),))
        (remark,) = view.remarks(deal)
        assert (flight.turns, flight.altitude_m, stated_rule(view, deal)) == (
            (((4483, 601),), ()),
            60,
            "proportional",
        )
        assert (remark.reason, remark.evidence) == (
            "Nothing came",
            hashlib.sha256(b"an empty porch").digest(),
        )
        assert (view.reports(deal).received, view.airspace(number).blocking_ids) == ({key(A1)}, ("Z",))
    assert views["stranger"].reports(views["stranger"].deal(1)).cancelled == {key(A2)}


def test_its_open_and_its_sealed_round_are_finished(pool):
    admin, operators = pool.admin(ADMIN), [pool.operator(signer(name)) for name in "ABC"]

    def finish(deal, upheld):
        admin.rule(deal, [key(A1)], upheld=upheld)
        for step in ("report", "confirm", "settle"):
            for operator in operators:
                getattr(operator, step)(deal)
        return [pool.view().account(name).balance - DEPOSIT for name in "ABC"]

    assert finish(1, upheld=True) == [10_000 + MISS_FEE, -MISS_FEE, -10_000]

    (offered,) = pool.coordinator(PLANNER).propose_replans(2)
    for operator in operators:
        operator.approve(offered.deal)
    pool.chain.advance(7200)
    gains = finish(2, upheld=False)
    view = pool.view(signer("B"))
    assert [view.round(number).phase for number in (1, 2)] == ["settled", "settled"]
    assert view.reports(view.standing(2)).deliveries[key("B-late")] == "delivered"
    assert (gains[2], sum(gains), [view.account(name).locked for name in "ABC"]) == (-20_000, 0, [0, 0, 0])

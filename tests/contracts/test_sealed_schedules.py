"""What the contracts check in a sealed round, to which orders are only words. Nothing here is encrypted."""

from dataclasses import replace

import pytest

from dronepool import Signer
from dronepool.ledger.annex import Annex
from dronepool.ledger.schedule import Schedule
from dronepool.ledger.writer import Writer
from support.ledger import on_anvil
from support.pools import MISS_FEE, PLAN, refused

pytestmark = on_anvil
PLANNER = Signer.sandbox("planner")


@pytest.fixture
def propose(ledger):
    """States ``PLAN`` in a sealed round, with the figures of an open one and changes to its first flight."""
    ledger.by["admin"].admit(PLANNER.address, "coordinator", "Planner")
    open_round = ledger.open()
    stated = ledger.view().statement_of(open_round, "ABC", PLAN)
    round = ledger.open(planner=4, close=False)
    for name, count in zip("ABC", (2, 2, 1), strict=True):
        ledger.by[name].post_words(round, 0, 0, [2**256 - 1] * count, b"\xff ciphertext")
    ledger.by["admin"].close(round)

    def propose(signer=PLANNER, **changes):
        first, *others = stated.schedule.flights
        flights = (first._replace(**changes), *others)
        shares = {name: one.travel + one.wear for name, one in zip("ABC", flights, strict=True)}
        arguments = (replace(stated, schedule=Schedule(flights, ())), shares, shares, Annex())
        return Writer(ledger.city.contracts, signer).propose_stated(ledger.view(), round, *arguments)

    return propose


def test_a_round_is_sealed_only_to_a_coordinator(ledger):
    with refused("NotCoordinator", "A is not one"):
        ledger.open(planner=1)


def test_only_the_planner_proposes_and_the_deal_settles_like_an_open_one(ledger, propose):
    with refused("NotPlanner"):
        propose(Signer.sandbox("operator A"))
    deal = ledger.sign(propose())
    ledger.report(deal, "A-d1", "grounded")
    ledger.report_rest(deal)
    assert ledger.settle(deal) == {"A": -MISS_FEE, "B": MISS_FEE, "C": 0}


def test_all_that_needs_no_order_is_still_checked(propose):
    for changes, error in (
        ({"parcels": (4096,)}, "OrderMissing"),
        ({"parcels": (4096, 4096)}, "OrderRepeated"),
        ({"parcels": (4096, 2)}, "UnknownOrder"),
        ({"travel": 0}, "FlightMisstated"),
        ({"wear": 0}, "FlightMisstated"),
        ({"drain_s": 401}, "FlightMisstated"),
        ({"drain_s": 1801}, "IntoReserve"),
        ({"land_s": 14_401}, "OutsideHorizon"),
        ({"metres": 3999}, "LegTooShort"),
        ({"airborne_s": 399}, "ImpossibleFlight"),
        ({"drain_s": 399}, "ImpossibleFlight"),
        ({"land_s": 399}, "ImpossibleFlight"),
    ):
        with refused(error):
            propose(**changes)


def test_a_key_is_published_once(ledger):
    assert ledger.view().public_key(PLANNER.address) is None
    Writer(ledger.city.contracts, PLANNER).publish_key(b"k" * 32)
    with refused("KeyFixed"):
        Writer(ledger.city.contracts, PLANNER).publish_key(b"l" * 32)
    assert ledger.view().public_key(PLANNER.address) == b"k" * 32

"""A round may name another checker. One that checks nothing shows what the pool keeps safe without it."""

from pathlib import Path

import pytest
from eth_abi import encode

from droneplan.model.problem import Terms
from dronepool import RefusedError, Windows
from dronepool.chain import Artifact, Contract, Reverted
from dronepool.ledger.packing import pack_terms
from support.pools import ADMIN, key, signer
from support.problems import hub


def word(drone, dispatcher=0, first_parcel=0, parcels=0):
    return drone | 256 << 32 | 256 << 56 | dispatcher << 80 | first_parcel << 88 | parcels << 104


@pytest.fixture
def propose(city):
    artifact = Artifact.read(Path(__file__).parent / "mocks" / "CredulousChecker.json")
    checker = Contract.deploy(city.chain, artifact, ADMIN)[0].address
    city.contracts.rounds.send(ADMIN, "setChecker", checker, True)
    deadlines = Windows().deadlines(Terms(), city.chain.now_s())
    city.contracts.rounds.send(ADMIN, "open", checker, pack_terms(Terms()), deadlines, [])
    for operator in city.operators.values():
        operator.join(1)
    city.admin.close(1)

    def propose(parties=(1, 2), borne=(0, 9), flights=(), owners=b""):
        verdict = encode(["(uint16[],uint256[],uint256[],bytes)"], [(parties, borne, flights, owners)])
        city.contracts.settlement.send(signer("A"), "propose", 1, [(1, 9, 9), (2, 0, 0)], [], verdict)

    return propose


def test_another_kind_of_plan_settles_without_a_new_pool(city, propose):
    propose()
    with pytest.raises(RefusedError, match="which is not this pool's"):
        city.a.verify(1)
    city.sign(1)
    city.a.confirm(1)
    city.b.confirm(1)
    city.a.settle(1)
    assert city.gains() == {"A": -9, "B": 9, "C": 0}


def test_a_faulty_checker_reaches_no_outsiders_drone_or_money(propose):
    for verdict, error in (
        ({"flights": [word(4)]}, "DroneElsewhere"),
        ({"flights": [word(99)]}, "DroneNotInRound"),
        ({"flights": [word(0)]}, "BadVerdict"),
        ({"flights": [word(2), word(1)]}, "BadVerdict"),
        ({"parties": (1, 3)}, "BadVerdict"),
        ({"parties": (1, 2, 3), "borne": (9, 0, 0), "flights": [word(1, dispatcher=2)]}, "BadVerdict"),
        ({"flights": [word(1, parcels=1)], "owners": b"\2"}, "BadVerdict"),
        ({"flights": [word(1, parcels=1), word(1, parcels=1)], "owners": b"\1\1"}, "BadVerdict"),
        ({"owners": b"\1"}, "BadVerdict"),
        ({"parties": (1, 2, 0), "borne": (0, 0, 9)}, "BadVerdict"),
        ({"parties": (1, 2, 99), "borne": (0, 0, 9)}, "BadVerdict"),
    ):
        with pytest.raises(Reverted, match=error):
            propose(**verdict)


def test_a_faulty_checker_cannot_move_a_drone_to_a_depot_that_does_not_exist(city, propose):
    flights = [word(1) | 7 << 56]
    propose(flights=flights)
    city.sign(1)
    city.contracts.settlement.send(signer("A"), "report", 1, flights, b"", [(0, 1, 60)], [])
    city.a.confirm(1)
    city.b.confirm(1)
    city.a.settle(1)
    assert city.view().drone(key("A-d1")).drone.depot == hub("A")

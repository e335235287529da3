"""A round may name another checker. One that checks nothing shows what the pool keeps safe without it."""

from pathlib import Path

import pytest

from droneplan.model.problem import Terms
from dronepool import RefusedError, Windows
from dronepool.chain import Artifact, Contract, Reverted
from dronepool.ledger.packing import pack_terms
from dronepool.ledger.schedule import Schedule, ScheduledFlight
from support.pools import ADMIN, signer

FLIGHT = ScheduledFlight(1, 256, 256, 0, 0, 0, 0, 0, 0, 0, (), 0, 0, 0, 0)


@pytest.fixture
def propose(city):
    """A pays 9, and B bears it. The round's terms and A's order use the room that is left for later rules."""
    artifact = Artifact.read(Path(__file__).parent / "mocks" / "CredulousChecker.json")
    checker = Contract.deploy(city.chain, artifact, ADMIN)[0].address
    city.contracts.rounds.send(ADMIN, "setChecker", checker, True)
    deadlines, terms = (
        Windows().deadlines(Terms(), city.chain.now_s()),
        (*pack_terms(Terms())[:-1], b"x" * 32),
    )
    city.contracts.rounds.send(ADMIN, "open", (checker, 0, 0, terms, deadlines), [], b"", b"")
    for operator in city.operators.values():
        operator.join(1)
    city.a._writer.post_words(1, 0, 1, [2**256 - 1], b"")
    city.admin.close(1)

    def propose(*changes, visitors=(), outsourced=(), packed=None):
        schedule = Schedule(tuple(FLIGHT._replace(**change) for change in changes), outsourced)
        proposal = (1, 0, 0, [(1, 9, 9, 0), (2, 0, 0, 9)], visitors, packed or schedule.packed, b"")
        city.contracts.deals.send(signer("A"), "propose", proposal, [], b"", False)

    return propose


def test_another_kind_of_plan_settles_without_a_new_pool(ledger, propose):
    propose()
    with pytest.raises(RefusedError, match="which is not this pool's"):
        ledger.city.a.verify(1)
    assert ledger.settle(ledger.sign(1)) == {"A": -9, "B": 9, "C": 0}


def test_a_faulty_checker_reaches_no_outsiders_drone_or_money(propose):
    route, price = Schedule((FLIGHT._replace(parcels=(0,)),), ()).packed[0][0]
    for changes, more, error in (
        ([{"drone": 4}], {}, "WrongOrigin"),
        ([{"drone": 4, "origin": 768, "destination": 768}], {}, "MalformedPlan"),
        ([{"drone": 99}], {}, "DroneNotInRound"),
        ([{"drone": 0}], {}, "DroneNotInRound"),
        ([{"drone": 2}, {}], {}, "MalformedPlan"),
        ([{"destination": 768}], {}, "MalformedPlan"),
        ([{"destination": 263}], {}, "DroneElsewhere"),
        ([{"dispatcher": 1}], {}, "MalformedPlan"),
        ([{"owner": 2}], {}, "MalformedPlan"),
        ([{"parcels": (2 << 12,)}], {"visitors": [3]}, "MalformedPlan"),
        ([{"travel": 1}], {}, "SharesDoNotSum"),
        ([], {"outsourced": (2 << 12,)}, "MalformedPlan"),
        ([], {"packed": ([(route, price)], b"")}, "MalformedPlan"),
        ([], {"packed": ([(route, price)] * 2, bytes(4))}, "MalformedPlan"),
        ([], {"packed": ([], bytes(1))}, "MalformedPlan"),
        ([], {"visitors": [2]}, "MembersOutOfOrder"),
        ([], {"visitors": [99]}, "NotOperator"),
    ):
        with pytest.raises(Reverted, match=error):
            propose(*changes, **more)


def test_a_faulty_checker_cannot_move_a_drone_to_a_depot_that_does_not_exist(ledger, propose):
    propose({"destination": 263}, {"depart_s": 1})
    view = ledger.view()
    named = view.named(view.deal(ledger.sign(1)))
    ledger.city.contracts.settlement.send(signer("A"), "report", named, [(0, 1, 60, 0, [], [])])
    ledger.city.contracts.settlement.send(signer("A"), "report", named, [(1, 2, 0, 0, [], [])])
    ledger.settle(1)
    assert ledger.place_of("A-d1") == "A"

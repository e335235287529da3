"""A small round with a plan made by hand, and fixtures that put it on each kind of chain.

A's drone flies to B's depot and B's to A's, each with one parcel of its own and one of the other's.
C keeps to itself.
"""

from contextlib import contextmanager
from functools import partial
from unittest.mock import patch

import pytest

from droneplan.model.costs import price
from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Problem, Terms
from dronepool import RefusedError, Signer
from dronepool.ledger.deployment import deploy
from dronepool.rounds.sandbox import Sandbox
from support.problems import depot, drone, hub, order
from support.shortcuts import once

MISS_FEE = 5_000_000
DEPOSIT = 100_000_000
ADMIN = Signer.sandbox("admin")
STRANGER = Signer.sandbox("stranger")


def key(name):
    return Key(name[0], name)


def signer(name):
    return Signer.sandbox(f"operator {name}")


def flight(drone_name, origin, destination, *orders, depart_s=0):
    return Flight(key(drone_name), hub(origin), hub(destination), depart_s, tuple(map(key, orders)))


CITY = Problem(
    (depot("A"), depot("B", 4000, 0), depot("C", 0, 9000)),
    (drone("A-d1"), drone("A-d2"), drone("B-d1"), drone("C-d1")),
    (
        order("A-1", 3000, 0),
        order("A-2", 3500, 0),
        order("B-1", 1000, 0),
        order("B-2", 500, 0),
        order("C-1", 0, 8000),
    ),
    Terms(horizon_s=7200, flights_per_drone=1, miss_fee=MISS_FEE),
)
SWAP = (flight("A-d1", "A", "B", "B-1", "A-1"), flight("B-d1", "B", "A", "A-2", "B-2"))
SOLO = flight("C-d1", "C", "C", "C-1")
PLAN = Plan((*SWAP, SOLO))


@contextmanager
def refused(error, match=None):
    """The contract raises this error, and the client makes a sentence of it."""
    with pytest.raises(RefusedError, match=match) as caught:
        yield
    assert caught.value.error == error, str(caught.value)


class City:
    """The sandbox of ``CITY``, with short cuts that skip the planner."""

    def __init__(self, sandbox):
        self.sandbox, self.pool, self.admin = sandbox, sandbox.pool, sandbox.admin
        self.chain, self.contracts = sandbox.pool.chain, sandbox.pool._contracts
        self.operators = sandbox.operators
        self.a, self.b, self.c = (sandbox.operators[name] for name in "ABC")

    def view(self):
        return self.pool.view()

    def open_round(self, problem=None, *, sealed=False):
        """A closed round that all have joined."""
        return once(self.chain, (problem, sealed), lambda: self.sandbox.open_round(problem, sealed=sealed))

    def soon_s(self):
        """Some hours ahead. It is the same for all tests that start at one block, so they can share steps."""
        return self.chain.head().time_s + 6 * 3600

    def offer(self, round, plan=PLAN, members="ABC", *, shift=0):
        """Each member's share is what it bears, but the first pays ``shift`` of the last's."""
        borne = price(self.view().problem(round, members), plan).borne
        shares = {name: borne[name] for name in members}
        shares[members[0]] += shift + sum(borne.values()) - sum(shares.values())
        shares[members[-1]] -= shift
        standalone = {name: max(0, share) + 1000 for name, share in shares.items()}
        return self.propose(self.operators[members[0]], round, plan, shares, standalone)

    def propose(self, role, *deal):
        return once(self.chain, (role.address, *deal), lambda: role.propose_plan(*deal))

    def sign(self, deal, members=None):
        """Approve without verifying."""

        def sign():
            record = self.view().deal(deal)
            for name in members or record.members:
                self.operators[name]._writer.approve(record)

        once(self.chain, ("sign", deal, members), sign)

    def bind(self, plan=PLAN, members="ABC", **more):
        deal = self.offer(self.open_round(), plan, members, **more)
        self.sign(deal)
        return deal

    def pass_deadline(self, round, which):
        deadline = getattr(self.view().round(round).deadlines, which)
        self.chain.advance(deadline + 1 - self.chain.now_s())

    def gains(self):
        view = self.view()
        return {name: view.account(name).balance - DEPOSIT for name in "ABC"}

    def assert_nothing_is_locked(self):
        view = self.view()
        assert [view.account(name).locked for name in "ABC"] == [0, 0, 0]
        assert [record.held_by for record in view.drones()] == [None] * len(view.drones())
        assert view.unfinished_rounds() == []


def first_contracts():
    """Pools made inside this block get the contracts of release 0.1."""
    return patch("dronepool.rounds.pool.deploy", partial(deploy, version=1))


def funded_city(chain, problem=CITY):
    city = City(Sandbox(problem, chain))
    for operator in city.operators.values():
        operator.deposit(DEPOSIT)
    return city


_cities = {}


@pytest.fixture(scope="module")
def lasting_city(lasting_chain):
    # One deployment a chain is enough. A wider scope would keep the city of another module's chain.
    if lasting_chain not in _cities:
        _cities[lasting_chain] = funded_city(lasting_chain)
    return _cities[lasting_chain]


@pytest.fixture
def city(lasting_city, chain):
    return lasting_city


@pytest.fixture
def old_city(chain):
    """On the contracts of release 0.1."""
    with first_contracts():
        return funded_city(chain)

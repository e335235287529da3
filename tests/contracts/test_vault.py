from pathlib import Path

import pytest

from dronepool import ConfigError, Pool, RefusedError
from dronepool.chain import Artifact, Contract
from dronepool.ledger.writer import Writer
from dronepool.rounds.sandbox import Sandbox
from support.pools import ADMIN, CITY, DEPOSIT, STRANGER, City, refused


def awkward_token(chain, decimals=6, fee_pct=0):
    artifact = Artifact.read(Path(__file__).parent / "mocks" / "AwkwardToken.json")
    return Contract.deploy(chain, artifact, ADMIN, decimals, fee_pct)[0]


def test_nobody_withdraws_what_is_not_theirs(city):
    for outsider in (ADMIN, STRANGER):
        with refused("NotMember"):
            Writer(city.contracts, outsider).withdraw(1, 0)
    city.admin.admit("Admin", ADMIN.address)
    with refused("ShortOfFunds"):
        city.pool.operator(ADMIN).withdraw(1)
    with refused("ShortOfFunds"):
        city.a.withdraw(DEPOSIT + 1)


def test_a_transfer_sent_twice_moves_money_once(city):
    city.a._writer.withdraw(5, 1)
    with refused("StatementMoved"):
        city.a._writer.withdraw(5, 1)
    city.a.withdraw(5, since_line=1)
    for _ in range(2):
        city.a.deposit(7, since_line=2)
    lines = [(line.kind, line.amount, line.balance) for line in city.view().statement("A")]
    assert lines == [
        ("deposit", DEPOSIT, DEPOSIT),
        ("withdrawal", -5, DEPOSIT - 5),
        ("deposit", 7, DEPOSIT + 2),
    ]


def test_a_settlement_does_not_void_a_withdrawal_that_is_on_its_way(city):
    city.bind()
    city.sandbox.finish(1)
    with refused("StatementMoved"):
        city.a._writer.withdraw(5, 3)
    city.a._writer.withdraw(5, 1)
    assert [line.kind for line in city.view().statement("A")] == ["deposit", "settlement", "withdrawal"]


def test_a_pool_takes_only_a_token_of_six_decimals(city):
    wrong = {
        awkward_token(city.chain, decimals=18).address: "has 18 decimals",
        STRANGER.address: "no contract at",
        city.contracts.addresses.registry: "not an ERC-20",
    }
    for token, words in wrong.items():
        with pytest.raises(ConfigError, match=words):
            Pool.deploy(city.chain, ADMIN, token=token)


def test_a_token_that_takes_a_fee_or_freezes_leaves_the_books_right(chain):
    token = awkward_token(chain, fee_pct=10)
    city = City(Sandbox(CITY, pool=Pool.deploy(chain, ADMIN, token=token.address)))
    with pytest.raises(RefusedError, match=r"holds 0\.000000 of the pool's token"):
        city.a.deposit(1)
    for operator in city.operators.values():
        token.send(ADMIN, "give", operator.address, 10_000_000)
        operator.deposit(10_000_000)
    city.bind(shift=1000)
    token.send(ADMIN, "setFrozen", True)
    city.sandbox.finish(1)
    balances = [city.view().account(name).balance for name in "ABC"]
    assert balances == [8_999_000, 9_000_000, 9_001_000]
    assert sum(balances) == city.view().wallet(city.contracts.addresses.vault)

"""The embedded chain on disk: reopening, other processes, and crashes."""

import random
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from dronepool.chain import Chain, Contract
from dronepool.chain.rpc import RpcError
from dronepool.errors import ConfigError
from support.probe import ALICE, BOB, PROBE, deploy_probe

# Sends `add(1)` as Alice when told to go, and prints each transaction once it is confirmed.
SENDER = """
import sys
from pathlib import Path
from dronepool.chain import Chain, Contract
from support.probe import ALICE, PROBE
probe = Contract(Chain.on_disk(Path(sys.argv[1])), PROBE, sys.argv[2])
print("ready", flush=True)
sys.stdin.readline()
for _ in range(int(sys.argv[3])):
    print(probe.send(ALICE, "add", 1).hash, flush=True)
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "chain.sqlite"


@pytest.fixture
def probe(path):
    with Chain.on_disk(path, create=True) as chain:
        yield deploy_probe(chain)


def start_senders(count, path, probe, transactions):
    command = [sys.executable, "-c", SENDER, path, probe.address, str(transactions)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    senders = [subprocess.Popen(command, cwd=Path(__file__).parents[2], **pipes) for _ in range(count)]
    assert all(sender.stdout.readline() == "ready\n" for sender in senders)
    for sender in senders:
        print(file=sender.stdin, flush=True)
    return senders


def test_a_reopened_chain_has_its_id_state_receipts_and_events(path, probe):
    receipt = probe.send(BOB, "add", 5)
    with Chain.on_disk(path, create=True) as again:
        reopened = Contract(again, PROBE, probe.address)
        assert again.chain_id == probe.chain.chain_id
        assert reopened.call("total") == 5
        assert again.receipt(receipt.hash) == receipt
        assert reopened.events(block=receipt.block) == probe.events_in(receipt)


def test_opening_takes_as_many_queries_after_forty_blocks_as_after_one(path, probe, monkeypatch):
    queries = []
    connect = sqlite3.connect

    def traced(*args, **options):
        connection = connect(*args, **options)
        connection.set_trace_callback(queries.append)
        return connection

    def queries_to_open():
        queries.clear()
        with Chain.on_disk(path) as chain:
            chain.head()
        return len(queries)

    monkeypatch.setattr(sqlite3, "connect", traced)
    young = queries_to_open()
    for _ in range(40):
        probe.send(ALICE, "add", 1)
    assert queries_to_open() == young > 0


def test_a_remembered_read_follows_each_write_the_clock_and_a_rollback(path, probe):
    first = probe.send(ALICE, "add", 1).block
    with Chain.on_disk(path) as other:
        assert probe.call("total") == 1
        Contract(other, PROBE, probe.address).send(BOB, "add", 2)
    assert (probe.call("total"), probe.call("total", block=first), probe.call("total")) == (3, 1, 3)
    with probe.chain.rolled_back():
        probe.send(ALICE, "write", (BOB.address, "undone", [1]))
        probe.send(ALICE, "add", 4)
        assert (probe.call("total"), probe.call("notes").count) == (7, 1)
    assert (probe.call("total"), probe.call("notes").count) == (3, 0)
    before_s = probe.call("time")
    probe.chain.advance(100)
    assert probe.call("time") >= before_s + 100


def test_two_processes_with_one_key_both_succeed(path, probe):
    senders = start_senders(2, path, probe, 15)
    confirmed = [line for sender in senders for line in sender.communicate()[0].split()]
    assert [sender.returncode for sender in senders] == [0, 0]
    assert len(set(confirmed)) == probe.call("total") == 30


@pytest.mark.slow
def test_killed_processes_lose_no_confirmed_transaction(path):
    with Chain.on_disk(path, create=True) as chain:
        probe = deploy_probe(chain)
    rng = random.Random(3)
    confirmed = []
    for _ in range(2):
        (sender,) = start_senders(1, path, probe, 10_000)
        confirmed.append(sender.stdout.readline().strip())
        time.sleep(rng.uniform(0, 0.1))
        sender.kill()
        confirmed += sender.stdout.read().split()
        sender.communicate()
    with Chain.on_disk(path) as chain:
        probe = Contract(chain, PROBE, probe.address)
        assert all(chain.receipt(transaction) for transaction in confirmed)
        head = probe.send(ALICE, "add", 1).block
        assert probe.call("total") == len(probe.events("Added", block=0, until=head)) == head - 1


def test_a_newer_format_is_refused(path, probe):
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(ConfigError, match=r"format 2.*Upgrade"):
        Chain.on_disk(path)


def test_a_missing_chain_is_not_silently_created(path):
    with pytest.raises(ConfigError, match="no chain"):
        Chain.on_disk(path)
    assert not path.exists()


def test_other_files_are_refused_and_left_alone(path, tmp_path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE TABLE customers (name)")
    notes = tmp_path / "notes.txt"
    notes.write_text("not a database, " * 20)
    for file, cause in ((path, "not a Dronepool chain"), (notes, "not a database")):
        before = file.read_bytes()
        with pytest.raises(ConfigError, match=cause):
            Chain.on_disk(file, create=True)
        assert file.read_bytes() == before


def signed(chain, **changes):
    fields = {"chainId": chain.chain_id, "nonce": 0, "gas": 21_000, "gasPrice": 0, "to": BOB.address}
    return "0x" + ALICE.sign_transaction(fields | changes).hex()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"chainId": 1}, "not signed for chain"),
        ({"nonce": 5}, "nonce too high"),
        ({"gas": 2**24 + 1}, "at most 16,777,216 gas"),
        ({"value": 1}, "balance|afford"),
    ],
)
def test_an_unfit_transaction_is_refused_and_mines_nothing(changes, cause):
    with Chain.in_memory() as chain:
        with pytest.raises(RpcError, match=cause):
            chain.request("eth_sendRawTransaction", signed(chain, **changes))
        assert chain.head().number == 0


def test_a_transaction_runs_once_and_on_its_own_chain_only():
    with Chain.in_memory() as chain, Chain.in_memory() as other:
        raw = signed(chain)
        chain.request("eth_sendRawTransaction", raw)
        with pytest.raises(RpcError, match="nonce too low"):
            chain.request("eth_sendRawTransaction", raw)
        with pytest.raises(RpcError, match="not signed for chain"):
            other.request("eth_sendRawTransaction", raw)

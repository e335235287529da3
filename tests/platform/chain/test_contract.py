"""One suite for the embedded chain and anvil."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from dronepool.chain import Contract, Reverted, Signer, contract_address
from dronepool.errors import ChainError, ConfigError
from support.probe import ALICE, BOB, PROBE, deploy_probe


@pytest.fixture
def probe(chain):
    return deploy_probe(chain, start=7)


def test_a_contract_lands_at_the_predicted_address(chain):
    expected = contract_address(ALICE.address, chain.nonce(ALICE.address))
    assert deploy_probe(chain).address == expected
    assert chain.code(expected)


def test_a_receipt_gives_the_block_the_gas_and_the_events(chain, probe):
    receipt = probe.send(BOB, "add", 5)
    assert (receipt.block, receipt.sender) == (chain.head().number, BOB.address)
    assert 21_000 < receipt.gas_used < 40_000
    assert [event.args for event in probe.events_in(receipt)] == [(BOB.address, 5, 12)]
    assert chain.receipt(receipt.hash) == receipt


def test_a_fresh_key_can_send_without_being_funded(probe):
    probe.send(Signer.generate(), "add", 1)
    assert probe.call("total") == 8


def test_a_pinned_call_sees_the_state_of_its_block(probe):
    blocks = [probe.send(ALICE, "add", amount).block for amount in (1, 10, 100)]
    assert [probe.call("total", block=block) for block in blocks] == [8, 18, 118]


def test_structs_come_back_with_their_field_names(probe):
    probe.send(ALICE, "write", (BOB.address, "Gràcia", [-3, 4]))
    notes = probe.call("notes")
    assert notes.count == 1
    assert (notes.all[0].from_, notes.all[0].text, notes.all[0].marks) == (BOB.address, "Gràcia", (-3, 4))


def test_a_refusal_names_its_error_and_mines_nothing(chain, probe):
    before = chain.head().number
    with pytest.raises(Reverted) as refusal:
        probe.send(BOB, "add", 1001)
    assert (refusal.value.error, refusal.value.values) == ("TooMuch", {"amount": 1001, "by": BOB.address})
    assert chain.head().number == before
    probe.send(BOB, "add", 1)
    assert probe.call("total") == 8


@pytest.mark.parametrize(
    ("args", "error", "values"),
    [((0, 1), "Error", {"reason": "nothing to divide"}), ((1, 0), "Panic", {"code": 0x12})],
)
def test_soliditys_own_errors_are_decoded(probe, args, error, values):
    with pytest.raises(Reverted) as refusal:
        probe.call("divide", *args)
    assert (refusal.value.error, refusal.value.values) == (error, values)


def test_a_rehearsal_changes_nothing(probe):
    assert probe.call("add", 5, sender=BOB.address) is None
    assert probe.call("total") == 7


def test_a_value_too_large_for_its_field_is_bad_input(probe):
    with pytest.raises(ConfigError, match="does not fit"):
        probe.send(ALICE, "write", (BOB.address, "", [2**31]))


def test_an_address_without_the_contract_is_named(chain):
    with pytest.raises(ChainError, match=f"{BOB.address}.*does not answer like a Probe"):
        Contract(chain, PROBE, BOB.address).call("total")


def test_events_are_found_by_block_range_and_indexed_argument(probe):
    blocks = [probe.send(who, "add", n).block for who, n in ((ALICE, 1), (BOB, 2), (ALICE, 3))]

    def amounts(**query):
        return [event.args.amount for event in probe.events("Added", **query)]

    assert amounts(block=blocks[1]) == [2]
    assert amounts(block=0, until=blocks[2]) == [1, 2, 3]
    assert amounts(block=0, until=blocks[2], by=ALICE.address) == [1, 3]
    assert amounts(block=0, until=blocks[2], amount=2) == [2]


def test_time_travel_moves_what_contracts_see_and_is_rolled_back(chain, probe):
    start_s = chain.now_s()
    with chain.rolled_back():
        chain.advance(86_400)
        assert probe.call("time") >= start_s + 86_400
        assert chain.block(probe.send(ALICE, "add", 1).block).time_s >= start_s + 86_400
    assert chain.block(probe.send(ALICE, "add", 1).block).time_s < start_s + 86_400


def test_a_pinned_call_is_not_remembered_across_a_rollback(chain, probe):
    for amount in (1, 2):
        with chain.rolled_back():
            assert probe.call("total", block=probe.send(ALICE, "add", amount).block) == 7 + amount


def test_threads_that_share_a_key_all_get_through(probe):
    with ThreadPoolExecutor(6) as threads:
        receipts = list(threads.map(lambda _: probe.send(ALICE, "add", 1), range(12)))
    assert len({receipt.hash for receipt in receipts}) == 12
    assert probe.call("total") == 19

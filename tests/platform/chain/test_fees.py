"""Fees, and transactions that get stuck, on a network that keeps an underpriced one waiting as geth does."""

import pytest
from eth_account.typed_transactions import TypedTransaction
from eth_utils import keccak
from hexbytes import HexBytes

from dronepool.chain import Contract
from dronepool.chain.sending import await_earlier
from dronepool.errors import ChainError, ConfigError
from support.networks import funded, meddling, refusal
from support.probe import PROBE, deploy_probe

GWEI = 10**9


class Network:
    """It quotes a base fee, a tip and a price, and its validators mine what pays ``wanted`` or more.

    ``below`` is what becomes of the rest: it is "kept" in the pool, "dropped", or "refused". One key sends.
    """

    def __init__(self, wanted, *, base=GWEI, tip=GWEI, price=2 * GWEI, below="kept"):
        self.wanted, self.base, self.tip, self.price, self.below = wanted, base, tip, price, below
        self.pool, self.offers = {}, []

    def __call__(self, method, params, forward):
        if method == "eth_sendRawTransaction":
            return self.take(params[0], forward)
        if method in ("eth_gasPrice", "eth_maxPriorityFeePerGas"):
            return {"result": hex(self.price if method == "eth_gasPrice" else self.tip)}
        answer = forward()
        if method == "eth_getBlockByNumber":
            answer["result"]["baseFeePerGas"] = hex(self.base)
        if method == "eth_getTransactionCount" and params[1] == "pending":
            answer["result"] = hex(int(answer["result"], 16) + len(self.pool))
        return answer

    def take(self, raw, forward):
        new = TypedTransaction.from_bytes(HexBytes(raw)).as_dict() | {"raw": raw}
        self.offers.append(new)
        if old := self.pool.get(new["nonce"]):
            if old["raw"] == raw:
                return refusal("already known")
            if any(10 * new[part] < 11 * old[part] for part in ("maxFeePerGas", "maxPriorityFeePerGas")):
                return refusal("replacement transaction underpriced")
        if self.below == "refused" and not self.pays(new):
            return refusal("Gas price below configured minimum gas price", -32009)
        if self.below == "kept" or self.pays(new):
            self.pool[new["nonce"]] = new
        while self.pool and self.pays(self.pool[min(self.pool)]):
            forward("eth_sendRawTransactionSync", self.pool.pop(min(self.pool))["raw"])
        return {"result": "0x" + keccak(hexstr=raw).hex()}

    def pays(self, offer):
        return min(offer["maxFeePerGas"], self.base + offer["maxPriorityFeePerGas"]) >= self.wanted


@pytest.fixture
def run(anvil, anvil_url):
    """Calls ``steps(probe, key)`` through a network, and returns the probe's total."""
    probe, key = deploy_probe(anvil), funded(anvil)

    def run(network, steps):
        with meddling(anvil_url, network) as chain:
            steps(Contract(chain, PROBE, probe.address), key)
        return probe.call("total")

    return run


def add_five(probe, key):
    probe.send(key, "add", 5)


def get_stuck(probe, key):
    probe.chain.receipt_timeout_s = 0
    with pytest.raises(ChainError, match="in no block"):
        probe.send(key, "add", 100)
    probe.chain.receipt_timeout_s = 120


def test_a_quiet_besu_is_offered_enough_the_first_time(run, pauses):
    besu = Network(1000, base=7, tip=0, price=1000)
    assert (run(besu, add_five), len(besu.offers)) == (5, 1)


@pytest.mark.parametrize("below", ["kept", "dropped", "refused"])
def test_an_underpriced_transaction_is_sent_again_for_more_and_runs_once(run, pauses, below):
    network = Network(3 * GWEI, below=below)
    assert run(network, add_five) == 5
    assert len(network.offers) == 3
    assert {offer["nonce"] for offer in network.offers} == {0}


def test_the_first_offer_may_be_the_one_that_runs(run, pauses):
    network = Network(100 * GWEI)

    def late(method, params, forward):
        if method == "eth_sendRawTransaction" and network.offers:
            forward("eth_sendRawTransactionSync", network.pool.pop(0)["raw"])
            return forward()
        return network(method, params, forward)

    assert run(late, add_five) == 5


def test_a_transaction_that_an_earlier_run_left_stuck_is_cancelled_aloud(run, pauses, caplog):
    network = Network(3 * GWEI)

    def steps(probe, key):
        get_stuck(probe, key)
        await_earlier(probe.chain, key)
        assert network.pool == {}
        network.wanted = 0
        add_five(probe, key)

    assert run(network, steps) == 5
    assert "was stuck" in caplog.text


def test_a_stuck_transaction_does_not_hold_up_the_next_of_a_long_running_process(run, pauses):
    network = Network(3 * GWEI)

    def steps(probe, key):
        get_stuck(probe, key)
        network.tip = 2 * GWEI
        add_five(probe, key)

    assert run(network, steps) == 5


def test_a_sender_whose_transaction_another_process_cancelled_sends_it_again(run, pauses):
    network, keys = Network(100 * GWEI), []

    def rival(method, params, forward):
        if method == "eth_getTransactionReceipt" and network.pool:
            nothing = {"chainId": 31337, "nonce": 0, "to": keys[0].address, "gas": 21_000, "gasPrice": GWEI}
            forward("eth_sendRawTransactionSync", "0x" + keys[0].sign_transaction(nothing).hex())
            network.pool, network.wanted = {}, 0
        return network(method, params, forward)

    assert run(rival, lambda probe, key: (keys.append(key), add_five(probe, key))) == 5
    assert [offer["nonce"] for offer in network.offers] == [0, 1]


def test_a_node_that_names_a_ruinous_price_gets_nothing_signed(run, pauses):
    network = Network(0, tip=10**6 * GWEI)
    with pytest.raises(ChainError, match="DRONEPOOL_MAX_FEE allows 1\\."):
        run(network, add_five)
    assert network.offers == []


@pytest.mark.parametrize(("cap", "most_wei"), [("0.0005", 5 * 10**14), ("", 16 * 3 * GWEI * 100_000)])
def test_fees_rise_no_further_than_the_users_cap_or_16_times_the_market(
    run, pauses, monkeypatch, cap, most_wei
):
    monkeypatch.setenv("DRONEPOOL_MAX_FEE", cap)
    network = Network(10**6 * GWEI, below="refused")
    with pytest.raises(ChainError, match="below configured minimum"):
        run(network, add_five)
    assert most_wei / 2 < max(offer["gas"] * offer["maxFeePerGas"] for offer in network.offers) <= most_wei


def test_a_cap_that_is_not_a_number_is_bad_input(run, monkeypatch):
    monkeypatch.setenv("DRONEPOOL_MAX_FEE", "1 ETH")
    with pytest.raises(ConfigError, match="DRONEPOOL_MAX_FEE must be"):
        run(Network(0), add_five)

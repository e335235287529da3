"""What real networks do and the embedded chain does not: fees, slow blocks, caps and broken connections."""

import json
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import requests

from dronepool.chain import Chain, Contract, Reverted, Signer, remote
from dronepool.chain.sending import await_earlier
from dronepool.errors import ChainError, ConfigError
from support.anvil import running_anvil
from support.probe import ALICE, BOB, PROBE, deploy_probe

DROP = object()


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(remote, "RETRY_PAUSES_S", (0.001, 0.001))


@pytest.fixture
def anvil(lasting_anvil_chain):
    with lasting_anvil_chain.rolled_back():
        yield lasting_anvil_chain


@pytest.fixture
def paused(anvil):
    """A probe on a node that mines only when told to."""
    probe = deploy_probe(anvil)
    anvil.request("evm_setAutomine", False)
    yield probe
    anvil.request("anvil_dropAllTransactions")
    anvil.request("evm_setAutomine", True)


@contextmanager
def meddling(url, meddle):
    """A chain behind a proxy. ``meddle(request, forward)`` gives an answer, an HTTP status, or DROP."""

    class Proxy(BaseHTTPRequestHandler):
        def do_POST(self):
            request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            answer = meddle(request, lambda: requests.post(url, json=request, timeout=30).json())
            if answer is not DROP:
                self.send_response(answer if isinstance(answer, int) else 200)
                self.end_headers()
                self.wfile.write(json.dumps(answer).encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            with Chain.over_http(f"http://127.0.0.1:{server.server_port}/secret-api-key") as chain:
                yield chain
        finally:
            server.shutdown()


def funded(chain):
    signer = Signer.generate()
    chain.request("anvil_setBalance", signer.address, hex(10**20))
    return signer


def test_a_real_network_charges_dynamic_fees_and_refuses_sandbox_keys():
    with running_anvil("--chain-id", "4242") as url, Chain.over_http(url) as chain:
        _, receipt = Contract.deploy(chain, PROBE, funded(chain), 0)
        assert chain.request("eth_getTransactionByHash", receipt.hash)["type"] == "0x2"
        with pytest.raises(ChainError, match="too little of the network's coin"):
            deploy_probe(chain, Signer.generate())
        chain.request("anvil_setBalance", ALICE.address, hex(10**20))
        with pytest.raises(ConfigError, match=r"sandbox key.*chain 4242"):
            deploy_probe(chain, ALICE)
        assert chain.nonce(ALICE.address) == 0


def test_a_proof_of_authority_network_without_a_base_fee_gets_legacy_transactions(anvil, anvil_url):
    def clique(request, forward):
        answer = forward()
        if request["method"] == "eth_getBlockByNumber":
            answer["result"]["extraData"] = "0x" + "ab" * 97  # Vanity and seal: 32 bytes is the usual limit.
            del answer["result"]["baseFeePerGas"]
        return answer

    with meddling(anvil_url, clique) as chain:
        receipt = deploy_probe(chain, funded(anvil)).send(funded(anvil), "add", 1)
    assert anvil.request("eth_getTransactionByHash", receipt.hash)["type"] == "0x0"


@pytest.mark.parametrize("after_the_node_saw_it", [False, True])
def test_every_request_may_be_dropped_once_and_nothing_is_doubled(anvil, anvil_url, after_the_node_saw_it):
    seen = []

    def flaky(request, forward):
        seen.append(request["method"])
        if len(seen) % 2 == 0:
            return forward()
        if after_the_node_saw_it:
            forward()
        return DROP

    probe = deploy_probe(anvil)
    with meddling(anvil_url, flaky) as chain:
        Contract(chain, PROBE, probe.address).send(ALICE, "add", 5)
    assert seen.count("eth_sendRawTransaction") == 2
    assert probe.call("total") == 5


def test_a_nonce_lost_to_another_process_is_drawn_again(anvil, anvil_url):
    probe = deploy_probe(anvil)
    rivals = [anvil.nonce(BOB.address)]

    def overtake(request, forward):
        if request["method"] == "eth_sendRawTransaction" and rivals:
            fields = {"chainId": anvil.chain_id, "nonce": rivals.pop(), "gas": 21_000, "gasPrice": 0}
            raw = BOB.sign_transaction(fields | {"to": ALICE.address})
            anvil.request("eth_sendRawTransactionSync", "0x" + raw.hex())
        return forward()

    with meddling(anvil_url, overtake) as chain:
        Contract(chain, PROBE, probe.address).send(BOB, "add", 5)
    assert (rivals, probe.call("total")) == ([], 5)


def test_a_receipt_that_times_out_names_its_transaction_and_a_rerun_waits_for_it(anvil_url, paused):
    with Chain.over_http(anvil_url) as chain:
        chain.receipt_timeout_s = 0.05
        with pytest.raises(ChainError, match=r"Transaction 0x[0-9a-f]{64} was sent.*may still go through"):
            Contract(chain, PROBE, paused.address).send(BOB, "add", 5)
        with pytest.raises(ChainError, match="still waiting"):
            await_earlier(chain, BOB.address)
        chain.advance(1)
        await_earlier(chain, BOB.address)
    assert paused.call("total") == 5


def test_sends_from_one_key_share_a_slow_block(anvil, paused):
    first = anvil.nonce(BOB.address)
    with ThreadPoolExecutor(4) as threads:
        sends = [threads.submit(paused.send, BOB, "add", 1) for _ in range(4)]
        while anvil.nonce(BOB.address) < first + 4 and not any(send.done() for send in sends):
            pass
        anvil.advance(1)
    assert len({send.result().block for send in sends}) == 1
    assert paused.call("total") == 4


def test_a_transaction_that_fails_in_its_block_still_gives_its_reason(anvil, anvil_url):
    def hopeful(request, forward):
        return {"result": hex(100_000)} if request["method"] == "eth_estimateGas" else forward()

    probe = deploy_probe(anvil)
    with meddling(anvil_url, hopeful) as chain, pytest.raises(Reverted, match="TooMuch"):
        Contract(chain, PROBE, probe.address).send(BOB, "add", 2000)


def test_logs_are_paged_down_to_the_range_that_the_node_allows(anvil, anvil_url):
    def capped(request, forward):
        if request["method"] == "eth_getLogs":
            (query,) = request["params"]
            if int(query["toBlock"], 16) - int(query["fromBlock"], 16) >= 2:
                return {"error": {"code": -32005, "message": "range too wide"}}
        return forward()

    probe = deploy_probe(anvil)
    blocks = [probe.send(ALICE, "add", amount).block for amount in range(7)]
    with meddling(anvil_url, capped) as chain:
        events = Contract(chain, PROBE, probe.address).events("Added", block=blocks[0], until=blocks[-1])
    assert [event.args.amount for event in events] == list(range(7))


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (DROP, "the connection failed"),
        (503, "HTTP 503"),
        (401, "DRONEPOOL_ACCESS_TOKEN"),
        ("<html>", "not with JSON-RPC"),
    ],
    ids=["dropped", "busy", "locked", "not a node"],
)
def test_a_broken_node_is_described_without_the_secret_in_its_url(answer, cause):
    with meddling(None, lambda *_: answer) as chain, pytest.raises(ChainError, match=cause) as error:
        chain.head()
    assert "secret" not in str(error.value)


def test_a_closed_port_is_reported():
    with socket.socket() as unlistening:
        unlistening.bind(("127.0.0.1", 0))
        with pytest.raises(ChainError, match=r"Cannot reach the node at 127\.0\.0\.1"):
            Chain.over_http(f"http://127.0.0.1:{unlistening.getsockname()[1]}").head()


@pytest.mark.parametrize("url", ["", "localhost:8545", "ws://localhost", "http://", "http://host:port"])
def test_a_malformed_url_is_bad_input(url):
    with pytest.raises(ConfigError, match="http://HOST:PORT"):
        Chain.over_http(url)

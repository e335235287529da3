"""What real networks do and the embedded chain does not: fees, slow blocks, caps and broken connections."""

import socket
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest

from dronepool.chain import Chain, Contract, Reverted, Signer
from dronepool.chain.sending import await_earlier
from dronepool.errors import ChainError, ConfigError
from support.anvil import running_anvil
from support.networks import API_KEY, DROP, Http, funded, meddling, refusal
from support.probe import ALICE, BOB, PROBE, deploy_probe


@pytest.fixture
def paused(anvil):
    """A probe on a node that mines only when told to."""
    probe = deploy_probe(anvil)
    anvil.request("evm_setAutomine", False)
    yield probe
    anvil.request("anvil_dropAllTransactions")
    anvil.request("evm_setAutomine", True)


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
    def clique(method, params, forward):
        answer = forward()
        if method == "eth_getBlockByNumber":
            answer["result"]["extraData"] = "0x" + "ab" * 97  # Vanity and seal: 32 bytes is the usual limit.
            del answer["result"]["baseFeePerGas"]
        return answer

    with meddling(anvil_url, clique) as chain:
        receipt = deploy_probe(chain, funded(anvil)).send(funded(anvil), "add", 1)
    assert anvil.request("eth_getTransactionByHash", receipt.hash)["type"] == "0x0"


@pytest.mark.parametrize("after_the_node_saw_it", [False, True])
def test_every_request_may_be_dropped_once_and_nothing_is_doubled(
    anvil, anvil_url, pauses, after_the_node_saw_it
):
    seen = []

    def flaky(method, params, forward):
        seen.append(method)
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

    def overtake(method, params, forward):
        if method == "eth_sendRawTransaction" and rivals:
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
            await_earlier(chain, BOB)
        chain.advance(1)
        await_earlier(chain, BOB)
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


def test_a_step_that_has_come_to_need_more_gas_is_estimated_again(anvil, anvil_url):
    stale = [{"result": hex(25_000)}]

    def overtaken(method, params, forward):
        return stale.pop() if method == "eth_estimateGas" and stale else forward()

    probe = deploy_probe(anvil)
    with meddling(anvil_url, overtaken) as chain:
        Contract(chain, PROBE, probe.address).send(BOB, "write", (BOB.address, "dear", [1]))
    assert probe.call("notes").count == 1


def test_a_transaction_that_fails_in_its_block_still_gives_its_reason(anvil, anvil_url):
    def hopeful(method, params, forward):
        return {"result": hex(100_000)} if method == "eth_estimateGas" else forward()

    probe = deploy_probe(anvil)
    with meddling(anvil_url, hopeful) as chain, pytest.raises(Reverted, match="TooMuch"):
        Contract(chain, PROBE, probe.address).send(BOB, "add", 2000)


@pytest.mark.parametrize(
    "cap",
    [
        refusal("range too wide", -32005),
        refusal("limit exceeded", -32005),
        Http(400, refusal("2 blocks at most")),
        Http(413),
    ],
)
def test_logs_are_paged_down_to_the_range_that_the_node_allows(anvil, anvil_url, pauses, cap):
    def capped(method, params, forward):
        if method == "eth_getLogs" and "toBlock" in params[0]:
            (query,) = params
            if int(query["toBlock"], 16) - int(query["fromBlock"], 16) >= 2:
                return cap
        return forward()

    probe = deploy_probe(anvil)
    blocks = [probe.send(ALICE, "add", amount).block for amount in range(7)]
    pauses.clear()
    with meddling(anvil_url, capped) as chain:
        events = Contract(chain, PROBE, probe.address).events("Added", block=blocks[0], until=blocks[-1])
    assert [event.args.amount for event in events] == list(range(7))
    assert pauses == []


@pytest.mark.parametrize(
    ("limit", "least_s"),
    [
        (refusal("limit exceeded", -32005), 0.1),
        (refusal("request rate exceeded", -32005, data={"rate": {"backoff_seconds": 7}}), 7),
        (Http(429, headers=[("Retry-After", "9")]), 9),
    ],
)
def test_a_rate_limit_on_every_kind_of_request_is_waited_out(anvil, anvil_url, pauses, limit, least_s):
    seen = []

    def limited(method, params, forward):
        seen.append(method)
        return limit if seen.count(method) <= 7 else forward()

    probe = deploy_probe(anvil)
    with meddling(anvil_url, limited) as chain:
        remote = Contract(chain, PROBE, probe.address)
        (event,) = remote.events("Added", block=remote.send(ALICE, "add", 5).block)
    assert (event.args.total, probe.call("total")) == (5, 5)
    assert sum(pause_s >= least_s for pause_s in pauses) >= 7 * len(set(seen))


def test_retry_after_may_be_a_date(pauses):
    later = format_datetime(datetime.now(UTC) + timedelta(seconds=100), usegmt=True)
    answers = [{"result": "0x7"}, Http(429, headers=[("Retry-After", later)])]
    with meddling(None, lambda *_: answers.pop()) as chain:
        assert chain.chain_id == 7
    assert 50 < sum(pauses) <= 100


def test_a_refusal_sent_as_http_400_keeps_the_contracts_reason(anvil, anvil_url):
    def strict(method, params, forward):
        return Http(400, answer) if "error" in (answer := forward()) else answer

    probe = deploy_probe(anvil)
    with meddling(anvil_url, strict) as chain, pytest.raises(Reverted, match="TooMuch"):
        Contract(chain, PROBE, probe.address).send(BOB, "add", 2000)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (DROP, "the connection failed"),
        (Http(503), "HTTP 503"),
        (Http(401), "DRONEPOOL_ACCESS_TOKEN"),
        ("<html>", "not with JSON-RPC"),
        ([1], "not with JSON-RPC"),
        ({"result": {"number": 5}}, "is malformed"),
        ({"result": None}, "keeps answering null"),
        (Http(429), "HTTP 429"),
        (Http(429, headers=[("Retry-After", "3600")]), "asks for 3,600 s"),
        (refusal("daily limit reached", -32005), "limits the rate.*daily limit"),
        (Http(400, refusal("the plan has lapsed")), "the plan has lapsed"),
        (Http(400, {"error": "the plan has lapsed"}), "the plan has lapsed"),
        (Http(400, {"detail": "the plan has lapsed"}), "HTTP 400.*the plan has lapsed"),
        (Http(400, f"<p>No such project: {API_KEY}</p>"), "HTTP 400.*No such project"),
        (Http(403, "This method is not on your plan"), "not on your plan"),
        (Http(404, f"Cannot POST /v3/{API_KEY}"), "HTTP 404.*Cannot POST"),
        (refusal(f"the key {API_KEY} is revoked"), "is revoked"),
    ],
)
def test_a_broken_node_is_described_without_the_secret_in_its_url(pauses, answer, cause):
    with meddling(None, lambda *_: answer) as chain, pytest.raises(ChainError, match=cause) as error:
        chain.head()
    assert API_KEY not in f"{error.value} {error.value!r} {error.value.__context__}"


def test_a_closed_port_is_reported(pauses):
    with socket.socket() as unlistening:
        unlistening.bind(("127.0.0.1", 0))
        with pytest.raises(ChainError, match=r"Cannot reach the node at 127\.0\.0\.1"):
            Chain.over_http(f"http://127.0.0.1:{unlistening.getsockname()[1]}").head()


@pytest.mark.parametrize("url", ["", "localhost:8545", "ws://localhost", "http://", "http://host:port"])
def test_a_malformed_url_is_bad_input(url):
    with pytest.raises(ConfigError, match="http://HOST:PORT"):
        Chain.over_http(url)

import socket

import pytest

from dronepool.chain import Artifact, Chain, Contract, Reverted, Signer
from dronepool.rounds.pool import Pool
from dronepool.web.access.rates import RateLimit
from support.service import key_of, serving


def call(method, *params, id=1):
    return {"jsonrpc": "2.0", "id": id, "method": method, "params": list(params)}


def test_an_operator_works_through_the_relay_as_on_its_own_disk(folder, pool):
    before = pool.view().account("A").balance
    with serving(folder) as served, Pool.open(folder, rpc=f"{served.url}/rpc") as remote:
        remote.operator(key_of("A")).withdraw(250)
        assert remote.view().problem(2) == pool.view().problem(2)
    assert pool.view().account("A").balance == before - 250


def test_a_proposal_in_several_transactions_passes_through_the_relay(folder, pool, monkeypatch):
    monkeypatch.setattr(
        "dronepool.ledger.writer._check_steps", lambda plan, _: [1, n := len(plan.flights), n + 1]
    )
    monkeypatch.setattr("dronepool.ledger.writer.PIECE_BYTES", 0)
    with serving(folder) as served, Pool.open(folder, rpc=f"{served.url}/rpc") as remote:
        (deal,) = remote.operator(key_of("A")).propose(2).deals
        steps = [one["step"] for one in served.get("/v1/rounds/2/transactions")["items"]]
        assert steps[-5:] == ["precheck"] * 3 + ["publish", "propose"]
        assert served.get(f"/v1/deals/{deal}")["rule"] == "stable"


def test_a_stranger_can_move_nothing(served):
    addresses, stranger = served.service.pool.config.addresses, Signer.generate()
    before = served.get("/v1/pool")["block"]
    with Chain.over_http(f"{served.url}/rpc") as chain:
        vault = Contract(chain, Artifact.named("Vault"), addresses.vault)
        token = Contract(chain, Artifact.named("SandboxToken"), addresses.token)
        rounds = Contract(chain, Artifact.named("Rounds"), addresses.rounds)
        for contract, *attempt in (
            (vault, "withdraw", 1, 0),
            (token, "transferFrom", addresses.vault, stranger.address, 1),
            (rounds, "cancel", 2),
        ):
            with pytest.raises(Reverted) as refusal:
                contract.send(stranger, *attempt)
            assert refusal.value.error != "Unknown"
    assert served.get("/v1/pool")["block"] == before


@pytest.mark.parametrize(
    "method",
    [
        "evm_mine",
        "evm_snapshot",
        "evm_revert",
        "eth_sendTransaction",
        "eth_accounts",
        "eth_sign",
        "personal_sign",
    ],
)
def test_test_methods_and_unlocked_accounts_are_not_there(served, method):
    assert served.http.post("/rpc", json=call(method)).json()["error"]["code"] == -32601


@pytest.mark.parametrize(
    ("body", "code"),
    [
        ([], -32600),
        ({"id": 1}, -32600),
        (call("eth_call", id=[]), -32600),
        ({"id": 1, "method": "eth_chainId"}, -32600),
        (call("eth_chainId") | {"jsonrpc": "1.0"}, -32600),
        (call("eth_chainId", id=True), -32600),
        *((call("eth_chainId") | {"params": params}, -32602) for params in (False, 0, "", {})),
        (call("eth_call", {"to": False}), -32602),
        (call("eth_call", {"data": "0x60 00"}), -32602),
        (call("eth_getBlockByNumber", "latest", "no"), -32602),
        (call("eth_getLogs", {"topics": 0}), -32602),
        (call("eth_call"), -32602),
        (call("eth_call", {"to": {"a": 1}}), -32602),
        (call("eth_call", {"to": "0x12"}), -32602),
        (call("eth_getBlockByNumber", {}), -32602),
        (call("eth_getLogs", {"topics": [[["0x"]]]}), -32602),
        (call("eth_getCode", "0x" + "00" * 20, "0xffffff"), -32000),
        (call("eth_sendRawTransaction", "0x"), -32000),
        (call("eth_sendRawTransaction", "0x02c0"), -32000),
        (call("eth_call", {"data": "0xfe"}), -32000),
        (call("eth_call", {"data": "0x" + "00" * 49_153}), -32000),
    ],
)
def test_a_malformed_call_gets_its_json_rpc_error(served, body, code):
    assert served.http.post("/rpc", json=body).json()["error"]["code"] == code


@pytest.mark.parametrize(
    "body", [b"{", b"\xff", b"[" * 100_000, b"[NaN]"], ids=["cut off", "not text", "nested", "NaN"]
)
def test_a_body_that_is_not_json_gets_a_parse_error(served, body):
    assert served.http.post("/rpc", content=body).json()["error"]["code"] == -32700


def test_a_batch_is_answered_in_order_and_has_a_limit(served):
    notification = {"jsonrpc": "2.0", "method": "eth_chainId"}
    answers = served.http.post(
        "/rpc", json=[call("eth_chainId", id="a"), notification, call("no", id="b")]
    ).json()
    assert [(answer["id"], "result" in answer) for answer in answers] == [("a", True), ("b", False)]
    refused = served.http.post("/rpc", json=[call("eth_chainId")] * 101)
    assert (refused.status_code, "at most 100" in refused.json()["detail"]) == (413, True)


def test_transactions_have_a_rate_limit_of_their_own(served, monkeypatch):
    monkeypatch.setattr(served.service, "transactions", RateLimit("transactions", 1e-6, 2))
    sends = [served.http.post("/rpc", json=call("eth_sendRawTransaction", "0x")) for _ in range(3)]
    assert [send.status_code for send in sends] == [200, 200, 429]
    assert served.http.post("/rpc", json=call("eth_chainId")).status_code == 200


def test_a_client_that_dies_in_the_middle_of_a_request_is_no_crash(played, caplog):
    with serving(played[0]) as served:
        with socket.create_connection(("127.0.0.1", served.http.base_url.port)) as client:
            client.sendall(
                b"POST /rpc HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: 9\r\nExpect: 100-continue\r\n\r\n"
            )
            assert b"100" in client.recv(100)  # So the relay has begun to read the body.
        assert served.http.post("/rpc", json=call("eth_chainId")).status_code == 200
    assert "Traceback" not in caplog.text

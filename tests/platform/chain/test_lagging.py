"""A balancer whose next request may reach a node one block behind, and a node that prunes old state."""

from collections import Counter

import pytest

from droneplan import game, planning
from dronepool import Pool
from dronepool.chain import Chain, Contract, PrunedError
from dronepool.errors import ChainError
from dronepool.rounds.sandbox import Sandbox
from support.anvil import FREE_GAS, running_anvil
from support.networks import DROP, meddling, refusal
from support.pools import CITY, DEPOSIT, City, signer
from support.probe import ALICE, PROBE, deploy_probe

GETH, BESU = refusal("header not found"), {"result": None}
AT_A_BLOCK = ("eth_call", "eth_estimateGas", "eth_getCode", "eth_getBalance", "eth_getTransactionCount")


def one_block_behind(method, params, forward, past_its_head):
    """The answer of a node that has yet to get the latest block."""
    head = int(forward("eth_blockNumber")["result"], 16) - 1

    def own(block):
        return hex(head) if block in ("latest", "pending") else block

    if method == "eth_blockNumber":
        return {"result": hex(head)}
    if method in AT_A_BLOCK:
        subject, block = (*params, "latest")[:2]
        return past_its_head if int(own(block), 16) > head else forward(method, subject, own(block))
    if method == "eth_getBlockByNumber":
        return BESU if int(own(params[0]), 16) > head else forward(method, own(params[0]), params[1])
    answer = forward()
    if method == "eth_getLogs":
        if params[0].get("blockHash") == forward("eth_getBlockByNumber", "latest", False)["result"]["hash"]:
            return refusal("unknown block")
        return {"result": [log for log in answer["result"] if int(log["blockNumber"], 16) <= head]}
    if method in ("eth_getTransactionReceipt", "eth_getTransactionByHash") and answer["result"]:
        return BESU if int(answer["result"]["blockNumber"] or "0x0", 16) > head else answer
    return answer


def balancer(past_its_head, every=2):
    """Of each method's requests, only one in ``every`` reaches the node that is up to date."""
    asked = Counter()

    def meddle(method, params, forward):
        asked[method] += 1
        if method == "eth_sendRawTransaction":
            answer = forward("eth_sendRawTransactionSync", *params)
            return answer if "error" in answer else {"result": answer["result"]["transactionHash"]}
        return (
            one_block_behind(method, params, forward, past_its_head) if asked[method] % every else forward()
        )

    return meddle


@pytest.mark.parametrize("past_its_head", [GETH, BESU], ids=["geth", "Besu"])
def test_each_read_sees_the_write_before_it(anvil, anvil_url, pauses, past_its_head):
    anvil.advance(1)
    with meddling(anvil_url, balancer(past_its_head, every=3)) as chain:
        probe = deploy_probe(chain)
        assert chain.code(probe.address)
        for total in (1, 2, 3):
            block = probe.send(ALICE, "add", 1).block
            assert chain.head().number == block
            assert (probe.call("total"), probe.call("total", block=block)) == (total, total)
            assert len(probe.events("Added", block=block)) == 1
            assert len(probe.events("Added", block=0, until=block)) == total


def test_a_nonce_that_is_counted_before_its_block_appears_does_not_repeat_the_step(anvil, anvil_url, pauses):
    probe, counted = deploy_probe(anvil), []

    def mining_slowly(method, params, forward):
        if method == "eth_sendRawTransaction" and not counted:
            counted.append(int(forward("eth_getTransactionCount", ALICE.address, "latest")["result"], 16) + 1)
            forward("evm_setAutomine", False)
        elif method == "eth_getTransactionCount" and len(counted) == 1:
            counted.append(None)
            return {"result": hex(counted[0])}
        elif method == "eth_getTransactionReceipt" and len(counted) == 2:
            counted.append(None)
            forward("evm_mine")
            forward("evm_setAutomine", True)
        return forward()

    with meddling(anvil_url, mining_slowly) as chain:
        Contract(chain, PROBE, probe.address).send(ALICE, "add", 1)
    assert (len(counted), probe.call("total")) == (3, 1)


def test_a_new_connection_sees_the_block_of_the_command_before(anvil, anvil_url, pauses):
    probe = deploy_probe(anvil, start=4)
    with meddling(anvil_url, balancer(GETH)) as chain:
        assert Contract(chain, PROBE, probe.address).call("total") == 4


def test_a_lost_answer_and_a_lagging_node_together_double_nothing(anvil, anvil_url, pauses):
    probe, lagging, lost = deploy_probe(anvil), balancer(GETH, every=3), [DROP]

    def meddle(method, params, forward):
        answer = lagging(method, params, forward)
        return lost.pop() if method == "eth_sendRawTransaction" and lost else answer

    anvil.advance(1)
    with meddling(anvil_url, meddle) as chain:
        Contract(chain, PROBE, probe.address).send(ALICE, "add", 5)
    assert (lost, probe.call("total")) == ([], 5)


def test_a_refusal_from_a_node_that_lacks_the_step_before_is_not_believed(anvil, anvil_url, pauses):
    probe = deploy_probe(anvil)
    unknown = refusal("execution reverted", 3, data="0x")

    def slow_to_catch_up(method, params, forward):
        if sum(pauses) < 12 and method == "eth_estimateGas":
            return unknown
        return one_block_behind(method, params, forward, GETH) if method == "eth_blockNumber" else forward()

    with meddling(anvil_url, slow_to_catch_up) as chain:
        Contract(chain, PROBE, probe.address).send(ALICE, "add", 5)
    assert probe.call("total") == 5


def test_a_node_that_stays_behind_is_named_and_not_believed(anvil, anvil_url, pauses):
    behind = []
    anvil.advance(1)
    with meddling(
        anvil_url, lambda *asked: one_block_behind(*asked, GETH) if behind else asked[2]()
    ) as chain:
        behind.append(chain.head().number)
        with pytest.raises(ChainError, match=f"had reached block {behind[0]}, and is now at"):
            chain.head()


@pytest.mark.parametrize("answer", [refusal("missing trie node 3f2a (path )"), GETH, BESU])
def test_pruned_state_is_told_apart_from_lag(anvil, anvil_url, pauses, answer):
    probe, block = deploy_probe(anvil), anvil.head().number
    anvil.request("anvil_mine", 9)
    pauses.clear()
    with (
        meddling(
            anvil_url, lambda method, _, forward: answer if method == "eth_call" else forward()
        ) as chain,
        pytest.raises(PrunedError, match=f"state of block {block}"),
    ):
        Contract(chain, PROBE, probe.address).call("total", block=block)
    assert sum(pauses) < 5


@pytest.fixture(scope="module")
def pruning():
    """A pool on a node that keeps eight states, and that node's URL."""
    with running_anvil(*FREE_GAS, "--prune-history", "8") as url, Chain.over_http(url) as chain:
        yield City(Sandbox(CITY, chain)), url


def test_a_step_that_rests_on_the_one_before_gets_through_a_balancer(pruning, pauses):
    city, url = pruning
    before = city.view().account("A").balance
    with meddling(url, balancer(BESU)) as chain:
        pool = Pool(chain, city.pool.config)
        pool.operator(signer("A")).deposit(7)  # Minting, allowing and depositing.
        assert pool.view().account("A").balance == before + 7


def test_a_round_outlasts_the_state_that_its_planning_began_with(pruning, pauses, monkeypatch):
    city, _ = pruning
    searches = []

    def slowed(search):
        """A search so long that the node drops every state from before it."""

        def run(*args, **options):
            searches.append(city.chain.request("anvil_mine", 10))
            return search(*args, **options)

        return run

    monkeypatch.setattr(game, "split", slowed(game.split))
    monkeypatch.setattr(planning, "solve", slowed(planning.solve))
    number, first = city.sandbox.open_round(), city.view()
    (deal,) = city.a.propose(number).deals
    for operator in city.operators.values():
        operator.deposit(DEPOSIT)
        searches.clear()
        verification = operator.verify(deal)
        assert searches
        city.chain.request("anvil_mine", 10)  # The member takes its time to read it.
        operator.approve(verification)
    assert city.view().deal(deal).stage == "binding"
    with pytest.raises(PrunedError):
        first.account("A")

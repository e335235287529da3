"""Setting a pool up on a real network, and verifying it there years later."""

import logging
import re
import shutil
import stat
from dataclasses import replace

import pytest

from dronepool import ChainError, ConfigError, Pool, RefusedError, Signer
from dronepool.chain import Artifact, Chain, Contract, client, provenance
from dronepool.chain.suitability import deployment_gas
from dronepool.rounds.config import read_config
from support.anvil import FREE_GAS, running_anvil
from support.commands import dronepool
from support.networks import API_KEY, meddling, proxy, refusal
from support.pools import ADMIN


def faithful(method, params, forward):
    return forward()


@pytest.fixture
def init(tmp_path, monkeypatch):
    monkeypatch.setenv("DRONEPOOL_PRIVATE_KEY", "00" * 31 + "07")
    return lambda url: dronepool("pool", "init", tmp_path / "pool", "--rpc", url)


def assert_refused_unpaid(ran, url, words):
    assert (ran.status, bool(re.search(words, ran.err))) == (2, True), ran.err
    with Chain.over_http(url) as chain:
        assert chain.nonce(Signer((7).to_bytes(32)).address) == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ((*FREE_GAS[:-1], "4700000"), "blocks of 4,700,000 gas"),
        ((*FREE_GAS, "--hardfork", "shanghai"), "does not follow the Cancun rules"),
    ],
    ids=["Besu's test genesis", "Shanghai"],
)
def test_a_network_that_cannot_run_the_contracts_is_refused_before_anything_is_paid(init, options, words):
    with running_anvil(*options) as url:
        assert_refused_unpaid(init(url), url, words)


def test_a_network_whose_contracts_see_another_block_number_is_refused(init, anvil, anvil_url):
    def arbitrum(method, params, forward):
        if method == "eth_call":
            return forward(method, *params, {}, {"number": hex(21_000_000)})
        return forward()

    with proxy(anvil_url, arbitrum) as url:
        assert_refused_unpaid(init(url), anvil_url, "see block.number as 21,000,000")


def test_an_admin_who_could_pay_for_only_part_of_a_pool_pays_nothing():
    admin = Signer.generate()
    with running_anvil() as url, Chain.over_http(url) as chain:
        chain.request("anvil_setBalance", admin.address, hex(8_000_000 * chain.number("eth_gasPrice")))
        with pytest.raises(ChainError, match=r"too little of the network's coin.*Nothing was sent"):
            Pool.deploy(chain, admin)
        assert chain.nonce(admin.address) == 0


def test_blocks_too_small_for_the_largest_rounds_get_a_warning(init):
    with running_anvil(*FREE_GAS[:-1], "10000000") as url:
        ran = init(url)
    assert (ran.status, "blocks hold 10,000,000 gas" in ran.err) == (0, True)


def test_the_estimate_of_a_deployments_gas_is_not_too_low(anvil):
    artifact = Artifact.named("Registry")
    assert 1 <= deployment_gas(artifact) / Contract.deploy(anvil, artifact, ADMIN)[1].gas_used < 1.15


def test_an_api_key_stays_out_of_the_shared_file_the_output_and_the_logs(
    init, anvil, anvil_url, tmp_path, caplog
):
    folder, copy = tmp_path / "pool", tmp_path / "copy"
    with proxy(anvil_url, faithful) as url, caplog.at_level(logging.DEBUG):
        ran = init(url)
        assert (ran.status, init(url).status, dronepool("pool", "show", "--pool", folder).status) == (0, 0, 0)
    assert "eth_chainId" in caplog.text
    for text in (
        (folder / "pool.toml").read_text(),
        ran.out,
        ran.err,
        caplog.text,
        repr(read_config(folder)),
    ):
        assert API_KEY not in text
    assert stat.S_IMODE((folder / ".rpc-url").stat().st_mode) == 0o600

    copy.mkdir()
    shutil.copy(folder / "pool.toml", copy)
    with pytest.raises(ConfigError, match="--rpc"):
        Pool.open(copy)
    assert dronepool("pool", "verify", "--pool", copy, "--rpc", anvil_url).status == 0


def test_a_key_that_release_0_1_wrote_into_the_file_still_works_and_is_pointed_out(
    anvil, anvil_url, tmp_path
):
    Pool.create(tmp_path, ADMIN, rpc=anvil_url).close()
    path = tmp_path / "pool.toml"
    with proxy(anvil_url, faithful) as url:
        path.write_text(path.read_text().partition("[blocks]")[0].replace(anvil_url, url))
        ran = dronepool("pool", "verify", "--pool", tmp_path)
    assert (ran.status, "may hold an API key" in ran.err, API_KEY in ran.err) == (0, True, False)


@pytest.mark.parametrize("recorded", [True, False], ids=["blocks recorded", "as release 0.1 wrote it"])
@pytest.mark.parametrize("answer", [{"result": None}, refusal("transaction indexing is in progress")])
def test_a_pool_verifies_after_its_transactions_have_left_the_index(
    anvil, anvil_url, monkeypatch, recorded, answer
):
    for module in (client, provenance):
        monkeypatch.setattr(module, "LOG_PAGE_BLOCKS", 5)
    config = Pool.deploy(anvil, ADMIN).config
    genuine = Artifact.named("FleetChecker")
    altered = Artifact("FleetChecker", genuine.abi, genuine.bytecode[:-1] + b"\xff")
    forged, receipt = Contract.deploy(
        anvil, altered, ADMIN, config.addresses.registry, config.addresses.rounds
    )
    forgery = replace(
        config,
        addresses=config.addresses._replace(checker=forged.address),
        deployment={**config.deployment, "checker": receipt.hash},
        blocks={**config.blocks, "checker": receipt.block},
    )
    anvil.request("anvil_mine", 12)
    head = hex(anvil.head().number)

    def forgetful(method, params, forward):
        if method in ("eth_getTransactionByHash", "eth_getTransactionReceipt"):
            return answer
        if method in ("eth_call", "eth_getCode") and params[1] not in ("latest", head):
            return refusal("missing trie node")
        assert not (recorded and method == "eth_getLogs")
        return forward()

    with meddling(anvil_url, forgetful) as chain:
        Pool(chain, config if recorded else replace(config, blocks={})).verify()
        with pytest.raises(RefusedError, match=r"checker at .* was not deployed from"):
            Pool(chain, forgery if recorded else replace(forgery, blocks={})).verify()

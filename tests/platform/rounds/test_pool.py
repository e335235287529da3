import re
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest

from droneplan.model.errors import InputError
from droneplan.model.geometry import LatLon
from dronepool import ChainError, ConfigError, Pool, RefusedError, Windows
from dronepool.chain import Artifact, Contract
from dronepool.rounds.journal import resumable
from support.pools import ADMIN, STRANGER, signer
from support.scenarios import write_scenario


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pool")
    with Pool.create(folder, ADMIN) as pool:
        for name in ("Heron", "Swift"):
            pool.admin(ADMIN).admit(name, signer(name).address)
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "pool")


def test_making_a_pool_again_opens_it_and_never_replaces_it(folder):
    with Pool.create(folder, ADMIN) as pool:
        assert len(pool.view().members) == 2
    for admin, more in ((STRANGER, {}), (ADMIN, {"origin": LatLon(1, 2)})):
        with pytest.raises(ConfigError, match="already holds another pool"):
            Pool.create(folder, admin, **more)


@pytest.mark.parametrize(
    ("pattern", "replacement", "words"),
    [
        ("format = 2", "format = 3", "in format 3, .* Upgrade"),
        (r"chain_id = \d+", "chain_id = 1", "is on chain 1, but this is chain"),
        ("play_money = true", "", "play_money is missing"),
        ("format = 2", "format =", "not valid TOML"),
        ('vault = ".*"', f'vault = "{STRANGER.address}"', "vault is at 0x.*, not where"),
        ('registry = ".*"', f'registry = "{STRANGER.address}"', "has no contract at"),
    ],
)
def test_a_wrong_config_gets_a_clear_refusal(folder, pattern, replacement, words):
    path = folder / "pool.toml"
    path.write_text(re.sub(pattern, replacement, path.read_text()))
    with pytest.raises(ConfigError, match=words):
        Pool.open(folder)


def test_a_pool_on_a_network_is_opened_from_its_config_alone(
    lasting_anvil_chain, anvil_url, folder, tmp_path
):
    with lasting_anvil_chain.rolled_back():
        Pool.create(tmp_path / "net", ADMIN, rpc=anvil_url, origin=LatLon(52.1, -5.25)).close()
        with Pool.open(tmp_path / "net") as pool:
            assert (pool.chain.is_embedded, pool.view().origin) == (False, (52.1, -5.25))
    with pytest.raises(ConfigError, match="but this is chain 31337"):
        Pool.open(folder, rpc=anvil_url)


def test_a_pool_verifies_only_if_it_was_deployed_from_this_code(city):
    city.pool.verify()
    config = city.pool.config
    genuine = Artifact.named("FleetChecker")
    altered = Artifact("FleetChecker", genuine.abi, genuine.bytecode[:-1] + b"\xff")
    forged, receipt = Contract.deploy(
        city.chain, altered, ADMIN, config.addresses.registry, config.addresses.rounds
    )
    addresses = config.addresses._replace(checker=forged.address)
    for deployment in (config.deployment, {**config.deployment, "checker": receipt.hash}):
        with pytest.raises(RefusedError, match=r"checker at .* was not deployed from this release"):
            Pool(city.chain, replace(config, addresses=addresses, deployment=deployment)).verify()


def test_the_first_tables_set_the_origin_and_later_ones_keep_to_it(folder, tmp_path):
    own = write_scenario(
        tmp_path / "swift",
        depots_csv="depot,operator,lat,lon\nsouth,Swift,52.06,5.13\n",
        drones_csv="drone,depot,payload_kg,speed_mps,endurance_min,battery_price\ns1,south,2,10,25,450\n",
    )
    flat = write_scenario(
        tmp_path / "flat", depots_csv="depot,operator,x_km,y_km\nnorth,Heron,0,0\nsouth,Swift,1,1\n"
    )
    with Pool.open(folder) as pool:
        heron, swift = (pool.operator(signer(name)) for name in ("Heron", "Swift"))
        heron.register_tables(write_scenario(tmp_path / "both"))
        swift.register_tables(own)
        (north,), (south,) = (pool.view().depots(name) for name in ("Heron", "Swift"))
        # 0.06 degrees of latitude are 6,676 m here.
        assert (pool.view().origin, north.place.y_m - south.place.y_m) == ((52.09, 5.12), 6676)
        with pytest.raises(InputError, match="this pool's places are in lat and lon"):
            swift.register_tables(flat)
        with pytest.raises(InputError, match=r"no depot of Heron, .* It lists Swift"):
            heron.register_tables(own)


def test_a_note_outlives_only_a_run_whose_result_is_unknown(tmp_path):
    def run(mark, error=None):
        with resumable(tmp_path, ADMIN.address, ("deposit", 5), lambda: mark) as earlier:
            if error:
                raise error
            return earlier

    assert [run(1), run(2)] == [None, None]
    for mark, error in ((3, InputError), (4, ChainError), (5, KeyboardInterrupt)):
        with pytest.raises(error):
            run(mark, error)
    assert [run(6), run(7)] == [4, None]


def test_windows_that_no_round_could_have_are_refused():
    with pytest.raises(InputError, match="time to dispute"):
        Windows(dispute_s=599)


def test_importing_the_package_loads_no_chain_library():
    code = "import sys, dronepool; sys.exit(any(name.startswith(('web3', 'eth')) for name in sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0

"""``dronepool desk`` on a lasting pool, where it plans in a process of its own."""

import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

from dronepool.chain import Signer
from dronepool.desk.agent import Agent
from dronepool.desk.connection import Connection
from dronepool.errors import AccessError
from dronepool.rounds.pool import Pool
from dronepool.rounds.sandbox import Sandbox
from support.commands import dronepool
from support.desks import TRUSTING, Desk, open_day, order_table, orders_of
from support.pools import ADMIN, CITY, City, signer
from support.service import serving, wait_for


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A's, with its orders for round 1, which is open. The working folder has the pool and the key."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DRONEPOOL_PASSWORD", "")
    monkeypatch.setattr("dronepool.chain.remote.RETRY_PAUSES_S", ())
    signer("A").save(tmp_path / "a.json", "")
    with Pool.create(tmp_path, ADMIN) as pool:
        city = City(Sandbox(CITY, pool=pool, admin=ADMIN))
        desk = Desk(city, tmp_path, "A", open_day(city)[1], TRUSTING + "top_up = true")
        yield desk.put("orders.csv", order_table(*orders_of("A")))


def test_once_joins_and_later_verifies_and_approves_through_a_relay_that_wants_a_sign_in(desk, tmp_path):
    with serving(tmp_path, host="0.0.0.0") as served:
        command = ("desk", "A", "--once", "--keystore", "a.json", "--rpc", f"{served.url}/rpc")
        assert (dronepool(*command).status, desk.stage) == (0, "joined")
        desk.city.admin.close(1)
        desk.city.b.propose(1)
        ran = dronepool(*command)
    assert (ran.status, desk.stage) == (0, "flying")
    assert ran.out.startswith("Deal 1 binds you.")


def test_a_session_that_has_ended_is_renewed_and_a_stranger_gets_none(desk, tmp_path, monkeypatch):
    with serving(tmp_path, host="0.0.0.0") as served:
        url, session = f"{served.url}/rpc", served.session_of(signer("A"))
        with Connection(tmp_path, url, signer("A"), session["Authorization"].split()[1]).open() as pool:
            agent = Agent(desk.folder, pool, signer("A"))
            later = SimpleNamespace(time=lambda: time.time() + 13 * 3600)
            monkeypatch.setattr("dronepool.web.access.credentials.time", later)
            assert served.http.get("/v1/pool", headers=session).status_code == 401
            agent.step()
        assert desk.stage == "joined"
        with pytest.raises(AccessError, match=r"Signing in failed too\. .* is not a member"):
            Connection(tmp_path, url, Signer.generate()).open()


@pytest.mark.slow
def test_a_desk_waits_for_a_node_that_is_down_at_its_start(desk, tmp_path, port):
    arguments = ["desk", "A", "--keystore", "a.json", "--rpc", f"http://127.0.0.1:{port}/rpc"]
    assert "Cannot reach the node" in dronepool(*arguments, "--once").err
    command = [sys.executable, "-m", "dronepool", *arguments, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stderr.readline().endswith("the connection failed. The desk keeps trying.\n")
            with serving(tmp_path, port=port):
                assert process.stdout.readline().startswith("Sign in at ")
                wait_for(lambda: "A" in desk.city.view().round(1).entries)
        finally:
            process.terminate()

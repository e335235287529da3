"""`dronepool serve` as a real process."""

import os
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest

from dronepool.chain import Signer
from dronepool.rounds.pool import Pool
from support.commands import dronepool
from support.service import PATIENCE_S, TOKEN, WITH_TOKEN, wait_for

OPERATORS = ("A", "B", "C")


@contextmanager
def server_process(*arguments, **variables):
    command = [sys.executable, "-m", "dronepool", "serve", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | variables) as process:
        try:
            line = process.stdout.readline()
            assert line.startswith("Serving on http://127.0.0.1:")
            yield process, line.split()[-1]
        finally:
            process.terminate()


@pytest.mark.slow
def test_three_remote_operators_finish_a_round_although_the_server_is_killed_midway(
    tmp_path, monkeypatch, port
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DRONEPOOL_PASSWORD", "")
    keys = {name: Signer.sandbox(name) for name in ("admin", "Desk", *OPERATORS)}
    for name, key in keys.items():
        key.save(Path(f"{name}.json"), "")
    with Pool.create("pool", keys["admin"]) as pool:
        for name in ("Desk", *OPERATORS):
            pool.admin(keys["admin"]).admit(name, keys[name].address, coordinator=name == "Desk")
    assert dronepool("example", "city", "--recipe", "A3-3").status == 0
    # With a public URL the service trusts nobody for being on loopback.
    url, sessions = f"http://127.0.0.1:{port}", {}
    serve = ("--pool", "pool", "--port", port, "--public-url", url, "--coordinate", "--keystore", "Desk.json")

    def remote(name, line, *, own_process=False):
        arguments = [
            *line.split(),
            "--pool",
            name,
            "--keystore",
            f"{name}.json",
            "--rpc",
            f"{url}/rpc",
            "--json",
        ]
        monkeypatch.setenv("DRONEPOOL_ACCESS_TOKEN", sessions[name])
        if own_process:
            return subprocess.run([sys.executable, "-m", "dronepool", *arguments], check=True)
        ran = dronepool(*arguments)
        assert ran.status == 0, ran.err
        return ran.json

    def read(path):
        return httpx.get(url + path, headers=WITH_TOKEN, timeout=PATIENCE_S, verify=False).raise_for_status()

    with server_process(*serve, DRONEPOOL_ACCESS_TOKEN=TOKEN) as (server, _):
        for name in OPERATORS:
            sessions[name] = dronepool("sign-in", url, "--keystore", f"{name}.json").out.strip()
            Path(name).mkdir()
            Path(name, "pool.toml").write_text(read("/v1/pool.toml").text)
            remote(name, "fleet register city")
            remote(name, "account deposit 200")
        remote("A", "round open city")
        for name in OPERATORS:
            remote(name, "round join 1 city")
        remote("A", "round close 1")
        wait_for(lambda: read("/v1/deals").json()["total"])
        remote("A", "round approve 1")
        server.kill()

    with server_process(*serve, DRONEPOOL_ACCESS_TOKEN=TOKEN) as (server, _):
        for name in ("B", "C"):
            remote(name, "round approve 1")
        for name in OPERATORS:
            remote(name, "round report 1", own_process=True)
        for name in OPERATORS:
            remote(name, "round confirm 1")
        wait_for(lambda: read("/v1/rounds/1").json()["phase"] == "settled")
        (deal,) = read("/v1/deals").json()["items"]
        balances = {name: remote(name, "account show")["balance"] for name in OPERATORS}
    assert server.returncode == 0
    assert deal["proposer"] == "Desk"
    assert balances == pytest.approx({p["operator"]: 200 + p["borne"] - p["share"] for p in deal["parties"]})
    assert sum(balances.values()) == pytest.approx(600)


@pytest.mark.slow
def test_the_demo_holds_rounds_prints_a_way_in_and_cleans_up(tmp_path):
    with server_process("--demo", "--port", 0, TMPDIR=str(tmp_path)) as (server, url):
        token = server.stdout.readline().strip().partition("#token=")[2]
        with httpx.Client(
            base_url=url, headers={"Authorization": f"Bearer {token}"}, timeout=PATIENCE_S
        ) as http:
            phases = [round["phase"] for round in http.get("/v1/rounds").json()["items"]]
            assert phases == ["closed", "settled", "settled", "settled"]
            assert "Groups that gain least" in http.get("/rounds/3").text
            assert http.get("/v1/jobs").status_code == 200
        assert list(tmp_path.glob("dronepool-demo-*"))
    assert not list(tmp_path.glob("dronepool-demo-*"))


def test_mistakes_in_starting_it_are_sentences(folder, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, cause in (
            (("--pool", folder, "--port", taken.getsockname()[1]), "already in use"),
            (("--pool", tmp_path / "nothing", "--port", 0), "There is no pool"),
            (("--pool", folder, "--port", 0, "--coordinate"), "No key to sign with"),
            (("--demo", "--keystore", "desk.json"), "--demo makes its own"),
        ):
            ran = dronepool("serve", *arguments)
            assert (ran.status, cause in ran.err) == (2, True), ran.err

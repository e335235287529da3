import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest
from distributed import LocalCluster

from droneplan.game import cluster, connect, split
from droneplan.model.errors import InputError, PlanningError
from droneplan.recipes.pooled import single_flights

PROBLEM = single_flights(5, 6, seed=3)
AMPLE_S = 1000
"""Each solve ends with its proof, however busy the machine is."""


@pytest.fixture
def scheduler():
    with LocalCluster(
        n_workers=0, host="127.0.0.1", scheduler_port=0, dashboard_address="127.0.0.1:0", protocol="tcp://"
    ) as empty:
        yield empty


def test_a_cluster_gives_the_same_shares():
    problem = PROBLEM.coalition("ABC")
    with (
        LocalCluster(
            n_workers=1, processes=False, host="127.0.0.1", dashboard_address="127.0.0.1:0", protocol="tcp://"
        ) as local,
        connect(local.scheduler_address) as executor,
    ):
        found = split(problem, executor=executor)
    assert (found.shares, found.notes) == ((alone := split(problem, workers=1)).shares, alone.notes)


@pytest.mark.slow
def test_two_workers_share_the_solves_and_the_split_survives_the_death_of_one(scheduler, tmp_path):
    expected = split(PROBLEM, workers=1)
    command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
    command += ["--host=127.0.0.1", "--nthreads=1", "--no-nanny", "--no-dashboard"]
    command += ["--dashboard-address=127.0.0.1:0", f"--local-directory={tmp_path}"]
    with ExitStack() as stack:
        workers = [
            stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL)) for _ in range(2)
        ]
        for worker in workers:
            stack.callback(worker.kill)
        scheduler.wait_for_workers(2, timeout=60)

        def kill_one_midway(step):
            if step.total and step.done >= step.total // 3:
                workers[0].kill()

        with connect(scheduler.scheduler_address) as executor:
            assert executor.size == 2
            assert split(PROBLEM, executor=executor, time_limit_s=AMPLE_S).shares == expected.shares
            done = executor._client.run(lambda dask_worker: dask_worker.state.executed_count)
            assert min(done.values()) > 1
            assert sum(done.values()) >= 31

            survived = split(PROBLEM, executor=executor, time_limit_s=AMPLE_S, progress=kill_one_midway)
        assert workers[0].wait(10) < 0
    assert (survived.coalitions, survived.shares) == (expected.coalitions, expected.shares)


def test_a_scheduler_without_workers_is_reported(scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "_WORKERS_S", 0.1)
    with pytest.raises(PlanningError, match="has no workers"), connect(scheduler.scheduler_address):
        pass


def test_a_port_where_no_scheduler_listens_is_reported(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(PlanningError, match="No Dask scheduler answered"), connect(address):
            pass


@pytest.mark.parametrize("address", ["", "pigeon://loft", "tcp://127.0.0.1:port"])
def test_text_that_is_no_address_is_refused(address):
    with pytest.raises(InputError, match="address"), connect(address):
        pass


def test_without_dask_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"dronepool\[dask\]"), connect("pigeon://loft"):
        pass

import os
import signal
import subprocess
import sys
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import psutil
import pytest

from droneplan.game import split, workers
from droneplan.model.errors import InputError
from droneplan.recipes.pooled import single_flights
from support.problems import random_problem

SMALL = random_problem(1, operators=3, orders=6, drones=4, flights_per_drone=1)

# No ``__main__`` guard, as in a user's script. It names its workers once it has some.
SCRIPT = """
import multiprocessing, signal
from droneplan.game import split
from droneplan.recipes.pooled import single_flights

def report(step):
    if workers := multiprocessing.active_children():
        print(*(worker.pid for worker in workers), flush=True)

# A suite that runs in the background passes on an ignored SIGINT.
signal.signal(signal.SIGINT, signal.default_int_handler)
print("started", flush=True)
try:
    split(single_flights(8, 20), progress=report, workers=2)
except KeyboardInterrupt:
    print("interrupted")
"""


class Unreachable(Executor):
    def submit(self, *_):
        future = Future()
        future.set_exception(ConnectionError())
        return future


class Silent(Executor):
    def submit(self, *_):
        return Future()


def test_a_script_without_a_main_guard_runs_once_and_leaves_no_worker_when_it_is_ended(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    for ending, last_words in ((signal.SIGINT, ["interrupted"]), (signal.SIGKILL, [])):
        with subprocess.Popen(
            [sys.executable, tmp_path / "script.py"], stdout=subprocess.PIPE, text=True
        ) as script:
            assert script.stdout.readline() == "started\n"
            workers = [psutil.Process(int(pid)) for pid in script.stdout.readline().split()]
            os.kill(script.pid, ending)
            # The workers hold the same pipe, so it ends only when they have.
            said = script.communicate(timeout=60)[0].split()
        assert [word for word in said if not word.isdigit()] == last_words
        assert workers
        _, alive = psutil.wait_procs(workers, timeout=1)
        assert all(worker.status() == psutil.STATUS_ZOMBIE for worker in alive)


def test_a_system_that_allows_no_more_processes_still_gets_its_split(monkeypatch):
    def refuse(_):
        raise OSError("Resource temporarily unavailable")

    expected = split(SMALL, workers=1)
    monkeypatch.setattr(workers, "_GROW_AFTER_S", 0)
    monkeypatch.setattr(workers.WorkerPool, "_start_process", refuse)
    assert split(SMALL, workers=4).coalitions == expected.coalitions


def test_any_executor_gives_the_same_shares():
    problem = single_flights(4, 5, seed=2)
    with ThreadPoolExecutor(3) as threads:
        assert split(problem, executor=threads, workers=3).shares == split(problem, workers=1).shares


@pytest.mark.parametrize("executor", [Unreachable(), Silent()])
def test_solves_that_an_executor_loses_are_done_here(executor, monkeypatch):
    monkeypatch.setattr(workers, "_REMOTE_GRACE_S", -3600)
    result = split(SMALL, executor=executor, workers=2)
    assert result.coalitions == split(SMALL).coalitions
    assert any("2 of the solves lost a worker" in note for note in result.notes)


def test_a_crew_needs_a_worker():
    with pytest.raises(InputError, match="1 or more"):
        split(SMALL, workers=0)

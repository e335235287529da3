import multiprocessing
import os
import re
import signal
import subprocess
import sys
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import pytest

from droneplan.game import split, workers
from droneplan.model.errors import InputError
from droneplan.recipes.pooled import single_flights
from support.problems import random_problem

SMALL = random_problem(1, operators=3, orders=6, drones=4, flights_per_drone=1)

# No ``__main__`` guard, as in a user's script. It signals itself at the worst moment: when its first worker
# has been started, but has no task yet, and loky has no thread yet that could end it.
SCRIPT = """
import multiprocessing, os, signal, sys, time, loky
from droneplan.game import split, workers
from droneplan.recipes.pooled import single_flights

def signal_first(executor, go_on=loky.ProcessPoolExecutor._start_executor_manager_thread):
    print(*(worker.pid for worker in multiprocessing.active_children()), flush=True)
    os.kill(os.getpid(), int(sys.argv[1]))
    time.sleep(0.1)
    go_on(executor)

loky.ProcessPoolExecutor._start_executor_manager_thread = signal_first
workers._GROW_AFTER_S = 0
# A suite that runs in the background passes on an ignored SIGINT.
signal.signal(signal.SIGINT, signal.default_int_handler)
print("started", flush=True)
try:
    split(single_flights(4, 2), workers=2)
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


@pytest.mark.parametrize(("ending", "last_words"), [(signal.SIGINT, "interrupted\n"), (signal.SIGKILL, "")])
def test_a_script_without_a_main_guard_runs_once_and_leaves_no_worker_when_it_is_ended(
    tmp_path, ending, last_words
):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, tmp_path / "script.py", str(int(ending))]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True) as script:
        try:
            # The worker holds the same pipe, so that ends only when the worker has.
            said = script.communicate(timeout=120)[0]
        except subprocess.TimeoutExpired:
            os.killpg(script.pid, signal.SIGKILL)
            raise
    assert re.fullmatch(rf"started\n\d+\n{last_words}", said)


def test_a_system_that_allows_no_more_processes_still_gets_its_split(monkeypatch):
    def refuse(*_):
        raise OSError("Resource temporarily unavailable")

    expected = split(SMALL, workers=1)
    monkeypatch.setattr(workers, "_GROW_AFTER_S", 0)
    monkeypatch.setattr(workers, "_start_process", refuse)
    assert split(SMALL, workers=4).coalitions == expected.coalitions


def test_a_spare_worker_serves_the_next_split_and_never_outlives_its_block(monkeypatch):
    expected = split(SMALL, workers=1)
    monkeypatch.setattr(workers, "usable_cores", lambda: 2)
    for is_used in (True, False):
        before = set(multiprocessing.active_children())
        with workers.spare_worker(SMALL, "auto"):
            (spare,) = set(multiprocessing.active_children()) - before
            if is_used:
                assert split(SMALL).coalitions == expected.coalitions
            assert spare.is_alive() != is_used
        assert not spare.is_alive()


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

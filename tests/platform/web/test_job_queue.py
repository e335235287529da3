"""The queue and its worker processes, with chores in place of planning."""

import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from dronepool.web.failures import HttpError
from dronepool.web.jobs.process import run_in_worker
from dronepool.web.jobs.queue import JobQueue, Task
from support import chores
from support.service import wait_for


@pytest.fixture
def queue(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    queue = JobQueue(workers=1, size=2, per_owner=2)
    yield queue
    queue.close()


def submit(queue, chore, owner=None, kill_after_s=900):
    return queue.submit(None, owner, Task(chore, (), dict, kill_after_s))


def ended(job):
    wait_for(lambda: job.has_ended)
    return job


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_worker_reports_progress_warnings_and_a_result_and_sees_no_secret(queue, monkeypatch):
    monkeypatch.setenv("DRONEPOOL_PRIVATE_KEY", "secret")
    job = ended(submit(queue, chores.chatter))
    assert (job.state, job.progress) == ("done", ("Halfway", 1, 2))
    assert job.result == {"secrets": [], "warnings": ["A column was ignored."]}


def test_a_sealed_task_keeps_its_warnings_and_the_cause_of_its_failure_to_itself(queue, caplog):
    each = (chores.chatter, chores.refuse, chores.stumble)
    jobs = [ended(queue.submit(None, None, Task(chore, (), dict, 900, is_sealed=True))) for chore in each]
    said = f"{[(job.warnings, job.error) for job in jobs]} {caplog.text}"
    assert said.count("may name sealed orders") == 3
    assert [words for words in ("was ignored", "cannot be planned", "internal detail") if words in said] == []


@pytest.mark.parametrize(
    ("chore", "error"),
    [
        (chores.refuse, "That cannot be planned"),
        (chores.stumble, "log has the cause"),
        (chores.die, "process died"),
    ],
)
def test_a_failed_job_says_why_and_the_next_one_runs(queue, chore, error):
    failing, following = submit(queue, chore), submit(queue, chores.chatter)
    assert (ended(failing).state, ended(following).state) == ("failed", "done")
    assert error in failing.error


def test_cancelling_ends_the_worker_and_its_children_and_a_waiting_job_never_starts(queue):
    running, waiting = submit(queue, chores.linger), submit(queue, chores.linger)
    _, *processes = wait_for(lambda: running.progress)
    queue.cancel(waiting)
    queue.cancel(running)
    wait_for(lambda: all(map(is_gone, processes)))
    assert ended(submit(queue, chores.chatter)).state == "done"
    assert (running.state, waiting.state, waiting.started_at) == ("cancelled", "cancelled", None)


def test_a_members_job_gives_way_to_other_work_and_one_with_a_deadline_does_not(queue):
    own = os.nice(0)
    assert ended(submit(queue, chores.tell_niceness)).result["niceness"] == min(own + 10, 19)
    assert run_in_worker(chores.tell_niceness, (), 900) == {"niceness": own}


def test_a_job_that_overruns_is_stopped(queue):
    job = ended(submit(queue, chores.linger, kill_after_s=0.3))
    assert (job.state, "past its time limit" in job.error) == ("failed", True)


def test_the_queue_and_each_members_part_of_it_are_bounded(queue):
    submit(queue, chores.linger, "A")
    submit(queue, chores.linger, "A")
    with pytest.raises(HttpError, match=r"429.*at most 2 unfinished"):
        submit(queue, chores.linger, "A")
    last = submit(queue, chores.linger, "B")
    with pytest.raises(HttpError, match=r"429.*queue is full"):
        submit(queue, chores.linger, "C")
    queue.cancel(last)
    assert submit(queue, chores.linger, "C").state == "queued"


def test_workers_end_when_the_service_is_killed(queue):
    service = """
import time
from dronepool.web.jobs.queue import JobQueue, Task
from support import chores
job = JobQueue(workers=1, size=1, per_owner=1).submit(None, None, Task(chores.linger, (), dict, 900))
while not job.progress:
    time.sleep(0.05)
print(*job.progress[1:], flush=True)
time.sleep(900)
"""
    with subprocess.Popen([sys.executable, "-c", service], stdout=subprocess.PIPE) as process:
        worker, child = map(int, process.stdout.readline().split())
        assert not is_gone(worker)
        process.kill()
    wait_for(lambda: is_gone(worker) and is_gone(child))

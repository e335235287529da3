"""A bounded queue of jobs, each run in a process group of its own."""

import logging
import secrets
import subprocess
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal

from droneplan.model.errors import DroneplanError
from droneplan.model.progress import Step
from droneplan.model.warnings import collect_warnings
from dronepool.errors import DronepoolError
from dronepool.web.failures import HttpError, without_secrets
from dronepool.web.jobs.process import converse, end_worker, start_worker, terminate
from dronepool.web.jobs.requests import JobRequest

State = Literal["queued", "running", "done", "failed", "cancelled"]

NICENESS = 10
"""Reads come before jobs when the cores are all busy. Work that has a deadline does not give way."""
KEPT_JOBS = 200
RETRY_AFTER_S = 10

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Task:
    """``work(*arguments, progress)`` runs in the worker. ``finish`` turns its result into the job's, here.

    ``warnings`` are those that preparing it gave. A task that ``is_sealed`` has orders that no log may name.
    """

    work: Callable[..., Any]
    arguments: tuple[Any, ...]
    finish: Callable[[Any], dict[str, Any]]
    kill_after_s: float
    warnings: tuple[str, ...] = ()
    is_sealed: bool = False


@dataclass(eq=False)
class Job:
    """``owner`` is an address, or None for a holder of the access token."""

    request: JobRequest
    owner: str | None
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    state: State = "queued"
    progress: Step | None = None
    result: dict[str, Any] | None = None
    error: str | None = None
    warnings: list[str] = field(default_factory=list)
    created_at: datetime = field(default_factory=lambda: datetime.now(UTC))
    started_at: datetime | None = None
    ended_at: datetime | None = None

    @property
    def has_ended(self) -> bool:
        return self.ended_at is not None


class JobQueue:
    """Jobs live in memory. A restart forgets them, and loses nothing that cannot be worked out again."""

    def __init__(self, *, workers: int, size: int, per_owner: int, niceness: int = NICENESS) -> None:
        self._niceness = niceness
        self._most_unfinished = workers + size
        self._size = size
        self._per_owner = per_owner
        self._threads = ThreadPoolExecutor(workers, thread_name_prefix="job")
        self._lock = threading.RLock()
        self._jobs: dict[str, Job] = {}
        self._waiting: dict[Job, Task] = {}
        self._processes: dict[Job, subprocess.Popen[bytes]] = {}

    def submit(self, request: JobRequest, owner: str | None, task: Task) -> Job:
        with self._lock:
            unfinished = [job for job in self._jobs.values() if not job.has_ended]
            if len(unfinished) >= self._most_unfinished:
                message = f"The queue is full: at most {self._size} jobs may wait."
                raise HttpError(429, message, retry_after_s=RETRY_AFTER_S)
            if owner is not None and sum(job.owner == owner for job in unfinished) >= self._per_owner:
                message = f"A member may have at most {self._per_owner} unfinished jobs."
                raise HttpError(429, message, retry_after_s=RETRY_AFTER_S)
            for old in [job for job in self._jobs.values() if job.has_ended][:-KEPT_JOBS]:
                del self._jobs[old.id]
            job = Job(request, owner, warnings=list(task.warnings))
            self._jobs[job.id] = job
            self._waiting[job] = task
            self._threads.submit(self._run, job)
            return job

    def find(self, id: str) -> Job:
        if job := self._jobs.get(id):
            return job
        raise HttpError(
            404, f"There is no such job. The last {KEPT_JOBS} are kept, until the service restarts."
        )

    def newest_first(self) -> list[Job]:
        with self._lock:
            return list(reversed(self._jobs.values()))

    def cancel(self, job: Job) -> None:
        """Does nothing to a job that has ended, or has begun to send its proposal."""
        self._interrupt(job, "cancelled", None)

    def close(self) -> None:
        for job in self.newest_first():
            self.cancel(job)
        self._threads.shutdown()

    def _run(self, job: Job) -> None:
        task = None
        try:
            with self._lock:
                if (task := self._waiting.pop(job, None)) is None:
                    return
                process = self._processes[job] = start_worker(self._niceness)
                job.state, job.started_at = "running", datetime.now(UTC)
            with collect_warnings(None if task.is_sealed else job.warnings.extend) as heard:
                outcome = self._follow(job, task, process)
            if heard and task.is_sealed:
                job.warnings.append("Planning gave warnings, which may name sealed orders and are withheld.")
            if not job.has_ended:
                with collect_warnings(job.warnings.extend):
                    job.result = {**task.finish(outcome), "warnings": job.warnings}
                self._end(job, "done", None)
        except Exception as error:
            if task is not None and task.is_sealed:
                self._end(job, "failed", without_secrets(error))
            elif isinstance(error, DroneplanError | DronepoolError):
                self._end(job, "failed", str(error))
            else:
                _log.exception("Job %s failed", job.id)
                self._end(job, "failed", "The job failed. The service's log has the cause.")

    def _follow(self, job: Job, task: Task, process: subprocess.Popen[bytes]) -> Any:
        """Feed the worker, note its steps, and return its result."""
        overrun = f"The job was stopped after {task.kill_after_s:g} s, well past its time limit."
        alarm = threading.Timer(task.kill_after_s, self._interrupt, (job, "failed", overrun))
        alarm.start()
        try:
            return converse(process, task.work, task.arguments, lambda step: setattr(job, "progress", step))
        finally:
            alarm.cancel()
            with self._lock:
                del self._processes[job]
            end_worker(process)

    def _interrupt(self, job: Job, state: State, error: str | None) -> None:
        with self._lock:
            if self._waiting.pop(job, None) or job in self._processes:
                self._end(job, state, error)
            if job in self._processes:
                terminate(self._processes[job])

    def _end(self, job: Job, state: State, error: str | None) -> None:
        with self._lock:
            if not job.has_ended:
                job.error, job.state, job.ended_at = error, state, datetime.now(UTC)

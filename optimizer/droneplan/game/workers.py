"""Where coalition solves run: a thread of this process, worker processes, or the caller's executor."""

import multiprocessing
import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import NamedTuple, Self

from droneplan.game.cluster import Cluster
from droneplan.game.jobs import Job, load_bounds_first, load_planner, run_job
from droneplan.model.errors import DroneplanError, InputError
from droneplan.model.problem import Problem
from droneplan.model.progress import Progress, Step
from droneplan.model.solution import Solution
from droneplan.planning import choose_planner, usable_cores
from droneplan.search.compiled import search_clock
from droneplan.search.parent import follow_parent

_POLL_S = 0.05
_GROW_AFTER_S = 0.3
"""A process takes about a second to start, which work that is over by now would never earn back."""
_MAX_PROCESSES = 16
_REMOTE_GRACE_S = 10.0
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

_spares: list[tuple[Future[None], Executor]] = []


@contextmanager
def spare_worker(problem: Problem, planner: str) -> Iterator[None]:
    """Start a worker for the next split, so that it loads or compiles while the caller does other work."""
    if usable_cores() > 1 and len(problem.operators) > 1:
        with suppress(OSError, NotImplementedError):
            _start_process(load_bounds_first, Job(problem, planner, 0, False, 0), _spares)
    try:
        yield
    finally:
        while _spares:
            _spares.pop()[1].shutdown(kill_workers=True)  # type: ignore[call-arg]


def _start_process(
    load: Callable[[Job], None], job: Job, started: list[tuple[Future[None], Executor]]
) -> None:
    from loky import ProcessPoolExecutor

    process = ProcessPoolExecutor(1, initializer=follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD)
    # The first task starts the worker, and then the thread that can end it. Ctrl-C between the two would
    # leave a worker that nothing ends, so this is done in a thread that Ctrl-C does not interrupt.
    with ThreadPoolExecutor(1) as starter:
        starter.submit(lambda: started.append((process.submit(load, job), process))).result()


class _Running(NamedTuple):
    coalition: int
    worker: Executor
    overdue_at: float


class WorkerPool:
    """Runs up to ``size`` jobs at a time. A job whose worker is lost comes back without a solution.

    This process does the first jobs alone, so a small split starts no process, and a cold Numba cache is
    filled once. Workers come from loky, which neither forks a threaded caller nor re-runs its script.
    """

    def __init__(self, executor: Executor | None = None, workers: int | None = None) -> None:
        if workers is not None and workers < 1:
            raise InputError(f"The number of workers must be 1 or more, not {workers}.")
        available = executor.size if isinstance(executor, Cluster) else min(usable_cores(), _MAX_PROCESSES)
        self.size = workers or available
        if executor is None and multiprocessing.current_process().daemon:
            self.size = 1  # A daemon may not have children.
        self._remote = executor
        self._here = ThreadPoolExecutor(1, "coalitions")
        self._stop = threading.Event()
        self._idle: list[Executor] = [self._here] if executor is None else [executor] * self.size
        self._running: dict[Future[Solution], _Running] = {}
        self._processes = [_spares.pop()] if _spares and executor is None and self.size > 1 else []
        self._starting = dict(self._processes)
        self._sample: Job | None = None
        self._warm_since: float | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        for future, running in self._running.items():
            if running.worker is self._remote:
                future.cancel()
        for _loaded, process in self._processes:
            process.shutdown(kill_workers=True)  # type: ignore[call-arg]
        self._here.shutdown()

    @property
    def has_room(self) -> bool:
        return bool(self._idle)

    @property
    def at_work(self) -> set[int]:
        return {running.coalition for running in self._running.values()}

    def prepare(self, problem: Problem, planner: str, progress: Progress) -> None:
        """Load the planner before the clock starts, so that the first coalitions do not pay for it."""
        if isinstance(self._remote, Cluster):
            progress(Step("Loading the planner on the cluster"))
            self._remote.warm_up(choose_planner(problem, planner))
        elif self._remote is None:
            self._sample = Job(problem.coalition(problem.operators[:1]), planner, 0, False, 0)
            load_planner(self._sample)

    def start(self, coalition: int, job: Job) -> None:
        self._sample = self._sample or job
        worker = self._here if self._here in self._idle else self._idle[0]
        self._idle.remove(worker)
        try:
            future = worker.submit(run_job, job, self._stop if worker is self._here else None)
        except (RuntimeError, OSError) as failure:
            future = Future()
            future.set_exception(failure)
        # A cluster that loses a worker runs its job again, after the job that the next worker is busy with.
        self._running[future] = _Running(
            coalition, worker, time.monotonic() + 3 * job.seconds + _REMOTE_GRACE_S
        )

    def collect(self, waiting: int, *, give_up: bool = False) -> list[tuple[int, Solution | None]]:
        """Wait a moment for jobs to end. ``waiting`` more are queued. ``give_up`` abandons remote ones."""
        self._grow(waiting)
        wait(self._running, _POLL_S, FIRST_COMPLETED)
        ended = []
        for future, (coalition, worker, overdue_at) in list(self._running.items()):
            if future.done() or (worker is self._remote and (give_up or time.monotonic() > overdue_at)):
                del self._running[future]
                ended.append((coalition, self._outcome(future, worker)))
        return ended

    def _outcome(self, future: Future[Solution], worker: Executor) -> Solution | None:
        if future.done() and not future.cancelled():
            failure = future.exception()
            if failure is None or worker is self._here or isinstance(failure, DroneplanError):
                self._idle.append(worker)
                self._warm_since = self._warm_since or search_clock()
                return future.result()
        future.cancel()
        busy = [running.worker for running in self._running.values()]
        if self._here in (*self._idle, *busy):
            self.size -= 1
        else:
            self._idle.append(self._here)
        return None

    def _grow(self, waiting: int) -> None:
        for started in [future for future in self._starting if future.done()]:
            process = self._starting.pop(started)
            if started.exception() is None:
                self._idle.append(process)
            else:
                self.size -= 1
        if self._remote or self._warm_since is None or search_clock() < self._warm_since + _GROW_AFTER_S:
            return
        while len(self._idle) + len(self._running) + len(self._starting) < self.size:
            if waiting <= len(self._starting) + len(self._idle):
                return
            try:
                assert self._sample is not None
                _start_process(load_planner, self._sample, self._processes)
                self._starting.update(self._processes[-1:])
            except (OSError, NotImplementedError):
                self.size -= 1  # The system allows no more processes, or has no semaphores.

"""Start a worker's process, talk to it, and end it."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any

from droneplan.model.errors import PlanningError
from droneplan.model.progress import Progress, silent
from droneplan.model.warnings import warn


def run_in_worker(work: Callable[..., Any], arguments: tuple[Any, ...], kill_after_s: float) -> Any:
    """The result of ``work(*arguments, progress)``."""
    process = start_worker()
    alarm = threading.Timer(kill_after_s, terminate, (process,))
    alarm.daemon = True
    alarm.start()
    try:
        return converse(process, work, arguments, silent)
    finally:
        alarm.cancel()
        end_worker(process)


def converse(
    process: subprocess.Popen[bytes], work: Callable[..., Any], arguments: tuple[Any, ...], progress: Progress
) -> Any:
    """The worker's warnings are given again in this thread."""
    assert process.stdin is not None
    assert process.stdout is not None
    try:
        process.stdin.write(pickle.dumps((work, arguments)))
        process.stdin.flush()
        while (message := pickle.load(process.stdout))[0] in ("step", "warnings"):
            if message[0] == "step":
                progress(message[1])
            else:
                warn(*message[1])
    except (EOFError, BrokenPipeError, pickle.UnpicklingError):
        raise PlanningError("The job's process died. The machine may have run out of memory.") from None
    kind, value = message
    if kind != "result":
        raise PlanningError(value) if kind == "refusal" else RuntimeError(value)
    return value


def end_worker(process: subprocess.Popen[bytes]) -> None:
    terminate(process)
    process.kill()
    process.wait()
    for pipe in filter(None, (process.stdout, process.stdin)):
        with contextlib.suppress(BrokenPipeError):
            pipe.close()


def start_worker(niceness: int = 0) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        # -P keeps a stray module in the working directory from being imported.
        [sys.executable, "-P", "-m", "dronepool.web.jobs.worker", str(niceness)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={name: value for name, value in os.environ.items() if not name.startswith("DRONEPOOL_")},
        start_new_session=True,
    )


def terminate(process: subprocess.Popen[bytes]) -> None:
    """The whole group, because a split starts workers of its own."""
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGTERM)

"""Long steps: progress on a terminal, word of compiling, and Ctrl-C."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from droneplan.model.progress import Progress, Step, silent
from dronepool.cli import STARTED
from dronepool.cli.output import warn

if TYPE_CHECKING:
    from droneplan.search.budget import Budget

_COMPILING = "Compiling the planner for this machine. This happens only on its first run."


@contextmanager
def showing_progress(*, plans: bool = True) -> Iterator[Progress]:
    """One live line on standard error, if that is a terminal. ``plans`` says that a planner may run."""
    with ExitStack() as stack:
        progress = stack.enter_context(_live_line()) if sys.stderr.isatty() else silent
        if plans:
            from droneplan.search.compiled import on_compile

            said = threading.Lock()
            stack.enter_context(
                on_compile(lambda: warn(_COMPILING) if said.acquire(blocking=False) else None)
            )
        yield progress


@contextmanager
def searching(time_limit_s: float | None, seed: int) -> Iterator["Budget"]:
    """A budget for one search, which the first Ctrl-C ends with its best plan so far."""
    from droneplan.planning import usable_cores
    from droneplan.search.budget import Budget

    with showing_progress() as progress:
        budget = Budget(time_limit_s, seed, usable_cores(), progress)
        # The limit covers starting up too, but a short one is not eaten by it.
        startup_s = min(time.monotonic() - STARTED, (time_limit_s or 0) / 4)

        def stop(*_: object) -> None:
            budget.stop.set()
            signal.signal(signal.SIGINT, signal.default_int_handler)

        previous = signal.signal(signal.SIGINT, stop)
        try:
            yield replace(budget, started=budget.started - startup_s)
        finally:
            signal.signal(signal.SIGINT, previous)


@contextmanager
def _live_line() -> Iterator[Progress]:
    from rich import progress as rich
    from rich.console import Console

    columns = (
        rich.SpinnerColumn(),
        rich.TimeElapsedColumn(),
        rich.TextColumn("{task.description}", markup=False),
    )
    with rich.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as line:
        task = line.add_task("Starting", total=None)

        def show(step: Step) -> None:
            count = f" ({step.done or 0}/{step.total})" if step.total else ""
            line.update(task, description=step.message + count)

        yield show

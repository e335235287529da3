"""Let the time limit and Ctrl-C reach into compiled kernels and solvers."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from droneplan.search.arrays import Flags
from droneplan.search.budget import Budget

_POLL_S = 0.02
_Result = TypeVar("_Result")


def run_haltable(search: Callable[[Budget, Flags], _Result], budget: Budget) -> _Result:
    """Call ``search(budget, halt)``. Once the budget is spent, ``halt[0]`` turns true for kernels to see.

    The search gets a stop request of its own, which it may set.
    """
    halt = np.array([budget.is_spent])
    inner = replace(budget, stop=threading.Event())
    if budget.stop.is_set():
        inner.stop.set()

    def interrupt() -> None:
        inner.stop.set()
        halt[0] = True

    return run_interruptibly(lambda: search(inner, halt), interrupt, budget)


def run_interruptibly(work: Callable[[], _Result], interrupt: Callable[[], None], budget: Budget) -> _Result:
    """Call ``work``. Once the budget is spent, or after Ctrl-C, keep calling ``interrupt`` until it ends.

    It gets a thread of its own, because Python handles a signal only while its main thread is free.
    """
    results: list[_Result] = []
    failures: list[BaseException] = []
    done = threading.Event()

    def run() -> None:
        try:
            results.append(work())
        except BaseException as failure:
            failures.append(failure)
        finally:
            done.set()

    worker = threading.Thread(target=run, name="search")
    worker.start()
    try:
        while not done.wait(min(_POLL_S, budget.left_s)) and not budget.is_spent:
            pass
    finally:
        while not done.is_set():
            interrupt()
            done.wait(_POLL_S)
        worker.join()
    if failures:
        raise failures[0]
    return results[0]

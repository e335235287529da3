"""Compile hot loops with Numba, and account for the time that takes."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first use, keep the result on disk, and run without the GIL."""
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:
        # Numba found no writable folder for its cache, beside the package or in the user's home.
        return cast(_Function, numba.njit(nogil=True)(function))


class _Compiler(event.Listener):
    """Numba reports only real compilation here, not a load from its cache."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.watchers: list[Callable[[], None]] = []
        self._depth = 0
        self._since = 0.0
        self._lock = threading.Lock()

    def on_start(self, _: event.Event) -> None:
        with self._lock:
            if self._depth == 0:
                self._since = time.monotonic()
            self._depth += 1
        for watcher in list(self.watchers):
            watcher()

    def on_end(self, _: event.Event) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self.seconds += time.monotonic() - self._since

    def clock(self) -> float:
        with self._lock:
            return (self._since if self._depth else time.monotonic()) - self.seconds


_COMPILER = _Compiler()
event.register("numba:compile", _COMPILER)  # type: ignore[no-untyped-call]


def search_clock() -> float:
    """Seconds on a clock that stands still while Numba compiles, so a first run searches as long as any."""
    return _COMPILER.clock()


@contextmanager
def on_compile(watcher: Callable[[], None]) -> Iterator[None]:
    """Call ``watcher`` whenever a kernel starts compiling."""
    _COMPILER.watchers.append(watcher)
    try:
        yield
    finally:
        _COMPILER.watchers.remove(watcher)

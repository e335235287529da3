"""Compile hot loops with Numba, and account for the time that takes."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.types import unliteral

from droneplan.search.kernel_cache import KernelCache
from droneplan.search.linking import EntryCompiler, InnerCompiler

_Function = TypeVar("_Function", bound=Callable[..., Any])


_BARE = {"_nrt": False, "no_cfunc_wrapper": True}
"""No reference counts: counting each array of a named tuple at every call outweighs a small kernel's work."""


def kernel(function: _Function) -> _Function:
    """Compile on first use, keep the result on disk, and run without the GIL."""
    return _cached(function, {})


def entry_kernel(function: _Function) -> _Function:
    """A kernel that allocates nothing, and is faster for it."""
    return _cached(function, _BARE)


def inner_kernel(function: _Function) -> _Function:
    """One that allocates nothing and that only other kernels call. It is cached as part of its caller."""
    return _inner(function)


def small_kernel(function: _Function) -> _Function:
    """An inner kernel that is always inlined, so that the parts of its result that go unused cost nothing."""
    return _inner(function, forceinline=True)


def inlined_kernel(function: _Function) -> _Function:
    """One that takes other kernels as arguments. Numba can cache its caller only if it is copied into it."""
    return cast(_Function, numba.njit(inline="always")(function))


def constant(value: int) -> int:
    """Numba would compile a kernel again for each plain ``int`` constant that it is called with."""
    return cast(int, np.int64(value))


def _inner(function: _Function, **more: Any) -> _Function:
    options: dict[str, Any] = {**_BARE, "no_cpython_wrapper": True, "error_model": "numpy", **more}
    dispatcher: Any = numba.njit(pipeline_class=InnerCompiler, **options)(function)
    # Numba would compile it once more for each constant that it is called with, a counter's first included.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda types, named: template(tuple(map(unliteral, types)), named)
    return cast(_Function, dispatcher)


def _cached(function: _Function, options: dict[str, Any]) -> _Function:
    dispatcher: Any = numba.njit(nogil=True, pipeline_class=EntryCompiler, **options)(function)
    # Numba raises this when it finds no writable folder, beside the package or in the user's home.
    with suppress(RuntimeError):
        dispatcher._cache = KernelCache(function)  # type: ignore[no-untyped-call]
    return cast(_Function, dispatcher)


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

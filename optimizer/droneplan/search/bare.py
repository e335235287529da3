"""Kernels that allocate nothing, and so need no reference counts.

Counting each array of a named tuple at every call takes longer than a small kernel's own work.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])


def constant(value: int) -> int:
    """Numba would compile a kernel again for each plain ``int`` constant that it is called with."""
    return cast(int, np.int64(value))


def entry_kernel(function: _Function) -> _Function:
    """One that Python may call. It is kept on disk where there is a folder to write in."""
    options: dict[str, Any] = {"nogil": True, "_nrt": False, "no_cfunc_wrapper": True}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(_Function, numba.njit(**options)(function))


def inner_kernel(function: _Function) -> _Function:
    """One that only other kernels call. With no wrapper for Python, it compiles in a fraction of the time."""
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(**options)(function))

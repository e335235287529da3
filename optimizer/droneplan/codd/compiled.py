"""Compile the functions that only other kernels call."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.types import unliteral

_Function = TypeVar("_Function", bound=Callable[..., Any])


def subkernel(function: _Function) -> _Function:
    """Such a function cannot allocate or be called from Python, and is cached as part of its caller.

    In return it skips the reference count of every array in its arguments, at each call.
    """
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    dispatcher: Any = numba.njit(error_model="numpy", **options)(function)
    # Numba would compile it once more for each constant that it is called with, a counter's first included.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda types, named: template(tuple(map(unliteral, types)), named)
    return cast(_Function, dispatcher)

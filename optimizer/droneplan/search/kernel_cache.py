"""Keep compiled kernels on disk for as long as the code that they were compiled from stays the same.

Numba's own cache looks only at the file that defines a kernel. It misses a change in a kernel that is called
from there, or in a constant that is imported. This one is keyed on a hash of all that a kernel reaches, and
of nothing else, so a change in one planner does not recompile another.
"""

import hashlib
import sys
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.dispatcher import Dispatcher


class KernelCache(FunctionCache):
    """The hash is part of the file names, because Numba cannot read an index whose types have since moved."""

    _has_hash = False

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Not earlier: while its module loads, the kernels that a kernel calls may not exist yet.
        if not self._has_hash:
            stamp = source_hash(self._py_func)
            name = f"{self._py_func.__name__}.{sys.implementation.cache_tag}.{stamp}"
            self._cache_file = IndexDataCacheFile(self.cache_path, name, stamp)  # type: ignore[no-untyped-call]
            self._has_hash = True
        return super().load_overload(sig, target_context)  # type: ignore[no-untyped-call]


def source_hash(function: Callable[..., Any]) -> str:
    """Hash the code of a kernel and of those that it calls, with the constants and tuples that they use."""
    return hashlib.sha256("\n".join(_parts(function, set())).encode()).hexdigest()[:16]


def _parts(value: Any, seen: set[Any]) -> Iterator[str]:
    if isinstance(value, int | float | str | tuple | np.generic | np.dtype | np.ndarray):
        yield repr(value)
    elif isinstance(value, Dispatcher):
        yield repr(sorted(value.targetoptions.items()))
        yield from _parts(value.py_func, seen)
    elif isinstance(value, CodeType):
        yield repr((value.co_code, value.co_names))
        for constant in value.co_consts:
            yield from _parts(constant, seen)
    elif isinstance(value, FunctionType) and value not in seen:
        seen.add(value)
        named = map(value.__globals__.get, value.__code__.co_names)
        for used in (value.__code__, value.__defaults__, *value.__annotations__.values(), *named):
            yield from _parts(used, seen)
    elif isinstance(value, type) and hasattr(value, "_fields"):
        yield repr((value, value._fields))
        for used in value.__annotations__.values():
            yield from _parts(used, seen)

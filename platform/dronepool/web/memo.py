"""A bounded memory of answers, in which twenty readers who ask at once cause one piece of work."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

_Value = TypeVar("_Value")


@dataclass
class _Entry:
    lock: threading.Lock = field(default_factory=threading.Lock)
    is_known: bool = False
    value: Any = None


class Memo:
    """Forgets what was used least recently. A failure is not remembered."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._lock = threading.Lock()
        self._entries: OrderedDict[Hashable, _Entry] = OrderedDict()

    def get(
        self, key: Hashable, make: Callable[[], _Value], *, keep: Callable[[_Value], bool] = lambda _: True
    ) -> _Value:
        with self._lock:
            entry = self._entries.get(key) or self._entries.setdefault(key, _Entry())
            self._entries.move_to_end(key)
            if len(self._entries) > self._size:
                self._entries.popitem(last=False)
        with entry.lock:
            if not entry.is_known:
                entry.value = make()
                entry.is_known = keep(entry.value)
            value: _Value = entry.value
            return value

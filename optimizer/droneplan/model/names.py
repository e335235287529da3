"""Ids are unique within an operator. Output adds the operator only where two of them clash."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple


class Key(NamedTuple):
    operator: str
    id: str

    def __str__(self) -> str:
        return f"{self.operator}/{self.id}"


class Names:
    """The written names of one kind of thing: ``id``, or ``operator/id`` where that is needed."""

    def __init__(self, keys: Iterable[Key]) -> None:
        keys = list(keys)
        self._keys = {str(key): key for key in keys}
        self._uses = Counter(key.id for key in keys)
        self._names = {
            key: key.id if self._uses[key.id] == 1 and key.id not in self._keys else str(key) for key in keys
        }
        self._keys.update((name, key) for key, name in self._names.items())

    def name(self, key: Key) -> str:
        return self._names.get(key) or (str(key) if key.operator else key.id)

    def find(self, name: str) -> Key | None:
        return self._keys.get(name)

    def is_ambiguous(self, name: str) -> bool:
        return name not in self._keys and self._uses[name] > 1


def some_names(names: Sequence[str], most: int) -> str:
    """List names for a message, with a count in place of those past ``most``."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")

"""A table as it was read: its rows, how each header was understood, and its faults and doubts."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from droneplan.files.tables.columns import Column
from droneplan.model.errors import InputError
from droneplan.model.warnings import warn, warnings_together

_LINES_SHOWN = 500
_ROWS_NAMED = 10


class Row(NamedTuple):
    """``values`` has every column, by its documented name. ``cells`` has the text of those in the file."""

    number: int
    values: dict[str, Any]
    cells: dict[str, str]


class Reading(NamedTuple):
    """How one header was understood. It gives no column if it is ignored, and two if a cell holds both."""

    header: str
    columns: tuple[str, ...] = ()
    unit: str = ""
    note: str = ""


@dataclass
class Table:
    """The rows in which every cell was read. The caller adds its own faults and doubts, then calls ``check``.

    ``headers`` holds the file's spelling of each column that it has, or the name of one that terms.toml
    fills. ``defaults`` are the values that terms.toml gives.
    """

    name: str
    kind: str
    columns: Sequence[Column]
    row_word: str = "row"
    header_number: int = 0
    headers: dict[str, str] = field(default_factory=dict)
    readings: list[Reading] = field(default_factory=list)
    defaults: dict[str, Any] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    faults: list[tuple[int, str]] = field(default_factory=list)
    _doubts: dict[tuple[str | None, str], list[int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if (recorded := _recorded.get()) is not None:
            recorded.append(self)

    def fault(self, number: int, column: str | None, message: str) -> None:
        self.faults.append((number, self._line([number], column, message)))

    def doubt(self, number: int, column: str | None, message: str) -> None:
        """A warning, of the whole table or column if ``number`` is 0. Rows with the same doubt share one."""
        self._doubts.setdefault((column, message), []).append(number)

    def set_aside(self, column: str, why: str) -> None:
        """Say that a column that was understood is not used after all."""
        self.doubt(0, column, f"it is ignored, because {why}")
        self.readings = [
            Reading(one.header, note=why) if column in one.columns else one for one in self.readings
        ]

    def check(self) -> None:
        """Give the warnings so far, and raise one error with a line for each fault."""
        doubts, self._doubts = self._doubts, {}
        with warnings_together():
            warn(*self._cut([self._line(rows, *doubt) for doubt, rows in doubts.items()], "warnings"))
            if self.faults:
                lines = [line for _, line in sorted(self.faults, key=lambda fault: fault[0])]
                raise InputError("\n".join(self._cut(list(dict.fromkeys(lines)), "faults")))

    def _line(self, numbers: list[int], column: str | None, message: str) -> str:
        where = f"{self.name}, {name_rows(numbers, self.row_word)}" if numbers[0] else self.name
        if column is not None:
            where += f", column {' '.join(self.headers.get(column, column).split())[:80]}"
        return f"{where}: {message.rstrip('.')}."

    def _cut(self, lines: list[str], what: str) -> list[str]:
        more = len(lines) - _LINES_SHOWN
        return [*lines[:_LINES_SHOWN], f"{self.name} has {more:,} more {what}."] if more > 0 else lines


def name_rows(numbers: Sequence[int], word: str = "row") -> str:
    """Such as "row 2", or "rows 2, 5 and 8"."""
    named = [str(number) for number in dict.fromkeys(numbers)]
    if len(named) > _ROWS_NAMED:
        named[_ROWS_NAMED:] = [f"{len(named) - _ROWS_NAMED:,} more"]
    return f"{word}s {listing(named)}" if len(named) > 1 else f"{word} {named[0]}"


def listing(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)


_recorded: ContextVar[list[Table] | None] = ContextVar("recorded", default=None)


@contextmanager
def recording_tables() -> Iterator[list[Table]]:
    """Every table that any reader opens in the block, also one that it then refuses."""
    tables: list[Table] = []
    token = _recorded.set(tables)
    try:
        yield tables
    finally:
        _recorded.reset(token)

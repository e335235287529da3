"""Match a row of headers to a table's columns."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from typing import NamedTuple

from droneplan.files.tables.columns import REQUIRED, Column, squash
from droneplan.files.tables.numerals import quote

_LONGEST = 80


class Match(NamedTuple):
    """A lower ``rank`` is a better claim to the column: its documented name, then each synonym in turn."""

    column: Column
    unit: str
    rank: int


class Header(NamedTuple):
    """Where each column is, by name, and what keeps this row from being a good header."""

    positions: dict[str, tuple[int, Match]]
    faults: list[str]


class Vocabulary:
    """Every header that one table understands."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = columns
        self._matches: dict[str, Match] = {}
        for column in columns:
            stem, _, suffix = column.name.rpartition("_")
            own_unit = suffix if suffix in column.unit_names else ""
            self._add(column.name, Match(column, own_unit, 0))
            for rank, name in enumerate((stem if own_unit else column.name, *column.synonyms), 1):
                self._add(name, Match(column, "", rank))
                for unit in filter(squash, column.unit_names):
                    self._add(f"{name} {unit}", Match(column, unit, rank))
                    self._add(f"{name} in {unit}", Match(column, unit, rank))

    def _add(self, header: str, match: Match) -> None:
        known = self._matches.get(squash(header))
        if known is None or match.rank < known.rank:
            self._matches[squash(header)] = match

    def match(self, cell: str) -> Match | None:
        return self._matches.get(squash(cell)) if len(cell) <= _LONGEST else None

    def count(self, cells: Sequence[str]) -> int:
        """How many different columns these cells name."""
        return len({match.column.name for cell in cells if (match := self.match(cell))})

    def read(self, cells: Sequence[str]) -> Header:
        claims: dict[str, list[tuple[int, Match]]] = {}
        for position, cell in enumerate(cells):
            if match := self.match(cell):
                claims.setdefault(match.column.name, []).append((position, match))
        header = Header({}, [])
        for name, rivals in claims.items():
            best, *rest = sorted(rivals, key=lambda claim: claim[1].rank)
            header.positions[name] = best
            if rest and rest[0][1].rank == best[1].rank:
                both = f"{quote(cells[best[0]])} and {quote(cells[rest[0][0]])}"
                header.faults.append(f"the columns {both} both give {name}. Remove one")
        strangers = [cell for cell in cells if cell and len(cell) <= _LONGEST and not self.match(cell)]
        for column in self.columns:
            if column.name not in header.positions:
                header.faults.extend(self._absence(column, strangers))
        return header

    def _absence(self, column: Column, strangers: list[str]) -> list[str]:
        """An optional column that is there but misspelt must not pass for an extra one."""
        names = [name for name, match in self._matches.items() if match.column is column]
        for cell in strangers:
            if (bare := squash(re.sub(r"[(\[].*", "", cell))) in names and bare != squash(cell):
                return [f"the column {quote(cell)} has an unknown unit. Name it {column.name}"]
            if len(squash(cell)) > 4 and get_close_matches(squash(cell), [squash(column.name)], cutoff=0.88):
                return [f"the column {quote(cell)} looks like a misspelling of {column.name}. Rename it"]
        return [f"the column {column.name} is missing"] if column.default is REQUIRED else []

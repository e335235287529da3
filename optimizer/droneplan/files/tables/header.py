"""Match a row of headers to a table's columns."""

import re
from collections.abc import Callable, Collection, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from droneplan.files.tables.columns import Column, Spelling, squash
from droneplan.files.tables.layout import IGNORE, Layout, header_key
from droneplan.files.tables.numerals import is_bare_number, quote
from droneplan.model.errors import InputError

_LONGEST = 80
_MAPPED = -1
_VAGUE = ("start", "end", "start time", "end time", "due", "open", "close", "opening", "closing")
"""Under these, a bare number is as likely a sum, a flag or a postcode as a time."""
_COMMENT_MARK = re.compile(r"^[%#/;\s]+")


class Match(NamedTuple):
    """A lower ``rank`` is a better claim to the column: a mapping, its documented name, then each synonym.

    A tentative match holds only if some cell under the header is of the column's kind.
    """

    column: Column
    unit: str
    rank: int
    is_tentative: bool = False
    doubt: str = ""
    needs_clock: bool = False


class Header(NamedTuple):
    """By position: the headers that are read, and why each that was understood is not."""

    matches: dict[int, Match]
    passed_over: dict[int, str]
    faults: list[str]


class Vocabulary:
    """Every header that one table understands, the user's own included."""

    def __init__(self, columns: Sequence[Column], kind: str, layout: Layout) -> None:
        self.columns, self.kind = columns, kind
        self._matches: dict[str, Match] = {}
        for column in columns:
            self._add_column(column)
        self._targets = {
            header_key(header): target
            for section in (layout.common, layout.section(kind))
            for header, target in section.headers.items()
        }
        for header, target in layout.section(kind).headers.items():
            if target != IGNORE:
                self.require(target, f"[columns.{kind}], key {quote(header)}")

    def _add_column(self, column: Column) -> None:
        stem, _, suffix = column.name.rpartition("_")
        own_unit = suffix if suffix in column.unit_names else ""
        self._add(squash(column.name), Match(column, own_unit, 0, column.is_tentative))
        units = {squash(unit): unit for unit in reversed(column.unit_names) if squash(unit)}
        firm = (stem if own_unit else column.name, *column.synonyms)
        for rank, name in enumerate((*firm, *column.guesses), 1):
            is_bare_stem = rank == 1 and column.is_lenient
            is_guess = rank > len(firm) or column.is_tentative
            match = Match(column, "", rank, is_guess, column.doubts.get(name, ""))
            bare = match._replace(is_tentative=is_guess or is_bare_stem, needs_clock=name in _VAGUE)
            self._add(key := squash(name), bare._replace(unit=column.implied_units.get(name, "")))
            for suffix, unit in units.items():
                self._add(key + suffix, with_unit := Match(column, unit, *match[2:]))
                self._add(f"{key}in{suffix}", with_unit)

    def _add(self, key: str, match: Match) -> None:
        known = self._matches.get(key)
        if known is None or match.rank < known.rank:
            self._matches[key] = match

    def require(self, name: str, where: str) -> Match:
        """The column that terms.toml names."""
        if (match := self._matches.get(squash(name))) is None:
            known = ", ".join(column.name for column in self.columns)
            raise InputError(
                f"terms.toml, {where}: {quote(name)} is no column of {self.kind}, or has an unknown unit. "
                f'Your own header comes first, as in "Gewicht" = "weight_g". The columns are {known}.'
            )
        return match

    def target(self, cell: str) -> str | None:
        """What terms.toml says of this header."""
        return self._targets.get(header_key(cell[: 10 * _LONGEST])) if self._targets else None

    def match(self, cell: str) -> Match | None:
        if (target := self.target(cell)) == IGNORE:
            return None
        if target is not None and (match := self._matches.get(squash(target))):
            return Match(match.column, match.unit, _MAPPED)
        if len(cell) > _LONGEST:
            return None
        return self._matches.get(squash(cell)) or self._matches.get(squash(_COMMENT_MARK.sub("", cell)))

    def count(self, cells: Sequence[str]) -> int:
        """How many different columns these cells name."""
        return len({match.column.name for cell in cells if (match := self.match(cell))})

    def read(self, cells: Sequence[str], below: Callable[[int], list[str]]) -> Header:
        """Give each column to its best claim. ``below`` gives the filled cells under a header."""
        claims = {position: match for position, cell in enumerate(cells) if (match := self.match(cell))}

        def order(position: int) -> tuple[bool, bool, bool, int]:
            match = claims[position]
            is_idle = match.is_tentative and not below(position)
            return match.rank != _MAPPED, is_idle, len(match.column.gives) > 1, match.rank

        header, holders = Header({}, {}, []), dict[str, int]()
        for position in sorted(claims, key=order):
            match = claims[position]
            rivals = [name for name in match.column.yields_to if name in holders]
            if rivals:
                holder = holders[rivals[0]]
                if (
                    claims[holder].column is match.column
                    and claims[holder].rank == match.rank
                    and not match.is_tentative
                ):
                    both = f"{quote(cells[holder])} and {quote(cells[position])}"
                    header.faults.append(f"the columns {both} both give {match.column.name}. Remove one")
                header.passed_over[position] = f"{quote(cells[holder])} gives {rivals[0]}"
            elif match.is_tentative and (cause := _misfit(match, below(position))):
                header.passed_over[position] = f"it cannot be read as {match.column.name}: {cause}"
            else:
                header.matches[position] = match
                holders.update((part.name, position) for part in match.column.gives)
        return header

    def near_miss(self, cell: str, column: Column) -> str:
        """Why an unknown header seems meant for this column, if it does."""
        if not cell or len(cell) > _LONGEST or column.is_tentative:
            return ""
        bare = self._matches.get(squash(re.sub(r"[(\[].*", "", cell)))
        if bare and bare.column is column and (column.is_lenient or not bare.is_tentative):
            return f"has an unknown unit. Name it {column.name}"
        if len(squash(cell)) > 4 and get_close_matches(squash(cell), [squash(column.name)], cutoff=0.88):
            return f"looks like a misspelling of {column.name}. Rename it"
        return ""

    def nearest(self, cell: str, taken: Collection[str]) -> str | None:
        """A column not yet given, one of whose names is much like this header."""
        names = {
            name: match.column.name
            for name, match in self._matches.items()
            if not match.unit and not any(part.name in taken for part in match.column.gives)
        }
        close = get_close_matches(squash(cell[:_LONGEST]), names, n=1, cutoff=0.86)
        return names[close[0]] if close else None


def headers_seen(cells: Sequence[str], kind: str) -> str:
    """The end of a refusal for a missing column."""
    shown = ", ".join(quote(cell) for cell in cells[:60] if cell) + (" and more" if len(cells) > 60 else "")
    return f"The headers seen are {shown}. Map your own under [columns.{kind}] in terms.toml"


def _misfit(match: Match, cells: list[str]) -> str:
    """What is wrong with the first cell, if none is of the column's kind."""
    causes = []
    for cell in cells:
        try:
            if match.needs_clock and is_bare_number(cell):
                raise InputError(f"{quote(cell)} is not a clock time")
            match.column.recognise(cell, Spelling(match.unit or match.column.assumed_unit))
        except InputError as error:
            causes.append(str(error))
        else:
            return ""
    return causes[0] if causes else ""

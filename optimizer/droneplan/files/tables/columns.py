"""What a table's columns are called, and how each kind of cell is read."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from droneplan.files.tables.numerals import parse_number, quote
from droneplan.files.tables.quantities import Units
from droneplan.files.text import looks_western
from droneplan.model.errors import InputError
from droneplan.model.limits import require_id

REQUIRED: Any = object()


class Spelling(NamedTuple):
    """How one column of one file is written: its header's unit, the decimal marks, the encoding."""

    unit: str = ""
    marks: frozenset[str] = frozenset(".")
    is_encoding_assumed: bool = False


@dataclass(frozen=True)
class Column:
    """``name`` is the documented header. ``synonyms`` are other headers, without units, best first.

    With a ``default``, the column may be absent and its cells empty.
    """

    name: str
    _: KW_ONLY
    synonyms: tuple[str, ...] = ()
    default: Any = REQUIRED

    @property
    def unit_names(self) -> tuple[str, ...]:
        return ()

    def parse(self, cell: str, spelling: Spelling) -> Any:
        """The value of a cell that is not empty. An ``InputError`` says what is wrong with it."""
        raise NotImplementedError


@dataclass(frozen=True)
class Id(Column):
    def parse(self, cell: str, spelling: Spelling) -> str:
        if spelling.is_encoding_assumed and not looks_western(cell):
            raise InputError(
                f"the file is not Unicode, and {quote(cell)} does not look like Windows-1252. Save the file "
                'as UTF-8, or name its code page in terms.toml, such as encoding = "cp1251"'
            )
        if formula := re.fullmatch(r'="(.*)"', cell):
            cell = formula[1]  # How exports keep leading zeros.
        elif re.match(r"'+[-=+@]", cell):
            cell = cell[1:]  # How exports keep text from being run as a formula.
        cell = unicodedata.normalize("NFC", cell)
        require_id(cell)
        return cell


@dataclass(frozen=True)
class Word(Column):
    """One of a few words, in any case or spacing. ``choices`` maps each to its value."""

    choices: Mapping[str, Any] = field(default_factory=dict)

    def parse(self, cell: str, spelling: Spelling) -> Any:
        for word, value in self.choices.items():
            if squash(word) == squash(cell):
                return value
        raise InputError(f"{quote(cell)} is not one of {', '.join(self.choices)}")


@dataclass(frozen=True)
class Text(Column):
    def parse(self, cell: str, spelling: Spelling) -> str:
        return cell


@dataclass(frozen=True)
class Flag(Column):
    def parse(self, cell: str, spelling: Spelling) -> bool:
        word = cell.casefold()
        if word in ("yes", "y", "true", "t", "1", "1.0", "1,0"):
            return True
        if word in ("no", "n", "false", "f", "0", "0.0", "0,0"):
            return False
        raise InputError(f"{quote(cell)} is not yes or no")


@dataclass(frozen=True)
class Number(Column):
    """A whole number of the model's units, rounded to the nearest, from ``low`` to ``high``."""

    units: Units
    high: int
    _: KW_ONLY
    low: int = 0

    @property
    def unit_names(self) -> tuple[str, ...]:
        return tuple(unit for unit in self.units if unit)

    def parse(self, cell: str, spelling: Spelling) -> int:
        # Coordinates are the only signed numbers, and are never written with thousands separators.
        marks = frozenset("," if "," in cell else ".") if self.low < 0 else spelling.marks
        value, unit = parse_number(cell, marks)
        unit = unit or spelling.unit
        if unit not in self.units:
            fault = f"has the unknown unit {unit!r}" if unit else "has no unit"
            raise InputError(f"{quote(cell)} {fault}. Name the column {self.name} and give plain numbers")
        if len(self.units) == 1 and value.denominator != 1:
            raise InputError(f"{quote(cell)} is not a whole number")
        if value < 0 <= self.low:
            raise InputError(f"{quote(cell)} is negative")
        factor = self.units[unit]
        rounded = int(abs(value) * factor + Fraction(1, 2)) * (-1 if value < 0 else 1)
        if rounded < self.low == 1:
            raise InputError(f"{quote(cell)} must be more than zero")
        if not self.low <= rounded <= self.high:
            low, high = (f"{float(end / factor):,.10g}" for end in (self.low, self.high))
            raise InputError(f"{quote(cell)} is not from {low} to {high} {unit}".rstrip())
        return rounded


def squash(text: str) -> str:
    """A header without its case, spacing and punctuation."""
    plain = unicodedata.normalize("NFKC", text).casefold().replace("%", "pct")
    return "".join(character for character in plain if character.isalnum())

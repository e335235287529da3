"""What a table's columns are called, and how each kind of cell is read."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from fractions import Fraction
from math import ceil
from typing import Any, Literal, NamedTuple

from droneplan.files.tables.numerals import parse_number, quote
from droneplan.files.tables.quantities import SECONDS, Units
from droneplan.files.text import looks_western
from droneplan.model.errors import InputError
from droneplan.model.limits import require_id

REQUIRED: Any = object()
BLANKS = ("n/a", "na", "null", "none", "-")
"""What exports write for no value."""

# Spreadsheets write TRUE and FALSE in the user's language.
_YES = frozenset("yes y true t 1 1.0 1,0 x ✓ ✔ ja oui si sí wahr waar vrai verdadero vero".split())  # noqa: SIM905
_NO = frozenset("no n false f 0 0.0 0,0 nee nein non falsch onwaar faux falso".split())  # noqa: SIM905


class Spelling(NamedTuple):
    """How one column of one file is written: its header's unit, the decimal marks, the encoding."""

    unit: str = ""
    marks: frozenset[str] = frozenset(".")
    is_encoding_assumed: bool = False


@dataclass(frozen=True)
class Column:
    """``name`` is the documented header. ``synonyms`` are other headers, without units, best first.

    With a ``default``, the column may be absent and its cells empty. ``guesses`` are headers that could also
    mean something else: one is read only if some cell under it is of this kind. In a tentative column, every
    header is a guess. ``doubts`` has the warning for a header, and ``implied_units`` its unit. A header that
    looks like a misspelling of the name is refused, or only named if the column is lenient.
    """

    name: str
    _: KW_ONLY
    synonyms: tuple[str, ...] = ()
    default: Any = REQUIRED
    guesses: tuple[str, ...] = ()
    doubts: Mapping[str, str] = field(default_factory=dict)
    implied_units: Mapping[str, str] = field(default_factory=dict)
    assumed_unit: str = ""
    is_lenient: bool = False
    is_tentative: bool = False

    @property
    def unit_names(self) -> tuple[str, ...]:
        return ()

    @property
    def gives(self) -> tuple["Column", ...]:
        """The columns that a cell of this one fills."""
        return (self,)

    @property
    def yields_to(self) -> tuple[str, ...]:
        """It is not read where another header gives one of these."""
        return tuple(part.name for part in self.gives)

    def split(self, cell: str) -> tuple[tuple[str, ...], str]:
        """The text for each column that it gives, and any warning."""
        return (cell,), ""

    def recognise(self, cell: str, spelling: Spelling) -> None:
        """Raise ``InputError`` unless the cell is of this column's kind, even if its value is wrong."""
        self.parse(cell, spelling)

    def show(self, value: Any) -> Any:
        """The value as the documented column would hold it."""
        return value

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
        if (value := self.meaning(cell)) is None:
            raise InputError(f"{quote(cell)} is not yes or no")
        return value

    @staticmethod
    def meaning(cell: str) -> bool | None:
        word = cell.casefold()
        return word in _YES if word in _YES or word in _NO else None


@dataclass(frozen=True)
class Number(Column):
    """A whole number of the model's units, from ``low`` to ``high``.

    It is rounded to the nearest. One in a unit that is no whole multiple of the model's, such as km/h, is
    rounded as ``converted`` says, so that what fits exactly in the user's units still fits.
    """

    units: Units
    high: int
    _: KW_ONLY
    low: int = 0
    converted: Literal["nearest", "up", "down"] = "nearest"

    @property
    def unit_names(self) -> tuple[str, ...]:
        return tuple(unit for unit in self.units if unit)

    def parse(self, cell: str, spelling: Spelling) -> int:
        value, unit = self._stated(cell, spelling)
        if len(self.units) == 1 and value.denominator != 1:
            raise InputError(f"{quote(cell)} is not a whole number")
        if value < 0 <= self.low:
            raise InputError(f"{quote(cell)} is negative")
        factor = self.units[unit]
        rounded = self._round(abs(value) * factor, factor) * (-1 if value < 0 else 1)
        if rounded < self.low == 1:
            raise InputError(f"{quote(cell)} must be more than zero")
        if not self.low <= rounded <= self.high:
            low, high = (f"{float(end / factor):,.10g}" for end in (self.low, self.high))
            raise InputError(f"{quote(cell)} is not from {low} to {high} {unit}".rstrip())
        return rounded

    def show(self, value: Any) -> Any:
        factor = self.units.get(self.name.rpartition("_")[2]) or self.units[""]
        shown = None if value is None else round(float(Fraction(value) / factor), 9)
        return int(shown) if shown is not None and shown.is_integer() else shown

    def _stated(self, cell: str, spelling: Spelling) -> tuple[Fraction, str]:
        if self.units is SECONDS and (span := re.fullmatch(r"(\d{1,3}):([0-5]\d):([0-5]\d)", cell)):
            return Fraction(int(span[1]) * 3600 + int(span[2]) * 60 + int(span[3])), "s"
        if self.units is SECONDS and re.fullmatch(r"\d+:\d\d", cell):
            raise InputError(f"{quote(cell)} can be hours or minutes. Write a number, or 0:05:00")
        # Coordinates are the only signed numbers, and are never written with thousands separators.
        marks = frozenset("," if "," in cell else ".") if self.low < 0 else spelling.marks
        value, unit = parse_number(cell, marks)
        unit = unit or spelling.unit
        if unit not in self.units:
            fault = f"has the unknown unit {unit!r}" if unit else "has no unit"
            raise InputError(f"{quote(cell)} {fault}. Name the column {self.name} and give plain numbers")
        return value, unit

    def _round(self, size: Fraction, factor: Fraction) -> int:
        if self.converted == "nearest" or factor.denominator == 1:
            return int(size + Fraction(1, 2))
        # The slack keeps a figure that was itself converted, such as 1.1023 lb for 500 g, whole.
        return int(size + Fraction(1, 100)) if self.converted == "down" else ceil(size - Fraction(1, 10**4))


class Grams(int):
    """Whole grams that remember the weight before it was rounded."""

    exact: Fraction


@dataclass(frozen=True)
class Weight(Number):
    def parse(self, cell: str, spelling: Spelling) -> Grams:
        grams = Grams(super().parse(cell, spelling))
        value, unit = self._stated(cell, spelling)
        is_converted = self.units[unit].denominator != 1
        grams.exact = value * self.units[unit] if is_converted else Fraction(grams)
        return grams


def squash(text: str) -> str:
    """A header without its case, spacing and punctuation."""
    plain = unicodedata.normalize("NFKC", text).casefold().replace("%", "pct")
    return "".join(character for character in plain if character.isalnum())

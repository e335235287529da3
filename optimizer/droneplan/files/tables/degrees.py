"""Latitudes and longitudes: decimal, or in degrees, minutes and seconds, with a sign or a compass letter."""

import re
from dataclasses import dataclass
from fractions import Fraction

from droneplan.files.tables.columns import Number, Spelling
from droneplan.files.tables.numerals import quote
from droneplan.model.errors import InputError

_FIGURE = r"(\d{1,3}(?:[.,]\d{1,15})?)"
_ANGLE = re.compile(
    rf"([-−+nsew]?) ?{_FIGURE}(?: ?[°º˚:] ?| ?deg | |(?=[nsew]?$))"
    rf"(?:{_FIGURE}(?: ?['\u2032\u2019\xb4:] ?| |(?=[nsew]?$))"
    rf"(?:{_FIGURE} ?(?:[\"\u2033”]|''|\u2032\u2032)?)?)?"
    r" ?([nsew]?)"
)


@dataclass(frozen=True)
class Degrees(Number):
    """``letters`` are those of its positive and its negative half: ns, or ew."""

    letters: str = "ns"

    def parse(self, cell: str, spelling: Spelling) -> int:
        match = _ANGLE.fullmatch(cell.lower()) if len(cell) < 60 else None
        if match is None or not (match[3] or match[5] or match[1].isalpha()):
            return super().parse(cell, spelling)
        sign = match[1] + match[5]
        figures = [Fraction(text.replace(",", ".")) for text in match.groups()[1:4] if text]
        if len(sign) > 1:
            raise InputError(f"{quote(cell)} has two signs or compass letters")
        if sign.isalpha() and sign not in self.letters:
            raise InputError(
                f"{quote(cell)} has the compass letter of the other axis: lat and lon look swapped"
            )
        if any(part.denominator > 1 for part in figures[:-1]) or any(part > 60 for part in figures[1:]):
            raise InputError(f"{quote(cell)} is not in degrees, minutes and seconds")
        if (angle := sum(part / 60**place for place, part in enumerate(figures))) > 180:
            raise InputError(f"{quote(cell)} is more than 180 degrees")
        return round(angle * self.units[""]) * (-1 if sign in ("-", "−", self.letters[1]) else 1)

"""One cell that gives two columns: a window, or a place."""

import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from droneplan.files.tables.columns import BLANKS, Column, Spelling
from droneplan.files.tables.numerals import quote
from droneplan.model.errors import InputError

_LONGEST = 200
_CLOCK_AT_END = re.compile(r"(?<![\d:.])\d{1,2}(?:[:.]\d\d){0,2} ?(?:[ap]\.?m\.?)?$", re.IGNORECASE)


@dataclass(frozen=True)
class _Pair(Column):
    parts: tuple[Column, Column]
    _: KW_ONLY
    default: Any = None
    is_lenient: bool = True
    is_tentative: bool = True

    @property
    def gives(self) -> tuple[Column, ...]:
        return self.parts

    def recognise(self, cell: str, spelling: Spelling) -> None:
        self.split(cell)

    def _halves(self, cell: str, separators: Sequence[str]) -> tuple[str, str] | None:
        """Cut at the first kind of separator at which, in just one way, both halves can be read."""
        for separator in separators if len(cell) <= _LONGEST else ():
            gaps = re.finditer(separator, cell, re.IGNORECASE)
            cuts = [self._tidy(cell[: gap.start()].strip(), cell[gap.end() :].strip()) for gap in gaps]
            if len(good := [cut for cut in cuts if self._fits(cut)]) == 1:
                return good[0]
        return None

    def _tidy(self, first: str, second: str) -> tuple[str, str]:
        raise NotImplementedError

    def _fits(self, halves: tuple[str, str]) -> bool:
        try:
            for part, text in zip(self.parts, halves, strict=True):
                if text:
                    part.recognise(text, Spelling())
        except InputError:
            return False
        return any(halves)


@dataclass(frozen=True)
class Window(_Pair):
    """Such as 11:00-13:00, 1-3pm, or before 13:00."""

    @property
    def unit_names(self) -> tuple[str, ...]:
        return self.parts[0].unit_names

    def split(self, cell: str) -> tuple[tuple[str, ...], str]:
        if cell.casefold() in (*BLANKS, "any", "anytime", "any time", "all day"):
            return ("", ""), ""
        pieces = re.split(r"[;|&\n]|,(?!\d\d\b(?![:.]| ?[-–ap]))| and | or ", cell[:_LONGEST])
        windows = [self._window(piece.strip()) for piece in pieces]
        if len(windows) > 1 and windows[0] and all(windows):
            return windows[
                0
            ], "there is a second window, and the model takes one. The plan keeps to the first"
        if window := self._window(cell):
            return window, ""
        raise InputError(f"{quote(cell)} is not a window, such as 11:00-13:00")

    def _window(self, text: str) -> tuple[str, str] | None:
        text = re.sub(
            r"^(?:from|after) (?=.*(?:[-–—]| to | until ))|^between ", "", text, flags=re.IGNORECASE
        )
        text = re.sub(r"^(?:before|by|until) ", "– ", text, flags=re.IGNORECASE)
        text = re.sub(r"^(?:from|after) (.*)", r"\1 –", text, flags=re.IGNORECASE)
        return self._halves(text, (r"[–—~]|\.\.| (?:to|until|till|and|-) ", "/", "-"))

    def _tidy(self, first: str, second: str) -> tuple[str, str]:
        """The start shares the end's am or pm, and the end shares the start's date."""
        hours = re.fullmatch(
            r"(\d\d?)(?:[:.]\d\d)? (\d\d?)(?:[:.]\d\d)? ?([ap])\.?m\.?", f"{first} {second}".lower()
        )
        if hours:
            is_same_half = int(hours[1]) % 12 <= int(hours[2]) % 12
            first += " pm" if (hours[3] == "p") == is_same_half else " am"
        if _CLOCK_AT_END.match(second) and (clock := _CLOCK_AT_END.search(first)):
            second = first[: clock.start()] + second
        return first, second


@dataclass(frozen=True)
class Place(_Pair):
    """Two angles, in the order of ``parts`` unless compass letters or WKT's POINT say otherwise."""

    @property
    def yields_to(self) -> tuple[str, ...]:
        return ("lat", "lon", "x_km", "y_km")

    def split(self, cell: str) -> tuple[tuple[str, ...], str]:
        text = cell.strip("()[] ")
        if point := re.fullmatch(r"point ?\( ?(\S+) (\S+)", text, re.IGNORECASE):
            text = f"{point[2]};{point[1]}" if self.parts[0].name == "lat" else f"{point[1]};{point[2]}"
        halves = self._halves(text, ("[;/|]", ", ", r"(?<=[nsew]) | (?=[nsew])", " ", ","))
        if halves is None or not all(halves) or not re.search(r"\D", "".join(halves)):
            raise InputError(f"{quote(cell)} is not a place, such as 52.09719, 5.12915")
        return halves, ""

    def _tidy(self, first: str, second: str) -> tuple[str, str]:
        others = "^[ew]|[ew]$" if self.parts[0].name == "lat" else "^[ns]|[ns]$"
        return (second, first) if re.search(others, first.lower()) else (first, second)

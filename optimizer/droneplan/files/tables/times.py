"""Times in a table: minutes from the start, clock times, or dates with times."""

import re
import unicodedata
from dataclasses import KW_ONLY, dataclass
from datetime import UTC, date, datetime, time, timedelta
from fractions import Fraction
from typing import Any

from droneplan.files.tables.columns import Column, Number, Spelling
from droneplan.files.tables.numerals import quote
from droneplan.files.tables.quantities import MINUTES, SECONDS
from droneplan.model.errors import InputError
from droneplan.model.limits import MAX_TIME_S

_DAY_S = 86_400
_CLOCK = re.compile(r"(\d{1,2})(?:[:.](\d\d)(?::(\d\d)(?:\.\d+)?)?)? ?(?:([ap])\.? ?m\.?)?", re.IGNORECASE)
_DATED = re.compile(r"(\d{1,4})[-/.](\d{1,2})[-/.](\d{1,4}),? +(.+)")
_TIMELIKE = re.compile(r":|\d ?[ap]\.? ?m\b|^\d{4}-\d\d-\d\d|^\d\d?[-/.]\d\d?[-/.]\d{4}", re.IGNORECASE)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DAY, _MONTH = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?", rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_NAMED_DATES = [
    re.compile(
        rf"(?:[a-z]+,? )??{first}[- /]{second},?[- /](?P<year>\d{{4}}|\d\d)\b(?!:),?(?: at)?", re.IGNORECASE
    )
    for first, second in ((_DAY, _MONTH), (_MONTH, _DAY))
]
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)

CLOCK_FORMS = ("hhmm", "h.mm", "day fraction")
"""The ways to write a clock time as a bare number: 1130, 11.30 and 0.479167. Each counts as a unit."""


@dataclass(frozen=True)
class Time(Column):
    """Seconds from ``start``. A clock time or a date before the start comes out negative.

    ``is_end`` says that the time closes a window.
    """

    _: KW_ONLY
    start: datetime | None
    horizon_s: int
    is_end: bool = False

    @property
    def unit_names(self) -> tuple[str, ...]:
        return (*SECONDS, *CLOCK_FORMS)

    def parse(self, cell: str, spelling: Spelling) -> int:
        text = _in_figures(cell, spelling.unit)
        if not _TIMELIKE.search(text):
            return Number(self.name, MINUTES, MAX_TIME_S).parse(
                cell, spelling._replace(unit="") if spelling.unit in CLOCK_FORMS else spelling
            )
        if self.start is None:
            raise InputError(
                f"{quote(cell)} is a clock time or a date, so terms.toml needs a start, such as "
                "start = 2027-03-01T09:00:00"
            )
        if (clock := _clock(text)) is not None:
            return self._on_the_day(self.start, clock, cell)
        readings = {self._from_start(self.start, moment, cell) for moment in _moments(text)}
        if not readings and dates(cell) and ":" not in text:
            what = "a spreadsheet's date" if cell.isdigit() else "a date"
            raise InputError(f"{quote(cell)} is {what} with no time. Write 09:30 or 2027-03-01T09:30")
        if not readings:
            raise InputError(f"{quote(cell)} is not a time. Write minutes, 09:30 or 2027-03-01T09:30")
        near = [seconds for seconds in readings if abs(seconds) <= MAX_TIME_S]
        if len(near) != 1:
            what = f"{quote(cell)}, read as the date {text[:16]}," if text[:4] != cell[:4] else quote(cell)
            raise InputError(f"{what} is more than a week from the start, {self.start.isoformat()}")
        return near[0]

    def recognise(self, cell: str, spelling: Spelling) -> None:
        """A time is one even where the terms have no start, or one that is far from it."""
        text = _in_figures(cell, spelling.unit)
        is_clock = _TIMELIKE.search(text) and _CLOCK.fullmatch(text)
        if not is_clock and not _moments(text):
            self.parse(cell, spelling)

    def show(self, value: Any) -> Any:
        if value is None or self.start is None:
            return value and round(value / 60, 4)
        moment = self.start + timedelta(seconds=value)
        day = "" if moment.date() == self.start.date() else "%Y-%m-%d "
        return moment.strftime(day + ("%H:%M:%S" if moment.second else "%H:%M"))

    def _on_the_day(self, start: datetime, clock: timedelta, cell: str) -> int:
        if self.horizon_s > _DAY_S:
            raise InputError(f"{quote(cell)} needs a date, because the horizon is longer than a day")
        start_s = start.hour * 3600 + start.minute * 60 + start.second
        seconds = int(clock.total_seconds()) - start_s
        runs_past_midnight = start_s + self.horizon_s >= _DAY_S
        is_nearer_tomorrow = seconds + _DAY_S - self.horizon_s < -seconds
        return seconds + _DAY_S if seconds < 0 and runs_past_midnight and is_nearer_tomorrow else seconds

    @staticmethod
    def _from_start(start: datetime, moment: datetime, cell: str) -> int:
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=start.tzinfo)
        elif start.tzinfo is None:
            raise InputError(f"{quote(cell)} has a UTC offset, so the start in terms.toml needs one too")
        return round((moment - start).total_seconds())


def dates(cell: str) -> list[date]:
    """Every reading of a date, with a time or without."""
    text = _in_figures(cell, "")
    return [moment.date() for moment in _moments(text) or _moments(f"{text} 00:00")]


def _in_figures(cell: str, form: str) -> str:
    """Rewrite a month's name, a spreadsheet's or Unix's date, or a bare clock time, in the usual figures."""
    text = unicodedata.normalize("NFKC", cell[:100])
    for pattern in _NAMED_DATES if re.search("[a-zA-Z]{3}", text) else ():
        if named := pattern.match(text):
            year, month = int(named["year"]), _MONTHS.index(named["month"].casefold()) + 1
            return f"{year + 2000 * (year < 100)}-{month:02}-{int(named['day']):02}{text[named.end() :]}"
    if (number := re.fullmatch(r"(?=.*\d)(\d*)(?:[.,](\d+))?", text)) is None or form in SECONDS:
        return text
    whole, part = number[1], number[2] or ""
    if re.fullmatch(r"[4-6]\d{4}", whole):  # Days since 1900. So many minutes are beyond any horizon.
        moment = _SPREADSHEET_EPOCH + timedelta(days=int(whole), seconds=_seconds_of_day(part))
        return moment.isoformat() if part else moment.date().isoformat()
    if re.fullmatch(r"[1-3]\d{9}(\d{3})?", whole):  # Seconds or milliseconds since 1970.
        return datetime.fromtimestamp(int(whole[:10]), UTC).isoformat()
    if not (whole + part).strip("0") and len(whole) < 3:
        return text
    if form == "hhmm":
        return f"{whole[:-2] or 0}:{whole[-2:]:0>2}" + (f"?{part}" if part.strip("0") else "")
    if form == "h.mm":
        return f"{whole or 0}:{part:0<2}"
    if form == "day fraction":
        minutes, seconds = divmod(int(whole or 0) * _DAY_S + _seconds_of_day(part), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return text


def _seconds_of_day(decimals: str) -> int:
    """A whole minute, if that lies within what the last decimal leaves open."""
    step = Fraction(_DAY_S, 10 ** len(decimals))
    seconds = int(decimals or 0) * step
    minute = round(seconds / 60) * 60
    return minute if abs(minute - seconds) <= step else round(seconds)


def _clock(text: str) -> timedelta | None:
    match = _CLOCK.fullmatch(text)
    if match is None:
        return None
    hours, minutes, seconds = (int(part or 0) for part in match.groups()[:3])
    if half := match[4]:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + (12 if half.lower() == "p" else 0)
    clock = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    return clock if minutes < 60 and seconds < 60 and clock <= timedelta(days=1) else None


def _moments(text: str) -> list[datetime]:
    """Every reading of a date with a time. Of 01/02 and 02/01, at most one lies near the start."""
    if ":" not in text and not _DATED.fullmatch(text):
        return []
    try:
        return [datetime.fromisoformat(re.sub(r" ?(UTC|GMT|z)$", "Z", text))]
    except ValueError:
        pass
    match = _DATED.fullmatch(text)
    if match is None or (clock := _clock(match[4])) is None:
        return []
    first, second, third = (int(part) for part in match.groups()[:3])
    year = third + 2000 if third < 100 else third
    days = [(first, second, third)] if first > 31 else [(year, second, first), (year, first, second)]
    moments = []
    for day in days:
        try:
            moments.append(datetime.combine(datetime(*day), time()) + clock)
        except (ValueError, OverflowError):
            continue
    return moments

"""Times in a table: minutes from the start, clock times, or dates with times."""

import re
import unicodedata
from dataclasses import KW_ONLY, dataclass
from datetime import datetime, time, timedelta

from droneplan.files.tables.columns import Column, Number, Spelling
from droneplan.files.tables.numerals import quote
from droneplan.files.tables.quantities import MINUTES, SECONDS
from droneplan.model.errors import InputError
from droneplan.model.limits import MAX_TIME_S

_DAY_S = 86_400
_CLOCK = re.compile(r"(\d{1,2})(?::(\d\d)(?::(\d\d)(?:\.\d+)?)?)? ?(?:([ap])\.? ?m\.?)?", re.IGNORECASE)
_DATED = re.compile(r"(\d{1,4})[-/.](\d{1,2})[-/.](\d{1,4}),? +(.+)")


@dataclass(frozen=True)
class Time(Column):
    """Seconds from ``start``. A clock time or a date before the start comes out negative."""

    _: KW_ONLY
    start: datetime | None
    horizon_s: int

    @property
    def unit_names(self) -> tuple[str, ...]:
        return tuple(SECONDS)

    def parse(self, cell: str, spelling: Spelling) -> int:
        text = unicodedata.normalize("NFKC", cell)
        if not re.search(r":|\d ?[ap]\.? ?m\b|^\d{4}-\d\d-\d\d", text, re.IGNORECASE):
            return Number(self.name, MINUTES, MAX_TIME_S).parse(cell, spelling)
        if self.start is None:
            raise InputError(
                f"{quote(cell)} is a clock time, so terms.toml needs a start, such as "
                "start = 2027-03-01T09:00:00"
            )
        if (clock := _clock(text)) is not None:
            return self._on_the_day(self.start, clock, cell)
        readings = {self._from_start(self.start, moment, cell) for moment in _moments(text)}
        if not readings:
            raise InputError(f"{quote(cell)} is not a time. Write minutes, 09:30 or 2027-03-01T09:30")
        near = [seconds for seconds in readings if abs(seconds) <= MAX_TIME_S]
        if len(near) != 1:
            raise InputError(f"{quote(cell)} is more than a week from the start, {self.start.isoformat()}")
        return near[0]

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
    dates = [(first, second, third)] if first > 31 else [(year, second, first), (year, first, second)]
    moments = []
    for date in dates:
        try:
            moments.append(datetime.combine(datetime(*date), time()) + clock)
        except (ValueError, OverflowError):
            continue
    return moments

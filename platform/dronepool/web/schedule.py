"""Rounds on a schedule: one for each day, by a time zone's clock and on chain time.

The ledger is the only record of which days have a round, so a restart neither skips nor repeats one.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta, timezone
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from droneplan.files.airspace import find_airspace
from droneplan.files.terms import read_terms
from droneplan.model.errors import InputError
from droneplan.model.problem import Terms
from droneplan.model.warnings import warn
from dronepool.errors import RefusedError
from dronepool.ledger.packing import start_time_s
from dronepool.ledger.view import View
from dronepool.rounds.airspace import airspace_to_fix
from dronepool.rounds.coordinator import Coordinator
from dronepool.rounds.windows import DAY_S, HOUR_S, Windows

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
SHORTEST_JOINING_S = 600
"""A round that would leave less time than this to join is not opened."""
_ONE_DAY = timedelta(days=1)
_PLAIN_DAY = date(2025, 7, 15)  # No zone changed its clocks then.


class Day(NamedTuple):
    """``start`` has the offset that holds at that moment. The other times are chain time."""

    start: datetime
    opens_s: int
    join_by_s: int


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """``terms`` is a terms.toml or its folder. It and the zones are read anew for each round.

    A round opens at the last ``opens_at`` before its start, by default a day ahead. Joining ends at the last
    ``join_by`` before it, by default an hour ahead, and approving at the start itself. ``windows`` gives the
    later deadlines. ``weekdays`` count from Monday as 0. A sealed round is sealed to the key that opens it.
    """

    terms: Path
    zone: ZoneInfo
    starts_at: time
    opens_at: time | None = None
    join_by: time | None = None
    weekdays: frozenset[int] = frozenset(range(7))
    sealed: bool = False
    airspace: Path | None = None
    windows: Windows = field(default_factory=Windows)

    def __post_init__(self) -> None:
        if self.join_by == self.starts_at:
            raise InputError("Joining must end before the start, to leave time to plan and approve.")
        if (day := self.day(_PLAIN_DAY)).join_by_s - day.opens_s <= SHORTEST_JOINING_S:
            raise InputError(
                f"A round must open more than {SHORTEST_JOINING_S // 60} minutes before joining ends, "
                "within the day before its start."
            )

    def day(self, on: date) -> Day:
        starts_s = self._moment_s(on, self.starts_at)

        def last(clock: time) -> int:
            return self._moment_s(on if clock < self.starts_at else on - _ONE_DAY, clock)

        start = datetime.fromtimestamp(starts_s, self.zone)
        join_by_s = starts_s - HOUR_S if self.join_by is None else last(self.join_by)
        return Day(
            start.replace(tzinfo=timezone(start.utcoffset() or timedelta()), fold=0),
            last(self.opens_at or self.starts_at),
            # A change of the clocks can move that time up to the start, or past it.
            join_by_s if join_by_s < starts_s else starts_s - HOUR_S,
        )

    def due(self, view: View, opener: str, now_s: int) -> Iterator[Day]:
        """The days between their opening and their start for which this address has opened no round.

        A round counts whatever became of it, so the admin can call off a holiday's.
        """
        today = self._date(now_s)
        for on in (today, today + _ONE_DAY):
            day = self.day(on)
            is_ahead = on.weekday() in self.weekdays and day.opens_s <= now_s < day.start.timestamp()
            if is_ahead and on not in self._dates_opened(view, opener, now_s - 2 * DAY_S):
                yield day

    def open(self, role: Coordinator, view: View, day: Day, now_s: int) -> int:
        terms, zones = self._read(day)
        approve_s = start_time_s(terms) - day.join_by_s
        windows = replace(self.windows, join_s=day.join_by_s - now_s, approve_s=approve_s)
        planner = view.name_of(role.address) if self.sealed else None
        return role.open_round(terms, windows, airspace=zones, sealed_to=planner)

    def check(self, view: View, now_s: int) -> None:
        """Refuse now what would stop each round from opening."""
        if self.sealed and not view.can_seal:
            raise RefusedError("This pool has the contracts of release 0.1, which cannot seal a round.")
        terms, zones = self._read(self.day(self._date(now_s) + _ONE_DAY))
        replace(self.windows, join_s=DAY_S, approve_s=1).deadlines(terms, now_s)
        has_depots = any(view.depots(member.name) for member in view.members)
        view.require_holds(terms=terms, airspace=airspace_to_fix(view, zones, terms) if has_depots else None)

    def _read(self, day: Day) -> tuple[Terms, Path | None]:
        terms = replace(read_terms(self.terms).terms, start=day.start)
        zones = self.airspace or find_airspace(self.terms)
        if zones is None and terms.permitted_zones:
            warn("The terms have permitted_zones, but there is no file of zones, so flights avoid none.")
        return terms, zones

    def _dates_opened(self, view: View, opener: str, since_s: int) -> Iterator[date]:
        for round in map(view.round, range(view.round_count, 0, -1)):
            if round.opened_s < since_s:
                return
            if round.opener == opener and round.terms.start:
                yield self._date(start_time_s(round.terms))

    def _date(self, time_s: int) -> date:
        return datetime.fromtimestamp(time_s, self.zone).date()

    def _moment_s(self, on: date, clock: time) -> int:
        """A time that the clocks skip comes as much later. Of one that they repeat, it is the first."""
        return int(datetime.combine(on, clock, self.zone).timestamp())


def parse_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"{name[:60]!r} is not a time zone, such as Europe/Amsterdam or UTC.") from None


def parse_clock(text: str) -> time:
    if match := re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])", text.strip()):
        return time(int(match[1]), int(match[2]))
    raise InputError(f"{text[:40]!r} is not a time of day, such as 09:00 or 17:30.")


def parse_weekdays(text: str) -> frozenset[int]:
    """Days and spans of days, with commas between. A span may cross the weekend."""
    days: set[int] = set()
    for part in text.lower().split(","):
        ends = [end.strip() for end in part.split("-")]
        if len(ends) > 2 or not set(ends) <= set(WEEKDAYS):
            raise InputError(f"{text[:60]!r} is not a list of days, such as mon-fri or mon,wed,sat-sun.")
        first, last = WEEKDAYS.index(ends[0]), WEEKDAYS.index(ends[-1])
        days.update((first + ahead) % 7 for ahead in range((last - first) % 7 + 1))
    return frozenset(days)


def start_of(terms: Path, zone: ZoneInfo) -> time:
    """The time of day of the terms' own start, on the zone's clock."""
    start = read_terms(terms).terms.start
    if start is None:
        raise InputError(f"{terms} has no start to take the time of day from. Give one with --starts-at.")
    return (start.astimezone(zone) if start.tzinfo else start).time()

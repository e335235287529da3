"""When a zone is active. Wherever two readings are possible, the periods cover both."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, time
from typing import Any

from droneplan.model.zones import ANY_OFFSET_S, DAY_S, FOREVER_S, WEEK_S, Period

_DAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_MOST_PERIODS = 2_000


def read_periods(applicability: object) -> tuple[Period, ...]:
    """None means always. Raises ``ValueError`` for what it cannot read."""
    periods: set[Period] = set()
    for span in _objects(applicability):
        if str(span.get("permanent")).strip().upper() in ("YES", "TRUE"):
            return ()
        start_s, end_s = _instant(span.get("startDateTime"), -1), _instant(span.get("endDateTime"), 1)
        if end_s < start_s:
            raise ValueError("It ends before it starts.")
        schedule = _objects(span.get("schedule") or span.get("dailyPeriod"))
        windows = [window for daily in schedule for window in _windows(daily)] or [(0, WEEK_S)]
        periods.update(Period(start_s, end_s, week_s % WEEK_S, length_s) for week_s, length_s in windows)
        if len(periods) > _MOST_PERIODS:
            raise ValueError("It has too many periods.")
    return () if Period() in periods else tuple(periods)


def _objects(value: object) -> list[Mapping[str, Any]]:
    listed: list[Any] = value if isinstance(value, list) else [value] if value else []
    if not all(isinstance(item, dict) for item in listed):
        raise ValueError("A period must be an object.")
    return listed


def _instant(text: object, side: int) -> int:
    """The Unix time, taken as early (``side`` -1) or as late (1) as it can mean."""
    if not text:
        return 0 if side < 0 else FOREVER_S
    moment = datetime.fromisoformat(str(text).strip())
    doubt_s = 0 if moment.tzinfo else ANY_OFFSET_S
    if side > 0 and ":" not in str(text):
        doubt_s += DAY_S
    return max(0, int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()) + side * doubt_s)


def _windows(daily: Mapping[str, Any]) -> Iterator[tuple[int, int]]:
    """Seconds from Monday 00:00 UTC, and lengths. Sunrise and the like count as the whole day."""
    named = daily.get("day") or "ANY"
    names = [str(n).strip().upper() for n in (named if isinstance(named, list) else str(named).split(","))]
    days = range(7) if "ANY" in names else [_DAYS.index(name) for name in names]
    start, end = (
        None if daily.get(f"{side}Event") else daily.get(f"{side}Time") for side in ("start", "end")
    )
    if not start or not end:
        if len(days) == 7 and len(set(days)) == 7:
            yield 0, WEEK_S
        else:
            yield from ((day * DAY_S - ANY_OFFSET_S, DAY_S + 2 * ANY_OFFSET_S) for day in days)
        return
    (from_s, early_s), (until_s, late_s) = _clock(start, -1), _clock(end, 1)
    # Hours that pass midnight may run into the next day, or mean both ends of the named one.
    spans = [(from_s, until_s)] if from_s < until_s else [(from_s, until_s + DAY_S), (0, until_s)]
    for first_s, last_s in spans:
        if (length_s := last_s + late_s - first_s - early_s) < 0:
            raise ValueError("It ends before it starts.")
        yield from ((day * DAY_S + first_s + early_s, length_s) for day in days)


def _clock(text: object, side: int) -> tuple[int, int]:
    """The second of the day, and what to add for UTC."""
    written = str(text).strip()
    is_midnight = written.startswith("24:00")
    clock = time.fromisoformat("00" + written[2:] if is_midnight else written)
    offset = clock.utcoffset()
    to_utc_s = side * ANY_OFFSET_S if offset is None else -int(offset.total_seconds())
    return is_midnight * DAY_S + 3600 * clock.hour + 60 * clock.minute + clock.second, to_utc_s

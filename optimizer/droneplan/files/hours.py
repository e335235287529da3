"""A row's window or working hours, against the horizon."""

from datetime import timedelta
from typing import NamedTuple

from droneplan.files.tables import Row, Table
from droneplan.files.tables.times import dates
from droneplan.model.problem import Terms

_DAY_S = 86_400
_DAWN_S = 6 * 3600


class Span(NamedTuple):
    from_s: int
    until_s: int | None


def read_window(table: Table, row: Row, terms: Terms) -> Span | None:
    """An order's window, or ``None`` after a fault."""
    earliest_s, latest_s, release_s = (row.values[name] for name in ("earliest", "latest", "release"))
    if latest_s is not None and latest_s < earliest_s:
        table.fault(row.number, "latest", "the window ends before it starts")
        return None
    if latest_s is not None and latest_s < 0:
        table.fault(row.number, "latest", "the window ends before the start in the terms")
        return None
    if earliest_s >= terms.horizon_s:
        table.doubt(row.number, "earliest", _too_late("the window opens", terms))
    elif release_s >= terms.horizon_s:
        table.doubt(row.number, "release", _too_late("the parcel is ready", terms))
    elif latest_s is not None and release_s > latest_s:
        table.doubt(row.number, "release", "the parcel is ready only after its window ends, so it cannot fly")
    return Span(max(0, earliest_s), latest_s)


def read_hours(table: Table, row: Row, first: str, last: str, terms: Terms) -> Span | None:
    """A depot's or a drone's hours, or ``None`` after a fault."""
    from_s, until_s = row.values[first], row.values[last]
    if until_s is not None and until_s < from_s:
        from_s, until_s = _over_midnight(row, first, last, terms) or (from_s, until_s)
    if until_s is not None and until_s < from_s and not (until_s < 0 and not row.cells.get(first)):
        table.fault(row.number, last, "the hours end before they start")
        return None
    if until_s is not None and until_s <= 0:
        table.doubt(row.number, last, "the hours are over by the start in the terms, so no flight can use it")
    elif from_s >= terms.horizon_s:
        table.doubt(row.number, first, _too_late("the hours begin", terms))
    return Span(max(0, from_s), until_s and max(0, until_s))


def _over_midnight(row: Row, first: str, last: str, terms: Terms) -> Span | None:
    """Clock times that fell on the wrong days: 18:00 to 02:00, or 08:00 to 23:00 with a start at 22:00."""
    cells = [row.cells.get(name, "") for name in (first, last)]
    if terms.start is None or ":" not in cells[1] or any(map(dates, cells)):
        return None
    start_s = terms.start.hour * 3600 + terms.start.minute * 60 + terms.start.second
    opens_s, closes_s = ((row.values[name] + start_s) % _DAY_S for name in (first, last))
    if closes_s < opens_s and closes_s > _DAWN_S:
        return None
    length_s = (closes_s - opens_s) % _DAY_S
    spans = [(opens_s - start_s + day_s, opens_s - start_s + day_s + length_s) for day_s in (0, -_DAY_S)]
    return Span(*max(spans, key=lambda span: min(span[1], terms.horizon_s) - max(span[0], 0)))


def _too_late(what: str, terms: Terms) -> str:
    end = terms.start and terms.start + timedelta(seconds=terms.horizon_s)
    when = f"{end:%Y-%m-%d %H:%M}" if end else f"minute {terms.horizon_s / 60:g}"
    return f"{what} after the horizon, which ends at {when}. Check start and horizon_min in the terms"

"""Bare numbers in a column of times are minutes, unless the whole column looks like clock times."""

import re
from collections.abc import Sequence

from droneplan.files.tables.columns import Column, Spelling
from droneplan.files.tables.numerals import quote
from droneplan.files.tables.table import Table
from droneplan.files.tables.times import Time
from droneplan.model.errors import InputError

_SHAPES = {"day fraction": r"0?[.,]\d+", "hhmm": r"\d{3,4}", "h.mm": r"\d{1,2}([.,]\d\d?)?"}


def settle_clock_forms(table: Table, bare: Sequence[tuple[Column, list[str]]]) -> dict[str, str]:
    """The form of each column that is read as clock times. ``bare`` has the cells that name no unit.

    They are read so only where all the table's times agree, and minutes make little sense.
    """
    times = [
        (column, filled)
        for column, cells in bare
        if isinstance(column, Time) and (filled := [cell for cell in cells if cell.strip("0.,")])
    ]
    forms = [_form(column, cells) for column, cells in times]
    # A column before the start, such as a depot's opening, can be a clock time only if a later one is.
    likely = {form for form, one in zip(forms, times, strict=True) if form and _reaches_start(*one, form)}
    do_agree = len(set(forms)) == 1
    is_clear = do_agree and bool(likely) and _is_clear(forms[0], times)
    for (column, cells), form in zip(times, forms, strict=True):
        is_whole = form == "h.mm" and all(cell.isdigit() for cell in cells)
        if form not in likely or (is_whole and not (do_agree and any(one.is_end for one, _ in times))):
            continue
        clock = column.show(column.parse(cells[0], Spelling(form)))
        as_clock, as_minutes = f"clock times ({quote(cells[0])} as {clock})", "minutes from the start"
        reading = f"{as_clock}, not {as_minutes}" if is_clear else f"{as_minutes}, but look like {as_clock}"
        advice = f'Write 11:00, or map the header to "{column.name} ({form})" or "{column.name} (min)"'
        table.doubt(0, column.name, f"the numbers are read as {reading}. {advice} in terms.toml")
    return {column.name: forms[0] for column, _ in times} if is_clear else {}


def _form(column: Time, cells: list[str]) -> str:
    for form, shape in _SHAPES.items():
        if all(re.fullmatch(shape, cell) for cell in cells):
            try:
                for cell in cells:
                    column.parse(cell, Spelling(form))
            except InputError:
                return ""
            return form
    return ""


def _reaches_start(column: Time, cells: list[str], form: str) -> bool:
    return any(column.parse(cell, Spelling(form)) >= 0 for cell in cells)


def _is_clear(form: str, times: Sequence[tuple[Time, list[str]]]) -> bool:
    cells = [cell for _, some in times for cell in some]
    if form == "h.mm":
        return all(re.search(r"[.,]\d\d$", cell) for cell in cells)
    if form == "day fraction":
        return any(column.is_end for column, _ in times) or any(len(cell) > 4 for cell in cells)
    openings = [int(cell) * 60 > one.horizon_s for one, some in times if not one.is_end for cell in some]
    return any(len(cell) == 4 and cell[0] == "0" for cell in cells) or (bool(openings) and all(openings))

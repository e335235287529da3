"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import partial
from itertools import islice
from typing import Any

from droneplan.files.tables.sheet import MAX_COLUMNS, MAX_ROW, Line, Sheet
from droneplan.model.errors import InputError
from droneplan.model.limits import MAX_FILE_BYTES

_BATCH_ROWS = 200
_MAX_ELEMENTS = 1_000_000
"""openpyxl needs hundreds of bytes for an XML element of four, so size alone does not bound memory."""


def workbook_sheets(data: bytes, name: str) -> list[Sheet]:
    """The visible worksheets. A formula gives the value that the spreadsheet last saved for it."""
    # Imported here because it is slow to load and most tables are CSV.
    from openpyxl import load_workbook

    with _reading(name):
        _check_size(zipfile.ZipFile(io.BytesIO(data)), name)
        values, formulas = (
            load_workbook(io.BytesIO(data), read_only=True, data_only=saved) for saved in (True, False)
        )
        return [
            Sheet(partial(_lines, sheet, formulas[sheet.title], name), title=sheet.title)
            for sheet in values.worksheets
            if sheet.sheet_state == "visible"
        ]


def _check_size(archive: zipfile.ZipFile, name: str) -> None:
    entries = archive.infolist()
    if sum(entry.file_size for entry in entries) > MAX_FILE_BYTES:
        raise InputError(f"{name} unpacks to more than the limit of {MAX_FILE_BYTES // 10**6} MB.")
    if sum(part.count(b"<") - part.count(b"</") for part in map(archive.read, entries)) > _MAX_ELEMENTS:
        raise InputError(
            f"{name} has more than the limit of {_MAX_ELEMENTS:,} cells, values and styles. "
            "Copy the table alone to a new workbook, or save it as CSV."
        )


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise.
        raise InputError(f"{name} is damaged, or is not an xlsx workbook.") from error


def _lines(values: Any, formulas: Any, name: str) -> Iterator[Line]:
    # Some writers state a wrong size, which would cut rows off.
    values.reset_dimensions()
    formulas.reset_dimensions()
    rows = enumerate(islice(zip(values.iter_rows(), formulas.iter_rows(), strict=True), MAX_ROW), 1)
    while True:
        with _reading(name):
            batch = [
                (number, [_text(*cells) for cells in zip(saved[:MAX_COLUMNS], typed, strict=False)])
                for number, (saved, typed) in islice(rows, _BATCH_ROWS)
            ]
        if not batch:
            return
        yield from batch


def _text(cell: Any, written: Any) -> str:
    value = cell.value
    if value is None:
        # A formula that was never calculated must not pass for an empty cell.
        return str(written.value) if written.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(value, bool | str):
        return str(value)
    if isinstance(value, datetime | date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    number = Decimal(f"{value:.15g}" if isinstance(value, float) else value)
    if cell.number_format.endswith("%"):
        return f"{(number * 100).normalize():f}%"
    if re.fullmatch("00+", cell.number_format) and number == number.to_integral_value():
        return f"{int(number):0{len(cell.number_format)}}"
    return f"{number:f}"

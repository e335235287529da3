"""CSV and its relatives."""

import csv
import io
from collections.abc import Iterator
from functools import partial

from droneplan.files.tables.sheet import MAX_ROW, Line, Sheet
from droneplan.files.text import decode
from droneplan.model.errors import InputError

# Spreadsheets write semicolons where the decimal mark is a comma.
_USUAL_MARKS = {",": ".", ";": ",", "\t": ".", "|": "."}


def delimited_sheets(data: bytes, name: str, code_page: str | None) -> list[Sheet]:
    """The text split at each delimiter that it holds. The reader keeps the one that shows a header."""
    text, is_assumed = decode(data, name, code_page)
    text = text.rstrip("\x1a").replace("\r\r\n", "\n")
    return [
        Sheet(partial(_lines, text, delimiter, name), mark, is_encoding_assumed=is_assumed)
        for delimiter, mark in _USUAL_MARKS.items()
        if delimiter in text or delimiter == ","
    ]


def _lines(text: str, delimiter: str, name: str) -> Iterator[Line]:
    ended = False

    def source() -> Iterator[str]:
        nonlocal ended
        yield from io.StringIO(text, newline=None)
        ended = True

    number = 0
    try:
        for number, cells in enumerate(csv.reader(source(), delimiter=delimiter, skipinitialspace=True), 1):
            if ended:
                # The csv module would hand over the rest of the file as one cell.
                raise InputError(f"{name}, row {number}: a quotation mark is never closed.")
            if number > MAX_ROW:
                raise InputError(f"{name} has more than the limit of {MAX_ROW:,} rows, empty ones included.")
            if cells:
                yield number, cells
    except csv.Error:
        raise InputError(
            f"{name}, row {number + 1}: a cell is too long, or a quotation mark is never closed."
        ) from None

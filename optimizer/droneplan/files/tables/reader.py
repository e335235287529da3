"""Find a table's header, read its rows, and gather everything that is wrong with them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from droneplan.files.tables.columns import REQUIRED, Column, Spelling, squash
from droneplan.files.tables.delimited import delimited_sheets
from droneplan.files.tables.features import feature_sheet
from droneplan.files.tables.header import Vocabulary
from droneplan.files.tables.numerals import decimal_marks
from droneplan.files.tables.sheet import MAX_COLUMNS, Line, Sheet
from droneplan.files.tables.workbook import workbook_sheets
from droneplan.files.text import read_bytes
from droneplan.model.errors import InputError

_SUFFIXES = (".csv", ".tsv", ".xlsx", ".geojson")
_TITLE_ROWS = 30
_BLANKS = ("n/a", "na", "null", "none", "-")
_SPACE = " \t\r\n\xa0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"
_FAULTS_SHOWN = 500


class Row(NamedTuple):
    number: int
    values: dict[str, Any]


@dataclass
class Table:
    """The rows in which every cell was read. The caller adds its own faults, then calls ``check``.

    ``headers`` holds the file's spelling of each column that it has.
    """

    name: str
    row_word: str = "row"
    headers: dict[str, str] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    faults: list[tuple[int, str]] = field(default_factory=list)

    def fault(self, number: int, column: str | None, message: str) -> None:
        where = f"{self.name}, {self.row_word} {number}" if number else self.name
        if column is not None:
            where += f", column {self.headers.get(column, column)}"
        self.faults.append((number, f"{where}: {message.rstrip('.')}."))

    def check(self) -> None:
        """Raise one error with a line for each fault."""
        lines = [line for _, line in sorted(self.faults, key=lambda fault: fault[0])]
        if len(lines) > _FAULTS_SHOWN:
            lines[_FAULTS_SHOWN:] = [f"{self.name} has {len(lines) - _FAULTS_SHOWN:,} more faults."]
        if lines:
            raise InputError("\n".join(lines))


def find_table(folder: Path, stem: str) -> Path:
    """The one file in the folder with that name and a table's suffix, in any case."""
    names = {stem + suffix for suffix in _SUFFIXES}
    try:
        found = sorted(path for path in folder.iterdir() if path.name.lower() in names)
    except FileNotFoundError:
        raise InputError(f"There is no folder {folder}.") from None
    except OSError as error:
        raise InputError(f"{folder} cannot be read as a scenario folder: {error.strerror}.") from None
    if not found:
        raise InputError(f"{folder} has no {stem}.csv, {stem}.tsv or {stem}.xlsx.")
    if len(found) > 1:
        raise InputError(f"{folder} has both {found[0].name} and {found[1].name}. Remove one.")
    return found[0]


def read_table(
    path: Path, columns: Sequence[Column], *, max_rows: int = 100_000, code_page: str | None = None
) -> Table:
    """A fault of the whole file is raised at once. Faults of rows wait in the table."""
    vocabulary = Vocabulary(columns)
    sheet, (header_number, headers) = _find_header(path, _sheets(path, code_page), vocabulary)
    table = Table(path.name, sheet.row_word)
    header = vocabulary.read(headers)
    for fault in header.faults:
        table.fault(header_number, None, fault)
    table.check()
    table.headers = {name: headers[position] for name, (position, _) in header.positions.items()}

    body = (line for line in _filled(sheet) if line[0] > header_number and line[1] != headers)
    lines = list(islice(body, max_rows + 1))
    if len(lines) > max_rows:
        raise InputError(f"{path.name} has more than the limit of {max_rows:,} {sheet.row_word}s.")
    numeric = [position for position, match in header.positions.values() if match.column.unit_names]
    marks = decimal_marks(cells[at] for _, cells in lines for at in numeric if at < len(cells))
    for number, cells in lines:
        if len(cells) > len(headers):
            hint = "Put quotation marks around a value that holds the delimiter"
            count = len(cells) if len(cells) <= MAX_COLUMNS else f"over {MAX_COLUMNS:,}"
            table.fault(number, None, f"there are {count} cells under {len(headers)} headers. {hint}")
            continue
        values = {column.name: column.default for column in columns}
        faults_before = len(table.faults)
        for name, (position, match) in header.positions.items():
            cell = cells[position] if position < len(cells) else ""
            spelling = Spelling(match.unit, marks or _usual_marks(sheet, cell), sheet.is_encoding_assumed)
            try:
                values[name] = _value(match.column, cell, spelling)
            except InputError as error:
                table.fault(number, name, str(error))
        if len(table.faults) == faults_before:
            table.rows.append(Row(number, values))
    return table


def _sheets(path: Path, code_page: str | None) -> list[Sheet]:
    if path.suffix.lower() in (".geojson", ".json"):
        return [feature_sheet(path)]
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return workbook_sheets(data, path.name)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path.name} is an old or password-protected Excel file. Save it as xlsx or CSV.")
    return delimited_sheets(data, path.name, code_page)


def _filled(sheet: Sheet) -> Iterator[Line]:
    """The rows that hold anything, trimmed."""
    for number, raw in sheet.lines():
        if any(raw):
            cells = [cell.strip(_SPACE) for cell in raw[: MAX_COLUMNS + 1]]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield number, cells


def _find_header(path: Path, sheets: list[Sheet], vocabulary: Vocabulary) -> tuple[Sheet, Line]:
    """The first of the opening rows that names the most columns."""
    found: list[tuple[int, Sheet, Line]] = []
    failures = []
    for sheet in sheets:
        lines: list[Line] = []
        try:
            lines.extend(islice(_filled(sheet), _TITLE_ROWS))
        except InputError as failure:
            failures.append(failure)  # It may come only of trying the wrong delimiter.
        if lines:
            line = max(lines, key=lambda line: vocabulary.count(line[1]))
            found.append((vocabulary.count(line[1]), sheet, line))
    most = max((count for count, _, _ in found), default=0)
    if not most:
        needed = ", ".join(column.name for column in vocabulary.columns if column.default is REQUIRED)
        fault = "has no header row" if found else "is empty"
        raise failures[0] if failures else InputError(f"{path.name} {fault}. It needs the columns {needed}.")
    best = [(sheet, line) for count, sheet, line in found if count == most]
    best = [pair for pair in best if squash(pair[0].title or "") == squash(path.stem)] or best
    if len(best) > 1 and best[0][0].title is not None:
        titles = " and ".join(repr(sheet.title) for sheet, _ in best)
        raise InputError(f"{path.name} has this table on the sheets {titles}. Name one {path.stem!r}.")
    return best[0]


def _usual_marks(sheet: Sheet, cell: str) -> frozenset[str]:
    """With no other number to go by, the format vouches only for its own decimal mark."""
    return frozenset(sheet.usual_mark) & frozenset(cell)


def _value(column: Column, cell: str, spelling: Spelling) -> Any:
    is_optional = column.default is not REQUIRED
    if is_optional and (not cell or (column.unit_names and cell.casefold() in _BLANKS)):
        return column.default
    if not cell:
        raise InputError("the cell is empty")
    return column.parse(cell, spelling)

"""Find a table: its file, its sheet or delimiter, and its header row."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from droneplan.files.tables.columns import REQUIRED, squash
from droneplan.files.tables.delimited import delimited_sheets
from droneplan.files.tables.features import feature_sheet
from droneplan.files.tables.header import Vocabulary, headers_seen
from droneplan.files.tables.layout import KINDS
from droneplan.files.tables.sheet import MAX_COLUMNS, Line, Sheet
from droneplan.files.tables.workbook import workbook_sheets
from droneplan.files.text import read_bytes
from droneplan.model.errors import InputError

_SUFFIXES = (".csv", ".tsv", ".xlsx", ".geojson")
_TITLE_ROWS = 30
_SPACE = " \t\r\n\xa0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"


class Found(NamedTuple):
    """``unread`` are the titles of other sheets that seem to hold this table, or terms."""

    sheet: Sheet
    header: Line
    unread: list[str]


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx" and path.is_file()


def find_table(source: Path, kind: str) -> Path:
    """The file that holds the table. ``source`` is a scenario folder, or a workbook of several tables."""
    if (path := find_optional_table(source, kind)) is not None:
        return path
    if is_workbook(source):
        raise InputError(f"{source} has no sheet called {kind}.")
    for book in _workbooks(source):
        _sheets(book, None)  # If it is damaged, that is the likely cause.
    raise InputError(
        f"{source} has no {kind}.csv, {kind}.tsv or {kind}.xlsx, and no workbook with a sheet called {kind}."
    )


def find_optional_table(source: Path, kind: str) -> Path | None:
    """The one file of that name with a table's suffix, in any case, or else the one with such a sheet."""
    if is_workbook(source):
        return source if any(_is_called(sheet, kind) for sheet in _sheets(source, None)) else None
    names = {kind + suffix for suffix in _SUFFIXES}
    if found := [path for path in _files(source) if path.name.lower() in names]:
        if len(found) > 1:
            raise InputError(f"{source} has both {found[0].name} and {found[1].name}. Remove one.")
        return found[0]
    found = [book for book in _workbooks(source) if _has_sheet(book, kind)]
    if len(found) > 1:
        raise InputError(
            f"{source} has a sheet {kind} in {found[0].name} and in {found[1].name}. Remove one."
        )
    return found[0] if found else None


def find_header(path: Path, kind: str, vocabulary: Vocabulary, code_page: str | None) -> Found:
    """The first of the opening rows that names the most columns."""
    found: list[tuple[int, Sheet, Line]] = []
    failures = []
    for sheet in _sheets(path, code_page):
        lines: list[Line] = []
        try:
            lines.extend(islice(filled_lines(sheet), _TITLE_ROWS))
        except InputError as failure:
            failures.append(failure)  # It may come only of trying the wrong delimiter.
        if lines:
            line = max(lines, key=lambda line: vocabulary.count(line[1]))
            found.append((vocabulary.count(line[1]), sheet, line))
    # In a workbook of several tables, no table is read from another's sheet.
    is_shared = any(_is_called(sheet, other) for _, sheet, _ in found for other in KINDS if other != kind)
    rivals = [one for one in found if is_shared and _is_called(one[1], kind)] or found
    most = max((count for count, _, _ in rivals), default=0)
    if not most:
        raise failures[0] if failures else _no_header(path, vocabulary, [line for _, _, line in rivals])
    best = [(sheet, line) for count, sheet, line in rivals if count == most]
    best = [pair for pair in best if _is_called(pair[0], path.stem) or _is_called(pair[0], kind)] or best
    if len(best) > 1 and best[0][0].title is not None:
        titles = " and ".join(repr(sheet.title) for sheet, _ in best)
        raise InputError(f"{path.name} has this table on the sheets {titles}. Name one {kind!r}.")
    unread = [
        sheet.title
        for count, sheet, _ in found
        if sheet.title is not None and sheet is not best[0][0]
        if _is_called(sheet, "terms") or (2 * count > most and not any(_is_called(sheet, k) for k in KINDS))
    ]
    return Found(*best[0], unread)


def filled_lines(sheet: Sheet) -> Iterator[Line]:
    """The rows that hold anything, trimmed."""
    for number, raw in sheet.lines():
        if any(raw):
            cells = [cell.strip(_SPACE) for cell in raw[: MAX_COLUMNS + 1]]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield number, cells


def _no_header(path: Path, vocabulary: Vocabulary, lines: list[Line]) -> InputError:
    needed = ", ".join(column.name for column in vocabulary.columns if column.default is REQUIRED)
    if not lines:
        return InputError(f"{path.name} is empty. It needs the columns {needed}.")
    seen = headers_seen(max((cells for _, cells in lines), key=len), vocabulary.kind)
    return InputError(
        f"{path.name} has no header row that is understood. It needs the columns {needed}. {seen}."
    )


def _files(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except FileNotFoundError:
        raise InputError(f"There is no folder {folder}.") from None
    except OSError as error:
        raise InputError(f"{folder} cannot be read as a scenario folder: {error.strerror}.") from None


def _workbooks(folder: Path) -> list[Path]:
    """Excel keeps a lock file, whose name starts with ~$, beside an open workbook."""
    return [path for path in _files(folder) if is_workbook(path) and not path.name.startswith(("~$", "."))]


def _has_sheet(book: Path, kind: str) -> bool:
    try:
        return any(_is_called(sheet, kind) for sheet in _sheets(book, None))
    except InputError:
        return False


def _is_called(sheet: Sheet, name: str) -> bool:
    return sheet.title is not None and squash(sheet.title).removesuffix("s") == squash(name).removesuffix("s")


def _sheets(path: Path, code_page: str | None) -> list[Sheet]:
    if path.suffix.lower() in (".geojson", ".json"):
        return [feature_sheet(path)]
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return workbook_sheets(data, path.name)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path.name} is an old or password-protected Excel file. Save it as xlsx or CSV.")
    return delimited_sheets(data, path.name, code_page)

"""Read a table's rows, and gather everything that is wrong or doubtful in them."""

import re
from collections.abc import Collection, Sequence
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from droneplan.files.tables.clocks import settle_clock_forms
from droneplan.files.tables.columns import BLANKS, REQUIRED, Column, Id, Spelling, squash
from droneplan.files.tables.finding import filled_lines, find_header
from droneplan.files.tables.header import Header, Match, Vocabulary, headers_seen
from droneplan.files.tables.ignored import Cells, Explain, name_ignored, why_it_matters
from droneplan.files.tables.layout import IGNORE, Layout, Section, header_key
from droneplan.files.tables.numerals import decimal_marks, is_bare_number, quote
from droneplan.files.tables.sheet import MAX_COLUMNS, Line, Sheet
from droneplan.files.tables.table import Reading, Row, Table, listing
from droneplan.model.errors import InputError
from droneplan.model.warnings import warn

_ADDRESS = re.compile(r"address|adres|street|zip|postcode|postal|city")


class _Source(NamedTuple):
    """The cells that give one column: those under a header, or one half of each."""

    column: Column
    match: Match
    cells: dict[int, str]


def read_table(
    path: Path,
    columns: Sequence[Column],
    *,
    kind: str | None = None,
    layout: Layout = Layout(),  # noqa: B008 (it is frozen)
    max_rows: int = 100_000,
    one_of: Sequence[Sequence[str]] = (),
    unread: Collection[str] = (),
    explain: Explain = lambda header, cells: "",
) -> Table:
    """A fault of the whole file is raised at once. Faults of rows, and all warnings, wait in the table.

    ``kind`` names the table's section of ``layout`` and its sheet. The table needs all the columns of one
    group in ``one_of``. ``unread`` are headers that are there for people alone, and earn no warning.
    """
    kind = kind or path.stem.lower()
    vocabulary = Vocabulary(columns, kind, layout)
    sheet, (header_number, headers), other_sheets = find_header(path, kind, vocabulary, layout.code_page)
    warn(*(f"{path.name}: the sheet {quote(title)} is not read." for title in other_sheets))
    is_shared = sheet.title is not None and squash(sheet.title) == kind != squash(path.stem)
    name = f"{path.name}, sheet {sheet.title}" if is_shared else path.name
    table = Table(name, kind, columns, sheet.row_word, header_number)
    lines = _body(table, sheet, headers, max_rows)

    @cache
    def below(position: int) -> Cells:
        return {number: cells[position] for number, cells in lines if any(cells[position : position + 1])}

    header = vocabulary.read(headers, lambda position: list(below(position).values()))
    table.headers = {
        part.name: headers[at] for at, one in header.matches.items() for part in one.column.gives
    }
    _take_defaults(table, vocabulary, layout.section(kind))
    ignored, quiet = [], {squash(word) for word in unread}
    for position, text in enumerate(headers):
        if match := header.matches.get(position):
            table.readings.append(Reading(text, tuple(part.name for part in match.column.gives), match.unit))
        elif vocabulary.target(text) == IGNORE or squash(text) in quiet:
            table.readings.append(Reading(text, note="on purpose"))
        else:
            note = explain(text, below(position)) or header.passed_over.get(position)
            note = note or _unknown(text, below(position), vocabulary, table)
            table.readings.append(Reading(text, note=note))
            ignored += [position] if text or below(position) else []
    name_ignored(table, ignored)
    _check_header(table, vocabulary, header, headers, one_of, layout.section(kind))

    sources = [one for at, match in header.matches.items() for one in _sources(table, match, below(at))]
    _read_rows(table, sheet, lines, sorted(sources, key=lambda one: columns.index(one.column)))
    return table


def _body(table: Table, sheet: Sheet, headers: list[str], max_rows: int) -> list[Line]:
    body = (line for line in filled_lines(sheet) if line[0] > table.header_number and line[1] != headers)
    lines = list(islice(body, max_rows + 1))
    if len(lines) > max_rows:
        raise InputError(f"{table.name} has more than the limit of {max_rows:,} {sheet.row_word}s.")
    for number, cells in lines:
        if len(cells) > len(headers):
            hint = "Put quotation marks around a value that holds the delimiter"
            count = len(cells) if len(cells) <= MAX_COLUMNS else f"over {MAX_COLUMNS:,}"
            table.fault(number, None, f"there are {count} cells under {len(headers)} headers. {hint}")
    return [line for line in lines if len(line[1]) <= len(headers)]


def _take_defaults(table: Table, vocabulary: Vocabulary, section: Section) -> None:
    for key, cell in section.defaults.items():
        where = f"[columns.{table.kind}.defaults], key {quote(key)}"
        column, unit, *_ = vocabulary.require(key, where)
        try:
            for part, text in zip(column.gives, column.split(cell)[0], strict=True):
                if text or len(column.gives) == 1:
                    marks = frozenset("" if "," in text else ".")
                    table.defaults[part.name] = part.parse(text, Spelling(unit, marks))
                    table.headers.setdefault(part.name, part.name)
        except InputError as error:
            raise InputError(f"terms.toml, {where}: {str(error).rstrip('.')}.") from None


def _unknown(header: str, cells: Cells, vocabulary: Vocabulary, table: Table) -> str:
    if (target := vocabulary.target(header)) is not None:
        return f"terms.toml maps it to {quote(target)}, which is no column of {table.kind}"
    # Comparing headers is slow, and a table this wide has other faults.
    return why_it_matters(header, cells, vocabulary, table.headers) if len(table.readings) < 200 else ""


def _check_header(
    table: Table,
    vocabulary: Vocabulary,
    header: Header,
    headers: list[str],
    one_of: Sequence[Sequence[str]],
    section: Section,
) -> None:
    """An optional column that is there but misspelt must not pass for an extra one."""
    present = {header_key(text) for text in headers}
    for text, target in section.headers.items():
        if target != IGNORE and header_key(text) not in present:
            table.doubt(0, None, f"there is no header {quote(text)}, which terms.toml maps to {target}")
    strangers = [text for text in headers if not vocabulary.match(text) and vocabulary.target(text) is None]
    faults, missing = list(header.faults), []
    for column in table.columns:
        if column.name in table.headers or column.is_lenient:
            continue
        misses = ((text, miss) for text in strangers if (miss := vocabulary.near_miss(text, column)))
        if first := next(misses, None):
            faults.append(f"the column {quote(first[0])} {first[1]}")
        elif column.default is REQUIRED:
            missing.append(f"the column {column.name} is missing")
    if one_of and not any(table.headers.keys() >= set(group) for group in one_of):
        missing.append(f"it needs the columns {', or '.join(map(listing, one_of))}")
        if any(_ADDRESS.search(squash(text)) for text in headers):
            missing[-1] += ". Addresses need coordinates, because Dronepool looks none up"
    if missing:
        missing.append(headers_seen(headers, table.kind).replace("The", "the", 1))
    if faults or missing:
        table.faults.clear()  # Rows that seem too long say nothing under a wrong header.
        for fault in (*faults, *missing):
            table.fault(table.header_number, None, fault)
        table.check()


def _sources(table: Table, match: Match, cells: Cells) -> list[_Source]:
    sources = [_Source(part, match, {}) for part in match.column.gives]
    name = sources[0].column.name
    if match.doubt and cells:
        table.doubt(0, name, match.doubt)
    for number, cell in cells.items():
        try:
            texts, doubt = match.column.split(cell)
        except InputError as error:
            table.fault(number, name, str(error))
            continue
        if doubt:
            table.doubt(number, name, doubt)
        for source, text in zip(sources, texts, strict=True):
            source.cells[number] = text
    return sources


def _read_rows(table: Table, sheet: Sheet, lines: list[Line], sources: list[_Source]) -> None:
    numeric = [source for source in sources if source.column.unit_names and not source.match.is_tentative]
    marks = decimal_marks(cell for source in numeric for cell in source.cells.values())
    units = _settle_units(table, sources)
    unsplit = {number for number, _ in table.faults}
    for number in (line[0] for line in lines if line[0] not in unsplit):
        row, faults_before = Row(number, {}, {}), len(table.faults)
        row.values.update((column.name, _default(table, column, number)) for column in table.columns)
        for column, _, cells in sources:
            row.cells[column.name] = cell = cells.get(number, "")
            spelling = Spelling(
                units[column.name], marks or _usual_marks(sheet, cell), sheet.is_encoding_assumed
            )
            try:
                row.values[column.name] = _value(column, cell, spelling, row.values[column.name])
            except InputError as error:
                table.fault(number, column.name, str(error))
        if len(table.faults) == faults_before:
            table.rows.append(row)


def _settle_units(table: Table, sources: list[_Source]) -> dict[str, str]:
    """The unit of each column's bare numbers. Where the header names none, a guess is a warning."""
    units = {column.name: match.unit for column, match, _ in sources}
    bare = [
        (column, found)
        for column, match, cells in sources
        if not match.unit and column.unit_names
        if (found := [cell for cell in cells.values() if is_bare_number(cell)])
    ]
    for column, _ in bare:
        if column.assumed_unit:
            units[column.name] = column.assumed_unit
            advice = f"Name the column {column.name}, or map it to that in terms.toml"
            table.doubt(0, column.name, f"it has no unit, and is read in {column.assumed_unit}. {advice}")
    units |= settle_clock_forms(table, bare)
    table.readings = [
        one._replace(unit=units[one.columns[0]]) if one.columns else one for one in table.readings
    ]
    return units


def _default(table: Table, column: Column, number: int) -> Any:
    value = table.defaults.get(column.name, column.default)
    return value.replace("{row}", str(number)) if isinstance(column, Id) and isinstance(value, str) else value


def _usual_marks(sheet: Sheet, cell: str) -> frozenset[str]:
    """With no other number to go by, the format vouches only for its own decimal mark."""
    return frozenset(sheet.usual_mark) & frozenset(cell)


def _value(column: Column, cell: str, spelling: Spelling, default: Any) -> Any:
    if default is not REQUIRED and (
        not cell or ((column.unit_names or column.is_lenient) and cell.casefold() in BLANKS)
    ):
        return default
    if not cell:
        raise InputError("the cell is empty")
    return column.parse(cell, spelling)

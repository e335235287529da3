"""Name the columns that are not read, and say more of those that may hold a rule."""

import re
from collections.abc import Callable, Collection, Mapping

from droneplan.files.tables.columns import Flag
from droneplan.files.tables.header import Vocabulary
from droneplan.files.tables.numerals import quote
from droneplan.files.tables.table import Table, listing

Cells = Mapping[int, str]
"""The filled cells of one column, by row."""

Explain = Callable[[str, Cells], str]
"""Given an ignored column's header and cells, what planning without it means, or nothing."""

_TIME = re.compile(r"\b\d{1,2}:\d\d\b|\b\d{1,2} ?[ap]\.?m\b|T\d\d:\d\d", re.IGNORECASE)
_DATE = re.compile(r"\b(\d{4}-\d\d-\d\d|\d{1,2}[-/.]\d{1,2}[-/.]\d{4})\b")
_SAMPLE = 200


def why_it_matters(header: str, cells: Cells, vocabulary: Vocabulary, taken: Collection[str]) -> str:
    """What an unknown header, or the cells under it, seem to hold."""
    sample = [cell[:100] for cell in list(cells.values())[:_SAMPLE]]
    if not sample:
        return ""
    notes = []
    if 2 * sum(bool(_TIME.search(cell)) for cell in sample) >= len(sample):
        notes.append("it holds times, which the plan will not keep to")
    elif 2 * sum(bool(_DATE.search(cell)) for cell in sample) >= len(sample):
        notes.append("it holds dates, which the plan will not keep to")
    elif all(Flag.meaning(cell) is not None for cell in sample) and set(sample) != {"1"}:
        notes.append("it holds yes and no, which the plan will not act on")
    absent = [column for column in vocabulary.columns if column.name not in taken]
    if miss := next(filter(None, (vocabulary.near_miss(header, column) for column in absent)), ""):
        notes.append(f"it {miss}")
    elif name := vocabulary.nearest(header, taken):
        notes.append(f"it may mean {name}")
    return ", and ".join(notes)


def name_ignored(table: Table, positions: Collection[int]) -> None:
    """One warning for each column with a note, and one for all the rest."""
    plain = []
    for position in positions:
        header, _, _, note = table.readings[position]
        name = quote(header) if header else f"number {position + 1} (it has no header)"
        if note:
            table.doubt(0, None, f"the column {name} is ignored: {note}")
        else:
            plain.append(name)
    if plain:
        subject = f"columns {listing(plain)} are" if len(plain) > 1 else f"column {plain[0]} is"
        advice = f'Map a header, or mark it "ignore", under [columns.{table.kind}] in terms.toml'
        table.doubt(0, None, f"the {subject} ignored. {advice}")

"""Results on standard output and complaints on standard error. Users' text is never read as markup."""

import json
import re
import sys
from collections.abc import Iterable, Sequence

from dronepool.cli.warnings import with_warnings
from dronepool.columns import is_numeric

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def json_text(document: object) -> str:
    return json.dumps(with_warnings(document), indent=1, allow_nan=False) + "\n"


def print_json(document: object) -> None:
    sys.stdout.write(json_text(document))


def say(text: str = "") -> None:
    print(_printable(text))


def warn(text: str) -> None:
    print(_printable(text), file=sys.stderr)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Columns of numbers are aligned right. No line is wrapped or cut, so the output suits grep."""
    from rich.cells import cell_len

    body = [[_printable(str(cell)) for cell in row] for row in rows]
    columns = list(zip(header, *body, strict=True))
    widths = [max(map(cell_len, column)) for column in columns]
    numeric = [is_numeric(column[1:]) for column in columns]
    for row in (header, ["-" * width for width in widths], *body):
        gaps = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        cells = zip(row, gaps, numeric, strict=True)
        print("  ".join(gap + cell if right else cell + gap for cell, gap, right in cells).rstrip())


def _printable(text: str) -> str:
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)

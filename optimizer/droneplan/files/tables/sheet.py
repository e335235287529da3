"""A file as rows of text, whatever its format."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

MAX_COLUMNS = 1_000
MAX_ROW = 1_048_576
"""As many as a spreadsheet has."""

Line = tuple[int, list[str]]
"""A row's number, as the user's editor shows it, and its cells."""


class Sheet(NamedTuple):
    """One way to see a file: a worksheet, or the text split at one delimiter.

    ``usual_mark`` is the decimal mark that the format implies, if it implies one.
    """

    lines: Callable[[], Iterator[Line]]
    usual_mark: str = "."
    title: str | None = None
    row_word: str = "row"
    is_encoding_assumed: bool = False

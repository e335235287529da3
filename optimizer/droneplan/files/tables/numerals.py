"""Numbers as people write them, with a decimal point or a decimal comma."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

from droneplan.model.errors import InputError

_NUMERAL = re.compile(
    r"(?P<sign>[-+]?)(?P<before>[€$£¥₹₩]?) ?(?P<digits>[.,]?\d(?:[\d.,]|[ '\u2019](?=\d{3}))*)"
    r"(?P<exponent>e[-+]?\d{1,2})? ?(?P<after>[^\d\s.,][^\d]{0,12})?"
)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_OTHER = {".": ",", ",": "."}
_LONGEST = 60


def decimal_marks(cells: Iterable[str]) -> frozenset[str]:
    """The marks that these cells show, beyond doubt, to be decimal."""
    matches = (_match(cell) for cell in cells if "." in cell or "," in cell)
    digits = (match["digits"] for match in matches if match)
    return frozenset(mark for text in digits if not _EITHER_WAY.fullmatch(text) and (mark := _mark(text)))


def parse_number(cell: str, marks: frozenset[str]) -> tuple[Fraction, str]:
    """The value, and any unit written beside it.

    ``1,234`` can be read two ways, so it is read only where ``marks``, the file's decimal marks, settle it.
    """
    match = _match(cell)
    if match is None:
        raise InputError(f"{quote(cell)} is not a number")
    digits = match["digits"]
    mark = _mark(digits)
    if _EITHER_WAY.fullmatch(digits):
        if len(marks) != 1:
            plain = re.sub("[.,]", "", digits)
            raise InputError(f"{quote(cell)} can be read two ways: write {plain} or {digits}0")
        (mark,) = marks
    whole, _, fraction = digits.partition(mark) if mark else (digits, "", "")
    grouped = re.fullmatch(r"\d*|[1-9]\d{0,2}([.,' \u2019])\d{3}(\1\d{3})*", whole)
    if not grouped or not re.fullmatch(r"\d*", fraction):
        raise InputError(f"{quote(cell)} is not a number")
    whole = re.sub(r"\D", "", whole)
    value = Decimal(f"{match['sign']}0{whole}.{fraction}{match['exponent'] or ''}")
    return Fraction(value), (match["before"] or match["after"] or "").replace("/", "").strip(" .")


def is_bare_number(cell: str) -> bool:
    match = _match(cell)
    return match is not None and not match["before"] and not match["after"]


def quote(cell: str) -> str:
    """A user's text in a message: short, and with no control characters."""
    return repr(cell if len(cell) <= _LONGEST else cell[:_LONGEST] + "…")


def _match(cell: str) -> re.Match[str] | None:
    if len(cell) > _LONGEST:
        return None
    return _NUMERAL.fullmatch(unicodedata.normalize("NFKC", cell).replace("−", "-").lower())


def _mark(digits: str) -> str:
    """The last mark is decimal, unless it repeats."""
    marks = re.findall("[.,]", digits)
    if not marks:
        return ""
    last: str = marks[-1]
    return last if marks.count(last) == 1 else _OTHER[last]

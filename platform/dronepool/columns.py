"""Which columns of a table are aligned right, in the terminal and on the pages alike."""

import re
from collections.abc import Iterable

_NUMBER = re.compile(r"[-+−]?[\d,]+(\.\d+)?( ?\S{1,3})?|[-–]?")


def is_numeric(cells: Iterable[object]) -> bool:
    """Whether each cell is a number, perhaps with a short unit, or is a dash or empty."""
    return all(_NUMBER.fullmatch(str(cell)) for cell in cells)

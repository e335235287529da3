"""Amounts of money as people type them."""

import re
from decimal import Decimal

from droneplan.model.errors import InputError
from droneplan.model.units import MONEY


def parse_money(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,13}(\.[0-9]{1,6})?", text) or not Decimal(text):
        raise InputError(
            f"{text[:40]!r} is not an amount above zero with up to six places, such as 250 or 12.50."
        )
    return int(Decimal(text) * MONEY)

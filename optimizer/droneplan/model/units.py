"""The scales of the integer model."""

MONEY = 10**6
"""Integer units in one unit of the currency."""

BATTERY_LIFE = 10**9
"""A new battery's whole life, in units of wear."""


def ceil_div(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)


def to_currency(amount: int) -> float:
    """An amount as JSON writes it: currency units, to six places."""
    return amount / MONEY


def money_text(amount: int, places: int = 2) -> str:
    # Adding zero turns a rounded -0.0 into 0.0.
    return f"{round(amount / MONEY, places) + 0.0:,.{places}f}"

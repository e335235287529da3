"""The units that a header or a cell may name, as multiples of the model's integer units."""

from collections.abc import Mapping
from fractions import Fraction

from droneplan.model import units

Units = Mapping[str, Fraction]
"""The empty name is the unit of a bare number, where there can be no doubt about it."""


def _units(*entries: tuple[str, int | Fraction], bare: int | Fraction | None = None) -> Units:
    named = {name: Fraction(factor) for names, factor in entries for name in names.split()}
    return named if bare is None else {**named, "": Fraction(bare)}


_POUND_G = Fraction("453.59237")
_MILE_M = Fraction("1609.344")

GRAMS = _units(
    ("kg kgs kilo kilos kilogram kilograms", 1000),
    ("g gr gram grams", 1),
    ("lb lbs pound pounds", _POUND_G),
    ("oz ounces", _POUND_G / 16),
    ("t tonnes", 10**6),
)
METRES = _units(
    ("km kilometres kilometers", 1000),
    ("m metres meters", 1),
    ("mi mile miles", _MILE_M),
    ("ft feet", Fraction("0.3048")),
)
MM_PER_S = _units(
    ("mps ms", 1000),
    ("kmh kph kmph kmhr", Fraction(10**6, 3600)),
    ("mph", _MILE_M * 1000 / 3600),
    ("kn kt kts knots", Fraction(1_852_000, 3600)),
)
SECONDS = _units(
    ("min mins minute minutes", 60), ("s sec secs second seconds", 1), ("h hr hrs hour hours", 3600)
)
MINUTES = {**SECONDS, "": Fraction(60)}
MONEY = _units(("eur usd gbp chf cad aud sgd jpy cny inr krw € $ £ ¥ ₹ ₩", units.MONEY), bare=units.MONEY)
BATTERY_LIFE = _units(("pct percent %", units.BATTERY_LIFE // 100))
RESERVE = _units(("pct percent %", 10))
NANODEGREES = _units(("deg degrees dd wgs84 °", 10**9), bare=10**9)
THOUSANDTHS = _units(("pct percent %", 10), bare=1000)
COUNT = _units(bare=1)

"""Round numbers for axes and scale bars."""

import math


def round_step(span: float, count: int) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that cuts the span into at most ``count`` steps."""
    rough = (span or 1) / count
    power = 10.0 ** math.floor(math.log10(rough))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)


def number_ticks(low: float, high: float, count: int = 5) -> list[float]:
    """At least two evenly spaced round numbers that cover the range."""
    step = round_step(high - low, count)
    first = math.floor(low / step)
    return [number * step for number in range(first, max(first + 1, math.ceil(high / step)) + 1)]


def percent(value: float, low: float, high: float) -> float:
    return round(100 * (value - low) / ((high - low) or 1), 2)

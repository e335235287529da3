"""Keep rounding to whole grams from letting an overload through."""

from collections import Counter
from collections.abc import Sequence
from functools import cache

from droneplan.files.tables.columns import Grams

_MOST_STEPS = 200_000_000
_SLACK_G = 1e-6


def safe_payloads(payloads: Sequence[Grams], parcels: Sequence[Grams]) -> list[int]:
    """Each payload, lowered where some of these parcels would fit it only by being rounded down.

    No payload goes below a load that really fits. Both are found by the subset-sum recurrence, which gives
    the least and the most that parcels of each rounded total really weigh.
    """
    top = max(payloads, default=0)
    kinds = Counter((int(grams), float(grams.exact)) for grams in parcels if 0 < grams <= top)
    items = [(whole, real) for (whole, real), count in kinds.items() for _ in range(min(count, top // whole))]
    if all(grams == grams.exact for grams in (*payloads, *parcels)) or len(items) * top > _MOST_STEPS:
        return [int(payload) for payload in payloads]
    import numpy as np  # Slow to load, and tables in grams or kilograms never need it.

    least, most = np.full(top + 1, np.inf), np.full(top + 1, -np.inf)
    least[0] = most[0] = 0
    for whole, real in items:
        least[whole:] = np.minimum(least[whole:], least[:-whole] + real)
        most[whole:] = np.maximum(most[whole:], most[:-whole] + real)

    @cache
    def lowered(whole: int, real: float) -> int:
        (fits,) = np.nonzero(least[: whole + 1] <= real + _SLACK_G)
        # A hundredth of a gram is what rounding down allows for a weight that was itself converted.
        (overloads,) = np.nonzero(most[: whole + 1] > real + 0.01)
        return max(int(fits[-1]), int(overloads[0]) - 1) if len(overloads) else whole

    return [lowered(int(payload), float(payload.exact)) for payload in payloads]

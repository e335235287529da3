"""Estimate each drone's chances of failing from its reported flights."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from droneplan.model.names import Key


class Record(NamedTuple):
    """Counts of one drone's flights, by outcome."""

    flown: int = 0
    grounded: int = 0
    broken_down: int = 0


class Chances(NamedTuple):
    """Of being grounded for the day, and of breaking down on a flight."""

    grounding: float
    breakdown: float


_LEAST = 1e-6


def estimate(records: Mapping[Key, Record], drones: Iterable[Key]) -> dict[str, Chances]:
    """The chances of these drones, by id, to six places and never zero.

    The other drones' flights update the prior, and the result is the prior for the drone's own. A new drone
    thus gets the pool's rates, and one with a long record gets its own.
    """
    pool = Record(*map(sum, zip(*records.values(), strict=True)))

    def chances(own: Record) -> Chances:
        rest = Record(*(total - mine for total, mine in zip(pool, own, strict=True)))
        grounding, breakdown = 0.1, 0.01
        for record in (rest, own):
            # The means of beta priors that count for 10 and for 50 flights.
            grounding = (10 * grounding + record.grounded) / (10 + sum(record))
            breakdown = (50 * breakdown + record.broken_down) / (50 + record.flown + record.broken_down)
        return Chances(max(_LEAST, round(grounding, 6)), max(_LEAST, round(breakdown, 6)))

    return {key.id: chances(records.get(key, Record())) for key in drones}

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


class _Prior(NamedTuple):
    """A beta prior: its mean, and how many flights it counts for."""

    chance: float
    flights: int

    def updated(self, failures: int, flights: int) -> float:
        return (self.chance * self.flights + failures) / (self.flights + flights)


_GROUNDING = _Prior(0.1, 10)
_BREAKDOWN = _Prior(0.01, 50)
_LEAST = 1e-6


def estimate(records: Mapping[Key, Record], drones: Iterable[Key]) -> dict[str, Chances]:
    """The chances of these drones, by id, to six places and never zero.

    The other drones' flights update the prior, and the result is the prior for the drone's own. A new drone
    thus gets the pool's rates, and one with a long record gets its own.
    """
    pool = Record(*map(sum, zip(*records.values(), strict=True)))

    def chances(own: Record) -> Chances:
        rest = Record(*(total - mine for total, mine in zip(pool, own, strict=True)))
        grounding = _GROUNDING._replace(chance=_GROUNDING.updated(rest.grounded, sum(rest)))
        breakdown = _BREAKDOWN._replace(chance=_BREAKDOWN.updated(rest.broken_down, _took_off(rest)))
        return Chances(
            max(_LEAST, round(grounding.updated(own.grounded, sum(own)), 6)),
            max(_LEAST, round(breakdown.updated(own.broken_down, _took_off(own)), 6)),
        )

    return {key.id: chances(records.get(key, Record())) for key in drones}


def _took_off(record: Record) -> int:
    return record.flown + record.broken_down

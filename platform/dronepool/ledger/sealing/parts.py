"""What a sealed proposal commits to for each flight, and the part in which a member gets its openings.

A flight has a commitment to its path, and one to the arrival of each parcel that is not its dispatcher's.
They are its entry in the annex, of which its seal in the schedule is a hash. So a flight that a replan keeps
can be opened as before, whatever the replan's own annex holds.
"""

import struct
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from droneplan.model import limits
from droneplan.model.geometry import Point
from droneplan.model.plan import Flight
from dronepool.ledger.sealing.letters import SALT_BYTES, padded, tagged_hash, unpadded
from dronepool.ledger.sealing.orders import OPENING, Opening

_COUNTS = struct.Struct(">HHH")
_ARRIVAL = struct.Struct(f">{SALT_BYTES}sI")
_PATH = struct.Struct(f">{SALT_BYTES}sHH")
"""A salt, the height or 0, and the number of turning points."""
_TURN = struct.Struct(">Hii")
_SPARE_TURNS, _TURNS_PER_LEG = 64, 2


class Arrival(NamedTuple):
    salt: bytes
    arrive_s: int

    def commitment(self, scope: bytes) -> bytes:
        return tagged_hash("arrival", scope, *self)


class Path(NamedTuple):
    """A flight's height, and its turning points, each with the number of its leg."""

    salt: bytes
    altitude_m: int
    turns: tuple[tuple[int, int, int], ...]

    @classmethod
    def of(cls, flight: Flight, salt: bytes) -> Self:
        turns = tuple((leg, *point) for leg, points in enumerate(flight.turns) for point in points)
        return cls(salt, flight.altitude_m or 0, turns)

    def commitment(self, scope: bytes) -> bytes:
        return tagged_hash("path", scope, self.salt, self.altitude_m, _turn_bytes([self]))

    def arrival(self, stop: int, arrive_s: int) -> Arrival:
        """Its salt follows from the path's, so the dispatcher can check what the owner is told."""
        return Arrival(tagged_hash("arrival salt", self.salt, stop)[:SALT_BYTES], arrive_s)

    def laid_on(self, flight: Flight) -> Flight | None:
        """The flight with this height and these turns, or None if they do not fit it."""
        legs: list[list[Point]] = [[] for _ in range(len(flight.orders) + 1)]
        for leg, x, y in self.turns:
            if leg >= len(legs) or max(abs(x), abs(y)) > limits.MAX_COORDINATE_M:
                return None
            legs[leg].append(Point(x, y))
        return replace(flight, turns=tuple(map(tuple, legs)), altitude_m=self.altitude_m or None)


@dataclass(slots=True)
class Part:
    """The openings for one member: others' orders that it flies, its own that others fly, and its paths."""

    orders: list[Opening] = field(default_factory=list)
    arrivals: list[Arrival] = field(default_factory=list)
    paths: list[Path] = field(default_factory=list)

    def to_bytes(self, legs: int) -> bytes:
        """The length follows from the public schedule, unless the ``legs`` have very many turning points."""
        return b"".join(
            [
                _COUNTS.pack(len(self.orders), len(self.arrivals), len(self.paths)),
                *(opening.to_bytes() for opening in self.orders),
                *(_ARRIVAL.pack(*arrival) for arrival in self.arrivals),
                *(_PATH.pack(path.salt, path.altitude_m, len(path.turns)) for path in self.paths),
                padded(_turn_bytes(self.paths), _TURN.size * (_SPARE_TURNS + _TURNS_PER_LEG * legs)),
            ]
        )

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """A malformed part opens nothing."""
        offset = 0

        def take(size: int) -> bytes:
            nonlocal offset
            offset += size
            return data[offset - size : offset]

        try:
            orders, arrivals, paths = _COUNTS.unpack(take(_COUNTS.size))
            part = cls(
                Opening.all_in(take(orders * OPENING.size)),
                [Arrival(*fields) for fields in _ARRIVAL.iter_unpack(take(arrivals * _ARRIVAL.size))],
            )
            heads = list(_PATH.iter_unpack(take(paths * _PATH.size)))
            turns, first = list(_TURN.iter_unpack(unpadded(data[offset:]))), 0
        except struct.error:
            return cls()
        for salt, altitude_m, count in heads:
            part.paths.append(Path(salt, altitude_m, tuple(turns[first : first + count])))
            first += count
        return part


def handed_stops(flight: Flight) -> list[int]:
    """The stops at which the dispatcher delivers another operator's order."""
    return [stop for stop, key in enumerate(flight.orders) if key.operator != flight.origin.operator]


def _turn_bytes(paths: Iterable[Path]) -> bytes:
    return b"".join(_TURN.pack(*turn) for path in paths for turn in path.turns)

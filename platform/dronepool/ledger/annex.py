"""What a round or a proposal carries for clients alone: zones, paths, the basis of shares and sealed parts.

The contracts fix only a hash. The bytes are wrapped in one of two ways, told apart by the first byte:
compressed and in place, or as the blocks and hashes of pieces that were published beforehand.
"""

import struct
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import rlp  # type: ignore[import-untyped]
from eth_utils.crypto import keccak

from droneplan.model.errors import InputError
from droneplan.model.geometry import Point
from droneplan.model.plan import Flight

PIECE_BYTES = 100_000
MAX_PIECES = 32
MAX_UNPACKED_BYTES = 20_000_000

_IN_PLACE, _IN_PIECES = b"\0", b"\1"
_PIECE = struct.Struct(">Q32s")
_POINT = struct.Struct(">ii")
_COUNT = struct.Struct(">H")


@dataclass(frozen=True, slots=True)
class Annex:
    """``routes`` has an entry for each flight of the schedule: its path, or in a sealed round a commitment.

    ``basis`` is what the shares follow from, and ``parts`` has each member's encrypted part, by name.
    """

    routes: tuple[bytes, ...] = ()
    basis: bytes = b""
    parts: Mapping[str, bytes] = field(default_factory=dict)

    def to_bytes(self) -> bytes:
        parts = [[name.encode(), part] for name, part in sorted(self.parts.items())]
        return bytes(rlp.encode([list(self.routes), self.basis, parts]))

    @classmethod
    def from_bytes(cls, data: bytes) -> "Annex":
        """Raises ``ValueError`` for anything that ``to_bytes`` would not give."""
        try:
            routes, basis, parts = rlp.decode(data)
            annex = cls(tuple(routes), basis, {name.decode(): part for name, part in parts})
        except (rlp.RLPException, RecursionError, TypeError, AttributeError) as error:
            raise ValueError("not an annex") from error
        if not all(type(one) is bytes for one in (*annex.routes, annex.basis, *annex.parts.values())):
            raise ValueError("not an annex")
        return annex


def wrap(what: str, data: bytes, room: int, publish: Callable[[bytes], int]) -> bytes:
    """The data in at most ``room`` bytes, or else in pieces. ``publish`` sends one, and returns its block."""
    packed = zlib.compress(data, 9)
    if len(data) > MAX_UNPACKED_BYTES or len(packed) > MAX_PIECES * PIECE_BYTES:
        raise InputError(
            f"{what} is {len(packed):,} bytes compressed, and the limit is {MAX_PIECES * PIECE_BYTES:,}."
        )
    if len(packed) < room:
        return _IN_PLACE + packed
    pieces = (packed[start : start + PIECE_BYTES] for start in range(0, len(packed), PIECE_BYTES))
    return _IN_PIECES + b"".join(_PIECE.pack(publish(piece), keccak(piece)) for piece in pieces)


def unwrap(wrapped: bytes, fetch: Callable[[int, bytes], bytes]) -> bytes:
    """``fetch`` gives a piece by its block and hash. Raises ``ValueError`` for unsound bytes."""
    kind, packed = wrapped[:1], wrapped[1:]
    try:
        if kind == _IN_PIECES and len(packed) <= MAX_PIECES * _PIECE.size:
            packed = b"".join(fetch(block, wanted) for block, wanted in _PIECE.iter_unpack(packed))
        elif kind != _IN_PLACE:
            raise ValueError("unknown kind")
        unpacker = zlib.decompressobj()
        data = unpacker.decompress(packed, MAX_UNPACKED_BYTES)
    except (struct.error, zlib.error) as error:
        raise ValueError("damaged") from error
    if not unpacker.eof:
        raise ValueError("too long, or cut short")
    return data


def pack_route(flight: Flight) -> bytes:
    """Its height (zero for none), then for each leg a count and the turning points. Empty with neither."""
    if flight.altitude_m is None and not flight.turns:
        return b""
    try:
        legs = (_COUNT.pack(len(leg)) + b"".join(_POINT.pack(*turn) for turn in leg) for leg in flight.turns)
        return _COUNT.pack(flight.altitude_m or 0) + b"".join(legs)
    except struct.error:
        raise InputError(
            f"A flight of {flight.drone} has a height or a turning point out of range."
        ) from None


def with_route(flight: Flight, route: bytes) -> Flight:
    """Raises ``ValueError`` for a route that is not one of such a flight."""
    if not route:
        return flight
    legs, offset = [], _COUNT.size
    try:
        while offset < len(route):
            (count,) = _COUNT.unpack_from(route, offset)
            start, offset = offset + _COUNT.size, offset + _COUNT.size + count * _POINT.size
            legs.append(tuple(Point(*turn) for turn in _POINT.iter_unpack(route[start:offset])))
        routed = replace(flight, turns=tuple(legs), altitude_m=_COUNT.unpack_from(route)[0] or None)
    except (struct.error, InputError) as error:
        raise ValueError("not a route") from error
    if pack_route(routed) != route:
        raise ValueError("not a route")
    return routed

"""A deal's public schedule, as contracts/libraries/Schedule.sol and Flight.sol lay it out."""

import struct
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from eth_utils.crypto import keccak

_ROUTE_BITS = (32, 24, 24, 24, 24, 24, 24, 32, 8, 8, 16, 16)
_PRICE_BITS = (52, 44, 48, 112)


class ScheduledFlight(NamedTuple):
    """Drones and depots go by their numbers, and ``dispatcher`` and ``owner`` by position among the parties.

    ``fixed`` is the drone's fixed cost, on its first flight. ``seal`` stands for its entry in the annex.
    """

    drone: int
    origin: int
    destination: int
    depart_s: int
    land_s: int
    airborne_s: int
    drain_s: int
    metres: int
    dispatcher: int
    owner: int
    parcels: tuple[int, ...]
    travel: int
    wear: int
    fixed: int
    seal: int


def parcel_number(owner: int, position: int) -> int:
    """From its owner's position among the members, and its own among that owner's orders."""
    return owner << 12 | position


def owner_of(parcel: int) -> int:
    return parcel >> 12


def seal_of(route: bytes) -> int:
    return int.from_bytes(keccak(route)[:14]) if route else 0


@dataclass(frozen=True)
class Schedule:
    """Flights go by rising drone number, and each drone's in the order flown."""

    flights: tuple[ScheduledFlight, ...]
    outsourced: tuple[int, ...]

    @classmethod
    def unpack(cls, words: Iterable[tuple[int, int]], parcels: bytes) -> "Schedule":
        numbers = struct.unpack_from(f">{len(parcels) // 2}H", parcels)
        flights, end = [], 0
        for route, price in words:
            *head, count, _ = _split(route, _ROUTE_BITS)
            end += count
            flights.append(
                ScheduledFlight._make((*head, numbers[end - count : end], *_split(price, _PRICE_BITS)))
            )
        return cls(tuple(flights), numbers[end:])

    @cached_property
    def packed(self) -> tuple[tuple[tuple[int, int], ...], bytes]:
        """The contracts' struct. A figure too large for its field breaks a rule, which the checker names."""
        words, first = [], 0
        for flight in self.flights:
            route = _join((*flight[:10], len(flight.parcels), first), _ROUTE_BITS)
            words.append((route, _join(flight[11:], _PRICE_BITS)))
            first += len(flight.parcels)
        flown = [parcel for flight in self.flights for parcel in flight.parcels]
        return tuple(words), _parcel_bytes([*flown, *self.outsourced])

    @cached_property
    def hash(self) -> bytes:
        words, parcels = self.packed
        return keccak(hash_words(word for pair in words for word in pair) + parcels)

    def ids(self, root: int) -> list[int]:
        """Where each flight's report is kept. ``root`` is the deal that bound first."""
        return [
            int.from_bytes(keccak(as_words((root, route << 16, price)) + _parcel_bytes(flight.parcels)))
            for flight, (route, price) in zip(self.flights, self.packed[0], strict=True)
        ]

    def duties(self) -> Iterator[list[int]]:
        """The positions of each drone's flights."""
        for _, duty in groupby(range(len(self.flights)), lambda position: self.flights[position].drone):
            yield list(duty)

    @property
    def drones(self) -> list[int]:
        return sorted({flight.drone for flight in self.flights})


def as_words(values: Iterable[int | bytes]) -> bytes:
    """Numbers and hashes as the ABI encodes them."""
    return b"".join(value if isinstance(value, bytes) else (value % 2**256).to_bytes(32) for value in values)


def hash_words(values: Iterable[int | bytes]) -> bytes:
    return keccak(as_words(values))


def _parcel_bytes(parcels: Sequence[int]) -> bytes:
    return struct.pack(f">{len(parcels)}H", *parcels)


def _join(values: Sequence[int], sizes: Sequence[int]) -> int:
    word = 0
    for value, size in zip(reversed(values), reversed(sizes), strict=True):
        word = word << size | min(value, 2**size - 1)
    return word


def _split(word: int, sizes: Sequence[int]) -> Iterator[int]:
    for size in sizes:
        word, value = divmod(word, 2**size)
        yield value

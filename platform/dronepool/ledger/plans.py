"""A plan as the bytes that the fleet checker reads. contracts/FleetChecker.sol gives the layout."""

import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from droneplan.model.errors import InputError
from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan

MAX_FLIGHTS = 1_250

_HEAD = struct.Struct(">HH")
_DUTY = struct.Struct(">IH")
_FLIGHT = struct.Struct(">HHiH")
# What the plan names and the ledger lacks gets a number that nothing has, so the checker gives the verdict.
_NO_INDEX = 0xFFFF
_NO_DRONE = 0xFFFFFFFF


@dataclass(frozen=True, slots=True)
class Numbering:
    """A deal's depots and orders, member by member, in the order in which its plan counts them."""

    depots: Sequence[Key]
    orders: Sequence[Key]
    words: Sequence[int]
    """The orders as they were posted, which the checker wants again."""


@dataclass(frozen=True, slots=True)
class Manifest:
    """A deal's flights in the ledger's order, and what the contract wants back with a report."""

    flights: tuple[Flight, ...]
    outsourced: tuple[Key, ...]
    words: tuple[int, ...]
    handlers: bytes

    @property
    def plan(self) -> Plan:
        return Plan(self.flights, self.outsourced)

    @property
    def parcels(self) -> list[Key]:
        return [order for flight in self.flights for order in flight.orders]

    def flight_numbers(self) -> dict[tuple[Key, int], int]:
        """The ledger's number of each flight, by its drone and its place in that drone's duty, from 1."""
        numbers = {}
        flown: dict[Key, int] = {}
        for number, flight in enumerate(self.flights):
            flown[flight.drone] = flown.get(flight.drone, 0) + 1
            numbers[flight.drone, flown[flight.drone]] = number
        return numbers


def encode_plan(plan: Plan, numbering: Numbering, drones: Mapping[Key, int]) -> bytes:
    if len(plan.flights) > MAX_FLIGHTS:
        raise InputError(f"The plan has {len(plan.flights):,} flights, and a deal takes {MAX_FLIGHTS:,}.")
    depots = {key: index for index, key in enumerate(numbering.depots)}
    orders = {key: index for index, key in enumerate(numbering.orders)}

    def listed(keys: Sequence[Key]) -> bytes:
        return struct.pack(f">{len(keys)}H", *(orders.get(key, _NO_INDEX) for key in keys))

    duties = sorted(plan.duties().items(), key=lambda duty: drones.get(duty[0], _NO_DRONE))
    parts = [_HEAD.pack(len(plan.flights), len(duties))]
    for drone, duty in duties:
        parts.append(_DUTY.pack(drones.get(drone, _NO_DRONE), len(duty)))
        for flight in duty:
            ends = (depots.get(depot, _NO_INDEX) for depot in (flight.origin, flight.destination))
            depart_s = max(-(2**31), min(flight.depart_s, 2**31 - 1))
            parts += [_FLIGHT.pack(*ends, depart_s, len(flight.orders)), listed(flight.orders)]
    return b"".join([*parts, listed(plan.outsourced)])


def decode_plan(proposed: Any, numbering: Numbering, drones: Mapping[int, Key]) -> Manifest:
    """``proposed`` holds the arguments of a ``Proposed`` event, so the checker has accepted its plan."""
    data = proposed.plan
    offset = 0

    def take(layout: struct.Struct) -> tuple[int, ...]:
        nonlocal offset
        offset += layout.size
        return layout.unpack_from(data, offset - layout.size)

    def orders(count: int) -> tuple[Key, ...]:
        return tuple(numbering.orders[index] for index in take(struct.Struct(f">{count}H")))

    def duty() -> Iterator[Flight]:
        drone, flights = take(_DUTY)
        for _ in range(flights):
            origin, destination, depart_s, count = take(_FLIGHT)
            ends = numbering.depots[origin], numbering.depots[destination]
            yield Flight(drones[drone], *ends, depart_s, orders(count))

    _, duties = take(_HEAD)
    flights = tuple(flight for _ in range(duties) for flight in duty())
    return Manifest(flights, orders((len(data) - offset) // 2), tuple(proposed.flights), proposed.handlers)


def booking(
    flights: Sequence[Flight], members: Sequence[str], depots: Mapping[Key, int], drones: Mapping[Key, int]
) -> tuple[tuple[int, ...], bytes]:
    """The words and handlers that settlement must hold for these flights.

    See contracts/libraries/Flight.sol.
    """
    words, handlers = [], bytearray()
    for flight in flights:
        dispatcher = members.index(flight.origin.operator)
        route = drones[flight.drone] | depots[flight.origin] << 32 | depots[flight.destination] << 56
        words.append(route | dispatcher << 80 | len(handlers) << 88 | len(flight.orders) << 104)
        handlers.extend(dispatcher << 4 | members.index(order.operator) for order in flight.orders)
    return tuple(words), bytes(handlers)


def drones_of(words: Sequence[int]) -> list[int]:
    return sorted({word & 0xFFFFFFFF for word in words})

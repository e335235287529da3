"""A plan as the bytes that release 0.1's checker reads: big-endian numbers, with their sizes in brackets.

    plan   = flights[2] duties[2] duty... outsourced order[2]...
    duty   = drone[4] flights[2] flight...                           (duties by rising drone number)
    flight = origin[2] destination[2] departure[4, signed] orders[2] order[2]...

It counts the members' depots from 0, member by member, and their orders likewise.
"""

import struct
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from droneplan.model.errors import InputError
from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan
from dronepool.ledger.plans import MAX_FLIGHTS, Manifest, Numbering

_HEAD = struct.Struct(">HH")
_DUTY = struct.Struct(">IH")
_FLIGHT = struct.Struct(">HHiH")
# What the plan names and the ledger lacks gets a number that nothing has, so the checker gives the verdict.
_NO_INDEX = 0xFFFF
_NO_DRONE = 0xFFFFFFFF


def encode_plan(plan: Plan, numbering: Numbering, drones: Mapping[Key, int]) -> bytes:
    if len(plan.flights) > MAX_FLIGHTS:
        raise InputError(f"The plan has {len(plan.flights):,} flights, and a deal takes {MAX_FLIGHTS:,}.")
    depots = {key: index for index, key in enumerate(numbering.depots)}
    orders = {key: index for index, key in enumerate(numbering.parcels)}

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
    data, depots, keys = proposed.plan, list(numbering.depots), list(numbering.parcels)
    offset = 0

    def take(layout: struct.Struct) -> tuple[int, ...]:
        nonlocal offset
        offset += layout.size
        return layout.unpack_from(data, offset - layout.size)

    def orders(count: int) -> tuple[Key, ...]:
        return tuple(keys[index] for index in take(struct.Struct(f">{count}H")))

    def duty() -> Iterator[Flight]:
        drone, flights = take(_DUTY)
        for _ in range(flights):
            origin, destination, depart_s, count = take(_FLIGHT)
            ends = depots[origin], depots[destination]
            yield Flight(drones[drone], *ends, depart_s, orders(count))

    _, duties = take(_HEAD)
    flights = tuple(flight for _ in range(duties) for flight in duty())
    return Manifest(flights, orders((len(data) - offset) // 2), (tuple(proposed.flights), proposed.handlers))


def booking(
    flights: Sequence[Flight], members: Sequence[str], depots: Mapping[Key, int], drones: Mapping[Key, int]
) -> tuple[tuple[int, ...], bytes]:
    """The words and handlers that settlement must hold for these flights.

    From the lowest bit, a word has: 32 drone, 24 origin, 24 destination, 8 dispatcher, 16 first parcel and
    16 parcels. A parcel's byte is 16 times its dispatcher's position among the members, plus its owner's.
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

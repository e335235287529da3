"""Release 0.1's words and structs are the first fields of today's."""

from collections.abc import Sequence
from dataclasses import replace

from droneplan.model.names import Key
from droneplan.model.problem import Drone, Order
from dronepool.ledger import packing

_ORDER_BITS = 153
_SPEC_FIELDS = 8


def pack_order(order: Order, depot_index: int) -> int:
    return packing.pack_order(order, depot_index) & (1 << _ORDER_BITS) - 1


def unpack_order(word: int, key: Key, depots: Sequence[Key]) -> Order:
    return replace(packing.unpack_order(word, key, depots), carrier_fee=None)


def pack_spec(drone: Drone) -> tuple[int | bytes, ...]:
    return packing.pack_spec(drone)[:_SPEC_FIELDS]

"""An order as a row of fixed size, a salted commitment to it, and the batches in which it is posted."""

import re
import secrets
import struct
from collections.abc import Sequence
from typing import NamedTuple, Self

from droneplan.model.errors import InputError
from droneplan.model.geometry import Point
from droneplan.model.names import Key
from droneplan.model.problem import Order
from dronepool.ledger.packing import require_label, require_near_origin
from dronepool.ledger.sealing.letters import SALT_BYTES, tagged_hash

ROW = struct.Struct(">iiIIiIIB?64s")
"""x, y, weight, earliest, latest (-1 for any time), service, release, home depot's index, shared, and id."""
OPENING = struct.Struct(f">HH{SALT_BYTES}s{ROW.size}s")

_POSTED = struct.Struct(f">{ROW.size}sq")
"""A row, and the order's own carrier fee or -1. Only the planner needs that, so no commitment covers it."""
_SEED_BYTES = 32
_NONE = -1
_UNSEEN = re.compile(r"sealed#[0-9]+")


class Opening(NamedTuple):
    """All that it takes to check an order against its commitment. ``owner`` is a member's number."""

    owner: int
    position: int
    salt: bytes
    row: bytes

    def commitment(self, scope: bytes) -> int:
        return int.from_bytes(tagged_hash("order", scope, *self))

    def to_bytes(self) -> bytes:
        return OPENING.pack(*self)

    @classmethod
    def all_in(cls, data: bytes) -> list[Self]:
        return [cls(*fields) for fields in OPENING.iter_unpack(data)]

    def order(self, owner: str, depots: Sequence[Key], carrier_fee: int | None = None) -> Order | None:
        """None for a row that an open round would have refused."""
        x, y, weight_g, earliest_s, latest_s, service_s, release_s, depot, shared, name = ROW.unpack(self.row)
        try:
            order = Order(
                Key(owner, name.rstrip(b"\0").decode()),
                depots[depot],
                Point(x, y),
                weight_g,
                earliest_s=earliest_s,
                latest_s=None if latest_s == _NONE else latest_s,
                service_s=service_s,
                shared=shared,
                release_s=release_s,
                carrier_fee=carrier_fee,
            )
            require_sealable(order)
        except (InputError, IndexError, UnicodeDecodeError):
            return None
        return order


def unseen_id(position: int) -> str:
    """What an order is called by a reader that cannot open it. It counts its owner's orders from 1."""
    return f"sealed#{position + 1}"


def require_sealable(order: Order) -> None:
    require_label(order.key.id)
    require_near_origin("Order", order.key, order.place)
    if _UNSEEN.fullmatch(order.key.id):
        raise InputError(f"The id {order.key.id} is how a sealed round names an order that is not shown.")


def pack_batch(orders: Sequence[Order], depots: Sequence[Key]) -> bytes:
    """A random seed for the salts, and the rows. Its length tells only how many there are."""
    rows = (
        _POSTED.pack(_row(one, depots), _NONE if one.carrier_fee is None else one.carrier_fee)
        for one in orders
    )
    return secrets.token_bytes(_SEED_BYTES) + b"".join(rows)


def unpack_batch(body: bytes, owner: int, first: int) -> list[tuple[Opening, int | None]]:
    """Each order's opening and own carrier fee. A body of the wrong length has none."""
    seed, rows = body[:_SEED_BYTES], body[_SEED_BYTES:]
    if len(rows) % _POSTED.size:
        return []
    return [
        (
            Opening(owner, position, tagged_hash("order salt", seed, position)[:SALT_BYTES], row),
            None if fee == _NONE else fee,
        )
        for position, (row, fee) in enumerate(_POSTED.iter_unpack(rows), first)
    ]


def _row(order: Order, depots: Sequence[Key]) -> bytes:
    require_sealable(order)
    return ROW.pack(
        *order.place,
        order.weight_g,
        order.earliest_s,
        _NONE if order.latest_s is None else order.latest_s,
        order.service_s,
        order.release_s,
        depots.index(order.depot),
        order.shared,
        order.key.id.encode(),
    )

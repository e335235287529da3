"""The body of a dispute or a ruling in a sealed round."""

import struct
from collections.abc import Sequence
from typing import NamedTuple, Self

from dronepool.ledger.sealing.orders import Opening

MAX_REASON_BYTES = 1_000

_HEAD = struct.Struct(f">32s{MAX_REASON_BYTES}s")


class Note(NamedTuple):
    """The hash of the evidence is sealed too, since a short file could be guessed from it."""

    reason: bytes = b""
    evidence: bytes | None = None
    orders: Sequence[Opening] = ()

    def to_bytes(self) -> bytes:
        return _HEAD.pack(self.evidence or b"", self.reason) + b"".join(one.to_bytes() for one in self.orders)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """A malformed note says nothing."""
        try:
            evidence, reason = _HEAD.unpack_from(data)
            return cls(
                reason.rstrip(b"\0"), evidence if any(evidence) else None, Opening.all_in(data[_HEAD.size :])
            )
        except struct.error:
            return cls()

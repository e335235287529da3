"""What has been recorded of a deal's day. contracts/libraries/Records.sol gives the layout of its words."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from dronepool.ledger.records import Delivery, Outcome
from dronepool.ledger.schedule import Schedule, ScheduledFlight, hash_words, parcel_number

Dispute = Literal["none", "disputed", "upheld", "dismissed"]

_CANCELLED = 16
_CLAIM_BITS = (2**256 - 1) // 15 * 3


class FlightRecord(NamedTuple):
    """``reported`` and ``disputes`` run parallel to the flight's parcels. ``spare`` is a drone's number.

    A report ``is_early`` if it says that the flight has flown before it was due.
    """

    outcome: Outcome
    is_early: bool
    airborne_s: int
    spare: int
    reported: tuple[Delivery, ...]
    disputes: tuple[Dispute, ...]

    @property
    def has_flown(self) -> bool:
        return self.outcome in ("flown", "broken_down")


@dataclass(frozen=True, slots=True, kw_only=True)
class Journal:
    """``records`` runs parallel to the schedule's flights. ``received`` is by each parcel's dispatcher."""

    schedule: Schedule
    records: Sequence[FlightRecord]
    received: frozenset[int]
    cancelled: frozenset[int]
    grounded_from_s: int | None
    reports_hash: bytes
    """What a confirmation names."""

    def is_excused(self, flight: ScheduledFlight, record: FlightRecord) -> bool:
        """Whether a grounding covers the flight."""
        from_s = self.grounded_from_s
        return from_s is not None and flight.depart_s >= from_s and (record.is_early or not record.has_flown)

    def deliveries(self) -> Iterator[tuple[int, Delivery, Delivery]]:
        """Each flown parcel, with its dispatcher's word, and with how it stands."""
        for flight, record in zip(self.schedule.flights, self.records, strict=True):
            for parcel, said, dispute in zip(flight.parcels, record.reported, record.disputes, strict=True):
                if parcel in self.cancelled and (said != "delivered" or dispute in ("disputed", "upheld")):
                    yield parcel, said, "cancelled"
                elif self.is_excused(flight, record):
                    yield parcel, said, "excused"
                else:
                    yield parcel, said, said if dispute == "none" else dispute

    @property
    def open_disputes(self) -> int:
        return sum(stands == "disputed" for _, _, stands in self.deliveries())


class Layout:
    """Where the words of a deal's journal are kept. ``order_counts`` has each member's number of orders."""

    def __init__(self, schedule: Schedule, root: int, order_counts: Sequence[int]) -> None:
        self._schedule = schedule
        self._flights = [
            [(first + step) % 2**256 for step in range((len(flight.parcels) + 16) // 64 + 1)]
            for flight, first in zip(schedule.flights, schedule.ids(root), strict=True)
        ]
        starts = {
            which: int.from_bytes(hash_words((root, which)))
            for which in (*range(len(order_counts)), _CANCELLED)
        }
        self._received = {
            parcel: starts[flight.dispatcher] + (parcel >> 8)
            for flight in schedule.flights
            for parcel in flight.parcels
        }
        parcels = (parcel_number(owner, i) for owner, count in enumerate(order_counts) for i in range(count))
        self._cancelled = {parcel: starts[_CANCELLED] + (parcel >> 8) for parcel in parcels}
        flights = (key for keys in self._flights for key in keys)
        self.keys = list(dict.fromkeys((*flights, *self._received.values(), *self._cancelled.values())))

    def read(self, data: bytes, grounded_from_s: int | None) -> Journal:
        """``data`` holds the word of each key in turn. With none, nothing has been recorded."""
        words = {key: int.from_bytes(data[32 * i : 32 * i + 32]) for i, key in enumerate(self.keys)}
        reports_hash = bytes(32)
        for key in (key for keys in self._flights for key in keys):
            reports_hash = hash_words((reports_hash, words[key] & _CLAIM_BITS))

        def members(keys: Mapping[int, int]) -> frozenset[int]:
            return frozenset(parcel for parcel, key in keys.items() if words[key] >> (parcel & 255) & 1)

        return Journal(
            schedule=self._schedule,
            records=[
                _record(sum(words[key] << 256 * step for step, key in enumerate(keys)), len(flight.parcels))
                for flight, keys in zip(self._schedule.flights, self._flights, strict=True)
            ],
            received=members(self._received),
            cancelled=members(self._cancelled),
            grounded_from_s=grounded_from_s,
            reports_hash=reports_hash,
        )


def _record(bits: int, stops: int) -> FlightRecord:
    outcome = get_args(Outcome)[bits & 3]
    usual: Delivery = (
        "unreported" if outcome == "unreported" else "missed" if outcome == "grounded" else "delivered"
    )
    claims: tuple[Delivery, ...] = (usual, "missed", "not_received", "missed")
    each = [bits >> 64 + 4 * stop & 15 for stop in range(stops)]
    return FlightRecord(
        outcome,
        bool(bits & 4),
        bits >> 8 & 0xFFFFFF,
        bits >> 32 & 0xFFFFFFFF,
        tuple(claims[stop & 3] for stop in each),
        tuple(get_args(Dispute)[stop >> 2] for stop in each),
    )

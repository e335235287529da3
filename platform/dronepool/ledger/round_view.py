"""Reads of rounds, their orders and their drones, all at one block."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, count, repeat
from typing import Any, get_args

from eth_utils.crypto import keccak

from droneplan.model.airspace import Airspace
from droneplan.model.errors import InputError
from droneplan.model.names import Key
from droneplan.model.problem import Depot, Drone, Order, Problem
from dronepool.chain import Contract
from dronepool.errors import ChainError, ConfigError, RefusedError
from dronepool.ledger.annex import unwrap
from dronepool.ledger.deployment import Contracts
from dronepool.ledger.fleet_view import PAGE, FleetView
from dronepool.ledger.holds import free_drone
from dronepool.ledger.packing import label, orders_hash, unpack_order, unpack_terms
from dronepool.ledger.plans import Numbering
from dronepool.ledger.records import (
    Deadlines,
    DroneRecord,
    Entry,
    LeftOut,
    Phase,
    Posting,
    Round,
    Transaction,
)
from dronepool.ledger.schedule import hash_words, parcel_number


class RoundView(FleetView):
    def __init__(self, contracts: Contracts, block: int) -> None:
        super().__init__(contracts, block)
        self._logs: dict[tuple[str, int, str], list[Any]] = {}
        self._rounds: dict[int, Round] = {}
        self._orders: dict[tuple[int, str], list[Order]] = {}
        self._postings: dict[tuple[int, str], list[Posting]] = {}
        self._airspaces: dict[int, Airspace | None] = {}

    @property
    def round_count(self) -> int:
        return int(self._call(self._contracts.rounds, "roundCount"))

    def unfinished_rounds(self) -> list[int]:
        return sorted(self._pages(self._contracts.rounds, "unfinished"))

    def round(self, number: int) -> Round:
        if number not in self._rounds:
            if not 1 <= number <= self.round_count:
                raise ConfigError(f"The pool has no round {number}.")
            self._rounds[number] = self._read_round(number)
        return self._rounds[number]

    def may_join(self, round: Round, operator: str) -> bool:
        member = self.member(operator)
        if member.role != "operator" or member.suspended:
            return False
        return not round.guests_only or self._entry(round.number, operator).invited

    def require_holds(self, **parts: Any) -> None:
        """Refuse by name what the pool cannot hold of these depots, drones, orders, terms or airspace."""

    def airspace(self, round: int) -> Airspace | None:
        """The zones that the round fixed when it opened."""
        if round not in self._airspaces:
            self._airspaces[round] = self._read_airspace(self.round(round).number)
        return self._airspaces[round]

    def postings(self, round: int, operator: str) -> list[Posting]:
        """An operator's batches of orders since it last joined, oldest first."""
        if (round, operator) not in self._postings:
            entry, number = self._entry(round, operator), self.member(operator).number
            found: list[Posting] = []
            block, left = entry.postedBlock, entry.ordersPosted
            while left > 0:
                # Batches from before the operator joined again come earlier, and are never reached.
                batches = self._events(
                    self._contracts.rounds, "OrdersPosted", block, round=round, operator=number
                )
                for batch in reversed(batches):
                    if left > 0:
                        *_, block, _, words, data = batch
                        left -= len(words) or left
                        found.insert(0, Posting(left, tuple(words), data))
            if not self._are_as_hashed(found, entry):
                raise ChainError(f"The node gave orders of {operator} that do not match their hash.")
            self._postings[round, operator] = found
        return self._postings[round, operator]

    def orders(self, round: int, operator: str) -> list[Order]:
        """In the order posted."""
        name = self.member(operator).name
        if (round, name) not in self._orders:
            depots = [depot.key for depot in self.depots(name)]
            self._orders[round, name] = [
                self._order(word, key, depots) for key, word in self._posted(round, name).items()
            ]
        return list(self._orders[round, name])

    def listed_drones(self, round: int) -> list[DroneRecord]:
        """The drones that the operators brought to a round, free or not."""
        return self.drones_numbered(self._call(self._contracts.rounds, "dronesOf", round))

    def drones_to_bring(self, round: int, operator: str) -> list[int]:
        """Those not yet listed that are the operator's, or at its depots, or due there.

        Held drones are brought too: they may be free by the time that the round flies.
        """
        listed = {record.number for record in self.listed_drones(round)}

        def is_at_hand(record: DroneRecord) -> bool:
            keys = (record.drone.key, record.drone.depot, *(hold.destination for hold in record.holds))
            return any(key and key.operator == operator for key in keys)

        return [
            record.number
            for record in self.drones()
            if record.number not in listed and record.service == "in_service" and is_at_hand(record)
        ]

    def problem(
        self, round: int, members: Iterable[str] | None = None, *, orders: Iterable[Order] | None = None
    ) -> Problem:
        """What these operators, or all who joined, could plan now: their orders, and the free drones.

        Each drone is where, and available when, other deals leave it. ``orders`` replace the posted ones.
        """
        record = self.round(round)
        names = list(record.entries if members is None else members)
        depots = self._round_depots(record, names)
        drones = [drone for drone in self._round_drones(record, names) if isinstance(drone, Drone)]
        if orders is None:
            orders = (order for name in names for order in self.orders(round, name))
        return Problem(
            tuple(depots),
            tuple(drones),
            tuple(orders),
            record.terms,
            self.origin,
            airspace=self.airspace(round),
        )

    def left_out(self, round: int, members: Iterable[str] | None = None) -> list[LeftOut]:
        """The drones at these operators' depots that ``problem`` omits, and why."""
        record = self.round(round)
        found = self._round_drones(record, list(record.entries if members is None else members))
        return [one for one in found if isinstance(one, LeftOut)]

    def numbering(self, round: int, members: Iterable[str]) -> Numbering:
        ranked = sorted(map(self.member, members), key=lambda member: member.number)
        record, names = self.round(round), [member.name for member in ranked]
        depots = {
            depot.key: member.number << 8 | index
            for member in ranked
            for index, depot in enumerate(self._round_depots(record, [member.name]))
        }
        posted = [self._posted(round, name) for name in names]
        parcels = {
            key: parcel_number(owner, i) for owner, own in enumerate(posted) for i, key in enumerate(own)
        }
        return Numbering(names, depots, parcels, [word for own in posted for word in own.values()])

    def last_step_block(self, round: int) -> int:
        """The block of a round's latest transaction. Nothing in the round or its deals has changed since."""
        return int(max(self._call(contract, "lastBlockOf", round) for contract in self._trailed()))

    def transactions(self, round: int) -> list[Transaction]:
        """Every transaction of a round, oldest first."""
        found = []
        for contract in self._trailed():
            for step, event in self._trail(contract, round):
                receipt = self._contracts.chain.receipt(event.transaction)
                found.append(
                    Transaction(
                        step=step,
                        sender=event.args.account,
                        hash=event.transaction,
                        block=event.block,
                        gas=receipt.gas_used if receipt else 0,
                    )
                )
        found.reverse()
        return sorted(found, key=lambda transaction: transaction.block)

    def _read_round(self, number: int) -> Round:
        row = self._call(self._contracts.rounds, "round", number)
        operators, rows = self._call(self._contracts.rounds, "entries", number)
        entries = {
            self._name(operator): Entry(
                operator=self._name(operator),
                drones_shared=entry.dronesShared,
                depots=entry.depotCount,
                orders=entry.orderCount,
                orders_posted=entry.ordersPosted,
                deal=entry.deal or None,
            )
            for operator, entry in sorted(zip(operators, rows, strict=True))
        }
        return Round(
            number=number,
            phase=get_args(Phase)[row.phase],
            opener=row.opener,
            opened_s=row.openedAt,
            guests_only=row.guestsOnly,
            entries=entries,
            **self._rules(number, row),
        )

    def _rules(self, round: int, row: Any) -> dict[str, Any]:
        """The fields of a round that its opener fixed."""
        rules, notes = row.rules, self._call(self._contracts.rounds, "notesOf", round)
        return {
            "checker": rules.checker,
            "terms": unpack_terms(rules.terms, notes, rules.startsAt),
            "deadlines": Deadlines(*rules.deadlines),
            "starts_s": rules.startsAt or None,
            "planner": self._name(rules.planner) if rules.planner else None,
        }

    def _rules_hash(self, round: int) -> bytes:
        row, notes = (self._call(self._contracts.rounds, getter, round) for getter in ("round", "notesOf"))
        checker, planner, starts_s, terms, deadlines = row.rules
        return hash_words(
            (int(checker, 16), planner, starts_s, *terms, *deadlines, keccak(notes), row.airspaceHash)
        )

    def _read_airspace(self, round: int) -> Airspace | None:
        row = self._call(self._contracts.rounds, "round", round)
        if row.airspaceHash == keccak(b""):
            return None
        wrapped = self._events(self._contracts.rounds, "Opened", row.openedBlock, round=round)[0].airspace
        if keccak(wrapped) != row.airspaceHash:
            raise ChainError(f"The node gave zones for round {round} that do not match their hash.")
        try:
            return Airspace.from_bytes(self._unwrap(wrapped))
        except (ValueError, InputError):
            raise RefusedError(
                f"The zones of round {round} cannot be read. Either its opener did not post them soundly, "
                "or the node lacks their logs."
            ) from None

    def _unwrap(self, wrapped: bytes) -> bytes:
        def fetch(block: int, wanted: bytes) -> bytes:
            if block <= self.block:
                for event in self._contracts.rounds.events("Published", block=block, hash=wanted):
                    if keccak(event.args.data) == wanted:
                        return bytes(event.args.data)
            raise ValueError("a piece is missing")

        return unwrap(wrapped, fetch)

    def _entry(self, round: int, operator: str) -> Any:
        return self._call(self._contracts.rounds, "entry", round, self.member(operator).number)

    def _are_as_hashed(self, postings: Sequence[Posting], entry: Any) -> bool:
        return bool(postings_hash(postings) == entry.postingsHash)

    def _posted(self, round: int, operator: str) -> Mapping[Key, int]:
        """Each order's word. An id that is unsound or repeated gives way to the order's position."""
        posted: dict[Key, int] = {}
        for posting in self.postings(round, operator):
            texts = chain(posting.data.decode(errors="replace").split("\n"), repeat(""))
            for word, text in zip(posting.words, texts, strict=False):
                posted[Key(operator, label("" if (operator, text) in posted else text, len(posted)))] = word
        return posted

    def _order(self, word: int, key: Key, depots: Sequence[Key]) -> Order:
        return unpack_order(word, key, depots)

    def _round_depots(self, round: Round, names: Sequence[str]) -> list[Depot]:
        if absent := [name for name in names if name not in round.entries]:
            raise RefusedError(f"{absent[0]} has not joined round {round.number}.")
        return [depot for name in names for depot in self.depots(name)[: round.entries[name].depots]]

    def _round_drones(self, round: Round, names: Sequence[str], from_s: int = 0) -> Iterator[Drone | LeftOut]:
        """A visiting drone whose owner is suspended is left out, as its owner could void each proposal."""
        inside = {depot.key for depot in self._round_depots(round, names)}
        for record in self.listed_drones(round.number):
            key, found = record.drone.key, self._free_drone(record, round, from_s)
            if (found if isinstance(found, Drone) else record.drone).depot not in inside:
                continue
            if record.service != "in_service":
                yield LeftOut(key, None, f"Drone {key} is {record.service.replace('_', ' ')}.")
            elif key.operator not in names and self.member(key.operator).suspended:
                yield LeftOut(key, None, f"Drone {key} is left out while its owner is suspended.")
            else:
                yield as_entered(found, round) if isinstance(found, Drone) else found

    def _free_drone(self, record: DroneRecord, round: Round, from_s: int) -> Drone | LeftOut:
        return free_drone(record, round, self.time_s, from_s) if record.holds else record.drone

    def _trailed(self) -> list[Contract]:
        """The contracts that link a round's transactions, those of its later steps first."""
        return list(
            dict.fromkeys((self._contracts.settlement, self._contracts.deals, self._contracts.rounds))
        )

    def _trail(self, contract: Contract, round: int) -> Iterator[tuple[str, Any]]:
        """The function and the ``Acted`` event of each transaction, newest first."""
        steps = {entry.selector: name for name, entry in contract.artifact.functions.items()}
        block = self._call(contract, "lastBlockOf", round)
        while block and (events := contract.events("Acted", block=block, round=round)):
            yield from ((steps[event.args.selector], event) for event in reversed(events))
            block = events[0].args.previousBlock

    def _pages(self, contract: Contract, function: str, *args: Any) -> Iterator[int]:
        for first in count(0, PAGE):
            page = self._call(contract, function, *args, first, PAGE)
            yield from page
            if len(page) < PAGE:
                return

    def _events(self, contract: Contract, name: str, block: int, **indexed: int) -> list[Any]:
        asked = (name, block, repr(indexed))
        if asked not in self._logs:
            if not (events := contract.events(name, block=block, **indexed)):
                raise ChainError(
                    f"The node no longer has the logs of block {block}. Use one that keeps them."
                )
            self._logs[asked] = [event.args for event in events]
        return self._logs[asked]


def postings_hash(postings: Iterable[Posting]) -> bytes:
    so_far = words = bytes(32)
    for posting in postings:
        words = orders_hash(posting.words, words)
        so_far = keccak(so_far + words + posting.data)
    return so_far


def as_entered(drone: Drone, round: Round) -> Drone:
    entry = round.entries.get(drone.key.operator)
    return replace(drone, shared=False) if entry and not entry.drones_shared else drone

"""What one reader can open of a sealed round. With no reader, that is nothing.

An opening counts only if it matches a commitment on the ledger. So it does not matter who sent it, or with
which proposal, and nothing that a member or the planner posts can make these reads fail for another.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile
from typing import Any, NamedTuple, Self

from droneplan.model.names import Key
from droneplan.model.plan import Flight
from droneplan.model.problem import Order, Problem
from droneplan.model.replay import Replay, Visit
from droneplan.model.wear import wear
from dronepool.chain import Signer
from dronepool.errors import RefusedError, SealedError
from dronepool.ledger.deal_view import DealView
from dronepool.ledger.deployment import Contracts
from dronepool.ledger.records import Deal, Posting
from dronepool.ledger.schedule import ScheduledFlight, seal_of
from dronepool.ledger.sealing.letters import HASH_BYTES, Keyring, Post, pool_id, tagged_hash, unpadded
from dronepool.ledger.sealing.notes import Note
from dronepool.ledger.sealing.orders import Opening, unpack_batch, unseen_id
from dronepool.ledger.sealing.parts import Part, Path, handed_stops


class Opened(NamedTuple):
    opening: Opening
    order: Order


class OpenedFlight(NamedTuple):
    """What the reader can open of a flight. ``path`` is there only with every stop.

    ``promised`` has the commitment to the arrival at each stop for another owner, and ``arrivals`` the times
    that the reader was given for them.
    """

    flight: Flight
    stated: ScheduledFlight
    path: Path | None
    promised: Mapping[int, bytes]
    arrivals: Mapping[int, int]

    def as_stated(self, problem: Problem) -> Replay:
        """The schedule's figures, with a visit and a load for only those of the reader's orders."""
        visits = tuple(
            Visit(order, arrive_s, max(arrive_s, order.earliest_s) + order.service_s)
            for stop, arrive_s in self.arrivals.items()
            if (order := problem.order.get(self.flight.orders[stop]))
        )
        endurance_s = problem.drone[self.flight.drone].model.endurance_s
        return Replay(
            visits=visits,
            land_s=self.stated.land_s,
            leg_metres=(self.stated.metres,),
            airborne_s=self.stated.airborne_s,
            drain_s=self.stated.drain_s,
            waited_s=sum(max(0, visit.order.earliest_s - visit.arrive_s) for visit in visits),
            load_g=sum(visit.order.weight_g for visit in visits),
            wear=wear(min(self.stated.drain_s, endurance_s), endurance_s),
        )


@dataclass(slots=True)
class _Book:
    """An owner's orders that have been opened, by position, and the first fault in its postings."""

    orders: dict[int, Opened] = field(default_factory=dict)
    ids: set[str] = field(default_factory=set)
    fault: str | None = None

    def add(self, opening: Opening, order: Order | None) -> bool:
        if order is None or order.key.id in self.ids:
            return False
        self.orders[opening.position] = Opened(opening, order)
        self.ids.add(order.key.id)
        return True


@dataclass(slots=True)
class _Inbox:
    """The openings that a round's proposals and disputes have brought the reader, and each seal's entry."""

    orders: list[Opening] = field(default_factory=list)
    paths: dict[bytes, Path] = field(default_factory=dict)
    arrivals: dict[bytes, int] = field(default_factory=dict)
    routes: dict[int, bytes] = field(default_factory=dict)


class SealedView(DealView):
    def __init__(self, contracts: Contracts, block: int) -> None:
        super().__init__(contracts, block)
        self._reader: Signer | None = None
        self._books: dict[tuple[int, str], _Book] = {}
        self._inboxes: dict[int, _Inbox] = {}
        self._opened: dict[int, list[OpenedFlight]] = {}

    def seen_by(self, reader: Signer) -> Self:
        """The same block, with all that this key can open of sealed rounds."""
        view = super().at(self.block)
        view._reader, view._is_latest = reader, self._is_latest
        view._answers, view._logs = self._answers, self._logs
        return view

    def at(self, block: int) -> Self:
        view = super().at(block)
        view._reader = self._reader
        return view

    def orders(self, round: int, operator: str) -> list[Order]:
        """In the order posted. In a sealed round, only their owner and the planner can have them."""
        if (planner := self.round(round).planner) is None:
            return super().orders(round, operator)
        name = self.member(operator).name
        if not self._reads_postings(round, name):
            raise SealedError(f"Round {round} is sealed, so only {name} and {planner} can read its orders.")
        if fault := self.fault_in_orders(round, name):
            raise RefusedError(fault)
        return self.visible_orders(round, [name])

    def visible_orders(self, round: int, members: Iterable[str]) -> list[Order]:
        """Those of these operators' orders that the reader may see. In an open round, that is all."""
        if self.round(round).planner is None:
            return [order for name in members for order in self.orders(round, name)]
        return [one.order for name in members for _, one in sorted(self._book(round, name).orders.items())]

    def fault_in_orders(self, round: int, operator: str) -> str | None:
        """Why the planner cannot use an operator's sealed orders. Only those two readers can tell."""
        return self._book(round, operator).fault if self.round(round).planner else None

    def in_posting_order(self, round: int, orders: Iterable[Order]) -> list[Order]:
        """A sealed round's go in a secret order, since positions are public and would tell of the ids."""
        if self.round(round).planner is None:
            return list(orders)
        return sorted(
            orders, key=lambda order: self.post(round).keyring.salt("position", round, order.key.id)
        )

    def openings(self, round: int, operator: str) -> dict[Key, Opened]:
        return {one.order.key: one for one in self._book(round, operator).orders.values()}

    def post(self, round: int) -> Post:
        """For sealing and opening the reader's letters."""
        if self.keyring is None:
            raise SealedError(f"Round {round} is sealed, and that takes a key.")
        return Post(self.keyring, tagged_hash("round", self._pool_id, round), self.public_key)

    @cached_property
    def keyring(self) -> Keyring | None:
        return None if self._reader is None else Keyring(self._reader, self._pool_id)

    def published(self, round: int, after_block: int) -> list[tuple[int, str, bytes]]:
        """The block, sender and bytes of all that was published in a round since then, oldest first."""
        rounds = self._contracts.rounds
        steps = takewhile(lambda step: step[1].block > after_block, self._trail(rounds, round))
        return [
            (block, event.account, event.data)
            for block in sorted({event.block for step, event in steps if step == "publish"})
            for event in self._events(rounds, "Published", block, round=round)
        ]

    def _open_flights(self, deal: Deal, flights: Sequence[Flight]) -> tuple[Flight, ...]:
        """The schedule's flights, with their paths where the reader may see those."""
        inbox, opened = self._inbox(deal.round), self._opened.setdefault(deal.number, [])
        known = {key for name in deal.members for key in self.openings(deal.round, name)}
        for flight, stated in zip(flights, self.schedule(deal).flights, strict=True):
            route, stops = inbox.routes.get(stated.seal, b""), handed_stops(flight)
            if len(route) != HASH_BYTES * (1 + len(stops)):
                opened.append(OpenedFlight(flight, stated, None, {}, {}))
                continue
            first, *rest = (route[start : start + HASH_BYTES] for start in range(0, len(route), HASH_BYTES))
            promised = dict(zip(stops, rest, strict=True))
            arrivals = {stop: inbox.arrivals[one] for stop, one in promised.items() if one in inbox.arrivals}
            path = inbox.paths.get(first) if known.issuperset(flight.orders) else None
            laid = path.laid_on(flight) if path else None
            opened.append(OpenedFlight(laid or flight, stated, path if laid else None, promised, arrivals))
        return tuple(one.flight for one in opened)

    def _open_basis(self, deal: Deal, letter: bytes) -> bytes:
        """A replan's is public. Coalitions' costs tell of their orders, so only the members get those."""
        if deal.replaces or not letter:
            return letter
        planner = self._planner(deal.round)
        basis = self.post(deal.round).open("basis", planner, letter) if self.keyring else None
        if basis is None:
            raise SealedError(f"What the shares of deal {deal.number} follow from is not sealed to this key.")
        return unpadded(basis)

    def _open_note(self, round: int, event: Any) -> Note:
        body = self.post(round).open("remark", event.account, event.note) if self.keyring else None
        return Note.from_bytes(body or b"")

    def _posted(self, round: int, operator: str) -> Mapping[Key, int]:
        if self.round(round).planner is None:
            return super()._posted(round, operator)
        known = self._book(round, operator).orders
        return {
            known[position].order.key if position in known else Key(operator, unseen_id(position)): word
            for position, word in enumerate(self._commitments(round, operator))
        }

    def _commitments(self, round: int, operator: str) -> list[int]:
        return [word for posting in self.postings(round, operator) for word in posting.words]

    def _book(self, round: int, operator: str) -> _Book:
        if (round, operator) not in self._books:
            book, entry = _Book(), self.round(round).entries.get(operator)
            if self.keyring and entry:
                depots = [depot.key for depot in self.depots(operator)[: entry.depots]]
                read = self._read_postings if self._reads_postings(round, operator) else self._read_inbox
                read(round, operator, depots, book)
            self._books[round, operator] = book
        return self._books[round, operator]

    def _read_postings(self, round: int, operator: str, depots: Sequence[Key], book: _Book) -> None:
        """No fault names an order by more than its position, so each may be logged and shown."""
        post, address = self.post(round), self.member(operator).address
        is_mismatched = (
            address == post.keyring.address and self.public_key(address) != post.keyring.public_key
        )
        if is_mismatched or not post.can_reach(address):
            book.fault = f"{operator} has not published its encryption key, or has published a wrong one."
            return
        for posting in self.postings(round, operator):
            fault = self._read_posting(round, operator, posting, depots, book)
            book.fault = book.fault or fault

    def _read_posting(
        self, round: int, operator: str, posting: Posting, depots: Sequence[Key], book: _Book
    ) -> str | None:
        post, owner = self.post(round), self.member(operator)
        body = post.open(f"orders from {posting.first}", owner.address, posting.data, to=self._planner(round))
        rows = unpack_batch(body or b"", owner.number, posting.first)
        if len(rows) != len(posting.words):
            return f"The orders of {operator} from number {posting.first + 1} cannot be decrypted."
        for (opening, carrier_fee), word in zip(rows, posting.words, strict=True):
            what = f"Order number {opening.position + 1} of {operator}"
            if opening.commitment(post.scope) != word:
                return f"{what} does not match its commitment."
            if not book.add(opening, opening.order(operator, depots, carrier_fee)):
                return f"{what} has a value out of range, or an id that is unsound or repeated."
        return None

    def _read_inbox(self, round: int, operator: str, depots: Sequence[Key], book: _Book) -> None:
        scope, number = self.post(round).scope, self.member(operator).number
        words = dict(enumerate(self._commitments(round, operator)))
        for opening in self._inbox(round).orders:
            if opening.owner == number and opening.commitment(scope) == words.get(opening.position):
                book.add(opening, opening.order(operator, depots))

    def _inbox(self, round: int) -> _Inbox:
        if round not in self._inboxes:
            inbox = _Inbox()
            if self.keyring:
                for deal in self.deals(round):
                    self._read_parts(deal, inbox)
                if self.keyring.address == self.admin:
                    notes = (self._open_note(round, event) for _, event in self._remarked(round))
                    inbox.orders += (opening for note in notes for opening in note.orders)
            self._inboxes[round] = inbox
        return self._inboxes[round]

    def _read_parts(self, deal: Deal, inbox: _Inbox) -> None:
        post, planner = self.post(deal.round), self._planner(deal.round)
        readers = {
            name: address
            for name in deal.members
            if post.keyring.address in ((address := self.member(name).address), planner)
        }
        if not readers:
            return
        try:
            annex = self.annex(deal)
        except RefusedError:
            return
        inbox.routes = {**{seal_of(route): route for route in annex.routes}, **inbox.routes}
        for name, address in readers.items():
            part = Part.from_bytes(post.open("part", planner, annex.parts.get(name, b""), to=address) or b"")
            inbox.orders += part.orders
            inbox.paths |= {path.commitment(post.scope): path for path in part.paths}
            inbox.arrivals |= {one.commitment(post.scope): one.arrive_s for one in part.arrivals}

    def _remarked(self, round: int) -> list[tuple[int, Any]]:
        """The block and event of each dispute and ruling in a round, oldest first."""
        settlement = self._contracts.settlement
        blocks = {
            event.block for step, event in self._trail(settlement, round) if step in ("dispute", "rule")
        }
        return [
            (block, event)
            for block in sorted(blocks)
            for event in self._events(settlement, "Remarked", block)
        ]

    def _reads_postings(self, round: int, operator: str) -> bool:
        readers = (self.member(operator).address, self._planner(round))
        return self.keyring is not None and self.keyring.address in readers

    def _planner(self, round: int) -> str:
        """Its address."""
        return self.member(self.round(round).planner or "").address

    @cached_property
    def _pool_id(self) -> bytes:
        return pool_id(self._contracts.chain.chain_id, self._contracts.addresses.registry)

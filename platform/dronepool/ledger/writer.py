"""The transactions of rounds and deals, signed with one key. Long lists go in batches that fit a block."""

from collections.abc import Mapping, Sequence
from typing import Any, Self, cast, get_args

from droneplan.model.airspace import Airspace
from droneplan.model.errors import InputError
from droneplan.model.names import Key
from droneplan.model.plan import Plan
from droneplan.model.problem import Order, Terms
from dronepool.chain import Signer
from dronepool.errors import RefusedError
from dronepool.ledger.annex import PIECE_BYTES, Annex, wrap
from dronepool.ledger.deployment import Contracts
from dronepool.ledger.fleet_writer import FleetWriter, batches
from dronepool.ledger.packing import pack_notes, pack_order, pack_terms, start_time_s
from dronepool.ledger.plans import Manifest, Statement
from dronepool.ledger.records import SHORTEST_WINDOW_S, Deadlines, Deal, FlightReport, Outcome
from dronepool.ledger.refusals import Labels, refusal
from dronepool.ledger.schedule import Schedule
from dronepool.ledger.sealing.notes import MAX_REASON_BYTES, Note
from dronepool.ledger.sealing.writing import seal_annex, seal_orders, seal_plan, seal_remark
from dronepool.ledger.view import View

# Each batch stays well under the 2^24 gas that a transaction may use.
ORDERS_PER_BATCH = 250
FLIGHTS_PER_BATCH = 100
STOPS_PER_BATCH = 400
FLIGHTS_PER_CHECK = 400
FLIGHTS_PER_SETTLEMENT = 600


class Writer(FleetWriter):
    """A pool of release 0.1 gets that release's subclass."""

    def __new__(cls, contracts: Contracts, signer: Signer) -> Self:
        from dronepool.ledger.v1.writer import FirstWriter

        return cast(Self, super().__new__(FirstWriter if contracts.version == 1 else cls))

    def publish_own_key(self) -> None:
        """Publish the encryption key that follows from the signing key, unless that is done."""
        view = self._own_view()
        assert view.keyring is not None
        if (published := view.public_key(self._signer.address)) is None:
            self.publish_key(view.keyring.public_key)
        elif published != view.keyring.public_key:
            raise RefusedError(
                f"{view.name_of(self._signer.address)} has published an encryption key that does not follow "
                "from its keystore. That is for good, so it can take no part in this pool's sealed rounds."
            )

    def publish(self, round: int, data: bytes) -> int:
        """Put bytes in the round's logs. Returns their block."""
        return self._send(self._contracts.rounds, "publish", round, data).block

    # Rounds

    def open(
        self,
        terms: Terms,
        deadlines: Deadlines,
        guests: Sequence[int],
        *,
        airspace: Airspace | None = None,
        planner: int | None = None,
    ) -> int:
        """A start that lies ahead, within reach of the deadlines, ends joining and approving."""
        starts_s = start_time_s(terms)
        landed_by = deadlines.report_by - SHORTEST_WINDOW_S
        if self._contracts.chain.now_s() < starts_s <= landed_by - terms.horizon_s:
            approve_by = min(deadlines.approve_by, starts_s)
            deadlines = deadlines._replace(
                join_by=min(deadlines.join_by, approve_by - 1), approve_by=approve_by
            )
        else:
            starts_s = 0
        zones = self._wrap(0, "The airspace", airspace.to_bytes(), PIECE_BYTES) if airspace else b""
        rounds, checker = self._contracts.rounds, self._contracts.addresses.checker
        rules = (checker, planner or 0, starts_s, pack_terms(terms), deadlines)
        receipt = self._send(rounds, "open", rules, guests, pack_notes(terms), zones)
        return int(rounds.events_in(receipt, "Opened")[0].args.round)

    def join(self, round: int, order_count: int, drones: Sequence[int], drones_shared: bool) -> None:
        self._send(self._contracts.rounds, "join", round, order_count, drones, drones_shared)

    def post_orders(self, round: int, first: int, orders: Sequence[Order], depots: Sequence[Key]) -> None:
        """Fill the room that joining reserved. ``depots`` are the owner's, in order of registration."""
        self._post(round, first, 0, orders, depots)

    def add_orders(self, round: int, first: int, orders: Sequence[Order], depots: Sequence[Key]) -> None:
        """Post more after the ``first`` that are there: while the round is open, or late, for a replan."""
        self._post(round, first, first + len(orders), orders, depots)

    def post_words(self, round: int, first: int, total: int, words: Sequence[int], data: bytes) -> None:
        """One batch. A ``total`` above the room that the operator has reserved makes more."""
        self._send(self._contracts.rounds, "postOrders", round, first, total, words, data)

    def close(self, round: int) -> None:
        self._send(self._contracts.rounds, "close", round)

    def cancel(self, round: int) -> None:
        self._send(self._contracts.rounds, "cancel", round)

    # Agreeing

    def propose(
        self,
        view: View,
        round: int,
        plan: Plan,
        shares: Mapping[str, int],
        standalone: Mapping[str, int],
        *,
        basis: bytes = b"",
        replaces: int | None = None,
        from_s: int = 0,
    ) -> int:
        if view.round(round).planner:
            view = view.seen_by(self._signer)
            stated, parts = seal_plan(view, round, list(shares), plan)
            annex = seal_annex(view, round, stated, parts, basis, is_replan=replaces is not None)
        else:
            stated = view.statement_of(round, shares, plan)
            annex = Annex(stated.routes, basis)
        return self.propose_stated(
            view, round, stated, shares, standalone, annex, replaces=replaces, from_s=from_s
        )

    def propose_stated(
        self,
        view: View,
        round: int,
        stated: Statement,
        shares: Mapping[str, int],
        standalone: Mapping[str, int],
        annex: Annex,
        *,
        replaces: int | None = None,
        from_s: int = 0,
    ) -> int:
        """In a sealed round the legs are not sent. A large plan is checked in several transactions."""
        # A refusal may be logged or passed on, so it names sealed orders as a stranger would.
        numbering = (self._view() if view.round(round).planner else view).numbering(round, shares)
        deals = self._contracts.deals
        orders, legs = ((), b"") if view.round(round).planner else (numbering.words, stated.legs)
        offers = [
            (view.member(name).number, shares[name], standalone[name], stated.fees[name])
            for name in numbering.members
        ]
        visitors = [view.member(name).number for name in stated.visitors]
        proposal = (round, replaces or 0, from_s, offers, visitors, stated.schedule.packed, legs)
        labels = _labels(numbering.parcels)
        steps = _check_steps(stated.schedule, len(numbering.words))
        for done, last in enumerate(steps):
            self._send(deals, "precheck", proposal, orders, done > 0, last, labels=labels)
        orders = () if steps else orders
        room = PIECE_BYTES - 64 * len(stated.schedule.flights) - 32 * len(orders) - len(legs)
        wrapped = self._wrap(round, "The proposal's annex", annex.to_bytes(), room)
        receipt = self._send(deals, "propose", proposal, orders, wrapped, bool(steps), labels=labels)
        number = int(deals.events_in(receipt, "Proposed")[0].args.deal)
        # The last transaction of a large proposal has no gas to see whether its drones are free.
        if steps and (obstacle := (view := self._view()).obstacle(view.deal(number))):
            raise RefusedError(f"Deal {number} was proposed, but cannot bind. {obstacle}")
        return number

    def approve(self, deal: Deal) -> None:
        self._send(self._contracts.deals, "approve", self._view().named(deal))

    def decline(self, deal: int) -> None:
        self._send(self._contracts.deals, "decline", deal)

    # The day

    def receive(self, deal: int, manifest: Manifest, orders: Sequence[Key]) -> None:
        self._mark("receiveParcels", deal, manifest, orders)

    def cancel_orders(self, deal: int, manifest: Manifest, orders: Sequence[Key]) -> None:
        self._mark("cancelOrders", deal, manifest, orders)

    def ground(self, deal: int, from_s: int) -> None:
        self._send(self._contracts.settlement, "ground", self._named(deal), from_s)

    def report(self, deal: int, manifest: Manifest, reports: Sequence[FlightReport]) -> None:
        numbers, view = manifest.flight_numbers(), self._view()
        # Flights that are alike in every figure take no time and carry nothing, and share one record.
        rows = {}
        for told in reports:
            number = numbers[told.drone, told.flight]
            stops = manifest.flights[number].orders
            if strays := [key for key in (*told.missed, *told.not_received) if key not in stops]:
                raise refusal("ParcelNotOnFlights", order=strays[0])
            rows[manifest.flights[number]] = (
                *(number, get_args(Outcome).index(told.outcome), told.airborne_s),
                view.drone(told.flown_by).number if told.flown_by else 0,
                [stop for stop, key in enumerate(stops) if key in told.missed],
                [stop for stop, key in enumerate(stops) if key in told.not_received],
            )
        for batch in _report_batches(sorted(rows.values())):
            self._send(
                self._contracts.settlement, "report", manifest.named, batch, labels=_labels(manifest.numbers)
            )

    def confirm(self, view: View, deal: Deal) -> None:
        """Accept the reports as this view shows them."""
        self._send(self._contracts.settlement, "confirm", view.named(deal), view.journal(deal).reports_hash)

    def dispute(
        self,
        deal: int,
        manifest: Manifest,
        orders: Sequence[Key],
        *,
        reason: str = "",
        evidence: bytes | None = None,
    ) -> None:
        """``evidence`` is a hash of 32 bytes. In a sealed round, this shows the admin these orders."""
        for group, *said in self._notes(deal, manifest, orders, reason, evidence, shows_orders=True):
            self._remark("dispute", manifest, group, *said)

    def rule(
        self,
        deal: int,
        manifest: Manifest,
        orders: Sequence[Key],
        upheld: bool,
        *,
        reason: str = "",
        evidence: bytes | None = None,
    ) -> None:
        for group, *said in self._notes(deal, manifest, orders, reason, evidence, shows_orders=False):
            self._remark("rule", manifest, group, upheld, *said)

    def settle(self, deal: int) -> None:
        _, _, (flights, _) = named = self._named(deal)
        if len(flights) > FLIGHTS_PER_SETTLEMENT:
            self._send(self._contracts.settlement, "freeDrones", named)
        self._send(self._contracts.settlement, "settle", named)

    def _post(
        self, round: int, first: int, total: int, orders: Sequence[Order], depots: Sequence[Key]
    ) -> None:
        view = self._own_view()
        for start, batch in batches(orders, ORDERS_PER_BATCH):
            if view.round(round).planner:
                words, data = seal_orders(view, round, first + start, batch, depots)
            else:
                words = [pack_order(order, depots.index(order.depot)) for order in batch]
                data = "\n".join(order.key.id for order in batch).encode()
            self.post_words(round, first + start, total, words, data)

    def _wrap(self, round: int, what: str, data: bytes, room: int) -> bytes:
        return wrap(what, data, room, lambda piece: self.publish(round, piece))

    def _own_view(self) -> View:
        return self._view().seen_by(self._signer)

    def _named(self, deal: int) -> tuple[Any, ...]:
        view = self._view()
        return view.named(view.deal(deal))

    def _mark(self, function: str, deal: int, manifest: Manifest, orders: Sequence[Key]) -> None:
        if absent := [key for key in orders if key not in manifest.numbers]:
            raise InputError(f"Deal {deal} has no order {absent[0]}.")
        parcels, digest = sorted({manifest.numbers[key] for key in orders}), manifest.named[1]
        self._send(
            self._contracts.settlement, function, deal, digest, parcels, labels=_labels(manifest.numbers)
        )

    def _notes(
        self,
        deal: int,
        manifest: Manifest,
        orders: Sequence[Key],
        reason: str,
        evidence: bytes | None,
        *,
        shows_orders: bool,
    ) -> list[tuple[Sequence[Key], bytes, bytes]]:
        """The orders of a dispute or ruling, in groups, each with its evidence and note as they are sent."""
        if len(text := reason.encode(errors="replace")) > MAX_REASON_BYTES:
            raise InputError(f"The reason has {len(text):,} bytes, and the limit is {MAX_REASON_BYTES:,}.")
        if not manifest.is_sealed or not (text or evidence or shows_orders):
            return [(orders, evidence or bytes(32), text)]
        self.publish_own_key()
        view = self._own_view()
        letters = seal_remark(
            view, view.deal(deal).round, manifest, orders, Note(text, evidence), shows_orders=shows_orders
        )
        return [(group, bytes(32), letter) for group, letter in letters]

    def _remark(self, function: str, manifest: Manifest, orders: Sequence[Key], *rest: Any) -> None:
        stops = {
            key: (number, stop)
            for number, flight in enumerate(manifest.flights)
            for stop, key in enumerate(flight.orders)
        }
        if absent := [key for key in orders if key not in stops]:
            raise InputError(f"No flight of this deal carries the order {absent[0]}.")
        for _, batch in batches(sorted({stops[key] for key in orders}), STOPS_PER_BATCH):
            arguments = (manifest.named, batch, *rest)
            self._send(self._contracts.settlement, function, *arguments, labels=_labels(manifest.numbers))


def _check_steps(schedule: Schedule, order_count: int) -> list[int]:
    """Where each transaction of the check stops. There are none if the proposal's own has gas enough."""
    flights = len(schedule.flights)
    if 12 * flights + 8 * order_count + 60 * len(schedule.drones) <= 9_000:  # Thousands of gas, at worst.
        return []
    return [*range(FLIGHTS_PER_CHECK, flights, FLIGHTS_PER_CHECK), flights, flights + 1]


def _report_batches(rows: Sequence[tuple[Any, ...]]) -> list[list[tuple[Any, ...]]]:
    found: list[list[tuple[Any, ...]]] = []
    stops = 0
    for row in rows:
        stops += (claims := len(row[-2]) + len(row[-1]))
        if not found or len(found[-1]) == FLIGHTS_PER_BATCH or stops > STOPS_PER_BATCH:
            found.append([])
            stops = claims
        found[-1].append(row)
    return found


def _labels(numbers: Mapping[Key, int]) -> Labels:
    return {"order": {number: key for key, number in numbers.items()}}

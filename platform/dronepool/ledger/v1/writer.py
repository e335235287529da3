"""Transactions to a pool of release 0.1. What it cannot do is refused by name."""

from collections.abc import Mapping, Sequence
from typing import Any, get_args

from droneplan.model.airspace import Airspace
from droneplan.model.errors import InputError
from droneplan.model.names import Key
from droneplan.model.plan import Plan
from droneplan.model.problem import Depot, Drone, Order, Terms
from dronepool.ledger.fleet_writer import batches
from dronepool.ledger.packing import pack_basic_terms
from dronepool.ledger.plans import Manifest
from dronepool.ledger.records import Deadlines, Deal, FlightReport, Outcome
from dronepool.ledger.v1.columns import cannot, require_first_model
from dronepool.ledger.v1.packing import pack_order, pack_spec
from dronepool.ledger.v1.plans import encode_plan
from dronepool.ledger.view import View
from dronepool.ledger.writer import ORDERS_PER_BATCH, Writer

FLIGHTS_PER_BATCH = 250


class FirstWriter(Writer):
    def publish_key(self, key: bytes) -> None:
        raise cannot("seal a round")

    def put_depots(self, depots: Sequence[Depot]) -> None:
        require_first_model(depots=depots)
        super().put_depots(depots)

    def put_drones(self, drones: Sequence[Drone], depots: Sequence[Key]) -> None:
        require_first_model(drones=drones)
        super().put_drones(drones, depots)

    def open(
        self,
        terms: Terms,
        deadlines: Deadlines,
        guests: Sequence[int],
        *,
        airspace: Airspace | None = None,
        planner: int | None = None,
    ) -> int:
        if planner is not None:
            raise cannot("seal a round")
        require_first_model(terms=terms, airspace=airspace)
        rounds, checker = self._contracts.rounds, self._contracts.addresses.checker
        receipt = self._send(rounds, "open", checker, pack_basic_terms(terms), deadlines, guests)
        return int(rounds.events_in(receipt, "Opened")[0].args.round)

    def post_orders(self, round: int, first: int, orders: Sequence[Order], depots: Sequence[Key]) -> None:
        require_first_model(orders=orders)
        for start, batch in batches(orders, ORDERS_PER_BATCH):
            words = [pack_order(order, depots.index(order.depot)) for order in batch]
            ids = "\n".join(order.key.id for order in batch).encode()
            self._send(self._contracts.rounds, "postOrders", round, first + start, words, ids)

    def add_orders(self, round: int, first: int, orders: Sequence[Order], depots: Sequence[Key]) -> None:
        """Only joining makes room here, and it starts the orders afresh. So all are posted again."""
        require_first_model(orders=orders)
        view = self._view()
        record, name = view.round(round), view.member(self._signer.address).name
        if record.phase != "open":
            raise cannot("take late orders")
        every = [*view.orders(round, name)[:first], *orders]
        self.join(round, len(every), [], name not in record.entries or record.entries[name].drones_shared)
        self.post_orders(round, 0, every, depots)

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
        """They keep no ``basis``, and ``View.records_basis`` says so."""
        if replaces is not None:
            raise cannot("replan a day")
        lowest_m = view.round(round).terms.altitudes_m[0]
        if any(flight.turns or flight.altitude_m not in (None, lowest_m) for flight in plan.flights):
            raise cannot("hold a flight's turning points or height")
        numbering = view.numbering(round, shares)
        drones = {record.drone.key: record.number for record in view.listed_drones(round)}
        offers = sorted((view.member(name).number, shares[name], standalone[name]) for name in shares)
        depots = list(numbering.depots)
        labels = {"order": list(numbering.parcels), "depot": depots, "origin": depots}
        settlement = self._contracts.settlement
        data = encode_plan(plan, numbering, drones)
        receipt = self._send(settlement, "propose", round, offers, numbering.words, data, labels=labels)
        return int(settlement.events_in(receipt, "Proposed")[0].args.deal)

    def approve(self, deal: Deal) -> None:
        self._send(
            self._contracts.settlement, "approve", deal.number, deal.digest, self._view().drones_of(deal)
        )

    def receive(self, deal: int, manifest: Manifest, orders: Sequence[Key]) -> None:
        raise cannot("record that a parcel was received")

    def cancel_orders(self, deal: int, manifest: Manifest, orders: Sequence[Key]) -> None:
        raise cannot("cancel an order once its deal binds")

    def ground(self, deal: int, from_s: int) -> None:
        raise cannot("ground a day")

    def report(self, deal: int, manifest: Manifest, reports: Sequence[FlightReport]) -> None:
        if any(told.not_received for told in reports):
            raise cannot("record a parcel as not_received", "Report it as missed.")
        if any(told.flown_by for told in reports):
            raise cannot("record a spare drone", "Report the flight without it.")
        flights, parcels = manifest.flight_numbers(), manifest.parcels
        numbered = sorted(
            ((flights[told.drone, told.flight], told) for told in reports), key=lambda row: row[0]
        )
        for _, batch in batches(numbered, FLIGHTS_PER_BATCH):
            rows = [
                (number, get_args(Outcome).index(told.outcome), told.airborne_s) for number, told in batch
            ]
            missed = _positions(manifest, [key for _, told in batch for key in told.missed])
            arguments = (deal, *manifest.named, rows, missed)
            self._send(self._contracts.settlement, "report", *arguments, labels={"parcel": parcels})

    def confirm(self, view: View, deal: Deal) -> None:
        self._send(self._contracts.settlement, "confirm", deal.number)

    def dispute(
        self,
        deal: int,
        manifest: Manifest,
        orders: Sequence[Key],
        *,
        reason: str = "",
        evidence: bytes | None = None,
    ) -> None:
        self._on_parcels("dispute", deal, manifest, orders, (), bool(reason or evidence))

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
        self._on_parcels("rule", deal, manifest, orders, (upheld,), bool(reason or evidence))

    def settle(self, deal: int) -> None:
        self._send(self._contracts.settlement, "settle", deal)

    def _place(self, depot: Depot) -> tuple[Any, ...]:
        return depot.place

    def _spec(self, drone: Drone) -> tuple[Any, ...]:
        return pack_spec(drone)

    def _on_parcels(
        self,
        function: str,
        deal: int,
        manifest: Manifest,
        orders: Sequence[Key],
        rest: tuple[bool, ...],
        argued: bool,
    ) -> None:
        if argued:
            raise cannot("record a reason or evidence", "Leave those out.")
        arguments = (deal, manifest.named[1], _positions(manifest, orders), *rest)
        self._send(self._contracts.settlement, function, *arguments, labels={"parcel": manifest.parcels})


def _positions(manifest: Manifest, orders: Sequence[Key]) -> list[int]:
    positions = {key: position for position, key in enumerate(manifest.parcels)}
    if absent := [key for key in orders if key not in positions]:
        raise InputError(f"No flight of this deal carries the order {absent[0]}.")
    return sorted({positions[key] for key in orders})

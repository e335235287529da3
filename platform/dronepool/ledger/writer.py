"""The ledger's transactions, signed with one key. Long lists are cut into batches that fit a block."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar, get_args

from droneplan.model.errors import InputError
from droneplan.model.geometry import LatLon
from droneplan.model.names import Key
from droneplan.model.plan import Plan
from droneplan.model.problem import Depot, Drone, Order, Terms
from dronepool.chain import Contract, Receipt, Reverted, Signer
from dronepool.ledger.deployment import Contracts
from dronepool.ledger.fleet_view import ORIGIN_SCALE
from dronepool.ledger.packing import pack_order, pack_spec, pack_terms
from dronepool.ledger.plans import Manifest, encode_plan
from dronepool.ledger.records import Deadlines, Deal, FlightReport, Outcome, Role, Transaction
from dronepool.ledger.refusals import ContractRefusedError, Labels, sentence
from dronepool.ledger.view import View

# Each batch stays under half of the 2^24 gas that a transaction may use.
DEPOTS_PER_BATCH = 50
DRONES_PER_BATCH = 32
ORDERS_PER_BATCH = 250
FLIGHTS_PER_BATCH = 250

_Row = TypeVar("_Row")


class Writer:
    """A refusal is raised as a sentence. ``sent`` holds the latest transactions."""

    def __init__(self, contracts: Contracts, signer: Signer) -> None:
        self._contracts = contracts
        self._signer = signer
        self.sent: deque[Transaction] = deque(maxlen=10_000)

    def admit(self, address: str, role: Role, name: str) -> None:
        self._send(self._contracts.registry, "admit", address, get_args(Role).index(role), name)

    def set_suspended(self, address: str, suspended: bool) -> None:
        self._send(self._contracts.registry, "setSuspended", address, suspended)

    def set_origin(self, origin: LatLon) -> None:
        self._send(self._contracts.registry, "setOrigin", *(round(part * ORIGIN_SCALE) for part in origin))

    def put_depots(self, depots: Sequence[Depot]) -> None:
        for _, batch in _batches(depots, DEPOTS_PER_BATCH):
            self._send(
                self._contracts.registry, "putDepots", [(depot.key.id, depot.place) for depot in batch]
            )

    def put_drones(self, drones: Sequence[Drone], depots: Sequence[Key]) -> None:
        """``depots`` are the owner's, in order of registration."""
        for _, batch in _batches(drones, DRONES_PER_BATCH):
            rows = [
                (drone.key.id, depots.index(drone.depot), pack_spec(drone), drone.life_used)
                for drone in batch
            ]
            self._send(self._contracts.registry, "putDrones", rows)

    def replace_battery(self, drone: int, serial: int, life_used: int) -> None:
        self._send(self._contracts.registry, "replaceBattery", drone, serial, life_used)

    def recall(self, drone: int) -> None:
        self._send(self._contracts.registry, "recall", drone)

    def set_retired(self, drone: int, retired: bool) -> None:
        self._send(self._contracts.registry, "setRetired", drone, retired)

    def mint(self, amount: int) -> None:
        self._send(self._contracts.token, "mint", amount)

    def deposit(self, amount: int, line: int) -> None:
        token, vault = self._contracts.token, self._contracts.vault
        allowed = token.call("allowance", self._signer.address, vault.address)
        if allowed < amount:
            if allowed:
                # Some tokens refuse to change an allowance that is not zero.
                self._send(token, "approve", vault.address, 0, step="allow")
            self._send(token, "approve", vault.address, amount, step="allow")
        self._send(vault, "deposit", amount, line)

    def withdraw(self, amount: int, line: int) -> None:
        self._send(self._contracts.vault, "withdraw", amount, line)

    def open(self, terms: Terms, deadlines: Deadlines, guests: Sequence[int]) -> int:
        rounds, checker = self._contracts.rounds, self._contracts.addresses.checker
        receipt = self._send(rounds, "open", checker, pack_terms(terms), deadlines, guests)
        return int(rounds.events_in(receipt, "Opened")[0].args.round)

    def join(self, round: int, order_count: int, drones: Sequence[int], drones_shared: bool) -> None:
        self._send(self._contracts.rounds, "join", round, order_count, drones, drones_shared)

    def post_orders(self, round: int, first: int, orders: Sequence[Order], depots: Sequence[Key]) -> None:
        """``depots`` are the owner's, in order of registration."""
        for start, batch in _batches(orders, ORDERS_PER_BATCH):
            words = [pack_order(order, depots.index(order.depot)) for order in batch]
            ids = "\n".join(order.key.id for order in batch).encode()
            self._send(self._contracts.rounds, "postOrders", round, first + start, words, ids)

    def close(self, round: int) -> None:
        self._send(self._contracts.rounds, "close", round)

    def cancel(self, round: int) -> None:
        self._send(self._contracts.rounds, "cancel", round)

    def propose(
        self, view: View, round: int, plan: Plan, shares: Mapping[str, int], standalone: Mapping[str, int]
    ) -> int:
        numbering = view.numbering(round, shares)
        drones = {record.drone.key: record.number for record in view.listed_drones(round)}
        offers = sorted((view.member(name).number, shares[name], standalone[name]) for name in shares)
        labels = {"order": numbering.orders, "depot": numbering.depots, "origin": numbering.depots}
        settlement = self._contracts.settlement
        data = encode_plan(plan, numbering, drones)
        receipt = self._send(settlement, "propose", round, offers, numbering.words, data, labels=labels)
        return int(settlement.events_in(receipt, "Proposed")[0].args.deal)

    def approve(self, deal: Deal) -> None:
        self._send(
            self._contracts.settlement, "approve", deal.number, deal.digest, self._view().drones_of(deal)
        )

    def decline(self, deal: int) -> None:
        self._send(self._contracts.settlement, "decline", deal)

    def report(self, deal: int, manifest: Manifest, reports: Sequence[FlightReport]) -> None:
        flights, parcels = manifest.flight_numbers(), manifest.parcels
        positions = {key: position for position, key in enumerate(parcels)}
        numbered = sorted(
            ((flights[told.drone, told.flight], told) for told in reports), key=lambda row: row[0]
        )
        for _, batch in _batches(numbered, FLIGHTS_PER_BATCH):
            rows = [
                (number, get_args(Outcome).index(told.outcome), told.airborne_s) for number, told in batch
            ]
            missed = sorted({positions[key] for _, told in batch for key in told.missed})
            arguments = (deal, manifest.words, manifest.handlers, rows, missed)
            self._send(self._contracts.settlement, "report", *arguments, labels={"parcel": parcels})

    def confirm(self, deal: int) -> None:
        self._send(self._contracts.settlement, "confirm", deal)

    def dispute(self, deal: int, manifest: Manifest, orders: Sequence[Key]) -> None:
        parcels, labels = _positions(manifest, orders), {"parcel": manifest.parcels}
        self._send(self._contracts.settlement, "dispute", deal, manifest.handlers, parcels, labels=labels)

    def rule(self, deal: int, manifest: Manifest, orders: Sequence[Key], upheld: bool) -> None:
        parcels, labels = _positions(manifest, orders), {"parcel": manifest.parcels}
        self._send(
            self._contracts.settlement, "rule", deal, manifest.handlers, parcels, upheld, labels=labels
        )

    def settle(self, deal: int) -> None:
        self._send(self._contracts.settlement, "settle", deal)

    def _view(self) -> View:
        return View.latest(self._contracts)

    def _send(
        self, contract: Contract, function: str, *args: Any, step: str = "", labels: Labels | None = None
    ) -> Receipt:
        try:
            receipt = contract.send(self._signer, function, *args)
        except Reverted as refusal:
            raise ContractRefusedError(sentence(refusal, self._view(), labels), refusal.error) from None
        self.sent.append(transaction_of(step or function, receipt))
        return receipt


def transaction_of(step: str, receipt: Receipt) -> Transaction:
    return Transaction(
        step=step, sender=receipt.sender, hash=receipt.hash, block=receipt.block, gas=receipt.gas_used
    )


def _positions(manifest: Manifest, orders: Sequence[Key]) -> list[int]:
    positions = {key: position for position, key in enumerate(manifest.parcels)}
    if absent := [key for key in orders if key not in positions]:
        raise InputError(f"No flight of this deal carries the order {absent[0]}.")
    return sorted({positions[key] for key in orders})


def _batches(rows: Sequence[_Row], size: int) -> Iterator[tuple[int, Sequence[_Row]]]:
    for start in range(0, len(rows), size):
        yield start, rows[start : start + size]

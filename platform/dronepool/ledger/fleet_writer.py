"""The transactions of members, fleets and accounts, signed with one key."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar, get_args

from droneplan.model.geometry import LatLon
from droneplan.model.names import Key
from droneplan.model.problem import Depot, Drone
from dronepool.chain import Contract, Receipt, Reverted, Signer
from dronepool.ledger.deployment import Contracts
from dronepool.ledger.fleet_view import ORIGIN_SCALE
from dronepool.ledger.packing import pack_depot, pack_spec
from dronepool.ledger.records import Role, Transaction
from dronepool.ledger.refusals import ContractRefusedError, Labels, sentence
from dronepool.ledger.view import View

# Each batch stays under half of the 2^24 gas that a transaction may use.
DEPOTS_PER_BATCH = 50
DRONES_PER_BATCH = 32

_Row = TypeVar("_Row")


class FleetWriter:
    """A refusal is raised as a sentence. ``sent`` holds the latest transactions."""

    def __init__(self, contracts: Contracts, signer: Signer) -> None:
        self._contracts = contracts
        self._signer = signer
        self.sent: deque[Transaction] = deque(maxlen=10_000)

    def publish_key(self, key: bytes) -> None:
        """The X25519 key to which this account's part of a sealed round is encrypted. It is for good."""
        self._send(self._contracts.registry, "publishKey", key)

    def admit(self, address: str, role: Role, name: str) -> None:
        self._send(self._contracts.registry, "admit", address, get_args(Role).index(role), name)

    def set_suspended(self, address: str, suspended: bool) -> None:
        self._send(self._contracts.registry, "setSuspended", address, suspended)

    def set_origin(self, origin: LatLon) -> None:
        self._send(self._contracts.registry, "setOrigin", *(round(part * ORIGIN_SCALE) for part in origin))

    def put_depots(self, depots: Sequence[Depot]) -> None:
        for _, batch in batches(depots, DEPOTS_PER_BATCH):
            self._send(
                self._contracts.registry, "putDepots", [(depot.key.id, self._place(depot)) for depot in batch]
            )

    def put_drones(self, drones: Sequence[Drone], depots: Sequence[Key]) -> None:
        """``depots`` are the owner's, in order of registration."""
        for _, batch in batches(drones, DRONES_PER_BATCH):
            rows = [
                (drone.key.id, depots.index(drone.depot), self._spec(drone), drone.life_used)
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

    def _place(self, depot: Depot) -> tuple[Any, ...]:
        return pack_depot(depot)

    def _spec(self, drone: Drone) -> tuple[Any, ...]:
        return pack_spec(drone)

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


def batches(rows: Sequence[_Row], size: int) -> Iterator[tuple[int, Sequence[_Row]]]:
    for start in range(0, len(rows), size):
        yield start, rows[start : start + size]

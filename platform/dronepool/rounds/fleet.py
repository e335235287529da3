"""An operator's own records: its depots, drones and batteries, and its money."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from droneplan.model.errors import InputError
from droneplan.model.geometry import LatLon
from droneplan.model.limits import require_range
from droneplan.model.names import Key
from droneplan.model.problem import Depot, Drone, Problem
from droneplan.model.units import BATTERY_LIFE, money_text
from droneplan.model.warnings import warn
from dronepool.chain import Signer
from dronepool.errors import RefusedError
from dronepool.ledger.deployment import Contracts
from dronepool.ledger.packing import require_label, require_near_origin
from dronepool.ledger.records import DroneRecord
from dronepool.ledger.refusals import ContractRefusedError
from dronepool.rounds.coordinator import Coordinator
from dronepool.rounds.tables import carried_fleet, read_fleet

if TYPE_CHECKING:
    from dronepool.rounds.pool import Pool

MAX_TRANSFER = 2**64 - 1
TRANSFER_ATTEMPTS = 8


@dataclass(frozen=True, slots=True)
class Registration:
    """The ids that were written. What the ledger already had right is left out."""

    depots: tuple[str, ...]
    drones: tuple[str, ...]


class FleetOwner(Coordinator):
    def __init__(self, contracts: Contracts, signer: Signer, *, play_money: bool) -> None:
        super().__init__(contracts, signer)
        self._play_money = play_money
        member = self._view().find_member(self.address)
        if member is None or member.address != self.address:
            raise RefusedError(f"{self.address} is not a member of the pool. Only the admin can admit it.")
        self.name, self._member = member.name, member

    def register_tables(self, folder: str | Path) -> Registration:
        """Register this operator's rows of the depots and drones tables in a folder."""
        depots, drones, origin = read_fleet(Path(folder), self.name, self._view())
        return self.register(depots, drones, origin=origin)

    def register_from(self, old: "Pool", folder: str | Path | None = None) -> Registration:
        """Carry this operator's depots and drones over from another pool, with each battery's life used.

        With a folder, its tables give the depots and drones, and the old pool only the state of each drone.
        """
        view, before = self._view(), old.view()
        name = (before.find_member(self.address) or before.member(self.name)).name
        records = {record.drone.key.id: record for record in before.drones(name)}
        if folder is None:
            depots, drones, origin = carried_fleet(before, name, view, self.name)
        else:
            depots, drones, origin = read_fleet(Path(folder), self.name, view)
        known = {record.drone.key.id: record for record in view.drones(self.name)}
        carried = {drone.key.id: records[drone.key.id] for drone in drones if drone.key.id in records}
        warn(*_carrying_notes(records, carried, known))
        used = {drone: record.drone.life_used for drone, record in carried.items()}
        drones = [replace(drone, life_used=used.get(drone.key.id, drone.life_used)) for drone in drones]
        written = self.register(depots, drones, origin=origin)
        for drone, record in carried.items():
            is_untouched = drone not in known or not any(known[drone].outcomes)
            if record.service != "in_service" and is_untouched:
                self.retire(drone)
            # The drone was registered before, and has not flown here since.
            if drone in known and is_untouched and known[drone].drone.life_used < used[drone]:
                self.replace_battery(drone, life_used=used[drone])
        return written

    def register(
        self, depots: Iterable[Depot], drones: Iterable[Drone], *, origin: LatLon | None = None
    ) -> Registration:
        """Add this operator's depots and drones, or update them. Other operators' are ignored.

        Nothing is removed, a drone that landed away stays there, and a battery's wear is never overwritten.
        ``origin`` is the centre of the grid that the places are on. It becomes the pool's if that has none
        yet.
        """
        view = self._view()
        known_depots = {depot.key: depot for depot in view.depots(self.name)}
        depots = [depot for depot in depots if depot.key.operator == self.name]
        drones = [drone for drone in drones if drone.key.operator == self.name]
        _require_sound(depots, drones, known_depots.values())
        view.require_holds(depots=depots, drones=drones)
        known = {record.drone.key: record for record in view.drones(self.name)}
        depots = [depot for depot in depots if known_depots.get(depot.key) != depot]
        drones = [drone for drone in drones if drone.key not in known or _differs(drone, known[drone.key])]
        for drone in drones:
            if drone.key in known and (deal := known[drone.key].held_by):
                raise RefusedError(f"Drone {drone.key} is held by deal {deal} until that settles.")

        if origin is not None and view.origin != tuple(round(part, 7) for part in origin):
            self._writer.set_origin(origin)
        self._writer.put_depots(depots)
        self._writer.put_drones(drones, [depot.key for depot in self._view().depots(self.name)])
        return Registration(tuple(depot.key.id for depot in depots), tuple(drone.key.id for drone in drones))

    def replace_battery(self, drone: str, *, life_used: int = 0) -> None:
        """``life_used`` is in billionths. If just such a battery is in and has not flown, nothing happens."""
        require_range("life_used", life_used, 0, BATTERY_LIFE)
        record = self._drone(drone)
        if record.cycles or record.drone.life_used != life_used:
            self._writer.replace_battery(record.number, record.battery_serial + 1, life_used)

    def retire(self, drone: str) -> None:
        """Keep a drone out of new deals. A deal that already holds it still flies it."""
        if (record := self._drone(drone)).service != "retired":
            self._writer.set_retired(record.number, True)

    def restore(self, drone: str) -> None:
        """Put a retired or repaired drone back in service."""
        if (record := self._drone(drone)).service != "in_service":
            self._writer.set_retired(record.number, False)

    def recall(self, drone: str) -> None:
        """Record that a drone which landed away has been fetched home."""
        if (record := self._drone(drone)).drone.depot != record.home:
            self._writer.recall(record.number)

    def deposit(self, amount: int, *, since_line: int | None = None) -> None:
        """Move tokens from this key's wallet into the vault. Play money is minted as needed.

        To try again safely, pass as ``since_line`` the statement's length before the first try: nothing moves
        if there has been a deposit since.
        """

        def send(line: int) -> None:
            if (short := amount - self._view().wallet(self.address)) > 0:
                if not self._play_money:
                    raise RefusedError(
                        f"The wallet {self.address} holds {money_text(amount - short, 6)} of the "
                        "pool's token, "
                        f"less than {money_text(amount, 6)}."
                    )
                self._writer.mint(short)
            self._writer.deposit(amount, line)

        self._transfer("deposit", amount, since_line, send)

    def withdraw(self, amount: int, *, since_line: int | None = None) -> None:
        """Move tokens that no deal has locked to this key's wallet. ``since_line`` is as for ``deposit``."""
        self._transfer("withdrawal", amount, since_line, lambda line: self._writer.withdraw(amount, line))

    def _transfer(self, kind: str, amount: int, since_line: int | None, send: Callable[[int], None]) -> None:
        require_range(f"A {kind}, in millionths,", amount, 1, MAX_TRANSFER)
        for attempt in range(1, TRANSFER_ATTEMPTS + 1):
            view = self._view()
            if since_line is not None and any(
                row.kind == kind for row in view.statement(self.name, since_line)
            ):
                return
            line = view.account(self.name).lines
            try:
                send(line)
                return
            except ContractRefusedError as refusal:
                # This key, in another process, moved money between the read and the send.
                is_overtaken = self._view().account(self.name).lines != line
                if refusal.error != "StatementMoved" or not is_overtaken or attempt == TRANSFER_ATTEMPTS:
                    raise

    def _drone(self, drone: str) -> DroneRecord:
        return self._view().drone(Key(self.name, drone))


def _carrying_notes(
    old: Mapping[str, DroneRecord], carried: Mapping[str, DroneRecord], known: Mapping[str, DroneRecord]
) -> Iterator[str]:
    for drone, record in old.items():
        if drone not in carried:
            yield f"Drone {drone} of the old pool is not in the drones table, so it is not carried over."
        elif drone in known and any(known[drone].outcomes):
            yield f"Drone {drone} has flown in this pool, so its battery keeps the record that it has here."
        elif record.held_by:
            yield (
                f"Deal {record.held_by} of the old pool still holds drone {drone}. Once its flights are "
                "reported, register again to carry over their wear."
            )
        elif record.drone.depot != record.home:
            yield f"Drone {drone} stands at {record.drone.depot}, but is registered at home. Fetch it there."


def _differs(drone: Drone, record: DroneRecord) -> bool:
    return drone != replace(record.drone, depot=record.home, life_used=drone.life_used)


def _require_sound(depots: list[Depot], drones: list[Drone], known: Iterable[Depot]) -> None:
    """Refuse before the first transaction what would otherwise stop a registration halfway."""
    for depot in depots:
        require_label(depot.key.id)
        require_near_origin("Depot", depot.key, depot.place)
    for drone in drones:
        require_label(drone.key.id)
        if drone.depot.operator != drone.key.operator:
            raise InputError(f"Drone {drone.key} must be registered at its owner's depot, not {drone.depot}.")
    given = {depot.key for depot in depots}
    # A problem refuses repeated ids and unknown depots.
    Problem((*depots, *(depot for depot in known if depot.key not in given)), tuple(drones), ())

"""Reads of members, fleets, batteries and accounts, all at one block."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from itertools import count
from typing import Any, Self, get_args

from droneplan.model.geometry import LatLon
from droneplan.model.names import Key
from droneplan.model.problem import Depot
from dronepool.chain import Contract
from dronepool.errors import ChainError, ConfigError
from dronepool.ledger.deployment import Contracts
from dronepool.ledger.packing import label, unpack_depot, unpack_drone
from dronepool.ledger.records import (
    FULL_DEPTH,
    Account,
    BatteryEvent,
    DroneRecord,
    Hold,
    Member,
    Outcome,
    OutcomeCounts,
    Role,
    Service,
    StatementLine,
)

PAGE = 250
ORIGIN_SCALE = 10**7


class FleetView:
    """What it has read it keeps, so a node cannot give one answer to be checked and another to be signed."""

    def __init__(self, contracts: Contracts, block: int) -> None:
        self.block = block
        self._contracts = contracts
        self._is_latest = False
        self._answers: dict[tuple[str, str, str], Any] = {}
        self._depots: dict[int, tuple[Depot, ...]] = {}
        self._drones: dict[int, DroneRecord] = {}

    @classmethod
    def latest(cls, contracts: Contracts) -> Self:
        view = cls(contracts, contracts.chain.head().number)
        view._is_latest = True
        return view

    def at(self, block: int) -> Self:
        """The ledger as an earlier block left it. A node that prunes old state refuses its reads."""
        return type(self)(self._contracts, block)

    @cached_property
    def time_s(self) -> int:
        """The chain's time: that of the block, or for the latest one, the present."""
        chain = self._contracts.chain
        return chain.now_s() if self._is_latest else chain.block(self.block).time_s

    @cached_property
    def admin(self) -> str:
        """Its address."""
        return str(self._call(self._contracts.registry, "owner"))

    @cached_property
    def origin(self) -> LatLon | None:
        """Where the pool's grid is centred, unless it is a flat one."""
        origin = self._call(self._contracts.registry, "origin")
        return LatLon(origin.lat / ORIGIN_SCALE, origin.lon / ORIGIN_SCALE) if origin.isSet else None

    @cached_property
    def members(self) -> tuple[Member, ...]:
        """In order of admission."""
        found: list[Member] = []
        while len(found) % PAGE == 0 and (
            page := self._call(self._contracts.registry, "members", len(found) + 1, PAGE)
        ):
            found += [
                Member(number, label(row.name, number), row.account, get_args(Role)[row.role], row.suspended)
                for number, row in enumerate(page, len(found) + 1)
            ]
        if len({m.name for m in found}) < len(found) or len({m.address for m in found}) < len(found):
            raise ChainError("The node lists two members with one name or address, which no pool can have.")
        return tuple(found)

    def member(self, name_or_address: str) -> Member:
        if member := self.find_member(name_or_address):
            return member
        raise ConfigError(f"The pool has no member {name_or_address}.")

    def find_member(self, name_or_address: str) -> Member | None:
        # An address goes first, so that nobody can pass for a member by taking its address as a name.
        return self._by_address.get(name_or_address.lower()) or self._by_name.get(name_or_address)

    def name_of(self, address: str) -> str:
        """A member's name, or else "the admin", or else the address."""
        member = self.find_member(address)
        return member.name if member else "the admin" if address == self.admin else address

    def public_key(self, address: str) -> bytes | None:
        """The X25519 key that the address has published, for sealed rounds."""
        key: bytes = self._call(self._contracts.registry, "keyOf", address)
        return key if any(key) else None

    def depot_numbered(self, number: int) -> Key:
        depots = self._depots_of(number >> 8) if 1 <= number >> 8 <= len(self.members) else ()
        if number & 0xFF >= len(depots):
            raise ConfigError(f"The pool has no depot number {number}.")
        return depots[number & 0xFF].key

    def depots(self, operator: str) -> tuple[Depot, ...]:
        """In order of registration."""
        return self._depots_of(self.member(operator).number)

    def drones(self, operator: str | None = None) -> list[DroneRecord]:
        """One owner's drones, or all of the pool's, retired ones included."""
        registry = self._contracts.registry
        if operator is None:
            return self.drones_numbered(range(1, self._call(registry, "droneCount") + 1))
        return self.drones_numbered(self._call(registry, "fleetOf", self.member(operator).number))

    def drone(self, key: Key) -> DroneRecord:
        for record in self.drones(key.operator):
            if record.drone.key == key:
                return record
        raise ConfigError(f"{key.operator} has no drone {key.id}.")

    def drones_numbered(self, numbers: Iterable[int]) -> list[DroneRecord]:
        numbers = list(numbers)
        unread = [number for number in numbers if number not in self._drones]
        for first in range(0, len(unread), PAGE):
            page = unread[first : first + PAGE]
            ids, rows = self._call(self._contracts.registry, "drones", page)
            for number, text, row in zip(page, ids, rows, strict=True):
                if not row.standing.owner:
                    raise ConfigError(f"The pool has no drone number {number}.")
                self._drones[number] = self._drone_record(number, text, row)
        return [self._drones[number] for number in numbers]

    def battery_history(
        self, record: DroneRecord, *, from_block: int | None = None
    ) -> Iterator[BatteryEvent]:
        """Newest first, read as it is consumed. ``from_block`` is that of an event, to resume there."""
        block = record.last_block if from_block is None else from_block
        registry = self._contracts.registry
        while block:
            events = [
                *registry.events("BatteryInstalled", block=block, drone=record.number),
                *registry.events("FlightRecorded", block=block, drone=record.number),
            ]
            time_s = self._contracts.chain.block(block).time_s if events else 0
            # Only the block's first event names an earlier block.
            events.sort(key=lambda event: event.args.previousBlock)
            for event in reversed(events):
                yield _battery_event(event.name, event.args, block, time_s)
            block = min((event.args.previousBlock for event in events), default=0)

    def account(self, member: str) -> Account:
        row = self._call(self._contracts.vault, "accounts", self.member(member).number)
        return Account(row.balance, row.locked, row.lineCount)

    def wallet(self, address: str) -> int:
        """The tokens that an address holds outside the vault."""
        return int(self._call(self._contracts.token, "balanceOf", address))

    def statement(self, member: str, first: int = 0) -> Iterator[StatementLine]:
        """Oldest first, from line ``first`` (counted from 0), read a page at a time as it is consumed."""
        number = self.member(member).number
        for start in count(first, PAGE):
            page = self._call(self._contracts.vault, "statement", number, start, PAGE)
            for line, row in enumerate(page, start):
                yield StatementLine(
                    line=line,
                    time_s=row.time,
                    kind="settlement" if row.deal else "deposit" if row.amount > 0 else "withdrawal",
                    deal=row.deal or None,
                    amount=row.amount,
                    balance=row.balance,
                )
            if len(page) < PAGE:
                return

    def _call(self, contract: Contract, function: str, *args: Any) -> Any:
        asked = (contract.address, function, repr(args))
        if asked not in self._answers:
            self._answers[asked] = contract.call(function, *args, block=self.block)
        return self._answers[asked]

    @cached_property
    def _by_name(self) -> Mapping[str, Member]:
        return {member.name: member for member in self.members}

    @cached_property
    def _by_address(self) -> Mapping[str, Member]:
        return {member.address.lower(): member for member in self.members}

    def _name(self, number: int) -> str:
        return self.members[number - 1].name

    def _depots_of(self, operator: int) -> tuple[Depot, ...]:
        if operator not in self._depots:
            rows = self._call(self._contracts.registry, "depotsOf", operator)
            self._depots[operator] = tuple(
                self._depot(Key(self._name(operator), label(row.id, index)), row.place)
                for index, row in enumerate(rows)
            )
        return self._depots[operator]

    def _depot(self, key: Key, place: Any) -> Depot:
        return unpack_depot(key, place)

    def _drone_record(self, number: int, text: str, row: Any) -> DroneRecord:
        standing, battery = row.standing, row.battery
        return DroneRecord(
            number=number,
            home=self.depot_numbered(standing.home),
            service=get_args(Service)[standing.service],
            battery_serial=battery.serial,
            cycles=battery.cycles,
            usual_depth=battery.depthSum / battery.cycles / FULL_DEPTH if battery.cycles else None,
            outcomes=OutcomeCounts(battery.flown, battery.grounded, battery.brokenDown),
            last_block=battery.lastBlock,
            **self._whereabouts(Key(self._name(standing.owner), label(text, number)), row),
        )

    def _whereabouts(self, key: Key, row: Any) -> dict[str, Any]:
        """A drone record's ``drone``, ``holds`` and ``held_by``."""
        depot = self.depot_numbered
        holds = tuple(
            Hold(deal, from_s, until_s, depot(origin), depot(destination) if destination else None)
            for deal, from_s, until_s, origin, destination in sorted(row.holds, key=lambda hold: hold.from_)
        )
        return {
            "drone": unpack_drone(key, depot(row.depot), row.spec, row.battery.lifeUsed),
            "holds": holds,
            "held_by": next((hold.deal for hold in holds if hold.until_s > self.time_s), None),
        }


def _battery_event(name: str, args: Any, block: int, time_s: int) -> BatteryEvent:
    if name == "BatteryInstalled":
        return BatteryEvent(kind="installed", block=block, time_s=time_s, wear=args.lifeUsed)
    return BatteryEvent(
        kind=get_args(Outcome)[args.outcome],
        block=block,
        time_s=time_s,
        wear=args.wear,
        deal=args.deal,
        airborne_s=args.airborneS,
        depth=args.depth / FULL_DEPTH,
    )

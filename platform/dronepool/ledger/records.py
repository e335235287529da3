"""What the ledger holds. Money is in millionths of the token, and times are seconds of chain time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from droneplan.model.names import Key
from droneplan.model.plan import Plan
from droneplan.model.problem import Drone, Terms
from droneplan.model.wear import wear

# Each but the last lists its values in the order of the contract's enum.
Role = Literal["none", "operator", "coordinator"]
Service = Literal["in_service", "retired", "broken_down"]
Phase = Literal["none", "open", "closed", "settled", "cancelled"]
Stage = Literal["none", "proposed", "declined", "binding", "settled", "replaced"]
Outcome = Literal["unreported", "flown", "grounded", "broken_down"]
Delivery = Literal[
    "unreported",
    "delivered",
    "missed",
    "disputed",
    "upheld",
    "dismissed",
    "not_received",
    "cancelled",
    "excused",
]
"""A parcel is ``cancelled`` where its owner has called it off, and ``excused`` under a grounding."""

SHORTEST_WINDOW_S = 600
"""The least time that the contracts allow for reports, for disputes and for rulings."""
FULL_DEPTH = 10_000
"""Depths of discharge are held in ten-thousandths."""


@dataclass(frozen=True, slots=True)
class Member:
    number: int
    name: str
    address: str
    role: Role
    suspended: bool


class OutcomeCounts(NamedTuple):
    """A drone's reported flights, over all of its batteries."""

    flown: int
    grounded: int
    broken_down: int


class Hold(NamedTuple):
    """A deal's claim on a drone, turnaround included. A later known place voids its ``destination``."""

    deal: int
    from_s: int
    until_s: int
    origin: Key
    destination: Key | None


class LeftOut(NamedTuple):
    """A drone that was brought to a round, and that no plan can have. ``reason`` is a sentence."""

    drone: Key
    deal: int | None
    reason: str


@dataclass(frozen=True, slots=True, kw_only=True)
class DroneRecord:
    """``drone.depot`` is its last known place, and ``drone.life_used`` is its present battery's."""

    number: int
    drone: Drone
    home: Key
    service: Service
    held_by: int | None
    """The first binding deal that holds it, now or later."""
    battery_serial: int
    cycles: int
    usual_depth: float | None
    """The mean depth of discharge of this battery's cycles, from 0 to 1."""
    outcomes: OutcomeCounts
    last_block: int
    holds: tuple[Hold, ...] = ()
    """By time. One that has ended stays until its flights are reported, or its deal settles."""

    @property
    def is_free(self) -> bool:
        return self.service == "in_service" and self.held_by is None

    @property
    def flights_left(self) -> int | None:
        """At its usual depth of discharge. None until the battery has flown."""
        depth = round((self.usual_depth or 0) * FULL_DEPTH)
        return self.drone.life_left // wear(depth, FULL_DEPTH) if depth else None


@dataclass(frozen=True, slots=True, kw_only=True)
class BatteryEvent:
    """A reported flight, or a battery put in. ``wear`` is then the life that it had already used."""

    kind: Outcome | Literal["installed"]
    block: int
    time_s: int
    wear: int
    deal: int | None = None
    airborne_s: int = 0
    depth: float = 0.0


class Account(NamedTuple):
    balance: int
    locked: int
    lines: int
    """The length of its statement."""

    @property
    def free(self) -> int:
        return self.balance - self.locked


@dataclass(frozen=True, slots=True, kw_only=True)
class StatementLine:
    line: int
    time_s: int
    kind: Literal["deposit", "withdrawal", "settlement"]
    deal: int | None
    amount: int
    balance: int


class Deadlines(NamedTuple):
    """The last second for each step."""

    join_by: int
    approve_by: int
    report_by: int
    dispute_by: int
    rule_by: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Entry:
    """An operator's part in a round. ``deal`` is the one that binds it."""

    operator: str
    drones_shared: bool
    depots: int
    orders: int
    orders_posted: int
    deal: int | None

    @property
    def is_complete(self) -> bool:
        return self.orders_posted == self.orders


@dataclass(frozen=True, slots=True, kw_only=True)
class Round:
    number: int
    phase: Phase
    opener: str
    """An address, because the admin may open a round without being a member."""
    opened_s: int
    guests_only: bool
    checker: str
    terms: Terms
    deadlines: Deadlines
    entries: Mapping[str, Entry]
    starts_s: int | None = None
    """When the horizon starts, if that lay ahead at the opening. Otherwise a deal flies whenever it binds."""
    planner: str | None = None
    """The coordinator to whom the round is sealed."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Party:
    """A member of a deal, or the owner of a visiting drone, who has no share and only gets paid."""

    operator: str
    is_member: bool
    standalone: int
    share: int
    borne: int
    miss_fees: int
    """Due to it, less owed by it. A parcel counts as missed until it is reported delivered."""
    worst_debt: int
    flights_unreported: int
    approved: bool
    declined: bool
    confirmed: bool
    unspent: int = 0
    """What a grounding takes off what it bore."""
    share_cut: int = 0
    """What a grounding takes off its share."""
    affected: bool = True
    """A replan that changes nothing for a member counts as approved by it."""
    ground_from_s: int | None = None
    """The second of the horizon from which it has asked for a grounding."""

    @property
    def net(self) -> int:
        """What settling would add to its balance as things stand."""
        return (self.borne - self.unspent) - (self.share - self.share_cut) + self.miss_fees


@dataclass(frozen=True, slots=True, kw_only=True)
class Deal:
    number: int
    round: int
    stage: Stage
    proposer: str
    proposed_block: int
    parties: Mapping[str, Party]
    flights: int
    open_disputes: int
    plan_hash: bytes
    digest: bytes
    bind_by: int = 0
    replaces: int | None = None
    """For a replan: the deal whose place it takes, from the second ``from_s`` of the horizon."""
    from_s: int = 0
    replaced_by: int | None = None
    grounded_from_s: int | None = None

    @property
    def members(self) -> tuple[str, ...]:
        return tuple(name for name, party in self.parties.items() if party.is_member)

    @property
    def cost(self) -> int:
        return sum(party.borne for party in self.parties.values())

    @property
    def saving(self) -> int:
        return sum(party.standalone for party in self.parties.values()) - self.cost


@dataclass(frozen=True, slots=True)
class Reports:
    """What the dispatchers have said of a deal. The tuples run parallel to ``plan.flights``."""

    plan: Plan
    outcomes: tuple[Outcome, ...]
    deliveries: Mapping[Key, Delivery]
    airborne_s: tuple[int | None, ...] = field(default=(), kw_only=True)
    """None where it is not known."""
    flown_by: tuple[Key | None, ...] = field(default=(), kw_only=True)
    """The spare drone, where one flew."""
    reported: Mapping[Key, Delivery] = field(default_factory=dict, kw_only=True)
    """The dispatcher's own word, before disputes, cancelling and grounding."""
    received: frozenset[Key] = field(default=frozenset(), kw_only=True)
    cancelled: frozenset[Key] = field(default=frozenset(), kw_only=True)


@dataclass(frozen=True, slots=True)
class FlightReport:
    """How a flight went. ``flight`` counts the drone's flights in the deal from 1."""

    drone: Key
    flight: int
    outcome: Outcome
    airborne_s: int
    missed: tuple[Key, ...] = ()
    not_received: tuple[Key, ...] = ()
    """Orders whose parcels never reached the dispatcher's depot."""
    flown_by: Key | None = None
    """A spare drone of the dispatcher's own, which flew in place of ``drone``."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Remark:
    """A dispute, or a ruling on one. ``sender`` is an address, and ``evidence`` the hash of a file."""

    kind: Literal["dispute", "upheld", "dismissed"]
    orders: tuple[Key, ...]
    sender: str
    reason: str
    evidence: bytes | None
    time_s: int


class Posting(NamedTuple):
    """A batch of an operator's orders: words and ids, or in a sealed round commitments and ciphertext."""

    first: int
    words: tuple[int, ...]
    data: bytes


@dataclass(frozen=True, slots=True, kw_only=True)
class Transaction:
    """``step`` is the contract function that it called, and ``sender`` is an address."""

    step: str
    sender: str
    hash: str
    block: int
    gas: int

"""A fleet problem: depots, drones, orders and the terms that they fly under."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from droneplan.model import limits
from droneplan.model.errors import InputError
from droneplan.model.geometry import LatLon, Point
from droneplan.model.limits import require_id, require_range
from droneplan.model.names import Key, Names
from droneplan.model.units import BATTERY_LIFE, MONEY


class DroneModel(NamedTuple):
    """Drones of one model can stand in for each other when depots are balanced."""

    payload_g: int
    speed_mm_s: int
    endurance_s: int


@dataclass(frozen=True, slots=True)
class Depot:
    key: Key
    place: Point

    def __post_init__(self) -> None:
        _require_place(f"Depot {self.key}", self.place)


@dataclass(frozen=True, slots=True)
class Drone:
    """``key.operator`` owns the drone. It stands at ``depot``, which may be another operator's."""

    key: Key
    depot: Key
    model: DroneModel
    battery_price: int
    shared: bool = field(default=True, kw_only=True)
    turnaround_s: int = field(default=600, kw_only=True)
    fixed_cost: int = field(default=0, kw_only=True)
    daily_range_m: int | None = field(default=None, kw_only=True)
    life_used: int = field(default=0, kw_only=True)

    def __post_init__(self) -> None:
        what = f"Drone {self.key}:"
        require_range(f"{what} payload_g", self.model.payload_g, 0, limits.MAX_WEIGHT_G)
        require_range(f"{what} speed_mm_s", self.model.speed_mm_s, 1, limits.MAX_SPEED_MM_S)
        require_range(f"{what} endurance_s", self.model.endurance_s, 1, limits.MAX_ENDURANCE_S)
        require_range(f"{what} battery_price", self.battery_price, 0, limits.MAX_MONEY)
        require_range(f"{what} turnaround_s", self.turnaround_s, 0, limits.MAX_TIME_S)
        require_range(f"{what} fixed_cost", self.fixed_cost, 0, limits.MAX_MONEY)
        require_range(f"{what} daily_range_m", self.daily_range_m, 1, limits.MAX_RANGE_M)
        require_range(f"{what} life_used", self.life_used, 0, BATTERY_LIFE)

    @property
    def life_left(self) -> int:
        return BATTERY_LIFE - self.life_used


@dataclass(frozen=True, slots=True)
class Order:
    """``depot`` is the order's home, and belongs to its owner. No ``latest_s`` means any time."""

    key: Key
    depot: Key
    place: Point
    weight_g: int
    earliest_s: int = field(default=0, kw_only=True)
    latest_s: int | None = field(default=None, kw_only=True)
    service_s: int = field(default=0, kw_only=True)
    shared: bool = field(default=True, kw_only=True)

    def __post_init__(self) -> None:
        what = f"Order {self.key}"
        _require_place(what, self.place)
        require_range(f"{what}: weight_g", self.weight_g, 0, limits.MAX_WEIGHT_G)
        require_range(f"{what}: earliest_s", self.earliest_s, 0, limits.MAX_TIME_S)
        require_range(f"{what}: latest_s", self.latest_s, self.earliest_s, limits.MAX_TIME_S)
        require_range(f"{what}: service_s", self.service_s, 0, limits.MAX_TIME_S)
        if self.depot.operator != self.key.operator:
            raise InputError(f"{what} has its home at {self.depot}, which is not its owner's depot.")


@dataclass(frozen=True, slots=True, kw_only=True)
class Terms:
    """A count of ``None`` means no limit. Without a ``miss_fee``, a missed order costs the carrier fee."""

    horizon_s: int = 240 * 60
    cost_per_km: int = 58_000
    disposal_permille: int = 2_000
    carrier_fee: int = 16 * MONEY
    transfer_fee: int = 0
    flights_per_drone: int | None = None
    orders_per_flight: int | None = None
    miss_fee: int | None = None
    start: datetime | None = None

    def __post_init__(self) -> None:
        require_range("horizon_s", self.horizon_s, 1, limits.MAX_TIME_S)
        require_range("cost_per_km", self.cost_per_km, 0, limits.MAX_COST_PER_KM)
        require_range("disposal_permille", self.disposal_permille, 0, limits.MAX_DISPOSAL_PERMILLE)
        for fee in ("carrier_fee", "transfer_fee", "miss_fee"):
            require_range(fee, getattr(self, fee), 0, limits.MAX_MONEY)
        for count in ("flights_per_drone", "orders_per_flight"):
            require_range(count, getattr(self, count), 1, limits.MAX_COUNT)

    @property
    def fee_per_miss(self) -> int:
        return self.carrier_fee if self.miss_fee is None else self.miss_fee


@dataclass(frozen=True)
class Problem:
    """Rows are sorted by key on construction, so their order never affects a result.

    ``origin`` is the grid's centre on the globe, where the places came from latitudes and longitudes.
    """

    depots: tuple[Depot, ...]
    drones: tuple[Drone, ...]
    orders: tuple[Order, ...]
    terms: Terms = field(default_factory=Terms)
    origin: LatLon | None = None

    def __post_init__(self) -> None:
        if len(self.orders) > limits.MAX_PLANNED_ORDERS:
            raise InputError(
                f"There are {len(self.orders):,} orders, and the limit is {limits.MAX_PLANNED_ORDERS:,}."
            )
        for kind in ("depots", "drones", "orders"):
            rows = tuple(sorted(getattr(self, kind), key=attrgetter("key")))
            _require_keys(kind, [row.key for row in rows])
            object.__setattr__(self, kind, rows)
        stationed: tuple[Drone | Order, ...] = (*self.drones, *self.orders)
        for row in stationed:
            if row.depot not in self.depot:
                raise InputError(f"{row.key} belongs to the depot {row.depot}, which does not exist.")

    @cached_property
    def depot(self) -> Mapping[Key, Depot]:
        return {depot.key: depot for depot in self.depots}

    @cached_property
    def drone(self) -> Mapping[Key, Drone]:
        return {drone.key: drone for drone in self.drones}

    @cached_property
    def order(self) -> Mapping[Key, Order]:
        return {order.key: order for order in self.orders}

    @cached_property
    def depot_names(self) -> Names:
        return Names(self.depot)

    @cached_property
    def drone_names(self) -> Names:
        return Names(self.drone)

    @cached_property
    def order_names(self) -> Names:
        return Names(self.order)

    @cached_property
    def operators(self) -> tuple[str, ...]:
        """Those with a depot, sorted. The owner of a visiting drone need not be among them."""
        return tuple(sorted({depot.key.operator for depot in self.depots}))

    def coalition(self, members: Iterable[str]) -> "Problem":
        """The members' orders and depots, and the drones stationed at those depots."""
        inside = frozenset(members)
        return replace(
            self,
            depots=tuple(depot for depot in self.depots if depot.key.operator in inside),
            drones=tuple(drone for drone in self.drones if drone.depot.operator in inside),
            orders=tuple(order for order in self.orders if order.key.operator in inside),
        )


def _require_place(what: str, place: Point) -> None:
    for metres in place:
        require_range(f"{what}: a coordinate", metres, -limits.MAX_COORDINATE_M, limits.MAX_COORDINATE_M)


def _require_keys(kind: str, sorted_keys: list[Key]) -> None:
    for text in {text for key in sorted_keys for text in key}:
        require_id(text)
    for first, second in pairwise(sorted_keys):
        if first == second:
            raise InputError(f"{first.operator} has two {kind} with the id {first.id!r}.")

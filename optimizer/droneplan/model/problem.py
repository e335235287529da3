"""A fleet problem: depots, drones, orders and the terms that they fly under."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from functools import cached_property
from itertools import pairwise
from operator import attrgetter
from typing import Literal, NamedTuple, get_args

from droneplan.model import limits
from droneplan.model.airspace import Airspace, reach_m
from droneplan.model.errors import InputError
from droneplan.model.geometry import LatLon, Point, leg_seconds
from droneplan.model.legs import Legs, legs_around
from droneplan.model.limits import require_id, require_range
from droneplan.model.names import Key, Names
from droneplan.model.units import BATTERY_LIFE, MONEY
from droneplan.model.zones import Box

Drop = Literal["land", "hover"]
DronesReturn = Literal["balanced", "home"]


class DroneModel(NamedTuple):
    """Drones of one model can stand in for each other when depots are balanced."""

    payload_g: int
    speed_mm_s: int
    endurance_s: int


@dataclass(frozen=True, slots=True)
class Depot:
    """Drones take off and land here from ``opens_s`` to ``closes_s``. ``None`` means the horizon."""

    key: Key
    place: Point
    opens_s: int = field(default=0, kw_only=True)
    closes_s: int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        what = f"Depot {self.key}"
        _require_place(what, self.place)
        require_range(f"{what}: opens_s", self.opens_s, 0, limits.MAX_TIME_S)
        require_range(f"{what}: closes_s", self.closes_s, self.opens_s, limits.MAX_TIME_S)


@dataclass(frozen=True, slots=True)
class Drone:
    """``key.operator`` owns the drone. It stands at ``depot``, which may be another operator's.

    The model's endurance is with no load, and ``endurance_loaded_s`` with a full payload. ``takeoff_s`` and
    ``landing_s`` are spent on every leg. The drone flies from ``available_from_s`` to ``available_until_s``.
    """

    key: Key
    depot: Key
    model: DroneModel
    battery_price: int
    shared: bool = field(default=True, kw_only=True)
    turnaround_s: int = field(default=600, kw_only=True)
    fixed_cost: int = field(default=0, kw_only=True)
    daily_range_m: int | None = field(default=None, kw_only=True)
    life_used: int = field(default=0, kw_only=True)
    endurance_loaded_s: int | None = field(default=None, kw_only=True)
    reserve_permille: int = field(default=0, kw_only=True)
    takeoff_s: int = field(default=0, kw_only=True)
    landing_s: int = field(default=0, kw_only=True)
    drop: Drop = field(default="land", kw_only=True)
    available_from_s: int = field(default=0, kw_only=True)
    available_until_s: int | None = field(default=None, kw_only=True)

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
        require_range(f"{what} endurance_loaded_s", self.endurance_loaded_s, 1, self.model.endurance_s)
        require_range(f"{what} reserve_permille", self.reserve_permille, 0, limits.MAX_RESERVE_PERMILLE)
        require_range(f"{what} takeoff_s", self.takeoff_s, 0, limits.MAX_CLIMB_S)
        require_range(f"{what} landing_s", self.landing_s, 0, limits.MAX_CLIMB_S)
        _require_word(f"{what} drop", self.drop, get_args(Drop))
        require_range(f"{what} available_from_s", self.available_from_s, 0, limits.MAX_TIME_S)
        require_range(
            f"{what} available_until_s", self.available_until_s, self.available_from_s, limits.MAX_TIME_S
        )

    @property
    def life_left(self) -> int:
        return BATTERY_LIFE - self.life_used

    @property
    def loaded_endurance_s(self) -> int:
        """The flying time with a full payload. Unless it is given, a load costs nothing."""
        return self.model.endurance_s if self.endurance_loaded_s is None else self.endurance_loaded_s

    @property
    def max_drain_s(self) -> int:
        """The most battery that a flight may use and still keep the reserve, in seconds of empty flight."""
        return self.model.endurance_s * (1000 - self.reserve_permille) // 1000

    @property
    def climb_s(self) -> int:
        """What climbing and descending add to each leg."""
        return self.takeoff_s + self.landing_s

    @property
    def hovers(self) -> bool:
        return self.drop == "hover"

    @property
    def kind(self) -> tuple[object, ...]:
        """The same for drones that differ only in their names, their depots and their batteries' ages."""
        return tuple(_KIND(self))

    def leg_seconds(self, metres: int) -> int:
        return leg_seconds(metres, self.model.speed_mm_s, self.takeoff_s + self.landing_s)


_KIND = attrgetter(*(one.name for one in fields(Drone) if one.name not in ("key", "depot", "life_used")))


@dataclass(frozen=True, slots=True)
class Order:
    """``depot`` is the order's home, and belongs to its owner. No ``latest_s`` means any time.

    The parcel is ready at its home at ``release_s``. With no ``carrier_fee`` of its own, the terms' applies.
    """

    key: Key
    depot: Key
    place: Point
    weight_g: int
    earliest_s: int = field(default=0, kw_only=True)
    latest_s: int | None = field(default=None, kw_only=True)
    service_s: int = field(default=0, kw_only=True)
    shared: bool = field(default=True, kw_only=True)
    release_s: int = field(default=0, kw_only=True)
    carrier_fee: int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        what = f"Order {self.key}"
        _require_place(what, self.place)
        require_range(f"{what}: weight_g", self.weight_g, 0, limits.MAX_WEIGHT_G)
        require_range(f"{what}: earliest_s", self.earliest_s, 0, limits.MAX_TIME_S)
        require_range(f"{what}: latest_s", self.latest_s, self.earliest_s, limits.MAX_TIME_S)
        require_range(f"{what}: service_s", self.service_s, 0, limits.MAX_TIME_S)
        require_range(f"{what}: release_s", self.release_s, 0, limits.MAX_TIME_S)
        require_range(f"{what}: carrier_fee", self.carrier_fee, 0, limits.MAX_MONEY)
        if self.depot.operator != self.key.operator:
            raise InputError(f"{what} has its home at {self.depot}, which is not its owner's depot.")


@dataclass(frozen=True, slots=True, kw_only=True)
class Terms:
    """A count of ``None`` means no limit. Without a ``miss_fee``, a missed order costs the carrier fee.

    A parcel takes ``transfer_s`` to reach another depot. ``max_wait_s`` limits all of one flight's waiting at
    customers. Drones are kept apart only where ``separation_m`` is set.
    """

    horizon_s: int = 240 * 60
    cost_per_km: int = 58_000
    disposal_permille: int = 2_000
    carrier_fee: int = 16 * MONEY
    transfer_fee: int = 0
    flights_per_drone: int | None = None
    orders_per_flight: int | None = None
    miss_fee: int | None = None
    start: datetime | None = None
    transfer_s: int = 0
    max_wait_s: int | None = None
    drones_return: DronesReturn = "balanced"
    permitted_zones: tuple[str, ...] = ()
    zone_margin_m: int = 25
    separation_m: int | None = None
    separation_s: int = 30
    altitudes_m: tuple[int, ...] = (60,)

    def __post_init__(self) -> None:
        require_range("horizon_s", self.horizon_s, 1, limits.MAX_TIME_S)
        require_range("cost_per_km", self.cost_per_km, 0, limits.MAX_COST_PER_KM)
        require_range("disposal_permille", self.disposal_permille, 0, limits.MAX_DISPOSAL_PERMILLE)
        for fee in ("carrier_fee", "transfer_fee", "miss_fee"):
            require_range(fee, getattr(self, fee), 0, limits.MAX_MONEY)
        for count in ("flights_per_drone", "orders_per_flight"):
            require_range(count, getattr(self, count), 1, limits.MAX_COUNT)
        require_range("transfer_s", self.transfer_s, 0, limits.MAX_TIME_S)
        require_range("max_wait_s", self.max_wait_s, 0, limits.MAX_TIME_S)
        _require_word("drones_return", self.drones_return, get_args(DronesReturn))
        require_range("zone_margin_m", self.zone_margin_m, 0, limits.MAX_CLEARANCE_M)
        require_range("separation_m", self.separation_m, 1, limits.MAX_CLEARANCE_M)
        require_range("separation_s", self.separation_s, 0, limits.MAX_SEPARATION_S)
        if not self.altitudes_m:
            raise InputError("altitudes_m must hold at least one height.")
        for altitude_m in self.altitudes_m:
            require_range("Each of altitudes_m", altitude_m, 1, limits.MAX_ALTITUDE_M)
        if isinstance(self.permitted_zones, str) or not all(type(z) is str for z in self.permitted_zones):
            raise InputError(f"permitted_zones must be a list of zone ids, not {self.permitted_zones!r}.")
        object.__setattr__(self, "altitudes_m", tuple(sorted(set(self.altitudes_m))))
        object.__setattr__(self, "permitted_zones", tuple(sorted(set(self.permitted_zones))))

    @property
    def fee_per_miss(self) -> int:
        return self.carrier_fee if self.miss_fee is None else self.miss_fee

    def carrier_fee_for(self, order: Order) -> int:
        return self.carrier_fee if order.carrier_fee is None else order.carrier_fee


@dataclass(frozen=True, slots=True)
class RestOfDay:
    """What a day that is under way has already fixed, for planning the rest of it again.

    ``due`` is the depot at which each drone must end, and ``flights_flown`` how often it has flown.
    ``parcel_at`` has the parcels that have left home: the depot that each went to, and when it can leave
    there. ``paid_lanes`` are the pairs of a home depot and another whose transfer fee is already spent.
    """

    due: Mapping[Key, Key]
    flights_flown: Mapping[Key, int]
    parcel_at: Mapping[Key, tuple[Key, int]]
    paid_lanes: frozenset[tuple[Key, Key]]


@dataclass(frozen=True)
class Problem:
    """Rows are sorted by key on construction, so their order never affects a result.

    ``origin`` is the grid's centre on the globe, where the places came from latitudes and longitudes.
    ``airspace`` holds the zones that flights go around.
    """

    depots: tuple[Depot, ...]
    drones: tuple[Drone, ...]
    orders: tuple[Order, ...]
    terms: Terms = field(default_factory=Terms)
    origin: LatLon | None = None
    airspace: Airspace | None = field(default=None, kw_only=True)
    rest_of_day: RestOfDay | None = field(default=None, kw_only=True, repr=False)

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
        if self.airspace is not None and self.depots:
            reached = Box.around((depot.place for depot in self.depots), reach_m(self.drones))
            area = Box.around((*reached.corners, *(o.place for o in self.orders)), self.terms.zone_margin_m)
            object.__setattr__(self, "airspace", self.airspace.under(self.terms, area))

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
    def legs(self) -> Legs:
        return Legs() if self.airspace is None else legs_around(self.airspace, self.terms.zone_margin_m)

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

    def parcel_at(self, order: Order) -> tuple[Key, int]:
        """The depot where the parcel is, and the time from which it can leave there."""
        at_home = order.depot, order.release_s
        return at_home if self.rest_of_day is None else self.rest_of_day.parcel_at.get(order.key, at_home)

    def ready_s(self, order: Order, depot: Key) -> int:
        """The time from which the parcel can leave that depot."""
        at, since_s = self.parcel_at(order)
        return since_s + (0 if depot == at else self.terms.transfer_s)

    def lane_fee(self, home: Key, depot: Key) -> int:
        """What it costs, once, to fly any of the parcels of ``home`` from ``depot``."""
        is_paid = self.rest_of_day is not None and (home, depot) in self.rest_of_day.paid_lanes
        return 0 if home == depot or is_paid else self.terms.transfer_fee

    def due_depot(self, drone: Drone) -> Key | None:
        """Where the drone must end the day, or ``None`` where the depots need only balance."""
        if self.rest_of_day is not None:
            return self.rest_of_day.due[drone.key]
        return drone.depot if self.terms.drones_return == "home" else None

    def flights_allowed(self, drone: Drone) -> int | None:
        """How often the drone may still fly. ``None`` means no limit."""
        most = self.terms.flights_per_drone
        if most is None or self.rest_of_day is None:
            return most
        return most - self.rest_of_day.flights_flown.get(drone.key, 0)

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


def _require_word(what: str, word: str, words: tuple[str, ...]) -> None:
    if word not in words:
        raise InputError(f"{what} must be {' or '.join(words)}, not {word!r}.")


def _require_keys(kind: str, sorted_keys: list[Key]) -> None:
    for text in {text for key in sorted_keys for text in key}:
        require_id(text)
    for first, second in pairwise(sorted_keys):
        if first == second:
            raise InputError(f"{first.operator} has two {kind} with the id {first.id!r}.")

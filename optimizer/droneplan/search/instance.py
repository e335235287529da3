"""A fleet problem as arrays, for the compiled searches of both fleet planners.

Places are numbered orders first, then depots, as the problem lists them: depot ``d`` is place ``orders + d``.
Drones that are interchangeable make up one vehicle type, called a ``vehicle`` for short.
"""

from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from droneplan.model.costs import Objective
from droneplan.model.legs import NO_PATH_M, Legs
from droneplan.model.problem import Drone, Problem
from droneplan.model.wear import renewal, wear
from droneplan.search.arrays import Flags, Ints, Records, integer_record
from droneplan.search.compiled import entry_kernel
from droneplan.search.segment import (
    busy_s,
    delivery,
    flight_cost,
    is_on_time,
    is_within_limits,
    land_soonest,
    life_used,
    may_leave_from,
    merge,
    take_off,
)

UNLIMITED = 2**40
IMPOSSIBLE = 2**61
"""The cost of what cannot be flown."""
ANY_DEPOT = -1

_ORIGINS = 4
_MOST_RELAXATIONS = 30_000_000


class _Place(NamedTuple):
    """An order, or a depot with its hours as the window. ``home`` and ``ready_at`` are depot numbers."""

    home: int
    operator: int
    earliest_s: int
    latest_s: int
    shared: int = 1
    weight_g: int = 0
    service_s: int = 0
    carrier_fee: int = 0
    ready_at: int = 0
    ready_s: int = 0
    ready_elsewhere_s: int = 0


class _Vehicle(NamedTuple):
    """A vehicle type. A limit that no day could reach is ``UNLIMITED``, so that more drones are alike.

    It starts at ``depot`` and must end at ``due``, unless that is ``ANY_DEPOT``. A full payload takes
    ``lost_s`` off its endurance, and is then carried for ``full_gram_seconds``. ``max_drain_s`` keeps the
    reserve. It ``can_be_early`` if waiting is limited or a depot opens late. The cost that the objective
    leaves out is priced at zero.
    """

    depot: int
    due: int
    model: int
    shared: int
    turnaround_s: int
    max_flights: int
    life: int
    renewal: int
    cost_per_km: int
    fixed_cost: int
    payload_g: int
    max_stops: int
    speed_mm_s: int
    climb_s: int
    hovers: int
    lost_s: int
    full_gram_seconds: int
    max_drain_s: int
    wear_at: int
    range_m: int
    from_s: int
    until_s: int
    max_wait_s: int
    can_be_early: int


PLACE = integer_record(*_Place._fields)
VEHICLE = np.dtype(
    [
        *integer_record(*_Vehicle._fields, "count").descr,
        *((name, np.float64) for name in ("pace", "round_up", "drain_per_gram")),
    ]
)
FLIGHT_TRAITS = list(_Vehicle._fields[_Vehicle._fields.index("payload_g") :])
"""Vehicles that agree in these can fly the same flights."""


class Instance(NamedTuple):
    """``wear[vehicle["wear_at"] + drain_s]`` is exact. ``free_lanes[home, origin]`` cost no transfer fee.

    No way between a depot and an order, through any other orders, is shorter than ``least_m[depot, order]``.
    ``origins[order]`` are the places most worth flying it from: its home, then the nearest depots that may.
    For a vehicle's first flight, ``may_carry[vehicle, order]`` is false where it cannot serve the order, and
    ``may_land[vehicle, depot]`` is true at home and where a drone of its model could leave in exchange.
    """

    metres: NDArray[np.int32]
    least_m: NDArray[np.int32]
    places: Records
    vehicles: Records
    wear: Ints
    origins: Ints
    free_lanes: Flags
    may_carry: Flags
    may_land: Flags
    orders: int
    horizon_s: int
    transfer_fee: int
    max_stops: int
    max_flights: int

    @property
    def depots(self) -> int:
        return len(self.places) - self.orders

    @property
    def parcels(self) -> Records:
        """The places that are orders."""
        return self.places[: self.orders]

    @property
    def fees(self) -> Ints:
        """The carrier's fee for each order."""
        return np.asarray(self.places["carrier_fee"][: self.orders])

    @property
    def vehicle_of(self) -> Ints:
        """Each drone's vehicle type."""
        return np.repeat(np.arange(len(self.vehicles)), self.vehicles["count"])


def build_instance(problem: Problem, objective: Objective = "both") -> tuple[Instance, list[Drone]]:
    """Return the instance and the drones as it numbers them: by vehicle type, the freshest battery first."""
    orders, metres, places = len(problem.orders), metres_table(problem), _places(problem)
    vehicles, drones, wear_tables = _vehicles(problem, objective)
    unknown = np.empty((0, 0), np.bool_)
    instance = Instance(
        metres=metres,
        least_m=_least_metres(problem, metres),
        places=places,
        vehicles=vehicles,
        wear=wear_tables,
        origins=_origins(metres, places, orders),
        free_lanes=_free_lanes(problem),
        may_carry=unknown,
        may_land=unknown,
        orders=orders,
        horizon_s=problem.terms.horizon_s,
        transfer_fee=problem.terms.transfer_fee,
        max_stops=int(vehicles["max_stops"].max(initial=1)),
        max_flights=int(vehicles["max_flights"].max(initial=1)),
    )
    return with_vehicles(instance, vehicles), drones


def with_vehicles(instance: Instance, vehicles: Records) -> Instance:
    """Return the instance with other vehicle types, and what those may carry and where they may land."""
    shared = vehicles["shared"] == 1
    stocked = np.zeros((vehicles["model"].max(initial=0) + 1, instance.depots), np.bool_)
    stocked[vehicles["model"][shared], vehicles["depot"][shared]] = True
    may_land = stocked[vehicles["model"]] & shared[:, None]
    may_land[np.arange(len(vehicles)), vehicles["depot"]] = True
    may_carry = np.empty((len(vehicles), instance.orders), np.bool_)
    instance = instance._replace(vehicles=vehicles, may_carry=may_carry, may_land=may_land)
    for number, depot in enumerate(vehicles["depot"].tolist()):
        costs, _ = direct_flights(instance, number, np.array([depot]), np.flatnonzero(may_land[number]))
        may_carry[number] = costs < IMPOSSIBLE
    return instance


def best_of(vehicles: Records) -> Records:
    """Return one vehicle that can fly whatever any of these can, for no more. They are of one model."""
    best = vehicles[[vehicles["drain_per_gram"].argmin()]]
    for trait in ("turnaround_s", "renewal", "fixed_cost", "climb_s", "hovers", "from_s", "can_be_early"):
        best[trait] = vehicles[trait].min()
    for trait in ("max_flights", "life", "max_drain_s", "range_m", "until_s", "max_wait_s"):
        best[trait] = vehicles[trait].max()
    if np.ptp(vehicles["climb_s"]):
        # The quicker drone could be too early where the slower one is not.
        best["max_wait_s"], best["can_be_early"] = UNLIMITED, False
    return best


def direct_flights(instance: Instance, vehicle: int, origins: Ints, landings: Ints) -> tuple[Ints, Ints]:
    """Bound the cost and the busy seconds of any flight between these depots that serves each order.

    Other stops can save a drone from being early, so the limit on waiting and the hour at which a landing
    place opens are left out. An order that cannot be served costs ``IMPOSSIBLE``.
    """
    costs, seconds = np.full((2, instance.orders), IMPOSSIBLE)
    _fly_directly(instance, vehicle, origins, landings, costs, seconds)
    return costs, seconds


@entry_kernel
def _fly_directly(
    instance: Instance, number: int, origins: Ints, landings: Ints, costs: Ints, seconds: Ints
) -> None:
    vehicle, metres = instance.vehicles[number], instance.least_m
    for stop in range(instance.orders):
        order, back_m = instance.places[stop], UNLIMITED
        for depot in landings:
            back_m = min(back_m, metres[depot, stop])
        for depot in origins:
            origin = instance.places[instance.orders + depot]
            head = merge(
                vehicle, take_off(vehicle, origin), metres[depot, stop], delivery(vehicle, order, origin)
            )
            flight = land_soonest(vehicle, head, back_m)
            if may_leave_from(order, origin) and is_on_time(flight) and is_within_limits(vehicle, flight):
                cost = flight_cost(vehicle, flight.metres, life_used(vehicle, instance.wear, flight))
                costs[stop], seconds[stop] = min(costs[stop], cost), min(seconds[stop], busy_s(flight))


def metres_table(problem: Problem) -> NDArray[np.int32]:
    """Return the length of every leg."""
    places = [order.place for order in problem.orders] + [depot.place for depot in problem.depots]
    return problem.legs.matrix(places, places)


def _least_metres(problem: Problem, metres: NDArray[np.int32]) -> NDArray[np.int32]:
    """Each part of a detour is rounded up, so a way through another order can be a metre or two shorter."""
    orders = len(problem.orders)
    least_m = metres[orders:, :orders].copy()
    if problem.legs.is_metric:
        return least_m
    if least_m.size * orders > _MOST_RELAXATIONS:
        straight_m = Legs().matrix(
            [row.place for row in problem.depots], [row.place for row in problem.orders]
        )
        return np.where(least_m < NO_PATH_M, straight_m, least_m)
    for row in least_m:
        changed = np.arange(orders)
        while len(changed):  # Bellman and Ford's method
            through_m = (row[changed, None] + metres[changed, :orders]).min(axis=0)
            changed = np.flatnonzero(through_m < row)
            row[changed] = through_m[changed]
    return least_m


@lru_cache(maxsize=64)
def _wear_table(endurance_s: int) -> Ints:
    """Return the wear of each whole number of seconds of drain, up to the endurance."""
    return np.array([wear(drain_s, endurance_s) for drain_s in range(endurance_s + 1)], np.int64)


def _places(problem: Problem) -> Records:
    terms = problem.terms
    depots = {key: number for number, key in enumerate(problem.depot)}
    operators = {operator: number for number, operator in enumerate(problem.operators)}

    def by_horizon(time_s: int | None) -> int:
        return terms.horizon_s if time_s is None else min(time_s, terms.horizon_s)

    rows = []
    for order in problem.orders:
        ready_at, ready_s = problem.parcel_at(order)
        rows.append(
            _Place(
                home=depots[order.depot],
                operator=operators[order.key.operator],
                earliest_s=order.earliest_s,
                latest_s=max(order.earliest_s, by_horizon(order.latest_s)),
                shared=order.shared,
                weight_g=order.weight_g,
                service_s=order.service_s,
                carrier_fee=terms.carrier_fee_for(order),
                ready_at=depots[ready_at],
                ready_s=ready_s,
                ready_elsewhere_s=ready_s + terms.transfer_s,
            )
        )
    for number, depot in enumerate(problem.depots):
        rows.append(_Place(number, operators[depot.key.operator], depot.opens_s, by_horizon(depot.closes_s)))
    return np.array(rows, PLACE)


def _vehicles(problem: Problem, objective: Objective) -> tuple[Records, list[Drone], Ints]:
    terms = problem.terms
    depots = {key: number for number, key in enumerate(problem.depot)}
    models = {model: number for number, model in enumerate(sorted({drone.model for drone in problem.drones}))}
    tables = {model.endurance_s: _wear_table(model.endurance_s) for model in models}
    starts = dict(zip(tables, np.cumsum([0, *map(len, tables.values())]).tolist(), strict=False))
    lightest_g = np.cumsum(sorted(order.weight_g for order in problem.orders))
    stops = {model: max(1, int(np.searchsorted(lightest_g, model.payload_g, "right"))) for model in models}
    opens_late = any(depot.opens_s for depot in problem.depots)

    def limit(value: int | None, most: int = UNLIMITED) -> int:
        return UNLIMITED if value is None or value >= most else max(0, value)

    def vehicle_of(drone: Drone) -> _Vehicle:
        payload_g, speed_mm_s, endurance_s = drone.model
        table, loaded_s, due = tables[endurance_s], drone.loaded_endurance_s, problem.due_depot(drone)
        max_flights = limit(problem.flights_allowed(drone))
        max_drain_s = min(drone.max_drain_s, int(table.searchsorted(drone.life_left, "right")) - 1)
        max_wait_s = 0 if drone.hovers else limit(terms.max_wait_s)
        # No second of drain wears more than one of a flight that empties the battery. The rest is rounding.
        most_wear = (2 * terms.horizon_s // loaded_s + 1) * int(table[-1]) + terms.horizon_s
        return _Vehicle(
            depot=depots[drone.depot],
            due=ANY_DEPOT if due is None else depots[due],
            model=models[drone.model],
            shared=drone.shared and not (max_flights == 1 and due == drone.depot),
            turnaround_s=drone.turnaround_s if max_flights > 1 else 0,
            max_flights=max_flights,
            life=limit(drone.life_left, min(most_wear, max_flights * int(table[max_drain_s]))),
            renewal=0 if objective == "travel" else renewal(drone.battery_price, terms.disposal_permille),
            cost_per_km=0 if objective == "battery" else terms.cost_per_km,
            fixed_cost=drone.fixed_cost,
            payload_g=payload_g,
            max_stops=min(stops[drone.model], limit(terms.orders_per_flight)),
            speed_mm_s=speed_mm_s,
            climb_s=drone.climb_s,
            hovers=drone.hovers,
            lost_s=endurance_s - loaded_s if payload_g else 0,
            full_gram_seconds=loaded_s * max(1, payload_g),
            max_drain_s=max_drain_s,
            wear_at=starts[endurance_s],
            range_m=limit(drone.daily_range_m, max_flights * (max_drain_s * speed_mm_s // 1000)),
            from_s=drone.available_from_s,
            until_s=min(limit(drone.available_until_s), terms.horizon_s),
            max_wait_s=max_wait_s,
            can_be_early=opens_late or max_wait_s != UNLIMITED,
        )

    alike: dict[_Vehicle, list[Drone]] = defaultdict(list)
    known: dict[object, _Vehicle] = {}
    for drone in sorted(problem.drones, key=lambda drone: drone.life_used):
        state = (
            drone.kind,
            drone.depot,
            drone.life_used,
            problem.due_depot(drone),
            problem.flights_allowed(drone),
        )
        alike[known.get(state) or known.setdefault(state, vehicle_of(drone))].append(drone)

    kinds = sorted(alike)
    vehicles = np.array([(*kind, len(alike[kind]), 0, 0, 0) for kind in kinds], VEHICLE)
    vehicles["pace"], vehicles["round_up"] = 1000 / vehicles["speed_mm_s"], 1 - 0.5 / vehicles["speed_mm_s"]
    vehicles["drain_per_gram"] = vehicles["lost_s"] / vehicles["full_gram_seconds"]
    drones = [drone for kind in kinds for drone in alike[kind]]
    return vehicles, drones, np.concatenate([np.empty(0, np.int64), *tables.values()])


def _free_lanes(problem: Problem) -> Flags:
    free = np.full((len(problem.depots),) * 2, problem.terms.transfer_fee == 0)
    homes = {order.depot for order in problem.orders} if problem.terms.transfer_fee else ()
    for number, home in enumerate(problem.depot):
        if home in homes:
            free[number] = [problem.lane_fee(home, depot) == 0 for depot in problem.depot]
    return free


def _origins(metres: NDArray[np.int32], places: Records, orders: int) -> Ints:
    parcels, depots = places[:orders, None], places[orders:]
    is_open = (parcels["operator"] == depots["operator"]) | (parcels["shared"] == 1)
    away = np.where(is_open, metres[:orders, orders:], np.iinfo(np.int32).max)
    np.put_along_axis(away, parcels["home"], -1, axis=1)
    return np.ascontiguousarray(orders + np.argsort(away, axis=1, kind="stable")[:, :_ORIGINS])

"""A fleet problem as integer arrays, for compiled kernels.

Orders and depots are numbered as the problem lists them. In ``metres``, depot ``d`` is place
``len(orders) + d``.
"""

import math
from collections import defaultdict
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from droneplan.model.costs import Objective
from droneplan.model.problem import Drone, Problem
from droneplan.model.units import BATTERY_LIFE
from droneplan.model.wear import renewal, wear
from droneplan.search.compiled import kernel

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Records = NDArray[Any]


def integer_record(*fields: str) -> np.dtype[np.void]:
    return np.dtype([(field, np.int64) for field in fields])


ORDER = integer_record("weight_g", "earliest_s", "latest_s", "service_s")
SQUADRON = integer_record(
    "depot",
    "model",
    "shared",
    "payload_g",
    "speed_mm_s",
    "airborne_s",
    "range_m",
    "renewal",
    "fixed_cost",
    "count",
)
"""Drones at one depot that are interchangeable for one flight.

``airborne_s`` and ``range_m`` are the most that endurance, battery life and daily range leave for it.
"""


class Network(NamedTuple):
    """``wear[model, airborne_s]`` is exact. The cost that the objective leaves out is priced at zero.

    ``may_carry[squadron, order]`` is false where sharing forbids it or even a flight of its own would fail.
    ``may_land[squadron, depot]`` is true where a drone of the same model could leave in exchange.
    """

    metres: NDArray[np.int32]
    orders: Records
    squadrons: Records
    wear: Ints
    may_carry: Flags
    may_land: Flags
    horizon_s: int
    cost_per_km: int
    carrier_fee: int
    max_stops: int


@kernel
def seconds_for(metres: int, speed_mm_s: int) -> int:
    return (metres * 1000 + speed_mm_s - 1) // speed_mm_s


@kernel
def flight_cost(metres: int, life: int, cost_per_km: int, renewal_price: int) -> int:
    """Travel and wear, to the last unit. The price is split so that no product passes 64 bits."""
    whole, part = renewal_price // BATTERY_LIFE, renewal_price % BATTERY_LIFE
    battery = whole * life + (part * life + BATTERY_LIFE - 1) // BATTERY_LIFE
    return (metres * cost_per_km + 999) // 1000 + battery


@lru_cache(maxsize=64)
def wear_table(endurance_s: int) -> Ints:
    """The wear of a flight of each whole number of seconds, up to the endurance."""
    table = np.array([wear(airborne_s, endurance_s) for airborne_s in range(endurance_s + 1)], np.int64)
    table.flags.writeable = False
    return table


def metres_table(problem: Problem) -> NDArray[np.int32]:
    """Every leg's length: orders first, then depots."""
    places = [order.place for order in problem.orders] + [depot.place for depot in problem.depots]
    metres = np.empty((len(places), len(places)), np.int32)
    _measure(np.array(places, float).reshape(-1, 2), metres)
    return metres


@kernel
def _measure(places: Floats, metres: NDArray[np.int32]) -> None:
    for start in range(len(places)):
        for end in range(len(places)):
            east, north = places[start, 0] - places[end, 0], places[start, 1] - places[end, 1]
            # Squares stay below 2⁵², where a float's root is whole only if the true root is.
            metres[start, end] = math.ceil(math.sqrt(east * east + north * north))


def build_network(problem: Problem, objective: Objective = "both") -> tuple[Network, list[list[Drone]]]:
    """The arrays, and each squadron's drones with the freshest battery first."""
    terms = problem.terms
    orders = np.array(
        [
            (
                order.weight_g,
                order.earliest_s,
                terms.horizon_s if order.latest_s is None else min(order.latest_s, terms.horizon_s),
                order.service_s,
            )
            for order in problem.orders
        ],
        ORDER,
    )
    squadrons, drones = _squadrons(problem, objective)
    models = sorted({drone.model for drone in problem.drones})
    wears = np.zeros((len(models), 1 + max((model.endurance_s for model in models), default=0)), np.int64)
    for row, model in zip(wears, models, strict=True):
        row[: model.endurance_s + 1] = wear_table(model.endurance_s)

    lightest_g = np.cumsum(np.sort(orders["weight_g"]))
    most = int(np.searchsorted(lightest_g, squadrons["payload_g"].max(initial=0), "right"))
    network = Network(
        metres=metres_table(problem),
        orders=orders,
        squadrons=squadrons,
        wear=wears,
        may_carry=_sharing(problem, drones),
        may_land=_landings(squadrons, len(models), len(problem.depots)),
        horizon_s=terms.horizon_s,
        cost_per_km=0 if objective == "battery" else terms.cost_per_km,
        carrier_fee=terms.carrier_fee,
        max_stops=max(1, min(most, terms.orders_per_flight or most)),
    )
    for number in range(len(squadrons)):
        network.may_carry[number] &= _within_reach(network, number)
    return network, drones


def _squadrons(problem: Problem, objective: Objective) -> tuple[Records, list[list[Drone]]]:
    depots = {key: number for number, key in enumerate(problem.depot)}
    models = {model: number for number, model in enumerate(sorted({drone.model for drone in problem.drones}))}
    alike: dict[tuple[int, ...], list[Drone]] = defaultdict(list)
    for drone in sorted(problem.drones, key=lambda drone: drone.life_used):
        payload_g, speed_mm_s, endurance_s = drone.model
        airborne_s = int(np.searchsorted(wear_table(endurance_s), drone.life_left, "right")) - 1
        reach_m = airborne_s * speed_mm_s // 1000
        alike[
            depots[drone.depot],
            models[drone.model],
            drone.shared,
            payload_g,
            speed_mm_s,
            airborne_s,
            min(reach_m, drone.daily_range_m or reach_m),
            0 if objective == "travel" else renewal(drone.battery_price, problem.terms.disposal_permille),
            drone.fixed_cost,
        ].append(drone)
    kinds = sorted(alike)
    return np.array([(*kind, len(alike[kind])) for kind in kinds], SQUADRON), [alike[kind] for kind in kinds]


def _sharing(problem: Problem, drones: list[list[Drone]]) -> Flags:
    open_to = {
        operator: np.array([order.shared or order.key.operator == operator for order in problem.orders])
        for operator in problem.operators
    }
    rows = [open_to[squadron[0].depot.operator] for squadron in drones]
    return np.array(rows, np.bool_).reshape(len(drones), len(problem.orders))


def _landings(squadrons: Records, models: int, depots: int) -> Flags:
    shared = squadrons["shared"] == 1
    stocked = np.zeros((models, depots), np.bool_)
    stocked[squadrons["model"][shared], squadrons["depot"][shared]] = True
    may_land: Flags = stocked[squadrons["model"]] & shared[:, None]
    may_land[np.arange(len(squadrons)), squadrons["depot"]] = True
    return may_land


def _within_reach(network: Network, number: int) -> Flags:
    """Rounded-up legs keep the triangle inequality, so what cannot fly alone cannot fly in company."""
    squadron, orders = network.squadrons[number], network.orders
    from_depots = network.metres[len(orders) :, : len(orders)].astype(np.int64)
    out_m, back_m = from_depots[squadron["depot"]], from_depots[network.may_land[number]].min(axis=0)
    out_s, back_s = (-(-1000 * metres // squadron["speed_mm_s"]) for metres in (out_m, back_m))
    reached: Flags = (
        (orders["weight_g"] <= squadron["payload_g"])
        & (out_m + back_m <= squadron["range_m"])
        & (out_s + back_s <= squadron["airborne_s"])
        & (out_s <= orders["latest_s"])
        & (np.maximum(out_s, orders["earliest_s"]) + orders["service_s"] + back_s <= network.horizon_s)
    )
    return reached

"""A crowd problem as numbered places and tables of legs, for the searches.

Nodes are the orders as the problem lists them, and then the hub, where there is one.
"""

from typing import NamedTuple

import numpy as np

from droneplan.model.errors import InputError
from droneplan.model.units import BATTERY_LIFE
from droneplan.planners.crowd.model.problem import CrowdProblem
from droneplan.search.arrays import Ints, Records, integer_record
from droneplan.search.compiled import constant
from droneplan.search.matrices import Matrix, nearest_neighbours, straight_metres

FOREVER_S = 10**9
"""Longer than any leg, and short enough for a table of 32 bits."""
NONE = constant(-1)

_UNLIMITED = 2**50
_NEIGHBOURS = 64
_PARCEL = integer_record("weight_g", "service_s")
_DRONE = integer_record(
    *("payload_g", "speed_mm_s", "endurance_s", "turnaround_s", "flights", "metres", "life", "is_limited"),
    *("max_drain_s", "climb_s", "hovers", "lost_s", "gram_seconds"),
)
"""Carrying a load for ``gram_seconds`` takes ``lost_s`` more of the battery than flying empty."""


class Instance(NamedTuple):
    """``home_m`` and ``home_s`` go by node and drone. ``near`` lists each node and then its neighbours.

    A drone's ``flights``, ``metres`` and ``life`` are the most that its whole duty may take. A node that no
    drone may deliver has a weight that none can lift.
    """

    metres: Matrix
    drive_s: Matrix
    home_m: Matrix
    home_s: Matrix
    near: Matrix
    parcels: Records
    drones: Records
    hub: int


def node_places(problem: CrowdProblem) -> Ints:
    hub = [problem.hub.place] if problem.hub else []
    return np.array([*(order.place for order in problem.scenario.orders), *hub], np.int64).reshape(-1, 2)


def home_places(problem: CrowdProblem) -> Ints:
    return np.array([problem.home(drone) for drone in problem.drones], np.int64).reshape(-1, 2)


def build_instance(problem: CrowdProblem) -> Instance:
    places, orders = node_places(problem), problem.scenario.orders
    metres = (
        straight_metres(places, places) if problem.lengths is None else np.ascontiguousarray(problem.lengths)
    )
    drive_s = seconds(metres, problem.truck.speed_mm_s)
    if drive_s.max() >= FOREVER_S:
        raise InputError(
            f"The truck {problem.truck.key.id} would take decades over one leg. Check its speed."
        )
    parcels = [(order.weight_g if order.shared else _UNLIMITED, order.service_s) for order in orders]
    parcels += [(_UNLIMITED, 0)] * (len(places) - len(orders))
    drones, home_m = _drones(problem), straight_metres(places, home_places(problem))
    home_s = seconds(home_m, drones["speed_mm_s"], drones["climb_s"])
    hub = len(orders) if problem.hub else NONE
    return Instance(
        metres,
        drive_s,
        home_m,
        home_s,
        nearest_neighbours(metres, _NEIGHBOURS),
        np.array(parcels, _PARCEL),
        drones,
        int(hub),
    )


def reach_m(data: Instance) -> float:
    """Return the farthest from the truck that any drone could deliver."""
    return float((data.drones["speed_mm_s"] * data.drones["max_drain_s"]).max(initial=0) / 2000)


def without_drones(data: Instance) -> Instance:
    no_homes = np.empty((len(data.parcels), 0), np.int32)
    return data._replace(home_m=no_homes, home_s=no_homes, drones=data.drones[:0].copy())


def seconds(metres: Matrix, speed_mm_s: int | Ints, climb_s: int | Ints = 0) -> Matrix:
    """The seconds of each leg, for one vehicle or for one in each column."""
    table = np.empty_like(metres)
    for row, lengths in enumerate(metres):
        table[row] = np.minimum(np.ceil(lengths * 1000.0 / speed_mm_s) + climb_s * (lengths > 0), FOREVER_S)
    return table


def delivery_s(
    drones: Records, parcels: Records, to_truck_s: Matrix, spoke_m: Matrix, homeward_s: Matrix
) -> Ints:
    """By parcel and drone, the time from home by the truck to the door, or ``FOREVER_S`` if it cannot fly."""
    spoke_s = seconds(
        np.repeat(spoke_m[:, None], len(drones), axis=1), drones["speed_mm_s"], drones["climb_s"]
    )
    there_s = spoke_s + to_truck_s.astype(np.int64)
    weight_g, hover_s = parcels["weight_g"][:, None], parcels["service_s"][:, None] * drones["hovers"]
    spare_s = drones["max_drain_s"] - there_s - hover_s - homeward_s
    lasts = drones["lost_s"] * weight_g * (spoke_s + hover_s) <= spare_s * drones["gram_seconds"]
    return np.where(lasts & (spare_s >= 0) & (weight_g <= drones["payload_g"]), there_s, FOREVER_S)


def soonest_from(data: Instance, stop: int) -> Ints:
    """How long the truck must stand at ``stop`` for each node to be served from there, if it can be."""
    there_s = delivery_s(data.drones, data.parcels, data.home_s[stop], data.metres[stop], data.home_s)
    soonest_s = there_s.min(axis=1, initial=FOREVER_S)
    soonest_s[stop] = 0
    return np.asarray(soonest_s + data.parcels["service_s"])


def _drones(problem: CrowdProblem) -> Records:
    flights = problem.scenario.terms.flights_per_drone
    # No flight takes a thousandth of a battery's life, so a battery that is not worn limits nothing.
    ample_life = len(problem.scenario.orders) * BATTERY_LIFE // 1000
    rows = [
        (
            *drone.model,
            drone.turnaround_s,
            flights or _UNLIMITED,
            drone.daily_range_m or _UNLIMITED,
            drone.life_left,
            drone.daily_range_m is not None or drone.life_left < ample_life,
            drone.max_drain_s,
            drone.climb_s,
            drone.hovers,
            drone.model.endurance_s - drone.loaded_endurance_s,
            drone.loaded_endurance_s * max(1, drone.model.payload_g),
        )
        for drone in problem.drones
    ]
    return np.array(rows, _DRONE)

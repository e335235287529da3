"""A crowd problem as numbered places and tables of legs, for the searches.

Nodes are the orders as the problem lists them, and then the hub, where there is one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from droneplan.model.errors import InputError
from droneplan.model.units import BATTERY_LIFE
from droneplan.planners.crowd.model.problem import CrowdProblem
from droneplan.search.arrays import Ints, Records, integer_record
from droneplan.search.compiled import constant

Table = NDArray[np.int32]

FOREVER_S = 10**9
"""Longer than any leg, and short enough for a table of 32 bits."""
NONE = constant(-1)

_UNLIMITED = 2**50
_NEIGHBOURS = 64
_PARCEL = integer_record("weight_g", "service_s")
_DRONE = integer_record(
    "payload_g", "speed_mm_s", "endurance_s", "turnaround_s", "flights", "metres", "life", "is_limited"
)


class Town(NamedTuple):
    """``home_m`` and ``home_s`` go by node and drone. ``near`` lists each node and then its neighbours.

    A drone's ``flights``, ``metres`` and ``life`` are the most that its whole duty may take. A node that no
    drone may deliver has a weight that none can lift.
    """

    metres: Table
    drive_s: Table
    home_m: Table
    home_s: Table
    near: Table
    parcels: Records
    drones: Records
    hub: int


def node_places(problem: CrowdProblem) -> Ints:
    hub = [problem.hub.place] if problem.hub else []
    return np.array([*(order.place for order in problem.scenario.orders), *hub], np.int64).reshape(-1, 2)


def home_places(problem: CrowdProblem) -> Ints:
    return np.array([problem.home(drone) for drone in problem.drones], np.int64).reshape(-1, 2)


def build_town(problem: CrowdProblem) -> Town:
    places, orders = node_places(problem), problem.scenario.orders
    metres = distances(places, places) if problem.lengths is None else np.ascontiguousarray(problem.lengths)
    drive_s = seconds(metres, problem.truck.speed_mm_s)
    if drive_s.max() >= FOREVER_S:
        raise InputError(
            f"The truck {problem.truck.key.id} would take decades over one leg. Check its speed."
        )
    parcels = [(order.weight_g if order.shared else _UNLIMITED, order.service_s) for order in orders]
    parcels += [(_UNLIMITED, 0)] * (len(places) - len(orders))
    drones, home_m = _drones(problem), distances(places, home_places(problem))
    home_s = seconds(home_m, drones["speed_mm_s"])
    hub = len(orders) if problem.hub else NONE
    return Town(
        metres, drive_s, home_m, home_s, _neighbours(metres), np.array(parcels, _PARCEL), drones, int(hub)
    )


def reach_m(town: Town) -> float:
    """No drone can deliver farther than this from the truck."""
    return float((town.drones["speed_mm_s"] * town.drones["endurance_s"]).max(initial=0) / 2000)


def without_drones(town: Town) -> Town:
    no_homes = np.empty((len(town.parcels), 0), np.int32)
    return town._replace(home_m=no_homes, home_s=no_homes, drones=town.drones[:0].copy())


def distances(starts: Ints, ends: Ints) -> Table:
    """Doubles hold these squares exactly, so this agrees with ``leg_metres``."""
    metres = np.empty((len(starts), len(ends)), np.int32)
    east, north = ends.T.astype(float)
    for row, (x_m, y_m) in enumerate(starts.tolist()):
        metres[row] = np.ceil(np.sqrt((east - x_m) ** 2 + (north - y_m) ** 2))
    return metres


def seconds(metres: Table, speed_mm_s: int | Ints) -> Table:
    """At one speed, or at one for each column."""
    table = np.empty_like(metres)
    for row, lengths in enumerate(metres):
        table[row] = np.minimum(np.ceil(lengths * 1000.0 / speed_mm_s), FOREVER_S)
    return table


def soonest_from(town: Town, stop: int) -> Ints:
    """How long the truck must stand at ``stop`` for each node to be served from there, if it can be."""
    out_s = seconds(
        np.repeat(town.metres[stop, :, None], len(town.drones), axis=1), town.drones["speed_mm_s"]
    )
    there_s = out_s + town.home_s[stop].astype(np.int64)
    can_fly = there_s + town.home_s <= town.drones["endurance_s"]
    can_fly &= town.parcels["weight_g"][:, None] <= town.drones["payload_g"]
    soonest_s: Ints = np.where(can_fly, there_s, FOREVER_S).min(axis=1, initial=FOREVER_S)
    soonest_s[stop] = 0
    return np.asarray(soonest_s + town.parcels["service_s"])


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
        )
        for drone in problem.drones
    ]
    return np.array(rows, _DRONE)


def _neighbours(metres: Table) -> Table:
    count = min(len(metres), _NEIGHBOURS)
    near = np.empty((len(metres), count), np.int32)
    numbers = np.arange(len(metres))
    for node, lengths in enumerate(metres):
        # Ties go by number, so that every machine makes the same list.
        keys = lengths.astype(np.int64) * len(metres) + numbers
        keys[node] = node - len(metres)
        near[node] = np.sort(np.partition(keys, count - 1)[:count]) % len(metres)
    return near

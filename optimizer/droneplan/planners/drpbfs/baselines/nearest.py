"""A baseline: the nearest-neighbour start of Xia et al. (section 4.3)."""

import numpy as np

from droneplan.search.arrays import Flags, Ints
from droneplan.search.flights import Flights, flyable, flyable_routes
from droneplan.search.instance import Instance


def nearest_neighbour(instance: Instance) -> Flights:
    """The idle drone nearest to a waiting order goes there, then on to the nearest that fits, then home."""
    depots, idle = instance.vehicles["depot"], instance.vehicles["count"].copy()
    is_waiting = np.ones(instance.orders, np.bool_)
    vehicles, orders = np.nonzero(instance.may_carry)
    ranked = np.argsort(instance.metres[instance.orders + depots[vehicles], orders], kind="stable")
    routes = []
    for vehicle, first in zip(vehicles[ranked].tolist(), orders[ranked].tolist(), strict=True):
        if idle[vehicle] and is_waiting[first] and (stops := _route(instance, vehicle, first, is_waiting)):
            idle[vehicle] -= 1
            routes.append((vehicle, depots[vehicle], stops))
    return flyable_routes(instance, routes)


def _route(instance: Instance, vehicle: int, first: int, is_waiting: Flags) -> list[int]:
    """Return the stops of one round trip, and mark them as no longer waiting."""
    stops: list[int] = []
    candidates: Ints = np.array([first])
    while True:
        ones = np.ones(len(candidates), np.int64)
        routes = np.column_stack([*(stop * ones for stop in stops), candidates])
        fitting = flyable(instance, vehicle * ones, instance.vehicles["depot"][vehicle] * ones, routes)
        if not len(fitting):
            return stops
        stops.append(int(fitting.stops[0, -1]))
        is_waiting[stops[-1]] = False
        candidates = np.flatnonzero(is_waiting)
        candidates = candidates[np.argsort(instance.metres[stops[-1], candidates], kind="stable")]

"""A baseline: the nearest-neighbour start of Xia et al. (section 4.3)."""

import numpy as np

from droneplan.search.flights import NO_STOP, Flights, flyable
from droneplan.search.network import Flags, Network


def nearest_neighbour(network: Network) -> Flights:
    """The idle drone nearest to a waiting order goes there, then on to the nearest that fits, then home."""
    count, squadrons = len(network.orders), network.squadrons
    idle, is_waiting = squadrons["count"].copy(), np.ones(count, np.bool_)
    from_home_m = network.metres[count + squadrons["depot"], :count]
    numbers, orders = np.nonzero(network.may_carry)
    ranked = np.argsort(from_home_m[numbers, orders], kind="stable")
    routes: list[tuple[int, list[int]]] = []
    for number, first in zip(numbers[ranked].tolist(), orders[ranked].tolist(), strict=True):
        if idle[number] and is_waiting[first] and (stops := _route(network, number, first, is_waiting)):
            idle[number] -= 1
            routes.append((number, stops))

    table = np.full((len(routes), max([1, *(len(stops) for _, stops in routes)])), NO_STOP)
    for row, (_, stops) in zip(table, routes, strict=True):
        row[: len(stops)] = stops
    flying = np.array([number for number, _ in routes], np.int64)
    return flyable(network, flying, squadrons["depot"][flying], table)


def _route(network: Network, number: int, first: int, is_waiting: Flags) -> list[int]:
    """The stops of one round trip, which are marked as no longer waiting."""
    squadron, orders = network.squadrons[number], network.orders
    at = len(orders) + int(squadron["depot"])
    home_m = network.metres[at, : len(orders)].astype(np.int64)
    home_s = -(-1000 * home_m // squadron["speed_mm_s"])
    metres = airborne_s = clock_s = load_g = 0
    stops: list[int] = []
    while len(stops) < network.max_stops:
        leg_m = network.metres[at, : len(orders)].astype(np.int64)
        leg_s = -(-1000 * leg_m // squadron["speed_mm_s"])
        leave_s = np.maximum(clock_s + leg_s, orders["earliest_s"]) + orders["service_s"]
        fits = (
            is_waiting
            & network.may_carry[number]
            & (load_g + orders["weight_g"] <= squadron["payload_g"])
            & (metres + leg_m + home_m <= squadron["range_m"])
            & (airborne_s + leg_s + home_s <= squadron["airborne_s"])
            & (clock_s + leg_s <= orders["latest_s"])
            & (leave_s + home_s <= network.horizon_s)
        )
        at = int(np.where(fits, leg_m, np.inf).argmin()) if stops else first
        if not fits[at]:
            break
        metres, airborne_s, clock_s = metres + leg_m[at], airborne_s + leg_s[at], leave_s[at]
        load_g += orders["weight_g"][at]
        is_waiting[at] = False
        stops.append(at)
    return stops

"""Improve a large plan one region at a time, each by the exact search."""

from itertools import islice

import numpy as np

from droneplan.planners.drpbfs.incumbent import Incumbent
from droneplan.planners.drpbfs.tree import Tree
from droneplan.search.budget import Budget
from droneplan.search.flights import NO_STOP, Flights, join
from droneplan.search.network import Flags, Ints, Network

REGION_ORDERS = 100
_STEPS = 80


def replan_region(best: Incumbent, centre: int, budget: Budget, halt: Flags) -> Ints:
    """Plan anew the flights nearest to an order, with every idle or empty drone. Return their orders."""
    network, flights = best.network, best.flights
    count = len(network.orders)
    away_m = np.append(network.metres[centre, :count], np.inf)
    outsourced = np.setdiff1d(np.flatnonzero(network.may_carry.any(axis=0)), flights.served)
    outsourced = outsourced[np.argsort(away_m[outsourced], kind="stable")[: REGION_ORDERS // 4]]
    nearest = np.argsort(away_m[flights.stops].min(axis=1), kind="stable")
    within = (flights.stops[nearest] != NO_STOP).sum(axis=1).cumsum() <= REGION_ORDERS - len(outsourced)
    is_free = ~flights.is_loaded
    is_free[nearest[within]] = True

    free, kept = flights[is_free], flights[~is_free]
    orders = np.union1d(free.served, outsourced)
    part = _part_of(network, orders, kept)
    if part.may_carry.any():
        start = _renumbered(free, np.append(np.searchsorted(orders, np.arange(count)), NO_STOP))
        regional = Incumbent(part, start)
        for _ in islice(Tree(regional, halt).search(start, budget), _STEPS):
            pass
        best.offer(join([kept, _renumbered(regional.flights, np.append(orders, NO_STOP))]))
    return orders


def _part_of(network: Network, orders: Ints, kept: Flights) -> Network:
    places = np.append(orders, np.arange(len(network.orders), len(network.metres)))
    squadrons = network.squadrons.copy()
    squadrons["count"] -= np.bincount(kept.squadron, minlength=len(squadrons))
    return network._replace(
        metres=network.metres[np.ix_(places, places)],
        orders=network.orders[orders],
        squadrons=squadrons,
        may_carry=np.ascontiguousarray(network.may_carry[:, orders] & (squadrons["count"] > 0)[:, None]),
    )


def _renumbered(flights: Flights, numbers: Ints) -> Flights:
    return Flights(flights.squadron, flights.landing, numbers[flights.stops], flights.cost)

"""Improve a large plan one region at a time, each by the exact search."""

from itertools import islice

import numpy as np

from droneplan.planners.drpbfs.exact.tree import Tree
from droneplan.planners.drpbfs.incumbent import Incumbent
from droneplan.search.arrays import Flags, Ints
from droneplan.search.budget import Budget
from droneplan.search.flights import NO_STOP, Flights, join
from droneplan.search.instance import Instance

REGION_ORDERS = 100
_STEPS = 80


def replan_region(best: Incumbent, centre: int, budget: Budget, halt: Flags) -> Ints:
    """Plan anew the flights nearest to an order, with every idle or empty drone. Return their orders."""
    instance, flights = best.instance, best.flights
    count = instance.orders
    away_m = np.append(instance.metres[centre, :count], np.inf)
    outsourced = np.setdiff1d(np.flatnonzero(instance.may_carry.any(axis=0)), flights.served)
    outsourced = outsourced[np.argsort(away_m[outsourced], kind="stable")[: REGION_ORDERS // 4]]
    nearest = np.argsort(away_m[flights.stops].min(axis=1), kind="stable")
    within = (flights.stops[nearest] != NO_STOP).sum(axis=1).cumsum() <= REGION_ORDERS - len(outsourced)
    is_free = ~flights.is_loaded
    is_free[nearest[within]] = True

    free, kept = flights[is_free], flights[~is_free]
    orders = np.union1d(free.served, outsourced)
    part = _part_of(instance, orders, kept)
    if part.may_carry.any():
        start = _renumbered(free, np.append(np.searchsorted(orders, np.arange(count)), NO_STOP))
        regional = Incumbent(part, start)
        for _ in islice(Tree(regional, halt).search(start, budget), _STEPS):
            pass
        best.offer(join([kept, _renumbered(regional.flights, np.append(orders, NO_STOP))]))
    return orders


def _part_of(instance: Instance, orders: Ints, kept: Flights) -> Instance:
    places = np.append(orders, np.arange(instance.orders, len(instance.metres)))
    vehicles = instance.vehicles.copy()
    vehicles["count"] -= np.bincount(kept.vehicle, minlength=len(vehicles))
    return instance._replace(
        metres=instance.metres[np.ix_(places, places)],
        least_m=np.ascontiguousarray(instance.least_m[:, orders]),
        places=instance.places[places],
        orders=len(orders),
        vehicles=vehicles,
        may_carry=np.ascontiguousarray(instance.may_carry[:, orders] & (vehicles["count"] > 0)[:, None]),
    )


def _renumbered(flights: Flights, numbers: Ints) -> Flights:
    return Flights(flights.vehicle, flights.landing, numbers[flights.stops], flights.cost)

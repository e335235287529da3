"""Find subset-row cuts that the relaxation's solution breaks."""

import numpy as np

from droneplan.drpbfs.master import ZERO, Master
from droneplan.search.network import Floats, Ints

_PARTNERS = 10
_LEAST_VIOLATION = 0.05
_CUTS_PER_ORDER = 3


def fractional_visits(master: Master) -> tuple[Ints, Floats, Floats]:
    """The orders on partly flown flights, whether each such flight serves each of them, and its value."""
    partly = (master.flown > ZERO) & (master.flown < 1 - ZERO)
    flights = master.flights[partly]
    orders = np.unique(flights.served)
    flight, position = np.nonzero(flights.stops >= 0)
    visits = np.zeros((len(flights), len(orders)))
    visits[flight, np.searchsorted(orders, flights.stops[flight, position])] = 1
    return orders, visits, master.flown[partly]


def shared_flights(visits: Floats, values: Floats) -> Floats:
    """For each pair of orders, how much of a flight they share."""
    shared = np.zeros((visits.shape[1], visits.shape[1]))
    for serves, value in zip(visits, values, strict=True):
        stops = np.flatnonzero(serves)
        shared[stops[:, None], stops] += value
    np.fill_diagonal(shared, 0)
    return shared


def violated_trios(master: Master, most: int) -> Ints:
    """The most violated first, spread over the orders."""
    orders, visits, values = fractional_visits(master)
    if len(orders) < 3:
        return np.empty((0, 3), np.int64)
    shared = shared_flights(visits, values)
    # In a violated trio, some order shares flights with both of the others.
    partners = np.argsort(-shared, axis=1, kind="stable")[:, :_PARTNERS]
    left, right = np.triu_indices(partners.shape[1], 1)
    hub = np.repeat(np.arange(len(orders)), len(left))
    second, third = partners[:, left].ravel(), partners[:, right].ravel()
    pairs = shared[hub, second] + shared[hub, third] + shared[second, third]
    promising = (shared[hub, third] > ZERO) & (pairs > 1 + _LEAST_VIOLATION)
    trios = np.unique(np.sort(np.column_stack([hub, second, third])[promising], axis=1), axis=0)

    served_by = np.ascontiguousarray(visits.T, np.uint8)
    trio, flight = np.nonzero(served_by[trios[:, 0]] + served_by[trios[:, 1]] + served_by[trios[:, 2]] >= 2)
    violation = np.bincount(trio, values[flight], len(trios)) - 1

    chosen: list[list[int]] = []
    uses = [0] * len(orders)
    ranked = np.argsort(-violation.round(6), kind="stable")[: int((violation > _LEAST_VIOLATION).sum())]
    for members in trios[ranked].tolist():
        if len(chosen) < most and all(uses[member] < _CUTS_PER_ORDER for member in members):
            chosen.append(members)
            for member in members:
                uses[member] += 1
    return orders[np.array(chosen, np.int64).reshape(-1, 3)]

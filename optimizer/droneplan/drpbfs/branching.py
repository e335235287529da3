"""Split a branch in two, so that neither half holds the relaxation's fractional solution."""

import math
from dataclasses import replace

import numpy as np

from droneplan.drpbfs.cuts import fractional_visits, shared_flights
from droneplan.drpbfs.master import ZERO, Master
from droneplan.drpbfs.rows import Branch
from droneplan.search.network import Floats

_CLEARLY_FRACTIONAL = 0.1


def split_on_fees(master: Master) -> list[Branch]:
    """Half a carrier fee or half a fixed cost is a gap that no cut on orders closes, so these go first."""
    rows = master.rows
    halves = _split_count(master, rows.outsourced, master.outsourced.sum(), ZERO)
    if not halves and master.network.squadrons["fixed_cost"].any():
        return _split_count(master, rows.loaded, master.flown[master.flights.is_loaded].sum(), ZERO)
    return halves


def split(master: Master) -> list[Branch]:
    """Once all of these are whole, what is left is a flow of drones between depots, whose LP is whole too."""
    rows, flights = master.rows, master.flights
    used = np.bincount(flights.squadron, master.flown, len(master.network.squadrons)).astype(float)
    for margin in (_CLEARLY_FRACTIONAL, ZERO):
        squadron = int(_fractionality(used).argmax())
        halves = (
            _split_count(master, rows.loaded, master.flown[flights.is_loaded].sum(), margin)
            or _split_count(master, rows.orders + squadron, used[squadron], margin)
            or _split_carrier(master, margin)
            or _split_pair(master, margin)
            or _split_squadron(master, margin)
        )
        if halves:
            return halves
    return []


def _fractionality(values: Floats) -> Floats:
    return np.abs(values - np.round(values))


def _split_count(master: Master, row: int, value: float, margin: float) -> list[Branch]:
    if abs(value - round(value)) <= margin:
        return []
    branch = master.branch
    limits = (row, -math.inf, math.floor(value)), (row, math.ceil(value), math.inf)
    return [replace(branch, counts=(*branch.counts, limit)) for limit in limits]


def _split_carrier(master: Master, margin: float) -> list[Branch]:
    fractions, branch = _fractionality(master.outsourced), master.branch
    order = int(fractions.argmax())
    if fractions[order] <= margin:
        return []
    barred = [(int(squadron), order) for squadron in np.flatnonzero(master.network.may_carry[:, order])]
    return [replace(branch, flown=(*branch.flown, order)), replace(branch, barred=(*branch.barred, *barred))]


def _split_pair(master: Master, margin: float) -> list[Branch]:
    """Ryan and Foster's rule. Unlike a ban on one leg, it cannot be dodged by flying the other way round."""
    orders, visits, values = fractional_visits(master)
    fractions, branch = _fractionality(shared_flights(visits, values)), master.branch
    if fractions.max(initial=0) <= margin:
        return []
    # Among pairs about as fractional, those with dear orders move the bound most.
    worth = np.maximum(master.duals[orders], 1.0)
    scores = np.where(fractions > margin, fractions * np.minimum(worth[:, None], worth), 0)
    first, second = np.unravel_index(scores.argmax(), scores.shape)
    pair = int(orders[first]), int(orders[second])
    return [replace(branch, together=(*branch.together, pair)), replace(branch, apart=(*branch.apart, pair))]


def _split_squadron(master: Master, margin: float) -> list[Branch]:
    """Share out the squadrons that may carry an order which two of them carry in part."""
    may_carry, branch = master.network.may_carry, master.branch
    flights, values = master.flights[master.flown > ZERO], master.flown[master.flown > ZERO]
    carried = np.zeros((len(may_carry), master.rows.orders + 1))
    np.add.at(carried, (flights.squadron[:, None], flights.stops), values[:, None])
    carried = carried[:, :-1]
    elsewhere = carried.sum(axis=0) - carried.max(axis=0)
    order = int(elsewhere.argmax())
    if elsewhere[order] <= margin:
        return []
    chief = int(carried[:, order].argmax())
    others = [(int(number), order) for number in np.flatnonzero(may_carry[:, order]) if number != chief]
    return [replace(branch, barred=(*branch.barred, *barred)) for barred in (others, [(chief, order)])]

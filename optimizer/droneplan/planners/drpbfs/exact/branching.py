"""Split a branch in two, so that neither half holds the relaxation's fractional solution."""

import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from droneplan.planners.drpbfs.exact.cuts import shared_flights
from droneplan.planners.drpbfs.exact.master import ZERO, Master
from droneplan.planners.drpbfs.exact.rows import Branch
from droneplan.planners.drpbfs.incumbent import Incumbent
from droneplan.search.arrays import Floats

Halves = tuple[Branch, Branch]

_PAIRS_TRIED = 6
_VEHICLES_TRIED = 2


def split_on_fees(master: Master) -> list[Branch]:
    """Half a carrier fee or half a fixed cost is a gap that no cut on orders closes, so these go first."""
    splits = _by_count(master, master.rows.outsourced, master.outsourced.sum())
    if not splits and master.instance.vehicles["fixed_cost"].any():
        splits = _by_loaded_flights(master)
    return list(splits[0]) if splits else []


def split(master: Master, best: Incumbent) -> Generator[None, None, list[Branch]]:
    """Try several splits on the flights in hand, and take the one that raises both halves most.

    When none applies, all that is left is a flow of drones between depots, whose LP is whole.
    """
    splits = [*_by_loaded_flights(master), *_by_vehicle_use(master), *_by_carrier(master), *_by_pair(master)]
    splits += _by_vehicle_of_order(master)
    if len(splits) <= 1:
        return list(splits[0]) if splits else []
    floor = master.objective
    gap = max(best.cutoff - floor, 1.0)
    rises = []
    for estimate in master.estimates(half for halves in splits for half in halves):
        rises.append(min(max(estimate - floor, 1e-3 * gap), gap))
        yield
    return list(splits[int(np.argmax(np.multiply(rises[::2], rises[1::2])))])


def _most_fractional(values: Floats, count: int, weights: Floats | float = 1.0) -> list[int]:
    fractions = np.abs(values - np.round(values))
    ranked = np.argsort(-fractions * weights, kind="stable")
    chosen: list[int] = ranked[fractions[ranked] > ZERO][:count].tolist()
    return chosen


def _by_count(master: Master, row: int, value: float) -> list[Halves]:
    if abs(value - round(value)) <= ZERO:
        return []
    branch = master.branch
    fewer = replace(branch, counts=(*branch.counts, (row, -math.inf, math.floor(value))))
    return [(fewer, replace(branch, counts=(*branch.counts, (row, math.ceil(value), math.inf))))]


def _by_loaded_flights(master: Master) -> list[Halves]:
    return _by_count(master, master.rows.loaded, master.flown[master.flights.is_loaded].sum())


def _by_vehicle_use(master: Master) -> list[Halves]:
    used = np.bincount(master.flights.vehicle, master.flown).astype(float)
    return [
        halves
        for vehicle in _most_fractional(used, _VEHICLES_TRIED)
        for halves in _by_count(master, master.rows.orders + vehicle, used[vehicle])
    ]


def _by_carrier(master: Master) -> list[Halves]:
    branch, may_carry = master.branch, master.instance.may_carry
    return [
        (
            replace(branch, flown=(*branch.flown, order)),
            _bar(branch, order, np.flatnonzero(may_carry[:, order]).tolist()),
        )
        for order in _most_fractional(master.outsourced, 2)
    ]


def _by_pair(master: Master) -> list[Halves]:
    """Ryan and Foster's rule. Unlike a ban on one leg, it cannot be dodged by flying the other way round."""
    pairs, shares = shared_flights(master)
    branch = master.branch
    # Among pairs about as fractional, those of dear orders move the bound most.
    worth = np.maximum(master.duals[pairs].min(axis=1), 1.0)
    return [
        (
            replace(branch, together=(*branch.together, (first, second))),
            replace(branch, apart=(*branch.apart, (first, second))),
        )
        for first, second in pairs[_most_fractional(shares, _PAIRS_TRIED, worth)].tolist()
    ]


def _by_vehicle_of_order(master: Master) -> list[Halves]:
    """Share out the vehicles that may carry an order which several of them carry in part."""
    may_carry, branch = master.instance.may_carry, master.branch
    flights, values = master.flights[master.flown > ZERO], master.flown[master.flown > ZERO]
    carried = np.zeros((len(may_carry), master.rows.orders + 1))
    np.add.at(carried, (flights.vehicle[:, None], flights.stops), values[:, None])
    elsewhere = (carried.sum(axis=0) - carried.max(axis=0))[:-1]
    splits = []
    for order in np.argsort(-elsewhere, kind="stable")[:_VEHICLES_TRIED].tolist():
        if elsewhere[order] > ZERO:
            chief = int(carried[:, order].argmax())
            others = [number for number in np.flatnonzero(may_carry[:, order]).tolist() if number != chief]
            splits.append((_bar(branch, order, others), _bar(branch, order, [chief])))
    return splits


def _bar(branch: Branch, order: int, vehicles: list[int]) -> Branch:
    return replace(branch, barred=(*branch.barred, *((vehicle, order) for vehicle in vehicles)))

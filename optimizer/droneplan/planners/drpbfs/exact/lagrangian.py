"""Lagrangian bounds. They hold for any duals, however those were found."""

from dataclasses import dataclass

import numpy as np

from droneplan.planners.drpbfs.exact.rows import Branch, Rows
from droneplan.search.arrays import Floats


@dataclass(frozen=True, slots=True)
class DualBound:
    """No plan of the branch costs less than ``bound`` plus the reduced cost of any flight in it.

    With no branching and no cuts, ``by_order`` and ``by_vehicle`` sum to the bound, and the part of any
    coalition is a bound on its cost alone.
    """

    bound: float
    duals: Floats
    by_order: Floats
    by_vehicle: Floats


def dual_bound(rows: Rows, branch: Branch, duals: Floats, by_end: Floats) -> DualBound:
    """``by_end`` is the lowest reduced cost, or zero, of a flight by the order at one of its ends."""
    instance, priced = rows.instance, duals != 0
    sides = np.zeros(len(duals))
    sides[priced] = duals[priced] * np.where(duals > 0, *rows.limits(branch))[priced]
    carrier = np.minimum(instance.fees - duals[: rows.orders] - duals[rows.outsourced], 0)
    carrier[list(branch.flown)] = 0.0
    moved = np.zeros(len(instance.vehicles))
    np.minimum.at(moved, rows.empty_flights.vehicle, rows.empty_reduced_costs(duals))

    by_order = sides[: rows.orders] + carrier + by_end
    by_vehicle = sides[rows.orders : rows.orders + len(moved)] + moved * instance.vehicles["count"]
    rest = sides[rows.orders + len(moved) :].sum()
    rounding = 1e-14 * np.abs(sides).sum()
    return DualBound(float(by_order.sum() + by_vehicle.sum() + rest - rounding), duals, by_order, by_vehicle)

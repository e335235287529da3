"""Lower bounds from duals. They hold for any duals, however those were found."""

from dataclasses import dataclass

import numpy as np

from droneplan.planners.drpbfs.rows import Branch, Rows
from droneplan.search.network import Floats


@dataclass(frozen=True, slots=True)
class Proof:
    """No plan of the branch costs less than ``bound`` plus the reduced cost of any flight in it.

    With no branching and no cuts, ``by_order`` and ``by_squadron`` sum to the bound, and the part of any
    coalition is a bound on its cost alone.
    """

    bound: float
    duals: Floats
    by_order: Floats
    by_squadron: Floats


def prove(rows: Rows, branch: Branch, duals: Floats, by_end: Floats) -> Proof:
    """The Lagrangian bound, given the lowest reduced cost, or zero, of a flight by the order at one end."""
    network, priced = rows.network, duals != 0
    sides = np.zeros(len(duals))
    sides[priced] = duals[priced] * np.where(duals > 0, *rows.limits(branch))[priced]
    carrier = np.minimum(network.carrier_fee - duals[: rows.orders] - duals[rows.outsourced], 0)
    carrier[list(branch.flown)] = 0.0
    moved = np.zeros(len(network.squadrons))
    np.minimum.at(moved, rows.empty_flights.squadron, rows.empty_reduced_costs(duals))

    by_order = sides[: rows.orders] + carrier + by_end
    by_squadron = sides[rows.orders : rows.orders + len(moved)] + moved * network.squadrons["count"]
    rest = sides[rows.orders + len(moved) :].sum()
    rounding = 1e-14 * np.abs(sides).sum()
    return Proof(float(by_order.sum() + by_squadron.sum() + rest - rounding), duals, by_order, by_squadron)

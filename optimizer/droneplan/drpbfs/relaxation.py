"""Column generation: solve the linear relaxation of one branch over all flights."""

from dataclasses import dataclass

import numpy as np

from droneplan.drpbfs.incumbent import Incumbent
from droneplan.drpbfs.master import ZERO, Master
from droneplan.search.budget import Budget
from droneplan.search.compiled import kernel
from droneplan.search.flights import NO_STOP, Flights
from droneplan.search.network import Flags, Floats, Ints
from droneplan.search.pricing import Pricer

_NARROWEST = 8
_FLIGHTS_PER_ORDER = 4
_MOST_PENALTY = 1e9


@dataclass(frozen=True, slots=True)
class Relaxed:
    """``duals`` prove ``bound``. If ``is_solved``, the master holds a solution that no flight can improve."""

    bound: float
    duals: Floats
    is_solved: bool


def relax(master: Master, pricer: Pricer, best: Incumbent, budget: Budget, widest: int) -> Relaxed:
    """Stops early at the incumbent's cutoff, or when a beam of ``widest`` labels finds and proves nothing."""
    rows = master.rows
    bound, proof = -np.inf, master.duals
    noise = best.tolerance / (4 * rows.orders)
    width = _NARROWEST
    while master.solve(budget):
        if len(master.flights) > 12 * rows.orders + 500 + len(master.empty_flights):
            master.thin_out(6 * rows.orders + 250)
        prices = rows.prices(master.duals, master.branch)
        while True:
            priced = pricer.price(prices, below=-noise, width=width, most=10 * rows.orders + 100)
            if (proven := master.dual_bound(master.duals, priced.shortfall)) > bound:
                bound, proof = proven, master.duals
            is_exact = priced.searched_below >= -noise
            found = priced.flights[priced.reduced_costs < -2e-9 * master.unit]
            if len(found) or is_exact or width >= widest or budget.is_spent:
                break
            width *= 4
        if bound >= best.cutoff:
            break
        if len(found):
            master.add(varied(found, rows.orders))
        elif is_exact and master.is_breached and master.penalty < _MOST_PENALTY * master.unit:
            master.set_penalty(10 * master.penalty)
        else:
            if np.abs(master.flown - master.flown.round()).max(initial=0) < ZERO:
                best.offer(master.flights[master.flown > 0.5])
            return Relaxed(bound, proof, is_exact)
    return Relaxed(bound, proof, is_solved=False)


def varied(flights: Flights, orders: int) -> Flights:
    """The first flights that do not crowd on the same orders. The LP gains little from near copies."""
    chosen = np.zeros(len(flights), np.bool_)
    _spread(flights.stops, np.zeros(orders, np.int64), _FLIGHTS_PER_ORDER, chosen)
    return flights[chosen]


@kernel
def _spread(stops: Ints, uses: Ints, most: int, chosen: Flags) -> None:
    for row in range(len(stops)):
        excess = 0
        for stop in stops[row]:
            if stop != NO_STOP:
                excess += uses[stop] - most
        if excess < 0:
            chosen[row] = True
            for stop in stops[row]:
                if stop != NO_STOP:
                    uses[stop] += 1

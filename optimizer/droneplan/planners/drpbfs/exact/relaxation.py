"""Column generation: solve the linear relaxation of one branch over all flights."""

from collections.abc import Generator

import numpy as np

from droneplan.planners.drpbfs.exact.lagrangian import DualBound, dual_bound
from droneplan.planners.drpbfs.exact.master import Master
from droneplan.planners.drpbfs.incumbent import Incumbent
from droneplan.search.arrays import Flags, Ints
from droneplan.search.budget import Budget
from droneplan.search.compiled import entry_kernel
from droneplan.search.flights import NO_STOP, Flights
from droneplan.search.pricing.pricer import Priced, Pricer

NARROWEST, _FORGETFUL_WIDTH, _WIDEST = 8, 128, 8192
_MOST_FORGETFUL_ORDERS = 1000
_FLIGHTS_PER_ORDER = 4
_MOST_PENALTY = 1e9


def relax(
    master: Master, pricer: Pricer, best: Incumbent, budget: Budget
) -> Generator[DualBound, None, bool]:
    """Yield a bound at each round of pricing, and return whether no flight can improve the master's solution.

    It ends early at the incumbent's cutoff, or when the widest beam neither finds nor proves anything.
    """
    rows, branch = master.rows, master.branch
    # Reduced costs this close to zero lower the bound by less than one unit in all.
    noise = 0.2 / rows.orders
    width = NARROWEST
    while master.solve(budget):
        master.thin_out()
        while True:
            # Cuts have to track nearly every order, and then there is nothing to forget.
            forgets = (
                width >= _FORGETFUL_WIDTH and not len(rows.cuts) and rows.orders <= _MOST_FORGETFUL_ORDERS
            )
            price = pricer.price_ng_routes if forgets else pricer.price
            priced = price(
                rows.prices(master.duals, branch), below=-noise, width=width, most=10 * rows.orders + 100
            )
            dual = dual_bound(rows, branch, master.duals, priced.by_last)
            yield dual
            if dual.bound >= best.cutoff or budget.is_spent:
                return False
            is_exact = priced.searched_below >= -noise
            if add_improving(master, priced):
                break
            if is_exact and master.is_infeasible and master.penalty < _MOST_PENALTY * master.unit:
                master.set_penalty(10 * master.penalty)
                break
            if is_exact or width >= _WIDEST:
                master.offer_to(best)
                return is_exact
            width *= 4
    return False


def add_improving(master: Master, priced: Priced) -> bool:
    """Add the best flights that do not crowd on the same orders. The LP gains little from near copies."""
    flights: Flights = priced.flights[priced.reduced_costs < -2e-9 * master.unit]
    if not len(flights):
        return False
    chosen = np.zeros(len(flights), np.bool_)
    _spread(flights.stops, np.zeros(master.rows.orders, np.int64), _FLIGHTS_PER_ORDER, chosen)
    master.add(flights[chosen])
    return True


@entry_kernel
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

"""Round the relaxation into a plan: commit to its fullest flights, price the rest again, and repeat."""

from collections.abc import Generator, Iterator

import numpy as np

from droneplan.planners.drpbfs.exact.master import ZERO, Master
from droneplan.planners.drpbfs.exact.relaxation import NARROWEST, add_improving
from droneplan.planners.drpbfs.incumbent import Incumbent
from droneplan.search.arrays import Flags, Ints
from droneplan.search.budget import Budget
from droneplan.search.pricing.pricer import Pricer

_PRICING_ROUNDS = 2
_SHARE_ROUNDED = 0.08
_RETRIES = 5


def dive(master: Master, pricer: Pricer, best: Incumbent, budget: Budget) -> Iterator[None]:
    """Start from the master's solution. Entering a branch afterwards undoes the commitments."""
    is_open = np.ones(master.rows.orders + 1, np.bool_)
    retries = _RETRIES
    if not master.solve(budget):
        return
    while not master.is_whole or master.is_infeasible:
        candidates = np.flatnonzero(master.flights.is_loaded & is_open[master.flights.stops[:, 0]])
        candidates = candidates[np.argsort(-master.flown[candidates], kind="stable")]
        whole = candidates[master.flown[candidates] > 1 - ZERO]
        partial = candidates[len(whole) : int((master.flown[candidates] > ZERO).sum())]
        if not len(partial) or master.objective >= best.cutoff:
            return
        rounded = _disjoint(master, partial[: 1 + int(_SHARE_ROUNDED * len(partial))])
        for committed in (whole, rounded):
            master.limit_flights(committed, 1, 1)
            is_open[master.flights[committed].served] = False

        before = master.objective
        if not (yield from _reprice(master, pricer, is_open, budget)):
            return
        # Rounding up can leave too few drones for the rest, which shows as a carrier fee or a broken row.
        if retries and (
            master.is_infeasible or master.objective > before + np.median(best.instance.fees) / 4
        ):
            retries -= 1
            is_open[master.flights[rounded].served] = True
            master.limit_flights(rounded[:1], 0, 0)
            master.limit_flights(rounded[1:], 0, np.inf)
            if not (yield from _reprice(master, pricer, is_open, budget)):
                return
    master.offer_to(best)


def _disjoint(master: Master, numbers: Ints) -> Ints:
    """The first flight, and those that are more than half flown, which cannot share an order."""
    return numbers[: max(1, int((master.flown[numbers] > 0.5 + ZERO).sum()))]


def _reprice(master: Master, pricer: Pricer, is_open: Flags, budget: Budget) -> Generator[None, None, bool]:
    for _ in range(_PRICING_ROUNDS):
        if not master.solve(budget):
            return False
        prices = master.rows.prices(master.duals, master.branch)
        prices = prices._replace(may_carry=prices.may_carry & is_open[:-1])
        priced = pricer.price(
            prices, below=-1e-4 * master.unit, width=NARROWEST, most=10 * int(is_open.sum())
        )
        yield
        if not add_improving(master, priced):
            return True
    return master.solve(budget)

"""The linear relaxation over all flights. ``network`` has its first rows, and ``generation`` solves it.

A row that ties an order at another depot to its lane is added with the first flight that needs it.
Subset-row cuts say that no two flights each serve two of the same three orders.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from droneplan.planners.codd.exact.network import NONE, Arcs, Network
from droneplan.planners.codd.exact.pricing import FlightPrices, Found, NetworkPricer
from droneplan.search.arrays import Flags, Floats, Ints
from droneplan.search.budget import Budget
from droneplan.search.flights import NO_STOP
from droneplan.search.lp import Entries
from droneplan.search.pricing.timing import NO_TOLLS, TimePrices, price_spans

WHOLE = 1e-5

_MOST_SURPLUS = 0.2
"""How much of an order may be served twice, which holds its dual up."""


class Proof(NamedTuple):
    """No plan costs less than ``bound``, plus the reduced cost of any of its flights.

    ``reduced_costs`` are those of the choices, and ``prices`` are by operator.
    """

    bound: float
    duals: Floats
    flight_prices: FlightPrices
    reduced_costs: Floats
    shortfalls: Floats
    prices: Floats


class Relaxation:
    """Flights come from the pricer or, if there is one, from a ``pool`` of all those that matter."""

    def __init__(
        self, network: Network, pricer: NetworkPricer, first: Arcs, pool: Arcs | None = None
    ) -> None:
        self.network, self.pricer, self.pool = network, pricer, pool
        self.program = network.new_program()
        self.rounds, self.width = 0, 0
        self._boxed = boxed = network.instance.orders
        rows, signs = np.tile(np.arange(boxed), 2), np.repeat([1.0, -1.0], boxed)
        self.program.add_columns(
            np.zeros(2 * boxed),
            np.repeat([np.inf, _MOST_SURPLUS], boxed),
            Entries(np.arange(2 * boxed), rows, signs),
        )
        self._first = len(self.program.costs) + 2 * boxed
        self.arcs, self.numbers = first[:0], np.empty(0, np.int64)
        """The flights that are columns, and their places in the pool."""
        self.in_set = np.zeros((network.instance.orders + 1, 0), np.bool_)
        self._cut_rows = np.empty(0, np.int64)
        self._lane_rows = np.full(network.lane_of.shape, NONE)
        self._allowed = np.empty(0, np.int64)
        self._open = first[:0]
        for limit in ("first_s", "last_s"):
            self._add(first, network.in_knots(first.spans[limit]), np.full(len(first), NONE))

    @property
    def flown(self) -> Floats:
        values = self.program.values[self._first :]
        return np.pad(values, (0, len(self.arcs) - len(values)))

    @property
    def held(self) -> float:
        """How much of the orders the box serves."""
        return float(self.program.values[len(self.program.costs) : self._first].sum())

    def restrict(self, lower: Floats, upper: Floats, allowed: Ints) -> None:
        """Limit the choices, and the flights to those ``allowed`` of the pool."""
        self.program.restrict(lower, upper)
        if self.pool is not None:
            self._allowed, self._open = allowed, self.pool[allowed]
            self.allow_columns(True)

    @contextmanager
    def lanes_cheaper(self, discount: float) -> Iterator[Floats]:
        """Take a part off the fees of the lanes that may stay closed. Yield what that is for each choice."""
        program, lanes, off = self.program, self.network.lanes, np.zeros(self.network.carrier.stop)
        costs = program.costs.copy()
        off[lanes] = discount * costs[lanes] * (program.lower[lanes] == 0)
        program.costs[: len(off)] -= off
        try:
            yield off
        finally:
            program.costs = costs
            program.set_costs(costs)

    def allow_columns(self, is_allowed: Flags | bool) -> None:
        """Close the columns of other flights, and those that ``restrict`` left out."""
        if self.pool is not None:
            is_open = np.zeros(len(self.pool), np.bool_)
            is_open[self._allowed] = True
            columns = self._first + np.arange(len(self.numbers))
            self.program.limit_columns(columns, 0, np.where(is_open[self.numbers] & is_allowed, np.inf, 0))

    def start_from(self, prices: FlightPrices) -> None:
        """Add the flights of the pool that are best at another relaxation's prices."""
        if self.pool:
            reduced_costs, starts = self.reduced_costs(self.pool, prices)
            chosen = np.argsort(reduced_costs, kind="stable")[: 6 * self.network.instance.orders]
            self._add(self.pool[chosen], starts[chosen], chosen)

    def price(self, below: float, budget: Budget) -> tuple[Proof, Found, Ints]:
        """Return what the duals prove, the flights ``below`` a reduced cost, and their ``numbers``."""
        prices = self._flight_prices()
        found, numbers = self._search(prices, below, budget)
        return self._proof(prices, found.shortfalls), found, numbers

    def set_box(self, centre: Floats, reach: float) -> None:
        """Keep each order's dual within reach of the centre, by columns that serve it or take it back."""
        centre = centre[: self._boxed]
        self.program.set_costs(np.concatenate([self.program.costs, centre + reach, reach - centre]))

    def reduced_costs(self, arcs: Arcs, prices: FlightPrices) -> tuple[Floats, Floats]:
        """Return each flight's least reduced cost, and the departure that has it."""
        losses, starts = price_spans(prices.times, arcs.spans)
        return prices.untimed_costs(arcs.flights, self.network.origins(arcs)) + losses, starts

    def may_carry(self) -> Flags:
        """Return ``[base, order]``, less what needs a closed lane or a fleet with no drone."""
        network, upper = self.network, np.append(self.program.upper, 1)
        bases = network.aggregated.vehicles
        has_drones = np.bincount(network.fleet_of, upper[network.paid]) > 0
        is_open = upper[network.lane_of[:-1, bases["depot"]].T] > 0
        return np.asarray(network.aggregated.may_carry & is_open & has_drones[bases["model"], None])

    def add_cuts(self, in_set: Flags) -> None:
        pairs = in_set[self.arcs.flights.stops].sum(axis=1) // 2
        columns, rows = np.nonzero(pairs)
        entries = Entries(self._first + columns, rows, np.ones(len(rows)))
        self._cut_rows = np.append(self._cut_rows, len(self.program.least) + np.arange(in_set.shape[1]))
        self.in_set = np.hstack([self.in_set, in_set])
        self.program.add_rows(np.ones(in_set.shape[1]), entries)

    def _flight_prices(self) -> FlightPrices:
        network = self.network
        # Worth must never rise, which noise in the duals could break.
        worth = network.worth(self.program.duals)
        worth[:] = np.minimum.accumulate(worth, axis=1)
        duals = np.append(self.program.duals, 0)
        orders = np.append(duals[: network.instance.orders], 0)[:, None] + duals[self._lane_rows]
        takeoff = duals[network.flights_rows] + duals[network.loaded_row]
        times = TimePrices(network.start_s, network.step_s, worth.copy(), NO_TOLLS)
        binds = duals[self._cut_rows] < 0
        in_set = np.ascontiguousarray(self.in_set[:, binds])
        return FlightPrices(orders, takeoff, times, in_set, -duals[self._cut_rows[binds]])

    def _search(self, prices: FlightPrices, below: float, budget: Budget) -> tuple[Found, Ints]:
        orders = self.network.instance.orders
        if self.pool is None:
            most = 8 * orders + 400
            found = self.pricer.price(
                prices, self.may_carry(), budget, below=below, width=self.width, most=most
            )
            return found, np.full(len(found.arcs), NONE)
        reduced_costs, _ = self.reduced_costs(self._open, prices)
        shortfalls, gains = np.zeros(orders), np.flatnonzero(reduced_costs < 0)
        np.minimum.at(shortfalls, self._open.flights.stops[gains, 0], reduced_costs[gains])
        gains = gains[reduced_costs[gains] < below]
        return Found(self._open[gains], below, below, shortfalls), self._allowed[gains]

    def _proof(self, prices: FlightPrices, shortfalls: Floats) -> Proof:
        """An operator's price values its orders, lanes and drones at duals under which no flight gains."""
        program, network = self.program, self.network
        orders, operators = network.instance.orders, network.instance.places["operator"]
        gains, count = program.gains(), operators.max() + 1
        owned = slice(network.paid.start, network.carrier.stop)
        shares = np.bincount(operators[:orders], program.duals[:orders] + shortfalls, count).astype(float)
        shares += np.bincount(network.owners, gains[owned], count)
        shares += gains[: owned.start].sum() + gains[owned.stop :].sum()
        reduced_costs = program.reduced_costs()[: owned.stop]
        bound = program.bound() + shortfalls.sum()
        return Proof(bound, program.duals.copy(), prices, reduced_costs, shortfalls, shares)

    def add_cheapest(self, arcs: Arcs, numbers: Ints, prices: FlightPrices, more: int) -> float:
        """Add the best flight through each order, and some ``more``. Return what a plan might gain."""
        reduced_costs, starts = self.reduced_costs(arcs, prices)
        ranked = np.argsort(reduced_costs, kind="stable")
        stops = arcs.flights.stops[ranked]
        orders, firsts = np.unique(stops, return_index=True)
        firsts = firsts[orders != NO_STOP] // stops.shape[1]
        chosen = np.union1d(ranked[firsts], ranked[:more])
        self._add(arcs[chosen], starts[chosen], numbers[chosen])
        return float((reduced_costs[ranked[firsts]] / (stops[firsts] != NO_STOP).sum(axis=1)).sum())

    def _add(self, arcs: Arcs, starts: Floats, numbers: Ints) -> None:
        network, program = self.network, self.program
        stops, origins = arcs.flights.stops, network.origins(arcs)[:, None]
        is_new = np.zeros(self._lane_rows.shape, np.bool_)
        is_new[stops, origins] = True
        is_new &= (network.lane_of != NONE) & (self._lane_rows == NONE)
        if is_new.any():
            self._lane_rows[is_new] = len(program.least) + np.arange(is_new.sum())
            program.add_limits(network.lane_of[is_new])
        pairs = self.in_set[stops].sum(axis=1) // 2
        cuts = np.broadcast_to(self._cut_rows, pairs.shape), pairs
        entries = network.entries(arcs, starts, (self._lane_rows[stops, origins], 1), cuts)
        program.add_columns(arcs.flights.cost, np.inf, entries)
        self.arcs, self.numbers = self.arcs + arcs, np.append(self.numbers, numbers)

    def keep_only(self, is_kept: Flags) -> None:
        self.program.drop_columns(self._first + np.flatnonzero(~is_kept))
        self.arcs, self.numbers = self.arcs[is_kept], self.numbers[is_kept]

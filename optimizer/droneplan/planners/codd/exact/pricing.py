"""Turn the relaxation's duals into the flights whose reduced cost is low, one base or fleet at a time."""

from typing import NamedTuple

import numpy as np

from droneplan.model.legs import seconds_matrix
from droneplan.planners.codd.exact.network import LARGE_DAY, Arcs, Network
from droneplan.search.arrays import Flags, Floats, Ints, Records
from droneplan.search.budget import Budget
from droneplan.search.flights import Flights, join
from droneplan.search.pricing.labels import CHARGE, Prices
from droneplan.search.pricing.pricer import Pricer
from droneplan.search.pricing.timing import SPAN, TimePrices, price_spans


class FlightPrices(NamedTuple):
    """A loaded flight earns ``orders[order, origin]`` and ``takeoff[base]``, and pays for its drone's time.

    It also pays ``penalties[k]`` for every two of its orders that have ``in_set[order, k]``.
    """

    orders: Floats
    takeoff: Floats
    times: TimePrices
    in_set: Flags
    penalties: Floats

    def untimed_costs(self, flights: Flights, origins: Ints) -> Floats:
        """Return the reduced costs, but for the price of time."""
        costs = flights.cost - self.takeoff[flights.vehicle]
        pairs = np.zeros((len(flights), len(self.penalties)), np.int8)
        for stops in flights.stops.T:
            costs -= self.orders[stops, origins]
            pairs += self.in_set[stops]
        return np.asarray(costs + (pairs >> 1) @ self.penalties)


class Found(NamedTuple):
    """As in ``Priced``. The flights of a plan have reduced costs that sum to at least the ``shortfalls``."""

    arcs: Arcs
    searched_below: float
    listed_below: float
    shortfalls: Floats


_WIDE = 100
"""From this width a beam gains from ng-routes."""


class NetworkPricer:
    def __init__(self, network: Network, halt: Flags) -> None:
        self._network, self._pricer = network, Pricer(network.aggregated, halt)
        self._legs: dict[tuple[int, ...], tuple[Ints, Records]] = {}

    @property
    def gives_bounds(self) -> bool:
        """False where flights can be too long for pricing to rule any out."""
        return all(group.is_relaxation for group in self._pricer.groups)

    def price(
        self,
        prices: FlightPrices,
        may_carry: Flags,
        budget: Budget,
        *,
        below: float,
        width: int,
        most: int,
        lists_all: bool = False,
    ) -> Found:
        """Return about ``most`` flights in all, of which ``may_carry[base, order]`` allows each order."""
        network = self._network
        bases = np.flatnonzero(may_carry.any(axis=1))
        fleets = network.aggregated.vehicles["model"][bases]
        charges = np.array([(penalty, True) for penalty in prices.penalties], CHARGE)
        landing, no_pairs = np.zeros(network.base_of.shape), np.zeros((0, 2), np.int64)
        batches, shortfalls = [], np.zeros(network.instance.orders)
        searched_below = listed_below = below
        # With lanes an order's price depends on its origin. Each base then gets tighter bounds by itself.
        by_base = network.lanes.stop > network.lanes.start and network.instance.orders <= LARGE_DAY
        by_origin = prices.orders[:-1, network.aggregated.vehicles["depot"]].T
        search = self._pricer.price if lists_all or width < _WIDE else self._pricer.price_ng_routes
        for fleet in np.unique(fleets).tolist():
            times, own = self._times(fleet, prices.times), bases[fleets == fleet]
            for batch in own[:, None] if by_base else [own]:
                if budget.is_spent:
                    return Found(network.repositionings[:0], -np.inf, -np.inf, shortfalls - np.inf)
                allowed = np.zeros_like(may_carry)
                allowed[batch] = may_carry[batch]
                orders = by_origin[batch].max(axis=0)
                surcharges = np.ascontiguousarray(orders - by_origin)
                earned = Prices(
                    orders,
                    prices.takeoff,
                    landing,
                    prices.in_set,
                    charges,
                    no_pairs,
                    allowed,
                    times,
                    surcharges,
                )
                share = 1 + most * len(batch) // len(bases)
                priced = search(earned, below=below, width=width, most=share)
                batches.append(priced.flights)
                shortfalls = np.minimum(shortfalls, priced.by_last)
                searched_below = min(searched_below, priced.searched_below)
                listed_below = min(listed_below, priced.listed_below)
        return Found(network.arcs(join(batches)), searched_below, listed_below, shortfalls)

    def _times(self, fleet: int, by_base: TimePrices) -> TimePrices:
        """Return one fleet's prices by depot. A drone under way is worth the mean of them."""
        network, depots = self._network, self._network.fleets[fleet].depots
        worth = np.zeros((network.instance.depots + 1, network.knots))
        worth[depots] = by_base.worth[network.base_of[fleet, depots]]
        worth[-1] = worth[depots].mean(axis=0)
        tolls = np.full(network.instance.metres.shape, np.inf)
        tolls[network.instance.orders :] = 0
        times = by_base._replace(worth=worth, tolls=tolls)
        vehicle = network.fleets[fleet].best
        key = vehicle[["model", "climb_s", "max_drain_s", "max_wait_s", "turnaround_s"]][0].item()
        if key not in self._legs:
            self._legs[key] = self._legs_from_orders(vehicle)
        cells, spans = self._legs[key]
        tolls.ravel()[cells] = price_spans(times, spans)[0]
        return times

    def _legs_from_orders(self, vehicle: Records) -> tuple[Ints, Records]:
        """Return the cells of the tolls that a flight may use, and their spans, which end with the stay."""
        instance = self._network.instance
        here, there = instance.parcels[:, None], instance.places
        is_depot = np.arange(len(there)) >= instance.orders
        metres = instance.metres[: instance.orders].astype(np.int64)
        leg_s = seconds_matrix(metres, vehicle["speed_mm_s"][0], vehicle["climb_s"][0])
        soonest_s = here["earliest_s"] + here["service_s"]
        last_s = np.minimum(here["latest_s"] + here["service_s"], there["latest_s"] - leg_s)
        first_s = np.maximum(soonest_s, there["earliest_s"] * ~is_depot - leg_s)
        wait_s = np.maximum(0, first_s - last_s)
        is_used = (
            (soonest_s <= last_s) & (wait_s <= vehicle["max_wait_s"]) & (leg_s <= vehicle["max_drain_s"])
        )
        is_used &= here["weight_g"] + there["weight_g"] <= vehicle["payload_g"]
        cells = np.flatnonzero(is_used)
        place = cells % len(there)
        spans = np.empty(len(cells), SPAN)
        spans["leaves"] = instance.depots
        spans["reaches"] = np.where(is_depot[place], place - instance.orders, instance.depots)
        spans["first_s"], spans["last_s"] = (first_s - wait_s)[is_used], last_s[is_used]
        stay_s = np.where(is_depot, vehicle["turnaround_s"], there["service_s"])
        spans["duration_s"] = (leg_s + wait_s + stay_s)[is_used]
        return cells, spans

"""A bound for problems too large, or with flights too long, to price exactly.

Each order may start one walk, of the loose kind that completion bounds count. Subgradient steps, scaled
row by row, then move the duals until the walks that pay cover every order about once.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from droneplan.model.units import BATTERY_LIFE
from droneplan.planners.drpbfs.incumbent import Incumbent
from droneplan.planners.drpbfs.proof import Proof, prove
from droneplan.planners.drpbfs.rows import Branch, Rows
from droneplan.search.compiled import kernel
from droneplan.search.completion import Completions, complete, rooms_left, slice_of
from droneplan.search.flights import NO_STOP, Flights
from droneplan.search.labels import Prices
from droneplan.search.network import Floats, Ints, Network, seconds_for
from droneplan.search.pricing import Pricer
from droneplan.search.wings import Wing

_FRESH = 0.5
"""The weight of the newest subgradient in the direction of ascent."""


class _Walks(NamedTuple):
    """The cheapest walk from each first order, where its reduced cost is negative."""

    reduced_costs: Floats
    squadron: Ints
    landing: Ints
    stops: Ints


def plain_proof(rows: Rows) -> Proof:
    """Each order that can be flown pays the travel for half of the two shortest legs that could touch it."""
    network, count = rows.network, rows.orders
    legs_m = np.empty(count)
    _shortest_legs(network.metres, legs_m)
    duals = np.zeros(len(rows))
    travel = np.minimum(legs_m * network.cost_per_km / 1000, network.carrier_fee)
    duals[:count] = np.where(network.may_carry.any(axis=0), travel, network.carrier_fee)
    return prove(rows, Branch(), duals, np.zeros(count))


@kernel
def _shortest_legs(metres: NDArray[np.int32], legs_m: Floats) -> None:
    for order in range(len(legs_m)):
        first = second = np.inf
        for place in range(len(metres)):
            leg_m = metres[order, place]
            if leg_m < second and place != order:
                # A depot can be at both ends.
                first, second = min(first, leg_m), max(first, leg_m) if place < len(legs_m) else leg_m
        legs_m[order] = (first + second) / 2


def ascend(rows: Rows, pricer: Pricer, best: Incumbent, rounds: int) -> Iterator[Proof]:
    """Yield a proof for each round. The rows must hold no cuts."""
    if not all(wing.is_relaxation for wing in pricer.wings):
        return
    least, most = rows.limits(Branch())
    ceiling = np.where(np.isfinite(least), np.inf, 0.0)
    ceiling[: rows.orders] = rows.network.carrier_fee
    duals = _first_duals(rows, best.flights)
    typical = best.flights.cost.sum() / max(1, len(best.flights.served))
    drift, spread = np.zeros(len(rows)), np.zeros(len(rows))
    for stride in np.geomspace(0.1, 0.002, rounds):
        walks = _cheapest_walks(pricer, rows.prices(duals, Branch()))
        if pricer.halt[0]:
            return
        yield prove(rows, Branch(), duals, walks.reduced_costs)
        slope = np.where(np.isfinite(most), most - _use(rows, walks, duals), 0)
        drift += _FRESH * (slope - drift)
        spread += 0.2 * (slope**2 - spread)
        duals = np.minimum(
            ceiling, duals + stride * np.maximum(typical, np.abs(duals)) * drift / np.sqrt(spread + 0.01)
        )


def _first_duals(rows: Rows, flights: Flights) -> Floats:
    """Share out part of each flight's cost, half by head and half by weight."""
    network = rows.network
    weights_g = np.append(network.orders["weight_g"] + 1, 0)[flights.stops[flights.is_loaded]]
    shares = (
        weights_g / weights_g.sum(axis=1)[:, None] + (weights_g > 0) / (weights_g > 0).sum(axis=1)[:, None]
    )
    costs = 0.22 * shares * flights.cost[flights.is_loaded, None]
    duals = np.zeros(len(rows))
    typical = costs.sum() / max(1, len(flights.served))
    duals[: rows.orders] = np.where(network.may_carry.any(axis=0), typical, network.carrier_fee)
    duals[flights.served] = costs[weights_g > 0]
    # Where the fleet cannot lift everything, a gram is worth the fee over the first weight left behind.
    orders_g, squadrons = network.orders["weight_g"], network.squadrons
    lightest_g = np.sort(orders_g[network.may_carry.any(axis=0)])
    if len(left_g := lightest_g[lightest_g.cumsum() > squadrons["payload_g"] @ squadrons["count"]]):
        per_gram = network.carrier_fee / left_g[0]
        duals[: rows.orders] += per_gram * orders_g
        duals[rows.orders : rows.orders + len(squadrons)] = -per_gram * squadrons["payload_g"]
    return np.minimum(duals, network.carrier_fee)


def _use(rows: Rows, walks: _Walks, duals: Floats) -> Floats:
    """How much the walks and empty flights that pay use of each row."""
    pays = walks.reduced_costs < 0
    loaded = rows.entries(
        Flights(walks.squadron, walks.landing, walks.stops, np.zeros_like(walks.landing))[pays]
    )
    moved = rows.empty_flights[rows.empty_reduced_costs(duals) < 0]
    empty = rows.entries(moved)
    counts = rows.network.squadrons["count"][moved.squadron[empty.columns]]
    use = np.zeros(len(rows))
    np.add.at(use, loaded.rows, loaded.values)
    np.add.at(use, empty.rows, empty.values * counts)
    return use


def _cheapest_walks(pricer: Pricer, prices: Prices) -> _Walks:
    network, count = pricer.network, len(pricer.network.orders)
    stops = np.full((count, max(wing.rooms for wing in pricer.wings)), NO_STOP)
    walks = _Walks(np.zeros(count), np.zeros(count, np.int64), np.zeros(count, np.int64), stops)
    for wing in pricer.wings:
        open_orders = np.flatnonzero(network.may_carry[wing.squadrons].any(axis=0))
        table = complete(network, wing, open_orders, prices.orders, prices.landing[wing.model], pricer.halt)
        if not pricer.halt[0]:
            _walk(network, wing, prices, table, walks)
    return walks


@kernel
def _walk(network: Network, wing: Wing, prices: Prices, table: Completions, walks: _Walks) -> None:
    orders, metres, slices = network.orders, network.metres, wing.slices
    for first in table.open_orders:
        order, spare_g = orders[first], wing.payload_g - orders[first]["weight_g"]
        room = rooms_left(
            spare_g, network.max_stops - 1, wing.room_g, wing.extra_rooms, wing.largest_size, wing.rooms
        )
        part = -1
        for number in wing.squadrons:
            if not network.may_carry[number, first]:
                continue
            squadron = network.squadrons[number]
            leg_m = metres[first, len(orders) + squadron["depot"]]
            leg_s = seconds_for(leg_m, wing.speed_mm_s)
            least_s = leg_s + seconds_for(wing.home_m[first], wing.speed_mm_s)
            arrival = slice_of(leg_s, order["earliest_s"], order["latest_s"], slices)
            reduced = (
                squadron["fixed_cost"]
                - prices.takeoff[number]
                - prices.orders[first]
                + wing.per_metre * leg_m
                + wing.per_second * leg_s
                + wing.wear_floor[least_s]
                + (squadron["renewal"] - wing.renewal) * (network.wear[wing.model, least_s] / BATTERY_LIFE)
                + table.steps[room, first, arrival]["best"]
            )
            if reduced < walks.reduced_costs[first]:
                walks.reduced_costs[first], walks.squadron[first], part = reduced, number, arrival
        if part < 0:
            continue

        before, at = len(orders), first
        for position in range(walks.stops.shape[1]):
            walks.stops[first, position] = max(at, NO_STOP)
            if at < 0:
                continue
            step, here = table.steps[room, at, part], orders[at]
            after = step["other_next"] if step["next"] == before else step["next"]
            if after < 0:
                walks.landing[first] = -1 - after
            else:
                start_s = here["earliest_s"] + part * (here["latest_s"] - here["earliest_s"] + 1) // slices
                arrive_s = start_s + here["service_s"] + seconds_for(metres[at, after], wing.speed_mm_s)
                part = slice_of(arrive_s, orders[after]["earliest_s"], orders[after]["latest_s"], slices)
                room -= wing.size[after]
            before, at = at, after

"""A bound for problems too large, or with flights too long, to price exactly.

Each order may start one walk, of the loose kind that completion bounds count. Subgradient steps, scaled
row by row, then move the duals until the walks that pay cover every order about once.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from droneplan.planners.drpbfs.exact.lagrangian import DualBound, dual_bound
from droneplan.planners.drpbfs.exact.rows import Branch, Rows
from droneplan.planners.drpbfs.incumbent import Incumbent
from droneplan.search.arrays import Floats, Ints
from droneplan.search.compiled import entry_kernel
from droneplan.search.flights import NO_STOP, Flights
from droneplan.search.instance import Instance
from droneplan.search.pricing.completion import Completions, complete, leave_s, slice_of
from droneplan.search.pricing.groups import Group, buckets_left
from droneplan.search.pricing.labelling import extended, least_cost
from droneplan.search.pricing.labels import Prices
from droneplan.search.pricing.pricer import Pricer
from droneplan.search.segment import end_s, leg_seconds, take_off

_FRESH = 0.5
"""The weight of the newest subgradient in the direction of ascent."""


class _Walks(NamedTuple):
    """The cheapest walk from each first order, where its reduced cost is negative."""

    reduced_costs: Floats
    vehicle: Ints
    landing: Ints
    stops: Ints


def plain_bound(rows: Rows) -> DualBound:
    """Each order that can be flown pays the travel for half of the two shortest legs that could touch it."""
    instance, count = rows.instance, rows.orders
    legs_m = np.empty(count)
    _shortest_legs(instance.metres, legs_m)
    duals = np.zeros(len(rows))
    travel = np.minimum(legs_m * instance.vehicles["cost_per_km"][0] / 1000, instance.fees)
    duals[:count] = np.where(instance.may_carry.any(axis=0), travel, instance.fees)
    return dual_bound(rows, Branch(), duals, np.zeros(count))


@entry_kernel
def _shortest_legs(metres: NDArray[np.int32], legs_m: Floats) -> None:
    for order in range(len(legs_m)):
        first = second = np.inf
        for place in range(len(metres)):
            leg_m = metres[order, place]
            if leg_m < second and place != order:
                # A depot can be at both ends.
                first, second = min(first, leg_m), max(first, leg_m) if place < len(legs_m) else leg_m
        legs_m[order] = (first + second) / 2


def ascend(rows: Rows, pricer: Pricer, best: Incumbent, rounds: int) -> Iterator[DualBound]:
    """Yield a bound for each round. The rows must hold no cuts."""
    if not all(group.is_relaxation for group in pricer.groups):
        return
    least, most = rows.limits(Branch())
    ceiling = np.where(np.isfinite(least), np.inf, 0.0)
    ceiling[: rows.orders] = rows.instance.fees
    duals = _first_duals(rows, best.flights)
    typical = best.flights.cost.sum() / max(1, len(best.flights.served))
    drift, spread = np.zeros(len(rows)), np.zeros(len(rows))
    for stride in np.geomspace(0.1, 0.002, rounds):
        walks = _cheapest_walks(pricer, rows.prices(duals, Branch()))
        if pricer.halt[0]:
            return
        yield dual_bound(rows, Branch(), duals, walks.reduced_costs)
        slope = np.where(np.isfinite(most), most - _use(rows, walks, duals), 0)
        drift += _FRESH * (slope - drift)
        spread += 0.2 * (slope**2 - spread)
        duals = np.minimum(
            ceiling, duals + stride * np.maximum(typical, np.abs(duals)) * drift / np.sqrt(spread + 0.01)
        )


def _first_duals(rows: Rows, flights: Flights) -> Floats:
    """Share out part of each flight's cost, half by head and half by weight."""
    instance = rows.instance
    weights_g = np.append(instance.parcels["weight_g"] + 1, 0)[flights.stops[flights.is_loaded]]
    shares = (
        weights_g / weights_g.sum(axis=1)[:, None] + (weights_g > 0) / (weights_g > 0).sum(axis=1)[:, None]
    )
    costs = 0.22 * shares * flights.cost[flights.is_loaded, None]
    duals = np.zeros(len(rows))
    typical = costs.sum() / max(1, len(flights.served))
    duals[: rows.orders] = np.where(instance.may_carry.any(axis=0), typical, instance.fees)
    duals[flights.served] = costs[weights_g > 0]
    # Where the fleet cannot lift everything, a gram is worth the fee over the first weight left behind.
    orders_g, vehicles = instance.parcels["weight_g"], instance.vehicles
    lightest_g = np.sort(orders_g[instance.may_carry.any(axis=0)])
    if len(left_g := lightest_g[lightest_g.cumsum() > vehicles["payload_g"] @ vehicles["count"]]):
        per_gram = instance.fees.min() / left_g[0]
        duals[: rows.orders] += per_gram * orders_g
        duals[rows.orders : rows.orders + len(vehicles)] = -per_gram * vehicles["payload_g"]
    duals[: rows.orders] = np.minimum(duals[: rows.orders], instance.fees)
    return duals


def _use(rows: Rows, walks: _Walks, duals: Floats) -> Floats:
    """How much the walks and empty flights that pay use of each row."""
    pays = walks.reduced_costs < 0
    loaded = rows.entries(
        Flights(walks.vehicle, walks.landing, walks.stops, np.zeros_like(walks.landing))[pays]
    )
    moved = rows.empty_flights[rows.empty_reduced_costs(duals) < 0]
    empty = rows.entries(moved)
    counts = rows.instance.vehicles["count"][moved.vehicle[empty.columns]]
    use = np.zeros(len(rows))
    np.add.at(use, loaded.rows, loaded.values)
    np.add.at(use, empty.rows, empty.values * counts)
    return use


def _cheapest_walks(pricer: Pricer, prices: Prices) -> _Walks:
    instance, count = pricer.instance, pricer.instance.orders
    stops = np.full((count, max(group.buckets for group in pricer.groups)), NO_STOP)
    walks = _Walks(np.zeros(count), np.zeros(count, np.int64), np.zeros(count, np.int64), stops)
    for group in pricer.groups:
        open_orders = np.flatnonzero(instance.may_carry[group.vehicles].any(axis=0))
        table = complete(
            instance, group, open_orders, prices.orders, prices.landing[group.model], pricer.halt
        )
        if not pricer.halt[0]:
            _walk(instance, group, prices, table, walks)
    return walks


@entry_kernel
def _walk(instance: Instance, group: Group, prices: Prices, table: Completions, walks: _Walks) -> None:
    places, metres, slices, typical = (
        instance.places,
        instance.metres,
        group.slices,
        instance.vehicles[group.vehicles[0]],
    )
    for first in table.open_orders:
        order, part = places[first], -1
        left = buckets_left(group, typical["payload_g"] - order["weight_g"], typical["max_stops"] - 1)
        for number in group.vehicles:
            vehicle = instance.vehicles[number]
            origin = instance.orders + vehicle["depot"]
            head = extended(
                instance, vehicle, take_off(vehicle, places[origin]), metres[first, origin], first
            )
            cost = vehicle["fixed_cost"] + least_cost(instance, group, vehicle, head, first)
            if cost == np.inf or not instance.may_carry[number, first]:
                continue
            arrival = slice_of(order, end_s(head, 0) - order["service_s"], slices)
            reduced = (
                cost
                - prices.takeoff[number]
                - prices.orders[first]
                + table.steps[left, first, arrival]["best"]
            )
            if reduced < walks.reduced_costs[first]:
                walks.reduced_costs[first], walks.vehicle[first], part = reduced, number, arrival
        if part < 0:
            continue

        before, at = instance.orders, first
        for position in range(walks.stops.shape[1]):
            walks.stops[first, position] = max(at, NO_STOP)
            if at < 0:
                continue
            step = table.steps[left, at, part]
            after = step["other_next"] if step["next"] == before else step["next"]
            if after < 0:
                walks.landing[first] = -1 - after
            else:
                arrive_s = leave_s(places[at], part, slices) + leg_seconds(typical, metres[at, after])
                part, left = slice_of(places[after], arrive_s, slices), left - group.size[after]
            before, at = at, after

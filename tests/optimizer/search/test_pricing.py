"""Flight pricing against a full list of flights, at random prices."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from droneplan.search.instance import build_instance
from droneplan.search.pricing.labels import CHARGE, Prices
from droneplan.search.pricing.pricer import Pricer
from support.brute_force import every_flight
from support.problems import random_problem
from support.rules import with_rules


@cache
def market(seed):
    """A pricer, prices, and the reduced cost of each (vehicle, landing, orders)."""
    problem = random_problem(seed, orders=6, drones=2, mixed=seed % 2 == 1, private=0.1, flights_per_drone=1)
    problem = replace(
        problem, orders=tuple(replace(row, weight_g=row.weight_g // 3) for row in problem.orders)
    )
    problem = with_rules(problem, seed) if seed >= 4 else problem
    instance, drones = build_instance(problem)
    rng = np.random.default_rng(seed)
    in_set = np.zeros((7, 2), bool)
    in_set[[0, 1, 2], 0] = in_set[[1, 2, 3], 1] = True
    prices = Prices(
        orders=rng.uniform(0, 600_000, 6),
        takeoff=rng.uniform(-50_000, 50_000, len(instance.vehicles)) + instance.vehicles["fixed_cost"],
        landing=rng.uniform(-50_000, 50_000, (2, 2)),
        in_set=in_set,
        charges=np.array([(70_000, True), (30_000, False)], CHARGE),
        together=np.empty((0, 2), np.int64),
        may_carry=instance.may_carry,
    )
    reduced = {}
    for vehicle, drone in zip(instance.vehicle_of, drones, strict=True):
        for (keys, end), cost in every_flight(problem, drone).items():
            orders = [number for number, key in enumerate(problem.order) if key in keys]
            landing = list(problem.depot).index(end)
            if orders and instance.may_land[vehicle, landing]:
                odd, heavy = in_set[orders].sum(axis=0)
                earned = (
                    prices.takeoff[vehicle] + prices.landing[instance.vehicles["model"][vehicle], landing]
                )
                charged = 70_000 * (odd // 2) + 30_000 * max(0, heavy - 1)
                reduced[vehicle, landing, frozenset(orders)] = (
                    cost + charged - earned - prices.orders[orders].sum()
                )
    return Pricer(instance, np.zeros(1, bool)), prices, reduced


def listed(priced):
    flights = priced.flights
    return {
        (
            flights.vehicle[row],
            flights.landing[row],
            frozenset(flights.stops[row].tolist()) - {-1},
        ): priced.reduced_costs[row]
        for row in flights.distinct()
    }


@pytest.mark.parametrize("seed", range(12))
def test_a_wide_beam_lists_every_flight_below_the_threshold(seed):
    pricer, prices, reduced = market(seed)
    priced = pricer.price(prices, below=50_000, width=1000, most=10_000)
    assert priced.listed_below == 50_000
    assert listed(priced) == pytest.approx({key: cost for key, cost in reduced.items() if cost < 50_000})


@pytest.mark.parametrize("seed", range(12))
def test_a_narrow_beam_misses_nothing_below_the_level_that_it_reports(seed):
    pricer, prices, reduced = market(seed)
    priced = pricer.price(prices, below=50_000, width=3, most=20)
    assert {key for key, cost in reduced.items() if cost < priced.listed_below - 1e-3} <= listed(
        priced
    ).keys()
    assert all(priced.by_last[list(orders)].min() <= cost + 1e-3 for (*_, orders), cost in reduced.items())


@pytest.mark.parametrize("seed", range(12))
def test_pricing_over_ng_routes_learns_its_way_to_the_cheapest_flight_and_never_serves_an_order_twice(seed):
    pricer, prices, reduced = market(seed)
    priced = pricer.price_ng_routes(prices, below=10**6, width=1000, most=1)
    assert priced.reduced_costs.tolist() == pytest.approx([min(reduced.values())])
    assert len(set(priced.flights.served)) == len(priced.flights.served)


@pytest.mark.parametrize("seed", range(12))
def test_a_narrow_beam_over_ng_routes_reports_what_each_order_may_have_missed(seed):
    pricer, prices, reduced = market(seed)
    priced = pricer.price_ng_routes(prices, below=50_000, width=1 + seed % 3, most=20)
    assert all(priced.by_last[list(orders)].min() <= cost + 1e-3 for (*_, orders), cost in reduced.items())


@pytest.mark.parametrize("seed", range(4))
def test_a_flight_pays_its_vehicles_surcharge_for_each_order(seed):
    pricer, prices, reduced = market(seed)
    surcharges = np.random.default_rng(seed).uniform(0, 200_000, prices.may_carry.shape)
    dearer = {key: cost + surcharges[key[0], list(key[2])].sum() for key, cost in reduced.items()}
    priced = pricer.price(prices._replace(surcharges=surcharges), below=50_000, width=1000, most=10_000)
    assert listed(priced) == pytest.approx({key: cost for key, cost in dearer.items() if cost < 50_000})

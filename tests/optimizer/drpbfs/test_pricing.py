"""Flight pricing against a full list of flights, at random prices."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from droneplan.model.costs import travel_cost
from droneplan.model.geometry import Point, leg_metres
from droneplan.model.limits import MAX_COORDINATE_M, MAX_COST_PER_KM, MAX_MONEY
from droneplan.model.wear import wear_cost
from droneplan.search.labels import CHARGE, Prices
from droneplan.search.network import build_network, flight_cost, metres_table
from droneplan.search.pricing import Pricer
from support.brute_force import every_flight
from support.problems import random_problem


@cache
def market(seed):
    """A pricer, prices, and the reduced cost of each (squadron, landing, orders)."""
    problem = random_problem(seed, orders=6, drones=2, mixed=seed % 2 == 1, private=0.1, flights_per_drone=1)
    problem = replace(
        problem, orders=tuple(replace(row, weight_g=row.weight_g // 3) for row in problem.orders)
    )
    network, drones = build_network(problem)
    rng = np.random.default_rng(seed)
    in_set = np.zeros((7, 2), bool)
    in_set[[0, 1, 2], 0] = in_set[[1, 2, 3], 1] = True
    prices = Prices(
        orders=rng.uniform(0, 600_000, 6),
        takeoff=rng.uniform(-50_000, 50_000, len(drones)) + network.squadrons["fixed_cost"],
        landing=rng.uniform(-50_000, 50_000, (len(network.wear), 2)),
        in_set=in_set,
        charges=np.array([(70_000, True), (30_000, False)], CHARGE),
        together=np.empty((0, 2), np.int64),
        may_carry=network.may_carry,
    )
    reduced = {}
    for squadron, (drone, *_) in enumerate(drones):
        for (keys, end), cost in every_flight(problem, drone).items():
            orders = [number for number, key in enumerate(problem.order) if key in keys]
            landing = list(problem.depot).index(end)
            if orders and network.may_land[squadron, landing]:
                odd, heavy = in_set[orders].sum(axis=0)
                earned = (
                    prices.takeoff[squadron] + prices.landing[network.squadrons["model"][squadron], landing]
                )
                charged = 70_000 * (odd // 2) + 30_000 * max(0, heavy - 1)
                reduced[squadron, landing, frozenset(orders)] = (
                    cost + charged - earned - prices.orders[orders].sum()
                )
    return Pricer(network, np.zeros(1, bool)), prices, reduced


def listed(priced):
    flights = priced.flights
    return {
        (
            flights.squadron[row],
            flights.landing[row],
            frozenset(flights.stops[row].tolist()) - {-1},
        ): priced.reduced_costs[row]
        for row in flights.distinct()
    }


@pytest.mark.parametrize("seed", range(6))
def test_a_wide_beam_lists_every_flight_below_the_threshold(seed):
    pricer, prices, reduced = market(seed)
    priced = pricer.price(prices, below=50_000, width=1000, most=10_000)
    assert priced.listed_below == 50_000
    assert listed(priced) == pytest.approx({key: cost for key, cost in reduced.items() if cost < 50_000})


@pytest.mark.parametrize("seed", range(6))
def test_a_narrow_beam_misses_nothing_below_the_level_that_it_reports(seed):
    pricer, prices, reduced = market(seed)
    priced = pricer.price(prices, below=50_000, width=3, most=20)
    assert {key for key, cost in reduced.items() if cost < priced.listed_below - 1e-3} <= listed(
        priced
    ).keys()
    assert all(priced.by_last[list(orders)].min() <= cost + 1e-3 for (*_, orders), cost in reduced.items())


@pytest.mark.parametrize("seed", range(6))
def test_forgetful_pricing_learns_its_way_to_the_cheapest_flight_and_never_serves_an_order_twice(seed):
    pricer, prices, reduced = market(seed)
    priced = pricer.price_forgetfully(prices, below=10**6, width=1000, most=1)
    assert priced.reduced_costs.tolist() == pytest.approx([min(reduced.values())])
    assert len(set(priced.flights.served)) == len(priced.flights.served)


def test_compiled_costs_are_exact_at_the_limits_of_the_model():
    renewal, life, metres = 101 * MAX_MONEY - 1, 619_043, 17_279_999
    expected = travel_cost(metres, MAX_COST_PER_KM) + wear_cost(life, renewal)
    assert flight_cost(metres, life, MAX_COST_PER_KM, renewal) == expected


def test_compiled_legs_round_up_even_a_hair_over_a_whole_metre():
    places = Point(-MAX_COORDINATE_M, 0), Point(MAX_COORDINATE_M, 1), Point(MAX_COORDINATE_M, 0)
    problem = random_problem(0, operators=3, orders=0)
    depots = tuple(replace(depot, place=place) for depot, place in zip(problem.depots, places, strict=True))
    assert metres_table(replace(problem, depots=depots)).tolist() == [
        [leg_metres(start, end) for end in places] for start in places
    ]

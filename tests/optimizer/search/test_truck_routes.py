from itertools import pairwise, permutations

import numpy as np
import pytest

from droneplan.model.names import Key
from droneplan.model.truck import Truck
from droneplan.search.budget import Budget
from droneplan.search.truck_routes import Stop, shortest_tour, truck_routes


def van(name, capacity_g=10, speed_mm_s=1000, cost_per_km=450_000, **more):
    return Truck(Key("A", name), Key("A", "hub"), capacity_g, speed_mm_s, cost_per_km, **more)


def on_a_line(*places):
    """The hub is at zero."""
    line = np.array([*places, 0])
    return abs(line[:, None] - line)


def routes_for(metres, stops, trucks, **more):
    return truck_routes(metres, stops, trucks, Budget(), patience=100, **more)


@pytest.mark.parametrize("places", [1, 2, 3, 8])
def test_a_small_tour_is_as_short_as_any_order_of_its_places(places):
    metres = np.random.default_rng(places).integers(1, 1000, (places, places)) * (
        1 - np.eye(places, dtype=int)
    )

    def length(tour):
        return sum(metres[leg] for leg in pairwise([*tour, tour[0]]))

    tour = shortest_tour(metres, Budget(), patience=200)
    assert (tour[0], sorted(tour)) == (0, list(range(places)))
    assert length(tour) == min(length([0, *rest]) for rest in permutations(range(1, places)))


def test_with_no_time_the_tour_goes_to_the_nearest_place_each_time():
    assert shortest_tour(on_a_line(5, 1, 10), Budget(0)) == [0, 1, 3, 2]


def test_the_heavy_stop_goes_to_the_large_truck_and_the_far_one_to_the_cheap_truck():
    trucks = [van("large", 100, cost_per_km=900_000), van("small")]
    assert routes_for(on_a_line(100, -5000), [Stop(50), Stop(5)], trucks) == [[0], [1]]


def test_a_fixed_cost_outweighs_a_lower_rate_on_a_short_route():
    trucks = [van("hired", cost_per_km=100_000, fixed_cost=1_000_000), van("own")]
    assert routes_for(on_a_line(1000), [Stop()], trucks) == [[], [0]]
    assert routes_for(on_a_line(2000), [Stop()], trucks) == [[0], []]


def test_windows_set_the_order_of_stops():
    stops = [Stop(earliest_s=500), Stop(latest_s=200)]
    assert routes_for(on_a_line(100, 200), stops, [van("only")]) == [[1, 0]]


@pytest.mark.parametrize(
    "limit", [{"capacity_g": 4}, {"daily_range_m": 199}, {"shift_s": 199}, {"speed_mm_s": 499}]
)
def test_there_are_no_routes_when_a_limit_cannot_be_kept(limit):
    assert routes_for(on_a_line(100), [Stop(5)], [van("only")], closes_s=400) == [[0]]
    assert routes_for(on_a_line(100), [Stop(5)], [van("only", **limit)], closes_s=400) is None

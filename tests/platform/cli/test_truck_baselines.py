"""A fresh process can spend all of a short limit on loading, so these runs get no time at all."""

import random

import pytest

from support.commands import dronepool
from support.scenarios import write_scenario

CUT_SHORT = "the saving may be overstated"


def grid(folder, columns, rows, drone):
    """Streets a kilometre apart and a hub at one crossing. The best tour is 1 km a crossing."""
    crossings = [(x, y) for x in range(columns) for y in range(rows)]
    random.Random(0).shuffle(crossings)
    orders = "".join(f"o{n},hub,{x},{y},1\n" for n, (x, y) in enumerate(crossings))
    return write_scenario(
        folder,
        depots_csv="depot,operator,x_km,y_km\nhub,A,1,1\n",
        trucks_csv="truck,depot,capacity_kg,speed_kmh,cost_per_km\nvan,hub,9000,36,1\n",
        drones_csv=f"drone,depot,payload_kg,speed_mps,endurance_min,battery_price\nd,hub,{drone},0\n",
        orders_csv="order,depot,x_km,y_km,weight_kg\n" + orders,
        terms_toml="horizon_min = 2000\ncost_per_km = 0.1\n",
    )


def plan(source, *flags):
    return dronepool("plan", source, "--time-limit", 0, *flags)


@pytest.mark.parametrize("method", ["search", "tsh", "exact"])
def test_tandem_finds_the_shortest_tour_for_a_small_truck_only_cost(tmp_path, method):
    document = plan(grid(tmp_path, 6, 3, "2,20,20"), "--planner=tandem", "--method", method, "--json").json
    assert document["truck_only_cost"] == 18
    assert CUT_SHORT not in "".join(document["notes"])


@pytest.mark.parametrize("method", ["anneal", "exact", "algorithm-3"])
def test_crowd_finds_the_shortest_tour_for_the_truck_alone(tmp_path, method):
    document = plan(grid(tmp_path, 6, 6, "2,20,20"), "--planner=crowd", "--method", method, "--json").json
    assert (document["truck_only_m"], document["truck_only_s"]) == (36_000, 3600)
    assert CUT_SHORT not in "".join(document["notes"])


@pytest.mark.parametrize("planner", ["tandem", "crowd"])
def test_a_saving_against_a_search_that_was_cut_short_says_so(tmp_path, planner):
    ran = plan(grid(tmp_path, 12, 12, "2,20,20"), "--planner", planner)
    assert "against a search that the time limit cut short" in ran.out
    assert CUT_SHORT in ran.err


@pytest.mark.parametrize(
    ("planner", "method"), [("tandem", "tsh"), ("crowd", "algorithm-3"), ("gadop", "evf")]
)
def test_a_papers_method_that_ran_out_of_time_says_so(tmp_path, planner, method):
    notes = plan(grid(tmp_path, 4, 4, "2,20,20"), "--planner", planner, "--method", method, "--json").json[
        "notes"
    ]
    assert any(method in note for note in notes)

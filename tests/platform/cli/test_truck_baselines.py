"""A fresh process can spend all of a short limit on loading, so these runs get no time at all."""

import random

import pytest

from support.commands import dronepool
from support.scenarios import write_scenario

CUT_SHORT = "the saving may be overstated"


def grid(folder, columns, rows):
    """Streets a kilometre apart and a hub at one crossing. The best tour is 1 km a crossing."""
    crossings = [(x, y) for x in range(columns) for y in range(rows)]
    random.Random(0).shuffle(crossings)
    orders = "".join(f"o{n},hub,{x},{y},1\n" for n, (x, y) in enumerate(crossings))
    return write_scenario(
        folder,
        depots_csv="depot,operator,x_km,y_km\nhub,A,1,1\n",
        trucks_csv="truck,depot,capacity_kg,speed_kmh,cost_per_km\nvan,hub,9000,36,1\n",
        drones_csv="drone,depot,payload_kg,speed_mps,endurance_min,battery_price\nd,hub,2,20,20,0\n",
        orders_csv="order,depot,x_km,y_km,weight_kg\n" + orders,
        terms_toml="horizon_min = 2000\ncost_per_km = 0.1\n",
    )


def plan(source, *flags):
    return dronepool("plan", source, "--time-limit", 0, *flags)


@pytest.mark.parametrize("method", ["search", "tsh", "exact"])
def test_tandem_finds_the_shortest_tour_for_a_small_truck_only_cost(tmp_path, method):
    document = plan(grid(tmp_path, 6, 3), "--planner=tandem", "--method", method, "--json").json
    assert document["truck_only_cost"] == 18
    assert CUT_SHORT not in "".join(document["notes"])


def test_crowd_finds_the_shortest_tour_for_the_truck_alone(tmp_path):
    for drones in (0, 10):
        dronepool("example", tmp_path / str(drones), "--recipe", f"crowd-24-{drones}", "--seed", 1)
    proven = dronepool("plan", tmp_path / "0", "--planner=crowd", "--json").json
    assert proven["status"] == "optimal"
    for method in ("anneal", "exact", "algorithm-3"):
        document = plan(tmp_path / "10", "--planner=crowd", "--method", method, "--json").json
        assert document["truck_only_s"] == proven["duration_s"]
        assert CUT_SHORT not in "".join(document["notes"])


@pytest.mark.parametrize("planner", ["tandem", "crowd"])
def test_a_saving_against_a_search_that_was_cut_short_says_so(tmp_path, planner):
    ran = plan(grid(tmp_path, 12, 12), "--planner", planner)
    assert "against a search that the time limit cut short" in ran.out
    assert CUT_SHORT in ran.err


@pytest.mark.parametrize(
    ("planner", "method"), [("tandem", "tsh"), ("crowd", "algorithm-3"), ("gadop", "evf")]
)
def test_a_papers_method_that_ran_out_of_time_says_so(tmp_path, planner, method):
    notes = plan(grid(tmp_path, 12, 12), "--planner", planner, "--method", method, "--json").json["notes"]
    assert any(method in note for note in notes)


@pytest.mark.parametrize(
    ("planner", "method", "figure"), [("tandem", "tsh", "cost"), ("crowd", "algorithm-3", "duration_s")]
)
def test_a_papers_method_does_nearly_as_well_on_a_small_problem_with_no_time(
    tmp_path, planner, method, figure
):
    dronepool("example", tmp_path, "--recipe", "crowd-20-12")
    flags = ("--planner", planner, "--method", method, "--json")
    source = tmp_path if planner == "crowd" else grid(tmp_path / "grid", 6, 3)
    assert plan(source, *flags).json[figure] <= 1.05 * dronepool("plan", source, *flags).json[figure]

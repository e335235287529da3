import csv
import json
from dataclasses import replace

import pytest
from pyproj import Geod

from droneplan.files.scenario import read_scenario
from dronepool.chain import Signer
from dronepool.rounds.pool import Pool
from dronepool.rounds.sandbox import Sandbox
from support.commands import dronepool
from support.scenarios import write_scenario

TRUCKS = "truck,depot,capacity_kg,speed_kmh,cost_per_km\nslow,north,900,5,0.4\nbike,north,1,20,0\n"


def plan(source, *flags):
    return dronepool("plan", source, "--planner", "crowd", "--json", *flags)


def check(source, document, folder, *flags):
    (folder / "stated.json").write_text(json.dumps(document))
    return dronepool("check", source, folder / "stated.json", *flags)


def flights(document):
    return [flight for stop in document["stops"] for flight in stop["flights"]]


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crowd")
    assert dronepool("example", folder / "town", "--recipe", "crowd-10-6-town-10").status == 0
    (folder / "town/tariff.toml").write_text("per_delivery = 4\nper_km = 0\n")
    ran = plan(folder / "town", "--revisit", "--method", "exact", "--out", folder / "out")
    assert ran.status == 0, ran.err
    return folder, ran.json


def test_a_proven_plan_beats_the_truck_alone_and_passes_the_check(planned):
    folder, document = planned
    assert (document["planner"], document["status"]) == ("crowd", "optimal")
    assert document["lower_bound_s"] == document["duration_s"] < document["truck_only_s"]
    verdict = dronepool("check", folder / "town", folder / "out/plan.json", "--json")
    assert (verdict.status, verdict.json["duration_s"]) == (0, document["duration_s"])


def test_the_results_have_a_report_and_a_row_for_each_owner(planned):
    folder, document = planned
    assert "drone&#39;s home" in (folder / "out/report.html").read_text()
    rows = list(csv.DictReader((folder / "out/owners.csv").read_text().splitlines()))
    assert [row["owner"] for row in rows] == [f"owner-{number}" for number in range(1, 7)]
    assert sum(int(row["deliveries"]) for row in rows) == 10 - len(document["stops"])
    for row in rows:
        assert float(row["pay"]) == pytest.approx(4 * int(row["deliveries"]) + float(row["wear_cost"]))


def test_check_names_a_truck_that_leaves_early_and_a_false_duration(planned, tmp_path):
    folder, document = planned
    hasty = [{**stop, "leave_s": stop["arrive_s"]} for stop in document["stops"]]
    for change, rule in (({"stops": hasty}, "truck_left"), ({"duration_s": 1}, "misstated")):
        verdict = check(folder / "town", document | change, tmp_path)
        assert (verdict.status, f"{rule}:" in verdict.out) == (1, True)


@pytest.mark.parametrize("stops", [None, [3], [{"order": "c1", "arrive_s": 0, "leave_s": 10**400}]])
def test_check_refuses_a_malformed_plan(planned, tmp_path, stops):
    folder, document = planned
    verdict = check(folder / "town", document | {"stops": stops}, tmp_path)
    assert (verdict.status, "stated.json" in verdict.err) == (2, True)


@pytest.mark.parametrize("flags", [[], ["--method", "clusters"], ["--depot", "overvecht"]])
def test_the_bundled_example_is_planned_with_a_word_about_its_time_windows(tmp_path, flags):
    dronepool("example", tmp_path / "city")
    ran = plan(tmp_path / "city", "--time-limit", 0.2, "--out", tmp_path / "out", *flags)
    assert "no time windows" in ran.err
    assert "no time windows" in ran.json["notes"][0]
    assert dronepool("check", tmp_path / "city", tmp_path / "out/plan.json").status == 0
    assert (tmp_path / "out/plan.geojson").exists()


def test_a_tsplib_tour_is_proven_and_its_duration_is_its_length(tmp_path):
    # No tour of a 4 by 4 grid is shorter than its 16 steps.
    nodes = "".join(f"{n + 1} {7 * n % 16 // 4 * 10} {7 * n % 4 * 10}\n" for n in range(16))
    (tmp_path / "grid.tsp").write_text(
        f"DIMENSION: 16\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n{nodes}"
    )
    document = plan(tmp_path / "grid.tsp", "--out", tmp_path / "out").json
    assert (document["status"], document["duration_s"], document["truck_only_s"]) == ("optimal", 160, 160)
    assert dronepool("check", tmp_path / "grid.tsp", tmp_path / "out/plan.json").status == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--method", "magic"], "anneal, exact, clusters"),
        (["--truck", "lorry"], "The trucks are bike, slow"),
        (["--truck", "bike"], "weigh 1.75 kg, and the truck bike takes 1 kg"),
        (["--depot", "west"], "There is no depot 'west'"),
    ],
)
def test_a_wrong_flag_is_refused_with_the_choices(tmp_path, flags, message):
    ran = plan(write_scenario(tmp_path, trucks_csv=TRUCKS), *flags)
    assert (ran.status, message in ran.err) == (2, True)


def test_a_pools_shared_drones_fly_from_where_they_are_on_the_globe(tmp_path):
    fleet = read_scenario(write_scenario(tmp_path / "fleet"))
    admin = Signer.sandbox("admin")
    with Pool.create(tmp_path / "pool", admin) as pool:
        Sandbox(replace(fleet, orders=()), pool=pool, admin=admin)
    # This scenario's grid has another origin, and it has no drone of its own.
    town = write_scenario(
        tmp_path / "town",
        depots_csv="depot,operator,lat,lon\nnorth,Heron,52.3,4.9\n",
        drones_csv=None,
        orders_csv="order,depot,lat,lon,weight_kg\na,north,52.11,5.11,1\nb,north,52.11,5.14,1\n",
        trucks_csv=TRUCKS,
    )
    document = plan(town, "--drones-from", tmp_path / "pool").json
    assert [flight["drone"] for flight in flights(document)] == ["h1"]
    (owner,) = document["owners"]
    metres = Geod(ellps="WGS84").line_length([5.11, 5.11, 5.14, 5.11], [52.12, 52.11, 52.11, 52.12])
    assert (owner["owner"], owner["distance_km"]) == ("Heron", pytest.approx(metres / 1000, abs=0.01))
    assert "--drones-from" in check(town, document, tmp_path).err
    assert check(town, document, tmp_path, "--drones-from", tmp_path / "pool").status == 0

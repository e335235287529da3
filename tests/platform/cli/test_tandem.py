import json

import pytest

from support.commands import dronepool
from support.scenarios import write_scenario

SOLOMON = """TINY

VEHICLE
NUMBER CAPACITY
 2 100

CUSTOMER
CUST NO. XCOORD. YCOORD. DEMAND READY DUE SERVICE
 0   0   0   0   0 200  0
 1  10  11  50   0 200 10
 2 -30   0  20  40 200 10
 3  99  99   1   0   1 10
"""

TABLES = {
    "depots_csv": "depot,operator,x_km,y_km\nnorth,Heron,0,0\nsouth,Swift,0,-9\n",
    "drones_csv": (
        "drone,depot,payload_kg,speed_mps,endurance_min,battery_price\nh1,north,3,20,10,500\ns1,south,3,20,99,500\n"
    ),
    "trucks_csv": "truck,depot,capacity_kg,speed_kmh,cost_per_km,fixed_cost\nvan,north,500,36,0.5,2\n",
    "terms_toml": "cost_per_km = 0.1\n",
}
HEADER = "order,depot,x_km,y_km,weight_kg,shared\n"
ORDERS = ["a,north,20,0,45,no\n", "b,south,23,4,1,yes\n", "c,south,26,0,45,yes\n", "own,south,1,1,1,no\n"]


@pytest.fixture
def solomon(tmp_path):
    (path := tmp_path / "tiny.txt").write_text(SOLOMON)
    return path


@pytest.fixture
def town(tmp_path):
    return write_scenario(tmp_path / "town", **TABLES, orders_csv=HEADER + "".join(ORDERS))


def plan(source, *flags):
    return dronepool("plan", source, "--planner", "tandem", "--json", *flags)


def check(source, document, *flags):
    (path := source.parent / "plan.json").write_text(json.dumps(document))
    return dronepool("check", source, path, *flags)


def test_a_scenario_is_planned_with_the_hubs_own_vehicles(town):
    document = plan(town).json
    # The van drives 52 km and the drone flies 10. Alone, the van would drive 26 + 5 + 23.346.
    assert (document["status"], document["cost"], document["truck_only_cost"]) == ("optimal", 29, 29.173)
    assert document["costs"] == {"driving": 26, "flying": 1, "fixed": 2}
    assert [(s["drone"], s["order"], s["from_truck"]) for s in document["sorties"]] == [("h1", "b", "van")]
    assert document["private"] == ["own"]
    assert check(town, document).out == "The plan is valid: cost 29.0.\n"


@pytest.mark.parametrize(
    ("battery_price", "fixed_cost", "caveat"),
    [
        (0, 0, ""),
        (500, 0, " before their battery wear"),
        (0, 7.5, " before their fixed costs of 7.50"),
        (500, 7.5, " before their fixed costs of 7.50 and battery wear"),
    ],
)
def test_the_saving_names_the_costs_of_flying_drones_that_it_leaves_out(
    town, battery_price, fixed_cost, caveat
):
    (town / "drones.csv").write_text(
        "drone,depot,payload_kg,speed_mps,endurance_min,battery_price,fixed_cost\n"
        f"h1,north,3,20,10,{battery_price},{fixed_cost}\ntoo-weak,north,0.5,20,10,500,99\n"
    )
    out = " ".join(dronepool("plan", town, "--planner", "tandem").out.split())
    assert "29.00 (driving 26.00, flying 1.00, fixed 2.00)" in out
    assert f"29.17 (drones save 0.6%{caveat})" in out


def test_the_order_of_rows_changes_nothing(town, tmp_path):
    other = write_scenario(tmp_path / "other", **TABLES, orders_csv=HEADER + "".join(reversed(ORDERS)))
    assert {**plan(town).json, "seconds": 0} == {**plan(other).json, "seconds": 0}


def test_standard_vans_stand_in_for_the_table_of_trucks(town):
    (town / "trucks.csv").unlink()
    document = plan(town, "--trucks", 1, "--depot", "north", "--drones-per-truck", 0).json
    assert (document["cost"], document["routes"][0]["truck"]) == (pytest.approx(54.346 * 0.45), "van-1")
    assert check(town, document).status == 0


@pytest.mark.parametrize(
    ("flags", "cost"),
    [
        # Customer 1 is 14.86 away, which counts as 14.8. Customer 2 is 30 away, and 41.4 from customer 1.
        ((), 29.6 + 30),
        (("--alpha", 4), 29.6 + 15),
        (("--drone-capacity", 50), 14.8 + 30),
        (("--drone-capacity", 19.9), 86.2),
        (("--drone-range", 29.9), 86.2),
        (("--drones-per-truck", 0), 86.2),
    ],
)
def test_a_solomon_file_is_planned_in_its_own_units_with_the_papers_drones(solomon, flags, cost):
    document = plan(solomon, "--customers", 2, *flags).json
    assert (document["cost"], document["truck_only_cost"]) == (pytest.approx(cost), 86.2)
    assert check(solomon, document).status == 0


def test_a_benchmarks_times_are_in_the_files_units(solomon):
    document = plan(solomon, "--customers", 2).json
    assert document["routes"][0]["stops"] == [{"order": "1", "arrive_s": 14.8, "leave_s": 24.8}]
    assert [document["sorties"][0][key] for key in ("depart_s", "deliver_s", "land_s")] == [25, 40, 65]


def test_check_names_a_drone_that_takes_off_before_its_truck_arrives(town):
    document = plan(town).json
    document["sorties"][0]["depart_s"] = 5
    ran = check(town, document)
    assert ran.status == 1
    assert ran.out.startswith("truck_absent: Drone h1 takes off with b at 5, but truck van is at ")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"depart_s": 0.5}, "sortie 1: 'depart_s' must be a whole number of seconds"),
        ({"depart_s": "noon"}, "'depart_s' must be a whole number"),
        ({"depart_s": 1e300}, "'depart_s' must be a whole number"),
        ({"to": 3}, "sortie 1: 'to' must be text"),
    ],
)
def test_a_malformed_plan_is_bad_input(town, change, words):
    document = plan(town).json
    document["sorties"][0] |= change
    ran = check(town, document)
    assert (ran.status, words in ran.err) == (2, True)


def test_orders_left_over_are_named(solomon):
    ran = plan(solomon)
    assert (ran.status, ran.out) == (1, "")
    assert "Cannot be reached before the window closes: 3." in ran.err


@pytest.mark.parametrize(
    ("source", "flags", "words"),
    [
        ("town", ("--depot", "south"), "No truck is stationed at south"),
        ("town", ("--alpha", 3), "--alpha is for a Solomon file"),
        ("town", ("--method", "guess"), "Use one of search, tsh, exact"),
        ("solomon", ("--depot", "north"), "--depot is for a scenario folder"),
        ("solomon", ("--alpha", "nan"), "--alpha"),
    ],
)
def test_flags_that_make_no_sense_are_refused(request, source, flags, words):
    ran = plan(request.getfixturevalue(source), *flags)
    assert (ran.status, words in ran.err) == (2, True)


def test_the_example_gets_a_valid_plan_a_report_and_missions(tmp_path):
    city, out = tmp_path / "city", tmp_path / "out"
    dronepool("example", city)
    ran = dronepool(
        "plan", city, "--planner", "tandem", "--depot", "overvecht", "--time-limit", 2, "--out", out
    )
    assert "drones save" in ran.out
    assert dronepool("check", city, out / "plan.json").status == 0
    document = json.loads((out / "plan.json").read_text())
    assert document["cost"] < document["truck_only_cost"]
    assert document["routes"][0]["truck"] in (out / "report.html").read_text()
    assert len(list(out.glob("missions/*/*.plan"))) == len(document["sorties"])

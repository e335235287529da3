"""One sandbox round with --out, looked at from every side."""

import csv
import json
from html.parser import HTMLParser

import pytest
from pymavlink import mavwp

from support.commands import dronepool
from support.scenarios import CLEAN, write_scenario

# Each operator's order lies beside the other's depot, and each name tries to be more than text.
HOSTILE, FORMULA, CLIMBER = "<script>alert(1)</script>", "=1+1", "../../up"
FILES = {
    "depots_csv": f"depot,operator,lat,lon\nnorth,{HOSTILE},52.12,5.11\nsouth,Swift,52.06,5.13\n",
    "drones_csv": (
        f"drone,depot,payload_kg,speed_mps,endurance_min,battery_price\nh1,north,3,12,30,500\n"
        f"{CLIMBER},south,3,12,30,500\n"
    ),
    "orders_csv": (
        f"order,depot,lat,lon,weight_kg,earliest,service_min\n{FORMULA},north,52.065,5.135,2,09:30,2\n"
        "b,south,52.115,5.1,2,0,0\npiano,south,52.1,5.1,200,0,0\n"
    ),
}


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    folder = tmp_path_factory.mktemp("round")
    city = write_scenario(folder / "city", **FILES)
    ran = dronepool("run", city, "--json", "--out", folder / "out", "--altitude", 45)
    assert ran.status == 0, ran.err
    return ran.json, folder / "out"


def test_everyone_gains_and_the_payments_cancel(played):
    document, _ = played
    operators = document["operators"]
    assert sum(round(line["net"] * 10**6) for line in operators) == 0
    assert sum(line["share"] for line in operators) == pytest.approx(document["plan"]["cost"], abs=1e-9)
    for line in operators:
        assert line["share"] < line["standalone"] == document["coalitions"][line["operator"]]
        assert line["net"] == pytest.approx(line["borne"] - line["share"], abs=1e-9)


@pytest.mark.parametrize("name", ["round.json", "plan.json"])
def test_what_run_writes_passes_check(name, played):
    _, out = played
    assert dronepool("check", out.parent / "city", out / name).status == 0


def test_the_geojson_is_in_longitude_latitude_order(played):
    features = json.loads((played[1] / "plan.geojson").read_text())["features"]
    by_name = {feature["properties"]["name"]: feature for feature in features}
    assert by_name[FORMULA]["geometry"]["coordinates"] == pytest.approx([5.135, 52.065], abs=1e-5)
    assert by_name["piano"]["properties"]["outsourced"] == "too_heavy"
    route = [degrees for position in by_name[CLIMBER]["geometry"]["coordinates"] for degrees in position]
    assert route == pytest.approx([5.13, 52.06, 5.135, 52.065, 5.13, 52.06], abs=1e-5)


def test_a_dispatch_sheet_has_clock_times_and_no_formula(played):
    with (played[1] / "dispatch" / "Swift.csv").open(encoding="utf-8-sig") as sheet:
        rows = list(csv.DictReader(sheet))
    assert [row["action"] for row in rows] == ["depart", "deliver", "arrive", "outsource"]
    assert [rows[1][key] for key in ("place", "arrive", "leave")] == ["'=1+1", "09:30:00", "09:32:00"]


def test_a_ground_station_library_loads_the_mission(played):
    (path,) = (played[1] / "missions" / "Swift").glob("*.waypoints")
    loader = mavwp.MAVWPLoader()
    items = [loader.wp(number) for number in range(loader.load(str(path)))]
    mavlink = mavwp.mavutil.mavlink
    leg = [
        mavlink.MAV_CMD_NAV_TAKEOFF,
        mavlink.MAV_CMD_DO_CHANGE_SPEED,
        mavlink.MAV_CMD_NAV_WAYPOINT,
        mavlink.MAV_CMD_NAV_LAND,
    ]
    release = [mavlink.MAV_CMD_NAV_DELAY, mavlink.MAV_CMD_DO_GRIPPER, mavlink.MAV_CMD_NAV_DELAY]
    assert [item.command for item in items[1:]] == [*leg, *release, *leg]
    assert (items[3].x, items[3].y, items[3].z) == pytest.approx((52.065, 5.135, 45), abs=1e-5)
    assert items[3].frame == mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT
    assert (items[2].param2, items[5].param1 + items[7].param1) == (12, 120)

    plan = json.loads(path.with_suffix(".plan").read_text())
    assert (plan["fileType"], plan["mission"]["plannedHomePosition"][0]) == (
        "Plan",
        pytest.approx(52.06, abs=1e-5),
    )
    assert [(entry["command"], entry["params"][4]) for entry in plan["mission"]["items"]] == [
        (item.command, pytest.approx(item.x)) for item in items[1:]
    ]


def test_missions_for_drones_with_no_climb_or_reserve_come_with_warnings(played):
    document, out = played
    climb, reserve = document["warnings"]
    assert ("takeoff_s" in climb, "reserve_pct" in reserve, "h1" in climb) == (True, True, True)
    assert json.loads((out / "round.json").read_text()) == document


def test_px4_gets_a_mission_a_leg_and_separation_keeps_its_heights(tmp_path):
    terms = CLEAN["terms.toml"] + "separation_m = 50\naltitudes_m = [70]\n"
    city = write_scenario(tmp_path / "city", **FILES, terms_toml=terms)
    ran = dronepool(
        "plan", city, "--out", tmp_path, "--autopilot", "px4", "--altitude", 45, "--time-limit", 1
    )
    assert (ran.status, "--altitude is not used" in ran.err) == (0, True)
    first, second = sorted(tmp_path.glob("missions/Swift/*.plan"), key=lambda path: len(path.name))
    assert (first.name, second.name) == ("_up-1.plan", "_up-1.leg2.plan")
    assert json.loads(second.read_text())["mission"]["items"][0]["Altitude"] == 70


@pytest.mark.parametrize("planner", ["tandem", "gadop", "crowd"])
def test_a_truck_planners_missions_know_the_drones_climb_and_reserve(planner, tmp_path):
    files = {
        "depots_csv": "depot,operator,lat,lon\nnorth,Heron,52.12,5.11\n",
        "drones_csv": "drone,depot,payload_kg,speed_mps,endurance_min,battery_price,takeoff_s,reserve_pct\n"
        "h1,north,3,20,60,1,20,20\n",
        "orders_csv": "order,depot,lat,lon,weight_kg\na,north,52.1,5.11,1\nb,north,52.13,5.12,1\n",
        "trucks_csv": "truck,depot,capacity_kg,speed_kmh,cost_per_km\nvan,north,100,10,5\n",
    }
    city = write_scenario(tmp_path / "city", **files)
    ran = dronepool("plan", city, "--planner", planner, "--time-limit", 0.5, "--out", tmp_path)
    assert list(tmp_path.glob("missions/*/*.plan")), ran.err
    assert "(takeoff_s, landing_s)" not in ran.err
    assert "(reserve_pct)" not in ran.err


def test_no_name_leads_a_file_out_of_the_folder(played):
    _, out = played
    assert sorted(path.name for path in out.parent.iterdir()) == ["city", "out"]
    assert len(list(out.glob("missions/*/*.plan"))) == 2


def test_the_report_is_self_contained_and_shows_names_as_text(played):
    tags, attributes, texts = [], set(), []

    class Reader(HTMLParser):
        def handle_starttag(self, tag, pairs):
            tags.append(tag)
            attributes.update(name for name, _ in pairs)

        def handle_data(self, text):
            texts.append(text.strip())

    Reader().feed((played[1] / "report.html").read_text())
    assert {HOSTILE, "Shares", "Map", "Flights", "Timeline", "Orders", "Terms", "too heavy"} <= set(texts)
    assert "Monday 1 March 2027" in texts
    assert tags.count("script") == 1
    assert not attributes & {"src", "href"}


def test_a_new_plan_removes_the_old_plans_missions_and_nothing_else(tmp_path):
    out = tmp_path / "out"
    dronepool("plan", write_scenario(tmp_path / "city", **FILES), "--out", out)
    edited = out / "missions" / "Swift" / "_up-1.plan"
    edited.write_text(edited.read_text() + " ")
    (out / "notes.txt").write_text("mine")
    no_orders = "order,depot,lat,lon,weight_kg\n"
    dronepool("plan", write_scenario(tmp_path / "city", **{**FILES, "orders_csv": no_orders}), "--out", out)
    assert list(out.glob("missions/*/*")) == [edited]
    assert (out / "notes.txt").read_text() == "mine"


def test_a_flat_scenario_gets_missions_once_its_terms_place_it(tmp_path):
    flat = {
        "depots_csv": "depot,operator,x_km,y_km\nnorth,A,0,0\nsouth,B,0,-5\n",
        "orders_csv": "order,depot,x_km,y_km,weight_kg\na,north,0,1.106,1\n",
    }
    ran = dronepool("plan", write_scenario(tmp_path, **flat), "--out", tmp_path / "out")
    assert (ran.status, "origin_lat" in ran.err, (tmp_path / "out" / "missions").exists()) == (0, True, False)
    terms = "flights_per_drone = 1\norigin_lat = 0\norigin_lon = -30.5\n"
    dronepool("plan", write_scenario(tmp_path, **flat, terms_toml=terms), "--out", tmp_path / "out")
    points = json.loads((tmp_path / "out" / "plan.geojson").read_text())["features"]
    assert points[2]["geometry"]["coordinates"] == pytest.approx([-30.5, 0.01], abs=1e-5)


def test_a_round_past_a_limit_is_refused_at_once(tmp_path):
    dronepool("example", tmp_path, "--recipe", "A17-1")
    assert dronepool("run", tmp_path) == (2, "", "There are 17 operators, and a round takes up to 16.\n")

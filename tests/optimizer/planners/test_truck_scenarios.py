"""What the truck planners make of the flight model, of zones, and of their own settings."""

import csv
import json

import openpyxl
import pytest

from droneplan import InputError, load_planner
from droneplan.model.warnings import collect_warnings
from support.scenarios import write_scenario

each_truck_planner = pytest.mark.parametrize("name", ["tandem", "gadop", "crowd"])


def scenario(folder, drone=None, order=None, depot=None, terms=""):
    """One parcel of a full payload, 3 km out. The drone takes 300 s each way, and the van is slow."""

    def table(row, more):
        row |= more or {}
        return ",".join(row) + "\n" + ",".join(map(str, row.values())) + "\n"

    flyer = {"payload_kg": 2, "speed_mps": 10, "endurance_min": 20, "battery_price": 0}
    return write_scenario(
        folder,
        depots_csv=table({"depot": "hub", "operator": "A", "x_km": 0, "y_km": 0}, depot),
        trucks_csv="truck,depot,capacity_kg,speed_kmh,cost_per_km\nvan,hub,500,9,5\n",
        drones_csv=table({"drone": "d", "depot": "hub", **flyer}, drone),
        orders_csv=table({"order": "o", "depot": "hub", "x_km": 3, "y_km": 0, "weight_kg": 2}, order),
        terms_toml=terms,
    )


def read(name, source):
    with collect_warnings() as warnings:
        return load_planner(name).read(source, depot="hub"), warnings


def flights(name, source):
    planner, (problem, _) = load_planner(name), read(name, source)
    return [t for t in planner.itinerary(problem, planner.solve(problem).plan).trips if t.kind == "drone"]


# Legs of 360 s. The loaded one counts double, so the flight takes 1,080 s of the 1,200: all but 10%.
REAL = {"takeoff_s": 40, "landing_s": 20, "endurance_loaded_min": 10, "reserve_pct": 10}


@each_truck_planner
def test_a_drone_flies_down_to_its_reserve_and_takes_time_to_climb(name, tmp_path):
    (flight,) = flights(name, scenario(tmp_path, REAL))
    assert flight.calls[-1].arrive_s - flight.calls[0].leave_s == 720
    assert (flight.charge_permille, flight.reserve_permille, flight.climb_s) == (100, 100, 60)
    assert read(name, tmp_path)[1] == []


@each_truck_planner
@pytest.mark.parametrize("more", [{"reserve_pct": 10.1}, {"landing_s": 21}, {"endurance_loaded_min": 9.9}])
def test_a_flight_just_past_the_reserve_is_not_planned_and_fails_the_audit(name, more, tmp_path):
    planner, (able, _) = load_planner(name), read(name, scenario(tmp_path / "able", REAL))
    weaker = scenario(tmp_path / "weaker", REAL | more)
    assert flights(name, weaker) == []
    assert "endurance" in {
        fault.rule for fault in planner.audit(read(name, weaker)[0], planner.solve(able).plan)
    }


@pytest.mark.parametrize("name", ["gadop", "crowd"])
def test_hovering_at_the_door_drains_the_battery(name, tmp_path):
    assert flights(name, scenario(tmp_path, REAL | {"drop": "land"}, {"service_min": 1}))
    assert not flights(name, scenario(tmp_path, REAL | {"drop": "hover"}, {"service_min": 1}))


def test_tandem_keeps_to_the_hubs_hours(tmp_path):
    (flight,) = flights("tandem", scenario(tmp_path, depot={"opens": 30, "closes": 40}))
    assert (flight.calls[0].leave_s, flight.calls[-1].arrive_s) == (1800, 2400)


@pytest.mark.parametrize(
    ("name", "drones", "depots", "terms"),
    [
        ("tandem", "drop, ", "", "transfer_min, max_wait_min, "),
        ("gadop", "", "opens, closes of the depots; ", ""),
        ("crowd", "", "opens, closes of the depots; ", "transfer_min, "),
    ],
)
def test_each_column_and_term_that_goes_unused_is_named(name, drones, depots, terms, tmp_path):
    scenario(
        tmp_path,
        REAL | {"drop": "hover", "available_from": 5, "available_until": 200},
        {"release": 10, "carrier_fee": 99},
        {"opens": 5, "closes": 200},
        'transfer_min = 9\nmax_wait_min = 2\ndrones_return = "home"\nseparation_m = 100\ncarrier_fee = 3\n',
    )
    assert read(name, tmp_path)[1] == [
        f"The {name} planner does not use {drones}available_from, available_until of the drones; release, "
        f"carrier_fee of the orders; {depots}{terms}separation_m of the terms. "
        "Its plan may break those rules."
    ]


@each_truck_planner
def test_zones_are_said_to_be_ignored_even_one_over_the_hub(name, tmp_path):
    scenario(tmp_path, terms="origin_lat = 52\norigin_lon = 5\n")
    ring = [[4.9, 51.9], [5.1, 51.9], [5.1, 52.1], [4.9, 52.1], [4.9, 51.9]]
    (tmp_path / "airspace.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    (warning,) = read(name, tmp_path)[1]
    assert warning.startswith(f"The {name} planner ignores no-fly zones.")


@each_truck_planner
def test_a_workbook_is_a_scenario_and_not_a_benchmark_file(name, tmp_path):
    book = openpyxl.Workbook()
    for path in scenario(tmp_path / "tables").glob("*.csv"):
        sheet = book.create_sheet(path.stem)
        for row in csv.reader(path.read_text().splitlines()):
            sheet.append(row)
    book.save(tmp_path / "day.xlsx")
    assert flights(name, tmp_path / "day.xlsx") == flights(name, tmp_path / "tables") != []


@pytest.mark.parametrize(
    ("name", "setting", "value"),
    [
        ("tandem", "trucks", 0),
        ("tandem", "trucks", 1.5),
        ("gadop", "grounding", 2),
        ("gadop", "penalty", "9"),
        ("crowd", "centres", "two"),
    ],
)
def test_a_setting_out_of_range_is_refused_by_name(name, setting, value, tmp_path):
    with pytest.raises(InputError, match=f"^{setting} must be"):
        load_planner(name).read(scenario(tmp_path), **{setting: value})


def test_an_unknown_planner_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match=r"'drone' is not a planner. Use one of auto, drpbfs, codd, tandem"):
        load_planner("drone")

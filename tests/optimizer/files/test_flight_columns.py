"""The columns and keys of the flight model and of airspace."""

from dataclasses import asdict

import pytest

from droneplan import InputError, read_scenario
from droneplan.files.folders import write_files
from droneplan.files.scenario_writer import scenario_files
from support.scenarios import write_scenario

pytestmark = pytest.mark.filterwarnings("ignore::droneplan.InputWarning")

FILES = {
    "depots_csv": "depot,operator,x_km,y_km,opens,closes\nhub,A,0,0,09:30,12:00\n",
    "drones_csv": (
        "drone,depot,payload_kg,speed_mps,endurance_min,battery_price,endurance_loaded_min,reserve_pct,"
        "takeoff_s,landing_s,drop,available_from,available_until\n"
        "d,hub,3,15,30,500,18,22.5,24,33,Hover,15,11:00\n"
    ),
    "orders_csv": "order,depot,x_km,y_km,weight_kg,release,carrier_fee\n1,hub,1,1,1,10:00,0\n2,hub,2,1,1,,\n",
    "terms_toml": """
        start = 2027-03-01T09:00:00
        transfer_min = 25
        max_wait_min = 0
        drones_return = "home"
        permitted_zones = ["EH \\"7\\"", 12]
        zone_margin_m = 40
        separation_m = 150
        separation_s = 20
        altitudes_m = [90, "200 ft"]
    """,
}


def test_each_column_and_key_reaches_the_model(tmp_path):
    problem = read_scenario(write_scenario(tmp_path, **FILES))
    (depot,), (drone,) = problem.depots, problem.drones
    assert (depot.opens_s, depot.closes_s) == (1800, 10_800)
    assert (drone.endurance_loaded_s, drone.reserve_permille, drone.drop) == (1080, 225, "hover")
    assert (drone.takeoff_s, drone.landing_s) == (24, 33)
    assert (drone.available_from_s, drone.available_until_s) == (900, 7200)
    assert [(order.release_s, order.carrier_fee) for order in problem.orders] == [(3600, 0), (0, None)]
    expected = {
        "transfer_s": 1500,
        "max_wait_s": 0,
        "drones_return": "home",
        "permitted_zones": ("12", 'EH "7"'),
        "zone_margin_m": 40,
        "separation_m": 150,
        "separation_s": 20,
        "altitudes_m": (61, 90),
    }
    assert expected.items() <= asdict(problem.terms).items()


def test_they_are_written_and_read_back_the_same(tmp_path):
    problem = read_scenario(write_scenario(tmp_path / "first", **FILES))
    write_files(tmp_path / "again", scenario_files(problem))
    assert read_scenario(tmp_path / "again") == problem


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("drones_csv", ",18,", ",31,", "drones.csv, row 2, column endurance_loaded_min: it is above"),
        ("drones_csv", "22.5", "100", "drones.csv, row 2, column reserve_pct: '100' is not from 0 to 99.9"),
        ("drones_csv", ",24,", ",-1,", "drones.csv, row 2, column takeoff_s: '-1' is negative"),
        ("drones_csv", "Hover", "throw", "drones.csv, row 2, column drop: 'throw' is not one of land, hover"),
        ("drones_csv", ",15,11:00", ",90,60", "drones.csv, row 2, column available_until: the hours end"),
        ("depots_csv", "12:00", "20", "depots.csv, row 2, column closes: the hours end before they start"),
        ("orders_csv", "10:00,0", "10:00,-2", "orders.csv, row 2, column carrier_fee: '-2' is negative"),
        ("terms_toml", '"home"', '"away"', "terms.toml, key drones_return: 'away' is not one of"),
        ("terms_toml", '[90, "200 ft"]', "[]", "terms.toml, key altitudes_m: it needs at least one"),
        ("terms_toml", '[90, "200 ft"]', "[60, 0]", "terms.toml, key altitudes_m: '0' must be more than"),
        ("terms_toml", "= 150", "= [150]", "terms.toml, key separation_m: it takes one value"),
    ],
)
def test_an_impossible_value_is_refused_by_file_row_and_column(file, old, new, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_scenario(write_scenario(tmp_path, **{**FILES, file: FILES[file].replace(old, new)}))

import csv
import io
import json

import pytest

from support.commands import dronepool
from support.scenarios import write_scenario

# Each operator's one order lies beside the other's depot. The names would be markup and a formula.
CROSSED = {
    "depots_csv": "depot,operator,x_km,y_km\nwest,<b>,0,0\neast,=B,6,0\n",
    "drones_csv": (
        "drone,depot,payload_kg,speed_mps,endurance_min,battery_price\nw,west,3,10,30,0\ne,east,3,10,30,0\n"
    ),
    "orders_csv": "order,depot,x_km,y_km,weight_kg\n1,west,5.9,0,1\n2,east,0.1,0,1\n",
    "terms_toml": "flights_per_drone = 1\ncost_per_km = 1\n",
}
GLOVES = {"kind": "value", "coalitions": {"L": 0, "R": 0, "S": 0, "L,R": 6, "L,S": 6, "R,S": 0, "L,R,S": 6}}


@pytest.fixture
def city(tmp_path):
    return write_scenario(tmp_path / "city", **CROSSED)


@pytest.fixture
def gloves(tmp_path):
    (tmp_path / "gloves.json").write_text(json.dumps(GLOVES))
    return tmp_path / "gloves.json"


def test_split_gives_each_coalitions_cost_and_each_share(city, tmp_path):
    document = dronepool("split", city, "--json", "--out", tmp_path / "out").json
    assert document["coalitions"] == {"<b>": 11.8, "=B": 11.8, "<b>,=B": 0.4}
    assert [(line["standalone"], line["share"]) for line in document["operators"]] == [(11.8, 0.2)] * 2
    assert (document["rule"], document["in_core"]) == ("stable", True)
    assert json.loads((tmp_path / "out/split.json").read_text()) == document
    assert "'=B,11.8,0.2,11.6,shapley" in (tmp_path / "out/shares.csv").read_text()


def test_split_names_the_coalition_that_would_leave(gloves):
    ran = dronepool("split", gloves, "--rule", "shapley")
    assert "outside the core; L + R, the least satisfied, would do 1.00 better apart" in ran.out
    assert "the nucleolus was used" in dronepool("split", gloves).out


def test_split_lists_the_groups_that_form(gloves):
    groups = dronepool("split", gloves, "--formation", "merge-split", "--json").json["groups"]
    assert groups == [{"members": ["L", "R"], "value": 6}, {"members": ["S"], "value": 0}]


def test_simulate_prints_a_table_json_or_csv(city):
    levels = dronepool("simulate", city, "--levels", "none,drones,full", "--json").json["levels"]
    assert [(level["level"], level["cost"]) for level in levels] == [
        ("none", 23.6),
        ("drones", 12),
        ("full", 0.4),
    ]
    rows = list(csv.DictReader(io.StringIO(dronepool("simulate", city, "--csv").out)))
    assert [row["level"] for row in rows] == ["none", "drones", "20%", "60%", "full"]
    assert rows[-1]["saving_=B"] == "11.6"
    lines = [line.split() for line in dronepool("simulate", city, "--levels", "drones").out.splitlines()]
    assert ["drones", "12.00", "0.00", "12.00", "0.00", "2", "100%", "0%", "optimal"] in lines
    assert [row["addresses_seen_=B"] for row in (rows[1], rows[-1])] == ["0", "1"]
    assert ["drones", "0", "0"] in lines
    assert ["open", "round", "1", "1"] in lines


def test_sharing_caps_every_level_for_one_operator(city):
    levels = dronepool("simulate", city, "--levels", "none,full", "--sharing", "=B=none", "--json").json[
        "levels"
    ]
    # The east drone takes both orders: 0.1 km to the near one, 5.8 km on, and 5.9 km home.
    assert [level["cost"] for level in levels] == [23.6, 11.8]


@pytest.mark.parametrize("more", [(), ("--vary", "battery-price=0,500")])
def test_simulate_writes_a_report_in_which_names_stay_text(city, tmp_path, more):
    assert dronepool("simulate", city, "--levels", "none;<b>=none", "--out", tmp_path, *more).status == 0
    page = (tmp_path / "report.html").read_text()
    assert (page.count("<svg") >= 2, "&lt;b&gt;" in page, "<b>=" in page) == (True, True, False)
    levels = json.loads((tmp_path / "simulation.json").read_text())["levels"]
    assert len(levels) == (tmp_path / "levels.csv").read_text().count("\n") - 1 == (4 if more else 2)


def test_bad_input_exits_with_2_and_a_sentence(city, gloves):
    for arguments, words in (
        (("simulate", city, "--levels", "150%"), "not a sharing level"),
        (("simulate", city, "--vary", "wind"), "cannot be varied"),
        (("simulate", city, "--json", "--csv"), "Choose --json or --csv"),
        (("split", city / "absent.json"), "There is no file"),
        (("split", gloves, "--sharing", "none"), "do not apply"),
    ):
        ran = dronepool(*arguments)
        assert (ran.status, ran.out, words in ran.err) == (2, "", True)

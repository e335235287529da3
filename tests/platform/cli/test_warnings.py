"""Warnings, --strict and inspect on the command line."""

import json

import pytest

from dronepool import Pool
from support.commands import dronepool
from support.pools import ADMIN, signer
from support.scenarios import CLEAN, write_scenario

ORDERS = (
    "Order ID,depot,lat,lon,Weight (g),Time window,private,Fragile\n"
    "a,north,52.061,5.131,1250,11:00-11:30,yes,yes\n"
)
WARNING = "orders.csv: the column 'Fragile' is ignored: it holds yes and no, which the plan will not act on."


@pytest.fixture
def city(tmp_path):
    drones = CLEAN["drones.csv"].replace(",no\n", ",yes\n")
    return write_scenario(tmp_path / "city", orders_csv=ORDERS, drones_csv=drones)


def test_a_plan_keeps_to_the_window_and_the_private_mark_and_carries_its_warning(city, tmp_path):
    ran = dronepool("plan", city, "--json", "--time-limit", 5, "--out", tmp_path / "out")
    (flight,) = ran.json["flights"]
    # The rival's drone stands next to the customer. Heron's needs 9 minutes.
    assert (ran.status, flight["drone"]) == (0, "h1")
    assert 7200 - 600 <= flight["depart_s"] <= 9000
    assert WARNING in ran.json["warnings"]
    assert WARNING in json.loads((tmp_path / "out" / "plan.json").read_text())["warnings"]
    assert ran.err.count(f"Warning: {WARNING}") == 1


@pytest.mark.parametrize("command", ["plan", "split", "simulate", "run", "inspect"])
def test_strict_turns_a_warning_into_a_refusal(command, city):
    ran = dronepool(command, city, "--strict")
    assert (ran.status, ran.err) == (2, f"{WARNING}\nRefused, because --strict allows no warning.\n")


def test_strict_names_every_tables_warnings_and_hides_no_fault(tmp_path):
    depots = CLEAN["depots.csv"].replace("lon\n", "lon,town\n")
    said = dronepool("plan", write_scenario(tmp_path, orders_csv=ORDERS, depots_csv=depots), "--strict").err
    assert "'town' is ignored" in said
    assert WARNING in said
    bad = write_scenario(tmp_path, orders_csv=ORDERS.replace("1250", "-1"))
    assert "'-1' is negative" in dronepool("plan", bad, "--strict").err


def test_a_clean_scenario_passes_strict_with_an_empty_list(tmp_path):
    ran = dronepool("inspect", write_scenario(tmp_path), "--strict", "--json")
    assert (ran.status, ran.err, ran.json["warnings"]) == (0, "", [])


def test_inspect_gives_each_headers_meaning_and_the_first_rows(city):
    ran = dronepool("inspect", city, "--json")
    orders = ran.json["tables"][2]
    assert (ran.status, ran.json["warnings"], orders["file"]) == (0, [WARNING], "orders.csv")
    assert [(one["header"], one["read_as"], one["unit"]) for one in orders["columns"][4:]] == [
        ("Weight (g)", ["weight_kg"], "g"),
        ("Time window", ["earliest", "latest"], None),
        ("private", ["private"], None),
        ("Fragile", [], None),
    ]
    values = {"order": "a", "depot": "north", "lat": 52.061, "lon": 5.131, "weight_kg": 1.25}
    assert orders["rows"] == [
        {"row": 2, "values": {**values, "earliest": "11:00", "latest": "11:30", "private": True}}
    ]
    lines = [line.split() for line in dronepool("inspect", city / "orders.csv").out.splitlines()]
    assert ["Weight", "(g)", "weight_kg", "g"] in lines
    assert ["2", "a", "north", "52.061", "5.131", "1.25", "11:00", "11:30", "yes"] in lines


def test_inspect_shows_a_refused_table_as_far_as_it_was_read(tmp_path):
    ran = dronepool("inspect", write_scenario(tmp_path, orders_csv="order,Gewicht\na,1\n"), "--json")
    assert [one["read_as"] for one in ran.json["tables"][2]["columns"]] == [["order"], []]
    assert (ran.status, ran.json["errors"][0]) == (2, "orders.csv, row 1: the column weight_kg is missing.")


def test_inspect_covers_the_truck_planners_tables(tmp_path):
    folder = write_scenario(
        tmp_path,
        trucks_csv="truck,depot,capacity_kg,speed_kmh,cost_per_km\nvan,north,900,30,0.4\n",
        takeoffs_csv="scenario,Kans,drone,wind\ncalm,100,,3\n",
        terms_toml='[columns.takeoffs]\nKans = "probability (%)"',
    )
    found = dronepool("inspect", folder, "--json").json
    assert [table["table"] for table in found["tables"]][3:] == ["trucks", "takeoffs"]
    assert found["tables"][4]["rows"][0]["values"]["probability"] == 1
    assert "takeoffs.csv: the column 'wind' is ignored" in found["warnings"][0]


@pytest.mark.slow
def test_a_pool_is_sent_nothing_under_strict_and_otherwise_the_warning_is_in_the_json(
    city, tmp_path, monkeypatch
):
    monkeypatch.setenv("DRONEPOOL_PASSWORD", "secret")
    signer("Heron").save(tmp_path / "key.json", "secret")
    with Pool.create(tmp_path / "pool", ADMIN) as pool:
        pool.admin(ADMIN).admit("Heron", signer("Heron").address)
    (city / "depots.csv").write_text(CLEAN["depots.csv"].replace("lon\n", "lon,town\n"))

    def heron(*words):
        return dronepool(*words, "--json", "--pool", tmp_path / "pool", "--keystore", tmp_path / "key.json")

    for command, named in (
        (("fleet", "register", city), "'town'"),
        (("round", "join", 1, city), "'Fragile'"),
    ):
        refused, done = heron(*command, "--strict"), heron(*command)
        assert (refused.status, done.status) == (2, 0), done.err
        assert named in refused.err
        assert [named in warning for warning in done.json["warnings"]] == [True]
        assert done.json["transactions"]
        heron("round", "open", city)

import json

import pytest

from support.commands import dronepool
from support.scenarios import CLEAN, write_scenario

# One drone takes the parcel 3 km out and back: 0.348 to travel, and a fifth of a charge.
LONE = {
    "depots_csv": "depot,operator,x_km,y_km\nhub,A,0,0\n",
    "drones_csv": "drone,depot,payload_kg,speed_mps,endurance_min,battery_price\n[b]d,hub,2,10,50,500\n",
    "orders_csv": "order,depot,x_km,y_km,weight_kg,earliest\nnear,hub,3,0,1,15\npiano,hub,1,0,200,0\n",
}


@pytest.fixture
def planned(tmp_path):
    folder = write_scenario(tmp_path, **LONE)
    return folder, dronepool("plan", folder, "--json").json


def check(folder, document, *flags):
    (folder / "plan.json").write_text(json.dumps(document))
    return dronepool("check", folder, folder / "plan.json", *flags)


def test_plan_gives_flights_reasons_and_a_proof(planned):
    _, document = planned
    cycles = -4790 + 7427 / 0.2 - 1077 / 0.2**2 + 55.4 / 0.2**3
    assert document["cost"] == pytest.approx(16 + 0.348 + 1500 / cycles, abs=1e-5)
    assert (document["planner"], document["status"]) == ("drpbfs", "optimal")
    assert document["flights"] == [
        {"drone": "[b]d", "from": "hub", "to": "hub", "depart_s": 600, "orders": ["near"]}
    ]
    assert document["outsourced"] == [{"order": "piano", "reason": "too_heavy"}]


def test_the_printed_plan_shows_clock_times_and_names_as_written(planned):
    lines = [line.split() for line in dronepool("plan", planned[0]).out.splitlines()]
    assert ["[b]d", "09:10:00", "09:20:00", "hub", ">", "near", ">", "hub"] in lines
    assert ["piano", "A", "too_heavy"] in lines


def test_check_accepts_a_plan_with_only_its_flights_and_outsourced_orders(planned):
    folder, document = planned
    ran = check(folder, {"flights": document["flights"], "outsourced": ["piano"]}, "--json")
    assert (ran.status, ran.json["valid"], ran.json["cost"]) == (0, True, document["cost"])


def test_check_names_each_broken_rule(planned):
    folder, document = planned
    flight = {**document["flights"][0], "orders": ["near", "piano"], "depart_s": 14_000}
    ran = check(folder, {**document, "flights": [flight]})
    assert ran.status == 1
    assert [line.split(":")[0] for line in ran.out.splitlines()] == ["order_repeated", "payload", "horizon"]


def test_check_refuses_a_misstated_cost(planned):
    folder, document = planned
    ran = check(folder, {**document, "cost": 1.0})
    assert (ran.status, ran.out.split(":")[0]) == (1, "misstated")


def test_check_holds_a_plan_to_the_sharing_level_that_it_records(tmp_path):
    folder = write_scenario(tmp_path)
    flight = {"drone": "h1", "from": "north", "to": "north", "depart_s": 0, "orders": ["Café"]}
    document = {"flights": [flight], "outsourced": ["007"], "settings": {"sharing": "none"}}
    assert "private_order" in check(folder, document).out
    assert check(folder, document, "--sharing", "full").status == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "Upgrade Dronepool"),
        ({"flights": [{"drone": "d"}]}, "plan.json, flight 1: the key 'from' is missing"),
        ({"flights": 3}, "'flights' must be a list"),
        ({"settings": {"sharing": 3}}, "the setting 'sharing'"),
        ({"settings": {"unheard": 3}}, "the setting 'unheard'"),
    ],
)
def test_a_file_that_is_not_a_plan_is_bad_input(change, message, planned):
    folder, document = planned
    ran = check(folder, {**document, **change})
    assert ran.status == 2
    assert message in ran.err


def test_bad_input_is_a_sentence_and_status_two(tmp_path):
    ran = dronepool("plan", write_scenario(tmp_path, orders_csv=CLEAN["orders.csv"].replace("1.25", "x")))
    assert ran == (2, "", "orders.csv, row 2, column weight_kg: 'x' is not a number.\n")


@pytest.mark.parametrize(
    "flags", [("--time-limit", "nan"), ("--seed", "-1"), ("--sharing", "most"), ("--planner", "x")]
)
def test_a_bad_flag_is_status_two(flags, tmp_path):
    assert dronepool("plan", write_scenario(tmp_path), *flags).status == 2


def test_example_is_seeded_and_never_overwrites(tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        assert dronepool("example", tmp_path / name, "--recipe", "A2-5", "--seed", seed).status == 0
    first, same, other = ((tmp_path / name / "orders.csv").read_text() for name in "abc")
    assert first == same != other
    assert len(first.splitlines()) == 11
    assert dronepool("example", tmp_path / "a").status == 2
    assert (tmp_path / "a" / "orders.csv").read_text() == first

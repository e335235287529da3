"""Zones and separation, as a dispatcher meets them."""

import json

import pytest

from support.commands import dronepool
from support.scenarios import write_scenario

ORDERS = """order,depot,lat,lon,weight_kg
behind,north,52.10,5.11,2
inside,north,52.11,5.11,2
near,south,52.07,5.13,1
"""
PARK = [[5.10, 52.108], [5.12, 52.108], [5.12, 52.112], [5.10, 52.112]]
TERMS = "flights_per_drone = 2\nseparation_m = 150\naltitudes_m = [60, 80]\n"


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    """The park lies between the north depot and the order behind it."""
    root = tmp_path_factory.mktemp("city")
    park = {"type": "Feature", "id": "park", "geometry": {"type": "Polygon", "coordinates": [PARK]}}
    (root / "zones.json").write_text(json.dumps(park))
    folder = write_scenario(root / "city", orders_csv=ORDERS, terms_toml=TERMS)
    return (
        folder,
        root / "zones.json",
        dronepool("plan", folder, "--airspace", root / "zones.json", "--json").json,
    )


def check(city, tmp_path, change=lambda flight: None, *, zones=True):
    folder, path, plan = city
    plan = json.loads(json.dumps(plan))
    change(next(flight for flight in plan["flights"] if "behind" in flight["orders"]))
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    return dronepool("check", folder, tmp_path / "plan.json", *(("--airspace", path) if zones else ()))


def test_a_plan_goes_round_the_zone_and_passes_its_check(city, tmp_path):
    plan = city[2]
    assert (plan["status"], plan["blocking_zones"]) == ("optimal", ["park"])
    assert plan["outsourced"] == [{"order": "inside", "reason": "no_fly_zone"}]
    assert {flight["altitude_m"] for flight in plan["flights"]} <= {60, 80}
    checked = check(city, tmp_path)
    assert checked.status == 0
    assert "1 blocks flights" in checked.err


def test_inspect_reads_the_zones_that_it_is_given(city):
    folder, zones, _ = city
    assert dronepool("inspect", folder, "--json").json["zones"] is None
    assert dronepool("inspect", folder, "--airspace", zones, "--json").json["zones"] == ["park"]
    assert "Zones: 1 blocks flights" in dronepool("inspect", folder, "--airspace", zones).out
    assert dronepool("inspect", folder, "--airspace", folder / "orders.csv").status == 2
    assert "give its folder" in dronepool("inspect", folder / "orders.csv", "--airspace", zones).err


def test_check_names_a_straightened_path_and_a_height_that_the_terms_lack(city, tmp_path):
    straight = check(city, tmp_path, lambda flight: flight.pop("turns"))
    assert straight.status == 1
    assert "no_fly_zone: Flight 1 of drone h1 enters the zone park" in straight.out
    high = check(city, tmp_path, lambda flight: flight.update(altitude_m=120))
    assert [line.partition(":")[0] for line in high.out.splitlines()[1:]] == ["no_fly_zone", "separation"]


def test_check_warns_when_it_is_not_given_the_zones_that_the_plan_had(city, tmp_path):
    assert "--airspace" in check(city, tmp_path, zones=False).err


@pytest.mark.parametrize(
    "damage",
    [
        {"turns": [[]]},
        {"turns": "left"},
        {"turns": [[[1]], []]},
        {"turns": [[[1.5, 2]], []]},
        {"turns": [[[10**30, 2]], []]},
        {"altitude_m": 0},
        {"altitude_m": "high"},
    ],
)
def test_a_malformed_path_or_height_is_bad_input(city, tmp_path, damage):
    checked = check(city, tmp_path, lambda flight: flight.update(damage))
    assert (checked.status, "plan.json, flight" in checked.err) == (2, True)


def test_permitting_the_folders_own_zone_brings_its_order_back(city, tmp_path):
    terms = TERMS + 'permitted_zones = ["park"]\n'
    folder = write_scenario(
        tmp_path, orders_csv=ORDERS, terms_toml=terms, airspace_geojson=city[1].read_text()
    )
    planned = dronepool("plan", folder).out
    assert "3 flown, 0 outsourced" in planned
    assert "0 block flights within the drones' reach, 1 permitted" in planned


@pytest.mark.parametrize("command", ["split", "simulate", "run"])
def test_every_command_that_plans_reads_the_zones(city, tmp_path, command):
    (tmp_path / "bad.json").write_text('{"features": [{"id": "lost"}]}')
    ran = dronepool(command, city[0], "--airspace", tmp_path / "bad.json")
    assert (ran.status, "zone lost: it has no geometry" in ran.err) == (2, True)

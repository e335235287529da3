"""Dispatch sheets, lists and GeoJSON, for a day that is worked out by hand in support/days.py."""

import csv
import json
from dataclasses import replace

import pytest
from shapely.geometry import shape

from droneplan.files.exports.bundle import export_files
from droneplan.model.airspace import Airspace
from droneplan.model.geometry import LatLon
from droneplan.model.itinerary import fleet_itinerary
from droneplan.model.names import Key
from droneplan.model.problem import RestOfDay
from droneplan.model.zones import Box, fence
from support.flyable import small_day
from support.problems import hub


@pytest.fixture(scope="module")
def files():
    return export_files(fleet_itinerary(*small_day()))


def rows(text, columns):
    return [tuple(row[name] for name in columns.split()) for row in csv.DictReader(text.splitlines())]


def features(files, kind):
    return [f for f in json.loads(files["plan.geojson"])["features"] if f["properties"]["kind"] == kind]


def test_a_sheet_keeps_its_first_columns_and_adds_the_date_height_charge_and_mission(files):
    sheet = files["dispatch/A.csv"]
    assert sheet.startswith("vehicle,trip,action,arrive,leave,place,owner,weight_kg,lat,lon,reason,")
    assert rows(sheet, "date action arrive leave altitude_m charge_pct mission") == [
        ("2027-03-01", "depart", "", "10:00:00", "80", "", "A/A-d-1"),
        ("2027-03-01", "deliver", "10:04:50", "10:05:50", "", "", ""),
        ("2027-03-01", "deliver", "10:08:20", "10:09:00", "", "", ""),
        ("2027-03-01", "arrive", "10:10:40", "", "", "70", ""),  # 540 s of 1,800.
    ]


def test_a_parcel_that_flies_from_a_rivals_depot_is_on_the_lists_to_send_and_to_expect(files):
    columns = "date order from_depot to_depot to_operator ready send_by due vehicle"
    moved = [("2027-03-01", "B-1", "B-hub", "A-hub", "A", "09:40:00", "09:40:00", "10:00:00", "A-d")]
    assert rows(files["lists/B/send.csv"], columns) == rows(files["lists/A/expect.csv"], columns) == moved
    assert rows(files["lists/A/send.csv"], columns) == rows(files["lists/B/expect.csv"], columns) == []


def test_a_parcel_that_has_already_moved_is_not_sent_again():
    problem, plan = small_day()
    rest = RestOfDay({Key("A", "A-d"): hub("A")}, {}, {Key("B", "B-1"): (hub("A"), 0)}, frozenset())
    assert fleet_itinerary(replace(problem, rest_of_day=rest), plan).transfers == ()


def test_an_owner_sees_when_each_of_its_orders_is_delivered_and_by_whom(files):
    assert rows(files["lists/B/deliveries.csv"], "order delivered dispatcher vehicle outsourced") == [
        ("B-1", "10:09:00", "A", "A-d", ""),
        ("B-2", "", "", "", "too_heavy"),
    ]
    assert rows(files["lists/A/deliveries.csv"], "earliest latest") == [("09:30:00", "11:00:00")]


def test_a_depot_knows_which_drones_land_there_and_when_they_leave(files):
    columns = "arrive depot vehicle owner from_depot charge_pct leaves_again"
    assert rows(files["lists/B/arrivals.csv"], columns) == [
        ("10:10:40", "B-hub", "A-d", "A", "A-hub", "70", "10:30:00")
    ]
    assert rows(files["lists/A/arrivals.csv"], columns) == [
        ("10:35:00", "A-hub", "A-d", "A", "B-hub", "83.3", "")
    ]


def test_the_geojson_follows_the_turns_and_heights_and_draws_the_zones(files):
    out, back = features(files, "flight")
    assert [f["properties"]["altitude_m"] for f in (out, back)] == [80, 50]
    assert len(out["geometry"]["coordinates"]) == 6
    zones = {f["properties"]["name"]: shape(f["geometry"]) for f in features(files, "zone")}
    assert zones.keys() == {"Prison", "F1"}
    assert all(zone.is_valid and zone.exterior.is_ccw for zone in zones.values())
    assert shape(out["geometry"]).disjoint(zones["Prison"])
    start, _, _, first_order, *_ = out["geometry"]["coordinates"]
    assert shape({"type": "LineString", "coordinates": [start, first_order]}).intersects(zones["Prison"])


def test_a_zone_that_closes_the_rest_of_the_world_is_drawn_near_the_plan_only():
    problem, plan = small_day()
    closed = replace(problem, airspace=Airspace((fence(Box(-500, -500, 2500, 2500)),)))
    files = export_files(fleet_itinerary(closed, plan))
    (zone,) = (shape(feature["geometry"]) for feature in features(files, "zone"))
    assert zone.is_valid
    assert zone.contains(shape({"type": "Point", "coordinates": [4.9, 52.37]}))
    assert all(zone.disjoint(shape(flight["geometry"])) for flight in features(files, "flight"))
    assert json.loads(files["missions/A/A-d-1.plan"])["geoFence"]["polygons"]


def test_lines_and_zones_are_cut_at_the_180th_meridian():
    files = export_files(fleet_itinerary(*small_day(origin=LatLon(-16.8, 179.9906))))
    prison = next(f for f in features(files, "zone") if f["properties"]["name"] == "Prison")
    for feature in (*features(files, "flight"), prison):
        west, east = sorted(shape(feature["geometry"]).geoms, key=lambda part: part.bounds[0])
        assert (west.bounds[0], east.bounds[2]) == (-180, 180)
        assert west.length + east.length < 0.05

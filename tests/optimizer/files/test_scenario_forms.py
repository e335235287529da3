"""The same scenario, as people and spreadsheets write it."""

import io
import json
from datetime import datetime, time

import pytest
from openpyxl import Workbook

from droneplan.files.folders import write_files
from droneplan.files.scenario import read_scenario
from droneplan.files.scenario_writer import scenario_files
from droneplan.model.errors import InputError
from droneplan.model.names import Key
from support.problems import random_problem
from support.scenarios import CLEAN, write_scenario

pytestmark = pytest.mark.filterwarnings("ignore::droneplan.InputWarning")

ORDERS = CLEAN["orders.csv"]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return read_scenario(write_scenario(tmp_path_factory.mktemp("clean")))


def orders(header="weight_kg,earliest,latest", first="1.25,30,90", second="0.5,0,240"):
    return f"order,depot,lat,lon,{header}\n007,north,52.101,5.125,{first}\nCafé,south,52.0755,5.1,{second}\n"


def workbook(rows, formats=()):
    book = Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Monday")
    for row in rows:
        sheet.append(row)
    for cell, number_format in formats:
        sheet[cell].number_format = number_format
    book.save(data := io.BytesIO())
    return data.getvalue()


def test_the_clean_files_give_whole_numbers_of_the_models_units(clean):
    drone, order = clean.drone[Key("Swift", "s1")], clean.order[Key("Heron", "007")]
    assert (drone.model, drone.battery_price, drone.shared) == ((2500, 10_000, 1500), 450_500_000, False)
    assert (drone.turnaround_s, drone.fixed_cost, drone.daily_range_m) == (600, 0, None)
    assert (order.weight_g, order.earliest_s, order.latest_s, order.shared) == (1250, 1800, 5400, True)
    assert (clean.origin, clean.terms.horizon_s, clean.terms.carrier_fee) == (
        (52.09, 5.12),
        14_400,
        16_000_000,
    )


FORMS = {
    **{code: ORDERS.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "windows line ends": ORDERS.replace("\n", "\r\n"),
    "old mac line ends": ORDERS.replace("\n", "\r"),
    "tabs": ORDERS.replace(",", "\t"),
    "semicolons and decimal commas": ORDERS.replace(",", ";").replace(".", ","),
    "a sep line": "sep=;\n" + ORDERS.replace(",", ";"),
    "titles and empty rows": "Orders, Monday\n\n,,,\n" + ORDERS.replace("\nCafé", "\n,,,\n\nCafé") + " \n",
    "a repeated header": ORDERS.replace("Café", ORDERS.splitlines()[0] + "\nCafé"),
    "spaces": ORDERS.replace(",", " , "),
    "decomposed accents": ORDERS.replace("é", "e\u0301"),
    "a formula that keeps zeros": ORDERS.replace("007", '="007"'),
    "synonyms": ORDERS.replace("order,depot,lat,lon,weight_kg", "Order ID,HUB,Latitude,lng,Weight (kg)"),
    "extra columns": orders("name,weight_kg,latest,earliest", '"Flat 1,\nLeft",1.25,90,30', ",0.5,240,"),
    "grams": orders("weight (g),earliest,latest", '"1,250",30,90', "500,0,240"),
    "pounds and hours": orders("weight_lb,earliest (h),latest_h", "2.7558,0.5,1.5", "1.1023,0,4"),
    "units in cells": orders("weight,earliest,latest", "1.25 kg,30 min,1.5h", "500g,0,240"),
    "clock times": orders(first="1.25,09:30,10:30:00", second="0.5,8:00,13:00"),
    "am and pm": orders(first="1.25,9:30 AM,10:30\u202fa.m.", second="0.5,9am,1:00 PM"),
    "iso dates": orders(
        first="1.25,2027-03-01T08:30Z,2027-03-01 10:30", second="0.5,0,2027-03-01T07:00-05:00"
    ),
    "local dates": orders(first="1.25,01/03/2027 09:30,3/1/2027 10:30 AM", second="0.5,0,01.03.2027 13:00"),
}


@pytest.mark.parametrize("form", FORMS)
def test_orders_in_another_form_give_the_same_problem(form, clean, tmp_path):
    assert read_scenario(write_scenario(tmp_path, orders_csv=FORMS[form])) == clean


def test_drones_in_other_units_and_words_give_the_same_problem(clean, tmp_path):
    drones = (
        "Drone ID;Depot;Payload [g];speed_kmh;Endurance (s);Battery price (€);Shared\n"
        "h1;north;3000;45;1800;1.500;TRUE\ns1;south;2500;36;1500;450,50 €;0\n"
    )
    assert read_scenario(write_scenario(tmp_path, drones_csv=drones)) == clean


def test_a_workbook_with_typed_cells_gives_the_same_problem(clean, tmp_path):
    rows = [
        ["Monday's orders"],
        ["order", "depot", "lat", "lon", "weight_kg", "earliest", "latest"],
        [7, "north", 52.101, 5.125, 1.25, time(9, 30), datetime(2027, 3, 1, 10, 30)],
        [],
        ["Café", "south", 52.0755, 5.1, "0.5", None, 240],
    ]
    assert read_scenario(write_scenario(tmp_path, orders_xlsx=workbook(rows, [("A3", "000")]))) == clean


def test_a_formula_that_was_never_calculated_is_not_an_empty_cell(tmp_path):
    rows = [["order", "depot", "lat", "lon", "weight_kg", "latest"], ["a", "north", 52.1, 5.1, 1, "=2*30"]]
    with pytest.raises(InputError, match=r"row 2, column latest: '=2\*30' is not a number"):
        read_scenario(write_scenario(tmp_path, orders_xlsx=workbook(rows)))


def test_geojson_points_give_the_same_problem(clean, tmp_path):
    def point(name, lon, lat, **properties):
        geometry = {"type": "Point", "coordinates": [lon, lat]}
        return {"type": "Feature", "id": name, "geometry": geometry, "properties": properties}

    features = [
        point("007", 5.125, 52.101, depot="north", weight_kg=1.25, earliest="09:30", latest=90),
        point("Café", 5.1, 52.0755, depot="south", weight_kg=0.5, earliest=None, latest=240, shared=True),
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    assert read_scenario(write_scenario(tmp_path, orders_geojson=text)) == clean


@pytest.mark.parametrize(
    ("name", "code_page"), [("Заказ", "cp1251"), ("Łódź", "cp1250"), ("注文", "shift_jis")]
)
def test_another_code_page_is_read_once_the_terms_name_it(name, code_page, tmp_path):
    table = ORDERS.replace("Café", name).encode(code_page)
    with pytest.raises(InputError, match="name its code page"):
        read_scenario(write_scenario(tmp_path, orders_csv=table))
    problem = read_scenario(
        write_scenario(
            tmp_path, orders_csv=table, terms_toml=f'encoding = "{code_page}" # {name}'.encode(code_page)
        )
    )
    assert Key("Swift", name) in problem.order


def test_clock_times_run_past_midnight(tmp_path):
    table = orders(first="1,23:30,00:30", second="1,21:00,03:00")
    problem = read_scenario(
        write_scenario(tmp_path, orders_csv=table, terms_toml="start = 2027-03-01T22:00:00")
    )
    assert [(order.earliest_s, order.latest_s) for order in problem.orders] == [(5400, 9000), (0, 18_000)]


def test_operators_may_use_the_same_ids(tmp_path):
    folder = write_scenario(
        tmp_path,
        depots_csv="depot,operator,x_km,y_km\nhub,A,0,0\nhub,B,1,0\n",
        drones_csv="drone,depot,payload_kg,speed_mps,endurance_min,battery_price\nd,A/hub,1,9,9,9\n",
        orders_csv="order,depot,operator,x_km,y_km,weight_kg\n1,hub,A,1,1,1\n1,hub,B,-1.0005,1,1\n",
    )
    assert [(str(order.key), order.place.x_m) for order in read_scenario(folder).orders] == [
        ("A/1", 1000),
        ("B/1", -1001),
    ]


@pytest.mark.parametrize("seed", range(3))
def test_a_written_scenario_reads_back_the_same(seed, tmp_path):
    problem = random_problem(seed, mixed=True, private=0.3, transfer_fee=1_500_000, miss_fee=0)
    write_files(tmp_path, scenario_files(problem))
    assert read_scenario(tmp_path) == problem

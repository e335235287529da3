"""Nothing in a table is dropped in silence, and terms.toml says how to read the rest."""

import io
import threading

import pytest
from openpyxl import Workbook

from droneplan import InputError, InputWarning, collect_warnings, read_scenario
from droneplan.files.trucks import read_trucks
from droneplan.model.warnings import warn
from support.scenarios import CLEAN, write_scenario

TWO_DEPOTS = "depot,operator,lat,lon\nhub,Heron,52.12,5.11\nbarn,Swift,52.13,5.11\n"


def test_every_ignored_column_of_every_table_is_named(read, tmp_path):
    trucks = "truck,capacity_kg,speed_kmh,cost_per_km,plate\nvan,900,30,0.4,AB\n"
    day = read(
        {"Notes": "ring", "Phone": ""}, drone={"colour": "red"}, depot={"town": "U"}, trucks_csv=trucks
    )
    assert [warning.partition(" ignored")[0] for warning in day.warnings] == [
        "depots.csv: the column 'town' is",
        "drones.csv: the column 'colour' is",
        "orders.csv: the columns 'Notes' and 'Phone' are",
    ]
    with pytest.warns(InputWarning, match="trucks.csv: the column 'plate' is ignored"):
        read_trucks(tmp_path, day.problem)


@pytest.mark.parametrize(
    ("cells", "note"),
    [
        ({"Tijdvak": "14:00"}, "'Tijdvak' is ignored: it holds times"),
        ({"Fragile": "yes"}, "'Fragile' is ignored: it holds yes and no"),
        ({"type": "Pick-up"}, "it marks a pickup in row 2"),
        ({"Order type": "P"}, "it marks a pickup in row 2"),
        ({"pickupTask": "TRUE"}, "it marks a pickup in row 2"),
        ({"Pickup address": "1 Main St"}, "the model has no pickups"),
        ({"Time window 2 from": "15:00"}, "it gives a second window"),
        (
            {"Time windows": "10:00-11:00, 15:00-16:00"},
            "row 2, column Time windows: there is a second window",
        ),
        ({"Priority": "H"}, "the model has no priorities"),
        ({"Quantity": "3"}, "an order's load is its weight_kg alone"),
        ({"Date": "02/03/2027"}, "its date is outside the horizon in row 2 (2027-03-02)"),
        ({"Date": "01/03/2027"}, "'Date' is ignored: it holds dates"),
        ({"latest": "12:00", "deadline": "13:00"}, "'deadline' is ignored: 'latest' gives latest"),
        ({"released": "30"}, "it looks like a misspelling of release"),
        ({"Duration": "long"}, "it cannot be read as service_min: 'long' is not a number"),
        ({"private": "gate code 12"}, "it cannot be read as private"),
        ({"": "7"}, "number 5 (it has no header)"),
    ],
    ids=str,
)
def test_more_is_said_of_an_ignored_column_that_may_hold_a_rule(cells, note, read):
    assert note in read({**cells, "last": "x" * 9}).said


@pytest.mark.parametrize(
    ("cells", "shared"),
    [
        ({"private": "yes"}, False),
        ({"Private": "x"}, False),
        ({"private": "no"}, True),
        ({"private": "", "shared": "no"}, False),
        ({"private": "yes", "shared": "yes"}, False),
    ],
)
def test_a_private_order_or_drone_is_not_shared(cells, shared, read):
    day = read(cells, drone=cells)
    assert (day.order.shared, day.problem.drones[0].shared) == (shared, shared)


def test_a_reserve_that_looks_like_a_fraction_is_named(read):
    assert "row 2, column reserve_pct: the reserve is under 1%" in read(drone={"reserve_pct": "0.2"}).said


def test_a_row_of_totals_is_named(read):
    assert "row 2, column order: it looks like a row of totals" in read({"order": "Total"}).said


def test_a_python_caller_gets_warnings_and_a_collector_gets_only_its_own_threads(tmp_path):
    folder = write_scenario(tmp_path, depots_csv=CLEAN["depots.csv"].replace("lon\n", "lon,town\n"))
    with pytest.warns(InputWarning, match="'town' is ignored"), collect_warnings() as found:  # noqa: PT031
        (other := threading.Thread(target=read_scenario, args=[folder])).start()
        other.join()
        warn("Mine.", "Mine.")
    assert found == ["Mine."]


def test_a_comment_mark_before_the_header_is_passed_over(read):
    day = read(orders_csv="% order, latDeg, lonDeg, weight g\n1, 52.1, 5.12, 300\n")
    assert (day.order.key.id, day.order.weight_g, day.warnings) == ("1", 300, [])


def test_a_daily_export_is_read_unedited_through_the_terms(read):
    export = (
        "Naam;Breedte;Lengte;Load #1;Tijdvak;Opmerking;id\n"
        "J;52,1;5,12;750;1100-1300;bel;9\nK;52,1;5,13;;;;9\n"
    )
    terms = """
        [columns]
        Breedte = "lat"
        Lengte = "lon"
        [columns.drones.defaults]
        depot = "hub"
        reserve_pct = 20
        [columns.orders]
        "Load #1" = "weight_g"
        Tijdvak = "window (hhmm)"
        id = "ignore"
        ignore = ["Naam", "Opmerking", "Only on Fridays"]
        defaults = { order = "mon-{row}", depot = "barn", weight_kg = 1.5, latest = 16:00:00 }
    """
    day = read(orders_csv=export, depots_csv=TWO_DEPOTS, terms=terms)
    assert [(str(one.key), one.weight_g, one.earliest_s, one.latest_s) for one in day.problem.orders] == [
        ("Swift/mon-2", 750, 7200, 14_400),
        ("Swift/mon-3", 1500, 0, 25_200),
    ]
    assert (day.problem.drones[0].reserve_permille, day.warnings) == (200, [])


def test_a_mapped_header_that_the_export_has_lost_is_named(read):
    assert "there is no header 'Tot'" in read(terms='[columns.orders]\nTot = "latest"').said


def test_headers_in_the_terms_are_in_the_code_page_that_they_name(read, tmp_path):
    read()
    (tmp_path / "orders.csv").write_bytes("order,lat,lon,Щ\na,52.1,5.12,250\n".encode("cp1251"))
    terms = 'encoding = "cp1251"\n[columns]\n"Щ" = "weight_g"'
    (tmp_path / "terms.toml").write_bytes(terms.encode("cp1251"))
    assert read_scenario(tmp_path).orders[0].weight_g == 250


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        (
            '[columns.orders]\nweight_kg = "Gewicht"',
            "'Gewicht' is no column of orders.*own header comes first",
        ),
        ('[columns.orders]\nGewicht = "weight_stone"', "or has an unknown unit"),
        ("[columns.orders]\nGewicht = 3", "write a header of your file"),
        ('[columns.parcels]\na = "b"', "there is no table 'parcels'"),
        ("[columns.defaults]\nweight_kg = 1", r"\[columns.orders.defaults\]"),
        ("[columns.orders.defaults]\nweight = 1", "key 'weight': '1' has no unit"),
        ("[columns.orders.defaults]\nweight_kg = [1]", "it takes one value"),
        ('[columns.orders]\n"A b" = "lat"\nab = "lon"', "is there twice"),
        ("columns = 3", "it must be a table"),
    ],
)
def test_a_wrong_mapping_is_refused_with_the_cause(terms, cause, read):
    with pytest.raises(InputError, match=f"^terms.toml.*{cause}"):
        read(terms=terms)


def test_the_depot_may_be_left_out_only_where_there_is_one(read):
    day = read({"operator": "Swift"}, drone={"depot": "hub"}, depots_csv=TWO_DEPOTS)
    assert str(day.order.depot) == "Swift/barn"
    with pytest.raises(InputError, match=r"^orders.csv, row 1: the column depot is missing"):
        read(drone={"depot": "hub"}, depots_csv=TWO_DEPOTS)


def write_workbook(path, sheets):
    book = Workbook()
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(data := io.BytesIO())
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(data.getvalue())
    (path.parent / "terms.toml").write_text(CLEAN["terms.toml"])
    return path


SHEETS = {name.title(): CLEAN[f"{name}.csv"] for name in ("orders", "drones", "depots")}


def test_one_workbook_holds_a_scenario(tmp_path):
    book = write_workbook(tmp_path / "book" / "city.xlsx", SHEETS)
    (book.parent / "~$city.xlsx").write_bytes(book.read_bytes())
    clean = read_scenario(write_scenario(tmp_path / "clean"))
    assert (read_scenario(book.parent), read_scenario(book)) == (clean, clean)


def test_a_workbooks_faults_and_unread_sheets_are_named(tmp_path):
    sheets = {**SHEETS, "Drones": SHEETS["Drones"].replace("12.5", "0"), "Tuesday": SHEETS["Orders"]}
    with collect_warnings() as found, pytest.raises(InputError, match=r"^city\.xlsx, sheet Drones, row 2"):
        read_scenario(write_workbook(tmp_path / "city.xlsx", sheets))
    assert found == ["city.xlsx: the sheet 'Tuesday' is not read."]

import io
import re
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from droneplan.files.scenario import read_scenario
from droneplan.files.solomon import read_solomon
from droneplan.files.trucks import choose_hub, read_trucks
from droneplan.model.errors import InputError
from support.scenarios import CLEAN, write_scenario

pytestmark = pytest.mark.filterwarnings("ignore::droneplan.InputWarning")

ORDERS, DRONES, DEPOTS = CLEAN["orders.csv"], CLEAN["drones.csv"], CLEAN["depots.csv"]


def zipped(content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", content)
    return packed.getvalue()


def refusal(folder, **changes):
    with pytest.raises(InputError) as caught:
        read_scenario(write_scenario(folder, **changes))
    return str(caught.value)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.25", "-1", "row 2, column weight_kg: '-1' is negative"),
        ("1.25", "NaN", "row 2, column weight_kg: 'NaN' is not a number"),
        ("1.25", "inf", "row 2, column weight_kg: 'inf' is not a number"),
        ("1.25", "1e99", "row 2, column weight_kg: '1e99' is not from 0 to 10,000 kg"),
        ("1.25", "1.2.5", "'1.2.5' is not a number"),
        ("1.25", "2 stone", "unknown unit 'stone'"),
        ("1.25", "", "row 2, column weight_kg: the cell is empty"),
        ("1.25", "1,25", "row 2: there are 8 cells under 7 headers"),
        ("52.101,5.125", "5.125,52.101", "row 2, column lat: lat and lon look swapped"),
        ("52.101,5.125", "-122.3,47.6", "row 2, column lat: -122.3 is no latitude"),
        ("52.101,5.125", "0,0", "row 2, column lat: the place is 0, 0"),
        ("52.101,5.125", "52.101,", "row 2, column lon: the cell is empty"),
        ("Café,south", "007,north", "row 3, column order: Heron already has the id '007', in row 2"),
        ("north", "nort", "row 2, column depot: there is no depot 'nort', but there is 'north'"),
        ("north", "NORTH", "there is no depot 'NORTH', but there is 'north'"),
        ("007", "0\0007", "row 2, column order: The id '0\\x007' holds a control character"),
        ("30,90", "90,30", "row 2, column latest: the window ends before it starts"),
        ("30,90", "07:00,08:00", "row 2, column latest: the window ends before the start"),
        ("30,90", "30,25:61", "'25:61' is not a time"),
        ("30,90", "30,2026-03-01T10:00", "more than a week from the start"),
        ("Café", '"Café', "row 3: a quotation mark is never closed"),
        ("Café", "a\x1b[2Jb", "row 3, column order: The id 'a\\x1b[2Jb' holds a control character"),
        ("weight_kg", "weight", "row 2, column weight: '1.25' has no unit"),
        ("weight_kg", "size", "row 1: the column weight_kg is missing"),
        ("latest", "lastest", "the column 'lastest' looks like a misspelling of latest"),
        ("latest", "latest (days)", "the column 'latest (days)' has an unknown unit"),
        ("earliest", "latest", "the columns 'latest' and 'latest' both give latest"),
        ("lat,lon", "a,b", "needs the columns lat and lon, or x_km and y_km"),
        (ORDERS, "", "is empty"),
    ],
)
def test_a_bad_order_is_named_by_file_row_and_column(old, new, message, tmp_path):
    said = refusal(tmp_path, orders_csv=ORDERS.replace(old, new))
    assert said.startswith("orders.csv")
    assert message in said


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"terms_toml": "carier_fee = 3"},
            "terms.toml: there is no key 'carier_fee'. Did you mean carrier_fee?",
        ),
        ({"terms_toml": "carrier_fee = nan"}, "terms.toml, key carrier_fee: 'NaN' is not a number"),
        ({"terms_toml": "flights_per_drone = 1.5"}, "is not a whole number"),
        ({"terms_toml": "horizon_min = 0"}, "must be more than zero"),
        ({"terms_toml": "horizon_min = "}, "terms.toml is not valid TOML"),
        ({"terms_toml": "start = 2027-03-01"}, "is not a date and time"),
        ({"terms_toml": "", "orders_csv": ORDERS.replace(",90", ",10:30")}, "terms.toml needs a start"),
        (
            {
                "terms_toml": "start = 2027-03-01T09:00:00",
                "orders_csv": ORDERS.replace(",90", ",2027-03-01T10:00Z"),
            },
            "has a UTC offset",
        ),
        ({"drones_csv": DRONES.replace("yes", "maybe")}, "row 2, column shared: 'maybe' is not yes or no"),
        ({"drones_csv": DRONES.replace("1500", '"1,500"').replace(".5", "")}, "can be read two ways"),
        ({"drones_csv": None}, "has no drones.csv"),
        (
            {"depots_csv": DEPOTS.replace("52.06,5.13", "5.13,52.06")},
            "depots.csv, row 3, column lat: lat and lon",
        ),
        ({"depots_csv": DEPOTS.replace("52.06", "-52.06")}, "the limit is 500 km"),
        ({"depots_csv": DEPOTS.replace("lat,lon", "x_km,y_km")}, "the depots are in x_km and y_km"),
        ({"depots_csv": DEPOTS.replace("south", "north")}, "several operators have a depot 'north'"),
        ({"orders_xlsx": b"PK\x03\x04 cut short"}, "orders.xlsx is damaged"),
        ({"orders_xlsx": zipped(b" " * 20_000_001)}, "unpacks to more than the limit of 20 MB"),
        ({"orders_xlsx": zipped(b"<c/>" * 1_000_001)}, "more than the limit of 1,000,000 cells"),
        ({"orders_geojson": '{"features": [{"geometry": null}]}'}, "feature 1: the geometry is not a point"),
        ({"orders_geojson": "[" * 100_000}, "nested too deeply"),
        ({"orders_csv": ORDERS + "x,north,52,5,1\n" * 5000}, "more than the limit of 5,000 rows"),
        ({"orders_csv": b" " * 20_000_001}, "larger than the limit of 20 MB"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_its_cause(changes, message, tmp_path):
    assert message in refusal(tmp_path, **changes)


def test_all_bad_rows_are_reported_at_once(tmp_path):
    said = refusal(
        tmp_path,
        drones_csv=DRONES.replace("12.5", "0"),
        orders_csv=ORDERS.replace("1.25", "heavy").replace("south", "east"),
    )
    assert re.findall(r"(\w+)\.csv, row (\d)", said) == [("drones", "2"), ("orders", "2"), ("orders", "3")]


def test_trucks_are_read_and_name_the_hub(tmp_path):
    trucks = "truck,depot,capacity_kg,speed_kmh,cost_per_km,shift (h)\nvan,south,900,36,0.45,8\n"
    problem = read_scenario(write_scenario(tmp_path, trucks_csv=trucks))
    (van,) = read_trucks(tmp_path, problem)
    assert (van.capacity_g, van.speed_mm_s, van.cost_per_km, van.shift_s) == (
        900_000,
        10_000,
        450_000,
        28_800,
    )
    assert (van.fixed_cost, van.drone_slots, van.daily_range_m) == (0, 2, None)
    assert [choose_hub(problem, (van,), name).key.id for name in (None, "north")] == ["south", "north"]
    with pytest.raises(InputError, match="--depot: north, south"):
        choose_hub(problem, (), None)


SOLOMON = "T1\n\nVEHICLE\n 2 50\n\nCUST NO. X Y\n 0 1 1 0 0 99 0\n 1 4 5.5 7 3 20 2\n 2 0 0 1 0 9 0\n"


def test_a_solomon_file_gives_its_first_customers(tmp_path):
    (path := tmp_path / "T1.txt").write_text(SOLOMON)
    assert read_solomon(path, 1) == (2, 50, ("0", 1, 1, 0, 0, 99, 0), (("1", 4, 5.5, 7, 3, 20, 2),))
    with pytest.raises(InputError, match="has 2 customers, not 3"):
        read_solomon(path, 3)


PIECES = [
    *'",;\t\n\r\0.:-+=[]{}e9',
    "1e9",
    "²",
    "٣",
    "24:00",
    "0001-01-01T00:00+23:59",
    "9999-12-31 24:00",
    "\ud800",
]
GEOJSON = (
    '{"features": [{"geometry": {"type": "Point", "coordinates": [5.1, 52.1]}, '
    '"properties": {"order": "a", "depot": "north", "weight_kg": 1, "latest": "10:00"}}]}'
)
SAMPLES = {**CLEAN, "orders.geojson": GEOJSON, "solomon.txt": SOLOMON}


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(
    name=st.sampled_from(sorted(SAMPLES)),
    edits=st.lists(
        st.tuples(st.integers(0, 200), st.integers(0, 6), st.sampled_from(PIECES) | st.text(max_size=3))
    ),
)
def test_a_damaged_file_is_read_or_refused_by_name_and_never_crashes(name, edits, tmp_path_factory):
    text = SAMPLES[name]
    for at, cut, piece in edits[:4]:
        text = text[: at % len(text)] + piece + text[at % len(text) + cut :] or " "
    folder = write_scenario(
        tmp_path_factory.mktemp("fuzz"), **{name.replace(".", "_"): text.encode(errors="surrogatepass")}
    )
    said = None
    try:
        read_solomon(folder / name) if name == "solomon.txt" else read_scenario(folder)
    except InputError as error:
        said = str(error)
    assert said is None or re.match(r"\w+\.(csv|toml|geojson|txt)\b", said)

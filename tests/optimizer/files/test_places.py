"""Places as maps and navigation devices write them."""

import pytest

from droneplan import InputError
from droneplan.model.projection import Grid

NO_PLACE = {"lat": None, "lon": None}


def place(day):
    return pytest.approx(tuple(Grid(day.problem.origin).lat_lon(day.order.place)), abs=1e-5)


@pytest.mark.parametrize(
    "cells",
    [
        {"lat": "52°06'18.0\"N", "lon": "5°07'30\"E"},
        {"lat": "N 52° 6.3\u2032", "lon": "E005 07.5"},
        {"lat": "52 06 18", "lon": "5:07:30"},
        {"lat": "52,105 N", "lon": "5.125°E"},
        {"lat, lon": "52.105, 5.125"},
        {"Lng/Lat": "5.125,52.105"},
        {"Coordinates": "(52,105; 5,125)"},
        {"GPS": "52,105 5,125"},
        {"GPS": "52,105, 5,125"},
        {"location": "52°06'18\"N 5°07'30\"E"},
        {"location": "5.125 E, 52.105 N"},
        {"WKT": "POINT (5.125 52.105)"},
    ],
    ids=str,
)
def test_a_place_is_read_in_each_form(cells, read):
    day = read({**NO_PLACE, **cells})
    assert (place(day), day.warnings) == ((52.105, 5.125), [])


def test_south_and_west_are_negative(read):
    day = read({"lat": "0°30'S", "lon": "-0°15'"}, depot={**NO_PLACE, "position": "0.51 S 0.26 W"})
    assert place(day) == (-0.5, -0.25)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"lat": "5°07'30\"E", "lon": "52°06'18\"N"}, "lat and lon look swapped"),
        ({"lat": "52°66'N"}, "is not in degrees, minutes and seconds"),
        ({"lat": "-52°06'N"}, "two signs"),
        ({**NO_PLACE, "coordinates": "5.125, 52.105"}, "column coordinates: lat and lon look swapped"),
    ],
)
def test_a_wrong_angle_is_refused_with_the_cause(cells, cause, read):
    with pytest.raises(InputError, match=cause):
        read(cells)


def test_each_far_place_is_named_by_its_row(read):
    table = "order,lat,lon,weight_kg\nnear,52.1,5.12,1\nlost,0.1,0.1,1\nwest,52.1,-5.12,1\n"
    first, second = read(orders_csv=table).warnings
    assert first.startswith("orders.csv, row 3, column lat: the place is about 5,7")
    assert second.startswith("orders.csv, row 4, column lat: the place is about 70")


def test_a_second_kind_of_place_is_named_as_ignored(read):
    assert "column x_km: it is ignored, because lat and lon give" in read({"x_km": "1", "y_km": "2"}).said


def test_a_table_of_addresses_is_refused_with_its_headers_and_the_need_for_coordinates(read):
    with pytest.raises(InputError) as caught:
        read(orders_csv="Name,Location,Street,Zip\n#1,Front door,1 Main St,3511\n")
    assert "Addresses need coordinates" in str(caught.value)
    assert "the headers seen are 'Name', 'Location', 'Street', 'Zip'" in str(caught.value)

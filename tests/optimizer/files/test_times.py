"""Windows and hours, as dispatchers and other planners' templates write them. The day starts at 09:00."""

import pytest

from droneplan import InputError

HOUR = 3600
ELEVEN_TO_ONE = (2 * HOUR, 4 * HOUR)


def window(read):
    return read.order.earliest_s, read.order.latest_s


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("11:00-13:00", ELEVEN_TO_ONE),
        ("11:00 – 13:00", ELEVEN_TO_ONE),
        ("11am to 1pm", ELEVEN_TO_ONE),
        ("11-1pm", ELEVEN_TO_ONE),
        ("1-3 PM", (4 * HOUR, 6 * HOUR)),
        ("between 11:00 and 13:00", ELEVEN_TO_ONE),
        ("from 11:00 until 13:00", ELEVEN_TO_ONE),
        ("2027-03-01 11:00-13:00", ELEVEN_TO_ONE),
        ("2027-03-02 11:00 - 13:00", (26 * HOUR, 28 * HOUR)),
        ("Mar 1, 2027 11:00 - 13:00", ELEVEN_TO_ONE),
        ("01/03/2027 11:00 - 01/03/2027 13:00", ELEVEN_TO_ONE),
        ("2027-03-01T05:00-05:00/2027-03-01T07:00-05:00", ELEVEN_TO_ONE),
        ("120-240", ELEVEN_TO_ONE),
        ("1100-1300", ELEVEN_TO_ONE),
        ("11.00-13.00", ELEVEN_TO_ONE),
        ("11,00-13,00", ELEVEN_TO_ONE),
        ("before 13:00", (0, 4 * HOUR)),
        ("after 11:00", (2 * HOUR, None)),
        ("anytime", (0, None)),
    ],
)
def test_a_window_is_read_from_one_cell(cell, expected, read):
    assert window(read({"Time window": cell})) == expected


@pytest.mark.parametrize(
    "cells",
    [
        {"Time window from": "11:00", "Time window to": "13:00", "Duration (min)": "5"},
        {"Time windows": "11:00am-1:00pm", "Duration": "0:05:00"},
        {"Earliest Time": "11:00", "Latest Time": "13:00", "Time at stop": "5"},
        {"completeAfter": "1803895200000", "completeBefore": "2027-03-01 13:00", "ServiceTime": "300 s"},
    ],
)
def test_the_headers_of_other_planners_templates_are_read_without_a_warning(cells, read):
    day = read(cells)
    assert (window(day), day.order.service_s, day.warnings) == (ELEVEN_TO_ONE, 300, [])


@pytest.mark.parametrize("header", ["Duration", "ServiceTime"])
def test_a_duration_with_no_unit_is_minutes_and_is_named(header, read):
    day = read({header: "5"})
    assert day.order.service_s == 300
    assert f"orders.csv, column {header}: it has no unit" in day.said


def test_start_and_end_give_the_window_only_if_they_hold_clock_times(read):
    day = read({"start": "11:00", "end": "13:00"})
    assert window(day) == ELEVEN_TO_ONE
    assert "column start: it is read as earliest" in day.said
    day = read({"start": "3511", "due": "12.50"})
    assert window(day) == (0, None)
    assert "'start' is ignored" in day.said
    assert "'due' is ignored" in day.said


@pytest.mark.parametrize(
    ("first", "last"),
    [
        ("1 Mar 2027 11:00", "1 March 2027 1:00 pm"),
        ("Mar 1, 2027 11:00 AM", "Monday, March 1st, 2027 at 13:00"),
        ("01-Mar-27 11:00", "Mon, 01 Mar 2027 12:00:00 GMT"),
        ("46447.458333", "46447.5417"),
        ("2027-03-01 11:00:00 +0100", "1.00 pm"),
    ],
)
def test_a_date_is_read_with_a_months_name_or_as_a_spreadsheets_number(first, last, read):
    day = read({"earliest": first, "latest": last})
    assert (window(day), day.warnings) == (ELEVEN_TO_ONE, [])


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("46447", "a spreadsheet's date with no time"),
        ("1 Mar 2027", "a date with no time"),
        ("45000.5", "read as the date 2023-03-15"),
        ("31 Feb 2027 11:00", "is not a time"),
    ],
)
def test_a_date_that_gives_no_time_of_this_day_is_refused_with_the_cause(cell, cause, read):
    with pytest.raises(InputError, match=f"row 2, column latest: .*{cause}"):
        read({"latest": cell})


@pytest.mark.parametrize(("first", "last"), [("1100", "1300"), ("11.00", "13.00"), ("0.458333", "0.541667")])
def test_bare_numbers_that_are_clearly_clock_times_are_read_so_with_a_warning(first, last, read):
    day = read({"earliest": first, "latest": last})
    assert window(day) == ELEVEN_TO_ONE
    assert f"column earliest: the numbers are read as clock times ('{first}' as 11:00)" in day.said


@pytest.mark.parametrize(("first", "last"), [("30", "1400"), ("11", "13"), ("0", "1000")])
def test_numbers_that_may_be_either_stay_minutes_with_a_warning(first, last, read):
    day = read({"earliest": first, "latest": last})
    assert window(day) == (int(first) * 60, int(last) * 60)
    assert "column latest: the numbers are read as minutes from the start, but look like clock" in day.said


def test_ordinary_minutes_earn_no_warning(read):
    assert read({"earliest": "100", "latest": "230", "release": "15"}).warnings == []
    assert read({"earliest": "11.00", "latest": "13.00"}, terms_toml="").order.latest_s == 13 * 60


def test_a_unit_in_the_header_settles_the_doubt(read):
    day = read({"earliest (h.mm)": "11", "latest_min": "1300"})
    assert (window(day), day.warnings) == ((2 * HOUR, 1300 * 60), [])


def test_ready_time_opens_the_window_and_the_warning_offers_release(read):
    day = read({"Ready time": "12:00"})
    assert (day.order.earliest_s, day.order.release_s) == (3 * HOUR, 0)
    assert "name it release" in day.said
    day = read({"Ready time": "12:00"}, terms='[columns]\n"Ready time" = "release"')
    assert (day.order.earliest_s, day.order.release_s, day.warnings) == (0, 3 * HOUR, [])


@pytest.mark.parametrize(
    "cells", [{"earliest": "17:30"}, {"earliest": "2027-03-02 11:00"}, {"release": "18:00"}]
)
def test_an_order_after_the_horizon_is_named_with_the_keys_to_check(cells, read):
    assert (
        "after the horizon, which ends at 2027-03-01 17:00. Check start and horizon_min" in read(cells).said
    )


def test_hours_shifts_and_release_are_read_under_their_usual_headers(read):
    day = read(
        {"release_time": "14:00"},
        drone={"shift_start": "12:00", "Shift end": "16:00"},
        depot={"Opening hours": "10:00-15:00"},
    )
    (depot,), (drone,) = day.problem.depots, day.problem.drones
    assert (depot.opens_s, depot.closes_s) == (HOUR, 6 * HOUR)
    assert (drone.available_from_s, drone.available_until_s) == (3 * HOUR, 7 * HOUR)
    assert (day.order.release_s, day.warnings) == (5 * HOUR, [])


@pytest.mark.parametrize(
    ("start", "opens", "closes", "hours"),
    [
        ("09:00", "08:00", "00:00", (0, 15)),
        ("09:00", "", "00:00", (0, 15)),
        ("17:00", "18:00", "02:00", (1, 9)),
        ("01:00", "22:00", "03:00", (0, 2)),
        ("22:00", "08:00", "23:00", (0, 1)),
    ],
)
def test_hours_may_run_over_midnight(start, opens, closes, hours, read):
    day = read(depot={"opens": opens, "closes": closes}, terms_toml=f"start = 2027-03-01T{start}:00\n")
    assert (day.problem.depots[0].opens_s / HOUR, day.problem.depots[0].closes_s / HOUR) == hours


def test_hours_that_are_over_are_named_and_hours_the_wrong_way_round_are_refused(read):
    assert "row 2, column shift: the hours are over" in read(drone={"shift": "06:00-08:00"}).said
    with pytest.raises(InputError, match="row 2, column closes: the hours end before they start"):
        read(depot={"opens": "14:00", "closes": "10:00"})


def test_one_bad_cell_in_a_column_of_windows_is_refused_and_the_column_is_not_dropped(read):
    table = "order,lat,lon,weight_kg,Time window\na,52.1,5.12,1,11:00-13:00\nb,52.1,5.12,1,lunch\n"
    with pytest.raises(InputError, match="row 3, column Time window: 'lunch' is not a window"):
        read(orders_csv=table)


def test_a_window_of_clock_times_is_not_dropped_for_want_of_a_start(read):
    with pytest.raises(InputError, match="needs a start"):
        read({"Time window": "11:00-13:00"}, terms_toml="")

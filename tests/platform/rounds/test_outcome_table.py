import pytest

from droneplan.model.errors import InputError
from droneplan.model.plan import Plan
from dronepool import FlightReport
from dronepool.rounds.outcome_table import flight_rows, outcomes_csv, read_outcomes
from support.pools import flight, key

PLAN = Plan(
    (
        flight("A-d1", "A", "A", "A-1", "B-1"),
        flight("A-d1", "A", "B", "A-2", depart_s=2000),
        flight("A-d2", "A", "A", "B-2", "B-3"),
        flight("B-d1", "B", "A", "B-4"),
    )
)
PLANNED = [
    FlightReport(key("A-d1"), 1, "flown", 100),
    FlightReport(key("A-d1"), 2, "flown", 200),
    FlightReport(key("A-d2"), 1, "flown", 300),
]


def read(tmp_path, text):
    (tmp_path / "outcomes.csv").write_text(text)
    return read_outcomes(tmp_path / "outcomes.csv", PLAN, PLANNED)


def test_the_table_to_fill_in_reads_back_as_planned(tmp_path):
    assert read(tmp_path, outcomes_csv(flight_rows(PLAN, PLANNED))) == PLANNED


def test_real_outcomes_are_read_and_blanks_go_by_the_plan(tmp_path):
    rows = "A-d1,1,,2.5,B/B-1; A-1\nA-d1,2,Grounded,,\nA-d2,,broken down,,all"
    assert read(tmp_path, "drone,flight,outcome,airborne_min,missed\n" + rows) == [
        FlightReport(key("A-d1"), 1, "flown", 150, (key("B-1"), key("A-1"))),
        FlightReport(key("A-d1"), 2, "grounded", 0),
        FlightReport(key("A-d2"), 1, "broken_down", 300, (key("B-2"), key("B-3"))),
    ]


def test_every_bad_row_is_named_at_once(tmp_path):
    rows = [
        "B-d1,1,flown,,",
        "A-d1,,flown,,",
        "A-d1,1,crashed,,",
        "A-d1,2,grounded,3,B-4",
        "A-d2,1,broken_down,,",
    ]
    with pytest.raises(InputError) as caught:
        read(tmp_path, "\n".join(["drone,flight,outcome,airborne_min,missed", *rows]))
    places = [
        line.partition(":")[0].removeprefix("outcomes.csv, ") for line in str(caught.value).splitlines()
    ]
    assert places == [
        "row 2, column drone",
        "row 3, column flight",
        "row 4, column outcome",
        "row 5, column airborne_min",
        "row 5, column missed",
        "row 6, column missed",
    ]

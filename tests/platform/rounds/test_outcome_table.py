import csv
import io
import random

import pytest

from droneplan.model.errors import InputError
from droneplan.model.plan import Plan
from droneplan.model.warnings import collect_warnings
from dronepool import FlightReport
from dronepool.rounds.outcome_table import flight_rows, outcomes_csv, read_outcomes
from support.days import Day
from support.fuzzing import damage
from support.pools import SOLO, flight, key

PLAN = Plan(
    (
        flight("A-d1", "A", "A", "A-1", "B-1"),
        flight("A-d1", "A", "A", "A-2", depart_s=2000),
        flight("A-d2", "A", "A", "B-2"),
        SOLO,
    )
)
# At 10 m/s, out to 3 km, to 3.5 km and to 500 m, and back.
PLANNED = [
    FlightReport(key("A-d1"), 1, "flown", 600),
    FlightReport(key("A-d1"), 2, "flown", 700),
    FlightReport(key("A-d2"), 1, "flown", 100),
]


@pytest.fixture(scope="session")
def lasting_chain(lasting_embedded_chain):
    return lasting_embedded_chain


@pytest.fixture
def day(city):
    tomorrow_at_nine_s = (city.chain.now_s() // 86_400 + 1) * 86_400 + 9 * 3600
    return Day(city, tomorrow_at_nine_s).bind(PLAN)


@pytest.fixture
def read(day, tmp_path):
    def read(text):
        (tmp_path / "outcomes.csv").write_text(text)
        return read_outcomes(tmp_path / "outcomes.csv", day.city.view(), day.standing(), "A")

    return read


def template(day):
    return outcomes_csv(flight_rows(day.city.view(), day.standing(), "A"))


def test_the_table_to_fill_in_gives_clock_times_and_reads_back_as_planned(day, read):
    times = [(row["leaves"], row["lands"]) for row in csv.DictReader(io.StringIO(template(day)))]
    assert times == [("09:00:00", "09:10:00"), ("09:33:20", "09:45:00"), ("09:00:00", "09:01:40")]
    assert read(template(day)) == PLANNED


def test_the_table_holds_what_has_been_reported_and_can_be_sent_again(day, read):
    day.city.b.cancel_orders(day.deal, ["B-2"])
    day.city.a.report(day.deal, [FlightReport(key("A-d1"), 1, "broken_down", 60)], only=True)
    told = read(template(day))
    assert [(one.outcome, one.missed) for one in told] == [
        ("broken_down", ()),
        ("grounded", (key("A-2"),)),
        ("flown", (key("B-2"),)),
    ]
    day.city.a.report(day.deal, told)
    assert day.reports().outcomes[:3] == ("broken_down", "grounded", "flown")


def test_a_row_left_as_flown_after_a_breakdown_is_refused_unless_it_names_the_drone_that_flew(read):
    rows = "drone,flight,outcome,missed,not_received,flown_by\nA-d1,1,broken_down,all,B-1,\nA-d1,2,flown,,,"
    with pytest.raises(InputError, match="row 3, column outcome: this drone had broken down"):
        read(rows)
    assert read(rows + "A-d2") == [
        FlightReport(key("A-d1"), 1, "broken_down", 600, (key("A-1"),), (key("B-1"),)),
        FlightReport(key("A-d1"), 2, "flown", 700, flown_by=key("A-d2")),
    ]


def test_real_outcomes_are_read_and_blanks_go_by_the_plan(read):
    rows = "A-d1,1,,2.5,B/B-1; A-1\nA-d1,2,Grounded,,\nA-d2,,broken down,,all"
    assert read("drone,flight,outcome,airborne_min,missed\n" + rows) == [
        FlightReport(key("A-d1"), 1, "flown", 150, (key("B-1"), key("A-1"))),
        FlightReport(key("A-d1"), 2, "grounded", 0),
        FlightReport(key("A-d2"), 1, "broken_down", 100, (key("B-2"),)),
    ]


def test_every_bad_row_is_named_at_once(read):
    rows = [
        "C-d1,1,flown,,",
        "A-d1,,flown,,",
        "A-d1,1,crashed,,",
        "A-d1,2,grounded,3,B-4",
        "A-d2,1,broken_down,,",
    ]
    with pytest.raises(InputError) as caught:
        read("\n".join(["drone,flight,outcome,airborne_min,missed", *rows]))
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


def test_a_report_names_a_dispatchers_extra_column_but_not_the_templates(day, read, tmp_path):
    header, row, *_ = template(day).splitlines()
    with collect_warnings() as found:
        read(f"{header},Delivered\n{row},no\n")
    assert [warning.partition(", which")[0] for warning in found] == [
        "outcomes.csv: the column 'Delivered' is ignored: it holds yes and no"
    ]
    (tmp_path / "terms.toml").write_text('[columns.report]\nAfloop = "outcome"')
    assert read("drone,Afloop\nA-d2,grounded\n")[0].outcome == "grounded"


def test_a_damaged_table_is_read_or_refused_by_name(read):
    sample, draw = "drone,flight,outcome,airborne_min,missed\nA-d1,1,broken down,2.5,A-1\n", random.Random(0)
    assert [report.outcome for report in read(sample)] == ["broken_down"]
    refusals = []
    for _ in range(30):
        try:
            read(damage(sample, draw))
        except InputError as error:
            refusals.append(str(error))
    assert refusals
    assert all("outcomes.csv" in refusal for refusal in refusals)

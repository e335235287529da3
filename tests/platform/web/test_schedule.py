"""Each step is taken by a new coordinator, as after a kill."""

import json
from dataclasses import replace
from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

import pytest

from droneplan.model.errors import InputError
from droneplan.model.geometry import LatLon
from dronepool.errors import RefusedError
from dronepool.rounds.pool import Pool
from dronepool.rounds.sandbox import Sandbox
from dronepool.web.coordinator import Coordination
from dronepool.web.jobs.tasks import Tasks
from dronepool.web.reading import Reader
from dronepool.web.schedule import Schedule, parse_weekdays
from dronepool.web.settings import Settings
from support.commands import dronepool
from support.pools import first_contracts
from support.service import ADMIN, COORDINATOR, TOKEN, three_operators

AMSTERDAM = ZoneInfo("Europe/Amsterdam")


def utc_s(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp())


@pytest.fixture
def daily(tmp_path):
    (tmp_path / "terms.toml").write_text("carrier_fee = 12\n")
    return Schedule(terms=tmp_path, zone=AMSTERDAM, starts_at=time(9))


def step(pool, schedule, at=None):
    """The starts of the rounds that the coordinator has opened so far."""
    if at:
        pool.chain.advance(utc_s(at) - pool.chain.now_s())
    role = pool.coordinator(COORDINATOR)
    settings = Settings(access_token=TOKEN, coordinate=True, schedule=schedule)
    Coordination(pool, role, Tasks(Reader(pool), role, 300), settings).step()
    view = pool.view()
    rounds = map(view.round, range(1, view.round_count + 1))
    return [round.terms.start.isoformat() for round in rounds if round.opener == COORDINATOR.address]


def latest(pool):
    return pool.view().round(pool.view().round_count)


def test_each_day_gets_one_round_at_nine_by_the_clock_as_summer_time_begins(pool, daily):
    # In 2099 Europe's clocks go forward on 29 March.
    saturday, sunday = "2099-03-28T09:00:00+01:00", "2099-03-29T09:00:00+02:00"
    assert step(pool, daily, "2099-03-27 08:00:30") == step(pool, daily) == [saturday]
    assert step(pool, daily, "2099-03-28 07:59") == [saturday]
    assert step(pool, daily, "2099-03-28 08:01") == step(pool, daily) == [saturday, sunday]
    round = latest(pool)
    assert round.starts_s == round.deadlines.approve_by == utc_s("2099-03-29 07:00")
    assert round.deadlines.join_by == pytest.approx(utc_s("2099-03-29 06:00"), abs=60)
    assert round.terms.carrier_fee == 12_000_000


@pytest.mark.parametrize(
    ("on", "starts_at", "start", "opens"),
    [
        ("2099-10-25", time(9), "2099-10-25T09:00:00+01:00", "2099-10-24 07:00"),
        ("2099-10-25", time(2, 30), "2099-10-25T02:30:00+02:00", "2099-10-24 00:30"),
        ("2099-03-29", time(2, 30), "2099-03-29T03:30:00+02:00", "2099-03-28 01:30"),
    ],
    ids=["a day of 25 hours", "a time that comes twice", "a time that never comes"],
)
def test_a_start_around_a_change_of_the_clocks(daily, on, starts_at, start, opens):
    day = replace(daily, starts_at=starts_at).day(date.fromisoformat(on))
    assert (day.start.isoformat(), day.opens_s) == (start, utc_s(opens))


def test_a_round_opens_and_closes_at_the_hours_given_on_the_days_given(pool, daily):
    weekdays = replace(daily, opens_at=time(16), join_by=time(22), weekdays=parse_weekdays("mon-fri"))
    assert step(pool, weekdays, "2099-06-05 14:01") == []  # A Friday.
    assert step(pool, weekdays, "2099-06-07 13:59") == []
    assert step(pool, weekdays, "2099-06-07 14:01") == ["2099-06-08T09:00:00+02:00"]
    assert latest(pool).deadlines.join_by == pytest.approx(utc_s("2099-06-07 20:00"), abs=60)


def test_a_day_that_was_called_off_or_moved_is_not_opened_again(pool, daily):
    opened = step(pool, daily, "2099-06-01 12:00")
    pool.admin(ADMIN).cancel(latest(pool).number)
    assert step(pool, daily) == step(pool, replace(daily, starts_at=time(10))) == opened


def test_another_members_round_for_the_day_does_not_count(pool, daily):
    pool.chain.advance(utc_s("2099-06-01 12:00") - pool.chain.now_s())
    pool.admin(ADMIN).open_round(replace(latest(pool).terms, start=daily.day(date(2099, 6, 2)).start))
    assert step(pool, daily) == ["2099-06-02T09:00:00+02:00"]


def test_a_service_that_was_down_opens_late_or_says_that_it_is_too_late(pool, daily, caplog):
    assert step(pool, daily, "2099-06-01 05:55") == []
    assert "The round for 2099-06-01 is not opened" in caplog.text
    assert step(pool, daily, "2099-06-04 05:45") == ["2099-06-04T09:00:00+02:00"]
    assert latest(pool).deadlines.join_by == pytest.approx(utc_s("2099-06-04 06:00"), abs=60)


def test_no_round_is_opened_while_an_earlier_attempt_may_still_be_mined(pool, daily, monkeypatch, caplog):
    role, nonce = pool.coordinator(COORDINATOR), pool.chain.nonce
    pool.chain.advance(utc_s("2099-06-01 12:00") - pool.chain.now_s())
    monkeypatch.setattr(pool.chain, "nonce", lambda who, pending=True: nonce(who) + pending)
    settings = Settings(access_token=TOKEN, coordinate=True, schedule=daily)
    Coordination(pool, role, Tasks(Reader(pool), role, 300), settings).step()
    assert (pool.view().round_count, "is pending" in caplog.text) == (2, True)


def test_the_terms_are_read_for_each_round_and_a_fault_in_them_is_logged(pool, daily, caplog):
    (daily.terms / "terms.toml").write_text("carrier_fee = 'dear'\n")
    assert step(pool, daily, "2099-06-01 12:00") == []
    assert "The round for 2099-06-02 is tried again in 5 s. terms.toml" in caplog.text
    (daily.terms / "terms.toml").write_text("carrier_fee = 20\npermitted_zones = ['port']\n")
    step(pool, daily)
    assert latest(pool).terms.carrier_fee == 20_000_000
    assert "The round for 2099-06-02: The terms have permitted_zones" in caplog.text


def new_pool(folder):
    pool = Pool.create(folder / "pool", ADMIN, origin=LatLon(52, 5))
    city = replace(three_operators(), origin=LatLon(52, 5))
    Sandbox(city, pool=pool, admin=ADMIN).admin.admit("Desk", COORDINATOR.address, coordinator=True)
    return pool


def test_a_round_takes_the_zones_beside_its_terms(daily, tmp_path):
    ring = [[5.0, 52.0], [5.01, 52.0], [5.01, 52.01], [5.0, 52.0]]
    zone = {"type": "Feature", "id": "port", "geometry": {"type": "Polygon", "coordinates": [ring]}}
    (tmp_path / "airspace.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [zone]}))
    with new_pool(tmp_path) as pool:
        step(pool, daily, "2099-06-01 12:00")
        assert [zone.id for zone in pool.view().airspace(1).zones] == ["port"]


def test_a_sealed_schedule_seals_each_round_to_its_own_key(pool, daily):
    step(pool, replace(daily, sealed=True), "2099-06-01 12:00")
    assert latest(pool).planner == "Desk"


def test_a_pool_of_the_first_release_gets_one_round_a_day_too(daily, tmp_path):
    with first_contracts(), new_pool(tmp_path) as pool:
        assert step(pool, daily, "2099-06-01 12:00") == step(pool, daily) == ["2099-06-02T09:00:00+02:00"]
        assert latest(pool).deadlines.approve_by == utc_s("2099-06-02 07:00")
        with pytest.raises(RefusedError, match="cannot seal"):
            replace(daily, sealed=True).check(pool.view(), pool.chain.now_s())


def test_days_are_named_singly_or_in_spans():
    assert parse_weekdays("Wed, sat-mon") == {2, 5, 6, 0}
    with pytest.raises(InputError, match="not a list of days"):
        parse_weekdays("weekdays")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--starts-at 09:00", "Add --daily"),
        ("--daily .", "need a --time-zone"),
        ("--daily . --time-zone Europe/Utrecht", "is not a time zone"),
        ("--daily . --time-zone UTC", "Give one with --starts-at"),
        ("--daily . --time-zone UTC --starts-at 9", "not a time of day"),
        ("--daily . --time-zone UTC --starts-at 09:00 --opens-at 08:30", "before joining ends"),
        ("--daily . --time-zone UTC --starts-at 09:00 --join-by 09:00", "before the start"),
        ("--daily . --time-zone UTC --starts-at 09:00", "Add --coordinate"),
        ("--daily none --time-zone UTC --starts-at 09:00 --coordinate", "no file or folder"),
        ("--daily . --time-zone UTC --starts-at 09:00 --coordinate --rule-within 29d", "the limit is 30"),
    ],
)
def test_a_schedule_that_cannot_work_is_refused_at_the_start(played, daily, monkeypatch, flags, cause):
    monkeypatch.chdir(daily.terms)
    monkeypatch.setattr("dronepool.cli.access.unlock", lambda _: COORDINATOR)
    ran = dronepool("serve", "--pool", played[0], "--port", 0, *flags.split())
    assert (ran.status, cause in ran.err) == (2, True), ran.err

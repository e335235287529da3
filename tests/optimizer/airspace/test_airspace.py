"""Which zones block, and an airspace as bytes."""

import pickle
import random
from dataclasses import replace
from datetime import datetime

import pytest

from droneplan.model.airspace import Airspace
from droneplan.model.errors import InputError
from droneplan.model.geometry import Point
from droneplan.model.problem import DroneModel, Problem, Terms
from droneplan.model.zones import Period, Zone
from support.problems import depot, drone, order
from support.zones import disc, square, zone

MONDAY_NOON = Period(week_s=12 * 3600, length_s=3600)
AIRSPACE = Airspace(
    (
        zone(square(1000, 0, 100), id="plain"),
        zone(square(2000, 0, 100), id="banned", prohibited=True),
        zone(square(3000, 0, 100), id="high", floor_m=100),
        zone(square(4000, 0, 100), square(4000, 0, 50), id="noon", periods=(MONDAY_NOON,)),
        zone(disc(-30_000, 0, 100), id="far"),
    )
)
PROBLEM = Problem(
    (depot("A"), depot("B", 0, 900)),
    (drone("A-1"),),
    (order("A-o", 500, 500),),
    Terms(start=datetime.fromisoformat("2027-03-01T09:00+01:00"), horizon_s=3 * 3600),
    airspace=AIRSPACE,
)


def blocking(problem):
    return {zone.id for zone in problem.airspace.zones}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, {"plain", "banned"}),
        ({"permitted_zones": ("plain", "banned")}, {"banned"}),
        ({"altitudes_m": (60, 100)}, {"plain", "banned", "high"}),
        ({"horizon_s": 4 * 3600}, {"plain", "banned", "noon"}),
        ({"start": datetime.fromisoformat("2027-03-08T12:59Z")}, {"plain", "banned", "noon"}),
        ({"start": datetime.fromisoformat("2027-03-08T13:01Z")}, {"plain", "banned"}),
        ({"start": datetime.fromisoformat("2027-03-01T01:00")}, {"plain", "banned", "noon"}),
        ({"start": None}, {"plain", "banned", "noon"}),
    ],
)
def test_changing_the_terms_changes_which_zones_block_and_back_again(change, expected):
    changed = replace(PROBLEM, terms=replace(PROBLEM.terms, **change))
    assert blocking(changed) == expected
    assert replace(changed, terms=PROBLEM.terms) == PROBLEM


def test_a_faster_drone_brings_far_zones_into_play():
    assert "far" in blocking(replace(PROBLEM, drones=(drone("A-1", DroneModel(3000, 40_000, 1800)),)))


def test_coalitions_share_one_airspace_here_and_in_a_worker():
    assert PROBLEM.coalition("B").airspace is PROBLEM.airspace
    one, other = (pickle.loads(pickle.dumps(PROBLEM.coalition(name))) for name in "AB")
    assert one.airspace is other.airspace
    assert one == PROBLEM.coalition("A")


def test_clipping_keeps_what_blocks_nearby_and_closes_the_rest():
    clipped = AIRSPACE.clipped([Point(0, 0)], 10_000, PROBLEM.terms)
    stored = replace(PROBLEM, airspace=Airspace.from_bytes(clipped.to_bytes()))
    assert blocking(stored) == {"plain", "banned"}
    assert "edge" in blocking(replace(stored, drones=(drone("A-1", DroneModel(3000, 40_000, 1800)),)))


def test_the_bytes_are_those_that_the_format_describes():
    triangle = Zone("a", "é", (Point(0, 0), Point(64, 0), Point(63, 2)), prohibited=True, floor_m=5)
    assert Airspace((triangle,)).to_bytes() == bytes.fromhex("0101 0161 02c3a9 010500 0103 0000 800100 0104")


def test_the_bytes_do_not_depend_on_order_or_terms():
    data = AIRSPACE.to_bytes()
    assert PROBLEM.airspace.to_bytes() == Airspace(AIRSPACE.zones[::-1]).to_bytes() == data
    assert Airspace.from_bytes(data) == AIRSPACE


def test_damaged_bytes_are_refused_or_are_another_airspaces_own():
    data, rng = AIRSPACE.to_bytes(), random.Random(0)
    for cut in (
        b"",
        data[:-1],
        data + b"\0",
        b"\1\xff\xff\xff\x7f",
        b"\1" + b"\xff" * 99,
        b"\2\0",
        b"\1\x80\0",
    ):
        with pytest.raises(InputError):
            Airspace.from_bytes(cut)
    for _ in range(300):
        damaged = bytearray(data)
        damaged[rng.randrange(len(data))] = rng.randrange(256)
        try:
            read = Airspace.from_bytes(bytes(damaged))
        except InputError:
            continue
        assert read.to_bytes() == damaged

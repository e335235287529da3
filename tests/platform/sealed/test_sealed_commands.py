"""A whole day from the command line, open and sealed, and a search of all that it leaves to be read."""

import base64
import struct
import zlib
from dataclasses import replace
from pathlib import Path

import pytest

from droneplan.files.folders import write_files
from droneplan.files.scenario_writer import scenario_files
from droneplan.model.airspace import Airspace
from droneplan.model.geometry import Point
from droneplan.model.projection import Grid
from dronepool import Pool
from dronepool.rounds.sandbox import Sandbox
from support.brute_force import brute_force
from support.commands import dronepool
from support.pools import ADMIN, DEPOSIT, MISS_FEE, City, key, signer
from support.problems import order
from support.sealed import (
    A1,
    B1,
    EVERY,
    MARKED,
    PLAN,
    PLANNER,
    SEEN_BY,
    SealedDay,
    traces,
    traces_in_chain,
    traces_in_folder,
)
from support.zones import square, zone

LATE = order("B-bellwether", 4211, 1307)
CORNER = order("A-a-turning-point", 4483, 601)
SOUGHT = replace(MARKED, orders=(*MARKED.orders, LATE, CORNER))
KEYS = {"admin": ADMIN, "planner": PLANNER, **{name: signer(name) for name in "ABC"}}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sealed")
    for name, secret in KEYS.items():
        secret.save(folder / f"{name}.json", "secret")
    write_files(folder / "city", scenario_files(MARKED))
    with Pool.create(folder / "pool", ADMIN) as pool:
        sandbox = Sandbox(MARKED, pool=pool)
        sandbox.admin.admit("planner", PLANNER.address, coordinator=True)
        for operator in sandbox.operators.values():
            operator.deposit(DEPOSIT)
    return folder


@pytest.fixture
def city(by):
    with Pool.open("pool") as pool:
        yield City(Sandbox(MARKED, pool=pool))


def test_a_sealed_round_goes_from_opening_to_settling(by):
    assert "pool publish-key" in by("admin", "round open city --sealed planner", status=1).err
    by("planner", "pool publish-key")
    assert by("admin", "round open city --sealed planner --json").json["sealed_to"] == "planner"
    assert "not sealed to B" in by("A", "round join 1 city --sealed B", status=1).err
    for name in "ABC":
        assert f"sealed to planner, {PLANNER.address}" in by(name, "round join 1 city --sealed planner").out
    by("admin", "round close 1")
    assert "only planner can plan it" in by("A", "round propose 1", status=1).err
    (deal,) = by("planner", "round propose 1 --rule nucleolus --json").json["deals"]
    assert [by(name, "round approve 1 --json").json["rule"] for name in "ABC"] == ["nucleolus"] * 3
    for step in ("report", "confirm"):
        for name in "ABC":
            by(name, f"round {step} 1")
    (settled,) = by("C", "round settle 1 --json").json["deals"]
    assert (settled["stage"], settled["cost"]) == ("settled", deal["cost"])
    assert deal["cost"] == pytest.approx(brute_force(MARKED).cost / 1e6, abs=1e-6)
    assert traces_in_chain(Path("pool/chain.sqlite")) == set()


@pytest.mark.parametrize("sealed", [False, True])
def test_the_chain_holds_every_order_of_an_open_day_and_none_of_a_sealed_one(by, city, sealed):
    day = SealedDay(city, replace(MARKED, airspace=Airspace((zone(square(2000, 5000, 300)),))), sealed=sealed)
    turning = (
        replace(one, turns=((CORNER.place,), ())) if key(A1) in one.orders else one for one in PLAN.flights
    )
    day.bind(replace(PLAN, flights=tuple(turning))).at(1200)
    write_files(Path("late"), {"orders.csv": scenario_files(replace(MARKED, orders=(LATE,)))["orders.csv"]})
    Path("first.csv").write_text("drone,flight,outcome\nB-d1,1,flown\n")

    by("B", f"round receive 1 {A1}")
    by("B", "round report 1 first.csv --only")
    by("A", f"round dispute 1 {A1} --reason 'Nothing reached {A1}'")
    assert traces(by("admin", "round show 1").out) == {A1}
    by("admin", f"round rule 1 {A1} --uphold --reason 'No photo of {A1}'")
    offered = by("B", "round replan 1 late/orders.csv --json").json
    if sealed:
        assert (offered["deal"], offered["next"][0]["who"]) == (None, ["planner"])
        assert "Deal 2 is on offer in place of deal 1" in by("planner", "round replan 1").out
    for name in "AB":
        by(name, "round approve 1")
    by("B", f"round cancel-orders 1 {B1}")
    assert day.finish()["A"] == 10_000 + MISS_FEE

    everything = {one.key.id for one in SOUGHT.orders}
    assert traces_in_chain(Path("pool/chain.sqlite"), SOUGHT) == (set() if sealed else everything)
    public = "".join(
        by(None, f"round {read} 1 {flag}").out for read in ("show", "plan") for flag in ("", "--json")
    )
    assert traces(public, SOUGHT) == (set() if sealed else everything)


def test_each_key_is_shown_and_exports_its_own_part_alone(by, city):
    SealedDay(city).bind()
    for name, due in {**SEEN_BY, "planner": EVERY, "admin": set(), None: set()}.items():
        ran = by(name, f"round plan 1 --out out-{name}")
        assert (traces(ran.out + ran.err), traces_in_folder(Path(f"out-{name}"))) == (due, due)
    theirs = next(one for one in by("A", "round plan 1 --json").json["flights"] if one["orders"] == [A1])
    # It is 1,263 m from B's depot, at 10 m/s.
    assert (theirs["sealed"], theirs["from"], theirs["arrivals_s"]) == (True, "B-hub", {A1: 127})
    assert traces(by("B", "round flights 1").out) == {A1, "B-juniperus"}
    assert "is not an order of" in by("C", f"round receive 1 {A1}", status=2).err


def test_a_member_that_is_left_out_is_told_why(by, city):
    round = city.admin.open_round(sealed_to=city.sandbox.planner.address)
    city.c.join(round)
    city.c._writer.post_words(round, 0, 1, [7], b"garbage")
    city.admin.close(round)
    for name, command in (("planner", "propose"), ("C", "approve")):
        assert "cannot be decrypted" in by(name, f"round {command} 1", status=1).err
    assert "C is left out" in by("C", "round show 1").out


@pytest.mark.slow
def test_run_gives_the_same_shares_sealed(by):
    opened, sealed = (dronepool("run", "city", "--json", *flag).json for flag in ((), ("--sealed",)))
    assert (sealed["operators"], sealed["sealed"]) == (opened["operators"], True)


@pytest.mark.parametrize(
    "written",
    [
        "id A-quillon",
        "[3571, 1187]",
        "x_km=3.571,y_km=1.187",
        "0x" + ((1187 << 24 | 3571).to_bytes(32)).hex(),
        zlib.compress(b"many bytes " * 9 + struct.pack(">ii", 3571, 1187)).hex(),
        base64.b64encode(b"..... A-quillon .....").decode(),
        "{1},{0}".format(*Grid(MARKED.origin).lat_lon(Point(3571, 1187))),
    ],
)
def test_the_search_finds_an_order_in_each_encoding(written):
    assert traces(written) == {A1}

"""The commands of a day that goes wrong, from opening a round among zones to its settlement."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path

import pytest

from droneplan.files.folders import write_files
from droneplan.files.scenario_writer import scenario_files
from droneplan.model.geometry import LatLon
from dronepool import Pool
from dronepool.ledger.annex import Annex
from dronepool.rounds.sandbox import Sandbox
from support.days import CROSS, DAY_S, HOUR_S, Day, replan_c_alone
from support.pools import ADMIN, CITY, DEPOSIT, City, signer

ON_THE_GLOBE = replace(CITY, origin=LatLon(52.0, 5.0))


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Deal 1 binds all to ``CROSS`` from 09:00, and it is 09:20."""
    folder = tmp_path_factory.mktemp("day")
    for name, key in {"admin": ADMIN, **{name: signer(name) for name in "ABC"}}.items():
        key.save(folder / f"{name}.json", "secret")
    with Pool.create(folder / "pool", ADMIN) as pool:
        city = City(Sandbox(ON_THE_GLOBE, pool=pool))
        for operator in city.operators.values():
            operator.deposit(DEPOSIT)
        Day(city, (pool.chain.now_s() // DAY_S + 2) * DAY_S + 9 * HOUR_S).bind().at(1200)
    return folder


def test_a_breakdown_is_reported_replanned_approved_and_shown(by):
    Path("broke.csv").write_text("drone,flight,outcome,airborne_min,missed\nB-d1,1,broken_down,1,all\n")
    assert "B may replan deal 1" in by("B", "round report 1 broke.csv --only").out
    offered = by("B", "round replan 1 --from 09:45 --json").json
    assert (offered["deal"], offered["replaces"], offered["from_s"], offered["extra"] > 0) == (
        2,
        1,
        2700,
        True,
    )
    assert offered["next"][0]["who"] == ["A", "B"]
    assert by("A", "round verify 1 --json").json["saving"] >= 0
    assert "against" in by("B", "round approve 1").out
    assert by("A", "round approve 1 --json").json["stage"] == "binding"
    assert "Nothing had to be sent" in by("A", "round approve 1").out

    assert "Deal 1 was replanned as deal 2" in by("", "round show 1").out
    shown = by("", "round plan 1 --out sheets").out
    assert "A-1 (missed)" in shown
    assert "broken down, 1.0 min" in shown
    assert by("", "round plan 1 --json").json["reports"]["orders"]["A/A-1"] == "missed"


def test_receipts_cancellations_a_grounding_and_a_dispute_reach_the_settlement(by):
    assert by("B", "round receive 1 --json").json["orders"] == ["A/A-1", "A/A-2"]
    assert "not an order of another operator" in by("B", "round receive 1 C-1", status=2).err
    by("A", "round cancel-orders 1 A-2")
    Path("absent.csv").write_text("drone,flight,outcome,not_received\nA-d1,1,grounded,all\n")
    told = by("A", "round report 1 absent.csv --json").json
    assert (told["not_received"], told["unreported"]) == (["B/B-1"], 1)
    by("B", "round report 1")
    by("C", "round report 1")
    assert "takes its other members" in by("A", "round ground 1 --from now").out
    assert "grounded from 09:30:00" in by("admin", "round ground 1 --from 30m").out

    by("B", "round dispute 1 B-1 --reason 'Left at\nthe gate' --evidence absent.csv")
    by("admin", "round rule 1 B-1 --dismiss --reason 'No slip'")
    shown = by("", "round show 1").out
    proof = hashlib.sha256(Path("absent.csv").read_bytes()).hexdigest()
    assert f"Disputed by B, B/B-1: Left at the gate (evidence {proof})" in shown
    assert "Dismissed by the admin, B/B-1: No slip" in shown
    for name in "ABC":
        by(name, "round confirm 1")
    (deal,) = by("A", "round settle 1 --json").json["deals"]
    assert (deal["rule"], deal["grounded_from_s"]) == ("custom", 1800)
    assert all(abs(line["net"]) < 1 for line in deal["operators"])
    *_, line = by("A", "account statement --json").json["lines"]
    assert line["unspent"] > 0 < line["share_cut"]
    net = line["borne"] - line["unspent"] - line["share"] + line["share_cut"] + line["miss_fees"]
    assert line["amount"] == pytest.approx(net)


def test_a_round_opens_with_zones_and_joins_say_what_they_added_and_dropped(by):
    ring = [[5.0, 52.02], [5.002, 52.02], [5.002, 52.022], [5.0, 52.02]]
    feature = {
        "type": "Feature",
        "properties": {"id": "park"},
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }
    Path("zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    assert by("A", "round open --airspace zones.geojson --json").json["zones"] == ["park"]
    write_files(Path("city"), scenario_files(ON_THE_GLOBE))
    Path("more.csv").write_text("id,lat,lon,weight_kg\nA-3,52.001,5.001,1\n")
    by("A", "round join 2 city")
    assert "with 3 orders, 3 of them shared. It added 1." in by("A", "round join 2 more.csv --add").out
    assert by("A", "round join 2 more.csv --json").json["orders_dropped"] == 2
    by("A", "round close 2")
    assert "leaves out drone A/A-d1, held by deal 1" in by("A", "round propose 2").out
    assert "held by deal 1" in by("", "round plan 2").out


def test_a_fleet_is_carried_into_a_pool_with_another_origin(by):
    by("A", "round report 1")
    by("admin", "pool init new --origin 52.01,5")
    by("admin", f"pool admit A {signer('A').address} --pool new")
    assert "still holds drone A-d1" in by("A", "fleet register --from-pool pool --pool new").err
    old, new = (by("", f"fleet show A --pool {pool} --json").json["drones"][0] for pool in ("pool", "new"))
    assert new["life_used_pct"] == old["life_used_pct"] > 0
    with Pool.open("new") as pool:
        # A hundredth of a degree of latitude is 1,113 m there.
        assert pool.view().depots("A")[0].place == (0, -1113)


@pytest.mark.parametrize(
    ("annex", "words"),
    [(Annex(), "paths of 1 flights of deal 2 cannot be read"), (None, "its plan fails the audit")],
    ids=["no path", "an unsound path"],
)
def test_an_unsound_replan_that_needed_nobody_elses_approval_leaves_them_their_sheets(by, annex, words):
    with Pool.open("pool") as pool:
        city = City(Sandbox(ON_THE_GLOBE, pool=pool))
        replan_c_alone(city, city.view().deal(1), CROSS.flights[:4], annex=annex)
    assert words in by("", "round plan 1 --out sheets").err
    sheets = "".join(file.read_text() for file in Path("sheets").rglob("*.csv"))
    assert "B-d1" in sheets

"""A day on which much goes wrong, played through the relay, once in an open round and once in a sealed one.

B's drone breaks down with A's parcel aboard, and B replans. A's spare flies B's parcel, and B disputes that
it came. A cancels its second order, and a storm ends the day. A second round waits for a deal.
"""

import hashlib
import json
import re
from dataclasses import replace
from typing import NamedTuple

import pytest

from droneplan.model.errors import PlanningError
from dronepool import FlightReport
from dronepool.rounds.pool import Pool
from dronepool.rounds.sandbox import Sandbox
from dronepool.web.coordinator import Coordination
from dronepool.web.jobs.tasks import Tasks
from dronepool.web.jobs.work import SplitOutcome
from dronepool.web.reading import Reader
from dronepool.web.settings import Settings
from support.pools import ADMIN, DEPOSIT, City, key, signer
from support.sealed import A1, A2, B1, B2, EVERY, MARKED, PLANNER, SealedDay, traces
from support.service import SCRIPT, TOKEN, WITH_TOKEN, Served, serving, wait_for

REASON = f"{B1} never came {SCRIPT}"
PHOTO = b"an empty porch"


class BadDay(NamedTuple):
    served: Served
    is_sealed: bool


def city_in(pool):
    city = City(Sandbox(MARKED, pool=pool, admin=ADMIN))
    for operator in city.operators.values():
        operator.deposit(DEPOSIT)
    return city


@pytest.fixture(scope="module", params=["open", "sealed"])
def bad_day(request, tmp_path_factory):
    folder, is_sealed = tmp_path_factory.mktemp(request.param), request.param == "sealed"
    (photo := folder / "door.jpg").write_bytes(PHOTO)
    with Pool.create(folder, ADMIN) as pool:
        day = SealedDay(city_in(pool), sealed=is_sealed).bind()
        with serving(folder, PLANNER) as served, Pool.open(folder, rpc=f"{served.url}/rpc") as remote:
            a, b, admin = remote.operator(signer("A")), remote.operator(signer("B")), remote.admin(ADMIN)
            a.receive(1)
            day.at(400)
            a.report(1, [FlightReport(key("A-d1"), 1, "flown", 330, flown_by=key("A-d2"))], only=True)
            b.report(1, [FlightReport(key("B-d1"), 1, "broken_down", 200, (key(A1),))], only=True)
            a.cancel_orders(1, [A2])
            if b.replan(1).deal is None:
                remote.coordinator(PLANNER).propose_replans(1)
            a.approve(2)
            b.approve(2)
            b.dispute(2, [B1], reason=REASON, evidence=photo)
            admin.rule(2, [key(B1)], upheld=True, reason="The log shows no drop.")
            admin.ground(2, 900)
            terms = replace(MARKED.terms, transfer_s=600, separation_m=100, altitudes_m=(60, 90))
            day.city.sandbox.open_round(replace(MARKED, terms=terms), sealed=is_sealed)
            yield BadDay(served, is_sealed)


def text_of(served, path):
    return " ".join(re.sub(r"<[^>]*>", " ", served.http.get(path).raise_for_status().text).split())


def test_a_replan_takes_the_place_of_its_deal(bad_day):
    first, second = bad_day.served.get("/v1/rounds/1/deals")["items"]
    assert (first["stage"], first["replaced_by"], first["rule"]) == ("replaced", 2, "custom")
    assert (second["stage"], second["replaces"], second["rule"]) == ("binding", 1, "replan")
    assert [party["affected"] for party in second["parties"]] == [True, True, False]
    round = bad_day.served.get("/v1/rounds/1")
    assert (round["agreed_deals"], round["sealed_to"]) == ([2], "planner" if bad_day.is_sealed else None)


def test_the_reports_say_how_each_flight_and_parcel_went(bad_day):
    reports = bad_day.served.get("/v1/deals/2/reports")
    first = {one["drone"]: one for one in reports["flights"] if one["depart_s"] == 0}
    assert {drone: (one["outcome"], one["airborne_s"], one["flown_by"]) for drone, one in first.items()} == {
        "A-d1": ("flown", 330, "A-d2"),
        "B-d1": ("broken_down", 200, None),
        "C-d1": ("unreported", None, None),
    }
    orders = {(one["owner"], one["delivery"]): one for one in reports["orders"]}
    assert orders.keys() >= {("A", "missed"), ("A", "cancelled"), ("B", "upheld"), ("C", "unreported")}
    ruled = orders["B", "upheld"]
    assert (ruled["dispatcher"], ruled["reported"], ruled["received"]) == ("A", "delivered", True)
    assert re.fullmatch(r"B/sealed#\d" if bad_day.is_sealed else B1, ruled["order"])


def test_a_grounding_shows_in_the_money(bad_day):
    deal = bad_day.served.get("/v1/deals/2")
    unspent, cuts, nets = (sum(p[name] for p in deal["parties"]) for name in ("unspent", "share_cut", "net"))
    assert (deal["grounded_from_s"], nets) == (900, pytest.approx(0))
    assert 0 < unspent == pytest.approx(cuts)


def test_reasons_and_evidence_are_shown_unless_they_are_sealed(bad_day):
    remarks = bad_day.served.get("/v1/deals/2/remarks")["items"]
    assert [(one["kind"], one["by"]) for one in remarks] == [("dispute", "B"), ("upheld", "the admin")]
    given = (None, None) if bad_day.is_sealed else (REASON, hashlib.sha256(PHOTO).hexdigest())
    assert (remarks[0]["reason"], remarks[0]["evidence_sha256"]) == given


def test_the_page_tells_the_story(bad_day):
    page = text_of(bad_day.served, "/rounds/1")
    for words in (
        "It replans deal 1",
        "flown, with the spare drone A-d2",
        "broken down B",
        "ruled missed A, which had received it",
        "Flying was called off from",
        "The admin upheld the dispute of",
    ):
        assert words in page
    assert ("This round is sealed" in page, "never came &lt;script&gt;" not in page) == (
        bad_day.is_sealed,
    ) * 2
    assert "Its shares are custom: planner chose them" in text_of(bad_day.served, "/rounds/1?deal=1")


def test_a_drone_shows_its_hold_and_what_it_can_do(bad_day):
    drones = {one["id"]: one for one in bad_day.served.get("/v1/drones")["items"]}
    (hold,) = drones["C-d1"]["holds"]
    assert (hold["deal"], hold["since"]) == (2, bad_day.served.get("/v1/rounds/1")["starts_at"])
    assert (drones["A-d1"]["endurance_loaded_s"], drones["A-d2"]["endurance_loaded_s"]) == (1500, 1800)
    assert "30 min empty, 25 min loaded" in text_of(bad_day.served, f"/fleet/{drones['A-d1']['number']}")
    assert "Promised to deals" in text_of(bad_day.served, f"/fleet/{drones['C-d1']['number']}")


def test_a_snapshot_has_the_day_as_first_planned_and_says_what_it_lacks(bad_day):
    today, later = (bad_day.served.get(f"/v1/rounds/{round}/snapshot") for round in (1, 2))
    assert ([drone["available_from_s"] for drone in today["drones"]], today["drones_left_out"]) == (
        [0] * 4,
        [],
    )
    assert (len(today["orders"]), today["sealed_orders"]) == ((0, 6) if bad_day.is_sealed else (6, 0))
    assert {order["id"]: order["carrier_fee"] for order in today["orders"] if order["carrier_fee"]} == (
        {} if bad_day.is_sealed else {A1: 17.171717}
    )
    assert [later["terms"][name] for name in ("transfer_s", "separation_m", "altitudes_m")] == [
        600,
        100,
        [60, 90],
    ]
    held = [left["drone"]["id"] for left in later["drones_left_out"] if left["deal"] == 2]
    assert "C-d1" in held
    assert "Drone C/C-d1 is held by deal 2" in text_of(bad_day.served, "/rounds/2")


def every_answer(served, headers):
    """Of each route that reads, for each round, deal, drone and member, and of each kind of job."""
    values = {"round": (1, 2), "deal": (1, 2), "drone": (1, 2, 3, 4), "operator": "ABC", "job": ()}
    routes = [path for path, methods in served.get("/openapi.json")["paths"].items() if "get" in methods]
    paths = ["/", "/fleet", "/what-if", "/what-if?round=2", "/rounds/1?deal=1"]
    paths += [f"/v1/rounds/2/snapshot?sharing={level}" for level in ("none", "40%25", "Z=full")]
    for route in (*routes, "/rounds/{round}", "/fleet/{drone}"):
        found = re.search(r"\{(\w+)\}", route)
        paths += [route.replace(found[0], str(one)) for one in values[found[1]]] if found else [route]
    answers = {path: served.http.get(path, headers=headers) for path in paths}
    assert [path for path, answer in answers.items() if answer.status_code >= 500] == []
    return {path: f"{answer.headers}{answer.text}" for path, answer in answers.items()}


def test_no_reader_finds_a_trace_of_a_sealed_order_and_all_find_the_open_ones(bad_day):
    served = bad_day.served
    for headers in ({}, served.session_of(signer("C")), WITH_TOKEN):
        found = {path: traces(text) for path, text in every_answer(served, headers).items()}
        if bad_day.is_sealed:
            assert {path: ids for path, ids in found.items() if ids} == {}
        else:
            assert found["/rounds/2"] == found["/v1/deals/1/plan"] == found["/v1/rounds/1/snapshot"] == EVERY
            assert B1 in found["/v1/deals/2/remarks"] & found["/v1/deals/2/reports"]


def test_the_relay_gives_out_open_orders_and_no_sealed_ones(bad_day):
    def ask(method, *params):
        call = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
        return json.dumps(bad_day.served.http.post("/rpc", json=call).json()["result"])

    logs = json.loads(ask("eth_getLogs", {"fromBlock": "earliest"}))
    first = min(one["block"] for one in bad_day.served.get("/v1/rounds/1/transactions")["items"])
    numbers = range(first, int(json.loads(ask("eth_blockNumber")), 16) + 1)
    blocks = [ask("eth_getBlockByNumber", hex(number), True) for number in numbers]
    expected = set() if bad_day.is_sealed else EVERY
    assert traces("".join(blocks)) == traces(json.dumps(logs)) == expected


def test_jobs_plan_open_orders_and_refuse_sealed_ones_even_with_the_planners_key(bad_day):
    served, rival = bad_day.served, bad_day.served.session_of(signer("C"))
    if not bad_day.is_sealed:
        assert traces(json.dumps(served.run_job(kind="plan", round=1))) == EVERY
        return
    for headers in (rival, WITH_TOKEN):
        asked = [{"kind": kind, "round": 2} for kind in ("plan", "split", "propose", "simulate")]
        answers = [served.http.post("/v1/jobs", json=job, headers=headers) for job in asked]
        answers.append(served.http.post("/rounds/2/stability", headers=headers))
        assert {answer.status_code for answer in answers} == {403}
        answers.append(served.http.post("/what-if", data={"round": 2, "level": "none"}, headers=headers))
        assert all("Round 2 is sealed" in answer.text and not traces(answer.text) for answer in answers)
    assert served.http.get("/v1/jobs", headers=rival).json()["total"] == 0


@pytest.mark.parametrize("failure", [PlanningError, KeyError])
@pytest.mark.parametrize("step", ["problem_to_propose", "propose_split"])
def test_a_failure_names_an_open_order_in_the_log_and_no_sealed_one(
    bad_day, monkeypatch, caplog, step, failure
):
    def fail(*_):
        raise failure(f"Order {B2} cannot fly.")

    pool = bad_day.served.service.pool
    role = pool.coordinator(PLANNER)
    monkeypatch.setattr(role, step, fail)
    monkeypatch.setattr("dronepool.web.jobs.queue.JobQueue._follow", lambda *_: SplitOutcome({}, None, None))
    monkeypatch.setattr("dronepool.web.jobs.queue.start_worker", lambda _: None)
    coordination = Coordination(pool, role, Tasks(Reader(pool), role, 300), Settings(access_token=TOKEN))
    wait_for(lambda: coordination.step() or "Round 2 is tried again" in caplog.text)
    assert traces(caplog.text) == (set() if bad_day.is_sealed else {B2})

import shutil
import tomllib
from pathlib import Path

import pytest

from droneplan.files.plans import parse_plan
from droneplan.model.audit import audit
from droneplan.model.costs import price
from dronepool.errors import ChainError
from dronepool.rounds.pool import Pool
from dronepool.rounds.sandbox import Sandbox
from support.service import ADMIN, IMAGE, SCRIPT, WITH_TOKEN, key_of, serving, three_operators


def every_item(served, path, limit):
    items, cursor = [], 0
    while cursor is not None:
        page = served.get(path, cursor=cursor, limit=limit)
        assert len(page["items"]) <= limit
        items, cursor = items + page["items"], page["next_cursor"]
    return items


def test_the_pool_gives_its_totals(served, split):
    pool = served.get("/v1/pool")
    assert (pool["admin"], pool["members"], pool["rounds"], pool["deals"]) == (ADMIN.address, 4, 2, 1)
    assert pool["total_saved"] == (sum(split.standalone.values()) - split.solution.cost) / 1e6 > 0


def test_the_config_file_is_the_pools_own(served, played):
    given = tomllib.loads(served.http.get("/v1/pool.toml").text)
    assert given == tomllib.loads((played[0] / "pool.toml").read_text())


@pytest.mark.parametrize(
    ("path", "count"),
    [
        ("/v1/operators", 4),
        ("/v1/drones", 3),
        ("/v1/drones/2/battery", 2),
        ("/v1/rounds", 2),
        ("/v1/deals", 1),
        ("/v1/rounds/1/deals", 1),
        # Open, three joins and three postings, and close.
        ("/v1/rounds/2/transactions", 8),
    ],
)
def test_pages_of_one_add_up_to_the_whole_list(served, path, count):
    whole = every_item(served, path, 200)
    assert len(whole) == count
    assert every_item(served, path, 1) == whole


def test_a_statement_adds_up_to_the_balance(served, split):
    lines = every_item(served, "/v1/operators/B/statement", 1)
    (settlement,) = [line for line in lines if line["kind"] == "settlement"]
    assert settlement["amount"] == (split.solution.costs.borne["B"] - split.shares["B"]) / 1e6
    assert sum(line["amount"] for line in lines) == pytest.approx(served.get("/v1/operators/B")["balance"])


def test_an_operator_whose_name_has_a_slash_is_found_by_address(served):
    assert served.get(f"/v1/operators/{key_of(SCRIPT).address}")["name"] == SCRIPT
    assert [drone["id"] for drone in served.get("/v1/drones", operator=SCRIPT)["items"]] == [IMAGE]


def test_a_batterys_history_adds_up_to_its_life_used(served):
    flown, installed = served.get("/v1/drones/2/battery")["items"]
    drone = served.get("/v1/drones/2")
    assert (flown["kind"], flown["deal"], installed["kind"]) == ("flown", 1, "installed")
    assert flown["depth"] == pytest.approx(flown["airborne_s"] / drone["endurance_s"], abs=1e-4)
    assert flown["wear"] == drone["life_used"] > 0


def test_a_round_says_who_must_act(served):
    settled, closed = served.get("/v1/rounds/1"), served.get("/v1/rounds/2")
    assert (settled["phase"], settled["next_steps"], settled["agreed_deals"]) == ("settled", [], [1])
    assert [(step["action"], step["by"]) for step in closed["next_steps"]] == [
        ("propose", closed["deadlines"]["approve_by"])
    ]


def test_a_deal_has_the_shares_that_were_proposed(served, split):
    parties = served.get("/v1/deals/1")["parties"]
    assert {p["operator"]: round(p["share"] * 1e6) for p in parties} == split.shares
    assert sum(round(p["net"] * 1e6) for p in parties) == 0


def test_a_served_plan_passes_the_audit_at_its_stated_cost(served):
    document, problem = served.get("/v1/deals/1/plan"), three_operators()
    plan = parse_plan(problem, document)
    assert audit(problem, plan) == []
    assert price(problem, plan).total / 1e6 == document["cost"]
    assert document["outsourced"] == [{"order": IMAGE, "reason": "too_heavy"}]


@pytest.mark.parametrize(
    ("sharing", "orders", "drones"),
    [("full", 6, 3), ("none", 0, 0), ("drones", 0, 3), ("50%", 3, 3), ("none,A=full", 2, 1)],
)
def test_a_snapshot_takes_a_sharing_level(served, sharing, orders, drones):
    snapshot = served.get("/v1/rounds/2/snapshot", sharing=sharing)
    assert sum(order["shared"] for order in snapshot["orders"]) == orders
    assert sum(drone["shared"] for drone in snapshot["drones"]) == drones


def test_a_settled_rounds_snapshot_has_the_batteries_from_before_it_flew(served):
    assert {drone["life_used"] for drone in served.get("/v1/rounds/1/snapshot")["drones"]} == {0}
    assert any(drone["life_used"] for drone in served.get("/v1/rounds/2/snapshot")["drones"])


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("/v1/rounds/3", 404, "no round 3"),
        ("/v1/rounds/3/deals", 404, "no round 3"),
        ("/v1/deals/2/plan", 404, "no deal 2"),
        ("/v1/drones/4/battery", 404, "no drone number 4"),
        ("/v1/operators/Z/statement", 404, "no member Z"),
        ("/v1/rounds/2/snapshot?sharing=half", 422, "not a sharing level"),
        ("/v1/rounds?limit=201", 422, "limit: Input should be less than or equal to 200"),
        ("/v1/nothing", 404, "Nothing matches"),
    ],
)
def test_a_failure_is_a_problem_detail_that_names_its_cause(served, path, status, cause):
    answer = served.http.get(path)
    assert (answer.status_code, answer.headers["Content-Type"]) == (status, "application/problem+json")
    assert answer.json()["status"] == status
    assert cause in answer.json()["detail"]


def test_reads_follow_another_process_at_once(folder, pool):
    with serving(folder) as served:
        before = served.get("/v1/operators")["items"]
        assert served.get("/v1/rounds")["items"][0]["phase"] == "closed"
        pool.operator(key_of("A")).withdraw(1_000_000)
        pool.admin(ADMIN).cancel(2)
        assert served.get("/v1/operators")["items"][1]["balance"] == pytest.approx(before[1]["balance"] - 1)
        assert served.get("/v1/rounds")["items"][0]["phase"] == "cancelled"


def test_a_page_made_for_a_signed_in_reader_is_not_repeated_to_another(served):
    pages = [served.http.get("/", headers=headers).text for headers in (WITH_TOKEN, {}, WITH_TOKEN)]
    assert ["Sign out" in page for page in pages] == [True, False, True]


def test_a_page_takes_no_more_requests_to_the_node_as_history_grows(folder, pool, monkeypatch):
    def requests_for_first_pages(more_rounds):
        for _ in range(more_rounds):
            pool.admin(ADMIN).cancel(pool.admin(ADMIN).open_round())
        with serving(folder) as served:
            node, asked = served.service.pool.chain.node, []
            monkeypatch.setattr(
                node, "request", lambda *call, ask=node.request: asked.append(call) or ask(*call)
            )
            for path in ("/", "/v1/rounds", "/v1/rounds/1", "/v1/drones", "/v1/pool"):
                served.http.get(path).raise_for_status()
        return len(asked)

    assert requests_for_first_pages(10) == requests_for_first_pages(10)


def test_health_fails_while_the_node_is_down(served, monkeypatch):
    def down(*_):
        raise ChainError("Cannot reach the node.")

    assert served.get("/health")["status"] == "ok"
    monkeypatch.setattr(served.service.pool.chain.node, "request", down)
    assert served.http.get("/health").status_code == 503


def test_a_pool_that_the_first_release_stored_is_served_whole(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "rounds" / "pool-0.1-disputed.zip", tmp_path)
    with serving(tmp_path) as served:
        for path in ("/", "/fleet", "/fleet/1", "/rounds/2", "/v1/rounds/2/snapshot", "/v1/deals/2/reports"):
            served.http.get(path).raise_for_status()
        deal, orders = served.get("/v1/deals/1"), served.get("/v1/deals/1/reports")["orders"]
        assert (deal["stage"], deal["rule"], served.get("/v1/deals/1/remarks")["total"]) == (
            "binding",
            None,
            0,
        )
        assert [one["order"] for one in orders if one["delivery"] == "disputed"] == ["A-2"]
        assert (served.get("/v1/drones/1")["held_by_deal"], served.get("/v1/drones/1")["holds"]) == (1, [])
        assert "1\N{NO-BREAK SPACE}disputed" in served.http.get("/rounds/1").text


def test_a_pool_on_another_network_is_served_without_its_url_and_without_a_relay(anvil_url, tmp_path):
    with Pool.create(tmp_path, ADMIN, rpc=f"{anvil_url}/?key=secret") as pool, pool.chain.rolled_back():
        sandbox = Sandbox(three_operators(), pool=pool, admin=ADMIN)
        sandbox.agree(sandbox.open_round())
        with serving(tmp_path) as served:
            assert served.get("/v1/deals/1")["stage"] == "binding"
            assert len(served.get("/v1/rounds/1/snapshot")["drones"]) == 3
            assert "must report" in served.http.get("/rounds/1").text
            assert "secret" not in served.http.get("/v1/pool.toml").text
            assert served.http.post("/rpc", json={}).status_code == 404

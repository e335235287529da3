"""Jobs through the API, with the real planners."""

import pytest

from support.brute_force import brute_force
from support.service import SCRIPT, WITH_TOKEN, key_of, serving, three_operators


def test_a_plan_job_finds_the_optimum_at_its_sharing_level(served):
    job = served.run_job(kind="plan", round=1, sharing="none")
    alone = sum(brute_force(three_operators().coalition([name])).cost for name in ("A", "B", SCRIPT))
    assert (job["state"], job["result"]["status"], job["result"]["cost"]) == ("done", "optimal", alone / 1e6)


def test_a_propose_job_puts_a_deal_on_the_chain(served):
    job = served.run_job(kind="propose", round=2, without=["B"])
    deal = served.get(f"/v1/deals/{job['result']['deals'][0]}")
    members = [party for party in deal["parties"] if party["is_member"]]
    assert (deal["round"], deal["stage"], deal["proposer"]) == (2, "proposed", "Desk")
    assert {p["operator"]: p["share"] for p in members} == {
        line["operator"]: line["share"] for line in job["result"]["operators"]
    }
    assert {party["operator"] for party in members} == {"A", SCRIPT}


@pytest.mark.parametrize(
    ("request_", "status", "cause"),
    [
        ({"kind": "plan", "round": 9}, 404, "no round 9"),
        ({"kind": "plan", "round": 2, "sharing": "Z=none"}, 422, "names 'Z'"),
        ({"kind": "plan", "round": 2, "time_limit_s": 301}, 422, "at most 300 s"),
        ({"kind": "plan", "round": 2, "time_limit": 5}, 422, "time_limit: Extra inputs"),
        ({"kind": "simulate", "round": 2, "levels": ["none", "120%"]}, 422, "not a sharing level"),
        ({"kind": "propose", "round": 1}, 409, "is settled"),
        ({"kind": "propose", "round": 2, "without": ["A", "B", SCRIPT]}, 409, "no operator left"),
        ({"kind": "launch", "round": 2}, 422, "'plan', 'split', 'propose', 'simulate'"),
    ],
)
def test_a_job_that_cannot_succeed_is_refused_at_once(served, request_, status, cause):
    answer = served.http.post("/v1/jobs", json=request_, headers=WITH_TOKEN)
    assert answer.status_code == status
    assert cause in answer.json()["detail"]


def test_without_a_key_the_service_does_not_propose(played):
    with serving(played[0]) as served:
        answer = served.http.post("/v1/jobs", json={"kind": "propose", "round": 2}, headers=WITH_TOKEN)
    assert (answer.status_code, "no coordinator's key" in answer.json()["detail"]) == (409, True)


def test_only_its_owner_cancels_a_members_job(served, monkeypatch):
    monkeypatch.setattr(served.service.jobs, "_run", lambda _: None)  # So that it cannot finish first.
    owner, rival = served.session_of(key_of("A")), served.session_of(key_of("B"))
    started = served.http.post("/v1/jobs", json={"kind": "split", "round": 2}, headers=owner)
    path = started.headers["Location"]
    assert served.http.delete(path, headers=rival).status_code == 403
    assert served.http.delete(path, headers=owner).json()["state"] == "cancelled"
    latest = served.http.get("/v1/jobs", headers=rival).json()["items"][0]
    assert (latest["id"], latest["owner"]) == (started.json()["id"], key_of("A").address)

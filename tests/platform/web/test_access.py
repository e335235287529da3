"""Who gets in, and the limits."""

import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from dronepool.chain import Signer
from dronepool.errors import ConfigError, RefusedError
from dronepool.web.access.eip4361 import SignInMessage
from dronepool.web.settings import Settings
from support.service import ADMIN, TOKEN, WITH_TOKEN, key_of, serving

A = key_of("A")
PLAN = {"kind": "plan", "round": 2}
CALL = {"jsonrpc": "2.0", "id": 1, "method": "eth_blockNumber"}
HOUR = timedelta(hours=1)


@pytest.fixture(scope="module")
def public(played):
    with serving(played[0], host="0.0.0.0") as served:
        yield served


def message_for(served, signer=A):
    return SignInMessage.parse(served.get("/v1/sign-in", address=signer.address.lower())["message"])


def prove(served, text, signer=A):
    return served.http.post("/v1/sign-in", json={"message": text, "signature": signer.sign_text(text)})


@pytest.mark.parametrize("headers", [{}, {"Authorization": "Bearer a-wrong-guess-at-it"}])
def test_a_stranger_on_loopback_can_read_but_not_touch_jobs(served, headers):
    assert served.http.get("/v1/pool", headers=headers).status_code == 200
    for answer in (
        served.http.post("/v1/jobs", json=PLAN, headers=headers),
        served.http.get("/v1/jobs", headers=headers),
        served.http.delete("/v1/jobs/1", headers=headers),
        served.http.post("/what-if", data={"round": 2, "level": "none"}, headers=headers),
        served.http.post("/rounds/1/stability", headers=headers),
    ):
        assert (answer.status_code, answer.headers["WWW-Authenticate"]) == (401, "Bearer")
    assert served.service.jobs.newest_first() == []


def test_off_loopback_reads_pages_and_the_relay_need_credentials(public):
    for headers, status in (({}, 401), (WITH_TOKEN, 200), (public.session_of(A), 200)):
        for path in ("/v1/pool", "/v1/pool.toml", "/", "/rounds/1", "/openapi.json"):
            assert public.http.get(path, headers=headers).status_code == status
        assert public.http.post("/rpc", json=CALL, headers=headers).status_code == status
    assert public.http.get("/health").status_code == 200


@pytest.mark.parametrize("headers", [{"Host": "rebound.example"}, {"X-Forwarded-For": "192.0.2.1"}])
def test_a_request_through_a_proxy_or_a_rebound_name_is_not_local(served, headers):
    assert served.http.get("/v1/pool", headers=headers).status_code == 401


def test_another_sites_page_cannot_post(served):
    assert served.http.post("/rpc", json=CALL, headers={"Origin": "https://other.example"}).status_code == 403
    assert served.http.post("/rpc", json=CALL, headers={"Origin": served.url}).status_code == 200


def test_a_message_written_by_another_library_signs_in(served):
    challenge = served.get("/v1/sign-in")
    text = (
        f"http://{challenge['domain']} wants you to sign in with your Ethereum account:\n{A.address}\n\n\n"
        f"URI: {served.url}/login\nVersion: 1\nChain ID: {challenge['chain_id']}\n"
        f"Nonce: {challenge['nonce']}\n"
        "Issued At: 2021-09-30T16:25:24.000Z\nResources:\n- https://example.com/claim.json"
    )
    assert prove(served, text).json()["member"] == "A"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"domain": "other.example"}, "is for other.example"),
        ({"uri": "https://other.example/login"}, "not on this service"),
        ({"uri": "http://127.0.0.1:1"}, "not on this service"),
        ({"uri": "urn:dronepool"}, "not on this service"),
        ({"uri": "http://["}, "not on this service"),
        ({"scheme": "ftp"}, "is for ftp://"),
        ({"chain_id": 1}, "is for chain 1"),
        ({"nonce": "f" * 58}, "not one that this service gave"),
        ({"address": ADMIN.address}, "signature is not that of"),
        ({"address": A.address.lower()}, "not an EIP-4361"),
        ({"expires_at": datetime.now(UTC) - HOUR}, "not valid at this time"),
        ({"not_before": datetime.now(UTC) + HOUR}, "not valid at this time"),
    ],
)
def test_a_message_that_is_not_quite_right_is_refused(served, change, cause):
    answer = prove(served, str(replace(message_for(served), **change)))
    assert answer.status_code == 401
    assert cause in answer.json()["detail"]


def test_a_service_behind_tls_takes_no_message_that_was_signed_for_plain_http(played):
    with serving(played[0], public_url="https://pool.example") as served:
        for uri, status in (
            ("http://pool.example", 401),
            ("https://pool.example@other.example", 401),
            ("https://pool.example.other.example", 401),
            ("https://Pool.example:443/sign-in", 200),
        ):
            assert prove(served, str(replace(message_for(served), uri=uri))).status_code == status


def test_a_signed_message_works_once(served):
    text = str(message_for(served))
    assert [prove(served, text).status_code for _ in range(2)] == [200, 401]


def test_a_stranger_cannot_sign_in(served):
    with pytest.raises(RefusedError, match="not a member"):
        served.session_of(Signer.generate())


def test_the_service_signs_nobody_in_under_a_name_that_is_not_its_own(public):
    assert public.http.get("/v1/sign-in", headers={"Host": "other.example"}).status_code == 403


def test_nonces_and_sessions_expire(public, monkeypatch):
    text, session, now_s = str(message_for(public)), public.session_of(A), time.time()
    monkeypatch.setattr(time, "time", lambda: now_s + 301)
    assert "expired" in prove(public, text).json()["detail"]
    assert public.http.get("/v1/pool", headers=session).status_code == 200
    monkeypatch.setattr(time, "time", lambda: now_s + 12 * 3600 + 1)
    assert public.http.get("/v1/pool", headers=session).status_code == 401


def test_a_session_cannot_be_edited_into_anothers(public):
    forged = public.session_of(A)["Authorization"].replace(A.address, ADMIN.address)
    assert public.http.get("/v1/pool", headers={"Authorization": forged}).status_code == 401


def test_a_session_outlives_a_restart_but_not_a_new_access_token(public, played):
    session = public.session_of(A)
    for token, status in ((TOKEN, 200), ("another-access-token", 401)):
        with serving(played[0], host="0.0.0.0", access_token=token) as restarted:
            assert restarted.http.get("/v1/pool", headers=session).status_code == status


def test_a_suspended_member_keeps_the_relay_and_loses_jobs(folder, pool):
    with serving(folder, host="0.0.0.0") as served:
        session = served.session_of(A)
        pool.admin(ADMIN).suspend("A")
        assert served.http.post("/v1/jobs", json=PLAN, headers=session).status_code == 403
        assert served.http.post("/rpc", json=CALL, headers=session).status_code == 200


@pytest.mark.parametrize(
    ("back", "location"), [("/rounds/1", "/rounds/1"), ("//other.example", "/"), ("/\\other.example", "/")]
)
def test_a_browser_gets_a_cookie_without_the_token_and_stays_on_the_site(public, back, location):
    answer = public.http.post("/sign-in", data={"token": TOKEN, "back": back})
    public.http.cookies.clear()
    assert answer.headers["Location"] == location
    assert "HttpOnly" in answer.headers["Set-Cookie"]
    assert TOKEN not in answer.headers["Set-Cookie"]


def test_bodies_have_a_limit_whether_or_not_they_state_their_length(served, public):
    def chunks(count):
        yield from [b" " * 10_000] * count

    for answer, limit in (
        (served.http.post("/rpc", content=b" " * 20_000_001), "20,000,000"),
        (served.http.post("/rpc", content=chunks(2001)), "20,000,000"),
        (public.http.post("/v1/sign-in", content=chunks(7)), "64,000"),
    ):
        assert answer.status_code == 413
        assert limit in answer.json()["detail"]


@pytest.mark.parametrize("depth", [5_000, 500_000])
def test_deeply_nested_json_is_refused(served, depth):
    headers = {**WITH_TOKEN, "Content-Type": "application/json"}
    for path in ("/v1/sign-in", "/v1/jobs"):
        answer = served.http.post(path, content='{"kind":' * depth + "1" + "}" * depth, headers=headers)
        assert answer.status_code in (400, 422)


def test_requests_have_a_rate_limit_that_counts_each_call_of_a_batch(played, no_refill):
    with serving(played[0], requests_per_minute=10) as served:
        assert served.http.post("/rpc", json=[CALL] * 10).status_code == 200
        refused = served.http.post("/rpc", json=[CALL] * 10)
    assert (refused.status_code, "Retry-After" in refused.headers) == (429, True)
    assert "10 a minute" in refused.json()["detail"]


def test_guessing_at_the_token_is_slowed(played, no_refill):
    with serving(played[0], host="0.0.0.0") as served:
        guesses = [served.http.get("/v1/pool", headers={"Authorization": f"Bearer {n}"}) for n in range(60)]
    assert {guess.status_code for guess in guesses} == {401, 429}


@pytest.mark.parametrize(
    ("key", "cause"),
    [(A, "holds no operator's key"), (ADMIN, "not the admin's"), (Signer.generate(), "not a member")],
    ids=["operator", "admin", "stranger"],
)
def test_the_service_takes_only_a_coordinators_key(played, key, cause):
    with pytest.raises(ConfigError, match=cause), serving(played[0], key):
        pass


@pytest.mark.parametrize(
    "change",
    [{"access_token": "short"}, {"public_url": "pool.example"}, {"public_url": "https://a.example/path"}],
)
def test_unsound_settings_are_refused(change):
    with pytest.raises(ConfigError):
        Settings(**{"access_token": TOKEN, **change})

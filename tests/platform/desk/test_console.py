"""The console over HTTP: its guards, and each step that it signs."""

import re
from hashlib import sha256
from html import unescape
from io import BytesIO
from typing import NamedTuple
from zipfile import ZipFile

import httpx
import pytest

from dronepool.desk.console.gate import Access
from support.days import FEE, HOUR_S
from support.desks import HEADER, Desk, open_day, order_table, orders_of, serving_console
from support.pools import DEPOSIT, key
from support.service import PATIENCE_S, wait_for


class Browser(NamedTuple):
    http: httpx.Client
    access: Access

    def read(self, path):
        return words(self.http.get(path, follow_redirects=True))

    def post(self, path, files=None, **fields):
        return self.http.post(path, data={"token": self.access.token, **fields}, files=files)

    def seal(self, step):
        shown = self.http.get(f"/sign/{step}")
        assert shown.status_code == 200, words(shown)
        return re.search(r'name="seal" value="(\w+)"', shown.text)[1]

    def sign(self, step, files=None):
        """Returns what the page said would be signed."""
        said = self.read(f"/sign/{step}")
        signed = self.post(f"/sign/{step}", files, seal=self.seal(step))
        assert signed.status_code == 303, words(signed)
        return said


def words(response):
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", response.text.partition("<main")[2])).split())


@pytest.fixture
def desk(day, tmp_path):
    return Desk(day.city, tmp_path, "A", "round-1", policy="")


@pytest.fixture
def browser(desk):
    with (
        serving_console(desk.agent()) as (url, access),
        httpx.Client(
            base_url=url, headers={"Origin": url}, timeout=PATIENCE_S, trust_env=False, verify=False
        ) as http,
    ):
        browser = Browser(http, access)
        assert browser.post("/sign-in").status_code == 303
        yield browser


def test_nothing_is_shown_or_signed_without_the_link_from_another_site_or_under_another_name(day, browser):
    http, step = browser.http, "/sign/money?way=withdraw&amount=1"
    form, port = {"token": browser.access.token, "seal": browser.seal(step[6:])}, http.base_url.port
    for forged in (
        {"Origin": "https://elsewhere.example"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Origin": "null"},
        {"Host": f"rebound.example:{port}", "Origin": f"http://rebound.example:{port}"},
        {"X-Forwarded-For": "192.0.2.1"},
    ):
        assert http.post(step, data=form, headers=forged).status_code == 403
    assert http.get("/money", headers={"Host": f"rebound.example:{port}"}).status_code == 403
    assert http.post(step, data={**form, "token": browser.access.session}).status_code == 403
    assert http.get(step, params=form | {"way": "withdraw", "amount": "1"}).status_code == 200
    assert "frame-ancestors 'none'" in http.get("/").headers["Content-Security-Policy"]
    origin = http.headers.pop("Origin")
    assert http.post(step, data=form).status_code == 403
    http.headers["Origin"] = origin

    browser.post("/sign-out")
    assert [http.get(path).status_code for path in ("/", "/money", "/version", step)] == [401] * 4
    assert "A's desk" not in unescape(http.get("/sign-in").text)
    assert http.post(step, data=form).status_code == 401
    assert http.post("/sign-in", data={"token": "é"}).status_code == 403
    assert day.city.view().account("A").balance == DEPOSIT


def test_a_form_that_is_sent_twice_moves_money_once(day, browser):
    step = "money?way=deposit&amount=12.5"
    seal = browser.seal(step)
    assert "Your balance goes from 100.00 to 112.50." in browser.sign(step)
    again = browser.post(f"/sign/{step}", seal=seal)
    assert (again.status_code, day.city.view().account("A").balance) == (409, DEPOSIT + 12_500_000)
    assert "Deposit +12.50 112.50" in browser.read("/money")
    assert "of your balance is free" in browser.read("/sign/money?way=withdraw&amount=112")


def test_the_board_records_receipts_cancellations_and_each_kind_of_outcome(day, browser):
    assert "not due until" in browser.read("/sign/flown?deal=1&flight=0")
    assert "each that you miss costs you 16.00" in browser.sign("receive?deal=1&parcel=B/B-1")
    browser.sign("cancel?deal=1&order=A-2")
    day.at(2 * HOUR_S)
    assert "Say what happened to B-1." in browser.read("/sign/outcome?deal=1&flight=0&outcome=flown")
    assert "no such flight" in browser.read("/sign/outcome?deal=1&flight=2&outcome=flown&parcel-0=delivered")
    said = browser.sign("outcome?deal=1&flight=0&outcome=flown&parcel-0=missed&spare=A-d2&minutes=4")
    assert "B-1: missed The missed parcels can cost you 16.00." in said
    browser.sign("outcome?deal=1&flight=1&outcome=grounded&parcel-0=not_received")
    reports = day.reports()
    assert (reports.outcomes[:2], reports.flown_by[0], reports.airborne_s[0]) == (
        ("flown", "grounded"),
        key("A-d2"),
        240,
    )
    states = [reports.deliveries[key(name)] for name in ("B-1", "B-2", "A-2")]
    assert (states, reports.received) == (["missed", "not_received", "cancelled"], {key("B-1")})
    assert "flown by A-d2" in browser.read("/rounds/1")


def test_a_replan_from_the_board_shows_what_changes_and_an_old_board_then_signs_nothing(day, browser):
    day.at(1200)
    browser.sign("replan?deal=1&drone=A/A-d1")
    shown = wait_for(lambda: "Approve" in (text := browser.read("/deals/2")) and text)
    assert re.search(r"Dropped \S+( \S+)? A-d1, with B-2", shown)
    assert re.search(r"New \S+( \S+)? A-d2, with B-2", shown)
    browser.sign("approve?deal=2")
    day.city.b.approve(2)
    with ZipFile(BytesIO(browser.http.get("/deals/2/sheets.zip").content)) as sheets:
        assert [name for name in sheets.namelist() if "dispatch" in name] == ["dispatch/A.csv"]
        assert b"A-d2" in sheets.read("dispatch/A.csv")
    assert "Deal 1 is replaced." in browser.read("/deals/1/sheets.zip")
    assert "Deal 1 is replaced." in browser.read("/sign/flown?deal=1&flight=0")


def test_a_grounding_is_asked_for_by_its_time(day, browser):
    browser.sign("ground?deal=1&from=45")
    assert day.standing().parties["A"].ground_from_s == 2700


def test_disputes_carry_their_evidence_and_either_side_can_give_way(day, browser):
    day.at(2 * HOUR_S)
    browser.sign("flown?deal=1&flight=0&flight=1")
    day.city.b.report(1)
    day.city.c.report(1)
    day.city.b.dispute(1, ["B-2"], reason="<b>Lost</b>")
    browser.sign("dispute?deal=1&order=A-1&reason=Nothing+came", {"evidence": ("door.jpg", b"a photo")})
    assert day.city.view().remarks(day.standing())[1].evidence == sha256(b"a photo").digest()
    assert "B disputed B-2. <b>Lost</b>" in browser.read("/rounds/1/closing")
    said = browser.sign("give-way?deal=1&parcel=B/B-2&parcel=A/A-1")
    assert "B-2: you pay B 16.00 A-1: the report stands" in said
    assert day.standing().parties["A"].miss_fees == -FEE
    assert "you pay 16.05" in browser.sign("confirm?deal=1")
    assert day.standing().parties["A"].confirmed


def test_an_upload_is_shown_first_and_sent_only_when_signed(day, desk, browser):
    round, date = open_day(day.city, hours=30)

    def upload(name, text):
        return browser.post(f"/rounds/{round}/orders", {"table": (name, text.encode())})

    def posted():
        return [order.key.id for order in day.city.view().visible_orders(round, ["A"])]

    wait_for(lambda: "A round is open for your orders." in browser.read("/"))
    assert "must end in one of" in words(upload("orders.exe", ""))
    upload("../../bad.csv", HEADER + "A-1,A-hub,1,1,heavy\n")
    assert "orders-bad.csv cannot be used" in browser.read(f"/rounds/{round}")
    upload("day.csv", order_table(*orders_of("A")).replace("kg\n", "kg,colour\n").replace(",1\n", ",1,red\n"))
    assert "colour not read" in browser.read(f"/rounds/{round}")
    assert "A" not in day.city.view().round(round).entries
    assert "'colour' is ignored" in browser.sign(f"orders?round={round}")
    assert wait_for(lambda: "A" in day.city.view().round(round).entries and posted()) == ["A-1", "A-2"]
    assert (desk.folder / "inbox" / date / "orders-day.csv").exists()
    browser.sign(f"remove?round={round}&file=orders-day.csv")
    wait_for(lambda: posted() == [])


def test_a_drone_is_taken_out_of_service_and_put_back(day, browser):
    browser.sign("drone?drone=A-d2&change=retire")
    assert "A-d2 out of service" in browser.read("/fleet")
    browser.sign("drone?drone=A-d2&change=restore")
    assert day.city.view().drone(key("A-d2")).is_free
    assert "no such change" in browser.read("/sign/drone?drone=A-d2&change=withdraw")

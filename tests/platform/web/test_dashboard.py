"""The pages, driven in Chromium."""

import pytest
from playwright.sync_api import expect

from droneplan.model.units import money_text
from dronepool.chain import Signer
from dronepool.rounds.pool import Pool
from support.browsers import watched_page
from support.service import ADMIN, IMAGE, SCRIPT, TOKEN, key_of, serving

PAGES = ("/", "/rounds/1", "/rounds/2", "/fleet", "/fleet/1", "/what-if", "/sign-in")


@pytest.fixture
def page(browser, served):
    with watched_page(browser, served.url) as page:
        yield page


def sign_in(page):
    page.goto(f"/sign-in#token={TOKEN}")
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()


def test_the_pool_shows_its_saving_and_leads_to_a_round(page, split):
    page.goto("/")
    saving = sum(split.standalone.values()) - split.solution.cost
    expect(page.locator(".facts")).to_contain_text(f"Total saved{money_text(saving)}")
    page.get_by_role("link", name="Round 2").click()
    expect(page.locator("#next")).to_contain_text("may propose a deal")
    expect(page.locator(".ground .order, .ground .outsourced")).to_have_count(6)


def test_a_settled_round_shows_its_plan_shares_and_transactions(page, split):
    page.goto("/rounds/1")
    flights = split.solution.plan.flights
    expect(page.locator(".ground .trip")).to_have_count(len(flights))
    expect(page.locator(".ground .away")).to_have_count(sum(f.origin != f.destination for f in flights))
    expect(page.locator(".ground .outsourced")).to_have_count(1)
    expect(page.locator(".ground")).to_contain_text(" km")
    expect(page.locator(".timeline tbody tr")).to_have_count(len(split.solution.plan.duties()))
    expect(page.get_by_role("region", name="Trips").locator("tbody tr")).to_have_count(len(flights))
    expect(page.get_by_role("region", name="Orders", exact=True).locator("tbody tr")).to_have_count(6)
    expect(page.locator(".terms")).to_contain_text("The carrier charges16.00 an order")
    expect(page.locator("#shares tbody tr").last).to_contain_text(money_text(split.shares["B"]))
    expect(page.locator("#transactions tbody tr").last).to_contain_text("settle")


def test_the_fleet_leads_to_a_batterys_history(page):
    page.goto("/fleet")
    page.get_by_role("navigation", name="Owners").get_by_role("link", name="B", exact=True).click()
    expect(page.locator("tbody tr")).to_have_count(1)
    expect(page.locator(".depths title")).to_have_count(1)
    page.get_by_role("link", name="B-d").click()
    expect(page.locator("tbody tr")).to_contain_text(["flown", "battery put in"])


def test_hostile_names_stay_text(page):
    for path, name in (
        ("/", SCRIPT),
        ("/rounds/1", IMAGE),
        ("/rounds/2", SCRIPT),
        ("/fleet", IMAGE),
        ("/fleet/1", SCRIPT),
    ):
        page.goto(path)
        assert name in page.locator("main").inner_text()
        assert page.locator("script:not([src='/map.js']), img").count() == 0
    page.goto(f"/fleet?operator={IMAGE}")
    assert (IMAGE in page.locator("main").inner_text(), page.locator("img").count()) == (True, 0)


def test_no_page_is_wider_than_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 740})
    sign_in(page)
    for path in PAGES:
        assert page.goto(path).ok
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, path


def test_a_keyboard_alone_signs_in_and_gets_the_cost_curve(page, split):
    def tab_to(target):
        for _ in range(30):
            page.keyboard.press("Tab")
            if target.evaluate("element => element === document.activeElement"):
                return
        pytest.fail(f"The keyboard cannot reach {target}")

    page.goto("/what-if?round=1")
    tab_to(page.locator("main").get_by_role("link", name="Sign in"))
    page.keyboard.press("Enter")
    page.wait_for_url(lambda url: "/sign-in" in url)
    tab_to(page.get_by_label("Token"))
    page.keyboard.type(f"{TOKEN}\n")
    page.wait_for_url("**/what-if?round=1")
    for level in ("drones", "20%", "40%", "60%", "80%"):
        tab_to(page.get_by_role("checkbox", name=level))
        page.keyboard.press("Space")
    tab_to(page.get_by_role("button", name="Show the cost curve"))
    page.keyboard.press("Enter")
    chart = page.locator(".chart").first
    expect(chart).to_be_visible()
    for level, cost in (("none", sum(split.standalone.values())), ("full", split.solution.cost)):
        assert f"{level} {money_text(cost)}" in chart.get_attribute("aria-label")


def test_a_wrong_level_is_explained_and_the_form_keeps_it(page):
    sign_in(page)
    page.goto("/what-if")
    page.get_by_label("More levels").fill("</textarea>half")
    page.get_by_role("button", name="Show the cost curve").click()
    expect(page.get_by_role("alert")).to_contain_text("'</textarea>half' is not a sharing level")
    expect(page.get_by_label("More levels")).to_have_value("</textarea>half")


@pytest.mark.slow
def test_stability_is_checked_on_request(page, split):
    sign_in(page)
    page.goto("/rounds/1")
    expect(page.locator("#stability")).to_contain_text("the proposer recorded, no group would do better")
    page.get_by_role("button", name="Check every group").click()
    assert split.in_core
    expect(page.locator("#stability")).to_contain_text("Stable: none of the 6")


def test_a_member_signs_in_with_a_wallet(page):
    member = key_of("B")
    page.expose_function("sign", lambda text: member.sign_text(bytes.fromhex(text[2:]).decode()))
    page.add_init_script(
        "window.ethereum = {request: async ({method, params}) =>"
        f" method === 'personal_sign' ? sign(params[0]) : ['{member.address.lower()}']}}"
    )
    page.goto("/sign-in")
    page.get_by_role("button", name="Sign in with a wallet").click()
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("link", name="Sign in")).to_be_visible()


def test_an_empty_pool_off_loopback_asks_for_a_sign_in_and_then_says_what_is_missing(page, tmp_path):
    with Pool.create(tmp_path, ADMIN) as pool, serving(tmp_path, host="0.0.0.0") as empty:
        assert page.goto(f"{empty.url}/fleet").status == 401
        page.get_by_label("Token").fill(TOKEN)
        page.keyboard.press("Enter")
        expect(page.locator("main")).to_contain_text("No drones")
        pool.admin(ADMIN).admit("Late", Signer.generate().address)
        for path, words in (
            ("/", "None yet"),
            ("/what-if", "Nobody has joined"),
            ("/rounds/1", "no round 1"),
        ):
            page.goto(empty.url + path)
            expect(page.locator("main")).to_contain_text(words)
        pool.admin(ADMIN).open_round()
        page.reload()
        expect(page.locator("#next")).to_contain_text("Late may join")

"""The console in Chromium, for an operator whose names look like markup."""

from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from dronepool.desk.agent import Agent
from dronepool.rounds.sandbox import Sandbox
from support.browsers import hold_still, watched_page
from support.desks import serving_console
from support.service import IMAGE, SCRIPT, key_of, three_operators


@pytest.fixture(scope="module")
def served(lasting_embedded_chain, tmp_path_factory):
    with lasting_embedded_chain.rolled_back():
        sandbox = Sandbox(three_operators(), lasting_embedded_chain)
        sandbox.agree(sandbox.open_round())
        agent = Agent(tmp_path_factory.mktemp("desk"), sandbox.pool, key_of(SCRIPT))
        with serving_console(agent) as (url, access):
            yield SimpleNamespace(url=url, link=access.link, pool=sandbox.pool, own=sandbox.operators[SCRIPT])


@pytest.fixture
def page(browser, served):
    with watched_page(browser, served.url, viewport={"width": 360, "height": 700}) as page:
        hold_still(page)
        page.goto(served.link)
        page.wait_for_url("/")  # Until it has loaded, since its script keeps the token.
        yield page


def test_names_stay_text_and_every_page_fits_a_phone(page):
    rounds = (f"/rounds/1/{part}" for part in ("orders", "board", "closing"))
    for path in ("/", *rounds, "/deals/1", "/money", "/sign/confirm?deal=1", "/nowhere", "/fleet"):
        page.goto(path)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, path
        assert page.locator("img[src=x]").count() == 0, path
    expect(page.locator(".drones b")).to_have_text(IMAGE)
    expect(page.locator("header strong")).to_have_text(f"{SCRIPT}'s desk")


def test_a_deposit_takes_only_the_keyboard_and_a_wrong_link_spoils_nothing(page, served):
    page.goto("/sign-in#token=wrong")
    expect(page.locator("main")).to_contain_text("This browser may not sign.")
    before = served.pool.view().account(SCRIPT).balance
    page.goto("/money")
    with page.expect_navigation(url="**/sign/money?*"):
        for key in ("Tab", "Enter", "Tab", "5", "Enter"):
            page.keyboard.press(key)
    expect(page.locator(".signing")).to_contain_text("You move 5.00 from your wallet")
    for key in ("Tab", "Enter", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_text("You have deposited 5.00.")).to_be_visible()
    assert served.pool.view().account(SCRIPT).balance == before + 5_000_000


def test_a_page_that_nobody_works_in_follows_the_ledger(page, served):
    page.add_init_script("delete document.hidden")
    page.goto("/money")
    served.own.deposit(7_250_000)
    expect(page.get_by_role("region", name="Statement")).to_contain_text("+7.25")

"""A newcomer's day in ``dronepool desk --demo``, by clicks alone."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from support.browsers import hold_still, watched_page
from support.service import wait_for

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def demo():
    """Its folder and its link."""
    command = [sys.executable, "-m", "dronepool", "desk", "--demo", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            folder = Path(re.search(r"folder is (.*), until", process.stdout.readline())[1])
            yield folder, process.stdout.readline().split()[-1]
        finally:
            process.terminate()
    assert (process.returncode, folder.exists()) == (0, False)


def click(page, name, role="button"):
    """Each of these clicks loads a page."""
    with page.expect_navigation():
        page.get_by_role(role, name=name, exact=True).first.click()


def sign(page, saying):
    assert saying in page.locator(".signing").inner_text()
    click(page, "Sign")
    assert page.locator(".done").count() == 1, page.locator("main").inner_text()


def watch(page, link, pattern):
    """Follow a link again and again, until the page says so."""

    def says_so():
        with page.expect_navigation():
            page.get_by_role("link", name=re.compile(f"^{link}")).first.click()
        return re.search(pattern, page.locator("main").inner_text()) or page.wait_for_timeout(1000)

    try:
        return wait_for(says_so)[0]
    finally:
        print(page.locator("main").inner_text())


def minutes(text):
    return 60 * int(text[:2]) + int(text[3:5])


def last_flight(page, drone):
    """By the map's list, which has everybody's flights."""
    expect(page.locator(".map select")).to_be_visible()
    return max(minutes(text) for text in page.locator(".map option").all_inner_texts() if f" {drone}" in text)


def play_a_day(page, folder, tmp_path):
    click(page, "Orders", "link")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download them").click()
    download.value.save_as(tmp_path / "monday.csv")
    page.get_by_label("Your table of orders").set_input_files(tmp_path / "monday.csv")
    click(page, "Upload")
    expect(page.get_by_role("region", name="Columns of orders-monday.csv")).to_contain_text("weight_kg")
    expect(page.locator(".ground .order")).to_have_count(
        len((tmp_path / "monday.csv").read_text().split()) - 1
    )
    click(page, "Join with these orders")
    sign(page, "This binds you to nothing.")

    watch(page, "Today", "waits for your answer")
    click(page, "Answer", "link")
    expect(page.locator(".facts")).to_contain_text("The most you can lose")
    click(page, "Approve")
    sign(page, "of your balance is locked")
    watch(page, "Today", "is on")
    click(page, "Board", "link")
    # Plans differ from run to run. The drone to break is the one that the day counts on for longest.
    labels = [box.get_attribute("aria-label") for box in page.locator("[name=flight]").all()]
    label = max(labels, key=lambda label: last_flight(page, label.split()[1]) - minutes(label))
    first, last = label.split()[1], last_flight(page, label.split()[1])
    while page.get_by_role("checkbox", name=label).is_disabled():
        click(page, "Skip to your next landing")
    click(page, f"Problem with {label}", "link")
    page.get_by_label("It broke down").check()
    for choice in page.get_by_label("Missed").all():
        choice.check()
    click(page, "Report")
    sign(page, f"{first} broke down on this flight")
    watch(page, "Today", "a replan, waits for your answer")
    click(page, "Answer", "link")
    expect(page.locator("main")).to_contain_text("What changes for you")
    click(page, "Approve")
    sign(page, "You accept a share")
    watch(page, "Deal", "this deal is on")
    click(page, "Go to the board", "link")
    expect(page.get_by_role("list", name="Reported flights")).to_contain_text("broken down")
    assert last_flight(page, first) == minutes(label) < last
    assert list(folder.glob("outbox/*/missions/Heron/*.plan"))

    click(page, "Skip to the evening")
    page.get_by_label(re.compile("All [0-9]+ due back")).check()
    click(page, "Report as flown")
    sign(page, "A report is final.")
    # The desk confirms by itself if no parcel was handed over. Otherwise it waits for complaints.
    if watch(page, "Results", "before the desk confirms them|You (paid|got)").startswith("before"):
        click(page, "Confirm the reports")
        sign(page, "give up further disputes")
        watch(page, "Results", "You (paid|got)")
    amount = page.locator(".sums tfoot td").inner_text()
    click(page, "Money", "link")
    expect(page.get_by_role("region", name="Statement").locator("tbody tr").first).to_contain_text(amount)
    expect(page.locator(".facts")).to_contain_text("Locked0.00")
    click(page, "Fleet", "link")
    click(page, "Put back in service")
    sign(page, f"{first} can fly again")


def test_an_open_day_and_a_sealed_day_each_with_a_breakdown_and_a_replan(browser, demo, tmp_path):
    folder, link = demo
    with watched_page(browser, link.partition("/sign-in")[0]) as page:
        hold_still(page)
        page.goto(link)
        page.wait_for_url("/")
        play_a_day(page, folder, tmp_path)
        click(page, "Play a sealed day")
        expect(page.locator("main")).to_contain_text("This round is sealed.")
        page.set_viewport_size({"width": 375, "height": 740})
        play_a_day(page, folder, tmp_path)

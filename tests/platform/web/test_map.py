"""The report and its map, opened from a file in Chromium."""

from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import combinations
from threading import Thread

import pytest
from playwright.sync_api import expect

from droneplan.model.airspace import Airspace
from droneplan.model.itinerary import fleet_itinerary
from droneplan.model.names import Key
from droneplan.model.plan import Plan
from droneplan.recipes.city import city_day
from dronepool.errors import ConfigError
from dronepool.web.views import Tiles, plan_report
from support.browsers import watched_page
from support.flyable import PRISON, one_by_one, small_day
from support.service import IMAGE, serving


@pytest.fixture(scope="module")
def tiles():
    """A tile server on loopback that has no tiles, and a credit that tries to be more than text."""

    class Empty(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_error(404)

    with ThreadingHTTPServer(("127.0.0.1", 0), Empty) as server:
        Thread(target=server.serve_forever).start()
        yield Tiles(f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}.png", IMAGE)
        server.shutdown()


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report."""

    def show(problem, plan, tiles=None, width=1100):
        text = plan_report("Plan", fleet_itinerary(problem, plan), {}, tiles=tiles)
        (tmp_path / "report.html").write_text(text, encoding="utf-8")
        page.set_viewport_size({"width": width, "height": 800})
        page.goto((tmp_path / "report.html").as_uri())
        return page

    with watched_page(browser, None) as page:
        yield show


def boxes(page, selector):
    return page.locator(selector).evaluate_all("all => all.map(one => one.getBoundingClientRect().toJSON())")


def test_the_map_works_offline_and_with_a_keyboard_alone(show):
    page = show(*small_day())
    expect(page.locator(".ground .zone")).to_have_count(2)
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowDown")
    expect(page.locator(".map-picked")).to_contain_text("at 80 m · lands with 70% charge")
    expect(page.locator(".map-picked")).to_contain_text("10:00 A-hub → 10:05 A-1 → 10:09 B-1 → 10:10 B-hub")
    expect(page.locator(".ground .trip.faded")).to_have_count(1)

    def place():
        (depot,) = boxes(page, ".ground .depot.c0")
        return depot["x"]

    page.keyboard.press("Tab")
    page.keyboard.press("Tab")
    framed = place()
    page.keyboard.press("Minus")
    zoomed_out = place()
    assert zoomed_out > framed + 50
    page.keyboard.press("ArrowLeft")
    page.wait_for_function(
        f"() => document.querySelector('.ground .depot.c0').getBoundingClientRect().x > {zoomed_out + 70}"
    )
    page.keyboard.press("Escape")
    expect(page.locator(".faded")).to_have_count(0)
    for _ in range(3):
        page.keyboard.press("Tab")
    expect(page.get_by_role("checkbox", name="A")).to_be_focused()
    assert page.asked == []


@pytest.mark.parametrize("width", [360, 1100])
def test_labels_never_overlap_and_the_page_fits(show, width):
    day = city_day(6, 12, seed=1)
    page = show(day, one_by_one(day, 4), width=width)
    for button in (page.locator(".map-reset"), page.locator("[data-trip='5']")):
        button.click()
        labels = boxes(page, ".map-label")
        assert len(labels) >= 5
        for a, b in combinations(labels, 2):
            assert (
                a["right"] <= b["left"] or b["right"] <= a["left"] or abs(a["top"] - b["top"]) >= a["height"]
            )
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_orders_with_no_plan_are_on_the_map_and_can_be_found(show):
    page = show(replace(city_day(2, 10), origin=None), Plan())
    expect(page.locator(".ground .order")).to_have_count(20)
    page.get_by_label("Find in orders").fill("b-10")
    page.locator("tbody tr:visible").get_by_role("button").click()
    expect(page.locator(".map-picked")).to_contain_text("B-10 (B)")
    expect(page.locator(".map-label.strong", has_text="B-10")).to_be_visible()


def test_a_long_list_is_one_stop_for_the_tab_key_and_counts_like_a_person(show):
    page = show(replace(city_day(2, 10), origin=None), Plan())
    page.get_by_label("Find in orders").focus()
    for key in ("Tab", "Tab", "ArrowDown"):
        page.keyboard.press(key)
    expect(page.locator(":focus")).to_have_text("A-2")
    page.keyboard.press("End")
    expect(page.locator(":focus")).to_have_text("B-10")
    page.keyboard.press("Shift+Tab")
    expect(page.get_by_role("region", name="Orders")).to_be_focused()
    page.get_by_label("Find in orders").fill("a-7")
    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator(".map-picked")).to_contain_text("A-7 (A)")


def test_names_stay_text_on_the_map(show, tiles):
    problem, _ = small_day()
    name = f"'{IMAGE}"
    order = replace(problem.orders[0], key=Key("A", name))
    page = show(
        replace(problem, orders=(order,), airspace=Airspace((replace(PRISON, name=name),))), Plan(), tiles
    )
    for shape in (".ground .zone", ".ground .order"):
        page.locator(shape).click()
        expect(page.locator(".leaflet-tooltip").last).to_contain_text(name)
        expect(page.locator(".map-picked")).to_contain_text(name)
    expect(page.locator(".leaflet-control-attribution")).to_have_text(IMAGE)
    assert page.locator("img:not(.leaflet-tile)").count() == 0


def test_street_tiles_come_from_the_users_url_and_can_be_switched_off(show, tiles):
    page = show(*small_day(), tiles)
    # The tile at zoom 15 that holds 52.09 N, 5.12 E, by the slippy-map formula.
    expect(page.locator(f".leaflet-tile[src='{tiles.url.format(z=15, x=16850, y=10810)}']")).to_have_count(1)
    page.get_by_label("Streets").uncheck()
    expect(page.locator(".leaflet-tile")).to_have_count(0)


def test_the_dashboard_allows_images_from_the_tile_server_alone(folder):
    with serving(folder, tiles=Tiles("https://{s}.tiles.example:8443/{z}/{x}/{-y}{r}.png?key=1")) as served:
        policy = served.http.get("/rounds/1").headers["Content-Security-Policy"]
    assert "img-src https://*.tiles.example:8443 data:;" in policy


@pytest.mark.parametrize(
    "url",
    [
        "tiles/{z}/{x}/{y}",
        "https://a.example/{z}/{x}",
        "https://a.example;b/{z}/{x}/{y}",
        "https://a/{z}{x}{y}{k}",
    ],
)
def test_a_url_that_is_no_tile_template_is_refused(url):
    with pytest.raises(ConfigError, match="must look like"):
        Tiles(url)

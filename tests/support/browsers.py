"""Chromium, for the tests of pages."""

import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from support.anvil import skip_outside_ci

PATIENCE_MS = 400_000
"""It only keeps a broken test from hanging. Playwright's own 5 s would fail on a busy machine."""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        own = playwright.chromium.executable_path
        found = [own if Path(own).exists() else None, *map(shutil.which, ("chromium", "chromium-browser"))]
        if not any(found):
            skip_outside_ci("Chromium is missing. Install it, or run `playwright install chromium`.")
        browser = playwright.chromium.launch(executable_path=next(filter(None, found)), timeout=PATIENCE_MS)
        expect.set_options(timeout=PATIENCE_MS)
        yield browser
        browser.close()


@contextmanager
def watched_page(browser, url, **options):
    """Fails its test if a page opens a dialog, breaks its own policy or asks another host for anything.

    Its ``asked`` has each request to a server.
    """
    context = browser.new_context(base_url=url, **options)
    context.set_default_timeout(PATIENCE_MS)
    page, trouble = context.new_page(), []
    page.asked = []
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("pageerror", trouble.append)
    page.on("console", lambda line: "Content Security Policy" in line.text and trouble.append(line.text))
    page.on("request", lambda sent: sent.url.startswith(("file:", "data:")) or page.asked.append(sent.url))
    try:
        yield page
    finally:
        context.close()
    assert trouble + [url for url in page.asked if not url.startswith("http://127.0.0.1:")] == []


def hold_still(page):
    """The console reloads a visible page when there is news, which would race a test's next step."""
    page.add_init_script("Object.defineProperty(document, 'hidden', {value: true, configurable: true})")

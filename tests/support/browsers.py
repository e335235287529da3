"""Chromium, for the tests of pages."""

import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from support.anvil import skip_outside_ci


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        own = playwright.chromium.executable_path
        found = [own if Path(own).exists() else None, *map(shutil.which, ("chromium", "chromium-browser"))]
        if not any(found):
            skip_outside_ci("Chromium is missing. Install it, or run `playwright install chromium`.")
        browser = playwright.chromium.launch(executable_path=next(filter(None, found)))
        yield browser
        browser.close()


@contextmanager
def watched_page(browser, url, **options):
    """Fails its test if a page opens a dialog, breaks its own policy or asks another host for anything."""
    context = browser.new_context(base_url=url, **options)
    page, trouble = context.new_page(), []
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("pageerror", trouble.append)
    page.on("console", lambda line: "Content Security Policy" in line.text and trouble.append(line.text))
    page.on(
        "request",
        lambda sent: sent.url.startswith(("http://127.0.0.1:", "data:")) or trouble.append(sent.url),
    )
    try:
        yield page
    finally:
        context.close()
    assert trouble == []

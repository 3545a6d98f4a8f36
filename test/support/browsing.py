"""A real browser, for the tests of the view."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

from support.swarm import PATIENCE

BROWSER = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)

needs_a_browser = pytest.mark.skipif(
    BROWSER is None, reason="neither chromium nor Chrome is installed"
)


@contextmanager
def browsing():
    """Yield a small, empty page. What waits on it is as patient as any other wait."""
    with sync_playwright() as playwright:
        flags = ["--enable-unsafe-swiftshader", "--disable-quic"]  # WebGL without a GPU
        browser = playwright.chromium.launch(executable_path=BROWSER, args=flags)
        page = browser.new_page(viewport={"width": 760, "height": 420})
        page.set_default_timeout(PATIENCE * 1000)
        yield page
        browser.close()


def legend_of(page):
    """Return the names in the page's legend."""
    return set(page.locator(".entry b").all_text_contents())

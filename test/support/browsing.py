"""A real browser, for the tests of the view."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

BROWSER = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)

needs_a_browser = pytest.mark.skipif(
    BROWSER is None, reason="neither chromium nor Chrome is installed"
)


@contextmanager
def browsing():
    with sync_playwright() as playwright:
        flags = ["--enable-unsafe-swiftshader", "--disable-quic"]  # WebGL without a GPU
        browser = playwright.chromium.launch(executable_path=BROWSER, args=flags)
        yield browser
        browser.close()

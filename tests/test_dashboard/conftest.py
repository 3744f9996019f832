"""Headless Chromium on a dashboard that serves the test module's own `folder`."""

import shutil
import threading

import pytest
from playwright.sync_api import expect, sync_playwright

from dashboard.server import make_dashboard


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium on the PATH")
    expect.set_options(timeout=90_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture(scope="module")
def site(request, browser):
    server = make_dashboard(request.getfixturevalue("folder"), "127.0.0.1", 0)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield browser, f"http://127.0.0.1:{server.port}"
    server.shutdown()


@pytest.fixture
def page(site):
    """Fails a test after which the console shows an error, or another host was asked for
    anything."""
    browser, address = site
    page, errors = browser.new_page(base_url=address, viewport={"width": 1280, "height": 800}), []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", errors.append)
    page.on(
        "request",
        lambda sent: (
            sent.url.startswith((address, "blob:", "data:", "file:")) or errors.append(sent.url)
        ),
    )
    yield page
    page.close()
    assert errors == []

"""Fixtures that drive the machine's own Chromium."""

import os
import shutil

import pytest

_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
PATIENCE_MS = 60_000


@pytest.fixture(scope="module")
def tab():
    """One for each module: while Playwright runs, nothing else can use asyncio on this thread."""
    give_up = pytest.fail if os.environ.get("RULEGA_REQUIRE_BROWSER") == "1" else pytest.skip
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if program is None:
        give_up("Chromium is not installed")
    try:
        from playwright.sync_api import expect, sync_playwright
    except ImportError:
        give_up("playwright is not installed")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=_FLAGS)
        yield chromium.new_page(viewport={"width": 1280, "height": 800})
        chromium.close()


@pytest.fixture
def page(tab):
    """Any script error, and any request that leaves this machine, fails the test."""
    errors, addresses = [], []
    listeners = {
        "pageerror": lambda error: errors.append(error.stack),
        "request": lambda request: addresses.append(request.url),
    }
    tab.set_default_timeout(PATIENCE_MS)
    for event, listener in listeners.items():
        tab.on(event, listener)
    yield tab
    tab.goto("about:blank")
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert not errors
    assert all(address.startswith("http://127.0.0.1:") for address in addresses)


def expect(subject):
    from playwright.sync_api import expect

    return expect(subject)


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def confirm(page, name):
    press(page.locator("#confirm"), name)


def submit_file(page, name, content, task_id="", copies=1):
    if not page.locator("#submission").is_visible():
        press(page, "Submit a task…")
    page.set_input_files("#task-file", {"name": name, "mimeType": "text/plain", "buffer": content})
    page.fill("#task-id", task_id)
    page.fill("#task-count", str(copies))
    press(page, "Submit")

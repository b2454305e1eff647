"""Fixtures that drive the machine's own Chromium, or with RULEGA_BROWSER=firefox its Firefox."""

import csv
import os
import shutil
from pathlib import Path

import pytest
from dashboard_cell import eventually

BROWSER = os.environ.get("RULEGA_BROWSER", "chromium")
PATIENCE_MS = 60_000
DESKTOP = {"width": 1280, "height": 800}
_PROGRAMS = {"chromium": ("chromium", "chromium-browser"), "firefox": ("firefox-esr", "firefox")}
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
# Playwright turns off updates and telemetry. With no names looked up, nothing else gets out.
_PREFERENCES = {"network.dns.disabled": True, "network.captive-portal-service.enabled": False}


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    """One for each module: while Playwright runs, nothing else can use asyncio on this thread."""
    give_up = pytest.fail if os.environ.get("RULEGA_REQUIRE_BROWSER") == "1" else pytest.skip
    if BROWSER not in _PROGRAMS:
        pytest.fail(f"RULEGA_BROWSER is {BROWSER!r}; it must be {' or '.join(_PROGRAMS)}")
    program = next(filter(None, map(shutil.which, _PROGRAMS[BROWSER])), None)
    if program is None:
        give_up(f"{BROWSER.capitalize()} is not installed")
    try:
        from playwright.sync_api import expect, sync_playwright
    except ImportError:
        give_up("playwright is not installed")
    expect.set_options(timeout=PATIENCE_MS)
    options = {"executable_path": program, "downloads_path": tmp_path_factory.mktemp("downloads")}
    with sync_playwright() as playwright:
        if BROWSER == "firefox":
            browser = playwright.firefox.launch(
                channel="moz-firefox", firefox_user_prefs=_PREFERENCES, **options
            )
        else:
            browser = playwright.chromium.launch(args=_FLAGS, **options)
        # No cell is in this zone, so a time that is shown in the browser's own fails a test.
        tab = browser.new_page(viewport=DESKTOP, timezone_id="Pacific/Chatham")
        tab.downloads = options["downloads_path"]
        yield tab
        browser.close()


@pytest.fixture
def page(tab):
    """Any script error, and any request that leaves this machine, fails the test."""
    errors, addresses = [], []
    tab.errors = errors
    listeners = {
        "pageerror": lambda error: errors.append(error.stack),
        "request": lambda request: addresses.append(request.url),
    }
    tab.set_default_timeout(PATIENCE_MS)
    for event, listener in listeners.items():
        tab.on(event, listener)
    yield tab
    tab.goto("about:blank")
    tab.set_viewport_size(DESKTOP)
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


def retype(field, text):
    """In Firefox, ``fill`` leaves what a number's field has already."""
    field.press("Control+a")
    field.press_sequentially(text)


def save_sheet(page):
    """The file's name and rows. Firefox tells of no download, so its folder is watched."""
    if BROWSER == "firefox":
        before = set(page.downloads.iterdir())
        press(page, "Save as CSV")
        # It renames the file once that is whole. Until then there is an empty one.
        eventually(lambda: any(e.stat().st_size for e in {*page.downloads.glob("*.csv")} - before))
        (path,) = {*page.downloads.glob("*.csv")} - before
        name = path.name
    else:
        with page.expect_download() as download:
            press(page, "Save as CSV")
        name, path = download.value.suggested_filename, Path(download.value.path())
    return name, list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def answered(page, words):
    expect(page.locator("#answers li").last).to_have_text(words)


def stop_clock(page):
    """From now on, the page's delays pass only by the function that this returns."""
    page.evaluate("() => { window.at = performance.now(); performance.now = () => window.at; }")
    return lambda seconds: page.evaluate("ms => (window.at += ms)", 1000 * seconds)


def submit_file(page, name, content, task_id="", copies=1):
    if not page.locator("#submission").is_visible():
        press(page, "Submit a task…")
    page.set_input_files("#task-file", {"name": name, "mimeType": "text/plain", "buffer": content})
    page.fill("#task-id", task_id)
    retype(page.locator("#task-count"), str(copies))
    press(page, "Submit")

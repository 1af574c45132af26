import os
import shutil

import pytest
from playwright.sync_api import expect

from tests.browser import harness
from tests.browser.tab import Tab

expect.set_options(timeout=1000 * harness.PATIENCE)


def missing(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


@pytest.fixture(scope="package")
def town_address():
    with harness.dashboard() as address:
        yield address


@pytest.fixture
def firefox():
    if not (shutil.which("geckodriver") and harness.find_firefox()):
        missing("Firefox and geckodriver on PATH")
    with harness.firefox() as driver:
        yield driver


@pytest.fixture(scope="package")
def browser():
    if not harness.find_chromium():
        missing("Chromium on PATH or named by the variable CHROMIUM")
    with harness.chromium() as browser:
        yield browser


@pytest.fixture(scope="package")
def context(browser):
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        context.set_default_timeout(1000 * harness.PATIENCE)
        yield context


@pytest.fixture
def visit(context):
    """Open an address in a new tab, which must have no faults when the test ends."""
    tabs = []

    def visit(address):
        tabs.append(Tab(context.new_page(), address))
        return tabs[-1]

    yield visit
    for tab in tabs:
        if not tab.page.is_closed():
            tab.faults += tab.page.locator(".hh-failure:has-text('Traceback')").all_inner_texts()
            tab.page.close()
    assert [fault for tab in tabs for fault in tab.faults] == []


@pytest.fixture
def town(visit, town_address):
    """A new tab of `household-abm serve`, with no arguments."""
    return visit(town_address)

import os
from importlib.util import find_spec

import pytest

from tests.browser import harness
from tests.browser.tab import Tab


@pytest.fixture(scope="package")
def browser():
    if not (harness.find_chromium() and find_spec("playwright")):
        reason = "needs Playwright, and Chromium on PATH or named by the variable CHROMIUM"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with harness.chromium() as browser:
        yield browser


@pytest.fixture(scope="package")
def context(browser):
    with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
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
        tab.page.close()
    assert [fault for tab in tabs for fault in tab.faults] == []

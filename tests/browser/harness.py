"""A server on loopback and browsers to visit it, for the tests and the dashboard's benchmark."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager

PATIENCE = 180
"""Seconds to wait for anything. A first run compiles the kernels, perhaps on a busy machine."""

_QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


def find_chromium():
    """Return the browser that CHROMIUM names, or the one on PATH, or None."""
    given = os.environ.get("CHROMIUM")
    names = [given] if given else ["chromium", "chromium-browser", "google-chrome"]
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_QUIET)
        yield browser
        browser.close()


def find_firefox():
    return shutil.which("firefox-esr") or shutil.which("firefox")


@contextmanager
def firefox():
    """Drive an ordinary Firefox with Selenium, since Playwright needs a patched one."""
    from selenium import webdriver

    options = webdriver.FirefoxOptions()
    options.binary_location = find_firefox()
    options.add_argument("-headless")
    # Given a driver, Selenium downloads nothing and reports nothing.
    with webdriver.Firefox(
        options, webdriver.FirefoxService(shutil.which("geckodriver"))
    ) as driver:
        driver.set_window_size(1366, 768)
        yield driver


def dashboard(*arguments, **options):
    """Run `household-abm serve`, which must turn telemetry off by itself."""
    return _serve(["household_abm", "serve", *arguments, "--no-open"], **options)


def solara_app(path, **variables):
    """Run a file with `solara run`."""
    flags = ["--host", "127.0.0.1", "--production", "--no-open", "--no-check-version"]
    variables["SOLARA_TELEMETRY_MIXPANEL_ENABLE"] = "false"
    return _serve(["solara", "run", str(path), *flags], env=os.environ | variables)


@contextmanager
def _serve(command, **options):
    """Yield the address of a module's server once it listens, and stop it afterwards."""
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    command = [sys.executable, "-m", *command, "--port", str(port)]
    with tempfile.TemporaryFile("w+") as log:
        server = subprocess.Popen(command, stdout=log, stderr=log, **options)
        try:
            deadline = time.monotonic() + PATIENCE
            while not _listens(port):
                if server.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"no server came of {command}")
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()
            server.wait()
            log.seek(0)
            print(log.read(), end="", file=sys.stderr)


def _listens(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0

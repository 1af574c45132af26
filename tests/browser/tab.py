"""What a person can do and see in one tab."""

import time
from urllib.parse import urlsplit

from tests.browser.harness import PATIENCE

_FIGURES = """() => Object.fromEntries([...document.querySelectorAll("[data-hh]")].map(
    element => [element.dataset.hh, element.textContent]))"""


def figures(model):
    """Return the text that the headline must have for a model run in Python."""
    last = model.datacollector.get_model_vars_dataframe().iloc[-1]
    share = "prevalence" if model.endemic else "attack_rate"
    counts = {state: f"{int(last[state]):,}" for state in model.disease.states}
    return {"time": f"{last['time']:g}", share: f"{last[share]:.1%}", **counts}


class Tab:
    """A page, with its `faults`: console errors, and requests off loopback."""

    def __init__(self, page, address):
        self.page, self.faults = page, []
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("console", self._logged)
        page.on("request", self._requested)
        page.on("websocket", self._requested)
        page.goto(address)
        page.wait_for_selector("[data-hh=time]")

    def _logged(self, message):
        if message.type == "error":
            self.faults.append(f"{message.text} at {message.location['url']}")

    def _requested(self, request):
        if urlsplit(request.url).hostname not in (None, "127.0.0.1"):
            self.faults.append(f"request for {request.url}")

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def press(self, name):
        self.button(name).click()

    def enter(self, control, value):
        field = self.page.locator(f".hh-{control} input")
        field.fill(str(value))
        field.press("Enter")

    def download(self, button):
        with self.page.expect_download() as download:
            self.press(button)
        return download.value.path()

    def figures(self):
        return self.page.evaluate(_FIGURES)

    def wait_until(self, condition):
        """Wait for a condition on the headline's figures, and fail with them if it never holds."""
        deadline = time.monotonic() + PATIENCE
        while not condition(shown := self.figures()):
            assert time.monotonic() < deadline, f"the page stays at {shown}"
            self.page.wait_for_timeout(50)

    def shows(self, model):
        """Wait until the page has the numbers of this model."""
        expected = figures(model)
        self.wait_until(lambda shown: expected.items() <= shown.items())

    def step(self, model):
        """Step both the page and the model, and compare them."""
        self.press("Step")
        model.step()
        self.shows(model)

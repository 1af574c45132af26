"""What a person can do and see in one tab."""

import time
from urllib.parse import urlsplit

import household_abm as hh
from household_abm.viz.app.editor import FIRST_STEPS
from tests.browser.harness import PATIENCE

KEYSTROKE = 90
"""Milliseconds from one key to the next, as a person types."""
FIGURES = """() => Object.fromEntries([...document.querySelectorAll("[data-hh]")].map(
    element => [element.dataset.hh, element.textContent]))"""


def stepped(model, steps=FIRST_STEPS):
    for _ in range(steps):
        model.step()
    return model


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

    def row(self, path):
        return self.page.locator(f'[data-path="{path}"]')

    def error(self, path):
        return self.page.locator(f'.hh-error[data-for="{path}"]')

    def type(self, text):
        self.page.keyboard.type(str(text), delay=KEYSTROKE)

    def enter(self, path, value):
        """Type over what a row holds, and press Enter."""
        self.row(path).select_text()
        self.type(value)
        self.page.keyboard.press("Enter")

    def choose(self, path, option):
        self.row(path).select_option(option)

    def open(self, heading):
        self.page.get_by_role("tab", name=heading).click()

    def upload(self, name, content):
        content = content.encode() if isinstance(content, str) else content
        file = {"name": name, "mimeType": "text/plain", "buffer": content}
        self.page.set_input_files(".hh-upload input", file)

    def scenario(self):
        return hh.read_scenario(self.download("Download scenario"))

    def compared(self):
        script = "all => Object.fromEntries(all.map(c => [c.dataset.compared, +c.dataset.value]))"
        return self.page.locator("[data-compared]").evaluate_all(script)

    def download(self, button):
        with self.page.expect_download() as download:
            self.press(button)
        return download.value.path()

    def figures(self):
        return self.page.evaluate(FIGURES)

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

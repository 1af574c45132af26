"""A session that is used through the sidebar's rows, as the browser uses it."""

import base64
import tempfile
from pathlib import Path

import pandas as pd

import household_abm as hh
from household_abm.viz.app import launch, sidebar
from household_abm.viz.app.session import Session
from household_abm.viz.app.starter import TOWN

BALL = {"households": 300, "initial_infected": 10, "step_size": 0.25, "rng": 1}
"""What the page gives `BallSIR`."""


def table(model):
    return model.datacollector.get_model_vars_dataframe()


class Visitor(Session):
    @property
    def model(self):
        return self.runs.model

    @property
    def rows(self):
        """Each row of the sidebar, by its dotted path."""
        content = sidebar.content(self)
        groups = content["top"] + [one for part in content["sections"] for one in part["groups"]]
        lines = [line for group in groups for line in group["lines"]]
        wholes = [group["whole"] for group in groups if "whole" in group]
        return {row["path"]: row for row in [*wholes, *(row for line in lines for row in line)]}

    @property
    def errors(self):
        return {path: row["error"] for path, row in self.rows.items() if "error" in row}

    def text(self, path):
        return self.rows[path]["text"]

    def attempt(self, path, text=""):
        """Edit a row or press a button, and return what the row then complains of."""
        self.do(sidebar.edit, self, self.rows[path]["id"], str(text))
        assert not self.failure
        return self.errors.get(path)

    def enter(self, path, text=""):
        assert self.attempt(path, text) is None
        assert not self.runs.failure

    def from_now(self, steps=None):
        self.runs.go_to(self.runs.steps if steps is None else steps)
        self.enter("@when", "from now")

    def send(self, name, content):
        content = content.encode() if isinstance(content, str) else content
        self.do(self.upload, name, base64.b64encode(content).decode())

    def wait(self):
        """Let the background work end, and return any comparison."""
        self.do()
        while self.jobs:
            self.jobs[0].done(None)
            self.do()
        assert not self.failure
        assert not (self.many.answer and self.many.answer.failure)
        return self.many.answer and self.many.answer.comparison

    def fetch(self, name):
        self.download(name)
        assert not self.failure
        return self.file["text"]

    def scenario(self, name="scenario.toml"):
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, name)).write_text(self.fetch(name), encoding="utf-8")
            return hh.read_scenario(path)

    def shows(self, model):
        """Check the whole table on show against a model that is run to the same time."""
        pd.testing.assert_frame_equal(model.run(until=self.model.clock), table(self.model))

    def scenario_repeats(self):
        self.shows(self.scenario().build())

    def add_policy(self, **options):
        """Add one without the many runs, which a test asks for when it wants them."""
        wanted = self.many.wanted
        super().add_policy(**options)
        self.many.wanted = wanted


def start(model_class=hh.BallSIR, local=True, **keywords):
    return Visitor(launch.prepare("mine", model_class, keywords, local=local))


def town(**keywords):
    return Visitor(launch.prepare("general", hh.HouseholdModel, TOWN | keywords))

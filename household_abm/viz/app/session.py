"""One tab's model and settings. Nothing here knows of the browser."""

import traceback
from typing import Any

from household_abm.errors import InputError
from household_abm.files.spreadsheets import inert
from household_abm.model import HouseholdModel
from household_abm.scenario import Scenario
from household_abm.scenario.reading import with_classes
from household_abm.values.origins import passed_through_users_code
from household_abm.values.parameters import describe
from household_abm.viz.app.fields import SEED, Field, fields_of, read
from household_abm.viz.app.launch import Launch, build

FIRST_STEPS = 4


class Session:
    """A model, the fields it was built from, and what went wrong.

    Attributes:
        name: The chosen model's name.
        model: The latest model that could be built.
        builds: The number of models built so far.
        fields: The controls, with the text they had when the model was chosen.
        errors: A message for each field whose text the model does not have.
        failure: Why the model cannot go on; a traceback, if code raised an exception.
    """

    name: str
    model: HouseholdModel
    fields: dict[str, Field]

    def __init__(self, launch: Launch) -> None:
        self.launch = launch
        self.builds = 0
        self.errors: dict[str, str] = {}
        self.failure = ""
        self._halted = False
        self._applied: dict[str, str] = {}
        self._refused: dict[str, str] = {}
        self._start(launch.first, launch.seed)

    def text(self, name: str) -> str:
        """Return what a field shows."""
        return (self._applied | self._refused).get(name, self.fields[name].text)

    @property
    def can_step(self) -> bool:
        """False once a step has failed part of the way, until the next build."""
        return not self._halted

    def choose(self, name: str) -> None:
        """Change to another model, a few steps into its outbreak. The seed stays."""
        if name in self.launch.offers:
            try:
                self._start(name, self.model._seed_in_use)
            except Exception as error:
                self.failure = explain(error)

    def edit(self, name: str, text: str) -> None:
        """Rebuild with a field's new text, or else keep the model and note the error."""
        if text == self.text(name):
            return
        self._refused.pop(name, None)
        self.errors.pop(name, None)
        # Some values only make sense together, such as the types in two tables.
        attempts = [self._refused | {name: text}] * bool(self._refused) + [{name: text}]
        for texts in attempts:
            if problem := self._rebuild(texts):
                continue
            for key in texts.keys() & self._refused.keys():
                del self._refused[key], self.errors[key]
            return
        self._refused[name] = text
        if isinstance(problem, InputError):
            self.errors[name] = str(problem).replace(f"{SEED} must", "the seed must")
        elif problem:
            self.errors[name] = f"{type(problem).__name__}: {problem}"
            self.failure = explain(problem)

    def reset(self) -> None:
        """Go back to time 0, and put the model's own values back in any refused fields."""
        self._refused, self.errors = {}, {}
        if problem := self._rebuild({}):
            self.failure = explain(problem)

    def step(self) -> None:
        """Take one step, unless one has failed."""
        if self._halted:
            return
        try:
            with self.launch.limited():
                self.model.step()
        except Exception as error:
            self.failure, self._halted = explain(error), True

    def csv(self) -> str:
        """Return the collected table, as `run --out` writes it."""
        table = self.model._records.table()
        return inert(table).to_csv(index=False, lineterminator="\n")

    def scenario(self) -> str:
        """Return a scenario file that repeats the run up to its last collected row."""
        until = self.model._records.columns()["time"][-1]
        return Scenario.of(self.model, until=until).to_toml()

    def _start(self, name: str, seed: int) -> None:
        offer = self.launch.offers[name]
        keywords = dict(offer.keywords)
        if SEED in describe(offer.model_class):
            keywords[SEED] = seed
        with self.launch.limited():
            self._adopt(build(offer.model_class, keywords))
            fields = fields_of(offer.model_class, self.model._call.parameters() | keywords)
        self.name, self.fields, self._keywords = name, fields, keywords
        self._applied, self._refused, self.errors = {}, {}, {}
        for _ in range(FIRST_STEPS):
            if self.model.running:
                self.step()

    def _rebuild(self, texts: dict[str, str]) -> Exception | None:
        """Build with some more fields changed; return what prevents that, if anything does."""
        applied = self._applied | texts
        try:
            with self.launch.limited():
                changed: dict[str, Any] = with_classes(read(self.fields, applied), self.launch.code)
                self._adopt(build(type(self.model), self._keywords | changed))
        except Exception as error:
            return error
        self._applied = applied
        return None

    def _adopt(self, model: HouseholdModel) -> None:
        self.model, self.failure, self._halted = model, "", False
        self.builds += 1


def explain(error: BaseException) -> str:
    """Return the message of the package's own refusal, and otherwise the traceback."""
    if isinstance(error, InputError) and not passed_through_users_code(error):
        return str(error)
    return "".join(traceback.format_exception(error))

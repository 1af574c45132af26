"""One tab's model and settings. Nothing here knows of the browser.

Every model on show is built from the fields and stepped from time 0, also after going back or a
change in mid-run. So the fields, and the scenario that is made of them, always repeat it.
"""

import secrets
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from household_abm.errors import InputError
from household_abm.files.spreadsheets import inert
from household_abm.model import HouseholdModel
from household_abm.scenario import Scenario
from household_abm.scenario.reading import with_classes
from household_abm.values.literals import parse_literal, spell_literal
from household_abm.values.origins import passed_through_users_code
from household_abm.values.parameters import describe
from household_abm.viz.app import branching, forms, uploads
from household_abm.viz.app.comparison import MOST_RUNS, Ensemble, Pinned, figures
from household_abm.viz.app.fields import SEED, STRATEGY, VACCINE, Field, fields_of, read
from household_abm.viz.app.launch import RECORDED, Launch, Offer, build

FIRST_STEPS = 4
ENDLESS_STEPS = 100
"""What stands for the whole of a run that has no end."""


class Session:
    """A model, the fields it was built from, the runs beside it, and what went wrong.

    Attributes:
        name: The chosen model's name.
        model: The latest model that could be built.
        steps, reached: The steps that it has taken, and the most that this run has had.
        fields: The controls, with the text they had when the model was chosen.
        from_now: Whether an edit holds from the time on show, and not from the start.
        errors: A message for each field whose text the model does not have.
        notice: What to know of the last thing done.
        failure: Why the model cannot go on; a traceback, if code raised an exception.
    """

    name: str
    model: HouseholdModel
    fields: dict[str, Field]

    def __init__(self, launch: Launch) -> None:
        self.launch, self.offers = launch, dict(launch.offers)
        self.steps = self.reached = 0
        self.errors: dict[str, str] = {}
        self.failure = self.notice = ""
        self.from_now = self._halted = False
        self.pinned: Pinned | None = None
        self.ensemble: Ensemble | None = None
        self._applied: dict[str, str] = {}
        self._refused: dict[str, str] = {}
        self._later: dict[str, str] = {}
        self._start(launch.first, launch.seed)

    def text(self, name: str) -> str:
        """Return what a field shows."""
        texts = self._applied | (self._later if self.from_now else {}) | self._refused
        return texts.get(name, self.fields[name].text)

    def texts(self) -> dict[str, str]:
        """Return the text of each field that the model was built from."""
        return {name: field.text for name, field in self.fields.items()} | self._applied

    def hint(self, name: str) -> str:
        """Return why a field that was edited changes nothing, if that is so."""
        idle = name in self._applied and name.startswith(VACCINE) and name != STRATEGY
        unvaccinated = idle and self.text(STRATEGY) == "none"
        return "Nobody is vaccinated until you choose a strategy." * unvaccinated

    @property
    def can_step(self) -> bool:
        """False once a step has failed part of the way, until the next build."""
        return not self._halted

    # Choosing and editing.

    def choose(self, name: str) -> None:
        """Change to another model, a few steps into its outbreak. The seed stays."""
        if name in self.offers:
            with self._reporting():
                self._start(name, self.model._seed_in_use)

    def upload(self, name: str, content: str) -> None:
        """Take a scenario as another model, or any other file as the census table."""
        with self._reporting():
            if uploads.is_scenario(name):
                scenario, name = uploads.scenario_in(name, content), f"{name} (uploaded)"
                self.offers = dict(self.launch.offers)
                self.offers[name] = Offer(scenario.model_class, RECORDED | scenario.parameters)
                self._start(
                    name, self.model._seed_in_use if scenario.seed is None else scenario.seed
                )
                self.notice = uploads.POLICIES_LEFT_OUT if scenario.policies else self.notice
                return
            table, self.from_now = uploads.composition_in(name, content), False
            if "composition" in self.fields:
                self.edit("composition", spell_literal(table))
            elif isinstance(homes := self._value("population"), dict) and "households" in homes:
                self.edit("population", spell_literal(homes | {"composition": table}))
            else:
                raise InputError("this model takes no table of households; choose one that does")

    def edit(self, name: str, text: str) -> None:
        """Rebuild with a field's new text, or else keep the model and note the error."""
        if text == self.text(name):
            return
        self._refused.pop(name, None)
        self.errors.pop(name, None)
        # Some values only make sense together, such as the types in two tables.
        attempts = [self._refused | {name: text}] * bool(self._refused) + [{name: text}]
        later = self.from_now and self.steps and name != SEED
        for texts in attempts[-1:] if later else attempts:
            try:
                self._branch(name, text) if later else self._rebuild(texts)
            except Exception as error:
                problem = error
                continue
            for key in texts.keys() & self._refused.keys():
                del self._refused[key], self.errors[key]
            return
        self._refused[name] = text
        if isinstance(problem, InputError):
            self.errors[name] = str(problem).replace(f"{SEED} must", "the seed must")
        else:
            self.errors[name] = f"{type(problem).__name__}: {problem}"
            self.failure = explain(problem)

    def form(self, name: str) -> list[forms.Row]:
        """Return the rows of a field's form."""
        field = self.fields[name]
        if field.fixed or field.choices or name.startswith(VACCINE):
            return []
        try:
            return forms.form(field.about, self._value(name), self.model.layers)
        except InputError:
            return []

    def edit_form(self, name: str, change: Any) -> None:
        """Change one row of a field's form."""
        now = self.model.clock if self.from_now else 0
        try:
            value = forms.changed(name, self._value(name), change, self.model._gateway, now)
        except (InputError, LookupError, TypeError, ValueError, AttributeError) as error:
            self.errors[name] = str(error)
        else:
            self.edit(name, spell_literal(value))

    def new_seed(self) -> None:
        """Draw another run of the same model, as far as this one has gone."""
        if SEED in self.fields:
            steps, ended = self.steps, not self.model.running
            self.edit(SEED, str(secrets.randbelow(10**6)))
            self.run_to_end() if ended else self.go_to(steps, beyond=True)

    def reset(self) -> None:
        """Go back to time 0, and put the model's own values back in any refused fields."""
        self._refused, self.errors = {}, {}
        with self._reporting():
            self._adopt(self._built(self._applied), self.reached)

    # Moving in time.

    def step(self) -> None:
        """Take one step, unless one has failed."""
        self.go_to(self.steps + 1, beyond=True)

    def go_to(self, steps: int, beyond: bool = False) -> None:
        """Show the run after so many steps, which are kept to those `reached` unless `beyond`."""
        steps = max(steps if beyond else min(steps, self.reached), 0)
        if steps < self.steps:
            with self._reporting():
                self._adopt(self._built(self._applied), self.reached)
        self._advance(lambda: self.steps < steps)

    def run_to_end(self) -> None:
        """Step until the infection ends, or on for a while if it may never."""
        last = self.steps + ENDLESS_STEPS
        self._advance(lambda: self.model.running and (self.steps < last or _ends(self.model)))

    def _advance(self, more: Callable[[], bool]) -> None:
        try:
            with self.launch.limited():
                while not self._halted and more():
                    self.model.step()
                    self.steps += 1
        except Exception as error:
            self.failure, self._halted = explain(error), True
        self.reached = max(self.reached, self.steps)

    # Comparing.

    def pin(self) -> None:
        """Keep the whole of this run for comparison, or let go of the one that is kept."""
        with self._reporting():
            self.pinned = None if self.pinned else self._whole_run()

    def many(self, count: int) -> None:
        """Ask for runs on other seeds, or with 0 drop them. `work` makes them."""
        count = min(max(count, 0), MOST_RUNS)
        if not count or SEED not in self.fields:
            self.ensemble = None
        elif self.ensemble and count >= len(self.ensemble.sizes):
            self.ensemble.wanted = count
        else:
            recipe = partial(self._on_seed, self._applied)
            finish = partial(self._finish, max(self.reached, ENDLESS_STEPS))
            seed, step_size = self.model._seed_in_use, self.model.step_size
            self.ensemble = Ensemble(recipe, finish, seed, count, step_size)

    def work(self) -> None:
        """Make a few of the runs that were asked for."""
        if self.ensemble:
            try:
                self.ensemble.work()
            except Exception as error:
                self.failure, self.ensemble = f"One of the many runs failed: {explain(error)}", None

    def _on_seed(self, applied: dict[str, str], seed: int) -> HouseholdModel:
        return self._built(applied | {SEED: str(seed)})

    def _finish(self, steps: int, model: HouseholdModel) -> None:
        with self.launch.limited():
            model._run_quietly(None if _ends(model) else steps * model.step_size)

    def _whole_run(self) -> Pinned:
        model = self._built(self._applied)
        history, last = [figures(model)], max(self.reached, ENDLESS_STEPS)
        with self.launch.limited():
            while model.running and (len(history) <= last or _ends(model)):
                model.step()
                history.append(figures(model))
        times, shares = (model._records.columns()[name] for name in ("time", "prevalence"))
        return Pinned(times, shares, history, not model.running, self.texts(), self.ensemble)

    # Downloads.

    def csv(self) -> str:
        """Return the collected table, as `run --out` writes it."""
        table = self.model._records.table()
        return inert(table).to_csv(index=False, lineterminator="\n")

    def scenario(self) -> str:
        """Return a scenario file that repeats the run up to its last collected row."""
        until = self.model._records.columns()["time"][-1]
        return Scenario.of(self.model, until=until).to_toml()

    # Building.

    def _value(self, name: str) -> Any:
        return parse_literal(self.text(name)) if name in self.fields else None

    def _start(self, name: str, seed: int) -> None:
        offer = self.offers[name]
        keywords = dict(offer.keywords)
        if SEED in describe(offer.model_class):
            keywords[SEED] = seed
        with self.launch.limited():
            self._adopt(build(offer.model_class, keywords))
            fields = fields_of(
                offer.model_class, self.model._model_description.parameters() | keywords
            )
        self.name, self.fields, self._keywords = name, fields, keywords
        self._applied, self._refused, self._later, self.errors = {}, {}, {}, {}
        self.pinned, self.ensemble, self.from_now = None, None, False
        self._advance(lambda: self.steps < FIRST_STEPS and self.model.running)

    def _built(self, applied: dict[str, str]) -> HouseholdModel:
        with self.launch.limited():
            changed: dict[str, Any] = with_classes(read(self.fields, applied), self.launch.code)
            return build(type(self.model), self._keywords | changed)

    def _rebuild(self, texts: dict[str, str]) -> None:
        """Build with some more fields changed. Beside a pinned run, go as far as before."""
        steps, ended = self.steps, not self.model.running
        self._change(self._applied | texts)
        self._later = {} if texts.keys() != {SEED} else self._later
        if self.pinned:
            self.run_to_end() if ended else self.go_to(steps, beyond=True)

    def _change(self, applied: dict[str, str]) -> None:
        self._adopt(self._built(applied))
        same = applied | {SEED: ""} == self._applied | {SEED: ""}
        self._applied = applied
        if self.ensemble and not same:
            wanted, self.ensemble = self.ensemble.wanted, None
            self.many(wanted)

    def _branch(self, name: str, text: str) -> None:
        """Change a field from the time on show, and pin the future that the run had."""
        now, steps, past = self.model.clock, self.steps, self.model._records.columns()["prevalence"]
        if "interventions" not in self.fields or self.fields["interventions"].fixed:
            raise InputError(
                "this model's interventions cannot be changed here; let edits hold from time 0"
            )
        later, listed = self._later, text
        if name != "interventions":
            of_layers = name == "layers" and branching.without_rates(
                parse_literal(text)
            ) == branching.without_rates(self._value(name))
            if not (of_layers or name not in ("layers", "disease", "population")):
                raise InputError(branching.ONLY_RATES)
            later = self._later | {name: text}
            models = (self._built(self._applied | texts) for texts in ({}, self._later, later))
            entries = parse_literal(self.texts()["interventions"])
            listed = spell_literal(branching.rescaled(entries, *models, now))  # type: ignore[call-arg]
        pinned = self.pinned or self._whole_run()
        self._change(self._applied | {"interventions": listed})
        self.pinned, self._later = pinned, later
        self.go_to(steps, beyond=True)
        same = self.model._records.columns()["prevalence"][: len(past) - 1] == past[:-1]
        self.notice = (
            f"Changed from time {now:g}; the change is listed under interventions."
            if same
            else "The run before this time has changed too."
        )

    def _adopt(self, model: HouseholdModel, reached: int = 0) -> None:
        self.model, self.failure, self.notice, self._halted = model, "", "", False
        self.steps, self.reached = 0, reached

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.failure = explain(error)


def _ends(model: HouseholdModel) -> bool:
    return not model.endemic and model._programme.waits_until() < float("inf")


def explain(error: BaseException) -> str:
    """Return the message of the package's own refusal, and otherwise the traceback."""
    if isinstance(error, InputError) and not passed_through_users_code(error):
        return str(error)
    return "".join(traceback.format_exception(error))

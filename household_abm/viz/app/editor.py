"""One model on the page: its edits, their history, and the runs that they give."""

import re
import secrets
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from household_abm.errors import InputError, collecting_warnings
from household_abm.numerics.seeds import as_seed
from household_abm.viz.app.blueprint import Blueprint
from household_abm.viz.app.changes import FROM_THE_START
from household_abm.viz.app.forms import ParameterForm
from household_abm.viz.app.launch import Launch, Offer
from household_abm.viz.app.parts import Parts, differences
from household_abm.viz.app.rows import FormRow, Line
from household_abm.viz.app.runs import Runs
from household_abm.viz.app.setups import Setup

FIRST_STEPS = 4
_UNDO_STEPS = 200


class Refusal(NamedTuple):
    """Why a row's edit was not made, and the text that the row keeps, if it holds text."""

    message: str
    text: str | None = None


class _Moment(NamedTuple):
    setup: Setup
    steps: int


class SetupEditor:
    """The values of one model, which change only if every policy can still be built.

    Attributes:
        runs: The runs of the present values.
        from_now: Whether an edit holds from the time on show, and not from the start.
        refusals: By a row's id, what the model does not have.
        notes: What to know of how the model was loaded.
    """

    def __init__(self, launch: Launch, offer: Offer, seed: int) -> None:
        self._launch = launch
        with launch.limited(), collecting_warnings([]):
            self.blueprint = Blueprint(offer, launch.code, seed)
            arms, self.notes = self.blueprint.arms(seed)
        self._first = Setup(seed, tuple(arms))
        self.runs = Runs(launch, self.blueprint, self._first)
        self.from_now = False
        self.refusals: dict[str, Refusal] = {}
        self.undone: list[_Moment] = []
        self.done: list[_Moment] = []
        self.runs.go_to(0)
        while self.runs.steps < FIRST_STEPS and self.runs.going_on and not self.runs.failure:
            self.runs.go_to(self.runs.steps + 1)

    @property
    def setup(self) -> Setup:
        """The present values."""
        return self.runs.setup

    @property
    def now(self) -> float:
        """The time from which an edit holds."""
        return self.runs.model.clock if self.from_now else 0

    @property
    def values(self) -> Parts:
        """The values that the forms show, which are those in force when an edit would hold."""
        return self.setup.arm.at(self.now) if self.now else self.setup.arm.values

    def lines(self, name: str, values: Parts | None = None) -> list[Line]:
        """Return the form of a parameter."""
        with self._launch.limited():
            form = ParameterForm(self.values if values is None else values, self.runs.model)
            return form.lines(self.blueprint.fields[name])

    def _row(self, row_id: str, values: Parts | None = None) -> FormRow | None:
        name = row_id.partition("/")[0]
        lines = self.lines(name, values) if name in self.blueprint.fields else []
        return next((row for line in lines for row in line if row.id == row_id and row.apply), None)

    # Editing a form.

    def edit(self, row_id: str, text: str) -> None:
        """Give a row a new text, or else keep the model and note why."""
        if (row := self._row(row_id)) is None:
            return
        self.forget(row_id)
        before, edit = self._moment(), {row_id: text}
        # Some values only make sense together, such as the types in two tables.
        waiting = {} if self.now else dict(self._drafts())
        try:
            if not (waiting and self._succeeds(waiting | edit)):
                self._apply(edit)
                for other in waiting.items():
                    self._succeeds(dict([other]))
        except Exception as error:
            self.refuse(row, text, error)
        self._remember(before)
        for other_id in list(self.refusals):
            if other_id.partition("/")[0] in self.blueprint.fields and not self._row(other_id):
                del self.refusals[other_id]

    def forget(self, row_id: str) -> None:
        """Drop the refusals that an edit of a row makes stale.

        Those are its own, any of a click, and those of the same value as a whole or in parts.
        """
        name = row_id.partition("/")[0]
        self.refusals = {
            other: refusal
            for other, refusal in self.refusals.items()
            if refusal.text is not None
            and other not in (row_id, name)
            and not other.startswith(f"{row_id}/")
        }

    def refuse(self, row: FormRow, text: str, error: Exception) -> None:
        """Note at a row why its edit was not made."""
        message = (
            str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        )
        self.refusals[row.id] = Refusal(_at_row(message, row), text if row.holds_text else None)

    def _drafts(self) -> Iterator[tuple[str, str]]:
        for row_id, refusal in self.refusals.items():
            if refusal.text is not None and self._row(row_id):
                yield row_id, refusal.text

    def _succeeds(self, edits: dict[str, str]) -> bool:
        try:
            self._apply(edits)
        except Exception:
            return False
        return True

    def _apply(self, edits: dict[str, str]) -> None:
        values = self.values
        for row_id, text in edits.items():
            if not ((row := self._row(row_id, values)) and row.apply):
                raise InputError("another edit has removed this row")
            if not (row.holds_text and text == row.text):
                with self._launch.limited():
                    values = row.apply(text)
        if values is not self.values:
            self._change_from_now(values) if self.now else self._start_with(values)
        for row_id in edits:
            self.refusals.pop(row_id, None)

    def _start_with(self, values: Parts) -> None:
        setup = self.setup.from_the_start(values)
        if not setup.arm.is_like(self.setup.arm):
            self._show(setup, keep_time=len(setup.arms) > 1)

    def _change_from_now(self, values: Parts) -> None:
        old, setup = self.runs, self.setup.from_now(values, self.now)
        if setup.arm.is_like(old.setup.arm):
            return
        names = {one.path[0] for one in setup.arm.changes if one not in old.setup.arm.changes}
        with self._launch.limited(), collecting_warnings([]):
            self.blueprint.require_changeable(names, values, setup.seed)
        runs = Runs(self._launch, self.blueprint, setup, old)
        runs.go_to(old.steps)
        if runs.failure:
            raise InputError(runs.failure.strip().rpartition("\n")[2])
        if _past(runs) != _past(old):
            raise InputError(f"the run before this time would change too; {FROM_THE_START}")
        self.runs = runs

    # Other edits.

    def change(self, method: Callable[[Setup], Setup], *, keep_time: bool = True) -> None:
        """Make one edit to the policies, which can be undone."""
        before = self._moment()
        self._show(method(self.setup), keep_time=keep_time)
        if before.setup.shown != self.setup.shown or len(before.setup.arms) != len(self.setup.arms):
            self.refusals = {}
        self._remember(before)

    def start_with(self, values: Parts) -> None:
        """Give the policy on show other values from time 0, whatever its rows held."""
        before = self._moment()
        self._start_with(values)
        names = {path[0] for path, *_ in differences(before.setup.arm.values, values)}
        for name in names:
            self.forget(name)
        self._remember(before)

    def show_policy(self, index: int) -> None:
        """Put another policy on show, which is no edit."""
        self._show(self.setup.showing(index), keep_time=True)
        self.refusals = {}

    def set_seed(self, text: str) -> None:
        """Run every policy on another seed."""
        if not text.strip().isdecimal():
            raise InputError("the seed must be a whole number from 0 up")
        if (seed := as_seed(text)) != self.setup.seed:
            self.change(lambda s: replace(s, seed=seed), keep_time=len(self.setup.compared) > 1)

    def new_seed(self) -> None:
        """Draw other runs of the same policies, as far as these have gone."""
        self.change(lambda setup: replace(setup, seed=secrets.randbelow(10**6)))

    def hold_from_now(self, from_now: bool) -> None:
        """Say when edits hold from."""
        self.from_now, self.refusals = from_now, {}

    def restore(self) -> None:
        """Go back to the values that the model opened with."""
        self.change(lambda setup: replace(self._first, seed=setup.seed))
        self.refusals = {}

    def reset(self) -> None:
        """Go back to time 0, and put the model's own values back in any refused rows."""
        runs = Runs(self._launch, self.blueprint, self.setup, self.runs)
        runs.reached = self.runs.reached
        runs.go_to(0)
        self.runs, self.refusals = runs, {}

    def undo(self) -> None:
        """Take back the last edit, and go to the time at which it was made."""
        self._travel(self.done, self.undone)

    def redo(self) -> None:
        """Make again the edit that was last taken back."""
        self._travel(self.undone, self.done)

    def _travel(self, source: list[_Moment], other: list[_Moment]) -> None:
        if source:
            runs = Runs(self._launch, self.blueprint, source[-1].setup, self.runs)
            runs.go_to(source.pop().steps)
            other.append(self._moment())
            self.runs, self.refusals = runs, {}

    def _moment(self) -> _Moment:
        return _Moment(self.setup, self.runs.steps)

    def _remember(self, before: _Moment) -> None:
        if self.setup is not before.setup:
            self.done, self.undone = [*self.done[1 - _UNDO_STEPS :], before], []

    def _show(self, setup: Setup, *, keep_time: bool) -> None:
        old, runs = self.runs, Runs(self._launch, self.blueprint, setup, self.runs)
        to_end = keep_time and old.steps and not (old.going_on or runs.endless)
        if keep_time and runs.endless:  # The span of a comparison then stays as it was.
            runs.reached = old.reached
        runs.go_to(old.steps if keep_time and not to_end else 0)
        if to_end:
            runs.run_to_end()
        self.runs = runs


def _past(runs: Runs) -> list[list[float]]:
    """Return the rows before the time on show, at which a change may already act."""
    columns = runs.model._records.columns()
    names = "time", "prevalence", "cumulative_infections", "isolation_days", "doses"
    return [list(columns[name][:-1]) for name in names]


def _at_row(message: str, row: FormRow) -> str:
    """Leave out the place that begins a message, as far as it is that of the row itself."""
    while (place := re.match(r"(\w+)(\[[^]]*])*: ", message)) and place[1] in row.path:
        message = message[place.end() :]
    return message

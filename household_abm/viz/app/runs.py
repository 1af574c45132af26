"""The run on show, and a run of each other policy on its seed and at its time.

Every model is built from the values and stepped from time 0, also after going back or a change in
mid-run. So the values, and a scenario that is made of them, always repeat it.
"""

import math
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from household_abm.errors import InputError, collecting_warnings
from household_abm.model import HouseholdModel
from household_abm.scenario.reading import within
from household_abm.values.origins import passed_through_users_code
from household_abm.viz.app.blueprint import Blueprint
from household_abm.viz.app.changes import Arm
from household_abm.viz.app.launch import SIZES, Launch
from household_abm.viz.app.setups import Setup

ENDLESS_STEPS = 100
"""How far a run that has no end is followed, from time 0 or from a change."""


class Twin:
    """A policy that is not on show.

    Attributes:
        model: Its run, at the time on show.
        future: The same run at its end, or as far as an endless one is followed.
        warnings: What that has warned of.
        began_endless: Whether at time 0 it had no end in sight.
    """

    def __init__(self, arm: Arm, build: Callable[[], HouseholdModel]) -> None:
        self.arm, self._build, self._steps = arm, build, 0
        self.warnings: list[str] = []
        with self._own():
            self.model, self.future = build(), build()
        self.began_endless = not ends(self.model)

    @contextmanager
    def _own(self) -> Iterator[None]:
        with collecting_warnings(self.warnings), within(f"the policy {self.arm.name!r}"):
            yield

    def follow(self, shown: HouseholdModel, steps: int, horizon: float) -> None:
        """Come to the time of the model on show, which has taken so many steps."""
        with self._own():
            if self.model.step_size != shown.step_size:
                self.model, self._steps = self._build(), SIZES["STEPS"]
                self.model._run_quietly(shown.clock)
            else:
                if self._steps > steps:
                    self.model, self._steps = self._build(), 0
                while self._steps < steps:
                    self.model.step()
                    self._steps += 1
            future = self.future
            for _ in range(SIZES["STEPS"] - future._rows()):
                if not future.running or not (ends(future) or future.clock < horizon):
                    break
                future.step()


class Runs:
    """The models of a `Setup`. Building it raises the error of any that cannot be built.

    Runs that have not changed are taken over from `before`, which is of the same blueprint.

    Attributes:
        model: The run on show.
        twins: The other runs, by the names of their policies.
        steps, reached: The steps that they have taken, and the most that they have had.
        peaks: By the time of each step, when most people had been infected so far, and how many.
        failure: Why they cannot go on; a traceback, if code raised an exception.
    """

    def __init__(
        self, launch: Launch, blueprint: Blueprint, setup: Setup, before: "Runs | None" = None
    ) -> None:
        self._launch, self.blueprint, self.setup = launch, blueprint, setup
        self.reached, self.twins = 0, dict[str, Twin]()
        self._warnings: list[str] = []
        with launch.limited():
            self._begin()
            for arm in setup.compared:
                if arm is not setup.arm:
                    kept = before and before._twin_like(setup.seed, arm)
                    build = partial(blueprint.build, arm, setup.seed)
                    self.twins[arm.name] = kept or Twin(arm, build)

    def _twin_like(self, seed: int, arm: Arm) -> Twin | None:
        same = seed == self.setup.seed and not self.failure
        twin = self.twins.get(arm.name)
        return twin if same and twin and twin.arm.is_like(arm) else None

    def _begin(self) -> None:
        with collecting_warnings(self._warnings):
            model = self.blueprint.build(self.setup.arm, self.setup.seed)
            self._began_endless = not ends(model)
            # What starts at time 0 then shows, and warns, before the first step.
            model._settle()
        self.model, self.steps, self.failure = model, 0, ""
        self.peaks = {model.clock: model._gateway.peak}

    @property
    def models(self) -> dict[str, HouseholdModel]:
        """Each run at the time on show, in the order in which they are compared."""
        twins = {} if self.failure else self.twins
        found = {name: twin.model for name, twin in twins.items()}
        found[self.setup.arm.name] = self.model
        return {arm.name: found[arm.name] for arm in self.setup.compared if arm.name in found}

    @property
    def reference(self) -> str | None:
        """The name of the run that the one on show is set against."""
        old, names = self.setup.replaced, [n for n in self.models if n in self.twins]
        replaced = [name for name in names if old and self.twins[name].arm.is_like(old)]
        return next(iter(replaced or names), None)

    @property
    def warnings(self) -> list[str]:
        """What the models have warned of."""
        found = dict.fromkeys(self._warnings, "")
        for name, twin in self.twins.items():
            found = dict.fromkeys(twin.warnings, f"In {name!r}: ") | found
        return [place + message for message, place in found.items()]

    @property
    def going_on(self) -> bool:
        """Whether any of the runs has yet to end."""
        futures = [twin.future for twin in self.twins.values()]
        now = self.model.clock
        return self.model.running or any(one.running or one.clock > now for one in futures)

    @property
    def endless(self) -> bool:
        """Whether any of the runs may never end, or began so. `compare` then needs an `until`."""
        others = (twin.began_endless or not ends(twin.future) for twin in self.twins.values())
        return self._began_endless or not ends(self.model) or any(others)

    @property
    def horizon(self) -> float:
        """The time up to which endless runs are compared, which is never before that on show."""
        size = self.model.step_size
        after_change = math.ceil(self.setup.last_change / size - 1e-9) + ENDLESS_STEPS
        return float(f"{size * min(max(self.reached, after_change), SIZES['STEPS']):.15g}")

    def go_to(self, steps: int) -> None:
        """Show the runs after so many steps."""
        if steps < self.steps:
            with self._stopping():
                self._begin()
        self._advance(lambda: self.steps < steps)

    def run_to_end(self) -> None:
        """Step until every infection ends, or on for a while if one may never.

        An endless run goes on even if it has died out, since the many runs follow its time.
        """
        last = self.steps + ENDLESS_STEPS
        self._advance(lambda: self.steps < last if self.endless else self.going_on)

    def _advance(self, more: Callable[[], bool]) -> None:
        with self._stopping(), collecting_warnings(self._warnings):
            while not self.failure and more():
                self.model.step()
                self.steps += 1
                self.reached = max(self.reached, self.steps)
                self.peaks[self.model.clock] = self.model._gateway.peak
        for twin in () if self.failure else self.twins.values():
            with self._stopping():
                twin.follow(self.model, self.steps, self.horizon)

    @contextmanager
    def _stopping(self) -> Iterator[None]:
        """Apply the page's limits, and let an error stop the runs and not the page."""
        try:
            with self._launch.limited():
                yield
        except Exception as error:
            self.failure = explain(error)


def ends(model: Any) -> bool:
    """Return whether a run is sure to end."""
    return not model.endemic and model._programme.waits_until() < math.inf


def explain(error: BaseException) -> str:
    """Return the message of the package's own refusal, and otherwise the traceback."""
    if isinstance(error, InputError) and not passed_through_users_code(error):
        return str(error)
    return "".join(traceback.format_exception(error))

"""The targets' quantities, measured by simulation at given positions of the free parameters."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from household_abm.errors import InputError
from household_abm.experiments.growth import estimate, spread
from household_abm.experiments.growth.at_home import measure_at_home
from household_abm.experiments.growth.measured import Measured
from household_abm.experiments.growth.model_under_test import ModelUnderTest, Unmeasurable
from household_abm.experiments.solving.free_parameters import FreeParameter, values
from household_abm.experiments.solving.outcomes import OUTCOMES, measure_outcome
from household_abm.experiments.solving.targets import Target
from household_abm.numerics.seeds import Stream, as_seed
from household_abm.scenario.scenario import Scenario

MEASURABLE = (*estimate.QUANTITIES, *OUTCOMES)
_BATCHES, _ROUGH_BATCHES = 20, 6
_ROUGH = 16
"""How many times less effort a rough trial takes."""
_WIDE = 0.4
"""The width of an interval, as a share of the target, that is warned of."""


class Trial(NamedTuple):
    """What was measured at one place, with R0 as its log, and any reasons to doubt it."""

    positions: np.ndarray
    found: list[Measured]
    notes: list[str]

    @property
    def values(self) -> np.ndarray:
        """The estimates."""
        return np.array([one.value for one in self.found])

    @property
    def margins(self) -> np.ndarray:
        """Half the widths of their 95% intervals."""
        return np.array([max(one.margin, 1e-9) for one in self.found])


class Trials:
    """Makes trials, each from a seed of its own, and keeps them."""

    def __init__(
        self,
        scenario: Scenario,
        free: list[FreeParameter],
        targets: list[Target],
        settings: tuple[int, int, int | None],
    ) -> None:
        self._scenario, self.free, self.targets = scenario, free, targets
        self._effort, seed, self._workers = settings
        self._rng = Stream.BATCH.of(seed, "solve")
        self.goals = np.array([math.log(t.goal) if t.name == "r0" else t.goal for t in targets])
        self.made: list[Trial] = []
        self._rough_effort = max(self._effort // _ROUGH, 6000)

    def raise_rough_effort(self) -> bool:
        """Start afresh with rough trials of more effort. Return False if they have it all."""
        if self._rough_effort >= self._effort:
            return False
        self._rough_effort, self.made = min(4 * self._rough_effort, self._effort), []
        return True

    def __call__(self, positions: np.ndarray, *, rough: bool = True) -> Trial:
        """Measure every target's quantity."""
        keywords = self._scenario._with(values(self.free, positions))
        effort = self._rough_effort if rough else self._effort
        how = effort, as_seed(self._rng), self._workers, _ROUGH_BATCHES if rough else _BATCHES
        names = [target.quantity for target in self.targets]
        found: dict[str, Measured] = {}
        notes: list[str] = []
        if early := set(names) - set(OUTCOMES):
            under_test = ModelUnderTest.of(self._scenario.model_class, keywords)
            notes += under_test.notes
            if early & set(spread.NAMES):
                measured = spread.measure_spread(under_test, *how, need_r0="r0" in early)
                found |= measured.found
                notes += measured.warnings
            if (name := "secondary_attack_rate") in early:
                found[name] = measure_at_home(under_test, *how)
                if math.isnan(found[name].value):
                    raise InputError(f"this model has no households in which to measure a {name}")
        for name in names:
            if name in OUTCOMES:
                scenario = replace(self._scenario, parameters=keywords)
                found[name], warnings = measure_outcome(name, scenario, *how)
                notes += warnings
            if not found[name].margin < (math.log(2) if name == "r0" and not rough else math.inf):
                raise Unmeasurable(f"the runs do not fix {name}; raise effort")
        self.made.append(Trial(positions, [found[name] for name in names], notes))
        return self.made[-1]

    def cautions(self, trial: Trial) -> list[str]:
        """Return the reasons to doubt an answer, of which a wide interval is one."""
        wide = [
            f"{target.name} is only known to lie between {low:.3g} and {high:.3g}; raise effort"
            for target, (_, low, high) in zip(self.targets, self.intervals(trial), strict=True)
            if target.value and high - low > _WIDE * abs(target.value)
        ]
        return trial.notes + wide

    def intervals(self, trial: Trial) -> list[tuple[float, float, float]]:
        """Return each target's value in its own terms, with the ends of its 95% interval."""
        pairs = zip(self.targets, trial.found, strict=True)
        return [estimate.with_interval(target.name, found) for target, found in pairs]

"""One run of the model, as surveillance would have reported it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, NoReturn

import numpy as np

from household_abm.bridge.building.description import Recipe
from household_abm.distributions import Period, parse_period
from household_abm.distributions.base import Floats
from household_abm.errors import InputError, unknown_name
from household_abm.experiments.comparing.compare import REPORTING
from household_abm.experiments.growth.at_home import attack_at_home
from household_abm.experiments.runner import Run
from household_abm.fitting.calibration.abc_distance import ABCDistance
from household_abm.fitting.calibration.series import Series
from household_abm.model import HouseholdModel
from household_abm.numerics.seeds import Stream
from household_abm.scenario.scenario import Scenario
from household_abm.values import checks
from household_abm.values.dotted import applied
from household_abm.values.parameters import describe

_RUNNING_TOTALS = ("cumulative_", "infections_", "detections", "traced", "doses")


class ObservationModel(NamedTuple):
    """How one series is reported: the share counted, the delay, and the dispersion of the noise."""

    reporting: float
    delay: Period | None
    dispersion: float | None


@dataclass(frozen=True)
class Simulator:
    """Builds, runs and observes the model for a point: a value for each key with a prior.

    Attributes:
        settings: The values of `REPORTING` where they have no prior.
        targets: The value and standard error of each further figure.
        totals: The running totals that are reported and fitted by their increases. A folder of
            format 1 has none, and its runs repeat only so.
    """

    scenario: Scenario
    series: Series
    settings: dict[str, Any]
    targets: dict[str, tuple[float, float]]
    totals: tuple[str, ...] = ()

    def start(self, point: Mapping[str, Any]) -> float:
        """Return the data's time at which the model starts."""
        has_prior = "start" in point and describes_data(self.scenario, "start")
        return point["start"] if has_prior else self.settings["start"]

    def observation_models(self, point: Mapping[str, Any]) -> tuple[float, list[ObservationModel]]:
        """Return the data's time at which the model starts, and how each series is reported."""
        own = {k: v for k, v in point.items() if describes_data(self.scenario, k)}
        settings = self.settings | applied(own, self.settings)
        checked = {
            "reporting": (checks.probability, 1),
            "delay": (lambda delay: parse_period(delay) if delay else None, None),
            "dispersion": (checks.optional(checks.positive), None),
        }
        found = []
        for option, (check, default) in checked.items():
            with checks.naming(option):
                given = settings[option]
                if isinstance(given, Mapping):
                    for name in given:
                        checks.index("series", name, self.series.names)
                    found.append([check(given.get(name, default)) for name in self.series.names])
                else:
                    found.append([check(given)] * len(self.series.names))
        return self.start(point), list(map(ObservationModel, *found))

    def distance(self) -> ABCDistance:
        """Return what measures how far runs are from the data."""
        series, figures = self.series, [value for value, _ in self.targets.values()]
        return ABCDistance(series.counts, figures, list(map(series.names.index, self.totals)))

    def keywords(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """Return the model's keywords."""
        own = {k: v for k, v in point.items() if not describes_data(self.scenario, k)}
        return self.scenario._with(own)

    def build(self, point: Mapping[str, Any], seed: int) -> HouseholdModel:
        """Return the model at its time 0, which has its date if the data have dates."""
        calendar = self.series.calendar.shifted(self.start(point))
        return Recipe(self.scenario.model_class, self.keywords(point), (), calendar)(seed)

    def run_of(self, point: Mapping[str, Any], seed: int) -> Run:
        """Return a point's run, for the runner."""
        return Run(partial(self.build, point), seed, point)

    def __call__(self, model: HouseholdModel, run: Run) -> Floats:
        """Run a new model, and return what `observe` does."""
        return self.observe(model, run.about, run.seed)

    def failed(self, run: Run, error: BaseException) -> NoReturn:
        """Raise a run's error, and say where the priors took the model."""
        if not isinstance(error, InputError):
            raise error
        where = ", ".join(f"{key} = {value:.6g}" for key, value in run.about.items())
        raise type(error)(f"at {where}: {error}; narrow the priors") from None

    def run(self, point: Mapping[str, Any], seed: int) -> tuple[HouseholdModel, Floats]:
        """Return the model at the end of the data, and what `observe` does."""
        model = self.build(point, seed)
        return model, self.observe(model, point, seed)

    def observe(self, model: HouseholdModel, point: Mapping[str, Any], seed: int) -> Floats:
        """Return a run's series one after another, and then its figures with their errors."""
        (start, observation_models), series = self.observation_models(point), self.series
        rng = Stream.BATCH.of(seed, "reporting")
        model._run_quietly(series.times[-1] - start)
        columns = model._records.columns("")
        since, times = series.since - start, series.times - start
        found = observe(model, series.names, observation_models, since, times, rng, self.totals)
        for name, (_, error) in self.targets.items():
            figure = (
                columns[name][-1] if name in columns else self._figure(name, point, model, seed)
            )
            found.append(np.array([figure + error * rng.standard_normal()]))
        return np.concatenate(found)

    def _figure(
        self, name: str, point: Mapping[str, Any], model: HouseholdModel, seed: int
    ) -> float:
        theory = model.theory
        if name == "secondary_attack_rate" and not theory.applies:
            return attack_at_home(type(model), self.keywords(point), seed, model._gateway.calendar)
        if not theory.applies:
            raise InputError(f"the target {name} is no column, and has no theory: {theory.basis}")
        if name not in theory.QUANTITIES:
            raise unknown_name("target", name, [*theory.QUANTITIES, *model._records.columns("")])
        return float(np.clip(getattr(theory, name), -1e6, 1e6))


def describes_data(scenario: Scenario, key: str) -> bool:
    """Return whether a prior's key is about the reporting, and not the model."""
    name = key.partition(".")[0]
    return name in REPORTING and name not in describe(scenario.model_class)


def takes_start_date(scenario: Scenario) -> bool:
    """Return whether a model has the keyword `start_date`, and no own use for that name."""
    about = describe(scenario.model_class).get("start_date")
    return bool(about and about.check)


def running_totals(model: HouseholdModel, series: Series) -> tuple[str, ...]:
    """Return the series that are running totals, given a model that has run.

    An attack rate, or the count of a state that nobody leaves, is a level if the data fall, as a
    survey's can. So is any column that falls in the run, as when people are born or removed.
    """
    gateway, columns = model._gateway, model._records.columns("")
    disease = gateway.disease
    left = {*disease.susceptibility, disease._absent, *(t.source for t in disease.transitions)}
    rising = {"attack_rate", "isolation_days", *(set(disease.states) - left)}
    rising |= {f"{name}_{kind}" for name in rising for kind in gateway.kinds}
    rising |= {"courses", "closure_days"}.intersection(model._records.standard.standard)
    return tuple(
        name
        for name, counts in zip(series.names, series.counts, strict=True)
        if name.startswith(_RUNNING_TOTALS) or (name in rising and not _falls(counts))
        if not _falls(columns[name])
    )


def _falls(values: Any) -> bool:
    values = np.array(values, float)
    return bool((np.diff(known := values[~np.isnan(values)]) < -1e-9 * abs(known[1:])).any())


def observe(
    model: HouseholdModel,
    names: Collection[str],
    observation_models: list[ObservationModel],
    since: Floats,
    times: Floats,
    rng: np.random.Generator,
    totals: Collection[str] = (),
) -> list[Floats]:
    """Return what would be reported of some columns at the model's `times`.

    The noise of the running `totals` is in their increases, so that it never makes one fall.
    """
    columns, found = model._records.columns(""), []
    clock, slack = np.array(columns["time"], float), model.step_size * 1e-6
    for name, (reporting, delay, dispersion) in zip(names, observation_models, strict=True):
        values = np.nan_to_num(np.array(columns[name], float))
        summed = name in totals and not _falls(values)
        running, counted = summed or name.startswith(_RUNNING_TOTALS), bool((values % 1 == 0).all())
        counted &= not isinstance(columns[name][-1], float) or values.max() > 1

        def thinned(true: Floats, counted: bool = counted, share: float = reporting) -> Any:
            whole = counted and share < 1 and true.min() >= 0
            return rng.binomial(true.astype(np.int64), share) if whole else true * share

        if running or name.startswith("new_"):
            new, when = thinned(np.diff(values, prepend=0) if running else values), clock
            if delay and counted:  # Each case falls at any time of their step.
                row = np.arange(len(new)).repeat(new.astype(np.int64).clip(min=0))
                when = clock[row] - np.diff(clock, prepend=0)[row] * rng.random(len(row))
                when, new = np.sort(when + delay.sample(rng, len(row))), np.ones(len(row))
            elif delay and delay.isf(0.01) != delay.isf(0.99):
                raise InputError(f"{name} holds no whole counts, so its delay must be a number")
            elif delay:
                when = clock + delay.mean
            total = np.r_[0, new.cumsum()]
            before, by = (total[np.searchsorted(when, x + slack)] for x in (since, times))
            reported = by if running else by - before
        else:
            if delay and delay.isf(0.01) != delay.isf(0.99):
                raise InputError(
                    f"{name} is a level, so its delay must be a number and not a distribution"
                )
            row = np.searchsorted(clock, times - (delay.mean if delay else 0) + slack) - 1
            earlier = values[0] * name.startswith(model._gateway.states[0])
            reported = thinned(np.where(row < 0, earlier, values[row]))
        if dispersion:
            reported = np.diff(reported, prepend=0) if summed else reported
            reported = rng.gamma(dispersion, reported.clip(min=0) / dispersion)
            reported = rng.poisson(reported) if counted else reported
            reported = reported.cumsum() if summed else reported
        found.append(reported * 1.0)
    return found

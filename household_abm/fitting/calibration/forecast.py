"""The runs that a calibration kept, carried on past the data under one or more policies."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

import household_abm
from household_abm import limits
from household_abm.distributions.base import Floats
from household_abm.errors import InputError
from household_abm.experiments.runner import Run, Runner, code_in
from household_abm.fitting.calibration.series import MOST_COUNTS, Series
from household_abm.fitting.calibration.simulator import Simulator, observe, running_totals
from household_abm.fitting.times import time_since
from household_abm.interventions import Intervention
from household_abm.numerics.seeds import Stream, as_seed
from household_abm.values import checks
from household_abm.values.checks import checked
from household_abm.values.display import Printed
from household_abm.values.points import Points

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from household_abm.model import HouseholdModel

_TRIES = 100
"""The most runs that are made in search of one to stand in for a stored run."""


class Past(NamedTuple):
    """What repeats each draw's run in one version of the package, and what the run gave."""

    simulator: Simulator
    points: list[dict[str, float]]
    seeds: list[int]
    outputs: Floats
    version: str = "0.2.0"  # whose pickles lack it


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Printed):
    """The result of `Calibration.forecast`.

    Attributes:
        runs: A row for each policy, draw and time, with each series as it would be reported. A
            running total goes on from the last one in the data.
        bands: Their median and interval, for each policy, series and time.
        outcomes: A row for each policy and draw: the true `infections` after the last count, the
            `peak` number infected, and the infections `averted` against the first policy.
        summary: The median and interval of those.
    """

    runs: pd.DataFrame
    bands: pd.DataFrame
    outcomes: pd.DataFrame
    summary: pd.DataFrame
    level: float
    _fitted: pd.DataFrame
    _totals: tuple[str, ...] = ()

    def _shown(self) -> pd.DataFrame:
        return self.summary

    def plot(self) -> "Figure":
        """Draw the counts, the fit, and a band for each policy."""
        from household_abm.viz.figures.bands import fit_and_futures

        return fit_and_futures(self._fitted, self.bands, self.level, self._totals)


def _spread(values: Floats, level: float) -> dict[str, Floats]:
    ends = np.quantile(values, [0.5, (1 - level) / 2, (1 + level) / 2], axis=0)
    return dict(zip(("median", "low", "high"), ends, strict=True))


def bands(
    series: Series, names: Sequence[str], times: Floats, values: Floats, level: float
) -> pd.DataFrame:
    """Return the median and interval of runs, each of which holds one series after another."""
    table = series.table(np.tile(times, len(names))).assign(**_spread(values, level))
    table.insert(0, "series", np.repeat(names, len(times)))
    return table


def forecast(
    past: Past,
    fitted: pd.DataFrame,
    level: float,
    until: Any,
    interventions: Any,
    rng: Any,
    workers: int | None,
    scheduler: Any,
) -> Forecast:
    """Return the futures. `Calibration.forecast` explains the options."""
    simulator, series, policies = past.simulator, past.simulator.series, _policies(interventions)
    now, period = series.times[-1], float(np.median(series.times - series.since))
    with checks.naming("until"):
        ahead = np.floor((time_since(series.origin, until) - now) / period + 1e-9)
        if ahead < 1:
            raise InputError(f"must be at least {period:g} after the last count, at time {now:g}")
    limits.require(ahead, MOST_COUNTS, "times in a forecast")
    times, draws = now + period * np.arange(1, ahead + 1), len(past.seeds)
    futures = Stream.FORK.of(checked("rng", as_seed, rng)).integers(2**48, size=draws).tolist()
    example = simulator.run(past.points[0], past.seeds[0])[0]
    example._gateway.advise(example._gateway.padding())
    totals = simulator.totals or running_totals(example, series)
    stored = None if past.version == household_abm.__version__ else past.outputs
    future = partial(_future, simulator, list(policies.values()), times, period, totals)
    workers = checked("workers", checks.optional(checks.whole(1)), workers)
    kept = zip(past.points, past.seeds, past.outputs, futures, strict=True)
    calls = [
        Run(partial(_present, simulator, stored, point, seed, output), own, point)
        for point, seed, output, own in kept
    ]
    with Runner(workers, scheduler, [*code_in(simulator.scenario), policies]) as runner:
        found = np.array(runner.results(future, calls, "forecasting")).swapaxes(0, 1)

    runs, banded, outcomes, summary = {}, {}, {}, {}
    for name, own in zip(policies, found, strict=True):
        counts = own[:, 2:].reshape(draws, len(series.names), -1).swapaxes(0, 1)
        runs[name] = series.table(np.tile(times, draws)).assign(
            **{column: x.ravel() for column, x in zip(series.names, counts, strict=True)}
        )
        runs[name].insert(0, "draw", np.arange(draws).repeat(len(times)))
        banded[name] = bands(series, series.names, times, own[:, 2:], level)
        figures = {
            "infections": own[:, 0],
            "peak": own[:, 1],
            "averted": found[0, :, 0] - own[:, 0],
        }
        outcomes[name] = pd.DataFrame({"draw": np.arange(draws), **figures})
        summary[name] = {
            figure if end == "median" else f"{figure}_{end}": value
            for figure in list(figures)[: 2 + (len(policies) > 1)]
            for end, value in _spread(figures[figure], level).items()
        }
    tables = (
        pd.concat(parts, names=["policy", None]).reset_index(level=0).reset_index(drop=True)
        for parts in (runs, banded, outcomes)
    )
    overview = pd.DataFrame(summary).T.rename_axis("policy")
    return Forecast(*tables, overview, level, fitted, totals)  # type: ignore[call-arg]


def _policies(given: Any) -> dict[str, list[Intervention]]:
    named = isinstance(given, Mapping) and given and not isinstance(given.get("type"), str)
    found = {}
    for name, interventions in given.items() if named else [("forecast", given)]:
        with checks.naming(f"the policy {name}" if named else "interventions"):
            found[str(name)] = list(Intervention._parse_all(interventions or None))
    return found


def _stand_in(
    simulator: Simulator, point: dict[str, float], output: Floats, stored: Floats, seed: int
) -> "HouseholdModel":
    """Return a new run that is as close to the data as a stored one, or else the closest tried.

    This is rejection sampling of a run, given its parameters, with the stored run's misfit as the
    tolerance.
    """
    distance, closest = simulator.distance(), None
    wanted, least = distance.misfits(output, stored)[0], np.inf
    for own in Stream.BATCH.of(seed, "stand-in").integers(2**48, size=_TRIES).tolist():
        model, again = simulator.run(point, own)
        if (misfit := distance.misfits(again, stored)[0]) < least or closest is None:
            closest, least = model, misfit
        if least <= wanted:
            break
    assert closest is not None
    return closest


def _present(
    simulator: Simulator,
    stored: Floats | None,
    point: dict[str, float],
    seed: int,
    output: Floats,
    future: int,
) -> "HouseholdModel":
    """Return a draw's run at the last count.

    `stored` has the outputs of all the kept runs, if another version made them.
    """
    if stored is not None:
        return _stand_in(simulator, point, output, stored, future)
    model, again = simulator.run(point, seed)
    if not np.allclose(again, output):
        raise InputError(
            "a run of the calibration does not repeat, so it cannot be carried on; calibrate "
            "again, and let the model draw only from its own rng, random and person.draw"
        )
    return model


def _future(
    simulator: Simulator,
    policies: list[list[Intervention]],
    times: Floats,
    period: float,
    totals: tuple[str, ...],
    model: "HouseholdModel",
    run: Run,
) -> list[Floats]:
    """Return for each policy the further infections, the peak, and the series one after another."""
    point, future = run.about, run.seed
    (start, observation_models), series = simulator.observation_models(point), simulator.series
    # A total's increase is counted from its last known row, which may be any.
    rows, found = slice(None if totals else 0), []
    since = np.r_[series.since[rows], times - period] - start
    ends = np.r_[series.times[rows], times] - start
    before = len(model._records.columns("")["time"])
    for policy in policies:
        twin = model.fork(future, [_shifted(one, -start) for one in policy])
        infections, rng = twin._gateway.totals().infections, Stream.BATCH.of(future, "reporting")
        twin._run_quietly(times[-1] - start)
        peak = max(twin._records.columns("")["prevalence"][before - 1 :]) * twin._gateway.present
        counts = np.array(observe(twin, series.names, observation_models, since, ends, rng, totals))
        for at in map(series.names.index, totals):
            last = np.flatnonzero(~np.isnan(series.counts[at]))[-1]
            counts[at] = series.counts[at, last] + (counts[at] - counts[at, last])
        ahead = counts[:, -len(times) :]
        found.append(np.r_[twin._gateway.totals().infections - infections, round(peak), *ahead])
    return found


def _shifted(intervention: Intervention, by: float) -> Intervention:
    """Return an intervention whose times are the data's, on the model's clock."""
    moved = copy.copy(intervention)
    for name in "start", "stop":
        if (trigger := getattr(moved, name)) and trigger.kind == "at" and trigger.value:
            setattr(moved, name, type(trigger)("at", max(trigger.value + by, 0)))
    if isinstance(factor := getattr(moved, "factor", None), Points):
        moved.factor = Points({max(time + by, 0): x for time, x in factor.items()})
    return moved

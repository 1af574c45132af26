"""The runs that a calibration kept, carried on past the data under one or more policies."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

import household_abm
from household_abm import limits
from household_abm.distributions.base import Floats
from household_abm.errors import InputError
from household_abm.experiments.comparing import curves
from household_abm.experiments.comparing.outcomes import DIED_OUT, PolicyProtocol
from household_abm.experiments.comparing.paired import PairedRuns, columns_of
from household_abm.experiments.comparing.result import Comparison
from household_abm.experiments.comparing.selection import select
from household_abm.experiments.runner import Run, Runner, code_in
from household_abm.experiments.runs import POINT, Result
from household_abm.files.times import time_in_data
from household_abm.fitting.calibration.series import MOST_COUNTS, Series
from household_abm.fitting.calibration.simulator import Simulator, observe, running_totals
from household_abm.interventions import Intervention, ScaleLayer
from household_abm.interventions.factors import shifted_season
from household_abm.numerics.seeds import Stream, as_seed
from household_abm.scenario.policies import is_keywords
from household_abm.values import checks
from household_abm.values.checks import checked
from household_abm.values.display import Printed
from household_abm.values.points import Points

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from household_abm.model import HouseholdModel

_TRIES = 100
"""The most runs that are made in search of one to stand in for a stored run."""
_INFECTIONS = "further_infections"
_ON_OWN_CLOCK = ("peak_time", "duration")
"""Outcomes that are left out, since each draw may start at another time."""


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
            `peak` number infected from then on, and the infections `averted` against the first
            policy. Every other outcome of a comparison follows, such as `further_dead`.
        summary: A row for each policy, with the median and the interval of each of those, and of
            what is averted of each, as in `further_dead_averted`.
        comparison: The same futures as `compare` gives them, with means, shares and costs.
    """

    runs: pd.DataFrame
    bands: pd.DataFrame
    outcomes: pd.DataFrame
    summary: pd.DataFrame
    level: float
    _fitted: pd.DataFrame
    _totals: tuple[str, ...] = ()
    comparison: Comparison | None = None

    def _shown(self) -> pd.DataFrame:
        return self.summary

    def __repr__(self) -> str:
        return repr(self.comparison) if self.comparison else super().__repr__()

    def _repr_html_(self) -> str | None:
        return self.comparison._repr_html_() if self.comparison else super()._repr_html_()

    def plot(self) -> "Figure":
        """Draw the counts, the fit, and a band for each policy."""
        from household_abm.viz.figures.bands import fit_and_futures

        return fit_and_futures(self._fitted, self.bands, self.level, self._totals)


def bands(
    series: Series, names: Sequence[str], times: Floats, values: Floats, level: float
) -> pd.DataFrame:
    """Return the median and interval of runs, each of which holds one series after another."""
    table = series.table(np.tile(times, len(names))).assign(**curves.spread(values, level))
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
        ahead = np.floor((time_in_data(series.calendar, until) - now) / period + 1e-9)
        if ahead < 1:
            last = series.calendar.spell(now)
            raise InputError(f"must be at least {period:g} after the last count, at {last}")
    limits.require(ahead, MOST_COUNTS, "times in a forecast")
    times, draws = now + period * np.arange(1, ahead + 1), len(past.seeds)
    seed = checked("rng", as_seed, rng)
    futures = Stream.FORK.of(seed).integers(2**48, size=draws).tolist()
    example = simulator.run(past.points[0], past.seeds[0])[0]
    example._gateway.advise(example._gateway.padding())
    for name, policy in policies.items():  # Its errors and warnings are best met here.
        with checks.naming(f"the policy {name}"):
            example.fork(0, [_shifted(one, -simulator.start(past.points[0])) for one in policy])
    totals = simulator.totals or running_totals(example, series)
    stored = None if past.version == household_abm.__version__ else past.outputs
    taken = "policy", "draw", DIED_OUT
    protocol = PolicyProtocol(seed, now, 0, True, True, taken, derives_seed=True, futures=True)
    selection = select({"": example}, protocol)
    kept = [name for name in selection.outcomes if name not in _ON_OWN_CLOCK]
    selection = selection._replace(outcomes=kept)
    protocol = replace(protocol, curves=selection.curves, with_curves=curves.with_curves(draws))
    future = partial(_future, simulator, policies, protocol, times, period, totals)
    workers = checked("workers", checks.optional(checks.whole(1)), workers)
    pasts = enumerate(zip(past.points, past.seeds, past.outputs, strict=True))
    calls = [
        Run(partial(_present, simulator, stored, *one), futures[draw], (draw, one[0]))
        for draw, one in pasts
    ]
    with Runner(workers, scheduler, [*code_in(simulator.scenario), policies]) as runner:
        found = runner.results(future, calls, "forecasting")

    runs, banded, results = {}, {}, []
    for name in policies:
        own = np.array([one[name][0] for one in found])
        results += [one[name][1] for one in found]
        counts = own.reshape(draws, len(series.names), -1).swapaxes(0, 1)
        runs[name] = series.table(np.tile(times, draws)).assign(
            **{column: x.ravel() for column, x in zip(series.names, counts, strict=True)}
        )
        runs[name].insert(0, "draw", np.arange(draws).repeat(len(times)))
        banded[name] = bands(series, series.names, times, own, level)
    reported, ranges = (
        pd.concat(parts, names=["policy", None]).reset_index(level=0).reset_index(drop=True)
        for parts in (runs, banded)
    )
    rows = pd.DataFrame([one.row for one in results]).drop(columns=["time", *_ON_OWN_CLOCK])
    paired = PairedRuns(
        rows.rename(columns={POINT: "policy", "replicate": "draw"}), level, selection.costs
    )
    steps = (one.series for one in results if one.series is not None)
    comparison = Comparison(
        paired,
        selection,
        curves.bands(steps, {name: name for name in policies}, draws, level, series.calendar),
        seed,
        f"After the last count: {draws:,} futures to {series.calendar.spell(times[-1])}",
        [],
    )
    return Forecast(reported, ranges, *_tables(comparison), level, fitted, totals, comparison)


def _tables(comparison: Comparison) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a forecast's `outcomes` and its `summary`."""
    runs, summary = comparison.runs, comparison.summary
    others = [n for n in summary.index.unique("outcome") if n not in (_INFECTIONS, "peak")]
    # The name of each figure, its outcome, and whether it is what a policy averts of that.
    figures = [("infections", _INFECTIONS, False), ("peak", "peak", False)]
    figures += [("averted", _INFECTIONS, True)]
    figures += [(n + "_averted" * averted, n, averted) for n in others for averted in (False, True)]
    policies, paired = list(summary.index.unique("policy")), comparison._runs
    outcomes: dict[str, Any] = {"policy": runs["policy"], "draw": runs["draw"]}
    overview: dict[str, Any] = {}
    for name, outcome, averted in figures:
        values = np.array([paired.values(policy, outcome) for policy in policies])
        values = values[0] - values if averted else values
        if name == "averted" or not averted:
            outcomes.setdefault(name, values.ravel())
        if name not in overview and (policies[1:] or not averted):
            ends = summary.xs(outcome, level="outcome")
            low, high = (ends["averted_" * averted + end].to_numpy() for end in ("low", "high"))
            overview |= columns_of(name, (np.median(values, axis=1), low, high))
    return pd.DataFrame(outcomes), pd.DataFrame(overview, pd.Index(policies, name="policy"))


def _policies(given: Any) -> dict[str, list[Intervention]]:
    named, found = is_keywords(given) and given, {}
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
    policies: dict[str, list[Intervention]],
    protocol: PolicyProtocol,
    times: Floats,
    period: float,
    totals: tuple[str, ...],
    model: "HouseholdModel",
    run: Run,
) -> dict[str, tuple[Floats, Result]]:
    """Return for each policy the reported series one after another, and a comparison's row."""
    (draw, point), future = run.about, run.seed
    (start, observation_models), series = simulator.observation_models(point), simulator.series
    # A total's increase is counted from its last known row, which may be any.
    rows, found = slice(None if totals else 0), {}
    since = np.r_[series.since[rows], times - period] - start
    ends = np.r_[series.times[rows], times] - start
    before = len(model._records.columns("")["time"])
    protocol = replace(protocol, until=times[-1] - start, burn_in=model.clock)
    for name, policy in policies.items():
        twin = model.fork(future, [_shifted(one, -start) for one in policy])
        result = protocol.observe(twin, run._replace(about=(name, draw)))
        peak = max(twin._records.columns("")["prevalence"][before - 1 :]) * twin._gateway.present
        result.row["peak"] = round(peak)
        if result.series is not None:
            result.series["time"] += start
        rng = Stream.BATCH.of(future, "reporting")
        counts = np.array(observe(twin, series.names, observation_models, since, ends, rng, totals))
        for at in map(series.names.index, totals):
            last = np.flatnonzero(~np.isnan(series.counts[at]))[-1]
            counts[at] = series.counts[at, last] + (counts[at] - counts[at, last])
        found[name] = counts[:, -len(times) :].ravel(), result
    return found


def _shifted(intervention: Intervention, by: float) -> Intervention:
    """Return an intervention whose times are the data's, on the model's clock."""
    moved = copy.copy(intervention)
    for name in "start", "stop":
        trigger = getattr(moved, name)
        if trigger and trigger.kind == "at" and trigger.value and not trigger.date:
            setattr(moved, name, type(trigger)("at", max(trigger.value + by, 0)))
    for name, value in vars(intervention).items():
        if isinstance(value, Points) and not value.calendar:
            setattr(moved, name, Points({max(time + by, 0): x for time, x in value.items()}))
    if isinstance(moved, ScaleLayer) and isinstance(moved.factor, str):
        moved.factor = shifted_season(moved.factor, by)
    return moved

"""`calibrate`: check everything, and then make rounds of runs until the budget is spent."""

import time
import warnings
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

import household_abm
from household_abm import limits
from household_abm.errors import InputError
from household_abm.experiments.fingerprints import Fingerprints, is_before_dates
from household_abm.experiments.folders import versions
from household_abm.experiments.runner import Job, Runner, code_in
from household_abm.files.tables import Caveat, warn
from household_abm.fitting.calibration.data import Data
from household_abm.fitting.calibration.folder import FORMAT, CalibrationFolder
from household_abm.fitting.calibration.priors import Prior, parse_priors, points
from household_abm.fitting.calibration.result import Calibration, CalibrationWarning, conclude
from household_abm.fitting.calibration.sampler import Round, Sampler
from household_abm.fitting.calibration.series import Series, parse_targets
from household_abm.fitting.calibration.simulator import (
    Simulator,
    describes_data,
    running_totals,
    takes_start_date,
)
from household_abm.interventions.programme import series_calendars
from household_abm.model import HouseholdModel
from household_abm.numerics.progress import Task
from household_abm.numerics.seeds import as_seed
from household_abm.scenario.scenario import Scenario, as_scenario
from household_abm.values import checks
from household_abm.values.calendar import Calendar
from household_abm.values.checks import checked
from household_abm.values.parameters import require_known

BUDGET, DRAWS = 12_000, 500
_MOST_DRAWS, _MOST_VALUES = 20_000, 200_000_000
_TAIL = 3.7
"""Priors are tried this many SDs out, which one draw in 10,000 passes."""


def calibrate(
    model: type[HouseholdModel] | Scenario,
    priors: Mapping[str, Any],
    data: Any,
    *,
    parameters: Mapping[str, Any] | None = None,
    columns: Mapping[str, Any] | None = None,
    start: Any = None,
    period: float | None = None,
    reporting: Any = 1,
    delay: Any = 0,
    dispersion: Any = None,
    targets: Mapping[str, tuple[float, float]] | None = None,
    draws: int = DRAWS,
    budget: int = BUDGET,
    seconds: float | None = None,
    level: float = 0.95,
    rng: Any = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: Any = None,
    missing: Any = None,
    sheet: str | int | None = None,
    day_first: bool | None = None,
    where: Mapping[str, Any] | None = None,
    absent: str | None = None,
    negative: str | None = None,
    thousands: str | bool | None = None,
) -> Calibration:
    """Find the posterior of a model's parameters given series of counts, by ABC-SMC.

    Args:
        model: A model class or a scenario.
        priors: By key, dotted or not, a pair (low, high) or a SciPy distribution. `start`,
            `reporting`, `delay` and `dispersion` can be keys too.
        data: A file or a DataFrame with `time` or `date`, and columns named as the model's. A
            `new_` column counts the period that ends at its row's time. An empty cell is a gap.
        parameters: The model's other keywords, which may be dotted.
        columns: The data's column for each of the model's that is to be fitted, and for "time".
        start: The data's time or date at which the model's clock is 0. By default the model's
            `start_date`; or else time 0, or with dates one period before the first. Dated
            interventions keep their dates, whatever it is.
        period: The time that each row of new cases covers; by default the least between rows. With
            week numbers, 7 says that the model's unit is the day, and 1 that it is the week.
        reporting: The chance that a case is counted. This and the next two can map by column.
        delay: The time until they are, or its distribution.
        dispersion: Adds negative binomial noise of this shape to each count, or to each increase
            of a running total.
        targets: Further figures as (value, standard error): `secondary_attack_rate`, any of
            theory's, or a column of the model at the end of the data.
        draws: How many to return.
        budget: The most runs to make.
        seconds: No round begins after this long.
        level: That of the intervals.
        rng: The seed.
        workers, scheduler: As for `sweep`. They do not change the result.
        out: A folder that keeps the runs. The same call resumes, and a larger budget adds more.
        missing, sheet, day_first: As in `fit_onsets`.
        where: Keeps the rows that hold these values, as in `{"region": "East"}`.
        absent: What became of the new cases of a date without a row: it is a "gap", there were
            "zero", or they are counted in the "next" row.
        negative: What to do with negative counts: "subtract" them from the counts before, take
            them as "zero", or leave a "gap".
        thousands: The mark that parts thousands in the counts, or False if none does.

    Raises:
        InputError: Before any run, if the data, the priors or the options are wrong.
    """
    began, level = time.monotonic(), checked("level", checks.level, level)
    draws = checked("draws", checks.whole(50), draws)
    limits.require(draws, _MOST_DRAWS, "draws")
    budget = checked("budget", checks.whole(4 * draws), budget)
    seconds = checked("seconds", checks.optional(checks.positive), seconds)
    workers = checked("workers", checks.optional(checks.whole(1)), workers)
    if not isinstance(parameters, Mapping | None):
        raise InputError("parameters must map the model's keywords to their values")
    scenario = as_scenario(model)
    scenario = Scenario(scenario.model_class, scenario._with(parameters or {}), scenario.seed)
    reading = {"where": where, "missing": missing, "sheet": sheet, "day_first": day_first}
    table = Data(data, columns, period, absent, negative, thousands, **reading)
    distributions = parse_priors(priors, table.time_of)
    if both := distributions.keys() & {*(parameters or ()), *["start"] * (start is not None)}:
        raise InputError(f"{min(both)} has both a value and a prior; keep one")
    settings = {"start": start, "reporting": reporting, "delay": delay, "dispersion": dispersion}
    folder = None if out is None else CalibrationFolder(out)
    saved = folder.manifest() if folder else None
    table.as_released = before_dates = is_before_dates(saved)
    simulator = _tried(scenario, table, settings, parse_targets(targets), distributions)
    series = simulator.series
    limits.require(budget * (series.counts.size + 1), _MOST_VALUES, "counts in all runs")
    warn(read := table.rows.table.notes)

    given = scenario.seed if rng is None else rng
    seed = checked("rng", as_seed, saved["seed"] if saved and given is None else given)
    if saved and saved["format"] == 1 and simulator.totals:
        # The weights of its runs hold only for the distance that chose them.
        warnings.warn(
            f"{out} fits {simulator.totals[0]} by its totals and not their increases, which gives "
            "wider forecasts; use another folder for narrower ones",
            CalibrationWarning,
            stacklevel=2,
        )
        simulator = replace(simulator, totals=())
    sampler, made = Sampler(simulator.distance(), len(distributions), draws, seed), 0

    def status() -> str:
        return f"calibrating: round {sampler.rounds + 1}, {made:,} of at most {budget:,} runs made"

    with ExitStack() as stack:
        stack.enter_context(Task(status))
        version = household_abm.__version__
        if folder:
            stack.enter_context(folder.locked())
            record = _record(simulator, distributions, draws, seed, with_dates=not before_dates)
            version = folder.begin(record)["version"]
            for kept in folder.rounds():
                if made + len(kept.seeds) > budget:
                    break
                sampler.add(kept)
                made += len(kept.seeds)
        runner = stack.enter_context(Runner(workers, scheduler, code_in(scenario)))
        job = Job(simulator, simulator.failed)
        while made + sampler.size <= budget:
            if sampler.rounds and seconds and time.monotonic() - began > seconds:
                break
            if version != household_abm.__version__:
                cause = f"{out} was made by version {version}, so no runs are added to it"
                if not sampler.rounds:
                    raise InputError(f"{cause}; use another folder")
                warnings.warn(f"{cause}; use another folder for more", stacklevel=2)
                break
            normal, seeds = sampler.propose()
            runs = list(map(simulator.run_of, points(distributions, normal), seeds.tolist()))
            outputs = np.empty((len(runs), series.counts.size + len(simulator.targets)))
            for number, output in runner.each(job, runs, budget - made - len(runs)):
                outputs[number], made = output, made + 1
            if folder:
                folder.save(sampler.rounds + 1, Round(normal, seeds, outputs))
            sampler.add(Round(normal, seeds, outputs))
    found = conclude(simulator, distributions, sampler, draws, level, seed, version)
    if before_dates and series.origin and _follows_dates(simulator.build(found._past.points[0], 0)):
        cause = (
            f"The runs in {out} were made by version {version}, which did not line up the model's "
            "dated series or weekly schedule with the data; calibrate again in another folder."
        )
        found = replace(found, notes=(cause, *found.notes))
    for note in found.notes:
        warnings.warn(note, CalibrationWarning, stacklevel=2)
    doubts = [str(note) for note in read if isinstance(note, Caveat)]
    taken = tuple(note for note in read if not isinstance(note, Caveat))
    return replace(found, notes=(*doubts, *found.notes), reading=taken)


def _follows_dates(model: HouseholdModel) -> bool:
    """Return whether a model has a dated series or a weekly schedule."""
    return bool(series_calendars(model.interventions)) or _is_weekly(model)


def _is_weekly(model: HouseholdModel) -> bool:
    schedules = model._model_description.checked[HouseholdModel]["schedule"]
    return any(one.period % 7 == 0 for one in schedules)


def _tried(
    scenario: Scenario,
    data: Data,
    settings: dict[str, Any],
    targets: dict[str, tuple[float, float]],
    priors: dict[str, Prior],
) -> Simulator:
    """Return the simulator, once the model has been built at the ends of every prior."""
    if "start_date" in priors and takes_start_date(scenario):
        raise InputError("give the prior of start_date under the key start")
    own = [key.partition(".")[0] for key in priors if not describes_data(scenario, key)]
    require_known(scenario.model_class, dict.fromkeys(own))
    # Until the model's columns are known, it is built to start with the first row.
    first = data.rows.times[:1]
    no_counts = Series((), first, first, np.empty((0, 1)), data.rows.calendar.origin)
    bare = Simulator(scenario, no_counts, settings | {"start": first[0]}, targets)
    model = bare.build(_whole_where_needed(bare, priors), 0)
    declared = Calendar.starting(model._model_description.checked[HouseholdModel]["start_date"])
    series, step = data.series(model, bool(declared)), model.step_size
    with checks.naming("start"):
        start = 0.0 if data.rows.counted else series.since[0]
        start = series.calendar.time_of(declared.origin) if declared and series.origin else start
        start = start if settings["start"] is None else data.time_of(settings["start"])
    if "start" in priors and describes_data(scenario, "start"):
        priors["start"].step, start = step, 0
    if not series.origin:  # Data without dates take the model's.
        series = replace(series, origin=declared.shifted(-start).origin)
    if series.origin and _is_weekly(model):
        data.rows.note("by these dates, the model's weekly schedule counts from Monday")
    if assumed := model._programme.assumed:
        data.rows.note(
            f"the counts have no dates, so {assumed.day_of(0)}, the first date of a series, is "
            "taken as the model's time 0; give the model a start_date",
            warn=True,
        )
    steps = (np.r_[series.times, series.since] - start) / step
    if "step_size" in priors or not np.allclose(steps, np.rint(steps)):
        raise InputError(
            f"the data's times are not whole steps of {step:g} from the start; give the model a "
            "fixed step_size that divides them"
        )
    simulator = Simulator(scenario, series, settings | {"start": start}, targets)
    for normal in _TAIL * np.vstack([np.eye(len(priors)), -np.eye(len(priors))]):
        point, key = points(priors, normal[None])[0], list(priors)[np.abs(normal).argmax()]
        with checks.naming(f"the prior of {key} reaches {point[key]:.4g}"):
            tried = simulator.build(point, 0)
            if simulator.observation_models(point)[0] > series.times[-1]:
                raise InputError("the model would start after the last count; see start")
        model = max(model, tried, key=lambda one: one._gateway.present)
    data.compare_with_population(series, model)
    middle = points(priors, np.zeros((1, len(priors))))[0]
    model = simulator.build(middle, 0)
    model._run_quietly(series.times[-1] - simulator.observation_models(middle)[0])
    simulator = replace(simulator, totals=running_totals(model, series))
    simulator.run(middle, 0)
    return simulator


def _whole_where_needed(simulator: Simulator, priors: dict[str, Prior]) -> dict[str, float]:
    """Keep a range to whole numbers where the model refuses others, and return a middle point."""
    ranges = [
        p for p in priors.values() if p.ends and p.ends[0] >= 1 and not np.mod(p.ends, 1).any()
    ]
    middle = np.full((1, len(priors)), 0.1)
    for prior in ranges:
        prior.step = 1
    simulator.build(points(priors, middle)[0], 0)
    for prior in ranges:
        try:
            prior.step = 0
            simulator.build(points(priors, middle)[0], 0)
        except (InputError, TypeError):
            prior.step = 1
    return points(priors, middle)[0]


def _record(
    simulator: Simulator, priors: dict[str, Prior], draws: int, seed: int, with_dates: bool
) -> dict[str, Any]:
    """Return what a folder's runs depend on."""
    prints, scenario, series = Fingerprints(with_dates), simulator.scenario, simulator.series
    grid = np.linspace(-3, 3, 13)
    study = {
        "model": scenario.model_class,
        "parameters": scenario.parameters,
        "priors": [
            [key, [f"{x:.9g}" for x in prior.values(grid)]] for key, prior in priors.items()
        ],
        "data": [series.names, series.times, series.since, np.nan_to_num(series.counts, nan=-1)],
        "targets": list(simulator.targets.items()),
        "draws": draws,
        **simulator.settings,
    }
    if with_dates and series.origin:
        study["dates"] = series.origin.isoformat()
    return {
        "format": FORMAT if simulator.totals else 1,
        **versions(),
        "seed": seed,
        "keys": list(priors),
        "series": [*series.names, *simulator.targets],
        "study": {name: prints.of(value) for name, value in study.items()},
        "code": prints.code,
    }

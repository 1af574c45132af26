"""The attack rate and the endemic prevalence, from whole runs of the model as it is given."""

from functools import partial
from typing import Any

import numpy as np

from household_abm.analysis.averages import mean_prevalence
from household_abm.errors import InputError
from household_abm.experiments.growth.measured import Measured
from household_abm.experiments.major_outbreaks import default_cutoff
from household_abm.experiments.runner import Run, run_all
from household_abm.model import HouseholdModel
from household_abm.numerics.seeds import Stream, as_seed
from household_abm.scenario.scenario import Scenario
from household_abm.values.calendar import spell_moment

OUTCOMES = ("attack_rate", "prevalence")
_UNTIL = 100
_ROUNDS = 10
_MOST_RUNS = 2000
_CROWDED = 0.05


def measure_outcome(
    name: str, scenario: Scenario, effort: int, seed: int, workers: int | None, batches: int
) -> tuple[Measured, list[str]]:
    """Return the mean over the runs that take off, or over all if few do, and any warnings."""
    recipe = scenario._recipe({})
    model = recipe(0)
    if model.endemic != (name == "prevalence"):
        raise InputError(
            "people can be infected again, so there is no final attack_rate; aim at prevalence"
            if model.endemic
            else "the infection always ends, so there is no steady prevalence; aim at attack_rate"
        )
    people, rng = model._gateway.present, Stream.BATCH.of(seed, name)
    observe = partial(_endemic if model.endemic else _outbreak, scenario.until)
    count = int(np.clip(effort / people / (20 if model.endemic else 1), batches, _MOST_RUNS))
    runs: list[tuple[float, float, float]] = []
    for _ in range(_ROUNDS):
        runs += run_all(
            scenario, observe, [Run(recipe, as_seed(rng)) for _ in range(count)], workers
        )
        values, took_off, signs = np.array(runs).T
        if took_off.sum() >= 0.75 * batches:
            break
    kept = took_off > 0 if took_off.sum() >= 3 else np.ones(len(runs), bool)
    warnings = []
    if not model.endemic and signs.mean() > _CROWDED:
        warnings.append(
            "minor and major outbreaks are not well apart, so attack_rate depends on where they "
            "are divided; use more people"
        )
    if model.endemic and abs((drift := _mean(signs[kept])).value) > 2 * drift.margin:
        warnings.append(
            f"prevalence is still changing at {spell_moment(scenario.until or _UNTIL)}, so it is "
            "not the steady state; give a scenario with a later until"
        )
    return _mean(values[kept]), warnings


def _mean(values: np.ndarray) -> Measured:
    return Measured(float(values.mean()), (values.sum() - values) / (len(values) - 1))


def _outbreak(until: Any, model: HouseholdModel, run: Run) -> tuple[float, float, float]:
    """Return the attack rate, whether the outbreak was major, and whether that was close."""
    rates = model.run(until=until)["attack_rate"]
    size = (rates.iloc[-1] - rates.iloc[0]) / default_cutoff(model._gateway.present)
    return rates.iloc[-1], size > 1, 1 / 1.5 < size < 1.5


def _endemic(until: Any, model: HouseholdModel, run: Run) -> tuple[float, float, float]:
    """Return the mean of the second half, whether the infection lasted, and the mean's drift."""
    until = model._gateway.calendar.time_of(until or _UNTIL)
    table = model.run(until=until)
    half, quarter = (
        mean_prevalence(table, model._cycle, share * until)["mean_prevalence"]
        for share in (0.5, 0.75)
    )
    if quarter is None:
        raise InputError(f"until = {until:g} is too early to measure a prevalence")
    return half, bool(model._gateway.infected), quarter - half

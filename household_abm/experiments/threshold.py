"""The simulated threshold of an endemic model: a search between dying out and persisting."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from household_abm import limits
from household_abm.bridge.building.description import Recipe
from household_abm.errors import InputError
from household_abm.experiments.persistence.method import Caveat, Method, periods
from household_abm.experiments.persistence.trial import DIES, PERSISTS, UNCLEAR, PersistenceTrial
from household_abm.experiments.runner import Job, Run
from household_abm.model import HouseholdModel
from household_abm.numerics.progress import Task
from household_abm.numerics.seeds import Stream, as_seed
from household_abm.scenario.scenario import Scenario, as_scenario
from household_abm.values import checks

_AT_AN_END = 8  # times a trial's fewest runs
_RESOLUTION = 0.02
_VAGUE = 2  # the ratio of an interval's ends
_COST_OF_A_RUN = 5000  # building and stepping, counted as infections
_EFFORT = 10**12
_FIRST_RUNS = 10**10


class _Runs:
    """The trials at each value, and what they have cost."""

    def __init__(self, recipe: Callable[..., Recipe], method: Method, seed: int) -> None:
        self._recipe, self.method, self._seed = recipe, method, seed
        self._seeds = Stream.BATCH.of(seed, "threshold")
        self.trials: dict[float, PersistenceTrial] = {}
        self._recipes: dict[float, Recipe] = {}
        self.spent = 0
        self._model: Any = None

    def status(self) -> str:
        """Say what is being run, and what has been spent."""
        clock = self._model.clock if self._model else 0
        made = sum(trial.runs for trial in self.trials.values())
        return f"{made} runs made, now at time {clock:.6g}; {self.spent:,} infections"

    def judge(self, value: float, most: int, budget: float = math.inf) -> str:
        """Double the runs until a verdict, the budget's end, or `most` times their fewest."""
        if value not in self.trials:
            example = partial(self._recipe(value, initial_infected=1), self._seed)
            self.trials[value] = self.method.trial(example)
            self._recipes[value] = self._recipe(value, **self.trials[value].keywords)
        trial = self.trials[value]
        while trial.runs < trial.fewest:
            self._run(value)
        while trial.verdict == UNCLEAR and trial.runs < most * trial.fewest and self.spent < budget:
            for _ in range(trial.runs):
                if self.spent < budget:
                    self._run(value)
        return trial.verdict

    def _run(self, value: float) -> None:
        # Each run decides whether there is a next one, so they are made here, one at a time.
        Job(self._observe)(Run(self._recipes[value], as_seed(self._seeds), value))

    def _observe(self, model: Any, run: Run) -> None:
        self._model = model
        self.trials[run.about].run(model)
        self.spent += model._gateway.infections + _COST_OF_A_RUN


def estimate_threshold(
    model: type[HouseholdModel] | Scenario,
    parameter: str,
    low: float,
    high: float,
    *,
    until: float = 270,
    effort: int = 8_000_000,
    rng: Any = None,
    **parameters: Any,
) -> pd.DataFrame:
    """Find the value of a parameter that parts dying out from persisting.

    A plain SIS model starts with everyone infected, and is judged by how its prevalence decays.
    With immunity, or periods that are not exponential, such a wave could end an infection that
    would persist. Those models start with a few cases, and are judged by whether their generations
    grow. The search narrows the range between values whose side is beyond statistical doubt.

    Args:
        model: An endemic model class, or a scenario, which gives other parameters and `rng`.
        parameter: The name of a parameter that takes any number in the range.
        low: The start of the range to search.
        high: Its end.
        until: The longest that a run lasts, which should be a hundred or more infectious periods.
            A discrete model rounds it up to a multiple of 27 cycles.
        effort: The search stops after about this many simulated infections, or once the
            interval is 2% wide.
        rng: The seed.
        **parameters: The model's other parameters.

    Returns:
        One row: `parameter`, `threshold`, `low`, `high`, `decay_exponent` and `surviving` (the
        share of runs that lasted) at the threshold, `until`, `runs` and `seed`.
        `attrs["evidence"]` has a record for each value tried.

    Raises:
        InputError: If the range is not seen to hold the threshold.

    Warns:
        UserWarning: If little was learnt, or a bound cannot be trusted, which moves it out.
    """
    scenario = as_scenario(model)
    for name in checks.name(parameter), "initial_infected", "initial_states", "step_size":
        if name in parameters:
            raise InputError(f"estimate_threshold sets {name} itself; leave it out")
    if parameter in ("initial_infected", "step_size", "rng"):
        raise InputError(f"{parameter} has no threshold; name a rate or a probability")
    with checks.naming("low"):
        low = checks.non_negative(low)
    with checks.naming("high"):
        high = checks.non_negative(high)
    if low >= high:
        raise InputError(f"low must be below high, but they are {low:g} and {high:g}")
    with checks.naming("until"):
        until = checks.positive(until)
    with checks.naming("effort"):
        effort = checks.whole(1)(effort)
    limits.require(effort, _EFFORT, "infections of effort")
    with checks.naming("rng"):
        seed = as_seed(scenario.seed if rng is None else rng)

    def recipe(value: float, **more: Any) -> Recipe:
        cleared = {"initial_states": None} if scenario.parameters.get("initial_states") else {}
        return scenario._recipe(parameters | cleared | more | {parameter: value})

    examples = [recipe(value, initial_infected=1)(seed) for value in (low, high)]
    example = examples[-1]
    if not example.endemic:
        raise InputError(f"{type(example).__name__} is not endemic; use final_sizes for outbreaks")
    if example._programme.imports_end() > 0 or example._scheduled_calls.keep_alive():
        raise InputError("imported cases hide the threshold; leave them out")
    method = Method(examples, until)
    _require_affordable(example, method.until, effort)

    runs = _Runs(recipe, method, seed)
    with Task(lambda: f"searching for the threshold: {runs.status()} of about {effort:,}"):
        ends = _narrow(runs, *_bracket(runs, parameter, low, high), effort)
    evidence = [{"value": value} | runs.trials[value].record() for value in sorted(runs.trials)]
    trials = list(runs.trials.values())
    found = _crossing(runs.trials, pd.DataFrame(evidence), *ends)
    there = recipe(found["threshold"], initial_infected=1)(seed)
    caveats = list(method.caveats(trials, there, found["surviving"]))
    if ends[1] > _VAGUE * ends[0] or (ends == (low, high) and runs.spent >= effort):
        learnt = f"the search learnt only that the threshold is between {ends[0]:g} and {ends[1]:g}"
        advice = method.advice(trials, "more effort or a larger population")
        caveats.append(Caveat(f"{learnt}, so the estimate is a guess; {advice}"))
    found |= _widened(*ends, caveats, helps=runs.trials[ends[0]].verdict == DIES)
    for caveat in caveats:
        warnings.warn(caveat.message, stacklevel=2)
    total = sum(trial.runs for trial in trials)
    table = pd.DataFrame(
        [{"parameter": parameter, **found, "until": method.until, "runs": total, "seed": seed}]
    )
    table.attrs["evidence"] = evidence
    return table


def _require_affordable(example: Any, until: float, effort: int) -> None:
    """Refuse a search whose first few runs, which no effort cuts short, would take hours."""
    means = [period.mean for period in periods(example._gateway)]
    slowest = max((mean for mean in means if 0 < mean < math.inf), default=math.inf)
    infections = PersistenceTrial.fewest * example._gateway.population.people * until / slowest
    advice = "use an earlier until or fewer people, or raise effort to that"
    limits.require(infections, max(effort, _FIRST_RUNS), "infections in the first runs", advice)


def _bracket(runs: _Runs, parameter: str, low: float, high: float) -> tuple[float, float]:
    """Return two values with opposite verdicts. `high` is often the dearest, so it comes last."""
    middle = (low + high) / 2
    first = runs.judge(low, _AT_AN_END)
    for value, most in (middle, 1), (high, _AT_AN_END):
        last = runs.judge(value, most)
        if {first, last} == {DIES, PERSISTS}:
            return low, value
    if {runs.trials[middle].verdict, last} == {DIES, PERSISTS}:
        return middle, high
    if first == last == DIES and runs.method.caveat:
        raise InputError(f"no run lasted at {parameter}={low:g} or {high:g}; {runs.method.caveat}")
    if first == last != UNCLEAR:
        raise InputError(
            f"the infection {first} at both {parameter}={low:g} and {high:g}{runs.method.scope}, "
            "so this range does not hold the threshold; move or widen it"
        )
    advice = runs.method.advice(runs.trials.values(), "a larger population")
    raise InputError(
        f"the search learnt nothing: {parameter}={low if first == UNCLEAR else high:g} is too near "
        f"the threshold for these runs to tell its side; widen the range, or {advice}"
    )


def _narrow(runs: _Runs, low: float, high: float, effort: int) -> tuple[float, float]:
    """Bisect. Where the middle is unclear try the quarters, and then more runs at each."""
    side, most = runs.trials[low].verdict, 2
    while high - low > _RESOLUTION * high and runs.spent < effort:
        before = start, end = low, high
        for share in 0.5, 0.25, 0.75:
            value = start + share * (end - start)
            if low < value < high and runs.spent < effort:
                verdict = runs.judge(value, most, effort)
                if verdict != UNCLEAR:
                    low, high = (value, high) if verdict == side else (low, value)
                    if share == 0.5:
                        break
        if (low, high) == before:
            most *= 2
    return low, high


def _crossing(
    trials: dict[float, PersistenceTrial], evidence: pd.DataFrame, low: float, high: float
) -> dict[str, float]:
    """Place the threshold where a line through the distances in the interval crosses zero."""
    inside = evidence[evidence["value"].between(low, high)]
    distance, error = np.transpose([trials[value].distance() for value in inside["value"]])
    usable = np.isfinite(distance) & (error > 0)
    threshold = (low + high) / 2
    if usable.sum() > 1:
        slope, level = np.polyfit(inside["value"][usable], distance[usable], 1, w=1 / error[usable])
        if slope and low < -level / slope < high:
            threshold = -level / slope

    def there(column: str) -> float:
        known = inside.dropna(subset=column)
        return float(
            np.interp(threshold, known["value"], known[column]) if len(known) else math.nan
        )

    return {
        "threshold": threshold,
        "low": low,
        "high": high,
        "decay_exponent": there("late_exponent"),
        "surviving": there("surviving"),
    }


def _widened(low: float, high: float, caveats: list[Caveat], *, helps: bool) -> dict[str, float]:
    """Move each bound out by as much as it may be wrong. `helps` is whether `low` dies out."""
    dying = math.prod(caveat.dying for caveat in caveats)
    persisting = math.prod(caveat.persisting for caveat in caveats)
    down, up = (dying, persisting) if helps else (persisting, dying)
    return {"low": low / down, "high": high * up}

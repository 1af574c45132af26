"""The simulated threshold of an endemic model, from how prevalence decays."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from household_abm import limits
from household_abm.errors import InputError
from household_abm.model import HouseholdModel
from household_abm.numerics.progress import Task
from household_abm.numerics.seeds import Stream, as_seed
from household_abm.scenario.scenario import Scenario, as_scenario
from household_abm.values import checks
from household_abm.values.by_type import per_type

DIES, PERSISTS, UNCLEAR = "dies out", "persists", "unclear"
_EDGES = np.array([1, 3, 9, 27])
"""The ends of three windows. A power law falls by the same factor from each to the next."""
_FLAT = 0.08  # half of the slowest critical exponent, that of a ring
_CONFIDENCE = 0.995  # for each verdict, since a search makes many
_FEWEST_RUNS = 4
_RUNS_AT_AN_END = 32
_RESOLUTION = 0.02
_SURVIVING = 0.5
_COST_OF_A_RUN = 5000  # building and stepping, counted as infections
_EFFORT = 10**12
_FIRST_RUNS = 10**10


@dataclass
class _Trial:
    """The runs at one value: each one's mean prevalence in the windows, and whether it lasted."""

    value: float
    windows: list[np.ndarray] = field(default_factory=list)
    lasted: list[bool] = field(default_factory=list)
    start: float = 1.0

    def decay(self) -> tuple[float, float, float, float]:
        """Return the early and late exponents, and the errors of late - early and of late."""
        runs = np.array(self.windows)
        mean = runs.mean(axis=0)
        if not mean.all():
            return math.nan, math.nan, math.nan, math.nan
        early, late = -np.diff(np.log(mean)) / math.log(3)
        # The delta method: each run's part in the two exponents.
        parts = -np.diff(runs / mean) / math.log(3)
        return early, late, stats.sem(parts[:, 1] - parts[:, 0]), stats.sem(parts[:, 1])

    def bend_from_start(self) -> float:
        """Return the part of late - early that a critical curve owes to its finite start.

        Such a curve is start × (1 + t / lag)^-power. The first window gives the lag, and the late
        exponent the power, which is at most the 1 of a well-mixed population.
        """
        late = self.decay()[1]
        if not late > _FLAT:
            return 0.0
        fall, power = math.log(self.start / np.mean(self.windows, axis=0)[0]), min(late, 1)
        for _ in range(10):
            lags = max(math.expm1(min(fall / power, 30)), 1e-3) * _EDGES[:3]
            exponents = power * np.diff(np.log1p(lags)) / math.log(3)
            power = min(power * late / exponents[1], 1)
        return float(exponents[1] - exponents[0])

    @property
    def verdict(self) -> str:
        early, late, bend_error, late_error = self.decay()
        if math.isnan(late):
            return DIES
        t = stats.t.ppf(_CONFIDENCE, len(self.windows) - 1)
        # Far above the threshold the curve is flat, and bends no more than a power law does.
        if late - early < -t * bend_error or late - _FLAT < -t * late_error:
            return PERSISTS
        bends = late - early - self.bend_from_start() > t * bend_error
        return DIES if bends and late - _FLAT > t * late_error else UNCLEAR

    @property
    def falls_from_a_plateau(self) -> bool:
        """Whether some runs end while the rest stay level, the mark of too few people."""
        if all(self.lasted) or not any(self.lasted) or self.verdict == PERSISTS:
            return False
        first, _, last = np.array(self.windows)[self.lasted].mean(axis=0)
        return bool(last > first * 9**-_FLAT)

    def record(self) -> dict[str, Any]:
        early, late, error, _ = self.decay()
        return {
            "value": self.value,
            "verdict": self.verdict,
            "runs": len(self.windows),
            "surviving": float(np.mean(self.lasted)),
            "early_exponent": early,
            "late_exponent": late,
            "bend": late - early - self.bend_from_start(),
            "standard_error": error,
        }


class _Runs:
    """Runs from a heavily infected start, and what they have cost."""

    def __init__(self, build: Callable[..., Any], until: float, cycle: int, seed: int) -> None:
        self.build, self.cycle = build, cycle
        self.until = math.ceil(until / (27 * cycle)) * 27 * cycle if cycle else until
        self.seeds = Stream.BATCH.of(seed, "threshold")
        self.trials: dict[float, _Trial] = {}
        self.spent = 0
        self._model: Any = None

    def status(self) -> str:
        """Say what is being run, and what has been spent."""
        clock = self._model.clock if self._model else 0
        made = sum(len(trial.windows) for trial in self.trials.values())
        return f"{made} runs made, now at time {clock:.6g}; {self.spent:,} infections"

    def judge(self, value: float, most: int, budget: float = math.inf) -> str:
        """Double the runs at `value` until there is a verdict, up to `most` runs or the budget."""
        trial = self.trials.setdefault(value, _Trial(value))
        while len(trial.windows) < _FEWEST_RUNS:
            self._run(trial)
        while trial.verdict == UNCLEAR and len(trial.windows) < most and self.spent < budget:
            for _ in range(len(trial.windows)):
                if self.spent < budget:
                    self._run(trial)
        return trial.verdict

    def _run(self, trial: _Trial) -> None:
        steps = {} if self.cycle else {"step_size": self.until / 108}
        model = self._model = self.build(trial.value, rng=as_seed(self.seeds), **steps)
        model.run(until=self.until)
        table = model._records.table()
        time, prevalence = table["time"].to_numpy(float), table["prevalence"].to_numpy(float)
        area = np.r_[0, np.cumsum(np.diff(time) * (prevalence[1:] + prevalence[:-1]) / 2)]
        edges = _EDGES * self.until / 27
        trial.windows.append(np.diff(np.interp(edges, time, area)) / np.diff(edges))
        trial.start = prevalence[0]
        trial.lasted.append(bool(prevalence[-1]))
        self.spent += int(table["cumulative_infections"].iloc[-1]) + _COST_OF_A_RUN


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

    Every run starts with everyone infected, or half in discrete time. Mean prevalence, extinct
    runs included, decays as a power of time at the threshold, ever faster on one side of it and
    ever slower on the other. The search narrows the range between values whose side is beyond
    statistical doubt. The interval leaves out the bias from a finite population and from
    slow transients, both of which usually make an epidemic look harder to sustain than it is.

    Args:
        model: An endemic model class, or a scenario, which gives other parameters and `rng`.
        parameter: The name of a parameter that takes any number in the range.
        low: The start of the range to search.
        high: Its end.
        until: The length of each run, which should be a hundred or more infectious periods. A
            discrete model rounds it up to a multiple of 27 cycles.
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
    """
    scenario = as_scenario(model)
    model_class = scenario.model_class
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

    # In discrete time everyone would recover together, with nobody left to infect.
    start = 0.5 if model_class._discrete else math.nextafter(1, 0)

    def build(value: float, **more: Any) -> Any:
        more |= {parameter: value, "initial_infected": start}
        if scenario.parameters.get("initial_states"):
            more["initial_states"] = None
        return scenario.build(**parameters, **more)

    example = build(high, rng=seed)
    if not example.endemic:
        raise InputError(f"{model_class.__name__} is not endemic; use final_sizes for outbreaks")
    if example._programme.imports_end() > 0 or example._bookings.awaited:
        raise InputError("imported cases hide the threshold; leave them out")

    runs = _Runs(build, until, example._cycle or 0, seed)
    _require_affordable(example, runs.until, effort)
    with Task(lambda: f"searching for the threshold: {runs.status()} of about {effort:,}"):
        low, high = _narrow(runs, *_bracket(runs, parameter, low, high), effort)
    evidence = [runs.trials[value].record() for value in sorted(runs.trials)]
    found = _crossing(pd.DataFrame(evidence), low, high)
    if found["surviving"] < _SURVIVING or any(t.falls_from_a_plateau for t in runs.trials.values()):
        warnings.warn(
            f"runs near the threshold die out by chance before time {runs.until:g}, which biases "
            "it; use a larger population or an earlier until",
            stacklevel=2,
        )
    total = sum(record["runs"] for record in evidence)
    table = pd.DataFrame(
        [{"parameter": parameter, **found, "until": runs.until, "runs": total, "seed": seed}]
    )
    table.attrs["evidence"] = evidence
    return table


def _require_affordable(example: Any, until: float, effort: int) -> None:
    """Refuse a search whose first few runs, which no effort cuts short, would take hours."""
    gateway = example._gateway
    periods = (per_type(one.period, gateway.kinds) for one in gateway.disease.transitions)
    means = [period.mean for by_type in periods for period in by_type]
    slowest = max((mean for mean in means if 0 < mean < math.inf), default=math.inf)
    infections = _FEWEST_RUNS * gateway.population.people * until / slowest
    advice = "use an earlier until or fewer people, or raise effort to that"
    limits.require(infections, max(effort, _FIRST_RUNS), "infections in the first runs", advice)


def _bracket(runs: _Runs, parameter: str, low: float, high: float) -> tuple[float, float]:
    """Return two values with opposite verdicts. `high` is often the dearest, so it comes last."""
    middle = (low + high) / 2
    first = runs.judge(low, _RUNS_AT_AN_END)
    for value, most in (middle, _FEWEST_RUNS), (high, _RUNS_AT_AN_END):
        last = runs.judge(value, most)
        if {first, last} == {DIES, PERSISTS}:
            return low, value
    if {runs.trials[middle].verdict, last} == {DIES, PERSISTS}:
        return middle, high
    if first == last != UNCLEAR:
        raise InputError(
            f"the infection {first} at both {parameter}={low:g} and {high:g}, so this range does "
            "not hold the threshold; move or widen it"
        )
    raise InputError(
        f"{parameter}={low if first == UNCLEAR else high:g} is too near the threshold to tell its "
        "side, so the range may not hold it; widen the range or use a larger population"
    )


def _narrow(runs: _Runs, low: float, high: float, effort: int) -> tuple[float, float]:
    """Bisect. Where the middle is unclear try the quarters, and then more runs at each."""
    side, most = runs.trials[low].verdict, 2 * _FEWEST_RUNS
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


def _crossing(evidence: pd.DataFrame, low: float, high: float) -> dict[str, float]:
    """Place the threshold where a line through the bends in the interval crosses zero."""
    inside = evidence[evidence["value"].between(low, high)]
    # A flat curve says which side a value is on, but not how far.
    usable = inside[(inside["standard_error"] > 0) & (inside["early_exponent"] > _FLAT)]
    threshold = (low + high) / 2
    if len(usable) > 1:
        weights = 1 / usable["standard_error"]
        slope, level = np.polyfit(usable["value"], usable["bend"], 1, w=weights)
        if slope and low < -level / slope < high:
            threshold = -level / slope

    def there(column: str) -> float:
        known = inside.dropna(subset=column)
        return float(np.interp(threshold, known["value"], known[column]))

    return {
        "threshold": threshold,
        "low": low,
        "high": high,
        "decay_exponent": there("late_exponent"),
        "surviving": there("surviving"),
    }

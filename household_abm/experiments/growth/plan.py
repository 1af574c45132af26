"""How many people, first cases and generations a measurement needs, from a few rough runs."""

import math
from dataclasses import dataclass

import numpy as np

from household_abm.analysis.cases import _Cases, _roots
from household_abm.experiments.growth.model_under_test import (
    ModelUnderTest,
    Unmeasurable,
    may_be_first,
    run_to,
)
from household_abm.model import HouseholdModel
from household_abm.numerics.seeds import as_seed

DENSER = 4
"""How many times as many first cases a dense run has as a sparse one."""
MOST_PEOPLE = 2_000_000
# Lengths are in generations.
_WIDTH, _SHIFT = 2.0, 1.5
_SHORTEST_WAIT, _USUAL_WAIT, _LONGEST_WAIT = 1.5, 3.0, 6.0
_ENOUGH_FIRST_CASES = 25
"""A wait beyond the usual must leave room for so many, since few chains make R0 noisy."""
_BINS = 16  # in a generation
# The shares of people that a dense run may have infected between the windows, and at its end.
_MIDWAY, _AT_THE_END = 0.04, 0.25
_PILOT_PEOPLE, _PILOT_SHARE, _PILOT_CASES, _PILOT_RUNS = 20_000, 0.1, 1500, 60
_PILOT_STEPS = 2**14


@dataclass(frozen=True)
class Pace:
    """A rough idea of an outbreak, from runs that were followed up to `horizon`.

    Attributes:
        generation: The time from one generation to the next.
        rate: The growth rate.
        times: When the cases up to the horizon were infected, in order.
        first_cases: How many of them were first cases.
        susceptible: The share of people who can be infected.
    """

    generation: float
    rate: float
    horizon: float
    times: np.ndarray
    first_cases: int
    susceptible: float

    def cases(self, time: float) -> float:
        """Return the cases that one first case leads to by a time, themselves included."""
        seen, before = self.times.searchsorted(
            [min(time, self.horizon), self.horizon - self.generation], "right"
        )
        beyond = max(time - self.horizon, 0)
        rate = self.rate or 1e-9
        more = math.expm1(min(rate * beyond, 100)) / -math.expm1(-rate * self.generation)
        return float(seen + (len(self.times) - max(before, self.first_cases)) * more) / (
            self.first_cases
        )


@dataclass(frozen=True)
class Plan:
    """The runs to make. Two windows of `width` bins begin after `wait`, and `shift` later.

    Attributes:
        first_cases: Those of a sparse run.
        cases: How many cases a sparse run should have in all.
    """

    people: int
    first_cases: int
    cases: float
    bin: float
    wait: int
    width: int
    shift: int

    @property
    def bins(self) -> int:
        """The length of a run."""
        return self.wait + self.shift + self.width


def generations(model: HouseholdModel) -> tuple[np.ndarray, np.ndarray]:
    """Return each case's time of infection, and the length of the chain that led to it."""
    cases = _Cases(model)
    return cases.time, _roots(cases.infector)[1]


def find_pace(under_test: ModelUnderTest, rng: np.random.Generator) -> Pace:
    """Follow outbreaks until they are large, long or over."""
    runs: list[tuple[np.ndarray, np.ndarray]] = []
    ends: list[float] = []
    recipe, horizon = under_test.recipe(_PILOT_PEOPLE), math.inf
    while len(runs) < _PILOT_RUNS and sum((g > 0).sum() for _, g in runs) < _PILOT_CASES:
        model = recipe(as_seed(rng))
        gateway, candidates = model._gateway, may_be_first(model)
        # Once an outbreak has failed to take off, more first cases tell more.
        share = 0.02 if len(ends) > 2 and horizon == math.inf else 0.002
        first = math.ceil(share * len(candidates))
        gateway.infect(rng.choice(candidates, first, replace=False))
        most, steps = first + math.ceil(_PILOT_SHARE * len(candidates)), 1
        while True:
            run_to(model, steps * model.step_size)
            times, depths = generations(model)
            if len(times) > most:
                horizon = min(horizon, times[most])
            elif gateway.infected and (depths.max() > 40 or steps >= _PILOT_STEPS):
                horizon = min(horizon, model.clock)
            elif gateway.infected:
                steps = math.ceil(1.5 * steps)
                continue
            break
        runs.append((times, depths))
        ends.append(times[-1])
    time, generation = (np.concatenate(column) for column in zip(*runs, strict=True))
    horizon = min(horizon, max(ends))
    time, generation = time[time <= horizon], generation[time <= horizon]
    if (generation > 1).sum() < 10 or not horizon:
        raise Unmeasurable(
            "hardly any case is infected by one who was infected by another, so there is no "
            "growth or decline to measure"
        )
    # Generations follow faster along the chains of a growing outbreak than from one case on.
    length = float(time[generation == 1].mean() + time.sum() / generation.sum()) / 2
    later = time[generation > 0]
    span = min(horizon, 8 * length) / 3
    early, late = (((later > n * span) & (later <= (n + 1) * span)).sum() + 0.5 for n in (1, 2))
    rate, susceptible = math.log(late / early) / span, len(candidates) / gateway.present
    return Pace(length, rate, horizon, np.sort(time), len(time) - len(later), susceptible)


def make_plan(
    under_test: ModelUnderTest, pace: Pace, people: int, least_wait: float, dilution: float
) -> Plan:
    """Return the plan with the longest wait that leaves nearly everyone susceptible.

    Args:
        under_test: The model.
        pace: Its rough pace.
        people: The size of population to use, unless growth needs more or the size is fixed.
        least_wait: The time to wait before the first window, if at all possible.
        dilution: The factor by which to lower the usual share of people infected.
    """
    length = pace.generation
    shift = _SHIFT * length
    if under_test.period:
        shift = under_test.period * max(1, round(shift / under_test.period))
    bin_ = shift / math.ceil(_BINS * shift / length)

    def needed(wait: float) -> float:
        """Return the people needed for each first case of a sparse run."""
        end = wait + shift + _WIDTH * length
        cases = max(pace.cases((wait + end) / 2) / _MIDWAY, pace.cases(end) / _AT_THE_END)
        return cases * DENSER * dilution / pace.susceptible

    def longest(most: float, room: float) -> float | None:
        waits = np.arange(most, _SHORTEST_WAIT * length * 0.99, -length / 4)
        return next((float(wait) for wait in waits if needed(wait) <= room), None)

    # Waiting costs an outbreak that declines its cases, and one that grows only room.
    patience = np.clip(1.5 / max(-pace.rate * length, 1e-9), _USUAL_WAIT - 1, _LONGEST_WAIT)
    ideal = max(round(4 * patience) / 4 * length, least_wait)
    usual = max(min(ideal, _USUAL_WAIT * length), least_wait)
    if under_test.size:
        wanted = min(2 * needed(usual), max(4 * people, 2 * needed(_USUAL_WAIT * length)))
        people = math.ceil(min(max(people, wanted), MOST_PEOPLE))
    else:
        people = under_test.people
    wait = longest(ideal, people / _ENOUGH_FIRST_CASES)
    if wait is None or wait < usual:
        wait = longest(usual, people)
    if wait is None:
        size = f"about {float(f'{needed(_SHORTEST_WAIT * length):.2g}'):,.0f} people or more"
        cycle = ", over a whole cycle of the schedule" if shift > 2 * _SHIFT * length else ""
        raise Unmeasurable(
            f"the infection spreads too fast to measure its early growth{cycle}: that needs "
            f"{size}, and a run is limited to {MOST_PEOPLE:,}"
            if under_test.size
            else f"the population of {people:,} cannot be enlarged, and is too small to tell early "
            f"growth from the start and from depletion{cycle}; that needs {size}"
        )
    first_cases = max(1, int(people / needed(wait)))
    cases = first_cases * pace.cases(wait + shift + _WIDTH * length)
    bins = (round(time / bin_) for time in (wait, _WIDTH * length, shift))
    return Plan(people, first_cases, cases, bin_, *bins)

"""The growth rate, R0 and share at home, from sparse and dense runs."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from household_abm.experiments.growth import windows
from household_abm.experiments.growth.counting import count_run
from household_abm.experiments.growth.late_cases import measure_shortfall
from household_abm.experiments.growth.measured import Measured
from household_abm.experiments.growth.model_under_test import ModelUnderTest, Unmeasurable
from household_abm.experiments.growth.plan import DENSER, Plan, find_pace, make_plan
from household_abm.experiments.growth.windows import Counts
from household_abm.experiments.runner import Run, run_all
from household_abm.numerics.seeds import Stream, as_seed

NAMES = ("growth_rate", "r0", "household_share")
_SPARSE_RUNS = 3  # for each dense one
_COST_OF_A_RUN = 200  # counted as infections
_ATTEMPTS = 3
_FALSE_ALARM = 0.002
_MOST_DEPLETION = 0.08
_MOST_MISSED = 0.02  # of the log of R0
_MOST_CORRECTION = 0.1
"""The most that a straight line corrects: the fall in a generation's growth in dense runs."""


class Spread(NamedTuple):
    """The estimates by name, with R0 as its log; what was run; and any reason to doubt them."""

    found: dict[str, Measured]
    details: dict[str, Any]
    warnings: list[str]


def measure_spread(
    under_test: ModelUnderTest,
    effort: int,
    seed: int,
    workers: int | None,
    batches: int = 20,
    *,
    need_r0: bool = True,
) -> Spread:
    """Measure early growth, and again more thinly or later if depletion or the start shows.

    R0 is the hardest to measure. Without `need_r0`, the rest is returned even if its margin is NaN.
    """
    rng = Stream.BATCH.of(seed, "growth")
    pace = find_pace(under_test, rng)
    people = int(np.clip(5 * effort / batches, 5000, 200_000))
    plan, wait, dilution = make_plan(under_test, pace, people, 0, 1), 0.0, 1.0
    for attempt in range(1, _ATTEMPTS + 1):
        cost = plan.cases * (_SPARSE_RUNS + DENSER) + _COST_OF_A_RUN * (_SPARSE_RUNS + 1)
        sets = max(1, round(effort / cost / batches))
        dense = [False] * _SPARSE_RUNS + [True]
        recipe = under_test.recipe(plan.people)
        calls = [Run(recipe, as_seed(rng), one) for one in dense * sets * batches]
        made = run_all(under_test.scenario, partial(count_run, under_test, plan), calls, workers)
        runs = [counts for counts, _ in made]
        late, drift, correction, depletion = _analyse(runs, plan, batches)
        limit = stats.t.isf(_FALSE_ALARM / 2, batches - 1)
        drifts = any(abs(one.value) > limit * one.error + 1e-12 for one in drift)
        excess = max(
            (abs(correction.value) - 2 * correction.error) / _MOST_CORRECTION,
            depletion / _MOST_DEPLETION,
        )
        if excess > 1 and attempt == _ATTEMPTS:
            raise Unmeasurable(
                "those most at risk are used up before growth settles, even with few first cases, "
                "so this population has no one rate of early growth"
            )
        if excess > 1:
            dilution *= 2 * excess
        elif drifts and attempt < _ATTEMPTS:
            wait = 2 * plan.wait * plan.bin
        else:
            break
        earlier, plan = plan, make_plan(under_test, pace, people, wait, dilution)
        if excess <= 1 and plan.wait < 1.2 * earlier.wait:
            plan = earlier
            break
    warnings = []
    if changed := sorted(set().union(*(layers for _, layers in made))):
        warnings.append(
            f"the model's own code changes the rate of {' and '.join(changed)} during the runs, so "
            "the estimates may mix several rates of growth and their intervals may miss. Give the "
            "rates of the time of interest, or a Schedule for a cycle"
        )
    if drifts:
        moved = np.nan_to_num([abs(one.value) for one in drift]).tolist()
        late = [one._replace(bias=by) for one, by in zip(late, moved, strict=True)]
        warnings.append(
            f"growth had not settled by time {plan.wait * plan.bin:.3g}, so the intervals are "
            "widened by its drift and may still miss. The population may be too small, or growth "
            "not exponential, as on a ring or under rules that change with time"
        )
    missed = measure_shortfall(under_test, plan, effort, seed, workers, batches)
    late[1] = late[1]._replace(
        value=late[1].value + missed.value,
        without=late[1].without + missed.without,
        bias=late[1].bias + abs(missed.value) / 2,
    )
    if late[0].value < late[0].margin and missed.value - missed.margin > _MOST_MISSED:
        warnings.append(
            f"some cases still infect others long after time {plan.bins * plan.bin:.3g}, when the "
            "runs end. r0 allows for them, but growth_rate and household_share hold only until then"
        )
    if need_r0 and math.isnan(late[1].margin):
        raise Unmeasurable("R0 is too far from 1 to measure with so few runs; raise effort")
    details = {
        "people": plan.people,
        "runs": len(runs),
        "window": (plan.wait * plan.bin, plan.bins * plan.bin),
    }
    return Spread(dict(zip(NAMES, late, strict=True)), details, warnings)


def _analyse(
    runs: list[Counts], plan: Plan, batches: int
) -> tuple[list[Measured], list[Measured], Measured, float]:
    """Return the estimates, their change since half the wait, what depletion did, and its size."""
    step, size = _SPARSE_RUNS + 1, len(runs) // batches
    width = max(run.cases.shape[1] for run in runs)
    groups = [runs[at : at + size] for at in range(0, len(runs), size)]
    arms = [
        [
            windows.total(
                [r for n, r in enumerate(group) if (n % step == step - 1) == dense], width
            )
            for group in groups
        ]
        for dense in (False, True)
    ]
    wholes = [windows.total(arm) for arm in arms]

    def estimates(sparse: Counts, dense: Counts) -> np.ndarray:
        thin, thick = (windows.measure(arm, plan, plan.wait) for arm in (sparse, dense))
        late = windows.without_depletion(thin, thick)
        before = (windows.measure(arm, plan, plan.wait // 2) for arm in (sparse, dense))
        slowed = (thin[0] - thick[0]) * plan.width * plan.bin / 2
        return np.r_[late, late - windows.without_depletion(*before), slowed, thick[3]]

    def less(whole: Counts, part: Counts) -> Counts:
        return Counts(*(a - b for a, b in zip(whole, part, strict=True)))

    values = estimates(*wholes)
    without = np.array([estimates(*map(less, wholes, parts)) for parts in zip(*arms, strict=True)])
    if not math.isfinite(values[0] + without[:, 0].sum()):
        raise Unmeasurable(
            "too few chains of infection last long enough to measure; raise effort, unless the "
            "infection cannot get far, as when it spreads only at home"
        )
    found = [Measured(float(v), w) for v, w in zip(values, without.T, strict=True)]
    found[1] = found[1]._replace(reach=windows.reach_of_r0(windows.total(wholes), plan))
    return found[:3], found[3:6], found[6], found[7].value

"""One run of a plan, reduced to its counts of cases."""

import numpy as np

from household_abm.analysis.cases import _Cases, _roots
from household_abm.bridge.results.reporters import recorded
from household_abm.experiments.growth.model_under_test import (
    ModelUnderTest,
    Unmeasurable,
    may_be_first,
    run_to,
)
from household_abm.experiments.growth.plan import DENSER, Plan
from household_abm.experiments.growth.windows import Counts
from household_abm.experiments.runner import Run
from household_abm.model import HouseholdModel
from household_abm.numerics.seeds import Stream


def count_run(
    under_test: ModelUnderTest, plan: Plan, model: HouseholdModel, run: Run
) -> tuple[Counts, set[str]]:
    """Return a run's counts, and the layers whose rates were seen to change, schedules apart.

    The run is `about` whether its first cases are dense.
    """
    rng = Stream.FIRST_CASES.of(run.seed)
    candidates, end = may_be_first(model), plan.bins * plan.bin
    first = min(plan.first_cases * (DENSER if run.about else 1), len(candidates))
    model._gateway.infect(rng.choice(candidates, first, replace=False))
    before, changed = _rates(under_test, model), set()
    # A random time also catches a change that is undone by the end.
    for until in rng.uniform(0, end), end:
        run_to(model, until)
        changed |= {
            name for name, now in _rates(under_test, model).items() if now != before.get(name)
        }
    return _count(model, plan, len(candidates)), changed


def _rates(under_test: ModelUnderTest, model: HouseholdModel) -> dict[str, list]:
    gateway = model._gateway
    factors = np.where(
        [name in under_test.scheduled for name in gateway.layers], 1, gateway.of_layers("factor")
    )
    return {name: (gateway.rates(n) * factors[n]).tolist() for n, name in enumerate(gateway.layers)}


def _count(model: HouseholdModel, plan: Plan, susceptible: int) -> Counts:
    cases, gateway = _Cases(model), model._gateway
    # Cases that a hook brings in from outside would count as growth that nobody caused.
    if (cases.time[~cases.caught] > 0).any():
        raise Unmeasurable(
            "the model's own code infects people without a source, which hides the growth of an "
            "outbreak; leave that out"
        )
    at_home = cases.caught & gateway.of_layers("at_home")[recorded(gateway.log)["layer"]]
    # Only a person's first infection can have had a shorter chain.
    lifted, firsts = np.zeros_like(at_home), np.unique(cases.person, return_index=True)[1]
    lifted[firsts] = at_home[firsts]
    brought_home = _roots(np.where(lifted, cases.infector, cases.number))[0]
    real, flat = (
        _roots(cases.infector)[1],
        _roots(np.where(lifted, brought_home, cases.infector))[1],
    )

    counted = np.flatnonzero(cases.caught & (cases.time < plan.bins * plan.bin))
    bins = np.minimum((cases.time[counted] / plan.bin).astype(int), plan.bins - 1)
    width = real.max() + 1

    def table(generation: np.ndarray) -> np.ndarray:
        found = np.bincount(bins * width + generation[counted], minlength=plan.bins * width)
        return found.reshape(plan.bins, width).astype(np.int32)

    return Counts(
        table(real),
        table(flat),
        np.bincount(bins, at_home[counted], plan.bins),
        np.bincount(bins, counted / susceptible, plan.bins),
    )

"""What a comparison takes from each run."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from household_abm.analysis.totals import state_totals
from household_abm.experiments.major_outbreaks import default_cutoff
from household_abm.experiments.runner import Run
from household_abm.experiments.runs import Protocol, Result

CASES = "cumulative_infections"
DIED_OUT = "died_out"
COSTS = ("doses", "courses", "isolation_days", "closure_days")
_MOST_TIMES = 400


@dataclass(frozen=True)
class PolicyProtocol(Protocol):
    """Adds to a sweep's row whether the outbreak died out early, and what came after the start.

    Attributes:
        futures: Whether the runs are forks.
        curves: The columns whose steps are kept.
        with_curves: The replicates for which they are.
    """

    futures: bool = False
    curves: tuple[str, ...] = ()
    with_curves: range = range(0)

    def observe(self, model: Any, run: Run) -> Result:
        """Run a model to its end, and return its row."""
        before = totals(model) if self.futures else {}
        result = super().observe(model, run)
        result.row.update(further(model, before))
        return result

    def steps(self, model: Any, run: Run, columns: dict[str, list]) -> dict[str, Any] | None:
        """Return some hundreds of a run's steps at most, which are enough to draw."""
        if run.about[1] not in self.with_curves:
            return None
        last = len(columns["time"]) - 1
        rows = [*range(0, last, 1 + last // _MOST_TIMES), last]
        kept = {name: [columns[name][row] for row in rows] for name in ("time", *self.curves)}
        return {name: numbers(values) for name, values in kept.items()}


def totals(model: Any) -> dict[str, int]:
    """Return the infections and the entries into each state so far, named for their increase."""
    entries = {f"further_{name}": one.cumulative for name, one in state_totals(model).items()}
    return entries | {"further_infections": model._gateway.infections}


def further(model: Any, before: dict[str, int]) -> dict[str, Any]:
    """Return whether an outbreak ended before it was major, and how far `before` has risen."""
    gateway = model._gateway
    people, passed_on = gateway.population.people, gateway.of_layers("infections").sum()
    minor = passed_on <= default_cutoff(people) * people and not model._infection_goes_on()
    risen = {name: now - before[name] for name, now in totals(model).items()} if before else {}
    return {DIED_OUT: bool(minor)} | risen


def numbers(values: Iterable[Any]) -> np.ndarray:
    """Return some values as floats, with NaN for each that is no number."""
    return np.array([value if is_number(value) else np.nan for value in values], float)


def is_number(value: Any) -> bool:
    """Return whether a reporter's value can be averaged."""
    return isinstance(value, float | int | np.bool_ | Real)

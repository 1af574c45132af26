"""An estimate from independent batches of runs, and the way to make those batches."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from household_abm.experiments.fingerprints import Fingerprints
from household_abm.experiments.growth.subject import Subject
from household_abm.experiments.workers import execute
from household_abm.numerics.progress import Task, checkpoint


class Measured(NamedTuple):
    """A quantity by simulation.

    Attributes:
        value: The estimate.
        without: The estimate without each batch in turn, for the jackknife.
        doubt: What to add to each side of the interval for a bias that was seen.
        reach: How far to extend one side of the interval, up or down by its sign.
    """

    value: float
    without: np.ndarray
    doubt: float = 0.0
    reach: float = 0.0

    @property
    def error(self) -> float:
        """The standard error."""
        return float(np.std(self.without) * math.sqrt(len(self.without) - 1))

    @property
    def margin(self) -> float:
        """Half the width of the 95% interval, without its reach."""
        return float(stats.t.ppf(0.975, len(self.without) - 1)) * self.error + self.doubt

    @property
    def interval(self) -> tuple[float, float]:
        """The ends of the 95% interval."""
        low, high = self.value + min(self.reach, 0), self.value + max(self.reach, 0)
        return low - self.margin, high + self.margin


@dataclass(frozen=True)
class _Job:
    """Stands in for a sweep's protocol, so that its workers make these runs too."""

    function: Callable[..., Any]

    def run_all(self, runs: Sequence[tuple[int, tuple]]) -> list[tuple[int, Any]]:
        return [(number, self.function(*arguments)) for number, arguments in runs]

    def failed(self, run: Any, error: str, machine_fault: bool) -> None:
        raise RuntimeError(error)  # Leaving the run out would bias the rest.


def run_all(
    subject: Subject, function: Callable[..., Any], calls: list[tuple], workers: int | None
) -> list[Any]:
    """Return the result of `function` for each tuple of arguments, in order."""
    users = Fingerprints()
    if workers != 1:
        users.of(subject.scenario.model_class)
        for name, value in subject.scenario.parameters.items():
            if name != "population" or callable(value):
                users.of(value)
    job: Any = _Job(function)
    runs: Any = enumerate(calls)
    done: dict[int, Any] = {}
    with (
        Task(lambda: f"measuring early spread: {len(done):,} of {len(calls):,} runs made"),
        closing(execute(job, runs, len(calls), workers, None, users.modules)) as batches,
    ):
        for results in batches:
            done.update(results)  # type: ignore[arg-type]
            checkpoint()
    return [done[number] for number in range(len(calls))]

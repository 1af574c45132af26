"""Calls of a function that simulates, made by the workers that make a sweep's runs."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from household_abm.experiments.fingerprints import Fingerprints
from household_abm.experiments.workers import Workers
from household_abm.numerics.progress import Task, checkpoint
from household_abm.scenario.scenario import Scenario


@dataclass(frozen=True)
class _Job:
    """Stands in for a sweep's protocol."""

    function: Callable[..., Any]

    def run_all(self, runs: Sequence[tuple[int, tuple]]) -> list[tuple[int, Any]]:
        return [(number, self.function(*arguments)) for number, arguments in runs]

    def failed(self, run: Any, error: str, machine_fault: bool) -> None:
        raise RuntimeError(error)  # Leaving the run out would bias the rest.


def workers_for(
    scenario: Scenario, count: int | None, scheduler: Any = None, *more: Any
) -> Workers:
    """Return workers that are sent the users' code in a scenario, and in `more` values."""
    users = Fingerprints()
    if count != 1 or scheduler is not None:
        given = (
            v for name, v in scenario.parameters.items() if name != "population" or callable(v)
        )
        for value in scenario.model_class, *given, *more:
            users.of(value)
    return Workers(count, scheduler, users.modules)


def each_result(
    workers: Workers, function: Callable[..., Any], calls: Sequence[tuple], later: int = 0
) -> Iterator[tuple[int, Any]]:
    """Yield the number and result of each call as it ends. `later` more are likely to follow."""
    job: Any = _Job(function)
    runs: Any = enumerate(calls)
    with closing(workers.run(job, runs, len(calls), later)) as batches:
        for results in batches:
            yield from results  # type: ignore[misc]
            checkpoint()


def run_all(
    scenario: Scenario, function: Callable[..., Any], calls: list[tuple], workers: int | None
) -> list[Any]:
    """Return the result of `function` for each tuple of arguments, in order."""
    done: dict[int, Any] = {}
    with (
        Task(lambda: f"simulating: {len(done):,} of {len(calls):,} runs made"),
        closing(workers_for(scenario, workers)) as pool,
    ):
        for number, result in each_result(pool, function, calls):
            done[number] = result
    return [done[number] for number in range(len(calls))]

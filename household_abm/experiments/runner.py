"""The one way to run many models: recipes and seeds go in, and what was observed comes out.

Sweeps, comparisons, solving, growth, thresholds, calibration and the page's many runs differ only
in their recipes, their seeds and their observer.
"""

import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from household_abm.errors import InputError
from household_abm.experiments import workers as pools
from household_abm.experiments.fingerprints import Fingerprints
from household_abm.numerics.cores import available_cores
from household_abm.numerics.progress import Task, checkpoint
from household_abm.scenario.scenario import Scenario

_WORTH_STARTING = 10.0
"""Seconds of work left at which local workers repay their start."""


class Run(NamedTuple):
    """One model to make.

    Attributes:
        recipe: Returns a new model for a seed, as a `Recipe` does.
        seed: Its seed.
        about: Whatever else its observer needs to know.
    """

    recipe: Callable[[int], Any]
    seed: int
    about: Any = None


Observer = Callable[[Any, Run], Any]
"""Runs a new model as far as it needs to, and returns what it saw."""


def _raise(run: Run, error: BaseException) -> Any:
    raise error  # Leaving the run out would bias the rest.


@dataclass(frozen=True)
class Job:
    """What is done with each run, wherever it is made.

    Attributes:
        observe: Gives its result.
        failed: Gives the result of a run that raised an error, or by default raises that.
    """

    observe: Observer
    failed: Callable[[Run, BaseException], Any] = _raise

    def __call__(self, run: Run) -> Any:
        """Make a run in this process."""
        try:
            return self.observe(run.recipe(run.seed), run)
        except (Exception, SystemExit) as error:
            return self.failed(run, error)


class Runner:
    """Makes runs here or in a pool, which starts when it is first needed and ends with the context.

    Args:
        workers: Local processes. None stays in this one unless that would take long.
        scheduler: A Dask address, cluster or client, which is used in place of those.
        code: Values that hold users' classes and functions. The modules of those are sent along,
            since a worker may be unable to import them.
    """

    def __init__(
        self, workers: int | None, scheduler: Any = None, code: Iterable[Any] = ()
    ) -> None:
        self._count, self._scheduler, self._code = workers, scheduler, code
        self._modules: set[str] | None = None
        self._pool: Any = None
        self._spent, self._done = 0.0, 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.close()
        self._pool = None

    def batches(
        self, job: Job, runs: Iterable[Run], count: int, later: int = 0
    ) -> Generator[list[tuple[int, Any]], None, None]:
        """Yield runs' numbers and results as they end, and an empty list each idle second.

        Args:
            job: What to do with each.
            runs: The runs, which are drawn only as workers need them.
            count: Their number.
            later: How many are likely to follow in further calls.
        """
        numbered, size = enumerate(runs), min(self._count or available_cores(), count + later)
        if not self._pool and self._scheduler is None and (self._count is None or size == 1):
            for number, run in numbered:
                started = time.monotonic()
                yield [(number, job(run))]
                self._spent, self._done = self._spent + time.monotonic() - started, self._done + 1
                left = self._spent / self._done * (count + later - number - 1)
                if size > 1 and self._spent > 1 and left > _WORTH_STARTING:
                    if pools.can_send(job, run, self._users_modules()):
                        break
                    size = self._count = 1
            else:
                return
        if count:
            self._pool = self._pool or pools.start(size, self._scheduler)
            yield from pools.share(self._pool, job, numbered, self._users_modules())

    def each(self, job: Job, runs: Sequence[Run], later: int = 0) -> Iterator[tuple[int, Any]]:
        """Yield the number and the result of each run as it ends."""
        with closing(self.batches(job, runs, len(runs), later)) as batches:
            for results in batches:
                yield from results
                checkpoint()

    def results(self, observe: Observer, runs: Sequence[Run], doing: str = "simulating") -> list:
        """Return the results in the order of the runs, and say now and then how many are made."""
        done: dict[int, Any] = {}
        with Task(lambda: f"{doing}: {len(done):,} of {len(runs):,} runs made"):
            for number, result in self.each(Job(observe), runs):
                done[number] = result
        return [done[number] for number in range(len(runs))]

    def _users_modules(self) -> set[str]:
        if self._modules is None:
            found = Fingerprints()
            for value in self._code:
                with suppress(InputError):  # What has no digest may still be sent.
                    found.of(value)
            self._modules = found.modules
        return self._modules


def code_in(scenario: Scenario) -> list[Any]:
    """Return the parts of a scenario that may hold users' code. A given population holds none."""
    given = scenario.parameters.items()
    return [scenario.model_class, *(v for name, v in given if name != "population" or callable(v))]


def run_all(
    scenario: Scenario, observe: Observer, runs: Sequence[Run], workers: int | None
) -> list[Any]:
    """Return the results of one lot of a scenario's runs, in order."""
    with Runner(workers, code=code_in(scenario)) as runner:
        return runner.results(observe, runs)

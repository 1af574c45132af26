"""What sweeps and comparisons share: replicated runs at some points, which a folder can keep."""

import dataclasses
import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing
from typing import Any

import numpy as np
import pandas as pd

import household_abm
from household_abm import limits
from household_abm.errors import InputError, warn_once
from household_abm.experiments import stages
from household_abm.experiments.design import Point
from household_abm.experiments.folders import versions
from household_abm.experiments.manifest import FORMAT
from household_abm.experiments.rows import Layout
from household_abm.experiments.runner import Job, Run, Runner
from household_abm.experiments.runs import POINT, Protocol, Result
from household_abm.experiments.saved import RunSet
from household_abm.experiments.sizes import RUNS
from household_abm.experiments.store import Folder, listed
from household_abm.values import checks
from household_abm.values.calendar import Calendar, Moment, parse_moment, spell_moment
from household_abm.values.checks import checked

_BLOCK = 50
_FAULTS = 10_000
"""Faults of the machine, which are held in memory, at which a study with a folder stops."""


class FailedRunsWarning(UserWarning):
    """Some runs of a sweep or a comparison have no outcome."""


class Experiment(ABC):
    """Runs that have been checked. `run` with a folder keeps none in memory; `rows` loads them.

    Attributes:
        points: The points in order. A key may come more than once, and is run once.
        replicates: The runs at each.
        total: The runs in all.
    """

    def __init__(self, out: str | os.PathLike[str] | None, progress: bool) -> None:
        self._lines = stages.Lines() if progress else None
        self._folder = None if out is None else Folder(out)
        self._results: list[Result] = []
        self._described: dict[str, Any] = {}
        self._padding: str | None = None
        self._seed_checked = False
        self._assumed: list[Calendar] = []

    def _plan(
        self, points: Sequence[Point], replicates: int, protocol: Protocol, seed_given: bool
    ) -> None:
        """Fix what is to be run. Unless a seed was given, it is that of the folder."""
        limits.require(len(points) * replicates, RUNS, "runs")
        self.points, self.replicates, self.protocol = points, replicates, protocol
        self._distinct: dict[str, Point] = {}
        for point in points:
            self._distinct.setdefault(point.key, point)
        self.total, self._seed_given = len(self._distinct) * replicates, seed_given
        if self._folder:
            self._adopt_seed(self._folder.manifest())

    @abstractmethod
    def _recipe(self, point: Point, replicate: int) -> Callable[[int], Any]:
        """Return what makes a run's model from its seed."""

    @abstractmethod
    def _values(self, point: Point) -> dict[str, Any]:
        """Return a point's columns."""

    @abstractmethod
    def _code(self) -> Iterable[Any]:
        """Return the values that may hold users' code."""

    @abstractmethod
    def _description(self) -> dict[str, Any]:
        """Return the manifest's `model` and its tables."""

    def stage(
        self, what: str, total: int | None = None, done: int = 0
    ) -> AbstractContextManager[Callable[[int], None]]:
        """Return a context that shows progress, and gives the function to count it with."""
        return stages.stage(what, total, done, self._lines)

    def _example(self, point: Point) -> Any:
        """Return a point's first model, once it is seen that it can be run."""
        recipe, seed = self._recipe(point, 0), self.protocol.seed_of(point, 0)
        model = recipe(seed)
        model._checked_end(self.protocol.until)
        with checks.naming("burn_in"):
            model._gateway.calendar.time_of(self.protocol.burn_in)
        self._assumed += [] if model._gateway.calendar else [model._programme.assumed]
        self._padding = self._padding or model._gateway.padding()
        used = model._model_description.seed
        if not (self.protocol.derives_seed or self._seed_checked or used == seed):
            self._seed_checked = True
            # A class that does not use its seed as given may at least follow it.
            again, other = (recipe(one)._model_description.seed for one in (seed, seed + 1))
            if again == used != other:
                self.protocol = dataclasses.replace(self.protocol, derives_seed=True)
            else:
                warn_once(
                    set(),
                    f"{type(model).__name__} sets its own seed, so replicates may be copies, "
                    "and the column seed holds its own; pass rng on to super().__init__",
                )
        return model

    def _unaligned(self) -> str:
        """Say that the models which were tried count their dated series from different days."""
        firsts = sorted({one.day_of(0) for one in self._assumed if one})
        return (
            "the model has no start_date, so each dated series would begin at time 0, whatever "
            f"its first date ({', '.join(firsts[:5])}); give start_date"
        )

    def warn_of_padding(self) -> None:
        """Warn if the peaks in the rows rest on padding, at one of the points that were tried."""
        if self._padding:
            warn_once(set(), self._padding, UserWarning)

    def run(
        self, workers: int | None = None, scheduler: Any = None, retry_failed: bool = False
    ) -> None:
        """Make the runs that are not yet made."""
        workers = checked("workers", checks.optional(checks.whole(1)), workers)
        failures = not checked("retry_failed", checks.flag, retry_failed)
        if workers and scheduler is not None:
            raise InputError("give workers or scheduler, not both; a cluster has its own workers")
        runner = Runner(workers, scheduler, self._code())
        self._results, done = [], RunSet()
        with ExitStack() as stack:
            if folder := self._folder:
                with self.stage("Opening the folder"):
                    if self._is_from_another_version(folder, failures):
                        return
                    stack.enter_context(folder.locked())
                    self._adopt_seed(old := folder.manifest())
                    self._described = self._manifest()
                    done = folder.begin(old, self._described).held(failures)
                stack.callback(folder.flush)
            made, protocol = self._count(done), self.protocol
            runs = (
                Run(
                    self._recipe(point, replicate),
                    protocol.seed_of(point, replicate),
                    (key, replicate),
                )
                for block in _blocks(self.replicates)
                for key, point in self._distinct.items()
                for replicate in block
                if not done.has(key, replicate)
            )
            advance = stack.enter_context(self.stage("Runs", self.total, made))
            job = Job(protocol.observe, protocol.failed)
            batches = stack.enter_context(runner).batches(job, runs, self.total - made)
            for results in stack.enter_context(closing(batches)):
                self._keep([result for _, result in results])
                advance(len(results))

    def _keep(self, results: list[Result]) -> None:
        self._results += [one for one in results if one.machine_fault or not self._folder]
        if self._folder:
            self._folder.add([one for one in results if not one.machine_fault])
            if len(self._results) >= _FAULTS:
                raise InputError(
                    f"stopped after {len(self._results):,} faults of the machine; the same call "
                    f"tries those runs again. The first: {self._results[0].row['error']}"
                )

    def advice(self, failed: int, option: str) -> str:
        """Return how to try the `failed` runs of a folder again, given the option's spelling."""
        faults = sum(one.machine_fault for one in self._results)
        said = f"The machine was at fault in {faults:,}, which the same call tries again. "
        retry = f"Add {option} to make {'the others' if faults else 'them'} again. "
        return (said if faults else "") + (retry if self._folder and failed > faults else "")

    def _adopt_seed(self, saved: dict[str, Any] | None) -> None:
        if saved and not self._seed_given:
            self.protocol = dataclasses.replace(self.protocol, seed=saved["seed"])

    def _count(self, runs: RunSet) -> int:
        return sum(runs.count(key, self.replicates) for key in self._distinct)

    def _is_from_another_version(self, folder: Folder, failures: bool) -> bool:
        """Return whether another version made every run. If it made only some, refuse."""
        old, ours = folder.manifest(), household_abm.__version__
        if not old or ((version := old["version"]) == ours and old["format"] == FORMAT):
            return False
        self._adopt_seed(old)
        folder.require_same(old, self._manifest() | {"version": version})
        self._described, saved = old, folder.saved(old, time_series=False)
        if (made := self._count(saved.held(failures))) < self.total:
            damage = f", and damage in {listed(saved.damaged)}" if saved.damaged else ""
            raise InputError(
                f"{folder} holds {made:,} of these {self.total:,} runs"
                f"{'' if failures else ' without failure'}, made by household-abm {version}"
                f"{damage}. It is not continued, since {ours} may give "
                "other results for the same seeds. load_sweep reads what it holds; finish it "
                f"with {version}, or give a new folder to make every run again"
            )
        return True

    def tables(self) -> Iterator[pd.DataFrame]:
        """Yield each of this study's runs once, with its point's key, in no order."""
        held = [pd.DataFrame([one.row for one in self._results])] if self._results else []
        if not self._folder:
            yield from held
            return
        count = 0
        for table in self._folder.saved(self._described, time_series=False).runs(held):
            ours = np.array([key in self._distinct for key in table[POINT].tolist()], bool)
            if len(table := table[ours & (table["replicate"] < self.replicates)]):
                count += len(table)
                yield table
        if count < self.total:
            raise InputError(
                f"{self.total - count:,} runs were damaged or removed in {self._folder} during "
                "the sweep; the same call makes them again"
            )

    def steps(self) -> Iterator[pd.DataFrame]:
        """Yield the steps that were kept. A folder's may be of other points and replicates too."""
        if self._folder:
            yield from self._folder.saved(self._described, time_series=True).steps()
        else:
            yield from (one.series for one in self._results if one.series is not None)

    def layout(self) -> Layout:
        """Return what puts `tables` in the order of the points as they were given."""
        return Layout([point.key for point in self.points], list(map(self._values, self.points)))

    def rows(self) -> pd.DataFrame:
        """Return a row for each of this study's runs, whatever else its folder holds."""
        with self.stage("Loading the rows"):
            rows = self.layout().table(self.tables())
        rows.attrs["seed"] = self.protocol.seed
        return rows

    def warn_of_failures(self, rows: pd.DataFrame, harm: str) -> None:
        """Warn if some of `rows` failed, and say what `harm` that does."""
        first_places = ~pd.Index([point.key for point in self.points]).duplicated()
        if len(errors := rows["error"][first_places.repeat(self.replicates)].dropna()):
            warnings.warn(
                f"{len(errors):,} of {self.total:,} runs failed, so {harm}. "
                f"{self.advice(len(errors), 'retry_failed=True')}The first: {errors.iloc[0]}",
                FailedRunsWarning,
                stacklevel=3,
            )

    def _manifest(self) -> dict[str, Any]:
        own, settings = self._description(), ("seed", "until", "burn_in", "paired", "time_series")
        head = {"format": FORMAT, **versions(), "model": own["model"]}
        return head | {name: getattr(self.protocol, name) for name in settings} | own


def _blocks(replicates: int) -> Iterator[range]:
    """Yield the replicates in blocks, each of which is run at every point before the next.

    They begin short, so that an unfinished study covers every point. They grow, so that a point's
    keywords are seldom checked again.
    """
    first = 0
    while first < replicates:
        yield range(first, first := min(first + min(1 + first // 2, _BLOCK), replicates))


def checked_span(until: Any, burn_in: Any) -> tuple[Moment | None, Moment]:
    """Check when runs stop, and when the span of their mean prevalence begins."""
    until = checked("until", checks.optional(parse_moment), until)
    burn_in = checked("burn_in", parse_moment, burn_in)
    if burn_in and type(burn_in) is type(until) and burn_in >= until:
        begins, ends = spell_moment(burn_in, ""), spell_moment(until, "")
        raise InputError(f"burn_in is {begins}, which leaves nothing before until={ends}")
    return until, burn_in

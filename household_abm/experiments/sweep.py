"""Parameter studies that are reproducible and resumable."""

import dataclasses
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing
from typing import Any

import numpy as np
import pandas as pd

import household_abm
from household_abm import limits
from household_abm.errors import InputError, warn_once
from household_abm.experiments import stages
from household_abm.experiments.design import Design, Point
from household_abm.experiments.manifest import FORMAT
from household_abm.experiments.rows import Layout
from household_abm.experiments.runs import POINT, RESERVED, Protocol, Result
from household_abm.experiments.saved import RunSet
from household_abm.experiments.sizes import RUNS
from household_abm.experiments.store import Folder, listed
from household_abm.experiments.workers import execute
from household_abm.model import HouseholdModel
from household_abm.numerics.seeds import as_seed
from household_abm.scenario.scenario import Scenario, as_scenario
from household_abm.values import checks

_TRIAL_SECONDS = 2
_FAULTS = 10_000
"""Faults of the machine, which are held in memory, at which a study with a folder stops."""


def sweep(
    model: type[HouseholdModel] | Scenario,
    parameters: Any,
    replicates: int = 1,
    until: float | None = None,
    burn_in: float = 0,
    rng: Any = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    paired: bool = False,
    time_series: bool = False,
    progress: bool = True,
    retry_failed: bool = False,
) -> pd.DataFrame:
    """Run a model at each point of a grid or a table, and return a row for each run.

    Args:
        model: A model class, or a scenario, which gives the fixed parameters, `until` and `rng`.
        parameters: A dictionary whose lists are swept, or a DataFrame or list of dictionaries with
            an entry for each point. Keys may be dotted, as in `vaccination.coverage`.
        replicates: Runs at each point.
        until: When each run stops; by default at extinction.
        burn_in: The time that `mean_prevalence` leaves out.
        rng: The master seed. By default that of `out`, or else a new one.
        workers: Local processes. By default all cores, once a study proves long enough.
        scheduler: The address of a Dask scheduler, or a cluster or client, to run on.
        out: A folder that receives runs as they end. Runs that it holds are not made again.
        paired: Whether a replicate has the same seed at every point. Each person then has the same
            luck at all of them, which makes differences between points far less noisy.
        time_series: Whether to keep each run's steps. They go to `out`, for `load_sweep`, or
            without `out` into a column `time_series` of DataFrames.
        progress: Whether to show progress: a bar, or in a log an occasional line.
        retry_failed: Whether to make again the runs that `out` holds as failed.

    Returns:
        The parameters, `replicate`, `seed`, the outcomes and `error`, by point and then by
        replicate. `attrs["seed"]` is the master seed.
    """
    settings = (replicates, until, burn_in, rng, out, paired, time_series, progress)
    study = Study(model, parameters, *settings)
    study.warn_of_padding()
    study.run(workers, scheduler, retry_failed)
    rows = study.rows()
    first_places = ~pd.Index([point.key for point in study.design.points]).duplicated()
    if len(errors := rows["error"][first_places.repeat(study.replicates)].dropna()):
        warnings.warn(
            f"{len(errors):,} of {study.total:,} runs failed, so a mean of the rest may be biased. "
            f"{study.advice(len(errors), 'retry_failed=True')}The first: {errors.iloc[0]}",
            FailedRunsWarning,
            stacklevel=2,
        )
    return rows


class FailedRunsWarning(UserWarning):
    """Some runs of a sweep have no outcome."""


class Study:
    """A checked sweep. `run` with `out` keeps no result in memory; `rows` loads them."""

    def __init__(
        self,
        model: type[HouseholdModel] | Scenario,
        parameters: Any,
        replicates: int = 1,
        until: float | None = None,
        burn_in: float = 0,
        rng: Any = None,
        out: str | os.PathLike[str] | None = None,
        paired: bool = False,
        time_series: bool = False,
        progress: bool = True,
    ) -> None:
        self._lines = stages.Lines() if progress else None
        scenario = as_scenario(model)
        until = scenario.until if until is None else until
        rng = scenario.seed if rng is None else rng
        self.replicates = _checked("replicates", checks.whole(1), replicates)
        until = _checked("until", checks.optional(checks.non_negative), until)
        burn_in = _checked("burn_in", checks.non_negative, burn_in)
        if until is not None and burn_in and burn_in >= until:
            raise InputError(f"burn_in is {burn_in:g}, which leaves nothing before until={until:g}")
        with self.stage("Points checked") as advance:
            self.design = Design(scenario.model_class, parameters, scenario.parameters, advance)
        limits.require(len(self.design.points) * self.replicates, RUNS, "runs")
        self.total = len(self.design.distinct) * self.replicates
        for name in set(self.design.columns) & set(RESERVED):
            raise InputError(f"the results have their own column {name!r}; rename the parameter")
        self._folder = None if out is None else Folder(out)
        self._results: list[Result] = []
        self._described: dict[str, Any] = {}
        self._seed_given = rng is not None
        self._padding: str | None = None
        self.protocol = Protocol(
            scenario.model_class,
            _checked("rng", as_seed, rng),
            until,
            burn_in,
            _checked("paired", checks.flag, paired),
            _checked("time_series", checks.flag, time_series),
            self.design.columns,
        )
        if self._folder:  # The models that are tried must be those of the study.
            self._adopt_seed(self._folder.manifest())
        with self.stage("Models tried") as advance:
            self._try_building(advance)

    def stage(
        self, what: str, total: int | None = None, done: int = 0
    ) -> AbstractContextManager[Callable[[int], None]]:
        """Return a context that shows progress, and gives the function to count it with."""
        return stages.stage(what, total, done, self._lines)

    def _try_building(self, advance: Callable[[int], None]) -> None:
        """Find values that do not fit together: at both ends, then elsewhere if that is quick."""
        points, started, seed_checked = self.design.points, None, False
        for point in [points[0], *points[:0:-1]]:
            try:
                model = self.protocol.build(point, seed := self.protocol.seed_of(point, 0))
                model._checked_end(self.protocol.until)
                self._padding = self._padding or model._gateway.padding()
                if model._model_description.seed != seed and not seed_checked:
                    seed_checked = True
                    self._check_own_seed(point, seed, model._model_description.seed)
            except (InputError, Warning):
                raise
            except (Exception, SystemExit):
                pass  # The run will record it.
            advance(1)
            started = started or time.monotonic()
            if time.monotonic() - started > _TRIAL_SECONDS:
                return

    def warn_of_padding(self) -> None:
        """Warn if the peaks in the rows rest on padding, at one of the points that were tried."""
        if self._padding:
            warn_once(set(), self._padding, UserWarning)

    def _check_own_seed(self, point: Point, given: int, used: int) -> None:
        """Find out whether a class that does not use its seed as given at least follows it."""
        again, other = (
            self.protocol.build(point, s)._model_description.seed for s in (given, given + 1)
        )
        if again == used != other:
            self.protocol = dataclasses.replace(self.protocol, derives_seed=True)
        else:
            warn_once(
                set(),
                f"{self.protocol.model.__name__} sets its own seed, so replicates may be copies, "
                "and the column seed holds its own; pass rng on to super().__init__",
            )

    def run(
        self, workers: int | None = None, scheduler: Any = None, retry_failed: bool = False
    ) -> None:
        """Make the runs that are not yet made."""
        workers = _checked("workers", checks.optional(checks.whole(1)), workers)
        failures = not _checked("retry_failed", checks.flag, retry_failed)
        if workers and scheduler is not None:
            raise InputError("give workers or scheduler, not both; a cluster has its own workers")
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
            made = self._count(done)
            # By replicate, so that an unfinished study covers every point.
            runs = (
                (point, replicate)
                for replicate in range(self.replicates)
                for point in self.design.distinct.values()
                if not done.has(point.key, replicate)
            )
            advance = stack.enter_context(self.stage("Runs", self.total, made))
            modules = self.design.fingerprints.modules
            batches = execute(self.protocol, runs, self.total - made, workers, scheduler, modules)
            for results in stack.enter_context(closing(batches)):
                self._keep(results)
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
        return sum(runs.count(key, self.replicates) for key in self.design.distinct)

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
            ours = np.array([key in self.design.distinct for key in table[POINT].tolist()], bool)
            if len(table := table[ours & (table["replicate"] < self.replicates)]):
                count += len(table)
                yield table
        if count < self.total:
            raise InputError(
                f"{self.total - count:,} runs were damaged or removed in {self._folder} during "
                "the sweep; the same call makes them again"
            )

    def layout(self) -> Layout:
        """Return what puts `tables` in the order of the points as they were given."""
        points = self.design.points
        return Layout([point.key for point in points], list(map(self.design.values, points)))

    def rows(self) -> pd.DataFrame:
        """Return a row for each of this study's runs, whatever else its folder holds."""
        with self.stage("Loading the rows"):
            rows = self.layout().table(self.tables())
        if self.protocol.time_series and not self._folder:
            steps = {(r.row[POINT], r.row["replicate"]): r.series for r in self._results}
            column = np.empty(len(rows), object)
            for at, replicate in enumerate(rows["replicate"]):
                key = self.design.points[at // self.replicates].key
                if (series := steps[key, replicate]) is not None:
                    column[at] = series.drop(columns=[POINT, "replicate", "seed"])
            rows["time_series"] = column
        rows.attrs["seed"] = self.protocol.seed
        return rows

    def _manifest(self) -> dict[str, Any]:
        design, protocol = self.design, self.protocol
        settings = ("seed", "until", "burn_in", "paired", "time_series")
        return {
            "format": FORMAT,
            "version": household_abm.__version__,
            "python": "{}.{}".format(*sys.version_info),
            "model": protocol.model.__qualname__,
            **{name: getattr(protocol, name) for name in settings},
            "parameters": design.columns,
            "points": {key: design.labels(point) for key, point in design.distinct.items()},
            "defaults": design.defaults,
            "fixed": dict(sorted(design.fixed.items())),
            "code": design.fingerprints.code,
        }


def _checked(name: str, check: Callable[[Any], Any], value: Any) -> Any:
    with checks.naming(name):
        return check(value)

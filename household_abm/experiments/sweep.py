"""Parameter studies that are reproducible and resumable."""

import dataclasses
import os
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from rich import progress as bars
from rich.console import Console

import household_abm
from household_abm import limits
from household_abm.errors import InputError, warn_once
from household_abm.experiments.design import Design
from household_abm.experiments.runs import POINT, RESERVED, Protocol, Result
from household_abm.experiments.store import Folder, tidy
from household_abm.experiments.workers import execute
from household_abm.model import HouseholdModel
from household_abm.numerics.seeds import as_seed
from household_abm.scenario.scenario import Scenario, as_scenario
from household_abm.values import checks

RUNS = 1_000_000_000
_TRIAL_SECONDS = 2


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
        paired: Whether a replicate has the same seed at every point.
        time_series: Whether to keep each run's steps. They go to `out`, for `load_sweep`, or
            without `out` into a column `time_series` of DataFrames.
        progress: Whether to show a progress bar, on a terminal or in a notebook.

    Returns:
        The parameters, `replicate`, `seed`, the outcomes and `error`, by point and then by
        replicate. `attrs["seed"]` is the master seed.
    """
    study = Study(model, parameters, replicates, until, burn_in, rng, out, paired, time_series)
    study.run(workers, scheduler, progress)
    rows = study.rows()
    if len(errors := rows["error"].dropna()):
        warnings.warn(
            f"{len(errors):,} of {len(rows):,} runs failed, so a mean of the rest may be biased. "
            f"The first: {errors.iloc[0]}",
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
    ) -> None:
        scenario = as_scenario(model)
        until = scenario.until if until is None else until
        rng = scenario.seed if rng is None else rng
        self.replicates = _checked("replicates", checks.whole(1), replicates)
        until = _checked("until", checks.optional(checks.non_negative), until)
        burn_in = _checked("burn_in", checks.non_negative, burn_in)
        if until is not None and burn_in and burn_in >= until:
            raise InputError(f"burn_in is {burn_in:g}, which leaves nothing before until={until:g}")
        self.design = Design(scenario.model_class, parameters, scenario.parameters)
        limits.require(len(self.design.points) * self.replicates, RUNS, "runs")
        for name in set(self.design.columns) & set(RESERVED):
            raise InputError(f"the results have their own column {name!r}; rename the parameter")
        self._folder = None if out is None else Folder(out)
        self._results: list[Result] = []
        self._seed_given = rng is not None
        self.protocol = Protocol(
            scenario.model_class,
            _checked("rng", as_seed, rng),
            until,
            burn_in,
            _checked("paired", checks.flag, paired),
            _checked("time_series", checks.flag, time_series),
            self.design.columns,
        )
        self._try_building()

    def _try_building(self) -> None:
        """Find values that do not fit together: at both ends, then elsewhere if that is quick."""
        points, started, warned = self.design.points, None, set[str]()
        for point in [points[0], *points[:0:-1]]:
            try:
                model = self.protocol.build((point, 0))
                model._checked_end(self.protocol.until)
                if self.protocol.seed_used((point, 0), model) != self.protocol.seed_of(point, 0):
                    warn_once(
                        warned,
                        f"{type(model).__name__} sets its own seed, so replicates may be copies, "
                        "and the column seed holds its own; pass rng on to super().__init__",
                    )
            except (InputError, Warning):
                raise
            except (Exception, SystemExit):
                pass  # The run will record it.
            started = started or time.monotonic()
            if time.monotonic() - started > _TRIAL_SECONDS:
                return

    def run(self, workers: int | None = None, scheduler: Any = None, progress: bool = True) -> None:
        """Make the runs that are not yet made."""
        workers = _checked("workers", checks.optional(checks.whole(1)), workers)
        if workers and scheduler is not None:
            raise InputError("give workers or scheduler, not both; a cluster has its own workers")
        points, folder = self.design.points, self._folder
        self._results = []
        with ExitStack() as stack:
            if folder and self._is_from_another_version(folder):
                return
            if folder:
                stack.enter_context(folder.locked())
                self._adopt_seed(folder.manifest())
                folder.begin(self._manifest())
                stack.callback(folder.flush)
            done, total = self._done(), len(points) * self.replicates
            left = total - sum(flags.count(1) for flags in done.values())
            # By replicate, so that an unfinished study covers every point.
            runs = (
                (point, replicate)
                for replicate in range(self.replicates)
                for point in points
                if not (point.key in done and done[point.key][replicate])
            )
            advance = stack.enter_context(_bar(total, total - left, progress))
            modules = self.design.fingerprints.modules
            batches = execute(self.protocol, runs, left, workers, scheduler, modules)
            for results in stack.enter_context(closing(batches)):
                (folder.add if folder else self._results.extend)(results)
                advance(len(results))

    def _adopt_seed(self, saved: dict[str, Any] | None) -> None:
        if saved and not self._seed_given:
            self.protocol = dataclasses.replace(self.protocol, seed=saved["seed"])

    def _done(self) -> dict[str, bytearray]:
        """Return, for each of this study's points with a saved run, a flag for each replicate."""
        wanted = {point.key for point in self.design.points}
        done: dict[str, bytearray] = defaultdict(lambda: bytearray(self.replicates))
        for key, replicate in self._folder.done() if self._folder else ():
            if replicate < self.replicates and key in wanted:
                done[key][replicate] = 1
        return dict(done)

    def _is_from_another_version(self, folder: Folder) -> bool:
        """Return whether another version made every run. If it made only some, refuse."""
        saved = folder.manifest()
        if not saved or (version := saved["version"]) == household_abm.__version__:
            return False
        self._adopt_seed(saved)
        folder.require_same(saved, self._manifest() | {"version": version})
        made = sum(flags.count(1) for flags in self._done().values())
        if made < (total := len(self.design.points) * self.replicates):
            raise InputError(
                f"{folder} holds {made:,} of these {total:,} runs, made by household-abm "
                f"{version}. It is not continued, since {household_abm.__version__} may give "
                "other results for the same seeds. load_sweep reads what it holds; finish it "
                f"with {version}, or give a new folder to make every run again"
            )
        return True

    def rows(self) -> pd.DataFrame:
        """Return a row for each of this study's runs, whatever else its folder holds."""
        if self._folder:
            tables = [t[t["replicate"] < self.replicates] for t in self._folder.tables(False)]
        else:
            tables = [pd.DataFrame([result.row for result in self._results])]
        points = {point.key: self.design.values(point) for point in self.design.points}
        rows = tidy(tables, points, self.protocol.seed, time_series=False)
        if self.protocol.time_series and not self._folder:
            steps = {(r.row[POINT], r.row["replicate"]): r.series for r in self._results}
            column = np.empty(len(rows), object)
            for at, run in enumerate(product(points, range(self.replicates))):
                if (series := steps[run]) is not None:
                    column[at] = series.drop(columns=[POINT, "replicate", "seed"])
            rows["time_series"] = column
        return rows

    def _manifest(self) -> dict[str, Any]:
        design, protocol = self.design, self.protocol
        settings = ("seed", "until", "burn_in", "paired", "time_series")
        return {
            "version": household_abm.__version__,
            "python": "{}.{}".format(*sys.version_info),
            "model": protocol.model.__qualname__,
            **{name: getattr(protocol, name) for name in settings},
            "parameters": design.columns,
            "points": {point.key: design.labels(point) for point in design.points},
            "defaults": design.defaults,
            "fixed": dict(sorted(design.fixed.items())),
            "code": design.fingerprints.code,
        }


def _checked(name: str, check: Callable[[Any], Any], value: Any) -> Any:
    with checks.naming(name):
        return check(value)


@contextmanager
def _bar(total: int, done: int, wanted: bool) -> Iterator[Callable[[int], None]]:
    console = Console(stderr=True)
    with bars.Progress(
        "Runs",
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeRemainingColumn(),
        "left",
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not (wanted and (console.is_terminal or console.is_jupyter)),
    ) as bar:
        task = bar.add_task("", total=total, completed=done)
        yield lambda runs: bar.advance(task, runs)

"""Parameter studies that are reproducible and resumable."""

import os
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from household_abm.errors import InputError, warn_once
from household_abm.experiments.design import Design, Point
from household_abm.experiments.experiment import Experiment, checked_span
from household_abm.experiments.experiment import FailedRunsWarning as FailedRunsWarning
from household_abm.experiments.fingerprints import is_before_dates
from household_abm.experiments.runs import POINT, RESERVED, Protocol
from household_abm.model import HouseholdModel
from household_abm.numerics.seeds import as_seed
from household_abm.scenario.scenario import Scenario, as_scenario
from household_abm.values import checks
from household_abm.values.calendar import UNDATED
from household_abm.values.checks import checked

_TRIAL_SECONDS = 2


def sweep(
    model: type[HouseholdModel] | Scenario,
    parameters: Any,
    replicates: int = 1,
    until: Any = None,
    burn_in: Any = 0,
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
        until: The time or date at which each run stops; by default at extinction.
        burn_in: The time or date from which `mean_prevalence` is averaged.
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
    study.warn_of_failures(rows, "a mean of the rest may be biased")
    return rows


class Study(Experiment):
    """A checked sweep."""

    def __init__(
        self,
        model: type[HouseholdModel] | Scenario,
        parameters: Any,
        replicates: int = 1,
        until: Any = None,
        burn_in: Any = 0,
        rng: Any = None,
        out: str | os.PathLike[str] | None = None,
        paired: bool = False,
        time_series: bool = False,
        progress: bool = True,
    ) -> None:
        super().__init__(out, progress)
        scenario = as_scenario(model)
        rng = scenario.seed if rng is None else rng
        replicates = checked("replicates", checks.whole(1), replicates)
        until, burn_in = checked_span(scenario.until if until is None else until, burn_in)
        self._model = scenario.model_class
        with_dates = not is_before_dates(self._folder.manifest() if self._folder else None)
        with self.stage("Points checked") as advance:
            self.design = Design(self._model, parameters, scenario.parameters, advance, with_dates)
        for name in set(self.design.columns) & set(RESERVED):
            raise InputError(f"the results have their own column {name!r}; rename the parameter")
        protocol = Protocol(
            checked("rng", as_seed, rng),
            until,
            burn_in,
            checked("paired", checks.flag, paired),
            checked("time_series", checks.flag, time_series),
            self.design.columns,
        )
        self._plan(self.design.points, replicates, protocol, rng is not None)
        with self.stage("Models tried") as advance:
            self._try_building(advance)
        if len({*self._assumed} - {UNDATED}) > 1:
            warn_once(set(), self._unaligned(), UserWarning)

    def _try_building(self, advance: Callable[[int], None]) -> None:
        """Find values that do not fit together: at both ends, then elsewhere if that is quick."""
        started = None
        for point in [self.points[0], *self.points[:0:-1]]:
            try:
                self._example(point)
            except (InputError, Warning):
                raise
            except (Exception, SystemExit):
                pass  # The run will record it.
            advance(1)
            started = started or time.monotonic()
            if time.monotonic() - started > _TRIAL_SECONDS:
                return

    def rows(self) -> pd.DataFrame:
        """Return a row for each run, with its steps if those are wanted and have no folder."""
        rows = super().rows()
        if self.protocol.time_series and not self._folder:
            steps = {(r.row[POINT], r.row["replicate"]): r.series for r in self._results}
            column = np.empty(len(rows), object)
            for at, replicate in enumerate(rows["replicate"]):
                key = self.points[at // self.replicates].key
                if (series := steps[key, replicate]) is not None:
                    column[at] = series.drop(columns=[POINT, "replicate", "seed"])
            rows["time_series"] = column
        return rows

    def _recipe(self, point: Point, replicate: int) -> Callable[[int], Any]:
        return point.recipe

    def _values(self, point: Point) -> dict[str, Any]:
        return self.design.cells(point)

    def _code(self) -> Iterable[Any]:
        return self.design.fingerprints.met

    def _description(self) -> dict[str, Any]:
        design = self.design
        return {
            "model": self._model.__qualname__,
            "parameters": design.columns,
            "points": {key: design.labels(point) for key, point in design.distinct.items()},
            "defaults": design.defaults,
            "fixed": dict(sorted(design.fixed.items())),
            "code": design.fingerprints.code,
        }

"""Each policy's runs over time, as a median and a band."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from household_abm.experiments.runs import POINT
from household_abm.values.calendar import Calendar

_RUNS = 200
_COLUMNS = ["policy", "column", "time", "median", "low", "high"]


def with_curves(draws: int) -> range:
    """Return the replicates whose steps are kept: the first, or some from all through the draws."""
    return range(0, max(_RUNS, draws), 1 + (draws - 1) // _RUNS)


def spread(values: np.ndarray, level: float) -> dict[str, np.ndarray]:
    """Return the median and the central range of each column of runs."""
    ends = np.quantile(values, [0.5, (1 - level) / 2, (1 + level) / 2], axis=0)
    return dict(zip(("median", "low", "high"), ends, strict=True))


def bands(
    steps: Iterable[pd.DataFrame],
    names: Mapping[str, str],
    replicates: int,
    level: float,
    calendar: Calendar,
) -> pd.DataFrame:
    """Return a row for each policy, column and time. A run that has ended keeps its last values.

    Args:
        steps: The steps of runs, with their points and replicates.
        names: The policies to give, by the keys of their points.
        replicates: Later replicates than so many are left out.
        level: The share of runs in a band.
        calendar: That of the times, if all the runs have the same.
    """
    if not (names and (tables := [table for table in steps if len(table)])):
        return pd.DataFrame(columns=_COLUMNS)
    rows = pd.concat(tables, ignore_index=True)
    rows = rows[rows[POINT].isin(names) & (rows["replicate"] < replicates)]
    columns = [name for name in rows if name not in (POINT, "replicate", "seed", "time")]
    clock, values = rows["time"].to_numpy(float), rows[columns].to_numpy(float)
    runs = rows.groupby([POINT, "replicate"]).indices
    times = clock[max(runs.values(), key=lambda run: (clock[run[-1]], len(run)))]
    found = []
    for key, policy in names.items():
        own = [run for (point, _), run in runs.items() if point == key]
        held = [values[run[np.searchsorted(clock[run[1:]], times, "right")]] for run in own]
        for column, matrix in zip(columns, np.transpose(held, (2, 0, 1)), strict=True):
            head = {"policy": policy, "column": column, **calendar.columns(times)}
            found.append(pd.DataFrame(head | spread(matrix, level)))
    return pd.concat(found, ignore_index=True)

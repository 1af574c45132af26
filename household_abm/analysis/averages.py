"""Averages over the time of one run."""

import math
from bisect import bisect_right
from collections.abc import Mapping
from operator import add, mul, sub
from typing import Any

import numpy as np
import pandas as pd


def mean_prevalence(
    table: pd.DataFrame | Mapping[str, Any], cycle: int | None, burn_in: float | None = None
) -> dict[str, Any]:
    """Average prevalence from `burn_in` to the end of a run.

    Args:
        table: The collected rows.
        cycle: Updates in one cycle of a discrete model, whose mean is over the last whole cycles
            that fit after `burn_in`. None in continuous time, where rows are weighted by time.
        burn_in: The time left out; by default the first half.
    """
    time, prevalence = (_listed(table[name]) for name in ("time", "prevalence"))
    end = time[-1]
    start = end / 2 if burn_in is None else burn_in
    if cycle is not None:
        start = end - cycle * ((end - start) // cycle)
    if start >= end:
        return {"mean_prevalence": None, "mean_window": None, "mean_cycles": None}
    # Most runs have few rows, for which NumPy takes longer than Python.
    first = bisect_right(time, start)
    times, shares = time[first:], prevalence[first:]
    if cycle is None:
        before = max(first - 1, 0)
        along = (start - time[before]) / (times[0] - time[before]) if first else 0
        opening = prevalence[before] + along * (shares[0] - prevalence[before])
        widths, heights = map(sub, times, [start, *times]), map(add, shares, [opening, *shares])
        mean = math.fsum(map(mul, widths, heights)) / 2 / (end - start)
    else:
        mean = math.fsum(shares) / len(shares)
    cycles = None if cycle is None else round((end - start) / cycle)
    return {"mean_prevalence": mean, "mean_window": [start, end], "mean_cycles": cycles}


def _listed(column: Any) -> list[float]:
    return column if type(column) is list else np.asarray(column, float).tolist()

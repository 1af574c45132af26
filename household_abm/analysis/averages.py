"""Averages over the time of one run."""

from collections.abc import Mapping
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
    time, prevalence = (np.asarray(table[name], float) for name in ("time", "prevalence"))
    end = time[-1]
    start = end / 2 if burn_in is None else burn_in
    if cycle is not None:
        start = end - cycle * ((end - start) // cycle)
    if start >= end:
        return {"mean_prevalence": None, "mean_window": None, "mean_cycles": None}
    if cycle is None:
        times = np.concatenate(([start], time[time > start]))
        shares = np.interp(times, time, prevalence)
        mean = ((times[1:] - times[:-1]) * (shares[1:] + shares[:-1]) / 2).sum() / (end - start)
    else:
        mean = prevalence[time > start].mean()
    cycles = None if cycle is None else round((end - start) / cycle)
    return {"mean_prevalence": mean, "mean_window": [start, end], "mean_cycles": cycles}

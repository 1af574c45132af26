"""The counts and the other figures that a model is to reproduce."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from household_abm.distributions.base import Floats
from household_abm.errors import InputError
from household_abm.values import checks
from household_abm.values.calendar import Calendar

MOST_COUNTS = 20_000


@dataclass(frozen=True)
class Series:
    """Counts at some times.

    Attributes:
        names: The model's column that each series shows.
        counts: By [series, time], with NaN in a gap.
        since: When the period that each time's new cases fall in began.
        origin: The date of the data's time 0, if there is one.
    """

    names: tuple[str, ...]
    times: Floats
    since: Floats
    counts: Floats
    origin: datetime.datetime | None

    @property
    def calendar(self) -> Calendar:
        """That of the data's times."""
        return Calendar(self.origin)

    def table(self, times: Floats) -> pd.DataFrame:
        """Return some times, with their dates if the data have dates."""
        return pd.DataFrame(self.calendar.columns(times))


def parse_targets(targets: Any) -> dict[str, tuple[float, float]]:
    """Return each figure's value and standard error."""
    found = {}
    if not isinstance(targets, Mapping | None):
        raise InputError("targets must be a mapping, as in {'secondary_attack_rate': (0.2, 0.03)}")
    for name, given in (targets or {}).items():
        with checks.naming(f"the target {name}"):
            if not checks.is_list(given) or len(given) != 2 or np.isnan(checks._real(given[0])):
                raise InputError("must be a value and its standard error, as in (0.2, 0.03)")
            found[name] = float(given[0]), checks.positive(given[1])
    return found

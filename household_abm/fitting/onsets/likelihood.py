"""The likelihood of a line list, when hazards add up over layers and cases."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from household_abm.distributions.base import Floats, Period
from household_abm.fitting.onsets.exposure import Sources
from household_abm.fitting.onsets.line_list import Covariates, LineList

_BINS, _SIZES = 8, 4


class Values(NamedTuple):
    """The parameters. The covariates' are the logarithms of their factors."""

    rates: Floats
    outside: float
    exponent: float
    susceptibility: Floats
    infectivity: Floats
    distribution: Period | None


class Likelihood:
    """Each person's chance of escaping for as long as they did, and of then falling ill.

    Args:
        people: The line list.
        susceptibility, infectivity: Their covariates.
        outside: Whether there is a rate from outside. Without one, follow-up can have no end.
    """

    def __init__(
        self, people: LineList, susceptibility: Covariates, infectivity: Covariates, outside: bool
    ) -> None:
        self.people, self._susceptibility = people, susceptibility.values
        ill = ~np.isnan(people.onset)
        self._classes, of_cases = np.unique(infectivity.values[ill], axis=0, return_inverse=True)
        classes = np.zeros(len(ill), int)
        classes[ill] = of_cases.ravel()
        self._sources = Sources(people, classes)
        endless = people.open_ended and not outside and people.enrolled
        self._exit = np.where(endless & ~people.dated, 1e300, people.exit)
        self._escaped = self._between(people.entry, self._exit, people.counted)
        self._struck = self._between(
            people.exit, people.exit + 1, people.dated, not people.whole_days
        )

    def _between(
        self, first: Floats, last: Floats, who: np.ndarray, instant: bool = False
    ) -> Callable[[Values], Floats]:
        """Return the hazard that some people meet between two times, or at the first."""
        people, met = self.people, self._sources.met
        length = who * (1.0 if instant else np.minimum(last - first, 1e9))
        first, last = (np.where(who, times, np.nan) for times in (first, last))
        maps = sparse.vstack(
            [
                met(group, first, True) if instant else met(group, last) - met(group, first)
                for group in people.groups.values()
            ],
            "csr",
        )
        names, others = list(people.groups), np.maximum(people.sizes - 1.0, 1)
        share = np.array([1 / max(len(who) - 1, 1) if x == "community" else 1 for x in names])

        def hazard(values: Values) -> Floats:
            table = self._table(values.distribution)[instant]
            cases = np.outer(np.exp(self._classes @ values.infectivity), table).ravel()
            by_layer = (maps @ cases).reshape(len(names), -1).clip(min=0)
            if values.exponent:
                by_layer[names.index("household")] *= others**-values.exponent
            total = (values.rates * share) @ by_layer + values.outside * length
            return total * np.exp(self._susceptibility @ values.susceptibility)

        return hazard

    _last: tuple[Period | None, tuple[Floats, Floats]] | None = None

    def _table(self, distribution: Period | None) -> tuple[Floats, Floats]:
        if self._last is None or self._last[0] is not distribution:
            self._last = distribution, self._sources.tabulate(distribution)
        return self._last[1]

    def hazards(self, values: Values) -> Floats:
        """Return all that the likelihood depends on: what each escaped, and what struck them."""
        return np.r_[self._escaped(values), self._struck(values)]

    def unexplained(self, values: Values) -> np.ndarray:
        """Return whether each person is a case whom nothing could have infected."""
        escaped, struck = self.hazards(values).reshape(2, -1)
        return (self.people.dated & (struck < 1e-250)) | (self.people.undated & (escaped < 1e-250))

    def log(self, values: Values) -> float:
        """Return the log likelihood."""
        people, (escaped, struck) = self.people, self.hazards(values).reshape(2, -1)
        struck = struck[people.dated]
        chances = np.r_[
            -np.expm1(-struck) if people.whole_days else struck, -np.expm1(-escaped[people.undated])
        ]
        return float(np.log(chances.clip(min=1e-300)).sum() - escaped[~people.undated].sum())

    def table(self, values: Values) -> pd.DataFrame:
        """Return the onsets observed and expected, by household size and time since the start."""
        people = self.people
        who, since = people.counted & ~people.undated, people.exit - people.zero
        cuts = np.quantile(since[people.dated], np.arange(1, _BINS) / _BINS, method="lower")
        edges = np.unique(np.r_[float(people.whole_days), cuts, np.inf])
        tops = np.quantile(people.sizes[who], np.arange(1, _SIZES + 1) / _SIZES, method="higher")
        kind = np.searchsorted(np.unique(tops), people.sizes[who])
        names = pd.Series(people.sizes[who]).groupby(kind).agg(["min", "max"])
        # On their day of onset, a case was at risk for only part of the day.
        struck = self._struck(values).clip(1e-9, 700)
        last_day = people.whole_days * (1 - struck / np.expm1(struck))
        rows = []
        for low, high in pairwise(edges):
            first, last = (np.minimum(people.zero + x, self._exit) for x in (low, high))
            fell_ill = people.dated & (low <= since) & (since < high)
            due = self._between(first, last, who)(values) + fell_ill * last_day
            for number, (least, most) in names.iterrows():
                size = str(least) if least == most else f"{least} to {most}"
                rows.append((size, low, *(x[who][kind == number].sum() for x in (fell_ill, due))))
        table = pd.DataFrame(rows, columns=["household_size", "time", "observed", "expected"])
        # Some of those who are infected get no date, and so are in neither column.
        table["expected"] *= table["observed"].sum() / table["expected"].sum()
        return table


def crude_rates(likelihood: Likelihood, values: Values) -> Mapping[str, float]:
    """Return for each layer, and for outside, the rate at which it alone would give the cases."""
    people, layers = likelihood.people, np.eye(len(values.rates) + 1)
    found = {}
    for name, alone in zip([*people.groups, ""], layers, strict=True):
        met = likelihood.hazards(values._replace(rates=alone[:-1], outside=alone[-1]))
        found[name] = people.dated.sum() / (met[: len(people.dated)].sum() or 1)
    return found

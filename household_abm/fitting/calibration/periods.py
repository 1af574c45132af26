"""What each row of new cases covers, and what became of the dates that have no row."""

from typing import NamedTuple

import numpy as np

from household_abm.distributions.base import Floats
from household_abm.files.time_series import TimeSeries
from household_abm.values import checks

ABSENT = checks.optional(checks.OneOf("gap", "zero", "next"))
_SKIPS = 1.75
"""In uneven reports, an interval of this many usual ones has skipped a report."""
_MEANINGS = {
    "gap": "are gaps",
    "zero": "had no cases",
    "next": "are counted in the next row",
}


class Periods(NamedTuple):
    """The times that end each period, those that begin it, and its row, or -1 if it has none."""

    times: Floats
    since: Floats
    rows: np.ndarray


def usual_length(times: Floats) -> tuple[float, bool]:
    """Return the time between reports, and whether all intervals are multiples of it."""
    gaps = np.diff(times)
    least = gaps.min() if len(gaps) else 1
    if np.allclose(gaps / least, np.rint(gaps / least)):
        return least, True
    return np.sort(gaps)[(len(gaps) - 1) // 2], False


def periods_of(series: TimeSeries, period: float | None, absent: str | None, say: bool) -> Periods:
    """Return the period that ends at each time. If `say`, note what was taken."""
    times, gaps = series.times, np.diff(series.times)
    usual, even = usual_length(times)
    stated = period is not None or series.days is not None
    if stated:
        lengths = np.full(len(times), period) if period else np.asarray(series.days)
    elif even:
        lengths = np.full(len(times), usual)
    else:
        lengths = np.r_[usual if absent else gaps[0], np.where(gaps < _SKIPS * usual, gaps, usual)]
    skipped = np.flatnonzero(np.r_[False, gaps > lengths[1:] * (1 + 1e-9)])
    taken = absent or ("gap" if stated or even else "next")
    since, rows = times - lengths, np.arange(len(times))
    # The ends of the periods that have no row.
    lacking = [_between(times[at - 1], since[at], lengths[at]) for at in skipped]
    unreported = np.concatenate([np.empty(0), *lacking])
    if taken == "next":
        since[skipped] = times[skipped - 1]
    if say:
        _say(series, times - since, unreported, taken, warn=absent is None and period is None)
    if taken == "zero":
        begins = (
            np.r_[times[at - 1], ends[:-1]] for at, ends in zip(skipped, lacking, strict=True)
        )
        times, since = np.r_[times, unreported], np.concatenate([since, *begins])
        rows = np.r_[rows, np.full(len(unreported), -1)]
    order = np.argsort(times)
    return Periods(times[order], since[order], rows[order])


def _between(start: float, stop: float, length: float) -> Floats:
    """Return the ends of the periods that fill a stretch. The first takes up what is left over."""
    return stop - length * np.arange(max(round((stop - start) / length), 1))[::-1]


def _say(series: TimeSeries, lengths: Floats, unreported: Floats, taken: str, warn: bool) -> None:
    least, most = lengths.min(), lengths.max()
    length = f"{least:g}" if np.isclose(least, most) else f"{least:g} to {most:g}"
    if series.calendar:
        covers = f"the {'day' if length == '1' else f'{length} days'} up to its date"
    else:
        covers = f"a period of {length} up to its time"
    said = f"a row of new cases counts {covers}"
    if len(unreported):
        said += f". There is no row for {series.listed(unreported)}, which {_MEANINGS[taken]}"
    if warn := warn and bool(len(unreported)):
        others = (f"absent={name!r} that they {x}" for name, x in _MEANINGS.items())
        said += f"; say with {', or with '.join(others)}"
    series.note(said, warn)

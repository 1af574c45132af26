"""The two ends in a line list: that of being infectious, and that of follow-up."""

from typing import Any

import numpy as np

from household_abm.distributions.base import Floats
from household_abm.errors import InputError
from household_abm.files.times import TimeColumns
from household_abm.fitting.columns import Columns
from household_abm.values import checks


def find_ends(
    columns: Columns, home: np.ndarray, day_first: bool | None, has_distribution: bool
) -> dict[str, int]:
    """Return the columns of `end` and `follow_up`, of those that are used."""
    table, named = columns.table, columns.given.get("end") not in (None, False)
    if has_distribution and named:
        option = table.option(columns.require("end"))
        raise InputError(
            "infectiousness is a window up to end, or else a serial_interval; not both. If "
            f"{option} is the end of follow-up, give {_as_follow_up(option)}, and if not, drop "
            "serial_interval"
        )
    if columns.find("follow_up") is None and "follow_up" not in columns.given:
        try:
            if (at := columns.find("end")) is not None:
                onset, end = TimeColumns(table, [columns.require("onset"), at], day_first).times
                _judge(columns, at, onset, end, home)
        except InputError:
            if not has_distribution:  # With one, the column is not needed.
                raise
    if has_distribution:
        columns.release("end")
    elif "end" not in columns.used:
        columns.find("end")
    return {role: columns.used[role][0] for role in ("follow_up", "end") if role in columns.used}


def _as_follow_up(option: str) -> str:
    return f"columns={{'follow_up': {option}, 'end': False}}"


def _judge(columns: Columns, at: int, onset: Floats, end: Floats, home: np.ndarray) -> None:
    """Warn of an end that the well have too, and take it as follow-up if cases share theirs."""
    table, well = columns.table, np.isnan(onset)
    if (outcome := columns.find("outcome")) is not None:
        well = columns.meanings("outcome", outcome) == 0
    if (marked := columns.find("index")) is not None:
        well &= columns.meanings("index", marked) != 1
    onset = np.where(well, np.nan, onset)
    first = np.nan_to_num(at_home(np.fmin, onset, home), nan=np.fmin.reduce(onset))
    # An end before the first onset at home can only stand for none.
    ended = well & (end > first)
    if not ended.any():
        return
    gaps = (end - at_home(np.fmin, np.where(ended, end, np.nan), home))[~np.isnan(onset)]
    shared = ended.sum() > well.sum() / 2 and (gaps >= 0).sum() >= (gaps < 0).sum()
    option, cause = table.option(at), f"people who stayed well have a time in {table.label(at)}"
    otherwise = "columns={'follow_up': False}"
    if "end" not in columns.given and table.keys[at] == "end" and shared:
        columns.release("end")
        columns.given |= {"follow_up": at + 1, "end": False}
        columns.find("follow_up")
        cause += f", so it is taken as the end of follow-up; {_as_follow_up(option)} confirms that"
    else:
        cause += f"; if it is the end of follow-up, give {_as_follow_up(option)}"
    columns.doubt(f"{cause}, and if it is the end of being infectious, give {otherwise}", ended)


def at_home(reduce: np.ufunc, times: Floats, home: np.ndarray) -> Floats:
    """Return for each person the first time in their household, or the last."""
    found = np.full(home.max() + 1, np.nan)
    reduce.at(found, home, times)
    return found[home]


def read_exits(
    columns: Columns, times: dict[str, Floats], clock: TimeColumns, until: Any, home: np.ndarray
) -> Floats:
    """Return when each person's follow-up ended, which may be never."""
    with checks.naming("until"):
        last = np.inf if until is None else clock.time_of(until)
    own = times.get("follow_up", np.full(len(home), last))
    if until is not None:
        return np.fmin(own, last)
    own = np.where(np.isnan(own), times["onset"], own)
    if (absent := np.isnan(own)).any():
        cause = "the end of follow-up is missing"
        own = np.where(absent, at_home(np.fmax, times["follow_up"], home), own)
        latest = clock.calendar.day_of(np.nanmax(np.fmax(own, times["onset"])))
        advice = f"fill it in, or if such people were followed to the last, give until={latest!r}"
        columns.refuse(np.isnan(own), f"{cause}; {advice}")
        cause += ", and is taken as the last in the household"
        columns.doubt_blanks(columns.used["follow_up"][0], absent, cause)
    return own


def read_durations(
    columns: Columns, times: dict[str, Floats], ill: np.ndarray, day: float
) -> Floats | None:
    """Return how long each case was infectious, if the data say."""
    if "end" not in times:
        return None
    lasted = np.where(ill, times["end"] - times["onset"], np.nan)
    columns.refuse(lasted < 0, "the end comes before the onset")
    if (unended := ill & np.isnan(lasted)).any():
        if unended.sum() == ill.sum():
            cause = "no case has an end; to fit a serial interval, give columns={'end': False}"
            raise columns.table.error(None, cause)
        lasted[unended] = typical = np.nanmedian(lasted)
        cause = f"a case has no end, and is given the median length, {typical:.3g}"
        columns.doubt_blanks(columns.used["end"][0], unended, cause)
    # What begins and ends on one day lasts a third of it on average.
    return np.maximum(lasted, day / 3)

"""Which of a model's columns each column of counts shows, and what to advise where none does."""

import re
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from itertools import islice
from typing import Any

import numpy as np

from household_abm.errors import InputError, unknown_name
from household_abm.files.time_series import TimeSeries
from household_abm.files.vocabulary import column_key

_NEW = r"(^|_)(new|daily|weekly|inciden\w+|onsets?|nuovi|admissions)(_|$)|^new|increase"
_TOTAL = r"(^|_)(cum\w*|totale?|tot)(_|$)|^cum"
_LEVEL = r"active|current|prevalen|(^|_)(in_\w+|ill|sick|beds?|occup\w+|patients)(_|$)"
_CASES = r"case|infect|confirm|positiv"
_STATES = {r"death|died|dead|fatal": "dead", r"hosp|admi": "hospital", r"icu|intensive": "icu"}
_MEANINGS = {
    "new_infections": "cases in each period",
    "cumulative_infections": "a running total",
    "infected": "those who are ill at the time",
}


def matched(
    series: TimeSeries, given: Mapping[str, Any], available: Collection[str]
) -> dict[str, int]:
    """Return the place in the table of each of the model's columns that is to be fitted."""
    table, by_key = series.table, {column_key(name): name for name in available}

    def own(name: Any) -> str | None:
        return name if name in available else by_key.get(column_key(str(name)))

    found: dict[str, Any] = {}
    for name, column in given.items():
        if name == "time":
            continue
        if (ours := own(name)) is None:
            raise table.error(None, str(unknown_name("column of the model", name, available)))
        found[ours] = table.find(column, name, "columns")
    if found:
        for name, at in found.items():
            _check_meaning(series, name, at, given)
        return found
    if not (columns := series.value_columns()):
        raise table.error(None, "there is no column of counts beside the times")
    found = {ours: at for at in columns if (ours := own(table.names[at]))}
    if unknown := [at for at in columns if at not in found.values()]:
        raise _advice(series, given, found, unknown, available)
    return found


def _never_falls(series: TimeSeries, column: int, rows: int) -> bool:
    """Return whether a column has so many counts, and only rises."""
    counts = series.table.numbers(column)
    counts = counts[~np.isnan(counts)]
    # A total is sometimes corrected downwards.
    falls = (np.diff(counts) < 0).sum()
    return bool(len(counts) >= rows and falls <= len(counts) // 50 and counts[-1] > counts[0])


def _kind(series: TimeSeries, column: int) -> str:
    """Return "new_", "cumulative_" or "" for a level: what a column most likely counts."""
    key = series.table.keys[column]
    if re.search(_NEW, key):
        return "new_"
    if re.search(_LEVEL, key):
        return ""
    hinted = re.search(_TOTAL, key) or series.table.unit == "column"
    return "cumulative_" if _never_falls(series, column, 2 if hinted else 10) else "new_"


def _typo(key: str, available: Collection[str]) -> str | None:
    return next(iter(get_close_matches(key, available, 1, 0.92)), None)


def _likely(series: TimeSeries, column: int, available: Collection[str]) -> str | None:
    """Return the model's column that one of the data's most likely shows."""
    key, kind = series.table.keys[column], _kind(series, column)
    if typo := _typo(key, available):
        return typo
    for words, state in _STATES.items():
        if re.search(words, key):
            return kind + state if kind + state in available else None
    if re.search(r"test|recover|dose|vaccin|populat|rate|per_|ratio|avg|average|smooth", key):
        return None
    return f"{kind}infections" if kind else "infected" if "infected" in available else None


def _advice(
    series: TimeSeries,
    given: Mapping[str, Any],
    known: dict[str, int],
    unknown: list[int],
    available: Collection[str],
) -> InputError:
    table = series.table
    counts = [at for at in unknown if np.nansum(table.numbers(at) >= 0)] or unknown
    counts.sort(key=lambda at: [not re.search(words, table.keys[at]) for words in (_CASES, _NEW)])
    guesses = ((name, at) for at in counts if (name := _likely(series, at, available)))
    advised = known or dict(islice(guesses, 1))
    first = next((at for at in advised.values() if at in unknown), unknown[0])
    said = f"unknown column of the model {table.option(first)}"
    if not advised:
        return table.error(None, f"{said}; the model has {', '.join(available)}")
    option = dict(given) | {name: table.names[at] or at + 1 for name, at in advised.items()}
    if typo := _typo(table.keys[first], available):
        option |= {} if typo in option else {typo: table.names[first]}
        return table.error(None, f"{said}; did you mean {typo!r}? Then give columns={option}")
    if known:
        return table.error(None, f"{said}; to fit only the others, give columns={option}")
    (name,) = advised
    others = ", or ".join(f"{x} for {meaning}" for x, meaning in _MEANINGS.items() if x != name)
    advice = f"if it is the model's {name}, give columns={option}"
    if name in _MEANINGS:
        advice = f"if it is {_MEANINGS[name]}, give columns={option}, or else {others}"
    more = f". There are {table.listing()}" * (len(unknown) > 1)
    return table.error(None, f"{said}; {advice}{more}")


def _check_meaning(series: TimeSeries, name: str, column: int, given: Mapping[str, Any]) -> None:
    """Warn if a column seems to hold another kind of count than it is fitted as."""
    key, label = series.table.keys[column], series.table.label(column)
    if name.startswith("new_") and re.search(_TOTAL, key) and _kind(series, column) != "new_":
        seems, better = "a running total", "cumulative_" + name.removeprefix("new_")
    elif name in ("infected", "cumulative_infections") and re.search(_NEW, key):
        seems, better = "cases in each period", "new_infections"
        if re.search(_TOTAL, key):
            return
    else:
        return
    option = {better if old == name else old: x for old, x in given.items()}
    cause = f"{label} looks like {seems}, but is fitted as {name}"
    series.note(f"{cause}; if so, give columns={option}", warn=True)

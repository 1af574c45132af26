"""Matrices of contacts between types of people, and whether one suits a population."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np

from household_abm.errors import InputError, excerpt, unknown_name
from household_abm.population.people import Population
from household_abm.values import checks
from household_abm.values.by_type import each_pair

_FAR, _NOTICEABLE = 0.2, 0.05
"""Shares of the contacts between types that are not returned."""
_TELLING_TYPES = 4
"""With fewer types, rates are too often reciprocal by chance."""


def label_key(label: str) -> tuple[str, ...]:
    """Return what is left of a label once R has made a name of it, as `X0.4` is of `0-4`."""
    return tuple(re.findall(r"[^\W_]+", re.sub(r"^X(?=[\d.])", "", label).lower()))


def parse_contacts(value: Any) -> Any:
    """Return a square matrix as nested lists, or as nested dictionaries if it has labels."""
    if isinstance(value, str | os.PathLike):
        value = {"file": value}
    if isinstance(value, Mapping) and isinstance(value.get("file"), str | os.PathLike):
        options = {name: one for name, one in value.items() if name != "file"}
        value = read_with(value["file"], options)
    if hasattr(value, "itertuples"):
        value = _from_frame(value)
    elif isinstance(value, np.ndarray):
        value = value.tolist()
    matrix = each_pair(checks.non_negative)(value)
    rows = list(matrix.values()) if isinstance(matrix, dict) else matrix
    if not (rows and isinstance(rows, list) and all(isinstance(r, list | dict) for r in rows)):
        raise InputError(f"must be a matrix with a row for each type, not {excerpt(value)}")
    for row in rows:
        if len(row) != len(rows):
            raise InputError(f"must be square, but has {len(rows)} rows and one of {len(row)}")
    return matrix


def read_with(file: Any, options: Mapping[str, Any]) -> Any:
    """Read a matrix with the options that a scenario or the command line can give."""
    from household_abm.population.readers.contact_matrices import read_contact_matrix

    for name, value in options.items():
        checks.index("option", name, ("transpose", "labels", "sheet"))
        with checks.naming(name):
            if name == "transpose" or (name == "labels" and not checks.is_list(value)):
                checks.flag(value)
    return read_contact_matrix(file, **options)


def _from_frame(frame: Any) -> Any:
    """Return a DataFrame's rows. A side that is only numbered takes the other's labels."""
    down, across = (
        None if list(axis) == list(range(len(axis))) else list(map(str, axis))
        for axis in frame.axes
    )
    rows = frame.to_numpy().tolist()
    down, across = down or across, across or down
    if not down or not across or frame.shape[0] != frame.shape[1]:
        return rows
    if len(set(down)) < len(down) or len(set(across)) < len(across):
        raise InputError("must have each label once")
    return {own: dict(zip(across, row, strict=True)) for own, row in zip(down, rows, strict=True)}


def in_order(matrix: Any, kinds: Sequence[str]) -> np.ndarray:
    """Return a checked matrix as an array, with rows and columns in the order of `kinds`."""
    if len(matrix) != len(kinds):
        raise InputError(
            f"must have a row and a column for each of the population's {len(kinds)} types, "
            f"{excerpt(list(kinds))}, but has {len(matrix)}"
        )
    return np.array([_ordered(row, kinds) for row in _ordered(matrix, kinds)], float)


def _ordered(entries: Any, kinds: Sequence[str]) -> list[Any]:
    if not isinstance(entries, dict):
        return entries
    by_key = {label_key(kind): kind for kind in kinds}
    found = {}
    for label, entry in entries.items():
        kind = label if label in kinds else by_key.get(label_key(label))
        if kind is None or kind in found:
            unused = [k for k in kinds if k not in found]
            raise InputError(f"{unknown_name('type', label, unused)} ({_relabel(entries, kinds)})")
        found[kind] = entry
    return [found[kind] for kind in kinds]


def _relabel(labels: Iterable[str], kinds: Sequence[str]) -> str:
    """Say how to name a matrix's rows as the types are, which need not be in the same order."""
    by_key = {label_key(kind): kind for kind in kinds}
    same = {label: by_key.pop(label_key(label), None) for label in labels}
    rest = [kind for kind in kinds if kind not in same.values()]
    for label in same:
        near = [] if same[label] else get_close_matches(label.lower(), rest, n=1, cutoff=0.7)
        if near and not re.search(r"\d", label):
            same[label] = rest.pop(rest.index(near[0]))
    # Bands of age rise, in whatever order their people were first met.
    rest.sort(key=lambda kind: int((re.findall(r"\d{1,9}", kind) or [0])[0]))
    names = [kind or rest.pop(0) for kind in same.values()]
    return f"if {list(same)} stand for {names}, in that order, read the file with labels={names}"


def _people(population: Population) -> np.ndarray:
    return np.bincount(population.kind, minlength=len(population.kinds))


def _others(people: np.ndarray) -> np.ndarray:
    """Return how many people of each type there are to meet, indexed [own type, their type]."""
    return (people - np.eye(len(people))) * (people > 0)[:, None]


def pair_weights(contacts: np.ndarray, people: np.ndarray) -> np.ndarray:
    """Return the factors by which random mixing gives these contacts, among so many by type."""
    others = _others(people)
    return np.where(others > 0, contacts * (people.sum() - 1) / np.maximum(others, 1), 0)


def _unreturned(matrix: np.ndarray, people: np.ndarray) -> float:
    """Return the share of the contacts between types that the other side does not have."""
    totals = people[:, None] * matrix * (people > 0) * (1 - np.eye(len(people)))
    return float(abs(totals - totals.T).sum() / (2 * totals.sum())) if totals.any() else 0.0


def contact_warnings(contacts: np.ndarray, population: Population) -> Iterator[str]:
    """Yield a warning for each way in which a contact matrix does not suit a population."""
    people = _people(population)
    lost = ((_others(people) == 0) & (contacts > 0))[people > 0].any(axis=0)
    if lost.any():
        names = excerpt([kind for kind, gone in zip(population.kinds, lost, strict=True) if gone])
        yield f"contacts with {names} are not made where there is nobody else of that type to meet"
    gap, other_way = _unreturned(contacts, people), _unreturned(contacts.T, people)
    reversed_fits = gap > _NOTICEABLE and other_way < min(gap / 2, _FAR)
    if reversed_fits or gap > _FAR:
        yield (
            "contacts is far from reciprocal for this population: with each row read as one "
            f"person's contacts, {gap:.0%} of those between types are not returned; "
            + (
                f"its transpose would fit ({other_way:.0%}), so transpose it, or read the file "
                "with transpose=True if that was not given, and without it if it was"
                if reversed_fits
                else "check the order of the types, and that it is for a population like this"
            )
        )


def looks_like_contacts(rates: np.ndarray, population: Population) -> bool:
    """Return whether rates are reciprocal as contacts are, and not symmetric as those of pairs."""
    if len(rates) < _TELLING_TYPES or (rates == rates[0]).all():
        return False
    people = _people(population)
    if np.count_nonzero(np.triu(rates * np.outer(people, people), 1)) < 2 * _TELLING_TYPES - 2:
        return False
    as_contacts = min(_unreturned(rates, people), _unreturned(rates.T, people))
    as_pairs = _unreturned(rates, np.sign(people))
    return as_contacts < min(_NOTICEABLE, as_pairs / 2) and as_pairs > _NOTICEABLE / 2

"""The points of a study: from a grid or a table to checked keywords with an identity."""

import json
import math
from collections.abc import Callable, Iterable, Mapping, Set
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from household_abm import limits
from household_abm.bridge.building.description import Recipe, as_given, is_plain
from household_abm.errors import InputError, excerpt
from household_abm.experiments.fingerprints import Fingerprints, digest
from household_abm.experiments.sizes import POINTS
from household_abm.scenario.defaults import Defaults
from household_abm.scenario.plain import plain_parameters
from household_abm.scenario.policies import check_keys
from household_abm.values import checks
from household_abm.values.dotted import applied
from household_abm.values.equality import same
from household_abm.values.groupable import GroupableColumn, needs_cells
from household_abm.values.names import Name, Names, classes_in
from household_abm.values.parameters import REQUIRED, Value, describe

_REPORTERS = ("model_reporters", "agent_reporters", "agenttype_reporters")
_OBSERVERS = (*_REPORTERS, "record_transmissions")
_TAKE_LISTS = ("layers", "interventions", "schedule")


@dataclass(frozen=True)
class Point:
    """One set of parameters: its identity, its values as given, and what makes its model."""

    key: str
    given: dict[str, Any]
    recipe: Any


class Design:
    """The points of a study, each checked. A table may repeat one; a grid may not.

    `base` holds a scenario's parameters, which those of a point replace. `advance` is told of
    each point that has been checked.

    Attributes:
        points: The points in order. In a grid, the last parameter changes fastest.
        distinct: The first point with each key.
        columns: The parameters that the results show.
        fixed: The digest of each parameter that is not varied, defaults included.
        fingerprints: What knows the users' code among the model and its parameters.
    """

    def __init__(
        self,
        model: type,
        parameters: Any,
        base: Mapping[str, Any],
        advance: Callable[[int], None] = lambda _: None,
        with_dates: bool = True,
    ) -> None:
        self._model, self._declared = model, describe(model)
        records, listed = records_of(parameters)
        records = [as_given(model, {**base, **record}) for record in records]
        names = list(dict.fromkeys(key for record in records for key in record))
        check_keys(names)
        self.fingerprints = Fingerprints(with_dates)
        self.fingerprints.of(model)
        self._digests: dict[tuple[str, int], tuple[Any, str]] = {}
        self._passed: dict[str, dict[str, Any]] = {}
        self._labels: dict[int, Any] = {}
        self._defaults = {
            name: about.default
            for name, about in self._declared.items()
            if about.default is not REQUIRED and name != "rng"
        }
        self._usual: dict[str, str] = {}
        for name, value in self._defaults.items():
            with suppress(InputError):
                self._usual[name] = self._digest(name, value)
        self._real = Defaults(model)
        self._first = self._without_defaults(records)
        self._defaults |= self._real.at(self._first, names)
        self._defaults.pop("rng", None)
        # Giving its parent's default is a change to a subclass that passes on another.
        own = {
            n for n, value in self._defaults.items() if not same(value, self._declared[n].default)
        }

        self.columns = [name for name in names if name not in _REPORTERS]
        self.points: list[Point] = []
        self.distinct: dict[str, Point] = {}
        seen: dict[str, set[str | None]] = {}
        for given in records:
            dotted = [key for key in given if "." in key]
            keywords = applied(given, self._real.at(given, dotted) if dotted else {})
            digests = {name: self._digest(name, value) for name, value in keywords.items()}
            key = digest(
                {
                    n: d
                    for n, d in digests.items()
                    if (d != self._usual.get(n) or n in own) and n not in _OBSERVERS
                }
            )
            self.points.append(point := Point(key, given, Recipe(model, keywords)))
            if (first := self.distinct.setdefault(key, point)) is not point:
                self._check_repeat(first, point, listed)
            advance(1)
            digests = self._usual | digests
            for name in {*self._usual, *names, *(name.partition(".")[0] for name in names)}:
                part = "." in name and name in given
                value = self._digest(name, given[name]) if part else digests.get(name)
                seen.setdefault(name, set()).add(value)
        self._names = Names(value for value, _ in self._digests.values())
        self._named = [
            name
            for name in self.columns
            if len(seen[name]) > 1 and any(classes_in(r.get(name)) for r in records)
        ]
        varied = {*listed, *(name.partition(".")[0] for name in listed), "record_transmissions"}
        self._cells = {
            name: GroupableColumn(partial(self._digest, name), column)
            for name in self.columns
            if (name in listed or len(seen[name]) > 1) and name not in self._named
            if needs_cells(column := [r.get(name, self._defaults.get(name)) for r in records])
        }
        self.fixed = {n: d.pop() for n, d in seen.items() if len(d) == 1 and n not in varied}
        self._insisted = [name for name in self.columns if name in own and self._insists_on(name)]

    @property
    def defaults(self) -> dict[str, Any]:
        """What the model uses for each parameter that is not given, as a file would show it."""
        built = None if is_plain(self._model) else self._real.describe(self._first)
        values = self._defaults | (built.set_by_subclass if built else {})
        return {name: self._shown_default(values[name]) for name in self._usual}

    def _without_defaults(self, records: list[dict[str, Any]]) -> dict[str, Any]:
        """Return the first point without the parameters that some point leaves at their default."""

        def is_default(name: str, record: dict[str, Any]) -> bool:
            return name not in record or self._digest(name, record[name]) == self._usual.get(name)

        usual = {
            n for n in records[0] if n in self._defaults and any(is_default(n, r) for r in records)
        }
        return {name: value for name, value in records[0].items() if name not in usual}

    def _insists_on(self, name: str) -> bool:
        """Return whether the class passes on its own default at a point that gives another."""
        own = self._defaults[name]
        others = [point for point in self.points if not same(point.given.get(name, own), own)]
        return any(self._passes_default(point, name) for point in others[:1] + others[1:][-1:])

    def _passes_default(self, point: Point, name: str) -> bool:
        built = self._real.describe(point.recipe.keywords)
        return bool(built and same(built.received.get(name), self._defaults[name]))

    def _check_repeat(self, first: Point, again: Point, listed: list[str]) -> None:
        """Refuse a second point with one key, unless the runs of the first can stand for it."""
        for name in self.fingerprints.namesakes:
            raise InputError(
                f"two points look alike, since two classes or functions are called {name}; "
                "give each its own __qualname__"
            )
        if listed:
            shown = ", ".join(f"{name}={excerpt(again.given[name])}" for name in listed)
            raise InputError(f"the point {shown} comes twice; keep one, and use replicates")
        for name in _OBSERVERS:
            if len({self._digest(name, p.recipe.keywords.get(name)) for p in (first, again)}) > 1:
                raise InputError(f"a point comes twice with different {name}; give both the same")

    def values(self, point: Point) -> dict[str, Any]:
        """Return a point's value in each of `columns`, as a subclass really passes it on."""
        values = {name: point.given.get(name, self._defaults.get(name)) for name in self.columns}
        if not is_plain(self._model):
            if point.key not in self._passed:
                missing = [
                    n for n in values if n in self._defaults and n not in point.recipe.keywords
                ]
                real = self._real.at(point.recipe.keywords, missing)
                kept = [name for name in self._insisted if self._passes_default(point, name)]
                real |= {name: self._defaults[name] for name in kept}
                self._passed[point.key] = {name: real[name] for name in (*missing, *kept)}
            values |= self._passed[point.key]
        return values | {name: self._names.of(values[name]) for name in self._named}

    def cells(self, point: Point) -> dict[str, Any]:
        """Return `values` in a form by which rows can be grouped, sorted and plotted."""
        values = self.values(point)
        return values | {name: cells.of(values[name]) for name, cells in self._cells.items()}

    def labels(self, point: Point) -> dict[str, Any]:
        """Return `values` as numbers and text."""
        return {name: self._label(value) for name, value in self.values(point).items()}

    def _digest(self, name: str, value: Any) -> str:
        """Return the digest of the checked value. A graph at every point is read once."""
        if (name, id(value)) not in self._digests:
            about = self._declared.get(name)
            checked = about.checked(value) if about else value
            with checks.naming(name):
                self._digests[name, id(value)] = value, self.fingerprints.of(checked)
        return self._digests[name, id(value)][1]

    def _shown_default(self, value: Any) -> Any:
        try:
            return self._label(value)
        except InputError:
            return type(value).__name__

    def _label(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if value is None or type(value) in (bool, int, float, str):
            return value
        if isinstance(value, Name) or classes_in(value):
            return str(self._names.of(value))
        if id(value) not in self._labels:
            try:
                plain = plain_parameters(object, {"value": value})["value"]
                label = plain if isinstance(plain, str) else json.dumps(plain)
            except InputError:
                kind = getattr(value, "__name__", type(value).__name__)
                label = f"{kind} {self.fingerprints.of(value)[:12]}"
            self._labels[id(value)] = label
        return self._labels[id(value)]


def records_of(parameters: Any) -> tuple[list[dict[str, Any]], list[str]]:
    """Return the values at each point, and the parameters that were given as lists to sweep."""
    if isinstance(parameters, Mapping):
        swept = {name: _values(name, v) for name, v in parameters.items() if _is_swept(v)}
        limits.require(math.prod(map(len, swept.values())), POINTS, "points", "vary fewer values")
        axes = [swept.get(name, [value]) for name, value in parameters.items()]
        return [dict(zip(parameters, row, strict=True)) for row in product(*axes)], list(swept)
    if isinstance(parameters, pd.DataFrame):
        if not parameters.columns.is_unique:
            raise InputError("the table of points has two columns of one name; keep one")
        parameters = parameters.to_dict("records")
    records: list[Any] = _values("parameters", parameters) if _is_swept(parameters) else [None]
    if not all(isinstance(record, Mapping) for record in records):
        raise InputError(
            "parameters must be a dictionary of values and lists, a DataFrame with a row a point, "
            f"or a list of dictionaries, not {excerpt(parameters)}"
        )
    return [dict(record) for record in records], []


def _is_swept(value: Any) -> bool:
    whole = isinstance(value, str | bytes | Mapping | type) or hasattr(value, "is_directed")
    return isinstance(value, Iterable) and not whole and getattr(value, "ndim", 1) == 1


def _values(name: str, given: Any) -> list[Any]:
    values = []
    for value in sorted(given, key=repr) if isinstance(given, Set) else given:
        values.append(value.item() if isinstance(value, np.generic) else value)
        if len(values) > POINTS:
            limits.require(len(values), POINTS, "points", "vary fewer values")
    if not values:
        raise InputError(f"{name} is an empty list, which leaves no point to run")
    if name in _TAKE_LISTS and values[1:] and all(isinstance(v, Value | Mapping) for v in values):
        raise InputError(
            f"{name} is itself a list: write [[a, b]] for both in every run, "
            "or [[a], [b]] to compare them"
        )
    return values

"""Agents' records that are taken from the engine's columns, and not agent by agent."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from household_abm.agents import Person
from household_abm.bridge import legacy
from household_abm.bridge.gateway import Gateway

_FIELDS = ("state", "kind", "susceptibility", "infectivity", "isolated", "vaccinated")


def fields_of(reporters: Mapping[str, Callable[[Any], Any]], gateway: Gateway) -> list[str] | None:
    """Return the engine's column for each reporter, or None if one does more than read one."""
    fields: list[Any] = [_attribute(reporter) for reporter in reporters.values()]
    plain = all(
        field in _FIELDS and getattr(cls, field) is getattr(Person, field)
        for field in fields
        for cls in gateway.classes[1:]
    )
    return fields if plain else None


def _attribute(reporter: Any) -> str | None:
    """Return the attribute that a reporter such as `"state"` or `lambda a: a.state` reads."""
    return getattr(reporter, "_reported_attribute", None) or legacy.attribute_read_by(reporter)


class AgentColumns(Sequence):
    """One step's records of people 1 to n. As a sequence, it is Mesa's list of a tuple for each."""

    def __init__(self, step: Any, gateway: Gateway, fields: list[str]) -> None:
        names = {"state": gateway.states, "kind": gateway.kinds}
        self.step = step
        self.columns = [(gateway.people[field].copy(), names.get(field)) for field in fields]

    def __len__(self) -> int:
        return len(self.columns[0][0])

    def __iter__(self) -> Iterator[tuple]:
        values = (np.array(names, object)[x] if names else x for x, names in self.columns)
        return zip(repeat(self.step), range(1, len(self) + 1), *(x.tolist() for x in values))

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(self)[index]
        at = range(len(self))[index]
        return self.step, at + 1, *(n[x.item(at)] if n else x.item(at) for x, n in self.columns)

    def __eq__(self, other: Any) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)


def as_frame(records: Sequence[Any], names: list[str]) -> pd.DataFrame | None:
    """Return the table that Mesa would make of the records, if all of them are columns."""
    if not records or not all(
        isinstance(one, AgentColumns) and len(one.columns) == len(names) for one in records
    ):
        return None
    columns = {}
    for at, name in enumerate(names):
        values, labels = (
            np.concatenate([one.columns[at][0] for one in records]),
            records[0].columns[at][1],
        )
        columns[name] = pd.Series(labels).array.take(values) if labels else values
    levels = [[one.step for one in records], np.arange(1, len(records[0]) + 1)]
    return pd.DataFrame(columns, pd.MultiIndex.from_product(levels, names=["Step", "AgentID"]))

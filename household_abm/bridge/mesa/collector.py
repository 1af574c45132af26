"""Mesa's DataCollector, made to behave the same in every release, and access to its rows."""

import copy
from collections import deque
from operator import attrgetter
from typing import Any

import mesa
import numpy as np

from household_abm.bridge.mesa import features

_MUTABLE = (list, dict, set, deque, np.ndarray)


class DataCollector(mesa.DataCollector):
    """A DataCollector that runs no reporter an extra time, and whose rows keep their values."""

    def __init__(self, **reporters: Any) -> None:
        super().__init__(**reporters)
        self._validated = True

    @property
    def _rows_of_agents(self) -> dict[Any, Any]:
        """The agents' records, by the key of their row."""
        return self._agent_records

    if not features.copies_reported_values():

        def _record_agents(self, model: Any) -> Any:
            return map(_copied, super()._record_agents(model))

        def _record_agenttype(self, model: Any, agent_type: type) -> Any:
            return map(_copied, super()._record_agenttype(model, agent_type))


def _copied(record: tuple) -> tuple:
    for value in record:
        if isinstance(value, _MUTABLE):
            return tuple(map(_copied_value, record))
    return record


def _copied_value(value: Any) -> Any:
    """Copy containers, and not the agents that they may hold."""
    if type(value) is dict:
        return {key: _copied_value(item) for key, item in value.items()}
    if type(value) is list:
        return [_copied_value(item) for item in value]
    return copy.copy(value) if isinstance(value, _MUTABLE) else value


row_key = attrgetter(features.ROW_KEY)
"""Returns the key of a model's present row: the step or the time, depending on Mesa's release."""


def note_row(collector: mesa.DataCollector, model: mesa.Model) -> None:
    """Record that a row was collected, as `collect` does besides calling the reporters."""
    if (steps := getattr(collector, "_collection_steps", None)) is not None:
        steps.append(row_key(model))


def keep_rows(collector: mesa.DataCollector, rows: int) -> None:
    """Drop all but a collector's first rows of model variables."""
    for values in *collector.model_vars.values(), getattr(collector, "_collection_steps", []):
        del values[rows:]


def file_last_row(collector: mesa.DataCollector, model: mesa.Model, earlier: Any) -> Any:
    """Move the last row to the key `earlier` of the row that it replaces, and return that key."""
    key = row_key(model)
    if earlier == key:
        return key
    for records in collector._agent_records, collector._agenttype_records:
        if key in records:
            rows = records.pop(key)
            records[earlier] = (
                {cls: [(earlier, *row[1:]) for row in some] for cls, some in rows.items()}
                if isinstance(rows, dict)
                else [(earlier, *row[1:]) for row in rows]
            )
    if steps := getattr(collector, "_collection_steps", None):
        steps[-1] = earlier
    return earlier

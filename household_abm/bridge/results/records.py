"""A model's rows, in the standard collector and in the user's own beside it."""

import math
from typing import Any

import mesa
import pandas as pd

from household_abm.bridge.mesa.collector import file_last_row, keep_rows, row_key
from household_abm.bridge.results.reporters import Collector


class _Rows:
    """Replaces a collector's `collect`, so that a second row at one time overwrites the first."""

    def __init__(self, collector: mesa.DataCollector, rows: int) -> None:
        self.collector = collector
        self.times = [math.nan] * rows
        self._key: Any = None

    def __call__(self, model: Any, *, replace: bool = True) -> None:
        collector, now, earlier = self.collector, model.clock, None
        if replace and self.times and self.times[-1] == now:
            self.times.pop()
            earlier = self._key
            keep_rows(collector, len(self.times))
        try:
            type(collector).collect(collector, model)
        except BaseException:
            keep_rows(collector, len(self.times))
            raise
        self._key = row_key(model) if earlier is None else file_last_row(collector, model, earlier)
        self.times.append(now)


def rows_of(collector: Any) -> _Rows | None:
    """Put a `_Rows` in place of a Mesa collector's `collect`, if it has none yet, and return it."""
    if not isinstance(collector, mesa.DataCollector):
        return None
    if not isinstance(collector.collect, _Rows):
        rows = max(map(len, collector.model_vars.values()), default=0)
        collector.collect = _Rows(collector, rows)
    return collector.collect


class Records:
    """Collects for a model. Figures and sweeps read `columns`, whatever `datacollector` is.

    Attributes:
        standard: The collector with the standard columns and the reporters given as keywords.
    """

    def __init__(self, model: Any, standard: Collector) -> None:
        self._model, self.standard = model, standard
        self._seen: tuple | None = None
        standard.collect = _Rows(standard, 0)  # type: ignore[method-assign]
        # batch_run would write a column over the parameter of the same name.
        standard.reserve(model._model_description.arguments, model._gateway)

    @property
    def own(self) -> Any:
        """The collector that the user put in the standard one's place, or None."""
        model = self._model
        found = model.__dict__.get("datacollector", type(model).datacollector)
        found = model.datacollector if isinstance(found, property) else found
        return found if hasattr(found, "collect") and found is not self.standard else None

    def collect(self, *, replace: bool = True) -> None:
        """Add a row to each collector."""
        self._seen = None
        self.standard.collect(self._model, replace=replace)  # type: ignore[call-arg]
        if (own := self.own) is None:
            return
        if rows := rows_of(own):
            rows(self._model, replace=replace)
        else:
            own.collect(self._model)

    def begin(self) -> None:
        """Collect row 0. Until `close_first_row`, it is collected again after any change."""
        self.collect()
        self._seen = self._changes()

    def _changes(self) -> tuple:
        rows = rows_of(self.own)
        return self._model._gateway.writes, self._model._other_agents, rows and len(rows.times)

    def refresh(self) -> None:
        """Collect row 0 again, if the first step is yet to come and something was done."""
        if self._seen is not None and self._seen != self._changes():
            self.begin()

    def close_first_row(self) -> None:
        """Keep row 0 as it is now."""
        self.refresh()
        self._seen = None

    def columns(self, suffix: str = "_reported") -> dict[str, list[Any]]:
        """Return every column but our `date`. The user's get `suffix` where names are taken."""
        self.refresh()
        standard, rows = self.standard, rows_of(self.own)
        if rows:
            standard.reserve(rows.collector.model_vars, self._model._gateway)
        columns = dict(standard.model_vars)
        if standard.calendar:
            del columns["date"]
        if not rows:
            return columns
        last = {
            name: columns.pop(name)
            for name in standard.standard
            if name in standard.layout.yielding
        }
        for name, values in rows.collector.model_vars.items():
            by_time = dict(zip(rows.times, values, strict=False))
            free = f"{name}{suffix}" if name in standard.layout.names else name
            columns[free] = [by_time.get(time) for time in standard.model_vars["time"]]
        return columns | last

    def table(self, suffix: str = "_reported") -> pd.DataFrame:
        """Return `columns` as a table, with the dates."""
        self.refresh()
        if not rows_of(self.own):
            return pd.DataFrame(self.standard.arrays())
        columns = self.columns(suffix)
        return pd.DataFrame(self.standard.calendar.columns(columns["time"]) | columns)

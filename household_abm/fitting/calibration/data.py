"""A table of counts as it was published, made into the series that a model is to reproduce."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from household_abm import limits
from household_abm.distributions.base import Floats
from household_abm.errors import InputError
from household_abm.files.cells import NO_VALUE, flags
from household_abm.files.counts import NEGATIVE, check_thousands, corrected, counts_in
from household_abm.files.keys import warn_of_codes
from household_abm.files.time_series import TimeSeries, read_time_series
from household_abm.files.times import time_in_data
from household_abm.fitting.calibration.matching import matched
from household_abm.fitting.calibration.periods import ABSENT, periods_of, usual_length
from household_abm.fitting.calibration.series import MOST_COUNTS, Series
from household_abm.interventions.programme import series_calendars
from household_abm.model import HouseholdModel
from household_abm.values import checks
from household_abm.values.by_type import per_type
from household_abm.values.checks import checked
from household_abm.values.dates import as_date

_FEWEST_DAYS = 2
"""An infection that lasts fewer units of time than this is not measured in days."""


class Data:
    """A table of counts, before the model's columns are known. Options are `calibrate`'s.

    Attributes:
        rows: Those that were chosen, in order of time.
        as_released: Whether to leave hours and the starts of weeks as they stand, as they were when
            an earlier release made a folder.
    """

    as_released = False

    def __init__(
        self,
        data: Any,
        columns: Any,
        period: Any,
        absent: Any,
        negative: Any,
        thousands: Any,
        **reading: Any,
    ) -> None:
        if not isinstance(columns, Mapping | None):
            raise InputError("columns must map the model's to the data's: {'infected': 'in_bed'}")
        self._period = checked("period", checks.optional(checks.positive), period)
        self._absent = checked("absent", ABSENT, absent)
        self._negative = checked("negative", NEGATIVE, negative)
        self._thousands = checked("thousands", check_thousands, thousands)
        self._given, self._day_first = dict(columns or {}), reading["day_first"]
        self._dates_given = False
        self.rows = read_time_series(
            _as_table(data),
            time=self._given.get("time"),
            values=self._given.values(),
            most=MOST_COUNTS,
            naming_time=lambda name: f"columns={ {'time': name} | self._given }",
            **reading,
        )

    def time_of(self, value: Any) -> float:
        """Return the time that an option gives as a number or as a date."""
        self._dates_given |= bool(as_date(value, self._day_first))
        return time_in_data(self.rows.calendar, value, self._day_first)

    def series(self, model: HouseholdModel, has_date: bool) -> Series:
        """Return the counts, each under a column of a model that may have its own start date."""
        if self.rows.weeks is not None:
            self._place_weeks(self._unit_is_day(model, has_date))
        rows = self.rows
        in_months = rows.counted and rows.table.keys[rows.time] == "month"
        if in_months and _length_of_infection(model) >= _FEWEST_DAYS:
            cause = f"each {rows.table.label(rows.time)} is taken as one unit of time"
            rows.note(f"{cause}; if the unit is the day, write months as in 2020-03", warn=True)
        table, available = rows.table, [x for x in model._records.columns("") if x != "time"]
        found = matched(rows, self._given, available)
        is_new = np.array([name.startswith("new_") for name in found])
        if is_new.all() and self._absent in ("next", "zero"):
            # An empty row is as absent as one that is left out. A declared gap is never a zero.
            read = table.column if self._absent == "next" else table.written
            empty = np.all([flags(pc.is_in(read(at), NO_VALUE)) for at in found.values()], axis=0)
            rows = rows if empty.all() else rows.take(np.flatnonzero(~empty))
        counts = np.array([self._counts(rows, name, at) for name, at in found.items()])
        rows = self._at_ends(rows, model.step_size, bool(is_new.any()))
        times, since, places = periods_of(rows, self._period, self._absent, bool(is_new.any()))
        counts = np.where(places < 0, np.where(is_new, 0, np.nan)[:, None], counts[:, places])
        limits.require(counts.size, MOST_COUNTS, "counts")
        self._labels = [table.label(at) for at in found.values()]
        return Series(tuple(found), times, since, counts, rows.calendar.origin)

    def _unit_is_day(self, model: HouseholdModel, has_date: bool) -> bool:
        """Return whether a model that is fitted to week numbers counts days, or ask."""
        if self._period is not None:
            return self._period % 7 == 0
        dated = has_date or self._dates_given or series_calendars(model.interventions)
        if dated or model.step_size % 7 == 0:
            return True
        rows, lasts = self.rows, _length_of_infection(model)
        label = rows.table.label(rows.time)
        question = "give period=7 if the model's unit is the day, or period=1 if it is the week"
        if lasts < _FEWEST_DAYS:
            rows.note(f"each {label} is taken as one unit of time; {question}", warn=True)
            return False
        if rows.calendar:
            return True
        cause = f"{label} has week numbers, but an infection lasts {lasts:.3g} time units"
        raise rows.table.error(None, f"{cause}; {question}")

    def _place_weeks(self, in_days: bool) -> None:
        """Put week numbers in the model's unit of time."""
        rows = self.rows
        if not in_days:
            self.rows = rows.in_weeks()
        elif not rows.calendar:
            rows.note(f"week {rows.times[0] / 7:g} ends at time {rows.times[0]:g}, in days")
            self._period = self._period or 7

    def _at_ends(self, rows: TimeSeries, step: float, has_new: bool) -> TimeSeries:
        """Return the rows, each at the time that ends its period."""
        times, key = rows.times, rows.table.keys[rows.time]
        if rows.days is not None:
            return replace(rows, times=times + rows.days - 1)
        if rows.counted or not rows.calendar or self.as_released:
            return rows
        if (times % 1).any() and step % 1 == 0 and np.diff(times // 1).all():
            rows.note("the hours are passed over, since there is one report a day")
            times = times // 1
        days = self._period or usual_length(times)[0]
        if has_new and days > 1 and re.search("start|begin|commenc", key):
            rows.note(f"{rows.table.label(rows.time)} is the first of each row's {days:g} days")
            times = times + days - 1
        return replace(rows, times=times)

    def _counts(self, rows: TimeSeries, name: str, column: int) -> Floats:
        table = rows.table
        counts = counts_in(table, column, self._thousands)
        counts = corrected(table, column, counts, self._negative, name.startswith("new_"))
        if np.isnan(counts).all():
            raise table.error(None, f"{table.label(column)} has no counts")
        if (
            np.isin(most := np.nanmax(counts), (999, 9999, 99999))
            and not ((counts < most) & (counts > most / 5)).any()
        ):
            cells = table.column(column, labelled=False)
            warn_of_codes(table, column, cells.filter(counts == most), "number")
        return counts

    def compare_with_population(self, series: Series, model: HouseholdModel) -> None:
        """Warn of counts that there are too few people in a model to give."""
        gateway = model._gateway
        people, once = gateway.present, not gateway.disease.reinfects
        groups = ["", *(f"_{kind}" for kind in gateway.kinds)]
        states = {state + group for state in gateway.states for group in groups}
        for name, label, counts in zip(series.names, self._labels, series.counts, strict=True):
            kind, counted = re.fullmatch("(new_|cumulative_)?(.*)", name).groups()  # type: ignore[union-attr]
            most = np.nansum(counts) if kind == "new_" else np.nanmax(counts)
            if name.startswith(("prevalence", "attack_rate")) and most > 1 and once:
                cause = f"{label} reaches {most:g}, but {name} is a share of 1; divide percentages"
                self.rows.note(f"{cause} by 100", warn=True)
            elif most > people and counted in (*states, "infections") and (once or not kind):
                self.rows.note(
                    f"{label} {'adds up to' if kind == 'new_' else 'reaches'} {most:,.0f}, which "
                    f"is more than the model's population of {people:,}; use more people, or scale "
                    "the counts down to theirs",
                    warn=True,
                )


def _as_table(data: Any) -> Any:
    if isinstance(data, Mapping | pd.Series):
        try:
            data = pd.DataFrame(data)
        except ValueError as error:
            raise InputError(f"data is not a table: {error}") from None
    if isinstance(getattr(data, "index", None), pd.DatetimeIndex) and not data.index.name:
        data = data.rename_axis(index="date")
    across = isinstance(getattr(data, "columns", None), pd.DatetimeIndex | pd.PeriodIndex)
    if across and data.index.names == [None]:
        data = data.rename_axis(index="name")
    return data


def _length_of_infection(model: HouseholdModel) -> float:
    """Return roughly how long a case is infected, in the model's unit of time."""
    disease, kinds = model._gateway.disease, model._gateway.kinds
    stays: dict[str, float] = {}
    for way in disease._timed:
        if way.source in disease.infected_states:
            mean = max(period.mean for period in per_type(way.period, kinds))
            stays[way.source] = min(mean, stays.get(way.source, mean))
    return sum(stays.values())

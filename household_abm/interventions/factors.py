"""What a layer can be scaled by: a number, steps in time, or the seasons."""

from typing import Any

from household_abm.distributions.base import positive, spell, within
from household_abm.engine.transmission.scaling import Season
from household_abm.errors import InputError, excerpt
from household_abm.interventions.series import parse_series
from household_abm.values import checks
from household_abm.values.calendar import Calendar, Moment, as_time, parse_date
from household_abm.values.expressions import build_call, register
from household_abm.values.points import Points


def _seasonal(
    amplitude: float, period: float, peak: float | str = 0
) -> tuple[float, float, Moment]:
    if not 0 <= amplitude <= 1:
        raise InputError(
            f"amplitude must be from 0 to 1, so that no rate is negative, not {amplitude:g}"
        )
    peak = parse_date(peak) if isinstance(peak, str) else within("peak", peak, -1e50, 1e50)
    return float(amplitude), positive("period", period), peak


_CURVES = {"seasonal": _seasonal}
register(_CURVES)


def season_of(text: str, calendar: Calendar) -> Season:
    """Return the amplitude, the period and the time of the peak of `seasonal(...)`."""
    amplitude, period, peak = build_call(text, _CURVES, "factor")
    return amplitude, period, calendar.time_of(peak)


def shifted_season(text: str, by: float) -> str:
    """Return a season that peaks later by some time, unless its peak is a date."""
    amplitude, period, peak = build_call(text, _CURVES, "factor")
    peak = peak if isinstance(peak, str) else peak + by
    return spell("seasonal", amplitude=amplitude, period=period, peak=peak)


def parse_factor(value: Any) -> float | Points | str:
    """Return a number, the factors from each time on, or the text of a season."""
    if series := parse_series(value, "factors", _step):
        return series
    if isinstance(value, str) and ("(" in value or value.strip().lower() in _CURVES):
        amplitude, period, peak = build_call(value, _CURVES, "factor")
        return spell("seasonal", amplitude=amplitude, period=period, peak=peak)
    if callable(value) or (isinstance(value, str) and as_time(value) is None):
        raise InputError(
            "must be a finite number, a table such as {0: 1, 30: 0.4}, a file such as factors.csv "
            f"or 'seasonal(amplitude=0.3, period=365, peak=0)', not {excerpt(value)}"
        )
    return checks.non_negative(value)


def _step(value: Any) -> float:
    if (number := as_time(value)) is not None and number < 0:
        raise InputError(
            f"must be 0 or more, not {number:g}; a change in percent, as in mobility data, "
            "becomes the factor 1 + change / 100"
        )
    return checks.non_negative(value)

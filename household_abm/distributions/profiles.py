"""How infectiousness varies with the time in a state: a distribution's density, or points."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from household_abm.distributions.base import Floats, Period
from household_abm.distributions.parsing import parse_period
from household_abm.distributions.tables import FIRST_KNOTS, PROBES, TOLERANCE, spread, tilts_of
from household_abm.errors import InputError, excerpt
from household_abm.values import checks
from household_abm.values.by_type import each
from household_abm.values.calendar import as_time
from household_abm.values.points import Fixed, Points, is_pandas, pairs_of, parse_points

_MOST_KNOTS = 100_000
_LEFT_OVER = 0.001
"""A distribution is all but spent once only this share of it is still to come."""
_CELLS = 2000


def parse_profiles(value: Any) -> Fixed:
    """Return a profile, or one for each type, by state. One alone is that of "infected"."""
    if not isinstance(value, Mapping) or _is_table(value):
        return Fixed({"infected": _by_type(value)})
    return Fixed(each(_by_type)(value))


def _by_type(value: Any) -> Any:
    if _is_table(value):
        return _profile(value)
    checked = each(_profile)(value)
    if isinstance(checked, dict):
        return Fixed(checked)
    return tuple(checked) if isinstance(checked, list) else checked


def _is_table(value: Any) -> bool:
    """Tell a table of points from a mapping or a list of profiles."""
    if isinstance(value, Mapping):
        return any(isinstance(v, Real) or as_time(v) is not None for v in value.values())
    if checks.is_list(value):
        return any(
            isinstance(one, Real) or (checks.is_list(one) and any(isinstance(v, Real) for v in one))
            for one in value
        )
    return is_pandas(value)


def _profile(value: Any) -> Period | Points:
    if isinstance(value, Mapping) or checks.is_list(value) or is_pandas(value):
        points = parse_points(pairs_of(value), checks.non_negative)
        if len(points) < 2:
            raise InputError("must have at least two points, since it is 0 outside them")
        with checks.naming("a time since the state began"):
            checks.non_negative(points.times[0])
            checks.non_negative(points.times[-1])
        return points
    if callable(value) and not hasattr(value, "rvs"):
        raise InputError(
            "must be a distribution or a table of points, not a function; give its values"
        )
    distribution = parse_period(value)
    _tabulated(distribution)
    return distribution


def spent_at(profile: Period | Points) -> float:
    """Return the age at which a table has ended, or a distribution is all but spent."""
    if isinstance(profile, Period):
        return float(profile.isf(_LEFT_OVER))
    ages, _, areas = knots(profile)
    return float(ages[areas.searchsorted(areas[-1])])


def share_padded(profile: Period | Points, periods: Iterable[Period]) -> float:
    """Return the share of the mean time to the first of `periods` that comes after a profile."""
    return _share_after(spent_at(profile), tuple(periods))


@lru_cache(maxsize=64)
def _share_after(spent: float, periods: tuple[Period, ...]) -> float:
    end = min((float(one.isf(_LEFT_OVER / 10)) for one in periods), default=np.inf)
    if not spent < end < np.inf:
        return float(end == np.inf)

    def mean_time(start: float, stop: float) -> float:
        ages = start + (stop - start) * (np.arange(_CELLS) + 0.5) / _CELLS
        return (stop - start) * float(np.prod([one.sf(ages) for one in periods], axis=0).mean())

    before, after = mean_time(0, spent), mean_time(spent, end)
    return after / (before + after) if after else 0.0


def share_kept(distribution: Period, periods: Iterable[Period]) -> float:
    """Return the mean share of a profile that passes before the first of `periods` ends."""
    ages, _, areas = _tabulated(distribution)
    lasts = np.prod([one.sf((ages[:-1] + ages[1:]) / 2) for one in periods], axis=0)
    return float(np.sum(np.diff(areas) * lasts))


def knots(profile: Period | Points) -> tuple[Floats, Floats, Floats]:
    """Return increasing ages, a profile's height at each, and its integral up to each."""
    if isinstance(profile, Period):
        return _tabulated(profile)
    ages, heights = np.array(profile.times), np.array(list(profile.values()))
    areas = np.cumsum(np.diff(ages) * (heights[:-1] + heights[1:]) / 2)
    return ages, heights, np.append(0.0, areas)


@lru_cache(maxsize=64)
def _tabulated(distribution: Period) -> tuple[Floats, Floats, Floats]:
    """Halve the gaps between knots until a straight density spreads each gap's mass rightly.

    The areas are the distribution's own, so errors do not add up from gap to gap.
    """
    with np.errstate(all="ignore"):
        ages = np.unique(distribution.isf(FIRST_KNOTS))
        ages = ages[np.isfinite(ages)]
        while len(ages) < _MOST_KNOTS:
            heights = distribution._density(ages)
            if heights is None or len(ages) < 2 or not np.isfinite(heights).all():
                raise InputError(
                    f"{excerpt(str(distribution))} has no bounded density; use one that has, "
                    "such as a gamma with a shape of 1 or more, or a table of points"
                )
            areas = np.maximum.accumulate(np.append(0.0, 1 - distribution.sf(ages[1:])))
            drawn = spread(areas[:-1], areas[1:], tilts_of(heights)[:-1])
            probes = ages[:-1] + np.diff(ages) * PROBES
            rough = ~(np.abs(drawn - (1 - distribution.sf(probes))).max(axis=0) <= TOLERANCE / 2)
            finer = np.union1d(ages, probes[1, rough])
            if len(finer) == len(ages):
                return ages, heights, areas
            ages = finer
    raise InputError(
        f"{excerpt(str(distribution))} is too rough to tabulate; give a table of points"
    )

"""Turn what users give for a period or a count into a distribution."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache, wraps
from numbers import Real
from typing import TypeVar

from household_abm.distributions.base import Count, Distribution, Period
from household_abm.distributions.counts import COUNTS
from household_abm.distributions.from_scipy import is_scipy, scipy_count, scipy_period
from household_abm.distributions.periods import PERIODS
from household_abm.errors import InputError, excerpt
from household_abm.values.expressions import Call, build_call, register

D = TypeVar("D", bound=Distribution)


def parse_period(value: object) -> Period:
    """Return the period for a string, a number, a frozen `scipy.stats` distribution or a `Period`.

    Raises:
        InputError: If the value is none of these, or the period could be negative.
    """
    if isinstance(value, Period):
        return value
    if is_scipy(value):
        return scipy_period(value)
    return _period(_text(value, "period", "gamma(shape=3, mean=1)"))


def parse_count(value: object) -> Count:
    """Return the count for a string, a number, a frozen `scipy.stats` distribution or a `Count`.

    A `Call` from inside another string, as in `configuration(poisson(8))`, is taken too.

    Raises:
        InputError: If the value is none of these, or the count could be negative or a fraction.
    """
    if isinstance(value, Count):
        return value
    if is_scipy(value):
        return scipy_count(value)
    return _count(_text(value, "count", "poisson(8)"))


def _text(value: object, what: str, example: str) -> str:
    if isinstance(value, str | Call | Distribution):
        return str(value)
    if isinstance(value, Real) and not isinstance(value, bool):
        try:
            return repr(float(value))
        except OverflowError:
            return "inf"
    raise InputError(
        f"a {what} is a number, a string such as {example!r} or a frozen scipy.stats "
        f"distribution, not {excerpt(value)}"
    )


def _reader(makers: Mapping[str, Callable[..., D]], what: str) -> Callable[[str], D]:
    """Return a function from text to distribution, which remembers recent answers."""
    register(makers)
    named = {name: _naming_errors(name, maker) for name, maker in makers.items()}

    @lru_cache(maxsize=512)
    def read(text: str) -> D:
        number = None
        with suppress(ValueError):
            number = float(text)
        if number is None:
            return build_call(text, named, f"{what} distribution")
        if not math.isfinite(number):
            raise InputError(f"a {what} must be a finite number, not {excerpt(number)}")
        return makers["constant"](number)

    return read


def _naming_errors(name: str, maker: Callable[..., D]) -> Callable[..., D]:
    @wraps(maker)
    def make(*args: float, **keywords: float) -> D:
        try:
            return maker(*args, **keywords)
        except InputError as error:
            raise type(error)(f"in {excerpt(str(Call(name, args, keywords)))}, {error}") from None

    return make


_period = _reader(PERIODS, "period")
_count = _reader(COUNTS, "count")

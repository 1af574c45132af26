"""Differences between people: a random infectivity and susceptibility for each."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from household_abm.distributions import Period, parse_period
from household_abm.distributions.base import Distribution
from household_abm.distributions.from_scipy import is_scipy
from household_abm.errors import InputError, excerpt
from household_abm.values import checks
from household_abm.values.by_type import each, per_type

FACTORS = ("susceptibility", "infectivity")
NO_FORMULA = "people have their own infectivity or susceptibility, which no formula covers"

Factor = float | Period
FactorDistributions = dict[str, list[Factor]]
"""For each factor that is not 1 for everyone, a number or a distribution for each type."""


def _meant_as_distribution(value: Any) -> bool:
    """Return whether a value is meant as a distribution, and not as a number."""
    return (
        isinstance(value, Distribution) or is_scipy(value) or (type(value) is str and "(" in value)
    )


def check_factor(value: Any) -> Factor:
    """Check a number or a distribution."""
    if _meant_as_distribution(value):
        try:
            return parse_period(value)
        except InputError as error:  # The distributions are those of periods, but these are none.
            message = str(error).replace("period distribution", "distribution")
            raise type(error)(message.replace("a period", "a factor")) from None
    with suppress(InputError):
        return checks.non_negative(value)
    raise InputError(
        "must be a finite number, 0 or more, or a distribution such as 'gamma(shape=0.2, mean=1)', "
        f"not {excerpt(value)}"
    )


def is_distribution(value: Any) -> bool:
    """Return whether a value is a distribution that people's factors could be drawn from."""
    with suppress(InputError):
        return isinstance(check_factor(value), Period)
    return False


check_factors = checks.optional(each(check_factor))


def any_given(checked: Mapping[str, Any]) -> bool:
    """Return whether a model's checked keywords give anybody a factor other than 1."""
    return any(checked.get(name) not in (None, 1) for name in FACTORS)


def from_keywords(checked: Mapping[str, Any], kinds: Sequence[str]) -> FactorDistributions:
    """Return the distributions in a model's checked keywords. A type that is left out gets 1."""
    distributions = {}
    for name in FACTORS:
        if (given := checked.get(name)) not in (None, 1):
            with checks.naming(name):
                if isinstance(given, Mapping):
                    for kind in given:
                        checks.index("type", kind, kinds)
                    given = dict.fromkeys(kinds, 1.0) | dict(given)
                distributions[name] = per_type(given, kinds)
    return distributions


def from_classes(starts: Sequence[Mapping[str, Any]]) -> FactorDistributions:
    """Return the distributions that the classes of people give. A plain number is set elsewhere."""
    return {
        name: [
            distribution if isinstance(distribution := values.get(name), Period) else 1.0
            for values in starts
        ]
        for name in FACTORS
        if any(isinstance(values.get(name), Period) for values in starts)
    }


def sample(
    distributions: Sequence[Factor],
    people: np.ndarray,
    kind: np.ndarray,
    draw: Callable[[Period, np.ndarray], np.ndarray],
) -> np.ndarray:
    """Return a factor for each of some people, from `draw(distribution, those of one type)`."""
    values, types = np.empty(len(people)), kind[people]
    for own, one in enumerate(distributions):
        if (chosen := types == own).any():
            values[chosen] = draw(one, people[chosen]) if isinstance(one, Period) else one
    checks.non_negative(float(values.max(initial=0)))
    return values

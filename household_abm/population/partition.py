"""Splitting a number of people into groups whose sizes follow a distribution."""

import numpy as np

from household_abm.distributions import Count
from household_abm.errors import InputError
from household_abm.numerics.compiled import address_of
from household_abm.population.sums import draw_given_sum, draw_until_exact

REDRAWN_GROUPS = 30
"""About this many groups share the adjustment that makes the sum exact."""
EXACT_WORK = 2_000_000_000
"""The most people times sizes for which an unlikely sum is worked out."""


def partition(people: int, distribution: Count, what: str, rng: np.random.Generator) -> np.ndarray:
    """Return sizes from `distribution`, with zero cut off, that add up to exactly `people`.

    No group is trimmed to fit. The last groups are drawn again, together, until they do; if that
    keeps failing, all are drawn from the distribution conditioned on the sum.

    Raises:
        InputError: If no sizes that the distribution allows have that sum. `what` names the
            distribution.
    """
    chances = _chances(people, distribution, what)
    choices = np.flatnonzero(chances)
    smallest = int(choices[0]) if choices.size else max(distribution.minimum, 1)
    if choices.size and _may_add_up(people, choices):
        sizes = np.empty(people // smallest + 1, np.int64)
        cumulative = np.cumsum(chances)
        if len(chances) <= people:
            # No larger size exists, so rounding must not leave a chance of one.
            cumulative /= cumulative[-1]
        typical = int(choices @ chances[choices] / chances.sum()) + 1
        window, attempts = REDRAWN_GROUPS * typical, 2 * typical + 10
        groups = draw_until_exact(cumulative, people, window, attempts, sizes, address_of(rng))
        if not groups and people * len(choices) <= EXACT_WORK:
            log_hit = np.full(people + 1, -np.inf)
            groups = draw_given_sum(
                choices, np.log(chances[choices]), log_hit, sizes, address_of(rng)
            )
        elif not groups:
            raise InputError(
                f"{what} {distribution} hardly ever gives sizes that add up to {people:,} people; "
                "allow a wider range of sizes"
            )
        if groups:
            return rng.permutation(sizes[:groups])
    raise InputError(
        f"{what} {distribution} allows no sizes that add up to {people:,} people; "
        f"allow other sizes, or use {(people // smallest + 1) * smallest:,} people"
    )


def _chances(people: int, distribution: Count, what: str) -> np.ndarray:
    """Return the chance of each size from 0 to at most `people`, given that it is not 0."""
    largest = people if distribution.maximum is None else min(people, distribution.maximum)
    chances = np.array(distribution.pmf(np.arange(largest + 1)), np.float64)
    not_zero = max(1 - chances[0], chances[1:].sum())
    if not_zero <= 0:
        raise InputError(f"{what} {distribution} gives only empty groups; allow sizes from 1 up")
    chances[0] = 0
    return chances / not_zero


def _may_add_up(people: int, choices: np.ndarray) -> bool:
    """Rule out the usual impossible sums at no cost."""
    most_groups = people // choices[0]
    return most_groups * choices[-1] >= people and people % np.gcd.reduce(choices) == 0

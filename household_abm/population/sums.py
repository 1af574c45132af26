"""Random group sizes with a given sum."""

import math

import numpy as np

from household_abm.numerics.compiled import generator_at, kernel, subroutine, worked

ROUNDS = 50


@subroutine
def _draw(cumulative: np.ndarray, rng: np.random.Generator) -> int:
    """Return a size by inversion; one past the table for the chance that the table leaves out."""
    level, low, high = rng.random(), 0, len(cumulative)
    while low < high:
        middle = (low + high) // 2
        if cumulative[middle] > level:
            high = middle
        else:
            low = middle + 1
    return low


@kernel
def draw_until_exact(
    cumulative: np.ndarray,
    total: int,
    window: int,
    attempts: int,
    sizes: np.ndarray,
    rng_address: int,
) -> int:
    """Draw sizes until at most `window` people are left, then redraw the rest until they fit.

    Returns:
        The number of groups written to `sizes`, or 0 if no attempt added up to `total`.
    """
    rng = generator_at(rng_address)
    for _ in range(ROUNDS):
        left, settled = total, 0
        while left > window:
            worked(settled, 1)
            sizes[settled] = _draw(cumulative, rng)
            left -= sizes[settled]
            settled += 1
        for attempt in range(attempts if left >= 0 else 0):
            worked(attempt * left, left)
            rest, groups = left, settled
            while rest > 0:
                sizes[groups] = _draw(cumulative, rng)
                rest -= sizes[groups]
                groups += 1
            if rest == 0:
                return groups
    return 0


@kernel
def draw_given_sum(
    choices: np.ndarray,
    log_chances: np.ndarray,
    log_hit: np.ndarray,
    sizes: np.ndarray,
    rng_address: int,
) -> int:
    """Draw sizes conditioned on their sum, `len(log_hit) - 1`, however unlikely that sum is.

    `log_hit[n]` starts at minus infinity and receives the log of the chance that a running sum of
    independent sizes ever equals n.

    Returns:
        The number of groups written to `sizes`, or 0 if no sizes have that sum.
    """
    rng = generator_at(rng_address)
    log_hit[0] = 0.0
    for n in range(1, len(log_hit)):
        worked(n * len(choices), len(choices))
        for i in range(len(choices)):
            if choices[i] <= n and log_hit[n - choices[i]] > -math.inf:
                log_hit[n] = np.logaddexp(log_hit[n], log_chances[i] + log_hit[n - choices[i]])
    left, groups = len(log_hit) - 1, 0
    while left > 0 and log_hit[left] > -math.inf:
        worked(groups * len(choices), len(choices))
        level = rng.random()
        for i in range(len(choices)):
            if level >= 0 and choices[i] <= left and log_hit[left - choices[i]] > -math.inf:
                level -= math.exp(log_chances[i] + log_hit[left - choices[i]] - log_hit[left])
                sizes[groups] = choices[i]
        left -= sizes[groups]
        groups += 1
    return groups

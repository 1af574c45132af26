"""How fast an epidemic begins: R0 by generations, and the growth rate in time.

Each is the value at which the matrix of R* has radius 1, once every infection is discounted: by R0
for each generation that leads to it, or by the growth rate for the time.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy import linalg, optimize

from household_abm.distributions import Period
from household_abm.distributions.base import Floats
from household_abm.theory.ball.chain import Chain
from household_abm.theory.ball.passage import Passages
from household_abm.theory.ball.periods import DEPTH
from household_abm.theory.ball.spread import Spread
from household_abm.theory.ball.stages import stages_of
from household_abm.theory.base import NoTheoryError

STATES = 20_000
"""Past so many states of the household's chain, a sample of households takes its place."""


class Growth:
    """The start of an epidemic among households that are each group with these `shares`."""

    def __init__(self, spread: Spread, shares: Floats, r_star: float) -> None:
        self._spread, self._shares, self._r_star = spread, shares, r_star
        self._people = shares @ spread.local.groups

    @cached_property
    def _generations(self) -> Floats:
        return self._spread.local.generations(self._shares)

    @cached_property
    def r0(self) -> float:
        """The factor by which generations of cases grow."""
        if not 0 < self._r_star < math.inf:
            return self._r_star
        ranks = np.arange(1, len(self._generations) + 1)

        def gap(power: float) -> float:
            later = np.tensordot(np.exp(np.minimum(-power * ranks, 500)), self._generations, 1)
            return math.log(self._spread.r_star(np.c_[later, self._people])) - power

        # R0 is between 1 and R*.
        low, high = sorted((0, math.log(self._r_star)))
        return math.exp(optimize.brentq(gap, low - 1e-6, high + 1e-6, xtol=1e-13))

    @cached_property
    def _at_home(self) -> Chain | Passages:
        local, courses = self._spread.local, self._spread.classes.setting.courses
        if not any(isinstance(course.factor, Period) for course in courses):
            with suppress(NoTheoryError):
                stages = [stages_of(course.active, course.factors) for course in courses]
                return Chain(local, self._shares, stages, STATES)
        return Passages(local, self._shares, self._generations)

    def _census(self, rate: float) -> Floats:
        return np.c_[self._at_home.discounted(rate), self._people]

    def radius(self, rate: float, depth: float = DEPTH) -> float:
        """Return R* with each infection counted at exp(-rate × its time)."""
        return self._spread.discounted(rate, depth).r_star(self._census(rate))

    @cached_property
    def rate(self) -> float:
        """The rate at which new cases rise, or fall."""
        if self._r_star == 0:
            raise NoTheoryError("there is no growth rate: nobody is infected outside the home")
        courses = self._spread.classes.setting.courses
        means = [p.mean for one in courses for s in one.active.values() for p, _ in s.exits]
        step = 0.1 / min(max((mean for mean in means if mean > 0), default=1), 1e30)
        if self._r_star == math.inf == self.radius(step):  # as with degrees of infinite variance
            return math.inf
        rate = _root(lambda rate: 1 / (1 + self.radius(rate)) - 0.5, step)
        if rate < 0 and not abs(self.radius(rate, DEPTH / 3) - 1) < 1e-3:
            raise NoTheoryError(
                "there is no growth rate: the longest cases make the decline slower than any "
                "exponential that the equation allows"
            )
        return rate

    def share_at_home(self, rate: float) -> float:
        """Return the share of new infections that are at home, given the growth rate."""
        if rate == math.inf:
            return 0.0
        census = self._census(rate)
        values, lefts = linalg.eig(self._spread.discounted(rate).matrix(census).T)
        first = np.abs(lefts[:, values.real.argmax()]).reshape(-1, len(census)).sum(axis=0)
        return float(first @ census[:, :-1].sum(axis=1) / (first @ census.sum(axis=1)))


def _root(rising: Callable[[float], float], step: float) -> float:
    """Return where a rising function is 0, searching from 0 in ever longer steps."""
    near, far = 0.0, math.copysign(step, -(sign := rising(0.0)))
    for _ in range(100):
        if rising(far) * sign <= 0:
            return float(optimize.brentq(rising, near, far, xtol=1e-11 * step, rtol=1e-10))
        near, far = far, 4 * far
    raise NoTheoryError("there is no growth rate: cases do not change as an exponential does")

"""What the theories of the endemic models share: their interface, and their rate equations."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import integrate, sparse
from scipy.sparse.linalg import splu

from household_abm.distributions.base import Floats
from household_abm.errors import InputError
from household_abm.theory.base import EXACT, MEAN_FIELD, NoTheoryError, Theory
from household_abm.theory.degree_classes import Classes
from household_abm.values import checks

STATES = 200_000
"""Unknowns in one system of rate equations."""
_STEPS = 20_000


def rate(name: str, value: Any) -> float:
    """Return a checked rate."""
    return checks.checked(name, checks.non_negative, value)


def require_states(states: float, limit: int = STATES) -> None:
    """Raise `NoTheoryError` if the equations would have more unknowns than `limit`."""
    if states > limit:
        raise NoTheoryError(
            f"these households have more states than the limit of {limit:,}; "
            "use smaller households or fewer types"
        )


def generator(states: int, source: ArrayLike, target: ArrayLike, rates: ArrayLike) -> Any:
    """Return the sparse matrix M for which these transitions give dy/dt = M y."""
    source, target, rates = np.broadcast_arrays(source, target, np.asarray(rates, np.float64))
    moves = sparse.csr_array((rates, (target, source)), shape=(states, states))
    return moves - sparse.diags_array(moves.sum(axis=0))


def _linear(sums: Floats) -> tuple[Floats, Floats]:
    return sums, np.eye(len(sums))


@dataclass(frozen=True, eq=False)
class Equations:
    """dy/dt = (local + Σ force[c] exposure[c]) y, where force = closure(sources y).

    Attributes:
        columns: For each reported share, the weights that give it from y.
        closure: Gives the forces and their slopes from the sums; by default the sums themselves.
    """

    start: Floats
    local: Any
    exposure: Sequence[Any]
    sources: Floats
    columns: Mapping[str, Floats]
    closure: Callable[[Floats], tuple[Floats, Floats]] = _linear

    def on(self, classes: Classes) -> "Equations":
        """Return a copy of one node's equations for each degree, joined by the edges."""
        require_states(len(self.start) * len(classes.degrees))
        # Rare classes are scaled down, so that the solver spends no effort on them.
        scale = np.maximum(np.maximum(classes.nodes, classes.ends), 1e-100)
        return Equations(
            np.outer(scale, self.start).ravel(),
            sparse.kron(sparse.eye_array(len(scale)), self.local, "csr"),
            [sparse.kron(sparse.diags_array(classes.degrees), m, "csr") for m in self.exposure],
            np.array([np.outer(classes.ends / scale, row).ravel() for row in self.sources]),
            {
                name: np.outer(classes.nodes / scale, row).ravel()
                for name, row in self.columns.items()
            },
        )

    def solve(self, times: Floats) -> Floats:
        """Return the columns at each of the ascending `times`."""
        size, sources = len(self.start), sparse.csr_array(self.sources)
        # The sums are unknowns too, which keeps the Jacobian sparse. Rounding errors in them
        # are pulled back at the pace of the fastest local change.
        pull = abs(self.local).max()
        lift = sparse.vstack([sparse.eye_array(size), sources], "csr")
        identity = sparse.eye_array(len(self.sources))
        restore = sparse.vstack(
            [sparse.csr_array((size, lift.shape[0])), pull * sparse.hstack([sources, -identity])],
            "csr",
        )

        def slope(_: float, z: Floats) -> Floats:
            y, (forces, _slopes) = z[:size], self.closure(np.maximum(z[size:], 0))
            infections = sum(f * (m @ y) for f, m in zip(forces, self.exposure, strict=True))
            return lift @ (self.local @ y + infections) + restore @ z

        def jacobian(_: float, z: Floats) -> Any:
            y, (forces, slopes) = z[:size], self.closure(np.maximum(z[size:], 0))
            by_state = sum((f * m for f, m in zip(forces, self.exposure, strict=True)), self.local)
            by_sum = sparse.csr_array(np.column_stack([m @ y for m in self.exposure]) @ slopes)
            return (lift @ sparse.hstack([by_state, by_sum], "csr") + restore).tocsc()

        # Cases are followed far down, because a few can start the next wave.
        cases = self.columns["prevalence"]
        small = 1e-13 * max(float(cases @ self.start), 1e-100)
        tolerance = np.append(np.where(cases > 0, small, 1e-11), [small] * len(self.sources))
        solver = integrate.BDF(
            slope, 0, lift @ self.start, times[-1], rtol=1e-8, atol=tolerance, jac=jacobian
        )
        # The states' block is diagonally dominant, so pivoting would only fill it in.
        solver.lu = partial(splu, permc_spec="NATURAL", diag_pivot_thresh=0)
        report = np.array(list(self.columns.values()))
        found = np.tile(report @ self.start, (len(times), 1))
        done = times.searchsorted(0, "right")
        for _ in range(_STEPS):
            if done == len(times):
                return found.clip(0, 1)
            if solver.step() is not None:
                break
            reached = times.searchsorted(solver.t, "right")
            if reached > done:
                found[done:reached] = (report @ solver.dense_output()(times[done:reached])[:size]).T
                done = reached
        raise NoTheoryError(
            f"the equations cannot be followed past time {solver.t:.3g}; "
            "use earlier times or less extreme rates"
        )


class EndemicTheory(Theory, ABC):
    """The theory of an infection that can persist.

    Attributes:
        threshold_parameter: The name of the rate that `threshold` is a value of.
    """

    QUANTITIES: ClassVar[Mapping[str, str]] = {
        "threshold": "the rate above which a few cases multiply",
        "threshold_parameter": "the rate that the threshold is a value of",
        "above_threshold": "whether this model is above the threshold",
        "prevalence": "the share infected in the long run",
    }
    _HEADLINE: ClassVar[tuple[str, ...]] = (
        "threshold_parameter",
        "threshold",
        "above_threshold",
        "prevalence",
    )
    threshold_parameter = "network_rate"

    def __init__(self, outside_rate: float, initial_infected: float, exact: bool) -> None:
        self._outside_rate = outside_rate
        self._initial = rate("initial_infected", initial_infected)
        if self._initial >= 1:
            raise InputError(
                f"initial_infected must be a share below 1, not {self._initial:g}; "
                "divide a count by the number of people"
            )
        self.basis = EXACT if exact else MEAN_FIELD

    @property
    @abstractmethod
    def threshold(self) -> float:
        """The value of `threshold_parameter` above which a few cases multiply."""

    @property
    def above_threshold(self) -> bool:
        """Whether a few cases multiply."""
        return bool(self._outside_rate > self.threshold)

    @abstractmethod
    def _equations(self) -> Equations: ...

    def time_course(self, times: ArrayLike) -> pd.DataFrame:
        """Solve the rate equations, from `initial_infected` spread at random at time 0.

        Args:
            times: Times from 0 up, in any order.

        Returns:
            A row for each time, with `time`, `prevalence` and the share in each state.
        """
        wanted = np.array([rate("times", t) for t in np.ravel(np.asarray(times, object))])
        if not len(wanted):
            raise InputError("times must list at least one time")
        ascending, row = np.unique(wanted, return_inverse=True)
        equations = self._equations()
        course = pd.DataFrame(equations.solve(ascending)[row], columns=list(equations.columns))
        course.insert(0, "time", wanted)
        return course


class HouseholdTheory(EndemicTheory):
    """An endemic theory that knows how the cases are spread over households."""

    QUANTITIES: ClassVar[Mapping[str, str]] = {
        **EndemicTheory.QUANTITIES,
        "household_distribution": "the share of households with 0, 1, 2, ... infected",
        "household_sd": "the standard deviation of the number infected in a household",
    }

    @abstractmethod
    def _distribution(self) -> Floats: ...

    @property
    def household_distribution(self) -> Floats:
        """The share of households with 0, 1, 2, ... infected, in the long run."""
        return self._distribution()

    @property
    def household_sd(self) -> float:
        """The standard deviation of the number infected in a household, in the long run."""
        shares = self._distribution()
        cases = np.arange(len(shares))
        return float(np.sqrt(shares @ (cases - shares @ cases) ** 2))

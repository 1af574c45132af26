"""Sequential approximate Bayesian computation, in which no run is thrown away.

Each round draws parameters near the runs kept so far, and the closest of all rounds are kept,
as in Lenormand, Jabot and Deffuant (2013). A run's weight is the prior over the mixture of all
rounds' proposals. Parameters are held as the standard normal numbers that `Prior` maps to them.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, spatial, special

from household_abm.distributions.base import Floats
from household_abm.fitting.calibration.abc_distance import ABCDistance, Chosen
from household_abm.numerics.seeds import Stream

_CENTRES = 300
_FROM_PRIOR = 0.05
"""The share of each round that is drawn from the prior, which keeps the weights bounded."""


class Round(NamedTuple):
    """Runs: their parameters by [run, key], their seeds, and what each gave."""

    normal: Floats
    seeds: np.ndarray
    outputs: Floats


class _Proposal(NamedTuple):
    centres: Floats
    root: Floats

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        noise = rng.standard_normal((count, len(self.root)))
        near = self.centres[rng.integers(len(self.centres), size=count)] + noise @ self.root
        return np.where(rng.random((count, 1)) < _FROM_PRIOR, noise, near)

    def over_prior(self, normal: Floats) -> Floats:
        unit = linalg.inv(self.root)
        apart = spatial.distance.cdist(normal @ unit, self.centres @ unit, "sqeuclidean")
        log = special.logsumexp(-apart / 2, axis=1) + (normal**2).sum(axis=1) / 2
        log -= np.log(len(self.centres)) + np.log(np.diag(self.root)).sum()
        return _FROM_PRIOR + (1 - _FROM_PRIOR) * np.exp(log.clip(max=600))


class Sampler:
    """The rounds so far, and the weighted runs that they keep.

    Attributes:
        all: Every run.
        chosen, weights: The runs that are kept.
    """

    def __init__(self, distance: ABCDistance, keys: int, draws: int, seed: int) -> None:
        self._distance, self._draws, self._seed = distance, draws, seed
        self._next = _Proposal(np.zeros((1, keys)), np.eye(keys))
        self._proposals: list[tuple[int, _Proposal]] = []
        self.all = Round(np.empty((0, keys)), np.empty(0, np.int64), np.empty(0))
        self.chosen = Chosen(np.empty(0, int), np.empty(0))
        self.weights = np.empty(0)

    @property
    def rounds(self) -> int:
        """How many have been added."""
        return len(self._proposals)

    @property
    def size(self) -> int:
        """The runs in the next round. It grows with those so far, and not with the budget."""
        return max(
            4 * self._draws if not self.rounds else 2 * self._draws, len(self.all.seeds) // 10
        )

    def propose(self) -> tuple[Floats, np.ndarray]:
        """Return the parameters and the seeds of the next round."""
        rng = Stream.BATCH.of(self._seed, f"round {self.rounds}")
        return self._next.draw(rng, self.size), rng.integers(2**48, size=self.size)

    def add(self, new: Round) -> None:
        """Take in a round, and choose again among all runs."""
        self.all = (
            Round(*map(np.concatenate, zip(self.all, new, strict=True))) if self.rounds else new
        )
        self._proposals.append((len(new.seeds), self._next))
        self.chosen = self._distance.choose(self.all.outputs, self.all.normal, self._draws)
        normal = self.all.normal[self.chosen.runs]
        weights = 1 / np.sum([n * one.over_prior(normal) for n, one in self._proposals], axis=0)
        self.weights = weights / weights.sum()
        # A few heavy weights must not narrow the next round.
        spread = np.atleast_2d(np.cov(normal.T, aweights=np.sqrt(self.weights)))
        root = linalg.cholesky(spread + 1e-12 * np.eye(len(spread)))
        self._next = _Proposal(self.all.normal[self.resample(_CENTRES)], root)

    def resample(self, count: int) -> np.ndarray:
        """Return so many of the kept runs, in random order, that their weights are equal."""
        rng = Stream.BATCH.of(self._seed, f"resample {self.rounds}")
        marks = (rng.random() + np.arange(count)) / count
        places = np.searchsorted(self.weights.cumsum(), marks).clip(max=len(self.weights) - 1)
        return rng.permutation(self.chosen.runs[places])

    def inexactness(self) -> tuple[Floats, Floats]:
        """Return how much too wide each parameter's draws are, and how far off centre in SDs.

        Both compare the kept runs with what a regression predicts for runs that match exactly.
        """
        normal, weights = self.all.normal[self.chosen.runs], self.weights
        design, root = (
            np.column_stack([np.ones(len(normal)), self.chosen.offsets]),
            np.sqrt(weights),
        )
        design[np.abs(design) < 1e-8] = 0
        slopes = np.linalg.lstsq(design * root[:, None], normal * root[:, None], rcond=1e-8)[0]
        mean = weights @ normal
        left, whole = (np.sqrt(weights @ x**2) for x in (normal - design @ slopes, normal - mean))
        return whole / left - 1, (mean - slopes[0]) / whole

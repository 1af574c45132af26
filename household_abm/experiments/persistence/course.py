"""What becomes of one person who is infected once, and never again."""

import math
from collections.abc import Sequence

import numpy as np

from household_abm.disease import Disease, Transition
from household_abm.distributions import Period
from household_abm.values.by_type import per_type

_TAIL = np.geomspace(1e-12, 0.01, 400)
_LEVELS = np.r_[_TAIL, np.linspace(0.01, 1, 1000)]
_FOR_EVER = 1e9  # times the longest stay
_NOBODY = 1e-6


def _race(periods: Sequence[Period], horizon: float = math.inf) -> tuple[float, np.ndarray]:
    """Return the mean of the shortest period, cut at `horizon`, and each one's chance to be it."""
    if len(periods) == 1 and horizon == math.inf:
        return periods[0].mean, np.ones(1)
    ends = np.minimum(np.concatenate([period.isf(_LEVELS) for period in periods]), horizon)
    times = np.unique(np.r_[-1e-300, 0, ends, np.nextafter(ends, 0)])
    left = np.array([period.sf(times) for period in periods])
    between = (left[:, 1:] + left[:, :-1]) / 2
    wins = [
        -np.diff(left[n]) @ np.delete(between, n, axis=0).prod(axis=0) for n in range(len(periods))
    ]
    return float(np.diff(times) @ between.prod(axis=0)), np.array(wins) / (sum(wins) or 1)


class NaturalHistory:
    """The course of the disease in one type of person.

    Attributes:
        rest: The chance of being in each state long afterwards. A population that the infection
            has left is in these shares, so they are what it has to come back to.
            Those who are `lost` are left out, unless that is everyone.
        lost: The chance of never being infected or susceptible again, as with death.
        infected_time: The mean time spent infected.
        immune_time: The mean further time until the person is as susceptible as they will be.
    """

    def __init__(self, disease: Disease, kinds: Sequence[str], kind: int) -> None:
        self._disease, states = disease, list(disease.states)
        self._ways: dict[str, list[tuple[Transition, Period]]] = {state: [] for state in states}
        for way in disease._timed:
            period = per_type(way.period, kinds)[kind]
            if math.isfinite(period.isf(0.5)):
                self._ways[way.source].append((way, period))
        stay, moves = np.full(len(states), math.inf), np.eye(len(states))
        for row, ways in enumerate(self._ways.values()):
            if ways:
                stay[row], wins = _race([period for _, period in ways])
                moves[row] = 0
                for (way, _), win in zip(ways, wins, strict=True):
                    for target, chance in way.target.items():
                        moves[row, states.index(target)] += win * per_type(chance, kinds)[kind]
        self._stay = dict(zip(states, stay, strict=True))
        longest = stay[np.isfinite(stay)].max(initial=0) or 1
        moves /= moves.sum(axis=1, keepdims=True)
        leaving = (np.eye(len(states)) - moves) / np.maximum(stay, longest * 1e-6)[:, None]

        def times(among: np.ndarray) -> np.ndarray:
            """Return the mean time in each state before leaving those `among`."""
            rates = leaving * among[:, None] + np.eye(len(states)) / (longest * _FOR_EVER)
            return np.linalg.solve(rates.T, np.eye(len(states))[1]) * among

        rest = times(np.ones(len(states), bool))
        rest = np.where(rest > _NOBODY * rest.sum(), rest, 0)
        infected = np.isin(states, disease.infected_states)
        kept = infected | np.isin(states, list(disease._ever_susceptible))
        self.lost = float(rest[~kept].sum() / rest.sum())
        if rest[kept].any():
            rest *= kept
        self.rest = dict(zip(states, (rest / rest.sum()).tolist(), strict=True))
        spent = times(kept & ~(np.isin(states, list(disease.susceptibility)) & (rest > 0)))
        self.infected_time = float(spent[infected].sum())
        self.immune_time = float(spent[~infected].sum())

    def missed(self, horizon: float) -> float:
        """Return the largest share of a state's infectious time that comes after `horizon`."""
        shares = [0.0]
        for state in self._disease.infectivity:
            periods = [period for _, period in self._ways[state]]
            if not periods:
                return 1.0
            if any(period.sf(horizon) == 0 for period in periods):
                continue
            shares.append(1 - _race(periods, horizon)[0] / (self._stay[state] or math.inf))
        return max(shares)


def courses(disease: Disease, kinds: Sequence[str]) -> list[NaturalHistory]:
    """Return the course in each type of person."""
    return [NaturalHistory(disease, kinds, kind) for kind in range(len(kinds))]

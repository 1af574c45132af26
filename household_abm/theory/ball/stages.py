"""A course whose periods are exponential or Erlang, as a Markov chain of stages."""

import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from household_abm.distributions import Period
from household_abm.distributions.base import Floats
from household_abm.distributions.periods import Exponential, Gamma
from household_abm.theory.ball.course import State
from household_abm.theory.ball.periods import Rule
from household_abm.theory.base import NoTheoryError

_MOST = 300


class Stages(NamedTuple):
    """Each stage's state, chance of being the first, and infectivity; and the generator."""

    names: list[str]
    first: Floats
    infectivity: Floats
    flow: Floats


def _phases(name: str, period: Period) -> int:
    if isinstance(period, Exponential) or period.mean == math.inf == period.isf(1):
        return 1
    if isinstance(period, Gamma) and period.shape.is_integer():
        return int(period.shape)
    raise NoTheoryError(
        f"the period of {name} is {period}; this needs exponential or Erlang periods, such as "
        "gamma with a whole shape"
    )


def stages_of(states: Mapping[str, State], factors: Rule) -> Stages:
    """Return the stages of these states, once for each of a person's own `factors`.

    Raises:
        NoTheoryError: If they are no Markov chain, or too long a one.
    """
    if any(state.profile is not None for state in states.values()):
        raise NoTheoryError("this needs an infectivity that is constant in each state, no profile")
    lengths = {n: [_phases(n, period) for period, _ in s.exits] for n, s in states.items()}
    if sum(map(math.prod, lengths.values())) > _MOST:
        raise NoTheoryError(f"the periods have more than {_MOST} stages")
    keys = [(n, at) for n in states for at in itertools.product(*map(range, lengths[n]))]
    number = {key: place for place, key in enumerate(keys)}
    flow = np.zeros((len(keys), len(keys)))
    for (name, at), row in number.items():
        for way, (period, targets) in enumerate(states[name].exits):
            rate = lengths[name][way] / period.mean
            flow[row, row] -= rate
            if at[way] + 1 < lengths[name][way]:
                flow[row, number[name, (*at[:way], at[way] + 1, *at[way + 1 :])]] += rate
                continue
            for target in targets.keys() & states.keys():
                flow[row, number[target, (0,) * len(lengths[target])]] += rate * targets[target]
    infectivity = [states[name].infectivity for name, _ in keys]
    return Stages(
        [name for name, _ in keys] * len(factors.times),
        np.kron(factors.weights, np.arange(len(keys)) == 0),
        np.kron(factors.times, infectivity).astype(float),
        np.kron(np.eye(len(factors.times)), flow).astype(float),
    )

"""Exact distributions of small Markov chains, for checking simulations against.

A state is any hashable value. A distribution is a dict of state -> probability. Wherever a
`start` is asked for, either will do, so the result of one call can start the next.
"""

from collections import defaultdict

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import expm_multiply, spsolve

MAX_STATES = 200_000


def at_time(start, moves, time):
    """Solve the master equation up to `time`; `moves(state)` gives (rate, next state) pairs."""
    states, initial, rates = _explore(start, moves)
    leaving = rates.sum(axis=1)
    flow = (rates - sparse.diags_array(leaving)).T * time
    # The sparse method's work grows with the fastest rate, the dense one's with its logarithm.
    if leaving.max() * time > max(100, len(states) ** 3 / 1e5):
        final = linalg.expm(flow.toarray()) @ initial
    else:
        final = expm_multiply(flow.tocsr(), initial)
    return _distribution(states, final)


def at_absorption(start, moves):
    """The distribution over states that have no way out.

    Only the ratios of a state's rates matter here, so `moves` may just as well give the
    (probability, next state) pairs of a discrete-time chain.
    """
    states, initial, rates = _explore(start, moves)
    leaving = rates.sum(axis=1)
    ends = np.flatnonzero(leaving == 0)
    if not np.isfinite(csgraph.dijkstra(rates.T, indices=ends, min_only=True)).all():
        raise ValueError("the chain can run for ever")
    jumps = sparse.diags_array(1 / np.where(leaving > 0, leaving, 1)) @ rates
    visits = np.atleast_1d(spsolve((sparse.eye_array(len(states)) - jumps.T).tocsc(), initial))
    return _distribution([states[i] for i in ends], visits[ends])


def after_updates(start, update, updates):
    """Step a discrete-time chain; `update(state, k)` gives (probability, next state) pairs.

    The updates are numbered k = 0, 1, ... so that the rule can change with time.
    """
    now = _as_distribution(start)
    for k in range(updates):
        following = defaultdict(float)
        for state, probability in now.items():
            for chance, successor in update(state, k):
                if chance > 0:
                    following[successor] += probability * chance
        now = following
    return _distribution(list(now), list(now.values()))


def project(distribution, view):
    """The distribution of `view(state)`."""
    seen = defaultdict(float)
    for state, probability in distribution.items():
        seen[view(state)] += probability
    return dict(seen)


def mix(parts):
    """The mixture of (weight, distribution) pairs."""
    total = defaultdict(float)
    for weight, distribution in parts:
        for state, probability in distribution.items():
            total[state] += weight * probability
    return _distribution(list(total), list(total.values()))


def _as_distribution(start):
    return start if isinstance(start, dict) else {start: 1.0}


def _explore(start, moves):
    """Return the reachable states, their starting probabilities and the rates between them."""
    start = _as_distribution(start)
    states = list(start)
    index = {state: i for i, state in enumerate(states)}
    rows, columns, values = [], [], []
    for row, state in enumerate(states):  # The list grows as states are found.
        for rate, successor in moves(state):
            if not rate >= 0:
                raise ValueError(f"rate {rate} from {state} to {successor}")
            if rate == 0 or successor == state:
                continue
            column = index.setdefault(successor, len(states))
            if column == len(states):
                states.append(successor)
            rows.append(row)
            columns.append(column)
            values.append(rate)
        if len(states) > MAX_STATES:
            raise ValueError(f"more than {MAX_STATES:,} states")
    initial = np.zeros(len(states))
    initial[: len(start)] = list(start.values())
    rates = sparse.csr_array((values, (rows, columns)), shape=(len(states),) * 2, dtype=float)
    return states, initial, rates


def _distribution(states, probabilities):
    probabilities = np.asarray(probabilities)
    if not (abs(probabilities.sum() - 1) < 1e-7 and probabilities.min() > -1e-9):
        raise ValueError(f"not a distribution: the total is {probabilities.sum()}")
    return dict(zip(states, np.maximum(probabilities, 0).tolist(), strict=True))

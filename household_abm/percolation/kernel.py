"""The spread of one outbreak after another, on networks that are paired only as it reaches them.

The final size of an SIR outbreak does not depend on when contacts happen. Each case has one
infectious period, which sets the chance of all their contacts, at home and outside alike.

The half-edges from type j to type i wait in one pool. When a case's turn comes, each of their
unpaired half-edges takes a uniform partner from the opposite pool, which gives the same law as
pairing all at the start. Their own entries are then stale, and are thrown out when drawn.
"""

import math

import numpy as np

from household_abm.compiled import kernel, subroutine

_NO_PARTNER = -1


@subroutine
def _fill_pools(kind: np.ndarray, left: np.ndarray, pool: np.ndarray, ends: np.ndarray) -> None:
    """Lay the pools out as `pool[ends[j, i, 0]:ends[j, i, 1]]`, padded so that opposites match."""
    types = left.shape[1]
    counts = np.zeros((types, types), np.int64)
    for who in range(len(kind)):
        for other in range(types):
            counts[kind[who], other] += left[who, other]
    place = 0
    for j in range(types):
        for i in range(types):
            size = counts[j, i] + counts[j, i] % 2 if i == j else max(counts[j, i], counts[i, j])
            ends[j, i, 0] = place
            ends[j, i, 1] = place + size - counts[j, i]
            for entry in range(place, ends[j, i, 1]):
                pool[entry] = _NO_PARTNER
            place += size
    for who in range(len(kind)):
        for other in range(types):
            end = ends[kind[who], other, 1]
            for entry in range(end, end + left[who, other]):
                pool[entry] = who
            ends[kind[who], other, 1] = end + left[who, other]


@subroutine
def _first_cases(
    kind: np.ndarray, first_kind: int, wanted: float, cases: np.ndarray, rng: np.random.Generator
) -> int:
    """Put the first cases at the front of `cases`. Return how many, or -1 if there are too few."""
    candidates = 0
    for who in range(len(kind)):
        cases[candidates] = who
        candidates += first_kind < 0 or kind[who] == first_kind
    count = max(int(np.rint(wanted * candidates)), 1) if 0 < wanted < 1 else int(wanted)
    if count > candidates:
        return -1
    for place in range(count):
        other = place + int(rng.random() * (candidates - place))
        cases[place], cases[other] = cases[other], cases[place]
    return count


@subroutine
def _catches(escape: float, susceptibility: float, rng: np.random.Generator) -> bool:
    return rng.random() >= (escape if susceptibility == 1 else escape**susceptibility)


@subroutine
def _outbreak(
    people: tuple,
    rates: tuple,
    network: tuple,
    cases: np.ndarray,
    found: int,
    rng: np.random.Generator,
) -> int:
    """Add to the `found` first of `cases` all whom they lead to, and return the total."""
    kind, first_mate, mates, susceptibility, exposure = people
    household_rate, network_rate, community_rate, most_susceptible = rates
    left, pool, ends = network
    infected, last_met = np.zeros(len(kind), np.bool_), np.full(len(kind), -1, np.int32)
    for place in range(found):
        infected[cases[place]] = True
    done = 0
    while done < found:
        source, done = cases[done], done + 1
        own = kind[source]
        for other in range(left.shape[1]):
            escape = math.exp(-household_rate[own, other] * exposure[source])
            for mate in range(first_mate[source], first_mate[source] + mates[source]):
                open_to = kind[mate] == other and not infected[mate]
                if open_to and _catches(escape, susceptibility[mate], rng):
                    infected[mate], cases[found], found = True, mate, found + 1

            escape = math.exp(-network_rate[own, other] * exposure[source])
            first, last = ends[other, own, 0], ends[other, own, 1]
            unpaired, stale = left[source, other], 0
            while unpaired > 0:
                unpaired, stale = unpaired - 1, stale + 1
                while True:
                    entry, last = first + int(rng.random() * (last - first)), last - 1
                    met, pool[entry] = pool[entry], pool[last]
                    if met != source:
                        if met == _NO_PARTNER or left[met, own] > 0:
                            break
                    elif rng.random() * (unpaired + stale) < unpaired:
                        break
                    else:
                        stale -= 1
                if met == source:
                    unpaired -= 1
                elif met != _NO_PARTNER:
                    left[met, own] -= 1
                    new = last_met[met] != source and not infected[met]  # parallel edges count once
                    last_met[met] = source
                    if new and _catches(escape, susceptibility[met], rng):
                        infected[met], cases[found], found = True, met, found + 1
            left[source, other], ends[other, own, 1] = 0, last

        # Casual contacts: jump from one to the next at the highest chance, and thin.
        hazard = community_rate * exposure[source] / max(len(kind) - 1, 1)
        top, position = hazard * most_susceptible, -1.0
        while top > 0:
            position += 1 + np.floor(rng.standard_exponential() / top)
            if position >= len(kind):
                break
            met = int(position)
            chance = math.expm1(-hazard * susceptibility[met]) / math.expm1(-top)
            if not infected[met] and rng.random() < chance:
                infected[met], cases[found], found = True, met, found + 1
    return found


@kernel
def spread(
    bounds: np.ndarray,
    people: tuple,
    degrees: np.ndarray,
    rates: tuple,
    first_kind: int,
    wanted: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Run an outbreak in each of many populations, which lie end to end.

    Args:
        bounds: Population r is the people from `bounds[r]` to before `bounds[r + 1]`.
        people: For each person: the type; the first member, counted within the population, and
            the size of their household; the susceptibility; and infectivity times period.
        degrees: Half-edges by [person, type]. They are used up.
        rates: Matrices for households and the network, the community rate, and the highest
            susceptibility.
        first_kind: The type of the first cases, or -1 for any.
        wanted: `initial_infected`.
        rng: The only source of randomness.

    Returns:
        Counts by [population, people or first cases or cases, type]; first cases are -1 where
        there were too few people for them.
    """
    types = degrees.shape[1]
    counts = np.zeros((len(bounds) - 1, 3, types), np.int64)
    ends = np.empty((types, types, 2), np.int64)
    for replicate in range(len(bounds) - 1):
        a, b = bounds[replicate], bounds[replicate + 1]
        own = people[0][a:b], people[1][a:b], people[2][a:b], people[3][a:b], people[4][a:b]
        kind, left, cases = own[0], degrees[a:b], np.empty(b - a, np.int32)
        first = _first_cases(kind, first_kind, wanted, cases, rng)
        if first < 0:
            counts[replicate, 1, 0] = -1
            continue
        pool = np.empty(min(types, 2) * left.sum() + types, np.int32)
        _fill_pools(kind, left, pool, ends)
        for place in range(_outbreak(own, rates, (left, pool, ends), cases, first, rng)):
            counts[replicate, 1, kind[cases[place]]] += place < first
            counts[replicate, 2, kind[cases[place]]] += 1
        for who in range(b - a):
            counts[replicate, 0, kind[who]] += 1
    return counts

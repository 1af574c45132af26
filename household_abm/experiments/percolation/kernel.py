"""The spread of one outbreak after another, on networks that are paired only as it reaches them.

The final size of an SIR outbreak does not depend on when contacts happen. Each case has one
infectious period, which sets the chance of all their contacts, at home and outside alike.

The half-edges from type j to type i wait in one pool. A half-edge is paired, with a uniform partner
from the opposite pool, only when the outcome depends on it. That gives the same distribution as
pairing all at the start. Its own entry is then stale, and is thrown out when drawn.

Each half-edge of a case transmits by an independent chance, except that of parallel edges only the
first counts. So when one is about to infect someone, the case's earlier half-edges are paired too.
"""

import math

import numpy as np

from household_abm.numerics.compiled import generator_at, kernel, subroutine, worked

_NO_PARTNER = -1
_MANY = 1000
"""People among whom it pays to jump from one contact to the next, and not to try each."""


@subroutine
def _fill_pools(kind: np.ndarray, left: np.ndarray, pool: np.ndarray, ends: np.ndarray) -> None:
    """Lay the pools out as `pool[ends[j, i, 0]:ends[j, i, 1]]`, padded so that opposites match.

    Each entry is first given the rise from the entry before, which needs no loop over a degree.
    """
    types = left.shape[1]
    counts, latest = np.zeros((types, types), np.int64), np.full((types, types), _NO_PARTNER)
    for who in range(len(kind)):
        for other in range(types):
            counts[kind[who], other] += left[who, other]
    place = 0
    for j in range(types):
        for i in range(types):
            size = counts[j, i] + counts[j, i] % 2 if i == j else max(counts[j, i], counts[i, j])
            ends[j, i, 0], ends[j, i, 1] = place, place + size - counts[j, i]
            place += size + 1
    for who in range(len(kind)):
        worked(who, 1)
        for other in range(types):
            own = kind[who]
            pool[ends[own, other, 1]] += who - latest[own, other]
            latest[own, other] = who
            ends[own, other, 1] += left[who, other]
    for j in range(types):
        for i in range(types):
            owner = _NO_PARTNER
            entries = pool[ends[j, i, 0] : ends[j, i, 1]]
            for entry in range(len(entries)):
                worked(entry, 1)
                owner += entries[entry]
                entries[entry] = owner


@subroutine
def _pair(network: tuple, source: int, own: int, other: int, rng: np.random.Generator) -> int:
    """Pair one of a source's half-edges to the type `other`, and return whom it reaches."""
    left, stale, pool, ends = network
    left[source, other] -= 1
    stale[source, other] += 1
    while True:
        first, last = ends[other, own, 0], ends[other, own, 1] - 1
        entry = first + int(rng.random() * (last + 1 - first))
        met, pool[entry], ends[other, own, 1] = pool[entry], pool[last], last
        if met == _NO_PARTNER:
            return met
        unpaired, used = left[met, own], stale[met, own]
        if used == 0 or rng.random() * (unpaired + used) < unpaired:
            left[met, own] -= 1
            return met
        stale[met, own] -= 1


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
def _survives_thinning(
    hazard: float, susceptibility: float, highest: float, rng: np.random.Generator
) -> bool:
    """Whether a contact that would infect the most susceptible infects this person."""
    if susceptibility == highest:
        return True
    return rng.random() < math.expm1(-hazard * susceptibility) / math.expm1(-hazard * highest)


@subroutine
def _next_hit(last: int, end: int, hazard: float, rng: np.random.Generator) -> int:
    """Return the next place after `last` and before `end` that a hazard strikes, or else -1."""
    if not hazard > 0:
        return -1
    place = last + 1 + np.floor(rng.standard_exponential() / hazard)
    return int(place) if place < end else -1


@subroutine
def _was_passed(passed: int, left: int, rng: np.random.Generator) -> bool:
    """Whether a self-loop's other end, one of `left + 1` half-edges, was among those passed."""
    return rng.random() * (left + 1) < passed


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
    left = network[0]
    infected, last_met = np.zeros(len(kind), np.bool_), np.full(len(kind), -1, np.int32)
    for place in range(found):
        infected[cases[place]] = True
    done = work = 0
    while done < found and not _MANY < found == len(kind):
        source, done = cases[done], done + 1
        own, home, size = kind[source], first_mate[source], mates[source]
        work = worked(work, min(size, _MANY))
        for other in range(left.shape[1]):
            hazard = household_rate[own, other] * exposure[source]
            escape, top = math.exp(-hazard), hazard * most_susceptible
            mate = _next_hit(home - 1, home + size, top, rng) if size > _MANY else -1
            while mate >= 0:
                work = worked(work, 1)
                open_to = kind[mate] == other and not infected[mate]
                if open_to and _survives_thinning(
                    hazard, susceptibility[mate], most_susceptible, rng
                ):
                    infected[mate], cases[found], found = True, mate, found + 1
                mate = _next_hit(mate, home + size, top, rng)
            for mate in range(home, home + size * (size <= _MANY)):
                open_to = kind[mate] == other and not infected[mate]
                if open_to and _catches(escape, susceptibility[mate], rng):
                    infected[mate], cases[found], found = True, mate, found + 1

            # Jump from one half-edge that may transmit to the next, and thin.
            hazard = network_rate[own, other] * exposure[source]
            top, passed = hazard * most_susceptible, 0
            while top > 0:
                jump = rng.standard_exponential() / top
                if jump >= left[source, other] - passed:
                    break
                passed += int(jump)
                work = worked(work, 1 + int(jump))
                met = _pair(network, source, own, other, rng)
                if met == source:
                    passed -= _was_passed(passed, left[source, other], rng)
                if met == _NO_PARTNER or infected[met] or last_met[met] == source:
                    continue
                last_met[met] = source
                if not _survives_thinning(hazard, susceptibility[met], most_susceptible, rng):
                    continue
                parallel = False
                while passed > 0:
                    passed -= 1
                    earlier = _pair(network, source, own, other, rng)
                    parallel |= earlier == met
                    if earlier == source:
                        passed -= _was_passed(passed, left[source, other], rng)
                    elif earlier != _NO_PARTNER:
                        last_met[earlier] = source
                if not parallel:
                    infected[met], cases[found], found = True, met, found + 1

        # Casual contacts: jump from one to the next at the highest chance, and thin.
        hazard = community_rate * exposure[source] / max(len(kind) - 1, 1)
        met = _next_hit(-1, len(kind), hazard * most_susceptible, rng)
        while met >= 0:
            work = worked(work, 1)
            if not infected[met] and _survives_thinning(
                hazard, susceptibility[met], most_susceptible, rng
            ):
                infected[met], cases[found], found = True, met, found + 1
            met = _next_hit(met, len(kind), hazard * most_susceptible, rng)
    return found


@kernel
def spread(
    bounds: np.ndarray,
    people: tuple,
    degrees: np.ndarray,
    rates: tuple,
    first_kind: int,
    wanted: float,
    counts: np.ndarray,
    rng_address: int,
) -> None:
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
        counts: Zeros, which receive counts by [population, people or first cases or cases, type].
            First cases are -1 where there were too few people for them.
        rng_address: The only source of randomness.
    """
    rng = generator_at(rng_address)
    types = degrees.shape[1]
    ends = np.empty((types, types, 2), np.int64)
    for replicate in range(len(bounds) - 1):
        a, b = bounds[replicate], bounds[replicate + 1]
        worked(a * (b - a) // 16, (b - a) ** 2 // 16)  # at worst, everyone meets everyone
        own = people[0][a:b], people[1][a:b], people[2][a:b], people[3][a:b], people[4][a:b]
        kind, left, cases = own[0], degrees[a:b], np.empty(b - a, np.int32)
        first = _first_cases(kind, first_kind, wanted, cases, rng)
        if first < 0:
            counts[replicate, 1, 0] = -1
            continue
        pool = np.zeros(min(types, 2) * left.sum() + types * (types + 1), np.int32)
        _fill_pools(kind, left, pool, ends)
        network = left, np.zeros(left.shape, np.int32), pool, ends
        for place in range(_outbreak(own, rates, network, cases, first, rng)):
            counts[replicate, 1, kind[cases[place]]] += place < first
            counts[replicate, 2, kind[cases[place]]] += 1
        for who in range(b - a):
            counts[replicate, 0, kind[who]] += 1

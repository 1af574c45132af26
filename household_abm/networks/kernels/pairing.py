"""Networks with given degrees, made by pairing half-edges at random."""

import numpy as np
from numba.np.random.random_methods import random_interval

from household_abm.networks.kernels.edge_set import add, can_join, cleared, remove
from household_abm.numerics.compiled import generator_at, kernel, subroutine, worked

SWAPS_PER_REPAIR = 100
SWAPS_PER_EDGE = 10
_SWAPS_AT_ONCE = 512


@subroutine
def _pair_up(ends: np.ndarray, rng: np.random.Generator) -> None:
    """Order half-edges as a uniformly random matching. An odd one out goes last."""
    count = len(ends)
    if count % 2:
        other = int(rng.random() * count)
        count -= 1
        ends[count], ends[other] = ends[other], ends[count]
    # With the draws out of the way, the processor can wait for many swaps at once.
    others = np.empty(_SWAPS_AT_ONCE, np.uint64)
    for first in range(1, count, 2 * _SWAPS_AT_ONCE):
        worked(first, 2 * _SWAPS_AT_ONCE)
        swaps = min(_SWAPS_AT_ONCE, (count - first + 1) // 2)
        for swap in range(swaps):
            at = first + 2 * swap
            others[swap] = at + int(rng.random() * (count - at))
        for swap in range(swaps):
            one, two = np.uint64(first + 2 * swap), others[swap]
            ends[one], ends[two] = ends[two], ends[one]


@kernel
def configuration(
    sizes: np.ndarray, degrees: np.ndarray, ends: np.ndarray, rng_address: int
) -> int:
    """Pair the half-edges of each block, and return how many entries of `ends` were used."""
    rng = generator_at(rng_address)
    first = used = 0
    for size in sizes:
        begin = used
        for node in range(first, first + size):
            worked(used, degrees[node])
            for _ in range(degrees[node]):
                ends[used] = node
                used += 1
        _pair_up(ends[begin:used], rng)
        used -= used % 2
        first += size
    return used


@subroutine
def _make_simple(ends: np.ndarray, table: np.ndarray, rng: np.random.Generator) -> int:
    """Swap ends until no edge is a self-loop or a repeat, and return how many were at first.

    Edges before `good` are in the table. The others wait for repair.
    """
    good = bad = tries = 0
    for at in range(0, len(ends), 2):
        worked(at, 2)
        a, b = ends[at], ends[at + 1]
        if can_join(table, a, b):
            add(table, a, b)
            ends[at], ends[at + 1] = ends[good], ends[good + 1]
            ends[good], ends[good + 1] = a, b
            good += 2
        else:
            bad += 1
    while good < len(ends):
        tries = worked(tries, 1)
        mine = good + int(rng.random() * 2)
        a, b = ends[mine], ends[mine ^ 1]
        if can_join(table, a, b):
            add(table, a, b)
            good += 2
            continue
        other = int(rng.random() * len(ends))
        c, d = ends[other], ends[other ^ 1]
        if other < good:
            if not can_join(table, a, d):
                continue
            remove(table, c, d)
            add(table, a, d)
        ends[mine], ends[other] = c, a
    return bad


@subroutine
def _mix(ends: np.ndarray, table: np.ndarray, swaps: int, rng: np.random.Generator) -> None:
    """Try random double-edge swaps, a Markov chain whose limit is uniform over simple graphs."""
    for swap in range(swaps):
        worked(swap, 1)
        one, other = int(rng.random() * len(ends)), int(rng.random() * len(ends))
        a, b, c, d = ends[one], ends[one ^ 1], ends[other], ends[other ^ 1]
        if can_join(table, a, d) and can_join(table, c, b):
            remove(table, a, b)
            remove(table, c, d)
            add(table, a, d)
            add(table, c, b)
            ends[one], ends[other] = c, a


@kernel
def regular(
    sizes: np.ndarray, degree: int, ends: np.ndarray, room: np.ndarray, rng_address: int
) -> None:
    """Make a random simple graph in each block, in which every node has the given degree.

    A pairing that happens to be simple is exactly uniform. Any other is repaired, and then mixed
    in proportion to the repairs, which removes their bias. A graph with more than half of all
    possible edges is the complement of one with fewer.
    """
    rng = generator_at(rng_address)
    first = used = 0
    for size in sizes:
        worked(SWAPS_PER_EDGE * used, SWAPS_PER_EDGE * size * degree)
        sparse = min(degree, size - 1 - degree)
        block = ends[used : used + size * sparse]
        for at in range(len(block)):
            worked(at, 1)
            block[at] = first + at // sparse
        _pair_up(block, rng)
        edges = len(block) // 2
        table = cleared(room, edges)
        repairs = _make_simple(block, table, rng)
        _mix(block, table, min(SWAPS_PER_REPAIR * repairs, SWAPS_PER_EDGE * edges), rng)
        if sparse == degree:
            used += len(block)
        else:
            for a in range(first, first + size):
                worked(used, size)
                for b in range(first, a):
                    if can_join(table, a, b):
                        ends[used], ends[used + 1] = a, b
                        used += 2
        first += size


@kernel
def shuffle(values: np.ndarray, rng_address: int) -> None:
    """Do just what `rng.shuffle` does, which would not see Ctrl-C."""
    rng = generator_at(rng_address)
    for at in range(len(values) - 1, 0, -1):
        worked(at, 1)
        other = np.int64(random_interval(rng.bit_generator, at))
        values[at], values[other] = values[other], values[at]

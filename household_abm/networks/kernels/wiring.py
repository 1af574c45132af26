"""Networks whose edges are laid one at a time."""

import math

import numpy as np

from household_abm.networks.kernels.edge_set import add, can_join, cleared, remove
from household_abm.numerics.compiled import generator_at, kernel, worked


@kernel
def torus(sides: np.ndarray, ends: np.ndarray) -> None:
    """Join each node of each square to the next in its row and the next in its column."""
    first = 0
    for side in sides:
        for row in range(side):
            worked(first + row * side, side)
            for column in range(side):
                node = first + row * side + column
                ends[4 * node] = ends[4 * node + 2] = node
                ends[4 * node + 1] = first + row * side + (column + 1) % side
                ends[4 * node + 3] = first + (row + 1) % side * side + column
        first += side * side


@kernel
def ring(sizes: np.ndarray, reach: int, ends: np.ndarray) -> None:
    """Join each node to the next `reach` round its ring, listing the nearest pairs first."""
    first = used = 0
    for size in sizes:
        for distance in range(1, reach + 1):
            worked(used, 2 * size)
            for node in range(size):
                ends[used], ends[used + 1] = first + node, first + (node + distance) % size
                used += 2
        first += size


@kernel
def rewire(
    sizes: np.ndarray,
    degree: int,
    chance: float,
    ends: np.ndarray,
    room: np.ndarray,
    degrees: np.ndarray,
    rng_address: int,
) -> None:
    """Move the far end of each edge of a ring, with the given chance, to a random non-neighbour."""
    rng = generator_at(rng_address)
    first = tries = 0
    for size in sizes:
        block = ends[first * degree : (first + size) * degree]
        table = cleared(room, len(block) // 2)
        for at in range(0, len(block), 2):
            tries = worked(tries, 1)
            add(table, block[at], block[at + 1])
        for at in range(0, len(block), 2):
            tries = worked(tries, 1)
            near, far = block[at], block[at + 1]
            if rng.random() < chance and degrees[near] < size - 1:
                while not can_join(table, near, block[at + 1]):
                    tries = worked(tries, 1)
                    block[at + 1] = first + int(rng.random() * size)
                remove(table, near, far)
                add(table, near, block[at + 1])
                degrees[far] -= 1
                degrees[block[at + 1]] += 1
        first += size


@kernel
def attach(
    sizes: np.ndarray, links: int, ends: np.ndarray, chosen_by: np.ndarray, rng_address: int
) -> None:
    """Join each node to `links` earlier ones, chosen by degree; to all, while there are no more."""
    rng = generator_at(rng_address)
    first = used = 0
    for size in sizes:
        begin = used
        for node in range(first, first + size):
            earlier = used - begin
            worked(used, 2 * links)
            for link in range(min(links, node - first)):
                target = first + link
                while node - first > links:
                    target = ends[begin + int(rng.random() * earlier)]
                    if chosen_by[target] != node:
                        break
                chosen_by[target] = node
                ends[used], ends[used + 1] = node, target
                used += 2
        first += size


@kernel
def join_at_random(
    sizes: np.ndarray, mean_degree: float, ends: np.ndarray, rng_address: int
) -> int:
    """Join pairs independently, skipping from one joined pair to the next.

    Returns:
        The entries needed. If `ends` has fewer, the rest were not written.
    """
    rng = generator_at(rng_address)
    first = used = 0
    for size in sizes:
        log_miss = math.log1p(-mean_degree / (size - 1))
        high, low = 1, -1
        while high < size:
            skip = math.log1p(-rng.random()) / log_miss
            if not skip < size * size:
                break
            low += 1 + int(skip)
            while low >= high and high < size:
                low -= high
                high += 1
            if high < size:
                if used + 1 < len(ends):
                    ends[used], ends[used + 1] = first + high, first + low
                used = worked(used, 2)
        first += size
    return used

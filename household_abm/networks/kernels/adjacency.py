"""From an edge list to sorted neighbour lists, in linear time.

The ends are first dealt into blocks of consecutive nodes. All other work then stays within one
block, which fits the processor's cache.
"""

import numpy as np

from household_abm.numerics.compiled import kernel, subroutine, worked

_FEWEST_BLOCK_BITS = 10
_MOST_DIGIT_BITS = 10
_STRETCH = 4096


@subroutine
def _deal(
    ends: np.ndarray, bits: int, bounds: np.ndarray, owners: np.ndarray, others: np.ndarray
) -> None:
    """List each end by block: its node within the block, and the node at the edge's other end."""
    for first in range(0, len(ends), _STRETCH):
        worked(first, _STRETCH)
        for end in ends[first : first + _STRETCH]:
            bounds[np.uint64((end >> bits) + 2)] += 1
    for later in range(2, len(bounds)):
        bounds[later] += bounds[later - 1]
    for first in range(0, len(ends), _STRETCH):
        last = min(first + _STRETCH, len(ends))
        worked(64 * first, 64 * (last - first))  # at first, each end touches a new page of memory
        for at in range(np.uint64(first), np.uint64(last)):
            block = np.uint64((ends[at] >> bits) + 1)
            place = np.uint64(bounds[block])
            owners[place], others[place] = ends[at] & ((1 << bits) - 1), ends[at ^ np.uint64(1)]
            bounds[block] += 1


@subroutine
def _sorted(keys: np.ndarray, spare: np.ndarray, bits: int) -> np.ndarray:
    """Sort numbers of so many bits, a digit at a time, into either array."""
    passes = -(-bits // _MOST_DIGIT_BITS)
    width = -(-bits // passes)
    mask = (1 << width) - 1
    for shift in range(0, bits, width):
        worked(0, len(keys))
        places = np.zeros(mask + 2, np.uint32)
        for key in keys:
            places[np.uint64(((key >> shift) & mask) + 1)] += 1
        for place in range(mask):
            places[place + 1] += places[place]
        for key in keys:
            digit = np.uint64((key >> shift) & mask)
            spare[places[digit]] = key
            places[digit] += 1
        keys, spare = spare, keys
    return keys


@kernel
def sort_into_rows(
    ends: np.ndarray, start: np.ndarray, owners: np.ndarray, others: np.ndarray
) -> int:
    """Overwrite `ends` with each node's neighbours, sorted and without repeats.

    Args:
        ends: The edge list.
        start: Zeros, one more than there are nodes; receives where each node's row starts.
        owners: Scratch space of 16 bits for each of `ends`.
        others: Scratch space of 32 bits for each of `ends`.

    Returns:
        The number of self-loops left out.
    """
    nodes, node_bits = len(start) - 1, 1
    while nodes >> node_bits:
        node_bits += 1
    bits = max(min(node_bits, _FEWEST_BLOCK_BITS), node_bits - _MOST_DIGIT_BITS)
    bounds = np.zeros((nodes >> bits) + 3, np.int64)
    _deal(ends, bits, bounds, owners, others)

    kept = own_ends = 0
    for block in range((nodes >> bits) + 1):
        begin, count = bounds[block], bounds[block + 1] - bounds[block]
        keys, previous = np.empty(count, np.int64), -1
        worked(begin, count)
        for at in range(count):
            keys[at] = (np.int64(owners[begin + at]) << node_bits) | others[begin + at]
        for key in _sorted(keys, np.empty_like(keys), bits + node_bits):
            node, other = (block << bits) + (key >> node_bits), key & ((1 << node_bits) - 1)
            if node == other:
                own_ends += 1
            elif key != previous:
                ends[np.uint64(kept)] = other
                kept += 1
                start[np.uint64(node + 1)] = kept
            previous = key
    for node in range(nodes):
        start[node + 1] = max(start[node + 1], start[node])
    return own_ends // 2

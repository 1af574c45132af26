"""From an edge list to sorted neighbour lists, in linear time and in the edge list's own memory."""

import numpy as np

from household_abm.compiled import kernel


@kernel
def sort_into_rows(
    ends: np.ndarray, start: np.ndarray, cursor: np.ndarray, bucket: np.ndarray, lower: np.ndarray
) -> int:
    """Overwrite `ends` with each node's neighbours, sorted and without repeats.

    Args:
        ends: The edge list.
        start: Zeros, one more than there are nodes; receives where each node's row starts.
        cursor: Scratch space, an entry a node.
        bucket: Zeros, one more than there are nodes; scratch space.
        lower: Scratch space, an entry an edge.

    Returns:
        The number of self-loops left out.
    """
    nodes, loops = len(cursor), 0
    for e in range(len(lower)):
        a, b = ends[2 * e], ends[2 * e + 1]
        if a == b:
            loops += 1
        else:
            start[min(a, b) + 1] += 1
            bucket[max(a, b) + 1] += 1
    for node in range(nodes):
        start[node + 1] += start[node] + bucket[node + 1]
        bucket[node + 1] += bucket[node]
        cursor[node] = bucket[node]

    # File each edge once, under its higher end. That frees `ends` to hold the rows.
    for e in range(len(lower)):
        a, b = ends[2 * e], ends[2 * e + 1]
        if a != b:
            high = max(a, b)
            lower[cursor[high]] = min(a, b)
            cursor[high] += 1

    # Visiting the higher ends in order fills the second part of each row in order.
    for high in range(nodes):
        cursor[high] = start[high] + bucket[high + 1] - bucket[high]
    for high in range(nodes):
        for at in range(bucket[high], bucket[high + 1]):
            low = lower[at]
            ends[cursor[low]] = high
            cursor[low] += 1

    # Mirroring the second parts in order fills the first parts in order. A row is complete once
    # it is reached, so it can be moved down over the gaps that repeats leave.
    for node in range(nodes):
        cursor[node] = start[node]
    kept = 0
    for low in range(nodes):
        first, start[low] = start[low], kept
        for at in range(first, cursor[low]):
            ends[kept] = ends[at]
            kept += 1
        previous = -1
        for at in range(first + bucket[low + 1] - bucket[low], start[low + 1]):
            high = ends[at]
            if high != previous:
                previous = ends[kept] = high
                kept += 1
                ends[cursor[high]] = low
                cursor[high] += 1
    start[nodes] = kept
    return loops

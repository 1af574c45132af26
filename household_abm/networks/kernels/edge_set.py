"""A set of edges, as a hash table with linear probing. The table must never fill up."""

import numpy as np

from household_abm.numerics.compiled import subroutine, worked

EMPTY = -1


def new_table(edges: int) -> np.ndarray:
    """Return room for `edges` edges, to be cleared before use."""
    return np.empty(2 * edges + 2, np.int64)


@subroutine
def cleared(table: np.ndarray, edges: int) -> np.ndarray:
    """Return an empty set, in the part of `table` that `edges` edges need."""
    part = table[: 2 * edges + 2]
    for slot in range(len(part)):
        worked(slot, 1)
        part[slot] = EMPTY
    return part


@subroutine
def _key(a: int, b: int) -> int:
    return (min(a, b) << 32) | max(a, b)


@subroutine
def _home(key: int, slots: int) -> int:
    mixed = key * 0x5851F42D4C957F2D
    mixed = (mixed ^ (mixed >> 32)) * 0x2545F4914F6CDD1D
    return (((mixed >> 32) & 0xFFFFFFFF) * slots) >> 32


@subroutine
def _slot(table: np.ndarray, key: int) -> int:
    """Return the slot that holds `key`, or the empty one where it would go."""
    slot = _home(key, len(table))
    while table[slot] != key and table[slot] != EMPTY:
        slot = slot + 1 if slot + 1 < len(table) else 0
    return slot


@subroutine
def can_join(table: np.ndarray, a: int, b: int) -> bool:
    """Return whether an edge from `a` to `b` would be neither a self-loop nor a repeat."""
    return a != b and table[_slot(table, _key(a, b))] == EMPTY


@subroutine
def add(table: np.ndarray, a: int, b: int) -> None:
    """Add an edge."""
    key = _key(a, b)
    table[_slot(table, key)] = key


@subroutine
def remove(table: np.ndarray, a: int, b: int) -> None:
    """Remove an edge, and move back any later entry that the hole would hide."""
    hole = slot = _slot(table, _key(a, b))
    while True:
        slot = slot + 1 if slot + 1 < len(table) else 0
        if table[slot] == EMPTY:
            break
        home = _home(table[slot], len(table))
        if not (hole < home <= slot if hole < slot else home > hole or home <= slot):
            table[hole] = table[slot]
            hole = slot
    table[hole] = EMPTY

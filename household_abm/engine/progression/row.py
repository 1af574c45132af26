"""The figures of one row of a model's table, all worked out in one call.

A row is an array of 8-byte slots, some of which hold floats. `row_columns` names them, and must
keep to the order in which `fill_row` writes them.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from household_abm.engine.memory import Memory, memory_at
from household_abm.numerics.compiled import kernel, subroutine

COUNT, FLOAT = "q", "d"
"""What a slot holds, as `struct` spells it."""


class Slot(NamedTuple):
    """One column of a row. It `yields` if a user's own of its name may take its place."""

    name: str
    code: str = COUNT
    yields: bool = True


def count_names(states: Sequence[str], kinds: Sequence[str]) -> list[str]:
    """Return the names of the counts: each state, and then each by type if there are several."""
    return [*states, *(f"{state}_{kind}" for kind in kinds if kinds[1:] for state in states)]


def row_columns(
    states: Sequence[str], kinds: Sequence[str], layers: Sequence[str]
) -> Iterator[Slot]:
    """Yield the slots of a row in order."""
    fixed = [(state, COUNT) for state in states]
    fixed += [("prevalence", FLOAT), ("attack_rate", FLOAT)]
    fixed += [("cumulative_infections", COUNT), ("infected_households", COUNT)]
    fixed += [(f"infections_{layer}", COUNT) for layer in layers]
    fixed += [("isolated", COUNT), ("isolation_days", FLOAT), ("doses", COUNT)]
    for kind in kinds if kinds[1:] else ():
        fixed += [*((f"{state}_{kind}", COUNT) for state in states), (f"attack_rate_{kind}", FLOAT)]
    yield from (Slot(name, code, yields=False) for name, code in fixed)
    counts = count_names(states, kinds)
    yield from map(Slot, ("detections", "traced", "new_infections"))
    yield from (Slot(f"new_{name}") for name in counts)
    yield from (Slot("courses"), Slot("closure_days", FLOAT))
    yield from (Slot(f"closure_days_{layer}", FLOAT) for layer in layers)
    yield from (Slot(f"{figure}_{name}") for figure in ("cumulative", "peak") for name in counts)


@subroutine
def _fill_fixed(m: Memory, row: np.ndarray, floats: np.ndarray) -> int:
    """Write the columns that do not yield, and return their number."""
    kinds, states = m.states.shape
    for state in range(states):
        row[state] = m.occupancy[state].count
    cases = lived = 0
    for kind in range(kinds):
        cases, lived = cases + m.ever_infected[kind], lived + m.ever_lived[kind]
    at = states
    floats[at], floats[at + 1] = m.infected / max(m.present, 1), cases / lived
    row[at + 2], row[at + 3] = m.infections, m.infected_households
    at += 4
    for layer in range(len(m.layers)):
        row[at + layer] = m.layers[layer].infections
    at += len(m.layers)
    row[at], row[at + 2] = m.isolated, m.doses
    floats[at + 1] = m.isolation_time + m.isolated * (m.now - m.isolation_counted)
    at += 3
    for kind in range(kinds if kinds > 1 else 0):
        for state in range(states):
            row[at + state] = m.states[kind, state].count
        lived = m.ever_lived[kind]
        floats[at + states] = m.ever_infected[kind] / lived if lived else math.nan
        at += states + 1
    return at


@kernel
def fill_row(address: int, row: np.ndarray, again: bool) -> None:
    """Overwrite the last row with the next one, or if `again`, with one that replaces it.

    What is new in a step is the rise of a running total over its value in the row before.
    """
    m, floats = memory_at(address), row.view(np.float64)
    kinds, states = m.states.shape
    counts = states * (1 + kinds) if kinds > 1 else states
    infections = row[states + 2]
    at = _fill_fixed(m, row, floats)
    row[at], row[at + 1] = m.detections, m.traced
    row[at + 2] = row[at + 2] * again + m.infections - infections
    new = at + 3
    at = new + counts
    row[at], floats[at + 1] = m.courses, 0.0
    for number in range(len(m.layers)):
        layer = m.layers[number]
        days = layer.closure_time + layer.attendance * (m.now - layer.closure_counted)
        floats[at + 2 + number] = days
        floats[at + 1] += days
    cumulative = at + 2 + len(m.layers)
    for count in range(counts):
        kind, state = count // states - 1, count % states
        if kind < 0:
            entries, peak = 0, m.occupancy[state].peak
            for one in range(kinds):
                entries += m.states[one, state].entries
        else:
            entries, peak = m.states[kind, state].entries, m.states[kind, state].peak
        row[new + count] = row[new + count] * again + entries - row[cumulative + count]
        row[cumulative + count], row[cumulative + counts + count] = entries, peak

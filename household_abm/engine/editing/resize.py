"""Resize the memory's arrays, to make room for more people and households.

A timer's slot depends on the length of `m.people`, so a resize renumbers the slots. The timers are
therefore taken out of the queue, and put back at the same times once the arrays have grown.
"""

import numpy as np

from household_abm.engine import allocation, tables
from household_abm.engine.editing import turnover
from household_abm.engine.editing.lists import EMPTY_SPAN
from household_abm.engine.layout import BUCKET_SIZE, NOBODY
from household_abm.engine.memory import Memory

_BY_PERSON = (
    *("people", "ids", "immune", "first_kinds", "adjacency", "scales"),
    *("case_status", "vaccine_protection", "factor_parts", "layer_factors", "attends"),
)
_BY_HOUSEHOLD = ("household_start", "household_end", "household_infected", "household_draws")
_SYNCHRONOUS = ("cases", "exposed", "strongest", "draws")


def enlarge(m: Memory, size: int) -> None:
    """Make room for `size` people, and as many households. The new rows are marked as `gone`."""
    before = len(m.people)
    times = np.empty((len(m.timer_locations) // before, before))
    turnover.take_timers(m.address, times.reshape(-1))
    pooled = times[m.pool_timers].ravel()
    times = np.pad(times, ((0, 0), (0, size - before)), constant_values=np.inf)
    # A pooled event keeps its number. Numbers run on from one block to the next, so with longer
    # blocks an event may move to another timer.
    if blocks := len(m.pool_timers):
        pooled = np.pad(pooled, (0, blocks * (size - before)), constant_values=np.inf)
        times[m.pool_timers] = pooled.reshape(blocks, size)

    lengths = dict.fromkeys((*_BY_PERSON, *_BY_HOUSEHOLD), size) | {"event_pool": blocks * size}
    lengths |= dict.fromkeys(_SYNCHRONOUS, size + 1)
    arrays = {
        name: allocation.longer(name, getattr(m, name), length - len(getattr(m, name)))
        for name, length in lengths.items()
        if len(getattr(m, name))
    }
    new = arrays["people"][before:]
    new["due"], new["clocks"], new["own_duration"], new["gone"] = np.inf, NOBODY, True, True
    arrays["adjacency"][before:], arrays["scales"][before:] = EMPTY_SPAN, 1
    for name in arrays.keys() & {"factor_parts", "layer_factors"}:
        arrays[name][before:].view(float).fill(1)
    if "first_kinds" in arrays:
        arrays["first_kinds"][before:] = len(m.states)
    delays = allocation.zeros("delays", len(m.delays), size)
    delays[:, :before], delays["ends"][:, before:] = m.delays, -np.inf
    buckets = tables.buckets_for(size)

    m.susceptible_index_stale |= m.susceptible_index_in_use
    m.susceptible_index_in_use = m.susceptible_index_capacity = 0
    for view in "columns", "counts":
        vars(m).pop(view, None)
    m.attach(
        **arrays,
        delays=delays,
        times_listed=allocation.zeros("times_listed", 0, len(m.layers)),
        susceptible_index_positions=np.full(0, NOBODY),
        pending=allocation.zeros("pending", size),
        heap=allocation.zeros("heap", times.size),
        timer_locations=allocation.zeros("timer_locations", times.size),
        calendar=allocation.zeros("calendar", buckets * BUCKET_SIZE),
        bucket_sizes=allocation.zeros("bucket_sizes", buckets),
    )
    m.prefetching = tables.needs_prefetch(m)
    turnover.give_timers(m.address, times.reshape(-1))

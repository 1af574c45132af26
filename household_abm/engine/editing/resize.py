"""Room for more people and households."""

import numpy as np

from household_abm.engine import tables
from household_abm.engine.editing import turnover
from household_abm.engine.editing.lists import NO_REACH
from household_abm.engine.layout import BUCKET, NOBODY
from household_abm.engine.memory import Memory

_BY_PLACE = ("people", "ids", "immune", "reach", "scales", "care", "shields")
_BY_HOUSEHOLD = ("household_start", "household_end", "household_infected")
_SYNCHRONOUS = ("cases", "exposed", "strongest", "draws")


def _longer(name: str, array: np.ndarray, length: int) -> np.ndarray:
    longer = tables.zeros(name, length, *array.shape[1:])
    longer[: len(array)].view(np.uint8)[:] = array.view(np.uint8)  # Records copy slowly.
    return longer


def enlarge(m: Memory, size: int) -> None:
    """Make room for so many places, and as many households. The new places are empty."""
    before = len(m.people)
    times = np.empty((len(m.places) // before, before))
    turnover.take_timers(m.address, times.reshape(-1))
    lent = times[m.errand_timers].ravel()
    times = np.pad(times, ((0, 0), (0, size - before)), constant_values=np.inf)
    if blocks := len(m.errand_timers):  # Errands keep their numbers, which run on through blocks.
        lent = np.pad(lent, (0, blocks * (size - before)), constant_values=np.inf)
        times[m.errand_timers] = lent.reshape(blocks, size)

    lengths = dict.fromkeys((*_BY_PLACE, *_BY_HOUSEHOLD), size) | {"errands": blocks * size}
    lengths |= dict.fromkeys(_SYNCHRONOUS, size + 1)
    arrays = {
        name: _longer(name, getattr(m, name), length)
        for name, length in lengths.items()
        if len(getattr(m, name))
    }
    new = arrays["people"][before:]
    new["due"], new["own_duration"], new["gone"] = np.inf, True, True
    arrays["immune"][before:], arrays["reach"][before:], arrays["scales"][before:] = 1, NO_REACH, 1
    delays = tables.zeros("delays", len(m.delays), size)
    delays[:, :before], delays["ends"][:, before:] = m.delays, -np.inf
    buckets = tables.buckets_for(size)

    m.shortlist_in_use = m.shortlist_room = m.shortlist_stale = m.mixing_misses = 0
    for view in "columns", "counts":
        vars(m).pop(view, None)
    m.attach(
        **arrays,
        delays=delays,
        times_listed=tables.zeros("times_listed", 0, len(m.layers)),
        shortlist_places=np.full(0, NOBODY),
        pending=tables.zeros("pending", size),
        heap=tables.zeros("heap", times.size),
        places=tables.zeros("places", times.size),
        wheel=tables.zeros("wheel", buckets * BUCKET),
        filled=tables.zeros("filled", buckets),
    )
    m.looks_ahead = tables.needs_foresight(m)
    turnover.give_timers(m.address, times.reshape(-1))

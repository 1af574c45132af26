"""The person-time that the closure of a layer costs.

While a layer is closed, it counts the living people who have a contact in it. That number changes
when one of them dies, or the population is edited.
"""

import math

from household_abm.engine.memory import Memory, memory_at
from household_abm.engine.progression.isolation import is_alive
from household_abm.numerics.compiled import kernel, rare_subroutine, subroutine


@subroutine
def _update(m: Memory, who: int, layer: int) -> None:
    own = m.layers[layer]
    meets = m.adjacency[who, layer].count > 0 and (not own.scaled or m.scales[who, layer] > 0)
    attends = own.closed and meets and is_alive(m, who)
    if attends != m.attends[who, layer]:
        # In discrete time, a closure covers whole updates.
        now = math.ceil(m.now) if m.synchronous else m.now
        own.closure_time += own.attendance * (now - own.closure_counted)
        own.closure_counted = now
        own.attendance += 1 if attends else -1
        m.attends[who, layer] = attends


@rare_subroutine
def update_attendance(m: Memory, who: int) -> None:
    """Count a person again in each closed layer."""
    for layer in range(len(m.layers) if len(m.attends) else 0):
        _update(m, who, layer)


@kernel
def count_attendance(address: int, layer: int) -> None:
    """Count everyone again, in a layer that has closed or opened."""
    m = memory_at(address)
    for who in range(len(m.people)):
        _update(m, who, layer)

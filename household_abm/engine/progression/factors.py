"""The parts of a person's susceptibility and infectivity: their own, a vaccine's, and named ones.

The products are stored in `people`, so that transmission needs no code for any of them.
`layout.FACTOR_PARTS` keeps the parts apart, so that one can be replaced without the others being
lost. Users can also assign a product, and their own part is then worked out from it.
"""

import numpy as np

from household_abm.engine.layout import INCOMING, OUTGOING
from household_abm.engine.memory import Memory, memory_at
from household_abm.engine.transmission.clocks import alert_watchers, replan
from household_abm.engine.transmission.susceptible_index import update_susceptible_index
from household_abm.numerics.compiled import kernel, rare_subroutine, subroutine

OF_VACCINE, NAMED, TIMES_OWN = range(3)
"""What a change does: replace the vaccine's part or the named one, or multiply the person's own."""


@subroutine
def _product(m: Memory, who: int, side: int, present: float, change: int, value: float) -> float:
    """Change one part of a factor whose value is `present`, and return its new value."""
    parts = m.factor_parts[who, side]
    if present != parts.own * (parts.vaccine * parts.named):  # It has been assigned since.
        # That overrode any part of 0, with which no own part could give it.
        parts.vaccine = parts.vaccine if parts.vaccine > 0 else 1.0
        parts.named = parts.named if parts.vaccine * parts.named > 0 else 1.0
        parts.own = present / (parts.vaccine * parts.named)
    if change == OF_VACCINE:
        parts.vaccine = value
    elif change == NAMED:
        parts.named = value
    else:
        parts.own *= value
    return parts.own * (parts.vaccine * parts.named)


@rare_subroutine
def change_factors(m: Memory, who: int, change: int, incoming: float, outgoing: float) -> None:
    """Change one part of a person's susceptibility and of their infectivity.

    A rise in susceptibility may pass the bound for thinning, which Python is then asked to raise.
    """
    person = m.people[who]
    infectivity = _product(m, who, OUTGOING, person.infectivity, change, outgoing)
    if infectivity != person.infectivity:
        person.infectivity = infectivity
        replan(m, who, False)
    before = person.susceptibility
    person.susceptibility = _product(m, who, INCOMING, before, change, incoming)
    if person.susceptibility <= before:
        return
    needed, most = 0.0, person.susceptibility * m.max_layer_susceptibility
    for state in range(m.states.shape[1]):
        needed = max(needed, most * m.states[person.kind, state].susceptibility)
    if needed > m.max_susceptibility:
        m.max_susceptibility = needed
        m.channels_stale = m.needs_attention = True
    update_susceptible_index(m, who)
    alert_watchers(m, who)


@kernel
def change_one(address: int, who: int, change: int, incoming: float, outgoing: float) -> None:
    """Do as `change_factors` does. The caller must then handle any pause."""
    change_factors(memory_at(address), who, change, incoming, outgoing)


@kernel
def change_many(address: int, people: np.ndarray, change: int, values: np.ndarray) -> None:
    """Do as `change_one` does for each of some people. `values` is indexed [person, side]."""
    m = memory_at(address)
    for at in range(len(people)):
        change_factors(m, people[at], change, values[at, INCOMING], values[at, OUTGOING])

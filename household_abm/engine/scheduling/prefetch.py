"""Start loading what the next events will read. Nothing here has any effect on the epidemic."""

from household_abm.engine.layout import EXTRAS, HOUSEHOLD_CLOCK, RELEASE
from household_abm.engine.memory import Memory
from household_abm.engine.scheduling.queue import AHEAD, in_line
from household_abm.engine.transmission.contacts import aimed_at
from household_abm.numerics.compiled import prefetch, subroutine

# Places in the line at which each link is followed: source, then list of contacts, then target.
_SOURCE, _LIST, _TARGET = AHEAD, 7, 3


@subroutine
def _load_person(m: Memory, who: int) -> None:
    prefetch(m.people, who)
    prefetch(m.reach, who)
    if m.layers[0].spares_immune:
        prefetch(m.immune, who)
    if EXTRAS and len(m.scales):
        prefetch(m.scales, who)


@subroutine
def load_household(m: Memory, home: int) -> None:
    """Load a household's first few members."""
    first = m.household_start[home]
    for member in range(first, min(m.household_end[home], first + 6)):
        _load_person(m, member)


@subroutine
def _load_rules(m: Memory, who: int) -> None:
    """Load what a change of state reads where cases are detected."""
    prefetch(m.care, who)
    prefetch(m.places, RELEASE * len(m.people) + who)
    for number in range(len(m.rules)):
        prefetch(m.delays[number], who)
        prefetch(m.places, m.rules[number].timer * len(m.people) + who)


@subroutine
def _who(m: Memory, position: int) -> int:
    """Return whose course is at a position of the line, or for another timer anybody."""
    return min(m.line[in_line(m, position)].slot, len(m.people) - 1)


@subroutine
def look_ahead(m: Memory) -> None:
    """Take the entries of the line one link further."""
    slot = m.line[in_line(m, _SOURCE)].slot
    home = slot - HOUSEHOLD_CLOCK * len(m.people)
    if not EXTRAS or slot < len(m.people):
        _load_person(m, slot)
    elif 0 <= home < len(m.household_infected):
        prefetch(m.household_start, home)
    else:
        _load_person(m, slot % len(m.people))
        prefetch(m.places, slot % len(m.people))
    if EXTRAS and len(m.rules):
        _load_rules(m, slot % len(m.people))
    home = m.line[in_line(m, _LIST)].slot - HOUSEHOLD_CLOCK * len(m.people)
    if EXTRAS and 0 <= home < len(m.household_infected):
        load_household(m, home)
    source = _who(m, _LIST)
    prefetch(m.targets, m.people[source].entry * m.layers[m.people[source].layer].listed)
    prefetch(m.household_infected, m.people[source].household)
    target = aimed_at(m, _who(m, _TARGET))
    _load_person(m, target)
    prefetch(m.places, target)
    prefetch(m.household_infected, m.people[aimed_at(m, _who(m, 1))].household)

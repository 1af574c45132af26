"""Start loading what the next events will read. Nothing here has any effect on the epidemic."""

from household_abm.engine.layout import EXTRAS, HOUSEHOLD_CLOCK, RELEASE
from household_abm.engine.memory import Memory
from household_abm.engine.scheduling.queue import LOOKAHEAD, buffer_index
from household_abm.engine.transmission.contacts import aimed_at
from household_abm.numerics.compiled import prefetch, subroutine

# Places in the line at which each link is followed: source, then list of contacts, then target.
_SOURCE, _LIST, _TARGET = LOOKAHEAD, 7, 3


@subroutine
def _prefetch_person(m: Memory, who: int) -> None:
    prefetch(m.people, who)
    prefetch(m.adjacency, who)
    if m.layers[0].spares_immune:
        prefetch(m.immune, who)
    if EXTRAS and len(m.scales):
        prefetch(m.scales, who)


@subroutine
def prefetch_household(m: Memory, home: int) -> None:
    """Load a household's first few members."""
    first = m.household_start[home]
    for member in range(first, min(m.household_end[home], first + 6)):
        _prefetch_person(m, member)


@subroutine
def _prefetch_detection(m: Memory, who: int) -> None:
    """Load what a change of state reads where cases are detected."""
    prefetch(m.case_status, who)
    prefetch(m.timer_locations, RELEASE * len(m.people) + who)
    for number in range(len(m.detection_rules)):
        prefetch(m.delays[number], who)
        prefetch(m.timer_locations, m.detection_rules[number].timer * len(m.people) + who)


@subroutine
def _who(m: Memory, position: int) -> int:
    """Return whose course is at a position of the line, or for another timer anybody."""
    return min(m.buffer[buffer_index(m, position)].slot, len(m.people) - 1)


@subroutine
def prefetch_upcoming(m: Memory) -> None:
    """Take the entries of the line one link further."""
    slot = m.buffer[buffer_index(m, _SOURCE)].slot
    home = slot - HOUSEHOLD_CLOCK * len(m.people)
    if not EXTRAS or slot < len(m.people):
        _prefetch_person(m, slot)
    elif 0 <= home < len(m.household_infected):
        prefetch(m.household_start, home)
    else:
        _prefetch_person(m, slot % len(m.people))
        prefetch(m.timer_locations, slot % len(m.people))
    if EXTRAS and len(m.detection_rules):
        _prefetch_detection(m, slot % len(m.people))
    home = m.buffer[buffer_index(m, _LIST)].slot - HOUSEHOLD_CLOCK * len(m.people)
    if EXTRAS and 0 <= home < len(m.household_infected):
        prefetch_household(m, home)
    source = _who(m, _LIST)
    prefetch(m.targets, m.people[source].entry * m.layers[m.people[source].layer].listed)
    prefetch(m.household_infected, m.people[source].household)
    target = aimed_at(m, _who(m, _TARGET))
    _prefetch_person(m, target)
    prefetch(m.timer_locations, target)
    prefetch(m.household_infected, m.people[aimed_at(m, _who(m, 1))].household)

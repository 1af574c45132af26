"""Software prefetching: start to load into the CPU's cache what the next events will read.

In a large population, nearly every event touches people who are not in the cache. The sorted buffer
(`queue.py`) shows which events come next. A contact reads a chain of addresses: the source, then
the entry in its adjacency list, then the target. Each is known only once the one before has loaded,
so they are requested in stages as the timer moves towards the front of the buffer.

Nothing here has any effect on the epidemic. A wrong guess costs only time.
"""

from household_abm.engine.layout import EXTRAS, HOUSEHOLD_CLOCK, RELEASE
from household_abm.engine.memory import Memory
from household_abm.engine.scheduling.queue import LOOKAHEAD, buffer_index
from household_abm.engine.transmission.contacts import aimed_at
from household_abm.numerics.compiled import prefetch, subroutine

# The positions in the buffer at which an event's source, its entry in the adjacency list and its
# target are prefetched.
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
    """Prefetch a household's first few members."""
    first = m.household_start[home]
    for member in range(first, min(m.household_end[home], first + 6)):
        _prefetch_person(m, member)


@subroutine
def _prefetch_detection(m: Memory, who: int) -> None:
    """Prefetch what a person's change of state reads in a model with detection rules."""
    prefetch(m.case_status, who)
    prefetch(m.timer_locations, RELEASE * len(m.people) + who)
    for number in range(len(m.detection_rules)):
        prefetch(m.delays[number], who)
        prefetch(m.timer_locations, m.detection_rules[number].timer * len(m.people) + who)


@subroutine
def _who(m: Memory, position: int) -> int:
    """Return whose timer is at a position of the buffer.

    For a timer that is no `PERSON_TIMER`, return the last person, who is harmless to prefetch.
    """
    return min(m.buffer[buffer_index(m, position)].slot, len(m.people) - 1)


@subroutine
def prefetch_upcoming(m: Memory) -> None:
    """Run each stage of prefetching for the timer that has reached its position in the buffer."""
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

"""Software prefetching: start to load into the CPU's cache what the next events will read.

In a large population, nearly every event touches people who are not in the cache. The sorted buffer
(`queue.py`) shows which events come next. A contact reads a chain of addresses: the source, then
its clocks and its target, then the lists of contacts of both. Each is known only once the one
before has loaded, so they are requested in stages as the timer moves towards the front of the
buffer.

Nothing here has any effect on the epidemic. A wrong guess costs only time.
"""

from household_abm.engine.layout import EXTRAS, HOUSEHOLD_CLOCK, RELEASE
from household_abm.engine.memory import Memory
from household_abm.engine.scheduling.queue import LOOKAHEAD, buffer_index
from household_abm.numerics.compiled import prefetch, subroutine

# The positions in the buffer at which an event's source, its target and the target's contacts are
# prefetched.
_SOURCE, _TARGET, _CONTACTS = LOOKAHEAD, 7, 3


@subroutine
def _prefetch_person(m: Memory, who: int) -> None:
    prefetch(m.people, who)
    prefetch(m.adjacency, who)
    prefetch(m.immune, who * m.skips_immune)
    if EXTRAS and len(m.scales):
        prefetch(m.scales, who)


@subroutine
def _prefetch_household(m: Memory, home: int) -> None:
    """Prefetch a household's first few members."""
    first = m.household_start[home]
    for member in range(first, min(m.household_end[home], first + 6)):
        prefetch(m.people, member)
        prefetch(m.timer_locations, member)


@subroutine
def _prefetch_detection(m: Memory, who: int) -> None:
    """Prefetch what a person's change of state reads in a model with detection rules."""
    prefetch(m.case_status, who)
    prefetch(m.timer_locations, RELEASE * len(m.people) + who)
    for number in range(len(m.detection_rules)):
        prefetch(m.delays[number], who)
        prefetch(m.timer_locations, m.detection_rules[number].timer * len(m.people) + who)


@subroutine
def _prefetch_contacts(m: Memory, who: int, channel: int) -> None:
    """Prefetch both ends of a person's list of contacts in a channel's layer, if it has lists."""
    layer = m.channels[channel].layer
    span, listed = m.adjacency[who, layer], m.layers[layer].listed
    prefetch(m.targets, span.start * listed)
    prefetch(m.targets, (span.start + span.count - 1) * listed)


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
        prefetch(m.people, slot)
    elif 0 <= home < len(m.household_infected):
        prefetch(m.household_start, home)
    else:
        _prefetch_person(m, slot % len(m.people))
        prefetch(m.timer_locations, slot % len(m.people))
    if EXTRAS and len(m.detection_rules):
        _prefetch_detection(m, slot % len(m.people))
    home = m.buffer[buffer_index(m, _TARGET)].slot - HOUSEHOLD_CLOCK * len(m.people)
    if EXTRAS and 0 <= home < len(m.household_infected):
        _prefetch_household(m, home)
        prefetch(m.household_draws, home)
        prefetch(m.household_infected, home)
    # An event that ends an infection has the target 0, and needs no contacts. Prefetching those of
    # person 0, who stays in the cache, is cheaper than a branch.
    who = _who(m, _TARGET)
    source = m.people[who]
    clocks = m.clocks[max(source.clocks, 0)]
    prefetch(clocks, 0)
    prefetch(clocks, len(clocks) - 1)
    prefetch(m.household_infected, source.household)
    _prefetch_person(m, who * (source.target != 0))
    _prefetch_person(m, source.target)
    prefetch(m.timer_locations, source.target)
    who = _who(m, _CONTACTS)
    target = m.people[who].target
    _prefetch_contacts(m, who * (target != 0), m.people[who].channel)
    for channel in range(len(m.channels)):
        _prefetch_contacts(m, target, channel)
    home = m.people[target].household
    prefetch(m.household_infected, home)
    if EXTRAS and len(m.household_draws):
        prefetch(m.household_draws, home)
        prefetch(m.timer_locations, HOUSEHOLD_CLOCK * len(m.people) + home)

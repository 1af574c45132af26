"""Start loading what the next events will read. Nothing here has any effect on the epidemic."""

from household_abm.compiled import subroutine
from household_abm.engine.contacts import bound, contact
from household_abm.engine.layout import HOUSEHOLD_CLOCK
from household_abm.engine.memory import Memory, prefetch
from household_abm.engine.queue import in_line, lengthen_line

# Places in the line at which each link is followed: source, then list of contacts, then target.
_SOURCE, _LIST, _TARGET = 11, 7, 3


@subroutine
def _load_person(m: Memory, who: int) -> None:
    prefetch(m.people, who)
    prefetch(m.reach, who)
    prefetch(m.places, who)
    if m.recording:
        prefetch(m.ids, who)


@subroutine
def _likely_entry(m: Memory, source: int) -> int:
    """Return the entry of `targets` that a source's next contact will probably pick, or -1."""
    point = m.people[source].choice * m.people[source].contact_rate
    for layer in range(len(m.layers)):
        rate, reach = bound(m, source, layer), m.reach[source, layer]
        if point < rate:
            number = min(int(point / rate * reach.count), reach.count - 1)
            if m.layers[layer].listed:
                return reach.start + number
            _load_person(m, contact(m, source, layer, number))
            break
        point -= rate
    return -1


@subroutine
def look_ahead(m: Memory) -> None:
    """Fill the line, and take its entries one link further."""
    while m.line_length <= _SOURCE and m.queued > 0:
        slot = lengthen_line(m)
        home = slot - HOUSEHOLD_CLOCK * len(m.people)
        if slot < len(m.people):
            _load_person(m, slot)
        elif 0 <= home < len(m.household_infected):
            first = m.household_start[home]
            for member in range(first, min(m.household_start[home + 1], first + 6)):
                _load_person(m, member)
    if m.line_length <= _LIST:
        return
    entry = m.line[in_line(m, _LIST)]
    if entry.slot < len(m.people):
        prefetch(m.household_infected, m.people[entry.slot].household)
        if entry.time < m.people[entry.slot].due:
            entry.hint = _likely_entry(m, entry.slot)
            prefetch(m.targets, entry.hint)
    near, nearest = m.line[in_line(m, _TARGET)], m.line[in_line(m, 1)]
    if near.hint >= 0:
        _load_person(m, m.targets[near.hint])
    if nearest.hint >= 0:
        prefetch(m.household_infected, m.people[m.targets[nearest.hint]].household)

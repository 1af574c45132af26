"""Discrete time: one synchronous update, for households and networks without weights.

A susceptible person with an infectious contact draws one uniform number, and is infected if it
falls below the probability of any of those contacts. With equal probabilities that is one chance
however many contacts are infectious; with unequal ones, the largest counts. The number is keyed by
the person and the time.

Nobody's contacts or changes of state have a timer. The infected are kept in the list `cases`, which
each update reads. `Engine.update` calls the kernels in turn: `propose`, `name_sources` if anything
needs the sources, `recover` and `infect_pending`.
"""

import numpy as np

from household_abm.engine.kernels import DONE, PAUSED
from household_abm.engine.keyed import Stream, key_of, stream_of, uniform
from household_abm.engine.layout import NOBODY, NOT_AN_INFECTION
from household_abm.engine.memory import Memory, memory_at
from household_abm.engine.progression.counts import note_peak
from household_abm.engine.progression.states import change_state, next_state, take_pending
from household_abm.engine.transmission.rates import (
    contact,
    infectivity,
    layer_factor,
    susceptibility,
)
from household_abm.engine.transmission.seasons import in_season
from household_abm.numerics.compiled import kernel, prefetch, subroutine

_INFECTED, _SOURCE = key_of("update"), key_of("source in an update")


@subroutine
def _strength(m: Memory, source: int, layer: int) -> float:
    """Return the part of a pair's probability that depends on the source and the season."""
    return infectivity(m, source) * layer_factor(m, source, layer) * in_season(m, layer)


@subroutine
def _target_factor(m: Memory, source: int, target: int, layer: int) -> float:
    """Return the rest of a pair's probability."""
    rate = m.rates[layer, m.people[source].kind, m.people[target].kind]
    return rate * susceptibility(m, target, layer)


@subroutine
def _probability(m: Memory, source: int, target: int, layer: int) -> float:
    return _strength(m, source, layer) * _target_factor(m, source, target, layer)


@subroutine
def _stream_of_update(m: Memory, label: int) -> Stream:
    """Return the stream that has a draw for each person in the present update."""
    return stream_of(m.seed, label, 0, round(m.now))


@subroutine
def _expose(m: Memory, target: int, strength: float) -> None:
    who = np.uint64(target)
    m.strongest[who] = max(m.strongest[who], strength)


@subroutine
def _expose_contacts(m: Memory, layer: int) -> float:
    """Put in `strongest` the strength of each person's strongest source. Return the greatest."""
    last, greatest = m.case_count - 1, 0.0
    for index in range(m.case_count):
        prefetch(m.people, m.cases[min(index + 8, last)])
        prefetch(m.adjacency, m.cases[min(index + 8, last)])
        prefetch(m.targets, m.adjacency[m.cases[min(index + 4, last)], layer].start)
        source = m.cases[index]
        strength, span = _strength(m, source, layer), m.adjacency[source, layer]
        greatest = max(greatest, strength)
        if m.layers[layer].listed:
            for entry in range(span.start, span.start + span.count + span.gap_size):
                _expose(m, m.targets[np.uint64(entry)], strength)
        else:  # A household. Its span includes the source, whom it does no harm to expose.
            for member in range(span.start, span.start + span.count + 1):
                _expose(m, member, strength)
    return greatest


@subroutine
def _list_exposed(m: Memory) -> int:
    """List in `exposed` those who have a source, and return their number.

    It writes every person and advances only past the exposed, to avoid an unpredictable branch.
    """
    count = np.uint64(0)
    for who in range(len(m.people)):
        m.exposed[count] = who
        count += np.uint64(m.strongest[who] > 0)
    return np.int64(count)  # type: ignore[return-value]


@subroutine
def _keep_candidates(m: Memory, count: int, top: float) -> int:
    """Keep those of `exposed` whose uniform draw is below `top`, and return their number.

    `top` bounds every probability, so nobody else can be infected. The draws go in `draws`.
    """
    stream, kept = _stream_of_update(m, _INFECTED), 0
    for index in range(count):
        who = m.exposed[index]
        m.exposed[kept], m.draws[kept] = who, uniform(stream, who)
        kept += m.draws[kept] < top
    return kept


@kernel
def propose(address: int, layer: int) -> None:
    """Choose this update's infections. They go in `pending`, without sources, and `draws`."""
    m = memory_at(address)
    top = _expose_contacts(m, layer) * m.rates[layer].max() * m.max_susceptibility
    candidates, infected = _keep_candidates(m, _list_exposed(m), top), 0
    for index in range(candidates):
        prefetch(m.people, m.exposed[min(index + 8, candidates - 1)])
        target, draw = m.exposed[index], m.draws[index]
        if draw < m.strongest[target] * _target_factor(m, target, target, layer):
            infection = m.pending[infected]
            infection.source, infection.target, infection.layer = NOBODY, target, layer
            m.draws[infected] = draw
            infected += 1
    m.strongest[:] = 0
    m.pending_count, m.pending_done = infected, 0


@kernel
def name_sources(address: int) -> None:
    """Give each pending infection a source, among the contacts whose probability beat its draw."""
    m = memory_at(address)
    stream = _stream_of_update(m, _SOURCE)
    for index in range(m.pending_count):
        infection, draw = m.pending[index], m.draws[index]
        target, layer, successful = infection.target, infection.layer, 0
        for number in range(m.adjacency[target, layer].count):
            m.exposed[successful] = source = contact(m, target, layer, number)
            successful += draw < _probability(m, source, target, layer)
        infection.source = m.exposed[int(uniform(stream, target) * successful)]


@kernel
def recover(address: int, until: float) -> int:
    """End the cases that are due by `until`, among the first `cases_to_check`."""
    m = memory_at(address)
    m.now = until
    while m.cases_to_check > 0:
        m.cases_to_check -= 1
        who = m.cases[m.cases_to_check]
        prefetch(m.people, m.cases[max(m.cases_to_check - 6, 0)])
        if m.people[who].due <= until:
            m.case_count -= 1
            m.cases[m.cases_to_check] = m.cases[m.case_count]
            change_state(m, who, next_state(m, who), NOBODY, NOT_AN_INFECTION)
            if m.has_notification or m.needs_attention:
                return PAUSED
    return DONE


@kernel
def infect_pending(address: int) -> int:
    """Carry out the pending infections of those who are in a susceptible state."""
    m = memory_at(address)
    while m.pending_done < m.pending_count:
        prefetch(m.people, m.pending[min(m.pending_done + 7, m.pending_count - 1)].target)
        source, target, layer = take_pending(m)
        if target != NOBODY:
            change_state(m, target, m.infection_state, source, layer)
            m.cases[m.case_count] = target
            m.case_count += 1
            if m.has_notification or m.needs_attention:
                return PAUSED
    return DONE


@kernel
def note_peaks(address: int) -> None:
    """Update the peak of every state, once a change to many people is complete."""
    m = memory_at(address)
    for kind in range(len(m.states)):
        for state in range(len(m.occupancy)):
            note_peak(m, kind, state)


@kernel
def probability(address: int, source: int, target: int, layer: int) -> float:
    """Return the probability with which a source infects one of its contacts in an update."""
    return _probability(memory_at(address), source, target, layer)

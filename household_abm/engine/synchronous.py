"""The infections of one synchronous update.

A susceptible with an infectious contact draws one uniform number, and is infected if it falls below
the probability of any of those contacts. With equal probabilities that is one chance however many
contacts are infectious; with unequal ones, the largest counts.
"""

from household_abm.compiled import kernel
from household_abm.engine.contacts import contact, infectivity, openness, receptiveness, weight
from household_abm.engine.memory import memory_at


@kernel
def propose(address: int) -> None:
    """Fill `pending` with this update's infections, each from one of its successful contacts."""
    m = memory_at(address)
    m.updates += 1
    m.pending_count = m.pending_done = 0
    for source in range(len(m.people)):
        strength = infectivity(m, source)
        for layer in range(len(m.layers) if strength > 0 else 0):
            factor = strength * openness(m, source, layer)
            for number in range(m.reach[source, layer].count if factor > 0 else 0):
                target = contact(m, source, layer, number)
                probability = factor * receptiveness(m, source, target, layer)
                if probability == 0:
                    continue
                probability *= weight(m, source, layer, number)
                exposure = m.exposures[target]
                if exposure.update != m.updates:
                    exposure.update, exposure.draw, exposure.sources = m.updates, m.rng.random(), 0
                if exposure.draw >= probability:
                    continue
                exposure.sources += 1
                if exposure.sources == 1:
                    exposure.pending = m.pending_count
                    m.pending_count += 1
                elif m.rng.random() * exposure.sources >= 1:
                    continue
                infection = m.pending[exposure.pending]
                infection.source, infection.target, infection.layer = source, target, layer


@kernel
def probability(address: int, source: int, target: int, layer: int) -> float:
    """Return the probability with which a source infects one of its contacts in an update."""
    m = memory_at(address)
    factor = infectivity(m, source) * openness(m, source, layer)
    for number in range(m.reach[source, layer].count):
        if contact(m, source, layer, number) == target:
            factor *= receptiveness(m, source, target, layer)
            return factor * weight(m, source, layer, number)
    return 0.0

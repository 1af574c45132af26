"""The Python side of vaccination.

This file writes vaccines into the table that the kernels read (`layout.VACCINE`), and says who is
due a dose. A first dose that protects at once and for good needs no timer, so it is given here, to
many people at a time. Every other dose is given by `protection.py`.
"""

import numpy as np

from household_abm.engine import allocation
from household_abm.engine.keyed import uniforms
from household_abm.engine.memory import Memory
from household_abm.engine.progression.protection import RESPONSE
from household_abm.engine.scheduling.timers import Timers
from household_abm.vaccination import NEXT, Vaccine


def make_room(m: Memory) -> None:
    """Allocate everyone's record of doses and protection, if that has not been done."""
    if not len(m.vaccine_protection):
        m.attach(vaccine_protection=allocation.zeros("vaccine_protection", len(m.people)))


def offer(m: Memory, timers: Timers, number: int, vaccine: Vaccine) -> None:
    """Write a vaccine into the row `number` of `m.vaccines`, from which the kernels give it."""
    make_room(m)
    timers.make_room()
    if number >= len(m.vaccines):
        vaccines = allocation.zeros("vaccines", number + 1)
        vaccines[: len(m.vaccines)] = m.vaccines
        m.attach(vaccines=vaccines)
    fields = {
        **{
            n: getattr(vaccine, n)
            for n in ("susceptibility", "infectivity", "efficacy", "interval")
        },
        **timers.wait("delay", vaccine.delay, 0),
        **timers.wait("lasts", vaccine.duration, np.inf),
        "dose": 0 if vaccine.dose == NEXT else vaccine.dose,
    }
    for name, value in fields.items():
        m.vaccines[name][number] = value


def due(m: Memory, people: np.ndarray, vaccine: Vaccine) -> np.ndarray:
    """Return whether each of some people may have a dose now."""
    there = ~m.states["absent"][0][m.columns["state"][people]] & ~m.columns["gone"][people]
    if vaccine.dose == 1:
        return there & ~m.columns["vaccinated"][people]
    make_room(m)
    count = had(m, people)
    rested = (count == 0) | (m.now >= m.vaccine_protection["dosed"][people] + vaccine.interval)
    return there & rested & (vaccine.dose == NEXT or count + 1 == vaccine.dose)


def had(m: Memory, people: np.ndarray) -> np.ndarray:
    """Return how many doses each of some people has had."""
    return (
        m.vaccine_protection["doses"][people]
        if len(m.vaccine_protection)
        else np.zeros(len(people), int)
    )


def give_plain(m: Memory, people: np.ndarray, vaccine: Vaccine) -> np.ndarray:
    """Give first doses that protect at once and for good, and return those who respond."""
    make_room(m)
    responders = people[uniforms(m.seed, RESPONSE, m.ids[people], 1) < vaccine.efficacy]
    m.columns["vaccinated"][people] = True
    m.vaccine_protection["doses"][people], m.vaccine_protection["dosed"][people] = 1, m.now
    m.vaccine_protection["dose"][responders] = 1
    m.doses += len(people)
    for name in "susceptibility", "infectivity":
        own, factor = m.columns[name][responders], getattr(vaccine, name)
        m.vaccine_protection[name][responders], m.vaccine_protection[f"own_{name}"][responders] = (
            factor,
            own,
        )
        m.columns[name][responders] = own * factor
    return responders

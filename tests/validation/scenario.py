"""A small outbreak described once, to be both solved exactly and simulated."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

SUSCEPTIBLE, INFECTED, RECOVERED = "susceptible", "infected", "recovered"


@dataclass(frozen=True)
class Scenario:
    """People are numbered from 0, household by household.

    An effect is (person, action, value). The actions are "susceptibility" and "infectivity" (set
    it), "infect", and "isolate" (unless already isolated, for an exponential time of mean `value`;
    in the alternating model, for `value` updates).
    """

    model: str
    sizes: tuple
    edges: tuple
    """Pairs of households for LiuSIS, and of people for the rest."""
    parameters: dict
    until: float | None
    """When the people are looked at; None is after extinction."""
    kinds: tuple = ()
    first: tuple = (0,)
    effects: tuple = ()
    """Applied before the first cases are infected."""
    reactions: dict = field(default_factory=dict)
    """(person, state) -> the effects of that person's hook on entering that state."""
    timeline: dict = field(default_factory=dict)
    """Time -> effects applied from outside, between two runs."""
    chance: Callable | None = None
    """(source, target, layer) -> `transmission_chance`."""
    isolation: dict = field(default_factory=dict)
    """Person -> length of an isolation that starts at time 0."""
    quarantine: dict = field(default_factory=dict)
    """Household -> length of a quarantine that starts at time 0."""
    durations: dict = field(default_factory=dict)
    """Person -> mean of an exponential `duration`; in the alternating model, its value."""
    first_durations: dict = field(default_factory=dict)
    """First case -> fixed `duration` of that first infection."""
    trace: bool = False
    """Whether an outcome includes who infected each person, and in which layer."""
    mistake: str | None = None
    """A wrong rule for the exact solution to follow."""

    @property
    def people(self):
        return sum(self.sizes)

    @property
    def households(self):
        return [
            range(sum(self.sizes[:h]), sum(self.sizes[: h + 1])) for h in range(len(self.sizes))
        ]

    @property
    def isolated_until(self):
        members = self.households
        return self.isolation | {i: d for h, d in self.quarantine.items() for i in members[h]}

    def but(self, **changes):
        """A copy with other fields or model parameters."""
        rates = {name: changes.pop(name) for name in list(changes) if name in self.parameters}
        return replace(self, parameters=self.parameters | rates, **changes)


class Status(NamedTuple):
    """One person's part of the state of an exact chain."""

    state: str = SUSCEPTIBLE
    susceptibility: float = 1
    infectivity: float = 1
    isolation: float = 0
    """The value of the "isolate" effect in force, if any."""
    stage: int = 0
    """Stages of a gamma period that are over, or updates spent infected."""
    origin: tuple | None = None


def change(people, i, **values):
    return (*people[:i], people[i]._replace(**values), *people[i + 1 :])


def enter(scenario, people, i, state, origin=None):
    """Put person i in `state`, then apply their hook."""
    people = change(people, i, state=state, stage=0, origin=origin or people[i].origin)
    return apply(scenario, people, scenario.reactions.get((i, state), ()))


def apply(scenario, people, effects):
    for i, action, value in effects:
        if action == "infect":
            if people[i].state == SUSCEPTIBLE:
                people = enter(scenario, people, i, INFECTED)
        elif action == "isolate":
            people = change(people, i, isolation=people[i].isolation or value)
        else:
            people = change(people, i, **{action: value})
    return people


def start(scenario):
    infections = [(i, "infect", None) for i in scenario.first]
    return apply(scenario, (Status(),) * scenario.people, [*scenario.effects, *infections])


def outcome(people):
    """What a simulation shows of a state: each person's disease state, and origin if traced."""
    return tuple((p.state, *p.origin) if p.origin else p.state for p in people)

"""Replicates of a scenario, as many disjoint copies of it inside each model."""

import gc
import math
from typing import NamedTuple

import networkx as nx
import numpy as np

import household_abm as hh
from household_abm.population import Network, Population
from tests import exact, stats
from tests.validation.rules import solve
from tests.validation.scenario import INFECTED, Scenario

COPIES = 3000
COPIES_PER_MODEL = 1000
KINDS = ("child", "adult")


class Gamma(NamedTuple):
    """An infectious period. Shape 1 is exponential, and an infinite shape is constant."""

    mean: float
    shape: float = 1

    def __str__(self):
        if self.shape == 1:
            return f"exponential(mean={self.mean})"
        if self.shape == math.inf:
            return f"constant({self.mean})"
        return f"gamma(shape={self.shape}, mean={self.mean})"


# The edge (0, 1) joins housemates, who then meet in both layers.
BALL = Scenario(
    "BallSIR",
    sizes=(3, 2),
    edges=((0, 1), (0, 3), (1, 3), (2, 4)),
    parameters={"household_rate": 0.6, "network_rate": 0.9, "infectious_period": Gamma(1.25)},
    until=None,
)
MULTITYPE = Scenario(
    "MultitypeBallSIR",
    sizes=BALL.sizes,
    edges=BALL.edges,
    kinds=(0, 1, 0, 0, 1),
    parameters={
        "household_rate": [[0.5, 1.1], [0.3, 0.8]],
        "network_rate": [[0.8, 0.2], [1.2, 0.5]],
        "infectious_period": [Gamma(1.25), Gamma(0.7)],
    },
    until=None,
)
LIU = Scenario(
    "LiuSIS",
    sizes=(2, 2, 2),
    edges=((0, 1), (1, 2)),
    parameters={"household_rate": 0.9, "network_rate": 1.1, "recovery_rate": 0.8},
    until=2.5,
)
# In households of one, LiuSIS is the ordinary SIS model on a network.
SIS = LIU.but(sizes=(1,) * 5, edges=((0, 1), (0, 2), (0, 3), (1, 3), (2, 4), (3, 4)), until=1.5)
ALTERNATING = Scenario(
    "AlternatingSIS",
    sizes=(3, 3),
    edges=((0, 1), (0, 3), (1, 3), (2, 3), (2, 4), (4, 5)),
    parameters={"infection_probability": 0.6, "public_steps": 1, "family_steps": 1},
    until=4,
)


def check(scenario, wrong, solver=solve, copies=COPIES):
    """Demand that one sample fits the scenario and rejects each change to it in `wrong`."""
    sample = simulate(scenario, copies)
    assert_agrees(sample, solver(scenario))
    for changes in wrong:
        stats.assert_rejects(sample, solver(scenario.but(**changes)), changes)


def assert_agrees(sample, distribution):
    """Test the joint outcome, then each person's own, where a small bias shows sooner."""
    stats.assert_fits(sample, distribution)
    people = len(sample[0])
    for i in range(people):
        own = exact.project(distribution, lambda outcome, i=i: outcome[i])
        stats.assert_fits([outcome[i] for outcome in sample], own, stats.ALPHA / people)


def simulate(scenario, copies=COPIES, **keywords):
    """Return the outcome in each copy."""
    sample = []
    # Collecting once after each model is far cheaper than rescanning its agents as they are made.
    gc.disable()
    try:
        for seed, done in enumerate(range(0, copies, COPIES_PER_MODEL), start=1):
            sample += _outcomes(scenario, min(COPIES_PER_MODEL, copies - done), seed, **keywords)
            gc.collect(0)
    finally:
        gc.enable()
    return sample


def _outcomes(scenario, copies, seed, **keywords):
    model = build(scenario, copies, seed, **keywords)
    size, agents = scenario.people, list(model.agents)
    groups = [agents[first : first + size] for first in range(0, len(agents), size)]
    model.copies = groups
    households = scenario.households
    for group in groups:
        for i, length in scenario.isolation.items():
            group[i].isolate(length)
        for h, length in scenario.quarantine.items():
            group[households[h][0]].household.quarantine(length)
        _apply(scenario, group, scenario.effects)
        for i in scenario.first:
            group[i].infect()
    for time, effects in sorted(scenario.timeline.items()):
        model.run(until=time)
        for group in groups:
            _apply(scenario, group, effects)
    model.run(until=scenario.until)

    seen = [str(agent.state) for agent in agents]
    if scenario.trace:
        caught = model.transmissions.dropna()
        for source, target, layer in zip(caught.source, caught.target, caught.layer, strict=True):
            seen[target - 1] = (seen[target - 1], (int(source) - 1) % size, str(layer))
    return [tuple(seen[first : first + size]) for first in range(0, len(seen), size)]


def build(scenario, copies, seed, **keywords):
    keywords |= scenario.parameters
    keywords |= {"rng": seed, "initial_infected": 0, "agent_class": _agent_class(scenario)}
    nodes = len(scenario.sizes) if scenario.model == "LiuSIS" else scenario.people
    shifts = nodes * np.arange(copies)[:, None, None]
    edges = (np.array(scenario.edges, dtype=int).reshape(-1, 2) + shifts).reshape(-1, 2)
    network = Network.from_edges(nodes * copies, *edges.T)

    if scenario.model == "LiuSIS":
        (size,) = set(scenario.sizes)
        graph = nx.empty_graph(nodes * copies)
        graph.add_edges_from(edges.tolist())
        return hh.LiuSIS(households=len(graph), household_size=size, network=graph, **keywords)

    if period := keywords.get("infectious_period"):
        keywords["infectious_period"] = [str(p) for p in period] if scenario.kinds else str(period)
    population = Population(
        household_start=np.cumsum([0, *scenario.sizes * copies], dtype=np.int32),
        kind=np.array((scenario.kinds or (0,) * nodes) * copies, dtype=np.int8),
        kinds=KINDS if scenario.kinds else ("person",),
        networks={"public" if scenario.model == "AlternatingSIS" else "network": network},
    )
    return getattr(hh, scenario.model)(population=population, **keywords)


def _apply(scenario, group, effects):
    for i, action, value in effects:
        person = group[i]
        if action == "infect":
            person.infect()
        elif action != "isolate":
            setattr(person, action, value)
        elif not person.isolated:
            discrete = scenario.model == "AlternatingSIS"
            person.isolate(value if discrete else person.model.rng.exponential(value))


def _agent_class(scenario):
    """A Person with just the hooks that the scenario needs, as the rest change the code path."""
    size = scenario.people

    def on_state_change(self, old, new):
        copy, i = divmod(self.unique_id - 1, size)
        _apply(scenario, self.model.copies[copy], scenario.reactions.get((i, str(new)), ()))

    def on_infected(self, source, layer):
        on_state_change(self, None, INFECTED)

    def transmission_chance(self, source, layer):
        return scenario.chance((source.unique_id - 1) % size, (self.unique_id - 1) % size, layer)

    def duration(self, state):
        i = (self.unique_id - 1) % size
        if self.model.clock == 0 and i in scenario.first_durations:
            return scenario.first_durations[i]
        if i not in scenario.durations or scenario.model == "AlternatingSIS":
            return scenario.durations.get(i)
        return self.model.rng.exponential(scenario.durations[i])

    watched = {state for _, state in scenario.reactions}
    hooks = {
        on_infected: watched == {INFECTED},
        on_state_change: watched - {INFECTED},
        transmission_chance: scenario.chance,
        duration: scenario.durations or scenario.first_durations,
    }
    return type("Scripted", (hh.Person,), {f.__name__: f for f, used in hooks.items() if used})

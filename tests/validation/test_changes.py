"""Populations that change, against the master equation and against a plain simulator."""

import itertools
import random
from dataclasses import dataclass, field

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import expm

import household_abm as hh
from tests import stats

pytestmark = pytest.mark.slow
RUNS, LEG, EVER = 1500, 0.25, 7
MATRIX = [[2.0, 0.5], [0.5, 1.0]]
KINDS = "child", "adult"


@dataclass
class World:
    """Who lives where and meets whom, by `unique_id`, kept without the package's help."""

    home: dict
    edges: dict = field(default_factory=dict)
    links: dict = field(default_factory=dict)
    group: dict = field(default_factory=dict)
    kind: dict = field(default_factory=dict)

    def size(self, home):
        return list(self.home.values()).count(home)

    def mates(self, i, j):
        return self.home[i] == self.home[j]

    def near(self, i, j):
        return self.edges.get(frozenset((self.home[i], self.home[j])), 0)

    def edit(self, what, who, value):
        if what == "remove":
            del self.home[who]
        elif what == "add":
            self.home[who], self.kind[who] = value, 0
        elif what == "move":
            self.home[who] = value
        elif what in ("link", "edge"):
            getattr(self, what + "s")[frozenset(who)] = value
        else:
            getattr(self, what)[who] = value


def edit(model, what, who, value):
    people = {person.unique_id: person for person in model.agents}
    if what == "remove":
        people[who].remove()
    elif what == "add":
        home = model.add_household() if value == len(model.households) else value
        model.add_person(home, model.population.kinds[0], susceptibility=model.level)
    elif what == "move":
        people[who].move_to(None if value == len(model.households) else value)
    elif what == "link" and value:
        people[who[0]].link(people[who[1]], "network", value)
    elif what == "link":
        people[who[0]].unlink(people[who[1]], "network")
    elif what == "edge":
        (model.grid.G.add_edge if value else model.grid.G.remove_edge)(*who)
    elif what == "group":
        people[who].set_group(value, "school")
    else:
        people[who].kind = KINDS[value]


def three_pairs(**parts):
    return World({1: 0, 2: 0, 3: 1, 4: 1, 5: 2, 6: 2}, **parts)


def ring(count):
    return {frozenset((home, (home + 1) % count)): 1 for home in range(count)}


class Town:
    edits = (
        ("link", (1, 5), 3),
        ("move", 3, 0),
        ("add", 7, 2),
        ("group", 7, 0),
        ("kind", 1, 1),
        ("remove", 2, None),
        ("link", (4, 6), 0),
        ("move", 6, 3),
    )

    def world(self):
        kinds = {who: (who + 1) % 2 for who in range(1, 7)}
        links = {frozenset((4, 6)): 2, frozenset((2, 3)): 1}
        return three_pairs(links=links, group={1: 0, 3: 0, 5: 1}, kind=kinds)

    def model(self, boost, **common):
        graph = nx.empty_graph(6)
        graph.add_weighted_edges_from([(3, 5, 2), (1, 2, 1)])
        population = hh.Population(
            [0, 2, 4, 6], [0, 1] * 3, KINDS, groups={"school": [0, -1, 0, -1, 1, -1]}
        )
        layers = [
            hh.HouseholdLayer(1.0 * boost, size_exponent=1),
            hh.GroupLayer(0.8 * boost, "school", size_exponent=0.5),
            hh.NetworkLayer(0.5 * boost, network=graph),
            hh.CommunityLayer(0.3 * boost, contacts=MATRIX),
        ]
        return hh.HouseholdModel(
            population, hh.Disease.sis("exponential(mean=1)"), layers, **common
        )

    def rate(self, w, ill, i, j):
        others = [k for k in w.home if k != i]
        classmates = [k for k in others if w.group.get(k, -1) == w.group.get(i)]
        alike = [k for k in others if w.kind[k] == w.kind[j]]
        return (
            (1 / (w.size(w.home[i]) - 1) if w.mates(i, j) else 0)
            + (0.8 / len(classmates) ** 0.5 if j in classmates else 0)
            + 0.5 * w.links.get(frozenset((i, j)), 0)
            + 0.3 * MATRIX[w.kind[i]][w.kind[j]] / len(alike)
        )

    def recovery(self, w, ill, i):
        return 1

    def wrong_distribution(self):
        """Only births and removals take effect."""
        return exact(self, [one if one[0] in ("add", "remove") else None for one in self.edits])[-1]


class Mixing(Town):
    edits = (
        ("move", 3, 0),
        ("add", 7, 0),
        ("remove", 5, None),
        ("remove", 2, None),
        ("remove", 3, None),
        ("move", 1, 2),
    )

    def world(self):
        return three_pairs()

    def model(self, boost, **common):
        rates = {"household_rate": 0.4 * boost, "community_rate": 2 * boost}
        return hh.GhoshalSIS(households=3, household_size=2, **rates, **common)

    def rate(self, w, ill, i, j):
        return 0.4 if w.mates(i, j) else 2 / (len(w.home) - w.size(w.home[i]))

    def wrong_distribution(self):
        """A source's rate is still shared among four, as at the start."""
        stale = Mixing()
        stale.rate = lambda w, ill, i, j: 0.4 if w.mates(i, j) else 2 / 4
        return exact(stale, self.edits)[-1]


class Ring(Town):
    edits = (
        ("move", 3, 0),
        ("add", 7, 1),
        ("edge", (0, 3), 1),
        ("remove", 6, None),
        ("move", 5, 2),
    )

    def world(self):
        return World({who: who - 1 for who in range(1, 7)}, ring(6))

    def model(self, boost, **common):
        rates = {"household_rate": 0.4 * boost, "community_rate": 3 * boost}
        return hh.GhoshalSIS(households=6, household_size=1, reach=1, **rates, **common)

    def rate(self, w, ill, i, j):
        reached = sum(w.near(i, k) for k in w.home)
        return 0.4 if w.mates(i, j) else 3 * w.near(i, j) / max(reached, 1)


class Liu(Town):
    edits = (
        ("move", 1, 1),
        ("edge", (0, 2), 0),
        ("add", 7, 2),
        ("remove", 4, None),
        ("move", 3, 0),
    )

    def world(self):
        return three_pairs(edges=ring(3))

    def model(self, boost, **common):
        rates = {"household_rate": 1.5 * boost, "network_rate": 0.8 * boost, "recovery_rate": 1.5}
        return hh.LiuSIS(households=3, household_size=2, network="ring(1)", **rates, **common)

    def cases(self, w, ill, who):
        return sum(w.mates(who, k) for k in ill)

    def rate(self, w, ill, i, j):
        size, cases = w.size(w.home[j]), self.cases(w, ill, j)
        if w.mates(i, j):
            return 1.5 / (size - cases)
        return 0 if cases else 0.8 * w.near(i, j) / size

    def recovery(self, w, ill, i):
        return 1.5 / self.cases(w, ill, i)


STATES = [
    frozenset(ill)
    for count in range(EVER + 1)
    for ill in itertools.combinations(range(1, EVER + 1), count)
]
NUMBER = {ill: number for number, ill in enumerate(STATES)}


def exact(scenario, edits):
    """Return the distribution of who is infected at the end of each leg, by the master equation."""
    world, chances = scenario.world(), np.zeros(len(STATES))
    chances[NUMBER[frozenset((1, 4))]] = 1
    distributions = []
    for change in None, *edits:
        if change:
            world.edit(*change)
        flow, kept = np.zeros((len(STATES), len(STATES))), np.zeros(len(STATES))
        for ill, at in NUMBER.items():
            kept[NUMBER[ill.intersection(world.home)]] += chances[at]
            for i in ill if ill <= world.home.keys() else ():
                flow[at, NUMBER[ill - {i}]] += scenario.recovery(world, ill, i)
                for j in world.home.keys() - ill:
                    flow[at, NUMBER[ill | {j}]] += scenario.rate(world, ill, i, j)
        chances = kept @ expm((flow - np.diag(flow.sum(axis=1))) * LEG)
        distributions.append({ill: p for ill, p in zip(STATES, chances, strict=True) if p > 1e-14})
    return distributions


@pytest.mark.parametrize("boost", [1, 100], ids=["thinned", "exact_rate"])
@pytest.mark.parametrize(
    "scenario", [Town(), Mixing(), Ring(), Liu()], ids=lambda s: type(s).__name__
)
def test_edits_at_fixed_times_follow_the_master_equation(scenario, boost):
    legs = len(scenario.edits) + 1
    seen = []
    for seed in range(RUNS):
        model = scenario.model(boost, initial_infected=[1, 4], step_size=LEG, rng=seed)
        model.everyone.susceptibility = model.level = 1 / boost
        for leg, change in enumerate(scenario.edits, 1):
            model.call_later(leg * LEG + 1e-9, edit, model, *change)
        seen.append([])
        for _ in range(legs):
            model.step()
            everyone = model.everyone
            seen[-1].append(frozenset(everyone.unique_id[everyone.state == "infected"].tolist()))
    by_leg = list(zip(*seen, strict=True))
    for sample, distribution in zip(by_leg, exact(scenario, scenario.edits), strict=True):
        stats.assert_fits(sample, distribution)
    stats.assert_rejects(by_leg[-1], scenario.wrong_distribution())


PEOPLE, RATE, REWIRING, END = 40, 0.6, 1.0, 3
GRAPH = nx.random_regular_graph(4, PEOPLE, seed=1)


def plain_rewiring(rng, rewiring):
    """Gillespie's method. A susceptible drops an infected neighbour for a random susceptible."""
    graph, ill, time = GRAPH.copy(), set(range(20)), 0
    while ill:
        risky = [(s, i) for i in ill for s in graph[i] if s not in ill]
        total = len(ill) + (RATE + rewiring) * len(risky)
        if (time := time + rng.expovariate(total)) > END:
            break
        if rng.random() * total < len(ill):
            ill.remove(rng.choice(sorted(ill)))
            continue
        s, i = rng.choice(risky)
        if rng.random() * (RATE + rewiring) < RATE:
            ill.add(s)
        elif free := [k for k in graph if k != s and k not in ill and k not in graph[s]]:
            graph.remove_edge(s, i)
            graph.add_edge(s, rng.choice(free))
    return len(ill), sum(degree**2 for _, degree in graph.degree) / PEOPLE


class Rewires(hh.Person):
    """Each contact is either an infection or the end of the link, so the layer has both rates."""

    def transmission_chance(self, source, layer):
        rng = self.model.rng
        if rng.random() * (RATE + REWIRING) < RATE:
            return 1
        known = {self, *self.contacts(layer)}
        if free := [p for p in self.model.agents if p not in known and p.state == "susceptible"]:
            self.unlink(source, layer)
            self.link(free[rng.integers(len(free))], layer)
        return 0


def test_adaptive_rewiring_agrees_with_a_plain_simulator():
    ours = []
    for seed in range(200):
        model = hh.HouseholdModel(
            hh.RandomHouseholds(PEOPLE, 1),
            hh.Disease.sis("exponential(mean=1)"),
            [hh.NetworkLayer(RATE + REWIRING, network=GRAPH)],
            initial_infected=list(range(1, 21)),
            agent_class=Rewires,
            rng=seed,
        )
        infected = model.run(until=END).infected.iloc[-1]
        degrees = np.array([len(person.contacts("network")) for person in model.agents])
        assert degrees.sum() == 4 * PEOPLE
        ours.append((infected, (degrees**2).mean()))
    rng = random.Random(1)
    right, none = (
        np.array([plain_rewiring(rng, rewiring) for _ in range(400)]) for rewiring in (REWIRING, 0)
    )
    for column, values in enumerate(np.transpose(ours)):
        reference = right[:, column]
        stats.assert_mean(values, reference.mean(), sd=reference.std(), runs=len(reference))
    wrong = none[:, 0]
    stats.assert_mean_is_not(np.array(ours)[:, 0], wrong.mean(), sd=wrong.std(), runs=len(wrong))

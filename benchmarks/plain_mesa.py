"""W1 as an ordinary Mesa model in small time steps, in which only the infected act."""

from math import expm1
from time import perf_counter

import mesa
from measure import Run
from ours import HOUSEHOLD_RATE, NETWORK_RATE, SIZE
from peers import STEP, poisson_graph

AT_HOME, AWAY, RECOVERY = (-expm1(-rate * STEP) for rate in (HOUSEHOLD_RATE, NETWORK_RATE, 1))


class Person(mesa.Agent):
    """Someone with a list of contacts, each with its chance of infection in a step."""

    def __init__(self, model: mesa.Model) -> None:
        super().__init__(model)
        self.state = "susceptible"
        self.contacts: list[tuple[Person, float]] = []

    def infect(self, source: "Person | None") -> None:
        self.state, self.infected_by = "infected", source
        self.model.infected.add(self)

    def step(self) -> None:
        for other, chance in self.contacts:
            if other.state == "susceptible" and self.random.random() < chance:
                other.infect(self)
        if self.random.random() < RECOVERY:
            self.state = "recovered"
            self.model.infected.remove(self)


class Outbreak(mesa.Model):
    """Households and a network. Stepping every agent would be slower, and flatter our ratio."""

    def __init__(self, people: int, seed: int) -> None:
        super().__init__(rng=seed)
        everyone = [Person(self) for _ in range(people)]
        graph = poisson_graph(people, seed)
        for node, person in enumerate(everyone):
            first = node - node % SIZE
            home = everyone[first : first + SIZE]
            person.contacts += [(mate, AT_HOME) for mate in home if mate is not person]
            person.contacts += [(everyone[other], AWAY) for other in graph[node]]
        self.infected = mesa.agent.AgentSet([], random=self.random)
        for person in self.random.sample(everyone, people // 1000):
            person.infect(None)
        self.datacollector = mesa.DataCollector({"infected": lambda model: len(model.infected)})

    def step(self) -> None:
        self.infected.shuffle_do("step")
        self.datacollector.collect(self)
        self.running = len(self.infected) > 0


def outbreak(people: int, seed: int) -> Run:
    """Build the model and run it to its end."""
    start = perf_counter()
    model = Outbreak(people, seed)
    model.run_model()
    # Mesa 3.3 would keep the model, and slow every later collection of garbage.
    getattr(mesa.Agent, "_ids", {}).pop(model, None)
    return {
        "total": perf_counter() - start,
        "attack rate": sum(person.state == "recovered" for person in model.agents) / people,
        "peak": max(model.datacollector.model_vars["infected"]) / people,
    }

"""After any writes, the engine does just what the objects report.

Every rate is 0 or so high that a contact is certain within a step, so what the next step will do
follows from the people, rates and interventions as they read.
"""

import contextlib
import copy
import math
import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

import household_abm as hh

pytestmark = pytest.mark.filterwarnings("ignore:.*set_factor", "ignore:setting the factor")
PEOPLE, SURE = 12, 5000
RING = nx.cycle_graph(PEOPLE)
FAMILIES = [{"child": 1, "adult": 2, "share": 1}]
FOR_EVER = {"infectious_period": 1000}
MODELS = {
    hh.BallSIR: {"degree": RING, "composition": 3, **FOR_EVER},
    hh.MultitypeBallSIR: {
        "households": 4,
        "composition": [{"a": 1, "b": 2, "share": 1}],
        "degree": [[1, 2], [1, 1]],
        "household_rate": 0,
        "network_rate": 0,
        **FOR_EVER,
    },
    hh.GhoshalSIS: {"households": 4, "reach": 1, "recovery_rate": 0},
    hh.VitalSIS: {
        "network": RING,
        "birth_rate": 0,
        "death_rate": 0,
        "recovery_rate": 0,
        "disease_death_rate": 0,
    },
    hh.AlternatingSIS: {"people": PEOPLE, "family_size": 3, "public_network": RING},
    hh.HouseholdModel: {
        "population": hh.RandomHouseholds(4, FAMILIES),
        "disease": hh.Disease(
            ["susceptible", "infected", "recovered", "dead"],
            [hh.Transition("infected", {"recovered": 0.5, "dead": 0.5}, 1000)],
            dead="dead",
        ),
        "layers": [hh.HouseholdLayer(0), hh.GroupLayer(0, "school", size=4), hh.CommunityLayer(0)],
    },
}
places = st.integers(0, PEOPLE - 1)
factors = st.sampled_from(["susceptibility", "infectivity"])
levels = st.sampled_from([0, 1, 3])


class Writes(RuleBasedStateMachine):
    def __init__(self, cls):
        super().__init__()
        self.model = cls(**MODELS[cls], initial_infected=1, rng=1)
        self.on_ring = cls is hh.GhoshalSIS
        self.sure = 1 if cls is hh.AlternatingSIS else SURE
        self.layers = [*self.model.layers, *["community"] * (cls is hh.BallSIR)]
        self.model.rates.update(dict.fromkeys(self.model.layers, 0))
        self.model.add_intervention(hh.ScaleLayer(self.layers[0], 1))
        self.model.step()
        self.named = {}  # by (unique_id, name): the layer and the two factors

    def person(self, place):
        people = [person for household in self.model.households for person in household.members]
        return people[place % len(people)] if people else None

    def rows(self, chosen):
        return np.array([row for row in chosen if row < len(self.model.everyone)], int)

    def pick(self, choices, number):
        return choices[number % len(choices)]

    @rule(place=places, name=factors, value=levels)
    def set_factor(self, place, name, value):
        if person := self.person(place):
            setattr(person, name, value)
            assert getattr(person, name) == value

    @rule(place=places, number=places)
    def set_state(self, place, number):
        if person := self.person(place):
            person.state = state = self.pick(self.model.disease.states, number)
            assert person.state == state

    @rule(chosen=st.lists(places), name=factors, value=levels)
    def set_factors(self, chosen, name, value):
        chosen = self.rows(chosen)
        getattr(self.model.everyone, name)[chosen] = value
        assert (getattr(self.model.everyone, name)[chosen] == value).all()

    @rule(chosen=st.lists(places), number=places)
    def set_states(self, chosen, number):
        chosen = self.rows(chosen)
        self.model.everyone.state[chosen] = state = self.pick(self.model.disease.states, number)
        assert (self.model.everyone.state[chosen] == state).all()

    @rule(place=places, act=st.sampled_from(["infect", "vaccinate", "isolate"]))
    def call(self, place, act):
        if person := self.person(place):
            before = person.vaccinated
            getattr(person, act)(*[1000] * (act == "isolate"))
            assert person.state != "dead" or person.vaccinated == before

    @rule(place=places)
    def die(self, place):
        if "dead" in self.model.disease.states and (person := self.person(place)):
            person.household.quarantine(1000)
            person.state = "dead"

    def product(self, person, layer, side):
        own = (one for (who, _), one in self.named.items() if who == person.unique_id)
        return math.prod(factors[side] for where, factors in own if where == layer)

    @rule(
        place=st.none() | places,
        name=st.sampled_from(["mask", "careful"]),
        values=st.tuples(levels, levels),
        number=st.none() | places,
    )
    def set_named_factor(self, place, name, values, number):
        layer = None if number is None else self.pick(self.model.layers, number)
        one = None if place is None else self.person(place)
        people = [one] if one else list(self.model.agents)

        def own_parts():
            """Return what is left of each factor without the names, where that can be seen."""
            return {
                (person, side): getattr(person, field) / product
                for person in people
                for side, field in enumerate(["susceptibility", "infectivity"])
                if (product := self.product(person, None, side))
            }

        before = own_parts()
        (one or self.model.everyone).set_factor(name, *values, layer)
        self.named |= {(person.unique_id, name): (layer, values) for person in people}
        after = own_parts()
        assert all(after[key] == pytest.approx(before[key]) for key in before.keys() & after.keys())
        if layer is None and values[0] == 0 and before.keys() >= {(p, 0) for p in people}:
            assert not any(person.susceptibility for person in people)

    @rule(number=places, high=st.booleans())
    def set_rate(self, number, high):
        self.model.rates[layer := self.pick(self.layers, number)] = self.sure * high
        assert self.model.rates[layer] == self.sure * high

    @rule(number=places, factor=st.sampled_from([0, 1]), active=st.booleans())
    def set_intervention(self, number, factor, active):
        (measure,) = self.model.interventions
        measure.layer = self.pick(self.model.layers, number)
        measure.factor, measure.active = factor, active

    @rule(
        how=st.sampled_from(
            [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m)), lambda m: m.fork(rng=2)]
        )
    )
    def go_on_with_a_copy(self, how):
        self.model = how(self.model)

    def contacts(self):
        return {
            (person.unique_id, layer): [other.unique_id for other in person.contacts(layer)]
            for person in self.model.agents
            for layer in self.model.layers
        }

    @contextlib.contextmanager
    def refusal_changes_nothing(self):
        before = self.contacts()
        try:
            yield
        except hh.InputError:
            assert self.contacts() == before

    @rule(one=places, other=places, number=places, linked=st.booleans())
    def link(self, one, other, number, linked):
        if person := self.person(one):
            other, layer = self.person(other), self.pick(self.model.layers, number)
            with self.refusal_changes_nothing():
                (person.link if linked else person.unlink)(other, layer)
                assert (other in person.contacts(layer)) == linked

    @rule(place=places, group=st.none() | st.integers(0, 4))
    def set_group(self, place, group):
        if "school" in self.model.layers and (person := self.person(place)):
            person.set_group(group)
            same = [p for p in self.model.agents if p is not person and p.get_group() == group]
            assert person.contacts("school") == ([] if group is None else same)

    @rule(place=places, number=st.none() | places)
    def move(self, place, number):
        if person := self.person(place):
            home = None if number is None else self.pick(self.model.households, number)
            with self.refusal_changes_nothing():
                assert person.move_to(home) is person.household is (home or person.household)

    @rule(one=places, other=places, how=st.sampled_from(["join", "swap", "add_edge", "cut"]))
    def change_households(self, one, other, how):
        one, other = (self.pick(self.model.households, number) for number in (one, other))
        grid, members, node = self.model.grid, one.members, other.pos
        with self.refusal_changes_nothing():
            if how == "join":
                members += other.members
                one.join(other)
                assert other.size == 0
            elif how == "swap":
                grid.move_agent(one, node)
                assert one.pos == node
            else:
                (grid.G.remove_edges_from if how == "cut" else grid.G.add_edges_from)(
                    [(one.pos, node)]
                )
                assert (other in one.neighbors) == (how == "add_edge")
            assert one.members == members

    @rule(number=st.none() | places, count=st.sampled_from([1, 6]), ill=st.booleans())
    def add(self, number, count, ill):
        for _ in range(count):
            home = None if number is None else self.pick(self.model.households, number)
            kind = self.pick(self.model.population.kinds, count)
            with self.refusal_changes_nothing():
                person = self.model.add_person(home, kind, "infected" if ill else None)
                assert person in self.model.agents

    @rule(place=places)
    def remove(self, place):
        if person := self.person(place):
            person.remove()
            assert person not in self.model.agents

    @rule(place=places, number=places)
    def set_kind(self, place, number):
        if person := self.person(place):
            person.kind = kind = self.pick(self.model.population.kinds, number)
            assert person.kind == kind

    @invariant()
    def contacts_are_mutual_and_on_the_grid(self):
        model, met = self.model, self.contacts()
        for (one, layer), others in met.items():
            assert all(one in met[other, layer] for other in others)
        for person in model.agents:
            assert person in person.household.members
            if "household" in model.layers:
                assert {person, *person.contacts("household")} == {*person.household.members}
        for pos, household in enumerate(model.households):
            assert model.grid.get_cell_list_contents([pos]) == [household]
            assert sorted(model.grid.G[pos]) == [one.pos for one in household.neighbors]
            lasting = set(model.layers) - {"household", *["community"] * (not self.on_ring)}
            reached = {
                o.household for p in household.members for n in lasting for o in p.contacts(n)
            }
            drawn = {one for one in household.neighbors if one.size and household.size}
            assert reached - {household} == drawn

    def exposed_by(self, source):
        model, (measure,) = self.model, self.model.interventions
        for layer in [model.active_layer] if self.sure == 1 else model.layers:
            closed = measure.active and measure.layer == layer and measure.factor == 0
            outgoing = source.infectivity * self.product(source, layer, 1)
            if model.rates[layer] and outgoing and not closed:
                for target in source.contacts(layer):
                    apart = layer != "household" and (source.isolated or target.isolated)
                    incoming = target.susceptibility * self.product(target, layer, 0)
                    if target.state == "susceptible" and incoming and not apart:
                        yield target

    @rule()
    def step(self):
        ill = {person for person in self.model.agents if person.state == "infected"}
        reached = {target for source in ill for target in self.exposed_by(source)}
        if self.sure == 1:  # One update, in which every case recovers.
            ill = reached
        while not reached <= ill:
            ill |= reached
            reached = {target for source in ill for target in self.exposed_by(source)}
        (measure,), columns = self.model.interventions, self.model.datacollector.model_vars
        cost = columns["closure_days"][-1]
        if measure.active and measure.factor == 0:
            cost += sum(
                p.state != "dead" and bool(p.contacts(measure.layer)) for p in self.model.agents
            )
        self.model.step()
        if "dead" in self.model.disease.states and measure.layer != "community":
            assert columns["closure_days"][-1] == cost
        assert {person for person in self.model.agents if person.state == "infected"} == ill
        last = {name: row[-1] for name, row in self.model.datacollector.model_vars.items()}
        for state in self.model.disease.states:
            assert (
                last[state] == (self.model.everyone.state == state).sum() <= last[f"peak_{state}"]
            )
        assert last["infected_households"] == len({person.household for person in ill})
        assert last["isolated"] == sum(self.model.agents.get("isolated"))
        assert self.model.running == bool(ill)

    @invariant()
    def the_dead_are_not_isolated(self):
        assert not any(person.isolated for person in self.model.agents if person.state == "dead")

    @invariant()
    def agents_and_arrays_agree(self):
        everyone = self.model.everyone
        people = sorted(self.model.agents, key=lambda person: person._index)
        assert everyone.household[everyone.state != "empty"].tolist() == [
            person.household.pos for person in people
        ]
        for name in (
            "unique_id",
            "state",
            "susceptibility",
            "infectivity",
            "isolated",
            "vaccinated",
            "kind",
        ):
            column = getattr(everyone, name)[everyone.state != "empty"]
            assert column.tolist() == [getattr(person, name) for person in people]

    def teardown(self):
        self.model.rates.update(dict.fromkeys(self.layers, self.sure))
        self.step()


@pytest.mark.parametrize("cls", MODELS, ids=lambda cls: cls.__name__)
def test_what_is_reported_is_what_happens(cls):
    quick = settings(max_examples=12, stateful_step_count=40)
    run_state_machine_as_test(lambda: Writes(cls), settings=quick)

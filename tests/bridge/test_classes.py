"""What a class of people declares reaches the engine, or is refused."""

import pickle
from dataclasses import dataclass

import pandas as pd
import pytest

import household_abm as hh
from tests.small_models import cases, every_model, first_cases, history, small, warned


class Immune(hh.Person):
    susceptibility = 0.0


class Harmless:
    infectivity = 0


@dataclass
class Traits:
    infectivity: float = 0
    age: int = 0


class MixinFirst(Harmless, hh.Person):
    pass


class MixinLast(hh.Person, Harmless):
    pass


class TraitsFirst(Traits, hh.Person):
    pass


class TraitsLast(hh.Person, Traits):
    pass


@dataclass
class Data(hh.Person):
    susceptibility: float = 0
    age: int = 0


@dataclass(eq=False)
class DataWithModel(hh.Person):
    model: hh.HouseholdModel
    infectivity: float = 0

    def __post_init__(self):
        super().__init__(self.model)


class DefaultThenSet(hh.Person):
    susceptibility = 2

    def __init__(self, model):
        self.susceptibility -= 1
        super().__init__(model)
        self.susceptibility -= 1


class Aged(hh.Person):
    age = 0


@every_model
@pytest.mark.parametrize(
    "people",
    [Immune, MixinFirst, MixinLast, TraitsFirst, TraitsLast, Data, DataWithModel, DefaultThenSet],
)
def test_a_class_attribute_is_the_starting_value(cls, people):
    model = small(cls, agent_class=people)
    assert cases(model) == first_cases(cls) < cases(small(cls))
    assert all(person.susceptibility * person.infectivity == 0 for person in model.agents)
    assert not model.theory.applies


def test_the_class_keeps_its_value_while_its_people_change():
    model = pickle.loads(pickle.dumps(small(hh.BallSIR, agent_class=Immune)))
    model.agents.set("susceptibility", 1)
    assert Immune.susceptibility == 0
    assert cases(model) == cases(small(hh.BallSIR))


def test_a_class_attribute_may_change_between_models_and_not_within_one():
    class Varied(hh.Person):
        susceptibility = 1

    assert cases(small(hh.BallSIR, agent_class=Varied)) > 4
    Varied.susceptibility = 0
    model = small(hh.BallSIR, agent_class=Varied)
    assert cases(model, 1) == 4
    Varied.susceptibility = 1
    with pytest.raises(hh.InputError, match=r"everyone\.susceptibility"):
        model.step()
    assert model.agents.get("susceptibility") == [0] * len(model.agents)


def test_a_class_can_start_in_a_state():
    class Recovered(hh.Person):
        state = "recovered"

    model = small(hh.MultitypeBallSIR, agent_class={"adult": Recovered})
    table = model.run()
    assert table.recovered_adult[0] == model.population.summary()["types"]["adult"]
    assert (table.infected_child[0], table.attack_rate_adult.iloc[-1]) == (4, 0)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"susceptibility": property(lambda self: 0)}, "is a property.*transmission_chance"),
        ({"infectivity": lambda self: 0}, "is a function"),
        ({"infectivity": -1}, "Odd.infectivity must be"),
        ({"isolated": True}, r"call self\.isolate"),
        ({"vaccinated": True}, r"call self\.vaccinate"),
    ],
)
def test_what_would_be_wrong_is_refused(body, message):
    with pytest.raises(hh.InputError, match=message):
        small(hh.BallSIR, agent_class=type("Odd", (hh.Person,), body))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("on_infection", "did you mean on_infected"),
        ("on_state_changed", "did you mean on_state_change"),
        ("transmission_change", "did you mean transmission_chance"),
        ("setp", "did you mean step"),
        ("durations", "did you mean duration"),
        ("on_recovered", "use on_state_change"),
        ("infect", "not a hook"),
        ("vaccinated", "hides the engine's"),
    ],
)
def test_what_is_never_called_warns(name, message):
    odd = type("Odd", (hh.Person,), {name: lambda self: None})
    warned(message, lambda: small(hh.BallSIR, agent_class=odd).run())


def test_helpers_do_not_warn():
    class Helped(hh.Person):
        def on_state_change(self, old, new):
            self.on_infection()

        def on_infection(self):
            self.seen = True

        def on_vacation(self):
            pass

        def stop(self):
            pass

        def isolate(self, duration):
            pass

    assert cases(small(hh.BallSIR, agent_class=Helped)) == cases(small(hh.BallSIR))
    isolation = hh.CaseIsolation(1)
    warned(
        "isolate is not a hook",
        lambda: small(hh.BallSIR, agent_class=Helped, interventions=isolation),
    )


def test_a_hook_given_to_one_person_or_late_to_a_class_is_called():
    model, seen = small(hh.BallSIR), []
    for person in model.agents:
        person.on_infected = lambda source, layer, person=person: seen.append(person.unique_id)
    model.run()
    assert seen == model.transmissions.target[4:].tolist()
    assert not model.theory.applies

    late = type("Late", (hh.Person,), {})
    model = small(hh.BallSIR, agent_class=late)
    late.transmission_chance = lambda self, source, layer: 0
    assert cases(model) == 4


@pytest.mark.parametrize(
    ("name", "remedy"),
    [("isolated", "isolate"), ("vaccinated", "vaccinate"), ("household", "move_to")],
)
def test_a_field_that_cannot_be_assigned_names_the_remedy(name, remedy):
    with pytest.raises(AttributeError, match=f"cannot be assigned; .*{remedy}"):
        small(hh.BallSIR).agents.set(name, True)


def with_table(people, **columns):
    table = hh.read_population(pd.DataFrame({"id": range(4), "household": 0, **columns}))
    return hh.BallSIR(population=table, degree=0, agent_class=people, rng=1)


@pytest.mark.parametrize("people", [Aged, Data, TraitsFirst, TraitsLast])
def test_a_class_default_never_hides_a_column(people):
    agents = with_table(people, age=[5, 6, 40, 41]).agents
    assert agents.get("age") == agents.get("age_") == [5, 6, 40, 41]


def test_a_renamed_column_warns_and_its_advice_works():
    class FromTable(hh.Person):
        def __init__(self, model):
            super().__init__(model)
            self.susceptibility = self.susceptibility_

    for people, expected in (hh.Person, 1), (FromTable, 0):
        model = warned(
            "attribute susceptibility_", lambda p=people: with_table(p, susceptibility=0)
        )
        assert model.everyone.susceptibility.tolist() == [expected] * 4


@every_model
def test_assigning_a_state_is_an_event_like_any_other(cls):
    class Noting(hh.Person):
        def on_state_change(self, old, new):
            seen.append((old, new))

        def on_infected(self, source, layer):
            seen.append((source, layer))

    seen = []
    model = small(cls, agent_class=Noting, initial_infected=0)
    twin = small(cls, initial_infected=0)
    person = next(iter(model.agents))
    person.state = "susceptible"
    person.state = "infected"
    assert seen == [("susceptible", "infected"), (None, None)]
    next(iter(twin.agents)).infect()
    assert model.run(until=4).equals(twin.run(until=4))
    assert history(model) == history(twin)
    model.agents.set("state", "susceptible")
    before = model.datacollector.model_vars["cumulative_infections"][-1]
    assert not model.running
    assert cases(model, 8) == before
    with pytest.raises(hh.InputError, match="did you mean 'infected'"):
        person.state = "infectd"


def test_a_state_given_by_hand_has_its_timer_and_loses_its_detection():
    disease = hh.Disease.sirs(2, 3)
    isolation = hh.CaseIsolation(5, delay=1.5)
    model = hh.HouseholdModel(
        hh.RandomHouseholds(1, 1), disease, [hh.HouseholdLayer(1)], interventions=isolation
    )
    model.run(until=1)
    next(iter(model.agents)).state = "recovered"
    table = model.run(until=5)
    assert table.recovered.tolist() == [0, 0, 1, 1, 0, 0]
    assert table.isolation_days.iloc[-1] == 0


def test_a_death_by_hand():
    model = small(hh.VitalSIS)
    person = next(iter(model.agents))
    person.state = "empty"
    assert person not in model.agents
    with pytest.raises(hh.InputError, match="has died"):
        person.state = "infected"
    model.everyone.state[0] = "infected"
    (newborn,) = model.households[0].members
    assert (newborn.state, newborn.unique_id) == ("infected", 81)
    assert model.transmissions.target.iloc[-1] == 81

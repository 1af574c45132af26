"""Named factors combine with each other, with a vaccine and with a person's own."""

import pickle

import numpy as np
import pandas as pd
import pytest

import household_abm as hh
from tests.small_models import history, small, warned

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def quiet(**keywords):
    model = small(hh.BallSIR, initial_infected=0, **keywords)
    return model, model.households[0].members[0]


def test_factors_multiply_and_a_name_replaces_itself():
    model, ann = quiet(susceptibility=2)
    ann.set_factor("mask", 0.5, 0.25)
    model.everyone.set_factor("careful", susceptibility=0.5)
    ann.vaccinate(0.5, 0.5)
    assert (ann.susceptibility, ann.infectivity) == (0.25, 0.125)
    ann.set_factor("careful", 0.25)
    ann.set_factor("mask", infectivity=0)
    assert (ann.susceptibility, ann.infectivity) == (0.25, 0)
    model.everyone.set_factor("mask")
    assert (ann.susceptibility, ann.infectivity) == (0.25, 0.5)
    assert set(model.everyone.susceptibility[1:]) == {1}


@pytest.mark.parametrize("vaccine", [0, 1e-12, 0.1])
def test_a_factor_outlasts_a_vaccine_and_a_vaccine_a_factor(vaccine):
    model, ann = quiet(vaccination=hh.Vaccination("random", 1, vaccine, duration=2))
    model.everyone.set_factor("mask", 0.3)
    ann.set_factor("shielded", 0)
    model.run(until=1)
    assert model.everyone.susceptibility[1] == 0.3 * vaccine
    model = pickle.loads(pickle.dumps(model)).fork(rng=2)
    model.run(until=3)
    assert model.everyone.susceptibility[:2].tolist() == [0, 0.3]
    model.everyone.set_factor("shielded")
    assert set(model.everyone.susceptibility) == {0.3}


def test_a_factor_in_init_does_not_lose_the_models_own():
    class Shielded(hh.Person):
        def __init__(self, model):
            super().__init__(model)
            self.set_factor("shield", 0)

    spread = {"susceptibility": "gamma(shape=2, mean=1)"}
    model, _ = quiet(agent_class=Shielded, **spread)
    model.everyone.set_factor("shield")
    assert np.array_equal(model.everyone.susceptibility, quiet(**spread)[0].everyone.susceptibility)


@pytest.mark.parametrize("cls", [hh.BallSIR, hh.AlternatingSIS])
def test_a_factor_on_everyone_in_one_layer_is_a_lower_rate_there(cls):
    plain, named = small(cls), small(cls)
    scaled = small(cls, interventions=hh.ScaleLayer(layer := plain.layers[-1], 0.5))
    named.everyone.set_factor("mask", infectivity=0.5, layer=layer)
    for model in plain, named, scaled:
        model.run(until=6)
    assert history(named) == history(scaled) != history(plain)
    assert set(named.everyone.infectivity) == {1}


def test_a_name_moves_between_layers_with_a_warning_and_can_have_several():
    model = small(hh.BallSIR, network_rate=5, community_rate=5)
    model.everyone.set_factor("mask", 0, layer="network")
    twin = model.fork(rng=1)
    warned("lifts it", lambda: model.everyone.set_factor("mask", 0, layer="community"))
    twin.everyone.set_factor("mask", 0, layer=["community", "network"])
    for one, used in (model, {"household", "network"}), (twin, {"household"}):
        one.run()
        assert set(one.transmissions.layer.dropna()) == used


def test_newcomers_have_no_factor():
    model = small(hh.VitalSIS, death_rate=2, birth_rate=5)
    model.everyone.set_factor("mask", 0.5)
    model.everyone.set_factor("gloves", 0, layer="network")
    for person in model.agents:
        person.set_factor("careful", 0.5)
    model.run(until=10)
    for person in model.agents:
        person.set_factor("new", 0.25)
    assert set(model.agents.get("susceptibility")) == {0.25}
    model.rates["network"], model.everyone.state[0] = 100, "infected"
    assert model.run(until=11).infected.iloc[-1] > 10

    model, _ = quiet()
    model.everyone.set_factor("mask", 0.5)
    added = [model.add_person() for _ in range(100)]
    added[-1].set_factor("careful", 0.25)
    assert (added[0].susceptibility, added[-1].susceptibility) == (1, 0.25)


@pytest.mark.parametrize("by_array", [False, True])
@pytest.mark.parametrize("field", ["susceptibility", "infectivity"])
@pytest.mark.parametrize(
    ("factor", "value", "message"), [(0.1, 0.5, "undoes"), (0, 0, "is lost"), (0, 0.5, "undoes")]
)
def test_an_assignment_that_fights_a_vaccine_warns_once(by_array, field, factor, value, message):
    model, ann = quiet(vaccination=hh.Vaccination("random", 1, factor, factor, duration=2))
    owner, given = (
        (model.everyone, np.full(len(model.everyone), value)) if by_array else (ann, value)
    )
    warned(f"{message}.*set_factor", lambda: setattr(owner, field, given))
    assert getattr(ann, field) == value
    setattr(owner, field, given * 2)


def test_an_assignment_that_fights_a_named_factor_warns():
    _, ann = quiet()
    ann.set_factor("mask", 0.5)
    warned("named factor.*set_factor", lambda: setattr(ann, "susceptibility", 1))


def test_harmless_assignments_keep_their_meaning_in_silence():
    model, ann = quiet(vaccination=hh.Vaccination("random", 1, 0.5, duration=2))
    ann.susceptibility *= 0.5
    model.everyone.infectivity = 2
    model.run(until=3)
    assert ann.susceptibility == 0.5
    ann.susceptibility = 3
    model, ann = quiet(vaccination=hh.Vaccination("random", 1))
    model.everyone.susceptibility *= 0.5
    assert ann.susceptibility == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0.5,), "needs a name first"),
        (("mask", -1), "susceptibility must be a finite number"),
        (("mask", 1, np.nan), "infectivity must be a finite number"),
        (("mask", 0.5, 1, "netwrok"), "unknown layer 'netwrok'; did you mean 'network'"),
        (("mask", [0.5, 1]), "susceptibility"),
        (("mask", 1e40), "multiply past the limit"),
    ],
)
def test_a_bad_factor_is_refused_and_changes_nothing(arguments, message):
    model, ann = quiet()
    ann.set_factor("prone", 1e20)
    for owner in ann, model.everyone:
        with pytest.raises(hh.InputError, match=message):
            owner.set_factor(*arguments)
    ann.set_factor("prone")
    assert set(model.everyone.susceptibility) == {1}


def test_a_column_of_the_same_name_wins():
    people = hh.read_population(pd.DataFrame({"household": [1, 1], "set_factor": [3, 4]}))
    model = hh.HouseholdModel(people, hh.Disease.sir(1), [hh.HouseholdLayer(1)], rng=1)
    assert model.everyone.set_factor.tolist() == model.agents.get("set_factor") == [3, 4]


def test_many_rising_factors_in_a_layer_keep_the_bound_for_thinning_low():
    model, _ = quiet()
    for person in model.agents:
        person.set_factor("prone", 1 + person.unique_id / 100, layer="network")
    assert model._engine.memory.max_susceptibility < 5


def test_an_assignment_over_a_full_vaccine_keeps_the_named_factors_within_it():
    _, ann = quiet(vaccination=hh.Vaccination("random", 1))
    ann.set_factor("mask", 0.5)
    warned("undoes", lambda: setattr(ann, "susceptibility", 0.25))
    ann.set_factor("mask")
    assert ann.susceptibility == 0.5

"""Rates can be changed at any instant, and any other assignment says if it is lost."""

import pickle

import mesa
import numpy as np
import pytest

import household_abm as hh
from household_abm.values.parameters import describe
from tests.small_models import SMALL, cases, every_model, first_cases, small, town, warned


def rate_names(cls):
    return [name for name in describe(cls) if name.endswith(("_rate", "_probability"))]


@every_model
def test_every_rate_reads_as_given_and_stops_its_events(cls):
    model = small(cls)
    for name in rate_names(cls):
        assert getattr(model, name) == model.parameters[name]
        setattr(model, name, getattr(model, name))
    assert model.theory.basis == small(cls).theory.basis
    before = model.run(until=1).iloc[-1]
    for name in rate_names(cls):
        setattr(model, name, 0)
        assert getattr(model, name) == 0
    assert set(model.rates.values()) == {0}
    after = pickle.loads(pickle.dumps(model)).run(until=6).iloc[-1]
    assert after.cumulative_infections == before.cumulative_infections > first_cases(cls)
    assert after.infected == before.infected or "recovery_rate" not in rate_names(cls)
    assert "a rate was changed" in model.theory.basis
    with pytest.raises(hh.InputError, match="cannot repeat a rate"):
        hh.Scenario.of(model)


def test_a_rate_and_a_factor_on_it_multiply():
    changed, built = town(), town(interventions=[hh.ScaleLayer("friends", 0)])
    assert changed.rates["friends"] == built.rates["friends"] == 0.05
    changed.rates["friends"] = 0
    built.rates["friends"] = 9
    for model in changed, built:
        assert model.run(until=10).infections_friends.iloc[-1] == 0


def test_a_matrix_is_read_scaled_and_put_back():
    model = small(hh.MultitypeBallSIR)
    saved = model.rates["household"]
    assert saved["child"]["adult"] == saved[0][1] == 1
    model.household_rate *= 0.5
    assert np.array(model.rates["household"]).tolist() == [[1, 0.5], [0.25, 0.1]]
    model.rates["household"] = saved
    assert model.household_rate == [[2, 1], [0.5, 0.2]]
    with pytest.raises(hh.InputError, match="whole matrix"):
        model.household_rate["child"]["adult"] = 0
    model.rates |= dict.fromkeys(model.layers, ((9, 0), (9, 0)))
    table = model.run()
    assert table.attack_rate_adult.nunique() == 1 < table.attack_rate_child.nunique()


def test_casual_contacts_can_begin_in_mid_run():
    model = small(hh.BallSIR, household_rate=0, network_rate=0, infectious_period=3)
    model.step()
    assert (model.community_rate, model.layers) == (0, ("household", "network"))
    model.community_rate = 2
    table = model.fork(rng=1).run()
    assert model.layers[-1] == "community"
    assert (table.infections_community == table.cumulative_infections - 4).all()
    assert table.infections_community.iloc[-1] > 0


@pytest.mark.parametrize(
    ("cls", "layer", "rate", "message"),
    [
        (hh.BallSIR, "netwrk", 0, "did you mean 'network'"),
        (hh.BallSIR, "network", -1, "0 or more"),
        (hh.BallSIR, "network", lambda time: 1, "not a function"),
        (hh.AlternatingSIS, "public", 1.5, "from 0 to 1"),
        (hh.MultitypeBallSIR, "network", [[1]], "each of the types"),
    ],
)
def test_a_bad_rate_changes_nothing(cls, layer, rate, message):
    model = small(cls)
    with pytest.raises(hh.InputError, match=message):
        model.rates[layer] = rate
    assert model.run(until=3).equals(small(cls).run(until=3))


class InBody(hh.BallSIR):
    network_rate = 0


class Before(hh.BallSIR):
    def __init__(self, **keywords):
        self.network_rate = 0
        super().__init__(**keywords)


class After(hh.BallSIR):
    def __init__(self, network_rate=0, **keywords):
        super().__init__(**keywords)
        self.network_rate = network_rate


@pytest.mark.parametrize("cls", [InBody, Before, After])
def test_a_subclass_sets_a_rate_wherever_it_likes(cls):
    model = cls(households=50, initial_infected=10, rng=1)
    assert model.run().infections_network.iloc[-1] == model.network_rate == 0
    model.network_rate = 0.3
    assert model.network_rate == model.rates["network"] == 0.3


@pytest.mark.parametrize("early", [False, True])
def test_a_subclass_keeps_its_own_meanings(early):
    class Own(hh.BallSIR):
        def __init__(self, network_rate=2, degree=8, seed=None):
            def note():
                self.network_rate, self.degree, self.seed = network_rate, degree, seed
                self.rates, self.everyone = {"testing": 0.1}, []
                self.tables = self.initial_states = ["mine"]

            if early:
                note()
            given = {"network_rate": network_rate / degree, "degree": f"poisson({degree})"}
            super().__init__(**SMALL[hh.BallSIR] | given, rng=seed)
            if not early:
                note()

    model = Own(seed=1)
    assert (model.network_rate, model.rates, model.everyone) == (2, {"testing": 0.1}, [])
    assert model.run().equals(small(hh.BallSIR).run())
    assert model.theory.applies


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda m: setattr(m, "infectious_period", 9), "pass it as a keyword"),
        (lambda m: setattr(m, "disease", hh.Disease.sir(9)), "pass it as a keyword"),
        (lambda m: setattr(m, "population", 100), "pass it as a keyword"),
        (lambda m: setattr(m, "layers", [1]), "pass it as a keyword"),
        (lambda m: setattr(m, "initial_states", {"recovered": 1}), "pass it as a keyword"),
        (lambda m: setattr(m, "rates", {"network": 0}), r"rates\[layer\]"),
        (lambda m: setattr(m, "seed", 2), "fork"),
        (lambda m: setattr(m, "rng", np.random.default_rng(2)), "fork"),
        (lambda m: m.grid.agents.set("susceptibility", 0), "each of its members"),
        pytest.param(
            lambda m: m.reset_rng(2),
            "fork",
            marks=pytest.mark.skipif(not hasattr(mesa.Model, "reset_rng"), reason="Mesa has none"),
        ),
        (lambda m: m.parameters.update(network_rate=0), "is a record"),
        (lambda m: m.disease.infectivity.update(infected=0), "disease was changed"),
    ],
)
def test_what_has_no_effect_warns_once_and_breaks_nothing(write, message):
    model, plain = small(hh.BallSIR), small(hh.BallSIR)
    table = warned(message, lambda: (write(model), write(model), model.run())[-1])
    assert table.equals(plain.run())
    assert hh.Scenario.of(model) == hh.Scenario.of(plain)
    assert len(model.agents) == len(plain.agents)
    assert hh.analysis.secondary_attack_rate(model) == hh.analysis.secondary_attack_rate(plain)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"infectious_period": 9}, "pass it as a keyword"),
        ({"network_rate": property(lambda self: 0)}, "never asks"),
        ({"setp": lambda self: None}, "did you mean step"),
    ],
)
def test_a_class_body_without_effect_warns(body, message):
    warned(message, lambda: type("Odd", (hh.BallSIR,), body)(households=9))


def test_a_layer_of_the_general_model_is_not_an_attribute():
    warned(r"rates\['school'\]", lambda: setattr(town(), "school_rate", 0))


@pytest.mark.parametrize(("name", "remedy"), [("clock", "until"), ("grid", "another name")])
def test_what_is_read_only_names_the_remedy(name, remedy):
    with pytest.raises(AttributeError, match=remedy):
        setattr(small(hh.BallSIR), name, 1)


@pytest.mark.skipif(not hasattr(mesa.Model, "schedule_event"), reason="Mesa has no events")
def test_mesas_own_time_counts_steps_and_says_so():
    model = small(hh.BallSIR, step_size=0.25)
    warned("call_later", lambda: [model.schedule_event(print, at=at) for at in (50, 60)])
    assert not model.theory.applies
    warned(r"run\(until", lambda: [model.run_until(4), model.run_until(8)])
    assert model.clock == 2
    whole = small(hh.BallSIR)
    whole.run_until(3)
    assert cases(whole, 3) == cases(small(hh.BallSIR), 3)


def test_an_agent_before_the_model_is_explained():
    class Hasty(hh.BallSIR):
        def __init__(self):
            mesa.Agent(self)

    with pytest.raises(hh.InputError, match="after super"):
        Hasty()

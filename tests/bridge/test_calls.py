"""A parameter has one value: the one that a subclass really passed on."""

import pytest

import household_abm as hh
from tests.small_models import Watcher, warned

SMALL = {"households": 40, "initial_infected": 4}


class Fast(hh.BallSIR):
    def __init__(self, **keywords):
        super().__init__(
            **{"network_rate": 0.3, "infectious_period": "weibull(2, mean=1)"} | keywords
        )


class Fixes(hh.BallSIR):
    def __init__(self, **keywords):
        reporters = {"now": lambda model: model.clock}
        measures = [hh.ScaleLayer("household", 0.5)]
        own = {"agent_class": Watcher, "model_reporters": reporters, "interventions": measures}
        super().__init__(network_rate=0.3, **own, **keywords)


class Forces(hh.BallSIR):
    def __init__(self, **keywords):
        super().__init__(**keywords | {"network_rate": 0.3})


class InBody(hh.BallSIR):
    network_rate = 0.3


class Triples(hh.BallSIR):
    def __init__(self, **keywords):
        super().__init__(**keywords | {"network_rate": 3 * keywords.get("network_rate", 0.1)})


class Seeded(hh.BallSIR):
    def __init__(self, seed=None):
        super().__init__(**SMALL, rng=seed)


class Forgot(hh.BallSIR):
    def __init__(self, rng=None):
        super().__init__(**SMALL)


class Derives(hh.BallSIR):
    def __init__(self, rng=0):
        super().__init__(**SMALL, rng=rng + 1)


class OneSeed(hh.BallSIR):
    def __init__(self, rng=None):
        super().__init__(**SMALL, rng=42)


def assert_repeats(model):
    table = model.run()
    assert type(model)(**model.parameters).run().equals(table)
    assert hh.Scenario.of(model).build().run().equals(table)


@pytest.mark.parametrize("cls", [Fast, Fixes, Forces, InBody])
def test_parameters_scenarios_and_sweeps_show_what_was_passed_on(cls, tmp_path):
    model = cls(**SMALL)
    assert model.parameters["network_rate"] == model.network_rate == 0.3
    assert_repeats(model)
    hh.Scenario.of(model).write(tmp_path / "again.toml")
    again = hh.read_scenario(tmp_path / "again.toml", code=__file__)
    assert again.parameters["network_rate"] == 0.3
    assert again.build().run().equals(model.run())
    if cls is not Fixes:
        points = [SMALL, SMALL | {"network_rate": 0.1}]
        rows = hh.sweep(cls, points, rng=1, workers=1, out=tmp_path / "study")
        expected = [0.3, 0.3 if cls is Forces else 0.1]
        assert rows.network_rate.tolist() == expected
        assert hh.load_sweep(tmp_path / "study").network_rate.tolist() == expected


@pytest.mark.parametrize("given", [{}, {"network_rate": 0.2}])
def test_a_value_that_is_reworked_still_repeats(given):
    assert_repeats(Triples(**SMALL, **given))


def test_a_fixed_parameter_cannot_be_given():
    with pytest.raises(hh.InputError, match=r"Fixes sets network_rate itself, to 0\.3"):
        hh.sweep(Fixes, {"network_rate": [0.1, 0.2]})


def test_a_dotted_key_starts_from_the_subclasss_value():
    model = hh.Scenario(Fast).build(**{"infectious_period.mean": 2})
    assert model.parameters["infectious_period"] == "weibull(2, mean=2)"


def test_means_are_over_the_cycle_that_was_passed_on():
    class Week(hh.AlternatingSIS):
        def __init__(self, **keywords):
            super().__init__(public_steps=5, family_steps=2, **keywords)

    given = {"people": 300, "infection_probability": 0.6, "initial_infected": 0.2}
    row = hh.sweep(Week, given, until=35, burn_in=25, rng=1, workers=1).iloc[0]
    table = Week(**given, rng=int(row.seed)).run(until=35)
    assert row.mean_prevalence == pytest.approx(table.prevalence[-7:].mean(), rel=1e-12)


@pytest.mark.parametrize("cls", [Seeded, Forgot, Derives])
def test_a_sweeps_seed_replays_its_run(cls):
    rows = hh.sweep(cls, {}, 3, rng=1, workers=1)
    assert rows.seed.nunique() == 3
    for row in rows.itertuples():
        assert cls(rng=row.seed).run().attack_rate.iloc[-1] == row.attack_rate
    assert_repeats(cls())
    assert_repeats(cls(3))


def test_a_seed_of_the_models_own_is_the_one_recorded():
    rows = warned("sets its own seed", lambda: hh.sweep(OneSeed, {}, 3, rng=1, workers=1))
    assert rows.seed.tolist() == [42] * 3


def test_a_stopped_run_is_not_extinct():
    class Stops(hh.BallSIR):
        def step(self):
            super().step()
            self.running = False

    given = SMALL | {"infectious_period": 2}
    row = hh.sweep(Stops, given, rng=1, workers=1).iloc[0]
    assert (row.extinct, row.duration) == (False, 1)
    with pytest.warns(UserWarning, match="percolation|stopped before") as caught:
        hh.final_sizes(Stops, 2, rng=1, workers=1, **given)
    assert "2 of 2 runs were stopped" in str(caught[-1].message)

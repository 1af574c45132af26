"""A model is described once, while it is built, and nothing runs its `__init__` to ask."""

import copy
import pickle
import random
from pathlib import Path

import networkx as nx
import pytest

import household_abm as hh
from household_abm.bridge.building.description import Recipe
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
    assert hh.Scenario.of(model).parameters["network_rate"] == 0.3
    assert "# network_rate = 0.3" in (tmp_path / "again.toml").read_text()
    assert again.build().network_rate == 0.3
    assert again.build().run().equals(model.run())
    if cls is not Fixes:
        points = [SMALL, SMALL | {"network_rate": 0.1}]
        rows = hh.sweep(cls, points, rng=1, workers=1, out=tmp_path / "study")
        expected = [0.3, 0.3 if cls is Forces else 0.1]
        assert rows.network_rate.tolist() == expected
        assert hh.load_sweep(tmp_path / "study").network_rate.tolist() == expected


@pytest.mark.parametrize("given", [{}, {"network_rate": 0.2}])
def test_a_value_that_is_reworked_still_repeats(given, tmp_path):
    assert_repeats(model := Triples(**SMALL, **given))
    hh.Scenario.of(model).write(tmp_path / "again.toml")
    assert (
        hh.read_scenario(tmp_path / "again.toml", code=__file__).build().run().equals(model.run())
    )
    assert Triples(**model.parameters | {"network_rate": 0.5}).network_rate == 1.5


def test_the_parent_can_be_built_from_a_subclasss_parameters():
    model = Fast(**SMALL)
    assert hh.BallSIR(**model.parameters).run().equals(model.run())


def test_a_file_that_gives_what_the_class_sets_itself_opens(tmp_path):
    text = f'format = 1\nmodel = "{Path(__file__).as_posix()}:Fixes"\nnetwork_rate = 0.3\n'
    (tmp_path / "old.toml").write_text(text)
    assert hh.read_scenario(tmp_path / "old.toml", code=__file__).build().network_rate == 0.3


class Counted(hh.BallSIR):
    begun = built = 0

    def __init__(self, **keywords):
        Counted.begun += 1
        super().__init__(**{"network_rate": 0.3, "degree": "poisson(4)"} | keywords)
        Counted.built += 1


def test_looking_at_a_model_runs_no_init(tmp_path):
    model, before = Counted(**SMALL), Counted.begun
    assert model.parameters["network_rate"] == 0.3
    assert model.theory.applies
    assert "Counted" in repr(model) + model._repr_html_()
    hh.Scenario.of(model).write(tmp_path / "again.toml")
    for twin in model.fork(), copy.deepcopy(model), pickle.loads(pickle.dumps(model)):
        assert twin.parameters == model.parameters
    assert Counted.begun == before


STUDIES = {
    "sweep": lambda cls, given: hh.sweep(cls, [given | {"degree.mean": 3}], 3, rng=1, workers=1),
    "theory_table": lambda cls, given: hh.theory_table(cls, [given], "applies"),
    "final_sizes": lambda cls, given: hh.final_sizes(cls, 3, rng=1, workers=1, **given),
    "scenario": lambda cls, given: [hh.Scenario(cls, given).build() for _ in range(2)],
    "growth": lambda cls, given: hh.estimate_growth(
        hh.Scenario(cls, given), effort=20_000, rng=1, workers=1
    ),
    "calibrate": lambda cls, given: hh.calibrate(
        cls,
        {"degree.mean": (2, 6)},
        {"time": [1], "infected": [9]},
        parameters=given,
        **{"draws": 50, "budget": 200, "rng": 1, "workers": 1},
    ),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("study", STUDIES.values(), ids=STUDIES)
def test_a_study_builds_whole_models_from_their_own_arguments(study):
    seen = set()

    class Meddles(Counted):
        def __init__(self, policies, graph, **keywords):
            policies[0].factor /= 2
            policies.append(hh.ScaleLayer("household", 0.7))
            graph.remove_node(len(graph) - 1)
            seen.add((len(policies), policies[0].factor, len(graph)))
            super().__init__(interventions=policies, **keywords)

    given = SMALL | {"policies": [hh.ScaleLayer("network", 1)], "graph": nx.path_graph(3)}
    unfinished = Counted.begun - Counted.built
    study(Meddles, given)
    assert seen == {(2, 0.5, 2)}
    assert (len(given["policies"]), given["policies"][0].factor, len(given["graph"])) == (1, 1, 3)
    assert Counted.begun - Counted.built == unfinished


class Appends(hh.BallSIR):
    def __init__(self, **keywords):
        keywords.setdefault("interventions", []).append(hh.ScaleLayer("network", 0.7))
        super().__init__(**keywords)


@pytest.mark.parametrize("given", [0, 1])
def test_a_list_that_a_subclass_appends_to_repeats_any_number_of_times(given):
    mine = [hh.CaseIsolation(1)]
    model = Appends(**SMALL, **({"interventions": mine} if given else {}))
    assert len(mine) == len(model.interventions) == 1 + given
    mine.clear()
    for parameters in model.parameters, model.parameters, copy.deepcopy(model.parameters):
        assert len(Appends(**parameters).interventions) == 1 + given
    assert_repeats(model)


def test_a_default_that_follows_another_parameter_is_found_at_each_point():
    class Follows(hh.BallSIR):
        def __init__(self, days=1, **keywords):
            own = {"infectious_period": f"gamma(shape=2, mean={days})"} if days > 1 else {}
            super().__init__(**own | keywords)

    points = SMALL | {"days": [1, 4], "infectious_period.shape": 5}
    reporters = {"period": lambda model: str(model.disease.transitions[0].period)}
    rows = hh.sweep(Follows, points | {"model_reporters": reporters}, rng=1, workers=1)
    assert rows.period.tolist() == ["gamma(shape=5, mean=1)", "gamma(shape=5, mean=4)"]


@pytest.mark.parametrize("order", [1, -1])
def test_a_folder_shows_a_subclasss_default_beside_a_later_or_earlier_value(order, tmp_path):
    for grid in [SMALL, SMALL | {"network_rate": [0.2]}][::order]:
        hh.sweep(Fast, grid, rng=1, workers=1, out=tmp_path / "study")
    assert hh.load_sweep(tmp_path / "study").network_rate.tolist() == [0.3, 0.2][::order]


def test_a_seed_that_a_subclass_draws_is_not_passed_off_as_repeated():
    class Draws(hh.BallSIR):
        def __init__(self, rng=None):
            super().__init__(**SMALL, rng=random.getrandbits(48))

    with pytest.raises(hh.InputError, match="draws its own seed"):
        hh.Scenario.of(Draws(1)).build()
    warned("works out its own seed", hh.Scenario.of(Derives()).to_toml)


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


def test_a_recipe_reads_its_files_once_and_builds_what_the_class_would(tmp_path):
    (file := tmp_path / "homes.csv").write_text("size,share\n2,0.5\n5,0.5\n")
    keywords = {"households": 40, "composition": file, "initial_states": {"recovered": 0.1}}
    keywords["interventions"] = [{"type": "case_isolation", "duration": 2}]
    expected = [hh.BallSIR(**keywords, rng=seed) for seed in range(3)]
    recipe = Recipe(hh.BallSIR, keywords)
    made = [recipe(0)]
    file.unlink()
    made += [recipe(1), recipe(2)]
    for model, plain in zip(made, expected, strict=True):
        assert model.parameters == plain.parameters
        assert model.run().equals(plain.run())


@pytest.mark.parametrize("general", [False, True])
def test_models_share_no_change_to_their_disease(general):
    town = {"population": hh.RandomHouseholds(20, 3), "layers": [hh.HouseholdLayer(9)]}
    town["disease"] = {"type": "sir", "infectious_period": 1}
    recipe = Recipe(hh.HouseholdModel, town) if general else Recipe(hh.BallSIR, {"households": 20})
    expected = recipe(1).run()
    for _ in range(2):
        recipe(1).disease.infectivity["infected"] = 0.0
        assert recipe(1).run().equals(expected)


def test_a_disease_that_was_changed_has_new_tables():
    disease = hh.Disease.sir(1)
    town = hh.RandomHouseholds(20, 3), disease, [hh.HouseholdLayer(99)]
    assert hh.HouseholdModel(*town, rng=1).run()["cumulative_infections"].iloc[-1] == 3
    disease.infectivity["infected"] = 0.0
    assert hh.HouseholdModel(*town, rng=1).run()["cumulative_infections"].iloc[-1] == 1

import pytest

import household_abm as hh
from household_abm.experiments.solving.free_parameters import FreeParameter
from household_abm.values.dotted import applied, value_at


@pytest.mark.parametrize(
    ("distribution", "key", "expected"),
    [
        ("gamma(shape=3, mean=1)", "mean", "gamma(shape=3, mean=5)"),
        ("gamma(3, mean=1)", "shape", "gamma(5, mean=1)"),
        ("poisson(8)", "mean", "poisson(5)"),
        ("configuration(poisson(8))", "mean", "configuration(poisson(5))"),
        ("power_law(2.5)", "maximum", "power_law(2.5, maximum=5)"),
        ("after(14)", "time", "after(5)"),
        ("constant(2)", "mean", "constant(5)"),
        (2, "mean", 5),
        ("exponential(mean=1)", "child", {"child": 5}),
    ],
)
def test_a_key_reaches_into_a_distribution(distribution, key, expected):
    assert hh.BallSIR  # whose import makes the distributions known
    assert applied({f"law.{key}": 5}, {"law": distribution}) == {"law": expected}


def town(period="gamma(shape=4, mean=4)", latent=2, rate=0.1, degree=4, factor=0.5):
    return {
        "population": hh.RandomHouseholds(30),
        "disease": hh.Disease.seir(latent, period),
        "layers": [
            hh.HouseholdLayer(0.2),
            hh.GroupLayer(rate, "school", size=10),
            hh.NetworkLayer(0.1, network=f"poisson({degree})"),
        ],
        "interventions": [hh.ScaleLayer("school", factor)],
        "initial_infected": 5,
    }


CHANGES = {
    "disease.infectious_period.mean": 6,
    "disease.latent_period": 1,
    "layers.school.rate": 0.3,
    "layers.network.network.mean": 2,
    "interventions.scale_layer.factor": 0.2,
}


def test_keys_by_name_give_the_model_that_they_spell(tmp_path):
    expected = town("gamma(shape=4, mean=6)", 1, 0.3, 2, 0.2)
    scenario = hh.Scenario(hh.HouseholdModel, town(), seed=1)
    scenario.write(tmp_path / "town.toml")
    for one in scenario, hh.read_scenario(tmp_path / "town.toml"):
        assert one.build(**CHANGES).run().equals(hh.HouseholdModel(**expected, rng=1).run())
        row = hh.sweep(one, CHANGES, workers=1).iloc[0]
        alone = hh.HouseholdModel(**expected, rng=int(row.seed))
        assert row.attack_rate == alone.run().attack_rate.iloc[-1]
        assert row.duration == alone.last_change


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("layers.schol.rate", 1, "did you mean 'school'"),
        ("disease.immune_period", 1, "unknown entry 'recovered'"),
        ("disease.infectious_period.mean", "long", "must be a number"),
    ],
)
def test_a_wrong_key_is_explained(key, value, message):
    with pytest.raises(hh.InputError, match=message):
        applied({key: value}, town())


PROFILE = "gamma(shape=4, mean=4)"
CLOSURE = hh.ScaleLayer("school", 0.5)


@pytest.mark.parametrize(
    ("given", "key", "present"),
    [
        (hh.Disease.sir(profile=PROFILE), "disease.profile.mean", 4),
        (hh.Disease.sir(profile=PROFILE), "disease.profile.infected.mean", 4),
        ({"type": "sir", "profile": PROFILE}, "disease.profile.mean", 4),
        ({"type": "sir", "profile": PROFILE}, "disease.profile.infected.shape", 4),
        (hh.Disease.sir(9, profile={0: 0, 2.5: 1, 8: 0}), "disease.profile.2.5", 1),
        (hh.Disease.seir(2, PROFILE), "disease.latent_period.mean", 2),
        (hh.ScaleLayer("school", {0: 1, 10: 0.25}), "interventions.factor.10", 0.25),
        ([CLOSURE], "interventions.scale_layer.factor", 0.5),
        (CLOSURE, "interventions.scale_layer.factor", 0.5),
        (CLOSURE, "interventions.0.factor", 0.5),
        (CLOSURE, "interventions.factor", 0.5),
        ("configuration(poisson(8))", "degree.mean", 8),
        ("power_law(2.5)", "degree.maximum", None),
    ],
)
def test_a_key_reads_the_value_that_it_writes(given, key, present):
    keywords = {key.partition(".")[0]: given}
    assert value_at(keywords, key) == present
    assert value_at(applied({key: 7}, keywords), key) == 7


def test_solving_for_a_profiles_mean_starts_from_its_value():
    keywords = town() | {"disease": hh.Disease.sir(profile=PROFILE)}
    free = FreeParameter.of(hh.Scenario(hh.HouseholdModel, keywords), "disease.profile.mean")
    assert free.first == 4

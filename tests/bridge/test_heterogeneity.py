"""Infectivity and susceptibility drawn from laws."""

import pickle
import warnings

import numpy as np
import pytest
from scipy import stats

import household_abm as hh
from household_abm.cli import main
from tests.stats import assert_fits, assert_mean, assert_mean_is_not, assert_rejects

LAW = "gamma(shape=0.5, mean=1)"
MIXING = {"composition": 1, "degree": 0, "infectious_period": 1, "community_rate": 2.5}


class Spreader(hh.Person):
    infectivity = LAW


class Half(hh.Person):
    infectivity = 0.5


def factors(model, name="infectivity"):
    return np.array(getattr(model.everyone, name))


@pytest.mark.parametrize("given", [{"infectivity": LAW}, {"agent_class": Spreader}])
def test_offspring_are_negative_binomial(given):
    # Infections are counted and then refused, so half of the people stay susceptible.
    disease = hh.Disease.sir("constant(1)")
    homes = {"households": 4000, "composition": 1}
    offspring = []

    class Counter(given.get("agent_class", hh.Person)):
        def transmission_chance(self, source, layer):
            offspring.append(source.unique_id)
            return 0

    model = hh.HouseholdModel(
        homes,
        disease,
        [hh.CommunityLayer(3)],
        initial_infected=2000,
        rng=1,
        **given | {"agent_class": Counter},
    )
    first = model.everyone.unique_id[model.everyone.state != "susceptible"]
    model.run()
    counts = np.minimum(np.bincount(offspring, minlength=4001)[first], 30).tolist()

    def cut(law):
        return {k: law.pmf(k) for k in range(30)} | {30: law.sf(29)}

    mean = 3 * 2000 / 3999
    assert_fits(counts, cut(stats.nbinom(0.5, 0.5 / (0.5 + mean))))
    assert_rejects(counts, cut(stats.nbinom(1, 1 / (1 + mean))))


@pytest.mark.parametrize("method", ["engine", "percolation"])
def test_final_size_with_gamma_susceptibility(method):
    given = MIXING | {
        "households": 4000,
        "initial_infected": 0.02,
        "infectivity": "gamma(2, mean=1)",
    }
    given["susceptibility"] = "gamma(shape=2, mean=1)"
    if method == "percolation":
        table = hh.final_sizes(hh.BallSIR, 30, rng=1, workers=1, **given)
        assert table.attrs["method"] == method
        shares = table["attack_rate"]
    else:
        models = [hh.BallSIR(**given, rng=seed) for seed in range(30)]
        for model in models:
            model.run()
        shares = [np.mean(model.everyone.state == "recovered") for model in models]
    right = alike = 1.0
    for _ in range(200):
        right = 1 - 0.98 * (1 + 2.5 * right / 2) ** -2
        alike = 1 - 0.98 * np.exp(-2.5 * alike)
    assert_mean(shares, right)
    assert_mean_is_not(shares, alike)


def test_percolation_draws_infectivity():
    given = MIXING | {"households": 200, "infectivity": LAW}
    alone = hh.final_sizes(hh.BallSIR, 2000, rng=1, workers=1, **given)["cases"] == 1
    assert_mean(alone * 1.0, (1 + 2.5 / 0.5) ** -0.5)
    assert_mean_is_not(alone * 1.0, np.exp(-2.5))


@pytest.mark.parametrize("cls", [hh.BallSIR, hh.GhoshalSIS, hh.LiuSIS, hh.AlternatingSIS])
def test_draws_need_no_agents_and_move_no_other_stream(cls):
    size = {"people": 300} if cls is hh.AlternatingSIS else {"households": 50}
    plain, model = cls(**size, rng=1), cls(**size, infectivity=LAW, susceptibility=LAW, rng=1)
    assert not model._agent_registry.people
    assert (model.everyone.state == plain.everyone.state).all()
    assert (factors(model) != factors(model, "susceptibility")).all()
    assert (factors(model) == factors(cls(**size, infectivity=LAW, rng=1))).all()
    covered = cls in (hh.BallSIR, hh.MultitypeBallSIR)
    assert model.theory.applies == cls.theory_for(**size, susceptibility=LAW).applies == covered
    for twin in model.fork(), pickle.loads(pickle.dumps(model)), cls(**model.parameters):
        assert (factors(twin) == factors(model)).all()
        twin.run(until=2)


def test_the_keyword_the_class_and_the_vaccine_multiply():
    drawn = factors(hh.BallSIR(households=50, infectivity=LAW, rng=1))
    vaccine = {"strategy": "random", "coverage": 1, "infectivity": 0.25}
    model = hh.BallSIR(households=50, infectivity=LAW, agent_class=Half, vaccination=vaccine, rng=1)
    assert (factors(model) == drawn / 8).all()
    model = hh.BallSIR(households=50, infectivity=2, agent_class=Spreader, rng=1)
    assert [person.infectivity for person in model.agents] == list(2 * drawn)
    assert not hh.BallSIR.theory_for(households=50, agent_class=Spreader).applies
    assert hh.BallSIR.theory_for(infectivity=1).applies


def test_by_type_and_from_scipy():
    model = hh.MultitypeBallSIR(households=50, susceptibility={"child": stats.uniform(2, 1)}, rng=1)
    found, child = factors(model, "susceptibility"), model.everyone.kind == "child"
    assert (found[~child] == 1).all()
    assert ((found[child] > 2) & (found[child] < 3)).all()


@pytest.mark.parametrize("given", [{"infectivity": LAW}, {"agent_class": Spreader}])
def test_newborns_get_a_draw(given):
    model = hh.VitalSIS(sites=400, death_rate=1, birth_rate=5, rng=1, **given)
    model.run(until=2)
    born = [person.infectivity for person in model.agents if person.unique_id > 400]
    assert len(set(born)) == len(born) > 200
    assert_mean(np.sqrt(born), np.sqrt(2 / np.pi))


def test_a_subclass_keeps_its_own_meaning():
    class Own(hh.BallSIR):
        susceptibility = "high (for now)"

        def __init__(self, infectivity=3, **keywords):
            super().__init__(households=20, **keywords)
            self.infectivity = infectivity

    with warnings.catch_warnings(action="error"):
        model = Own(infectivity=5, rng=1)
        model.infectivity = 7
    assert (factors(model) == 1).all()
    assert model.parameters["infectivity"] == 5
    assert model.theory.applies
    with pytest.warns(UserWarning, match="pass it as a keyword"):
        hh.BallSIR(households=20).infectivity = LAW


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (-1, "infectivity must be a finite number, 0 or more, or a distribution"),
        ("gama(shape=1, mean=1)", "unknown distribution 'gama'; did you mean 'gamma'"),
        (stats.norm(), "can be negative"),
        ({"child": 2}, "unknown type 'child'"),
    ],
)
def test_bad_values(value, message):
    with pytest.raises(hh.InputError, match=message):
        hh.BallSIR(households=5, infectivity=value)


def test_sweeps_and_the_command_line_reach_a_law():
    grid = {"households": 20, "infectivity": LAW, "infectivity.mean": [1e-9, 1e9], "degree": 8}
    runs = hh.sweep(hh.BallSIR, grid, 1, rng=1, workers=1)
    assert runs["cumulative_infections"][0] == 1 < runs["cumulative_infections"][1]
    assert main(["run", "ball-sir", "--set", "households=20", "--set", f"infectivity={LAW}"]) == 0

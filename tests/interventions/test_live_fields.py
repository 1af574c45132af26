"""A change to a field of a model's intervention holds from that instant."""

import pytest
from scipy.stats import binom

import household_abm as hh
from tests import stats
from tests.small_models import every_model, small, warned


def alone(measure, cases=10, **keywords):
    """Cases who meet nobody, and stay ill."""
    quiet = {"household_rate": 0, "network_rate": 0, "infectious_period": 50, "composition": 1}
    given = quiet | {"households": 100, "initial_infected": cases, "rng": 1} | keywords
    model = hh.BallSIR(interventions=measure, **given)
    return model, model.interventions[0]


@every_model
@pytest.mark.parametrize(
    ("name", "before", "after"), [("factor", 1, 0.3), ("start", 9, 2), ("active", False, True)]
)
def test_a_factor_changed_by_hand_is_one_that_starts_then(cls, name, before, after):
    layer = small(cls).layers[-1]
    given = {"factor": 0.3, "start": 9 * (name != "factor")} | (
        {} if name == "active" else {name: before}
    )
    model = small(cls, interventions=hh.ScaleLayer(layer, **given))
    model.run(until=2)
    setattr(model.interventions[0], name, after)
    expected = small(cls, interventions=hh.ScaleLayer(layer, 0.3, start=2))
    assert model.run(until=12).equals(expected.run(until=12))
    with pytest.raises(hh.InputError, match="cannot repeat"):
        hh.Scenario.of(model)


@pytest.mark.parametrize(
    ("given", "changes", "periods"),
    [
        ({}, {"stop": 5}, [[0, 5]]),
        ({}, {"stop": 1}, [[0, 3]]),
        ({"start": 1}, {"stop": "after(4)"}, [[1, 5]]),
        ({"stop": 4}, {"stop": None}, [[0, None]]),
        ({"stop": 2}, {"stop": 6}, [[0, 2], [3, 6]]),
        ({"stop": 2}, {"stop": 9, "start": 7}, [[0, 2], [3, 3], [7, 9]]),
        ({"start": 4}, {"start": 6}, [[6, None]]),
        ({"start": 4}, {"start": "prevalence(above=0.01)"}, [[3, None]]),
        ({"stop": 8}, {"active": False}, [[0, 3]]),
    ],
)
def test_triggers(given, changes, periods):
    model, measure = alone(hh.ScaleLayer("network", **given))
    model.run(until=3)
    for name, value in changes.items():
        setattr(measure, name, value)
    model.run(until=10)
    assert measure.periods == periods


def test_another_layer():
    model, measure = alone(
        hh.ScaleLayer("network"), composition=2, network_rate=9, household_rate=9
    )
    measure.layer = "household"
    last = model.run().iloc[-1]
    assert last.infections_household == 0 < last.infections_network


@pytest.mark.parametrize(
    ("given", "changes", "isolated"),
    [
        ({}, {"duration": 3}, [0, 0, 10, 10, 10, 0]),
        ({"detection": 0}, {"detection": 1}, [0, 0, 10, 0, 0, 0]),
        ({}, {"detection": 0}, [0] * 6),
        ({}, {"delay": 4}, [0, 0, 0, 0, 10, 0]),
        ({}, {"delay": 0.5, "duration": 2}, [0, 0, 10, 0, 0, 0]),
        ({"delay": 0.5, "detection": 0}, {"detection": 1}, [0] * 6),
        ({"start": 2}, {}, [0, 0, 10, 0, 0, 0]),
        ({"stop": 2}, {}, [0] * 6),
        ({}, {"stop": 1.5}, [0] * 6),
    ],
)
def test_isolation_of_cases_that_are_waiting(given, changes, isolated):
    model, measure = alone(hh.CaseIsolation(**{"duration": 1, "delay": 2} | given))
    model.run(until=1)
    for name, value in changes.items():
        setattr(measure, name, value)
    assert model.run(until=5).isolated.tolist() == isolated


def test_isolation_added_at_time_0_sees_the_first_cases():
    model, _ = alone(hh.ScaleLayer("network"))
    model.add_intervention(hh.CaseIsolation(2, delay=1))
    assert model.run(until=5).isolation_days.iloc[-1] == 20


def test_a_campaigns_pace_coverage_and_vaccine():
    model, campaign = alone(hh.VaccinationCampaign(hh.Vaccination("random", 0.3), 10, start=1))
    model.run(until=1)
    campaign.rate = 20
    model.run(until=4.5)
    campaign.vaccination = hh.Vaccination("households", 0.6, susceptibility=0.5)
    doses = model.run(until=8).set_index("time").doses
    assert doses[range(9)].tolist() == [0, 10, 30, 30, 30, 50, 60, 60, 60]
    assert sorted(model.everyone.susceptibility) == [0] * 30 + [0.5] * 30 + [1] * 40


def test_the_rate_of_imports():
    def imported(seed):
        model, imports = alone(hh.ImportedCases(0), 0, rng=seed, households=1, degree=0)
        model.run(until=1)
        imports.rate = 0.5
        model.run(until=2)
        imports.rate = 0
        return model.run(until=6).cumulative_infections.iloc[-1]

    sample = [imported(seed) for seed in range(300)]
    stats.assert_fits(sample, {0: 0.60653066, 1: 0.39346934})
    stats.assert_rejects(sample, {0: 0.082085, 1: 0.917915}, "imports that go on")


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("detection", 2, "from 0 to 1"),
        ("state", "recovered", "must be one of"),
        ("start", 20, "before start"),
        ("repeat", True, "repeat needs"),
    ],
)
def test_a_bad_value_changes_nothing(name, value, message):
    model, measure = alone(hh.CaseIsolation(1, delay=1, stop=9))
    before = getattr(measure, name)
    with pytest.raises(hh.InputError, match=message):
        setattr(measure, name, value)
    assert getattr(measure, name) == before
    assert model.run(until=5).isolation_days.iloc[-1] == 10


def test_what_does_not_reach_the_model_warns():
    original = hh.ScaleLayer("network", 0.5)
    model, _ = alone(original)
    original.factor = 0
    warned("works on a copy", model.run)
    warned("did you mean factor", lambda: setattr(model.interventions[0], "factr", 0))
    strict = type("Strict", (hh.CaseIsolation,), {"detection": 0.5})
    warned("hidden by the field's default", lambda: alone(strict(1)))
    slipped = type("Slipped", (hh.Intervention,), {"on_started": lambda self: None})
    warned("did you mean on_start", lambda: alone(slipped()))


def counts_in_forks(model, count):
    forks = [model.fork(rng=seed) for seed in range(300)]
    return [count(fork) for fork in forks if len(fork.run(until=5))]


def binomial(people, chance):
    return dict(enumerate(binom.pmf(range(people + 1), people, chance)))


def test_a_fork_draws_again_who_responds_and_who_is_next():
    plan = hh.Vaccination("random", 0.5, efficacy=0.5)
    model, _ = alone(hh.VaccinationCampaign(plan, 2), 1, households=20)
    model.run(until=1.5)
    left = ~model.everyone.vaccinated
    sample = counts_in_forks(model, lambda fork: fork.everyone.susceptibility[left])
    stats.assert_fits([(one == 0).sum() for one in sample], binomial(6, 0.5))
    stats.assert_fits([int(one[0] == 0) for one in sample], binomial(1, 0.5 * 6 / 16))


def test_a_fork_draws_again_who_is_detected():
    model, _ = alone(hh.CaseIsolation(9, 0.4, delay=2))
    model.run(until=1)
    stats.assert_fits(
        counts_in_forks(model, lambda fork: fork.everyone.isolated.sum()), binomial(10, 0.4)
    )

"""Detection from several states, release, and contact tracing."""

import logging
import pickle
from dataclasses import dataclass

import numpy as np
import pytest

import household_abm as hh
from household_abm.errors import NoEffectWarning
from tests.small_models import every_model, history, small

STAGES = hh.Disease(
    ["susceptible", "exposed", "mild", "severe", "recovered"],
    [
        hh.Transition("exposed", {"mild": 0.5, "severe": 0.5}, 1),
        hh.Transition("mild", "severe", 1),
        hh.Transition("severe", "recovered", 3),
    ],
    {"mild": 1, "severe": 1},
)
FOUND = hh.CaseIsolation(0, delay=0.5)


def town(*interventions, households=1, size=4, disease=None, **keywords):
    keywords = {"initial_infected": [1], "rng": 1, "interventions": interventions} | keywords
    layers = [hh.HouseholdLayer(0), hh.CommunityLayer(0)]
    population = hh.RandomHouseholds(households, size)
    return hh.HouseholdModel(population, disease or hh.Disease.sir(3), layers, **keywords)


def final(model, until=20):
    return model.run(until=until).iloc[-1]


def test_the_first_of_several_states_begins_the_delay():
    measure = hh.CaseIsolation(10, delay=1.5, state=["mild", "severe"])
    model = town(measure, size=1, households=50, disease=STAGES, initial_infected=50)
    assert final(model, 3)["isolation_days"] == 50 * 0.5
    assert set(model.line_list["detected"]) == {2.5}


def test_a_case_that_two_rules_find_is_one_detection():
    assert final(town(FOUND, hh.CaseIsolation(1, delay=1)))["detections"] == 1


@pytest.mark.parametrize(
    ("release_after", "days"), [(None, 4 * 10), (0, 2.5), (1, 2.5 + 3 * 1), (4, 4 * 4)]
)
def test_the_uninfected_are_let_out_early(release_after, days):
    measure = hh.HouseholdQuarantine(10, delay=0.5, release_after=release_after)
    assert final(town(measure))["isolation_days"] == days


def test_release_by_hand():
    model = town(hh.HouseholdQuarantine(10))
    model.run(until=2)
    for person in model.agents:
        person.release()
        person.release()
    assert not model.everyone.isolated.any()
    assert final(model)["isolation_days"] == 4 * 2


def test_each_notice_of_a_contact_counts_from_its_own_time():
    model = town(FOUND, hh.ContactTracing(2, delay=4))
    model.call_later(1, list(model.agents)[1].infect)
    row = final(model)
    # Each case is reached once, and the two others at 4.5 and again at 5.5.
    assert row[["detections", "traced", "isolation_days"]].tolist() == [2, 4, 2 * 2 + 2 * 3]


@pytest.mark.parametrize(("start", "stop", "traced"), [(0.5, 1, 3), (0, 0.5, 0), (0.6, None, 0)])
def test_only_detections_while_it_is_in_force_are_traced(start, stop, traced):
    tracing = hh.ContactTracing(1, delay=2, start=start, stop=stop)
    assert final(town(FOUND, tracing))["traced"] == traced


def test_more_notices_than_people_and_than_numbers_drawn_ahead():
    tracing = hh.ContactTracing(1, delay="gamma(shape=30, mean=1.5)")
    model = town(FOUND, tracing, size=1200, initial_infected=30, record_transmissions=True)
    model.run(until=1)
    assert model._engine.memory.pool_in_use == 30 * 1199
    assert final(model)["traced"] == 1200
    assert model._engine.memory.pool_in_use == 0


def test_prophylaxis_can_be_given_again():
    vaccine = {"duration": 1, "dose": "next", "interval": 2}
    model = town(FOUND, hh.ContactTracing(vaccine=vaccine), step_size=0.25)
    _, second, third, last = model.agents
    model.call_later(1, second.infect)
    model.call_later(3, third.infect)
    seen = []
    for time in 0.25, 1, 2, 4, 5:
        model.run(until=time)
        seen.append(last.susceptibility)
    assert seen == [1, 0, 1, 0, 1]


def test_fields_change_in_mid_run():
    model = town(FOUND, hh.ContactTracing(2, chance=0))
    model.interventions[1].chance, model.interventions[1].duration = {"household": 1}, 3
    with pytest.raises(hh.InputError, match="no contacts to trace"):
        model.interventions[1].chance = {"community": 1}
    assert final(model)["isolation_days"] == 3 * 3


def policy(duration=2):
    vaccine = {
        "susceptibility": 0.3,
        "delay": "exponential(mean=1)",
        "duration": "gamma(shape=2, mean=2)",
    }
    return [
        hh.CaseIsolation(duration, 0.6, "exponential(mean=0.2)", adherence=0.8, release_after=0),
        hh.ContactTracing(
            duration, 0.3, "gamma(shape=2, mean=1)", vaccine=vaccine if duration else None
        ),
    ]


@every_model
def test_a_seed_fixes_the_run_through_steps_pickles_and_scenarios(cls, tmp_path):
    whole = small(cls, interventions=policy())
    row = final(whole, 12)
    assert row["doses"] == row["traced"] > 0
    halted = small(
        cls, interventions=policy(), **{} if cls is hh.AlternatingSIS else {"step_size": 0.3}
    )
    hh.Scenario.of(halted).write(tmp_path / "policy.toml")
    halted.run(until=3)
    for model in (
        pickle.loads(pickle.dumps(halted)),
        hh.read_scenario(tmp_path / "policy.toml").build(),
    ):
        model.run(until=12)
        assert history(model) == history(whole)


@every_model
def test_tracing_that_changes_no_rate_changes_no_trajectory(cls):
    plain, traced = small(cls), small(cls, interventions=policy(0))
    plain.run(until=8)
    assert final(traced, 8)["traced"] > 0
    assert history(traced) == history(plain)


def test_forks_draw_their_own_times_for_contacts_not_yet_reached():
    model = town(FOUND, hh.ContactTracing(50, delay="exponential(mean=2)"), size=60)
    model.run(until=1)
    forks = [model.fork(rng=seed) for seed in (1, 2)]
    for fork in forks:
        fork.run(until=3)
    assert not np.array_equal(*(fork.everyone.isolated for fork in forks))


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"chance": {"community": 0.5}}, "meet at random in community"),
        ({"chance": {"househld": 0.5}}, "did you mean 'household'"),
        ({"chance": [0.5, 0.5]}, "mapping by layer"),
        ({"delay": {"community": 1}}, "no entry for household"),
        ({"vaccine": {"coverage": 1}}, "unknown parameter 'coverage'"),
    ],
)
def test_bad_tracing_is_refused(fields, words):
    with pytest.raises(hh.InputError, match=words):
        town(FOUND, hh.ContactTracing(1, **fields))


def test_tracing_without_detection_warns():
    with pytest.warns(NoEffectWarning, match="nothing detects cases"):
        town(hh.ContactTracing(7))


def test_a_subclass_keeps_its_own_meaning_of_a_name_that_was_added():
    @dataclass
    class Fading(hh.CaseIsolation):
        adherence: float = 0

        def step(self):
            self.model.lapses = 1 - self.adherence

    @dataclass
    class Ignored(hh.CaseIsolation):
        adherence: float = 0

    with pytest.warns(NoEffectWarning, match="its own adherence"):
        assert final(town(Fading(2)))["isolation_days"] == 2
    assert final(town(Ignored(2)))["isolation_days"] == 0


def labels(self):
    self.percent = 100 * self.adherence
    self.label = "%d per cent" % self.percent  # noqa: UP031


def describe(intervention):
    return {"adherence": intervention.adherence}


def reports(self):
    self.model.report = describe(self)
    self.scale_layer("household", 1)


def tosses(self):
    chance = describe(self)["adherence"]
    self.complies = toss(self.model, chance)


def toss(model, probability):
    return model.rng.random() < probability


def gives_up(self):
    if self.adherence > 0.5:
        return
    self.scale_layer("household", 1)


def finds_fewer(self):
    self.detection = 1 - self.adherence


@pytest.mark.parametrize("use", [tosses, gives_up, finds_fewer])
def test_a_field_whose_value_reaches_the_epidemic_is_not_applied_twice(use):
    @dataclass
    class Own(hh.CaseIsolation):
        adherence: float = 0
        step = use

    with pytest.warns(NoEffectWarning, match="its own adherence"):
        assert final(town(Own(2)))["isolation_days"] == 2


@pytest.mark.parametrize(
    "show",
    [
        labels,
        reports,
        lambda self: print("adherence is", self.adherence),
        lambda self: print(f"{100 * self.adherence:.0f}%", self.scale_layer("household", 1)),
        lambda self: logging.getLogger(__name__).info("%s", 1 - self.adherence),
        lambda self: setattr(self.model, "seen", self.adherence),
        lambda self: [print("low") for _ in range(1) if self.adherence < 0.5],
    ],
)
def test_a_subclass_that_only_shows_a_field_keeps_the_built_in_meaning(show):
    @dataclass
    class Talkative(hh.CaseIsolation):
        adherence: float = 0
        on_stop = step = show

    assert final(town(Talkative(2)))["isolation_days"] == 0


def test_a_column_called_release_is_still_the_users(tmp_path):
    (tmp_path / "people.csv").write_text("household,release\n1,4\n1,5\n")
    population = hh.read_population(tmp_path / "people.csv")
    model = hh.HouseholdModel(population, hh.Disease.sir(1), [hh.HouseholdLayer(1)], rng=1)
    assert model.agents.get("release") == [4, 5]

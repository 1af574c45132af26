import math
from dataclasses import dataclass

import pytest

import household_abm as hh
from tests.small_models import every_model, history, outcome, small, town

NOTHING = [
    hh.Intervention(start="prevalence(above=0.05)", stop="after(0.3)", repeat=True),
    hh.CaseIsolation(5, detection=0),
    hh.CaseIsolation(0, delay="exponential(mean=0.2)"),
    hh.HouseholdQuarantine(5, start=1000),
    hh.VaccinationCampaign(hh.Vaccination("random", 1, susceptibility=1), rate=0.2),
    hh.VaccinationCampaign(hh.Vaccination("households", 1, efficacy=0), rate=7, start=1.5),
    hh.ImportedCases(0),
]


@every_model
def test_interventions_that_do_nothing_leave_the_trajectory(cls):
    plain = small(cls)
    layer = plain.layers[-1]
    idle = small(
        cls,
        interventions=[*NOTHING, hh.ScaleLayer(layer, 1, start=0.7, stop=2)],
        schedule=hh.Schedule(0.7, {layer: [(0, 0.3), (0.3, 0.7)]}),
    )
    a, b = (one.run(until=8).drop(columns=["doses", "detections"]) for one in (plain, idle))
    assert a.equals(b)
    assert history(plain) == history(idle)
    assert not idle.theory.applies


def test_closing_a_layer_without_transmission_only_costs():
    closure = hh.ScaleLayer("household", start=1, stop=2)
    a, b = (small(hh.BallSIR, household_rate=0, interventions=i) for i in (None, closure))
    differs = (a.run() != b.run()).any()
    assert list(differs[differs].index) == ["closure_days", "closure_days_household"]


@pytest.mark.parametrize("step_size", [0.13, 7, 100])
def test_the_step_size_changes_nothing(step_size):
    a, b = town(), town(step_size=step_size)
    assert outcome(a.run(until=40)).equals(outcome(b.run(until=40)))
    assert history(a) == history(b)
    assert [i.periods for i in a.interventions] == [i.periods for i in b.interventions]


def test_a_schedule_is_exact_at_its_boundaries():
    model = town(interventions=None, step_size=11)
    model.run(until=80)
    log = model.transmissions
    school, home = (log.time[log.layer == layer] for layer in ("school", "household"))
    assert min(len(school), len(home)) > 30
    assert ((school % 7 < 5) & (school % 1 > 0.3) & (school % 1 < 0.7)).all()
    assert ((home % 1 > 0.7) | (home % 1 < 0.3)).all()


def test_a_prevalence_trigger_fires_at_the_very_event():
    closure = hh.ScaleLayer(
        "community", start="prevalence(above=0.2)", stop="prevalence(below=0.1)", repeat=True
    )

    @dataclass
    class Recorded(type(closure)):
        def on_start(self):
            super().on_start()
            self.on_stop()

        def on_stop(self):
            vars(self).setdefault("seen", []).append(self.model._engine.memory.infected)

    model = hh.GhoshalSIS(
        households=100,
        community_rate=1.5,
        interventions=Recorded(**vars(closure)),
        record_transmissions=True,
        step_size=25,
        rng=1,
    )
    model.run(until=50)
    (own,) = model.interventions
    assert len(own.periods) > 5
    assert own.seen[:10] == [61, 29] * 5
    outside = model.transmissions.query("layer == 'community'").time
    assert not any(((outside > a) & (outside <= (b or 50))).any() for a, b in own.periods)
    assert not hasattr(closure, "periods")


def test_times_and_lengths():
    given = [hh.Intervention(start=1.5, stop="after(2)"), hh.Intervention(start="2", stop=2.25)]
    model = small(hh.LiuSIS, interventions=given)
    model.run(until=5)
    late = model.add_intervention({"type": "scale_layer", "layer": "network", "start": 1})
    model.step()
    assert [i.periods for i in model.interventions] == [[[1.5, 3.5]], [[2, 2.25]], [[5, None]]]
    assert late.active
    assert model.transmissions.query("layer == 'network'").time.max() < 5


def test_an_intervention_whose_end_has_passed_never_starts():
    model = small(hh.LiuSIS)
    model.run(until=5)
    campaign = hh.VaccinationCampaign(hh.Vaccination("random", 1), 5, start=1, stop=2)
    model.add_intervention(campaign)
    assert model.run(until=7).doses.iloc[-1] == 0


def test_factors_of_several_interventions_multiply():
    halves = [hh.ScaleLayer("network", 0.5), hh.ScaleLayer("network", 0.25)]
    a = small(hh.BallSIR, network_rate=2, interventions=halves)
    b = small(hh.BallSIR, interventions=hh.ScaleLayer("network", 0.125), network_rate=2)
    assert a.run().attack_rate.iloc[-1] > 0.3
    assert a._engine.memory.layers["factor"].tolist() == b._engine.memory.layers["factor"].tolist()


def test_isolation_days_are_counted_once_for_each_person():
    alone = {"network_rate": 0, "household_rate": 0, "composition": 3, "infectious_period": 5}
    rules = [hh.CaseIsolation(4, delay=0.5), hh.HouseholdQuarantine(2, delay=1.25)]
    table = small(hh.BallSIR, **alone, initial_infected=1, interventions=rules).run(until=6)
    assert table.isolated.tolist() == [0, 1, 3, 3, 1, 0, 0]
    assert table.isolation_days.tolist() == [0, 0.5, 3, 6, 7.5, 8, 8]


def test_only_cases_in_the_named_state_are_found():
    model = town(interventions=hh.CaseIsolation(math.inf, state="infected"), initial_infected=100)
    model.run(until=2)
    found = {state: {p.isolated for p in group} for state, group in model.agents.groupby("state")}
    assert (found["infected"], found["asymptomatic"], found["exposed"]) == (
        {True},
        {False},
        {False},
    )


def test_isolation_at_once_covers_the_first_update():
    model = small(hh.AlternatingSIS, interventions=hh.CaseIsolation(0.5))
    table = model.run(until=1)
    assert (table.infections_public.iloc[-1], table.isolation_days.iloc[-1]) == (0, 10)


def test_a_campaign_keeps_its_rate_and_skips_the_vaccinated():
    plan = hh.Vaccination("random", 1)
    campaign = hh.VaccinationCampaign(plan, rate=12.5, start=1)
    model = small(hh.LiuSIS, vaccination=hh.Vaccination("random", 0.5), interventions=campaign)
    assert model.run(until=6).doses.tolist() == [60, 72, 85, 97, 110, 120, 120]
    assert all(person.vaccinated for person in model.agents)
    brief = hh.VaccinationCampaign(plan, rate=0.1, stop=3)
    assert small(hh.LiuSIS, interventions=brief).run(until=4).doses.tolist() == [12, 24, 36, 36, 36]


def test_imports_keep_a_model_running_and_spare_the_immune():
    quiet = {"initial_infected": 0, "network_rate": 0, "household_rate": 0}
    imports = hh.ImportedCases(5, start=10, stop="after(20)")
    model = small(
        hh.BallSIR, **quiet, interventions=imports, vaccination=hh.Vaccination("random", 0.5)
    )
    model.run()
    assert model.clock >= 30
    assert model.transmissions.time.between(10, 30).all()
    assert {p.vaccinated for p in model.agents if p.state == "recovered"} == {False}
    with pytest.raises(ValueError, match="imports cases and may never end"):
        small(hh.BallSIR, interventions=hh.ImportedCases(1, start="prevalence(above=0.05)")).run()


def test_a_users_class_hears_only_while_it_is_active():
    class Tracing(hh.Intervention):
        def __init__(self, start):
            self.start, self.stop, self.heard = start, "after(2)", []

        def step(self):
            self.heard.append(("step", self.model.clock))

        def on_infected(self, person, source, layer):
            self.heard.append((person.unique_id, self.model.clock))

    model = small(hh.LiuSIS, interventions=Tracing(1.5))
    model.run(until=6)
    log = model.transmissions.query("1.5 < time <= 3.5")
    expected = [*zip(log.target, log.time, strict=True), ("step", 2), ("step", 3)]
    assert model.interventions[0].heard == sorted(expected, key=lambda pair: pair[1])


def test_call_later_from_a_hook_is_exact():
    class Slow(hh.Person):
        def on_infected(self, source, layer):
            self.model.call_later(0.25, self.note, self.model.clock)

        def note(self, infected_at):
            self.waited = self.model.clock - infected_at

    model = small(hh.BallSIR, agent_class=Slow, step_size=100)
    model.run()
    waits = [p.waited for p in model.agents if p.state == "recovered"]
    assert waits == pytest.approx([0.25] * len(model.transmissions))


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: hh.CaseIsolation(-1), "duration must be"),
        (lambda: hh.CaseIsolation(1, detection=2), "detection must be"),
        (lambda: hh.ScaleLayer("a", start=5, stop=2), r"use after\(2\)"),
        (lambda: hh.ScaleLayer("a", start="after(2)"), "only for stop"),
        (lambda: hh.ScaleLayer("a", start="prevalence(above=5)"), "share of people"),
        (lambda: hh.ScaleLayer("a", start="prevalance(above=0.1)"), "mean 'prevalence'"),
        (lambda: hh.ScaleLayer("a", repeat=True), "repeat needs"),
        (
            lambda: hh.Intervention(
                start="prevalence(above=0.1)", stop="prevalence(below=0.2)", repeat=True
            ),
            "without end",
        ),
        (lambda: hh.Schedule(7, {"school": (0, 8)}), "from 0 to the period"),
        (lambda: hh.Schedule(7, {"school": [1, 2, 3]}), "must be a pair"),
        (lambda: town(schedule=hh.Schedule(7, {"scool": (0, 5)})), "mean 'school'"),
        (lambda: town(interventions=hh.ScaleLayer("scool")), "mean 'school'"),
        (lambda: town(interventions=hh.CaseIsolation(1, state="recovered")), "state must be one"),
        (lambda: town(interventions=[{"type": "scale_layer"}]), "needs layer"),
        (lambda: town(interventions=[{"layer": "school"}]), "must have a type"),
        (lambda: town(interventions=[hh.CaseIsolation]), r"interventions\[0\] must be"),
        (lambda: town(schedule=hh.Schedule(1e-9, {"school": (0, 1e-10)})).step(), "limit of"),
        (lambda: town(interventions=hh.ImportedCases(1e12)).run(until=1), "limit of"),
    ],
)
def test_clear_errors(attempt, message):
    with pytest.raises(hh.InputError, match=message):
        attempt()

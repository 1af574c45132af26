"""Each state's total and peak, and the cost of closures."""

import json

import numpy as np
import pandas as pd
import pytest

import household_abm as hh
from household_abm import viz
from household_abm.cli import main
from household_abm.viz.components import panels
from household_abm.viz.components.headline import totals_table
from tests.severe import STATES, severe_keywords, severe_town
from tests.small_models import every_model, small


def most_at_once(entered, left):
    changes = pd.concat([pd.Series(1, entered.dropna()), pd.Series(-1, left.dropna())])
    return changes.sort_index().cumsum().max()


@pytest.mark.parametrize("step_size", [0.5, 50])
def test_totals_and_peaks_are_those_of_the_line_list(step_size):
    model = severe_town(step_size=step_size)
    last, cases = model.run().iloc[-1], model.line_list
    for suffix, own in ("", cases), *((f"_{kind}", own) for kind, own in cases.groupby("kind")):
        for state in STATES[1:]:
            assert last[f"cumulative_{state}{suffix}"] == own[state].count()
        admitted = own.dropna(subset="hospital")
        left = admitted.dead.fillna(admitted.recovered)
        assert last[f"peak_hospital{suffix}"] == most_at_once(admitted.hospital, left)
    assert last.peak_hospital > last.hospital == 0


@every_model
def test_a_peak_is_never_below_a_row(cls):
    model = small(cls)
    table = model.run(until=8)
    for state in model.disease.states:
        assert (table[f"peak_{state}"] >= table[state].cummax()).all()
        assert table[f"cumulative_{state}"].equals(table[f"new_{state}"].cumsum())
        if cls is hh.AlternatingSIS:
            assert table[f"peak_{state}"].equals(table[state].cummax())
    assert table.peak_susceptible[0] == table.susceptible[0]
    assert table.peak_infected.iloc[-1] == model.peak[1]


def test_peaks_follow_people_who_come_go_and_change_type():
    model = severe_town(initial_infected=0)
    people = [model.add_person(kind="child", state="hospital") for _ in range(3)]
    people[0].remove()
    people[1].kind = "adult"
    last = model.run().iloc[-1]
    assert last[["peak_hospital", "peak_hospital_child", "peak_hospital_adult"]].tolist() == [
        3,
        3,
        1,
    ]


def test_a_sweep_has_them_and_a_reporter_keeps_its_name():
    given = severe_keywords(model_reporters={"peak_dead": "steps", "courses": "steps"})
    row = hh.sweep(hh.HouseholdModel, [severe_keywords()], rng=1, workers=1).iloc[0]
    last = hh.HouseholdModel(**given, rng=int(row.seed)).run().iloc[-1]
    names = ["cumulative_hospital", "peak_hospital", "cumulative_dead_adult", "peak_hospital_child"]
    assert row[names].tolist() == last[names].tolist()
    assert last.peak_dead == last.courses == last.time != row.peak_dead


def test_the_command_and_the_page_have_them(tmp_path, capsys):
    model = severe_town(interventions=hh.ScaleLayer("school", stop=3))
    hh.Scenario.of(model).write(file := tmp_path / "town.toml")
    last = model.run().iloc[-1]
    assert main(["run", str(file), "--json"]) == 0
    summary, table = json.loads(capsys.readouterr().out), totals_table(model)
    for name in "cumulative_hospital", "peak_hospital", "cumulative_dead_child":
        assert summary[name] == last[name]
        assert f'data-total="{name}">{last[name]:.0f}<' in table
    assert summary["closure_days"] == last.closure_days > 0
    assert main(["run", str(file)]) == 0
    rows = [line.split()[:3] for line in capsys.readouterr().out.splitlines()]
    assert ["hospital", f"{last.cumulative_hospital:.0f}", f"{last.peak_hospital:.0f}"] in rows


def test_small_states_are_drawn_on_their_own_scale():
    plan = hh.Vaccination("random", 1, 1, chances={"hospital": 0.05})
    model = severe_town(households=1000, vaccination=plan)
    beds = model.run().hospital
    axes = viz.epidemic_curve(model).axes[1]
    assert any(np.array_equal(line.get_ydata(), beds) for line in axes.lines)
    assert axes.get_ylim()[1] < 6 * beds.max()
    assert "People: hospital" in panels.small_states(model)
    assert not panels.small_states(small(hh.BallSIR))


def pupils(model):
    return sum(bool(person.contacts("school")) for person in model.agents)


def test_a_closure_costs_the_time_that_the_layer_would_have_been_open():
    week = hh.Schedule(7, {"school": (0, 5)})
    closures = [hh.ScaleLayer("school", start=start, stop=start + 10) for start in (3.5, 7)]
    policies = [*closures, hh.ScaleLayer("community", 0.1)]
    model = severe_town(initial_infected=0, schedule=week, interventions=policies)
    table = model.run(until=30)
    assert (table.closure_days_school[[3, 4, 7, 30]] / pupils(model)).tolist() == [0, 0.5, 1.5, 9.5]
    assert table.closure_days.equals(table.closure_days_school)


def test_a_closure_follows_the_population():
    policies = [hh.ScaleLayer("school"), hh.ScaleLayer("community")]
    model = severe_town(initial_infected=0, interventions=policies)
    model.run(until=1)
    people, before = len(model.agents), pupils(model)
    pupil = next(person for person in model.agents if len(person.contacts("school")) > 5)
    for _ in range(200):
        model.add_person(kind="child").set_group(pupil)
    pupil.remove()
    last = model.fork(rng=1).run(until=2).iloc[-1]
    assert last.closure_days_school == 2 * before + 199
    assert last.closure_days_community == 2 * people + 199


def test_a_closure_counts_those_who_are_born_and_die_on_sites():
    model = small(hh.VitalSIS, interventions=hh.ScaleLayer("network"), step_size=0.002)
    table = model.run(until=4)
    alive = table.susceptible + table.infected
    error = 0.002 * alive.diff().abs().sum()
    assert table.closure_days.iloc[-1] == pytest.approx(0.002 * alive[1:].sum(), abs=error)
    assert alive.mean() < 0.95 * 80

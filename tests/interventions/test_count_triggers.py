"""Interventions that start and stop at a level of any state's count."""

import numpy as np
import pandas as pd
import pytest

import household_abm as hh
from household_abm.interventions.triggers import parse_trigger
from tests.severe import severe_keywords, severe_town


def beds(model):
    """Return the number in hospital from each time on."""
    stays = model.line_list.dropna(subset="hospital")
    left = stays.dead.fillna(stays.recovered).dropna()
    return pd.concat([pd.Series(1, stays.hospital), pd.Series(-1, left)]).sort_index().cumsum()


def closure(start="count(hospital, above=10)", stop="count(hospital, below=8)", **fields):
    return hh.ScaleLayer("community", 0.1, start=start, stop=stop, **fields)


@pytest.mark.parametrize("step_size", [0.3, 1000])
def test_it_switches_at_the_very_events_that_pass_the_levels(step_size):
    model = severe_town(interventions=closure(repeat=True), step_size=step_size)
    model.run()
    switches, on = [], False
    for time, count in beds(model).items():
        if count < 8 if on else count > 10:
            switches.append(time)
            on = not on
    assert np.ravel(model.interventions[0].periods).tolist() == switches
    assert switches


def test_one_that_repeats_waits_while_its_stop_on_another_count_is_met():
    model = severe_town(
        initial_infected=0,
        interventions=closure("count(dead, above=0)", "count(hospital, below=1)", repeat=True),
    )
    model.everyone.state[0] = "dead"
    model.run(until=2)
    model.everyone.state[1] = "hospital"
    model.run()
    ((start, stop),) = model.interventions[0].periods
    assert start == 2 < stop


def test_a_removal_can_meet_a_level():
    model = severe_town(initial_infected=0, initial_states={"recovered": 0.1})
    recovered = [person for person in model.agents if person.state == "recovered"]
    one = model.add_intervention(closure(f"count(recovered, below={len(recovered)})", None))
    model.run(until=1)
    recovered[0].remove()
    model.run(until=2)
    assert one.periods == [[1, None]]


def test_imports_that_wait_for_a_count_keep_no_run_alive():
    imports = hh.ImportedCases(1, start="count(susceptible, below=5)", stop="after(3)")
    assert len(severe_town(initial_infected=0, interventions=imports).run()) == 1


@pytest.mark.parametrize("name", ["ICU", "in hospital", "ward 2, left", "Überwachung", "it's", "2"])
def test_a_state_keeps_its_spelling_in_text_files_and_dotted_keys(name, tmp_path):
    ways = [hh.Transition("infected", name, 2)]
    disease = hh.Disease(["susceptible", "infected", name], ways)
    model = severe_town(disease=disease, interventions=[closure(f'count("{name}", above=3)', None)])
    hh.Scenario.of(model).write(tmp_path / "town.toml")
    scenario = hh.read_scenario(tmp_path / "town.toml")
    (one,) = scenario.build(**{"interventions.0.start.above": 4}).interventions
    assert (one.start.state, one.start.value) == (name, 4)


def test_other_spellings():
    spellings = "count(ICU,above=5)", " Count( state = ICU , above=5.0 )", "count('ICU', above=5)"
    assert {str(parse_trigger(text)) for text in spellings} == {"count(ICU, above=5)"}
    assert parse_trigger("count(in hospital, below=2)").state == "in hospital"


def test_a_sweep_varies_the_level_and_the_state():
    base = hh.Scenario(hh.HouseholdModel, severe_keywords(interventions=[closure(stop=None)]))
    grid = {"interventions.0.start.state": "dead", "interventions.0.start.above": [0, 10_000]}
    grid |= {"interventions.0.factor": 0}
    assert hh.sweep(base, grid, workers=1, rng=1).closure_days.gt(0).tolist() == [True, False]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"start": "count(hospitl, above=5)"}, "start: unknown state 'hospitl'; did you mean"),
        ({"stop": "count(beds, below=5)"}, "stop: unknown state 'beds'"),
        ({"start": "count(hospital, above=0.01)"}, "not a share"),
        ({"start": "count(hospital, below=0)"}, "for nobody, use below=1"),
        ({"start": "count(hospital)"}, "one whole number"),
        ({"start": "count(hospital, 50)"}, "above must be given by name"),
        ({"start": "count(above=50)"}, "missing state"),
        ({"stop": "count(hospital, below=20)", "repeat": True}, "without end"),
    ],
)
def test_bad_levels_are_refused(fields, message):
    with pytest.raises(hh.InputError, match=message):
        severe_town(interventions=closure(**fields))


def test_an_unknown_state_in_mid_run_changes_nothing():
    (one,) = severe_town(interventions=closure()).interventions
    with pytest.raises(hh.InputError, match="unknown state"):
        one.start = "count(beds, above=1)"
    assert str(one.start) == "count(hospital, above=10)"

"""Chosen first cases, prior immunity, row 0, and cases that are booked for later."""

import pandas as pd
import pytest

import household_abm as hh
from tests.small_models import every_model, small, town, warned


@every_model
def test_first_cases_are_those_chosen(cls):
    model = small(cls, initial_infected=[7, 2])
    assert [p.unique_id for p in model.agents if p.state == "infected"] == [2, 7]
    assert not model.theory.applies


def with_ids(ids, chosen):
    table = hh.read_population(pd.DataFrame({"id": ids, "household": list("ABCA")}))
    model = hh.BallSIR(population=table, degree=0, initial_infected=chosen)
    return [p.id for p in model.agents if p.state == "infected"]


def test_first_cases_by_the_ids_of_a_table():
    assert with_ids(["ann", "bob", "cy", "di"], ["bob"]) == ["bob"]
    assert with_ids([11, 12, 13, 14], [12]) == ["12"]
    assert with_ids([1, 2, 3, 4], ["2"]) == ["2"]
    assert warned("give text", lambda: with_ids([1, 2, 3, 4], [2])) == ["4"]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"initial_infected": [1, 1]}, "each person once"),
        ({"initial_infected": [0]}, "nobody has the id 0"),
        ({"initial_infected": [1.5]}, "whole number"),
        ({"initial_infected": [1, 2, 3, 4], "initial_type": "adult"}, "not of the initial_type"),
        ({"initial_states": 0.3}, "map states to shares"),
        ({"initial_states": {"recoverd": 0.3}}, "did you mean 'recovered'"),
        ({"initial_states": {"recovered": {"chid": 0.3}}}, "did you mean 'child'"),
        ({"initial_states": {"recovered": 0.6, "infected": 0.6}}, "sum to 1.2"),
        ({"initial_states": {"recovered": 1}}, "only 0 people"),
        ({"initial_recovered": 9}, "initial_states={'recovered'"),
    ],
)
def test_a_bad_start_is_explained(keywords, message):
    with pytest.raises(hh.InputError, match=message):
        small(hh.MultitypeBallSIR, **keywords)


def test_prior_immunity_is_no_infection():
    model = town(initial_states={"recovered": {"adult": 0.5}, "exposed": 0.1})
    row = model.datacollector.get_model_vars_dataframe().iloc[0]
    assert (row.recovered_adult, row.recovered_child, row.exposed) == (60, 0, 24 + 8)
    assert (row.cumulative_infections, row.attack_rate, len(model.transmissions)) == (8, 8 / 240, 8)
    immune = model.everyone.state == "recovered"
    model.run(until=60)
    assert (model.everyone.state[immune] != "recovered").any()
    with pytest.raises(hh.InputError, match="started in an infected state"):
        hh.analysis.transmission_tree(model)


def test_chosen_cases_are_never_immune():
    model = small(
        hh.BallSIR, composition=1, initial_infected=[3], initial_states={"recovered": 0.975}
    )
    assert model.everyone.state.tolist() == ["recovered"] * 2 + ["infected"] + ["recovered"] * 37


def test_empty_sites_have_had_nobody():
    model = small(hh.VitalSIS, initial_infected=10, initial_states={"empty": 0.5})
    assert model.datacollector.model_vars["attack_rate"] == [10 / 40]
    assert len(model.agents) == 40


def test_a_start_works_in_files_and_studies(tmp_path):
    start = {"households": 50, "initial_infected": [1, 2], "initial_states": {"recovered": 0.9}}
    model = hh.BallSIR(**start, rng=1)
    hh.Scenario.of(model).write(tmp_path / "start.toml")
    assert hh.read_scenario(tmp_path / "start.toml").build().run().equals(model.run())
    with pytest.warns(UserWarning, match="does not cover initial_states"):
        sizes = hh.final_sizes(hh.BallSIR, 5, rng=1, workers=1, **start)
    assert (sizes.first_cases == 2).all()
    assert (sizes.attack_rate <= 0.11).all()


@every_model
def test_row_0_shows_what_was_done_before_the_first_step(cls):
    model = small(cls, initial_infected=0, agent_reporters={"state": "state"})
    model.agents.select(at_most=10).do("infect")
    assert model.datacollector.model_vars["infected"] == [10]
    model.agents.select(at_most=3).do("vaccinate")
    model.call_later(0, model.households[0].quarantine, 1)
    model.step()
    model.agents.do("vaccinate")
    table = model.run(until=2)
    assert table.time.tolist() == [0, 1, 2]
    assert table.iloc[0][["infected", "doses", "isolated"]].tolist() == [
        10,
        3,
        len(model.households[0]._indices),
    ]
    people = model.datacollector.get_agent_vars_dataframe()
    assert (people.xs(0).state == "infected").sum() == 10
    assert not model.theory.applies

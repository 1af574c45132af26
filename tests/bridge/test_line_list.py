"""The line list, against the same facts gathered by hooks."""

import math

import numpy as np
import pandas as pd
import pytest

import household_abm as hh
from household_abm.bridge.results.line_list import line_list
from household_abm.engine.layout import DETECTED
from tests.small_models import every_model, small

NAN = math.nan


class Noted(hh.Person):
    """Keeps the line list by hand."""

    case = None

    def on_infected(self, source, layer):
        model = self.model
        self.case = {
            "person": self.unique_id,
            "household": self.household.unique_id,
            "kind": self.kind,
            "source": source and source.unique_id,
            "layer": layer,
            "time": model.clock,
            self.state: model.clock,
        }
        vars(model).setdefault("noted", []).append(self.case)

    def on_state_change(self, old, new):
        infected = self.model.disease.infected_states
        if self.case and (old in infected or new not in infected):
            self.case.setdefault(new, self.model.clock)
        if new in self.model.disease.susceptibility or new == "empty":
            self.case = None


def assert_as_noted(model):
    cases = line_list(model)
    noted = pd.DataFrame(model.noted).reindex(columns=cases.columns).rename_axis("case")
    pd.testing.assert_frame_equal(cases, noted.astype(cases.dtypes), check_exact=True)
    return cases


@every_model
def test_published_models(cls):
    model = small(cls, agent_class=Noted)
    model.run(until=12)
    cases = assert_as_noted(model)
    assert list(cases)[:6] == ["person", "household", "kind", "source", "layer", "time"]
    assert list(cases)[6:] == [*model.disease.states, "detected"]
    assert cases.person.duplicated().any() == model.endemic
    if cls is hh.VitalSIS:
        assert cases["empty"][cases.person > 80].notna().any()


def test_branches_relapses_later_states_and_changes_by_hand():
    disease = hh.Disease(
        ("susceptible", "exposed", "mild", "severe", "hospital", "immune"),
        [
            hh.Transition("exposed", {"mild": 0.6, "severe": 0.4}, 1),
            hh.Transition("mild", {"immune": 0.5, "exposed": 0.5}, 1),
            hh.Transition("severe", "hospital", 1),
            hh.Transition("hospital", "immune", 1),
            hh.Transition("immune", "susceptible", 2),
        ],
        {"mild": 1, "severe": 2},
    )
    model = hh.HouseholdModel(
        hh.RandomHouseholds(30, [{"child": 2, "adult": 1, "share": 1}]),
        disease,
        [hh.HouseholdLayer(1), hh.CommunityLayer(1)],
        initial_states={"mild": 0.1, "immune": 0.2},
        agent_class=Noted,
        record_transmissions=True,
        rng=1,
    )
    people, rng = list(model.agents), np.random.default_rng(1)
    for time in range(20):
        model.run(until=time)
        for who in rng.choice(len(people), 8):
            people[who].state = str(rng.choice(disease.states))
    cases = assert_as_noted(model)
    assert cases.exposed.isna().any()
    assert (cases.hospital < cases.immune).any()


def one_person(disease, **keywords):
    population, layers = hh.RandomHouseholds(1, 1), [hh.HouseholdLayer(0)]
    return hh.HouseholdModel(population, disease, layers, record_transmissions=True, **keywords)


def detect(model):
    m = model._engine.memory
    m.history[m.milestones] = m.now, 1, m.logged, DETECTED
    m.attach(history=np.resize(m.history, len(m.history) + 1))
    m.milestones += 1


def test_the_first_detection_counts_even_after_recovery():
    model = one_person(hh.Disease.sis("constant(1)"))
    for time in 2, 3:
        model.run(until=time)
        detect(model)
    model.everyone.state = "infected"
    times = line_list(model).loc[:, "time":]
    np.testing.assert_array_equal(times, [[0, 1, 0, 2], [3, NAN, 3, NAN]])


def test_a_state_keeps_its_name():
    moves = [hh.Transition("source", "detected", "constant(1)")]
    model = one_person(hh.Disease(("well", "source", "detected"), moves, "source"))
    model.run(until=2)
    detect(model)
    case = line_list(model).iloc[0]
    assert (case.source, case.detected, case.case_detected) == (0, 1, 2)
    assert case.case_source is pd.NA


def test_no_cases_and_no_record():
    model = one_person(hh.Disease.sir(1), initial_infected=0, initial_states={"infected": 1})
    model.run()
    assert line_list(model).shape == (0, 10)
    with pytest.raises(hh.InputError, match="record_transmissions=True"):
        line_list(hh.VitalSIS(sites=20))

"""Going back, branching, comparing, forms and uploads, without a browser."""

import base64
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import household_abm as hh
from household_abm.viz.app import comparison, forms, launch
from household_abm.viz.app.session import Session
from household_abm.viz.components import colouring, panels
from tests.viz.app.test_app import start, table

FIRST = {"households": 300, "initial_infected": 10, "step_size": 0.25, "rng": 1}
QUARANTINE = Path(__file__).parents[3] / "models" / "quarantine"


def town():
    scenario = hh.read_scenario(QUARANTINE / "scenario.toml", code=QUARANTINE / "model.py")
    keywords = scenario._with({"population.households": 100})
    return Session(launch.prepare("town", scenario.model_class, keywords, scenario=True))


def assert_scenario_repeats(session, folder):
    (folder / "run.toml").write_text(session.scenario(), encoding="utf-8")
    scenario = hh.read_scenario(folder / "run.toml")
    pd.testing.assert_frame_equal(scenario.build().run(scenario.until), table(session.model))


def test_going_back_and_forth_shows_the_same_run():
    session, whole = start(), hh.BallSIR(**FIRST).run()
    session.run_to_end()
    for steps, rows in (7, 8), (2, 3), (10**6, len(whole)):
        session.go_to(steps)
        pd.testing.assert_frame_equal(table(session.model), whole[:rows])


def test_rates_change_from_now_and_the_old_future_is_pinned(tmp_path):
    session, twin = start(), hh.BallSIR(**FIRST)
    session.from_now = True
    for rate, until in (0.02, 2), (0, 3), (0.2, 5):
        session.edit("network_rate", str(rate))
        assert session.notice.startswith("Changed from time")
        session.go_to(4 * until, beyond=True)
    assert session.text("network_rate") == "0.2"
    rows = table(session.model).set_index("time")
    assert rows["infected"][:1.0].tolist() == twin.run(until=1)["infected"].tolist()
    assert rows["infections_network"][2.0] == rows["infections_network"][3.0]
    assert session.model._gateway.of_layers("factor").tolist() == [1, 2]
    assert session.pinned.prevalence == twin.run()["prevalence"].tolist()
    assert_scenario_repeats(session, tmp_path)


@pytest.mark.parametrize("kind", sorted(hh.Intervention._types().keys() & forms._FIRST_VALUES))
def test_each_intervention_can_be_added_in_mid_run(kind, tmp_path):
    session = start()
    session.from_now = True
    for new in dict.fromkeys(["case_isolation"] * (kind == "contact_tracing") + [kind]):
        session.edit_form("interventions", {"path": [], "add": new})
    assert (session.errors, session.model.clock) == ({}, 1)
    assert session.notice.startswith("Changed from time 1")
    session.step()
    assert session.model.interventions[-1].periods[0][0] == 1
    assert_scenario_repeats(session, tmp_path)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [("households", "50", "only a layer's"), ("community_rate", "1", "leave 0")],
)
def test_what_cannot_change_from_now_says_so(name, text, cause):
    session = start()
    session.from_now, model = True, session.model
    session.edit(name, text)
    assert cause in session.errors[name]
    assert (session.model, session.pinned) == (model, None)


def test_a_pinned_run_is_compared_at_the_same_time_and_at_the_end():
    session, old = start(), hh.BallSIR(**FIRST)
    new = hh.BallSIR(**FIRST, vaccination=hh.Vaccination("random", 0.3))
    session.pin()
    session.edit("vaccination.strategy", "random")
    for until in 1, None:
        gap = new.run(until)["attack_rate"].iloc[-1] - old.run(until)["attack_rate"].iloc[-1]
        markup = comparison.difference(session.model, session.pinned, session.texts())
        assert f'"difference attack_rate" data-value="{gap}"' in markup
        assert f'"difference peak" data-value="{new.peak[1] - old.peak[1]}"' in markup
        session.run_to_end()
    assert "vaccination.strategy none → random" in markup


def test_many_runs_follow_the_parameters_and_a_pin_keeps_its_own():
    session = start()

    def sizes():
        while len(session.ensemble.sizes) < session.ensemble.wanted:
            session.work()
        return session.ensemble.sizes

    session.many(20)
    assert np.mean(sizes()) == pytest.approx(
        session.model.theory.attack_rate, abs=4 * np.std(sizes()) / 20**0.5
    )
    session.pin()
    session.edit("network_rate", "0")
    assert len(set(sizes())) > 5
    assert max(sizes()) < 0.1 < np.median(session.pinned.ensemble.sizes)
    assert "pinned runs: mean" in comparison.sizes(
        session.model, session.pinned, session.ensemble, ()
    )


def test_forms_reach_layers_and_periods():
    session = town()
    rows = {".".join(row["path"]): row for row in session.form("disease") if "text" in row}
    assert (rows["transitions.0.period."]["text"], rows["transitions.0.period.mean"]["text"]) == (
        "gamma",
        "3",
    )
    session.edit_form("disease", {"path": ["transitions", "0", "period", "mean"], "text": "5"})
    session.edit_form(
        "disease", {"path": ["transitions", "0", "period", ""], "text": "exponential"}
    )
    assert str(session.model.disease.transitions[0].period) == "exponential(mean=5)"
    for kind in "group", "network":
        session.edit_form("layers", {"path": [], "add": kind})
    session.edit_form("layers", {"path": ["0", "rate"], "text": "0.3"})
    session.edit_form("layers", {"path": ["1"]})
    assert dict(session.model.rates) == {"household": 0.3, "group": 0.01, "network": 0.05}
    session.edit_form("layers", {"path": ["0", "rate"], "text": "-1"})
    assert "0 or more" in session.errors["layers"]


def test_a_coverage_without_a_strategy_gets_a_hint():
    session = start()
    session.edit("vaccination.coverage", "0.5")
    assert "choose a strategy" in session.hint("vaccination.coverage")
    session.edit("vaccination.strategy", "random")
    assert not session.hint("vaccination.coverage")


def upload(session, name, text):
    session.upload(name, base64.b64encode(text.encode()).decode())


def test_uploads():
    session = start()
    upload(session, "census.csv", "size;households\n5;10\n")
    assert session.model.population.people == 1500
    upload(session, "a.toml", 'format = 1\nmodel = "liu-sis"\nseed = 5\nhouseholds = 40\n')
    assert (type(session.model), session.model.seed, session.name) == (
        hh.LiuSIS,
        5,
        "a.toml (uploaded)",
    )
    assert "a.toml (uploaded)" not in session.launch.offers
    upload(session, "b.toml", 'format = 1\nmodel = "liu-sis"\nhouseholds = 40\n[policies]\na = {}')
    assert "without its policies" in session.notice


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('model = "{folder}/mine.py:Mine"', "would run the code"),
        ('model = "ball-sir"\ncomposition = "{folder}/sizes.csv"', "files cannot be named"),
        ('model = "ball-sir"\nhouseholds = 1000000', "limit of 200,000"),
        ("#" * 600_000, "bytes in an upload"),
    ],
    ids=["code", "file", "people", "bytes"],
)
def test_an_upload_runs_no_code_reads_no_file_and_keeps_to_the_limits(line, cause, tmp_path):
    (tmp_path / "mine.py").write_text("raise SystemExit")
    (tmp_path / "sizes.csv").write_text("size,share\n2,1\n")
    session = start()
    model = session.model
    upload(session, "a.toml", f"format = 1\n{line.format(folder=tmp_path.as_posix())}\n")
    assert cause in session.failure
    assert session.model is model


def test_many_states_start_without_the_uninfected_and_switch():
    model = town().model

    def drawn(*clicked):
        return panels.epidemic(model, clicked).partition("data-values")[2]

    assert "&quot;exposed" in drawn()
    assert "&quot;susceptible" not in drawn()
    assert "&quot;susceptible" in drawn("/susceptible")
    assert ">10%<" in drawn("/log scale", "/susceptible")


def test_types_and_interventions_show_in_the_chart():
    closed = hh.ScaleLayer("network", start=0.5, stop=1)
    model = hh.MultitypeBallSIR(
        households=100, initial_infected=20, step_size=0.5, interventions=closed, rng=1
    )
    last = model.run(until=1.5).iloc[-1]
    children = sum(last[f"{state}_child"] for state in model.disease.states)
    markup = panels.epidemic(model, ["/by type"])
    assert f"{last['infected_child'] / children:.5g}]" in markup
    assert '<rect x="33.3%" width="33.3%"' in markup
    assert "network closed" in markup


def test_people_are_coloured_by_their_own_attributes():
    class Aged(hh.Person):
        careful = False

    model = hh.BallSIR(households=10, composition=2, agent_class=Aged)
    for person in model.agents:
        person.age, places = person.unique_id, np.arange(20)
    person.careful = True
    assert colouring.attributes(model, places) == [
        "age",
        "careful",
        "susceptibility",
        "infectivity",
    ]
    assert colouring.coloured(model, places, "careful")["entries"] == [0] * 19 + [1]
    by_age = colouring.coloured(model, places, "age")["entries"]
    assert (by_age, set(by_age)) == (sorted(by_age), set(range(5)))

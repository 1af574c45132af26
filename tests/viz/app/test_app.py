import io
import socket
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from starlette.datastructures import Headers

from household_abm import BallSIR, LimitError, LiuSIS, Person, limits, read_scenario
from household_abm.cli import main
from household_abm.models import MODELS
from household_abm.values.literals import parse_literal, spell_literal
from household_abm.viz.app import launch
from household_abm.viz.app.fields import read
from household_abm.viz.app.server import _is_own
from household_abm.viz.app.session import Session


def start(model_class=BallSIR, local=True, **keywords):
    return Session(launch.prepare("mine", model_class, keywords, local=local))


def table(model):
    return model.datacollector.get_model_vars_dataframe()


@pytest.mark.parametrize("name", MODELS)
def test_first_view_is_live_and_its_fields_and_scenario_repeat_it(name, tmp_path):
    session = start()
    session.choose(name)
    model = session.model
    assert type(model) is MODELS[name]
    assert table(model)["infected"].iloc[-1] >= 10
    assert model.transmissions["source"].notna().any()

    typed = read(session.fields, {key: session.text(key) for key in session.fields})
    pd.testing.assert_frame_equal(MODELS[name](**typed).run(until=model.clock), table(model))

    (tmp_path / "run.toml").write_text(session.scenario(), encoding="utf-8")
    scenario = read_scenario(tmp_path / "run.toml")
    pd.testing.assert_frame_equal(scenario.build().run(scenario.until), table(model))


def test_edits_reach_this_tab_alone():
    session = start()
    other = Session(session.launch)
    edits = {"rng": "7", "vaccination.coverage": "0.5", "vaccination.strategy": "random"}
    for name, text in edits.items():
        session.edit(name, text)
    session.step()
    vaccination = {"strategy": "random", "coverage": 0.5}
    expected = BallSIR(
        households=300, initial_infected=10, step_size=0.25, rng=7, vaccination=vaccination
    )
    pd.testing.assert_frame_equal(table(session.model), expected.run(until=0.25))
    assert (other.model.seed, other.model.clock) == (1, 1)
    session.edit("vaccination.strategy", "none")
    assert table(session.model)["doses"].tolist() == [0]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("network_rate", "-1", "0 or more"),
        ("network_rate", " ", "needs a value"),
        ("rng", "", "the seed must"),
        ("rng", "x", "the seed must"),
        ("vaccination.coverage", "2", "from 0 to 1"),
        ("households", "1e6", "limit of 200,000"),
        ("degree", "poisson(100000)", "limit of 5,000,000"),
        ("composition", "101", "limit of 100"),
        ("interventions", "{type = other.py:Mine}", "--code"),
    ],
)
def test_bad_value_leaves_the_model_alive(name, text, message):
    session = start()
    model = session.model
    session.edit(name, text)
    assert message in session.errors[name]
    session.step()
    assert (session.model, model.clock, session.text(name)) == (model, 1.25, text)
    session.edit("household_rate", "2")
    assert session.model.parameters["household_rate"] == 2
    assert list(session.errors) == [name]
    session.reset()
    assert (session.errors, session.text(name)) == ({}, session.fields[name].text)


def test_values_that_only_work_together():
    session = start()
    session.edit("initial_infected", "1000")
    assert session.errors
    session.edit("households", "1000")
    assert not session.errors
    assert table(session.model)["infected"].tolist() == [1000]


def test_hook_failure_shows_its_traceback_until_reset():
    class Faulty(Person):
        def step(self):
            raise KeyError("in my hook")

    session = start(agent_class=Faulty)
    assert 'raise KeyError("in my hook")' in session.failure
    assert not session.can_step
    session.reset()
    assert (session.failure, session.can_step) == ("", True)


def test_subclass_keeps_its_own_sizes():
    class Mine(BallSIR):
        def __init__(self, step_size=2, **keywords):
            super().__init__(households=40, step_size=step_size, **keywords)

    session = start(Mine)
    assert (session.model.population.households, session.model.step_size) == (40, 2)
    assert session.text("initial_infected") == "10"


def test_endless_step_is_stopped(monkeypatch):
    session = start(LiuSIS, network_rate=1, record_transmissions=False)
    session.edit("step_size", "1e12")
    monkeypatch.setattr(launch, "SECONDS", 0.01)
    session.step()
    assert "past the limit of 0.01 seconds" in session.failure


def test_growing_log_is_stopped(monkeypatch):
    session = start(LiuSIS, step_size=1000, network_rate=1, households=5, initial_infected=0)
    session.edit("households", "300")
    session.edit("initial_infected", "30")
    monkeypatch.setitem(launch.SIZES, "TRANSMISSIONS", 1000)
    session.step()
    assert "recorded transmissions is past the limit of 1,000" in session.failure


@pytest.mark.parametrize("local", [True, False])
def test_only_a_local_page_reads_typed_paths(local, tmp_path):
    for name, size in ("given", 2), ("other", 3):
        (tmp_path / f"{name}.csv").write_text(f"size,share\n{size},1\n")
    session = start(local=local, composition=str(tmp_path / "given.csv"))
    session.edit("composition", str(tmp_path / "other.csv"))
    assert session.model.population.people == (900 if local else 600)
    assert local or "files cannot be named" in session.errors["composition"]


def test_csv_holds_no_formula():
    session = start(model_reporters={"=1+1": lambda model: "@SUM(A1)"})
    assert set(pd.read_csv(io.StringIO(session.csv()))["'=1+1"]) == {"'@SUM(A1)"}


def test_lowered_limits_are_scoped():
    with limits.lowered(PEOPLE=10), ThreadPoolExecutor(1) as pool:
        with pytest.raises(LimitError, match=r"limit of 10$"):
            limits.require(11, limits.PEOPLE, "people")
        limits.require(11, limits.AGENT_RECORDS, "records")
        pool.submit(limits.require, 11, limits.PEOPLE, "people").result()
    limits.require(11, limits.PEOPLE, "people")


@pytest.mark.parametrize(
    "text", ["", "1", "none", "a, b", " a", "[a]", "it's", 'a"b', "f(x=1, y=2)", "a)", "C:\\a", "é"]
)
def test_spelling_is_read_back(text):
    for value in text, [text, None, 1e-9, True], {text: {"k": text}}:
        assert parse_literal(spell_literal(value)) == value


@pytest.mark.parametrize(
    ("headers", "local", "admitted"),
    [
        ({"host": "127.0.0.1:8765", "origin": "http://127.0.0.1:8765"}, True, True),
        ({"host": "[::1]:8765"}, True, True),
        ({"host": "localhost:8765", "origin": "http://other.example"}, True, False),
        ({"host": "other.example:8765"}, True, False),
        ({"host": "lecture.example:8765"}, False, True),
    ],
)
def test_other_sites_are_refused(headers, local, admitted):
    assert _is_own(Headers(headers), local) is admitted


def test_serve_refuses_a_busy_port_and_a_size_past_the_limit(capsys):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        assert main(["serve", "--no-open", "--port", str(busy.getsockname()[1])]) == 2
    assert "choose another --port" in capsys.readouterr().err
    assert main(["serve", "--no-open", "--port", "0", "--set", "households=1e6"]) == 2
    assert "limit of 200,000" in capsys.readouterr().err

import io
import socket
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from starlette.datastructures import Headers

from household_abm import BallSIR, HouseholdModel, LimitError, LiuSIS, Person, limits
from household_abm.cli import main
from household_abm.models import MODELS
from household_abm.values.literals import parse_literal, spell_literal
from household_abm.viz.app import launch, server
from household_abm.viz.app.rows import read
from household_abm.viz.app.server import _is_own
from tests.viz.app.visitor import BALL, Visitor, start, table


@pytest.mark.parametrize("name", ["general", *MODELS])
def test_first_view_is_live_and_its_fields_and_scenario_repeat_it(name):
    page = start()
    page.enter("@model", name)
    model = page.model
    assert type(model) is MODELS.get(name, HouseholdModel)
    assert table(model)["prevalence"].iloc[-1] * model.population.people >= 10
    assert model.transmissions["source"].notna().any()
    typed = {key: read(page.text(key)) for key in page.editor.values}
    page.shows(type(model)(**typed, rng=1))
    page.scenario_repeats()


def test_edits_reach_this_tab_alone():
    page = start()
    other = Visitor(page.launch)
    edits = {"@seed": 7, "vaccination.coverage": 0.5, "vaccination.strategy": "random"}
    for name, text in edits.items():
        page.enter(name, text)
    page.step()
    page.shows(BallSIR(**BALL | {"rng": 7}, vaccination={"strategy": "random", "coverage": 0.5}))
    assert (other.model.seed, other.model.clock) == (1, 1)
    page.enter("vaccination.strategy", "none")
    assert table(page.model)["doses"].tolist() == [0]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("network_rate", "-1", "0 or more"),
        ("network_rate", " ", "needs a value"),
        ("@seed", "", "the seed must"),
        ("@seed", "x", "the seed must"),
        ("vaccination.coverage", "2", "from 0 to 1"),
        ("households", "1e6", "limit of 200,000"),
        ("degree", "poisson(100000)", "limit of 5,000,000"),
        ("composition", "101", "limit of 100"),
        ("interventions", "{type = other.py:Mine}", "--code"),
    ],
)
def test_bad_value_leaves_the_model_alive(name, text, message):
    page = start()
    model, good = page.model, page.text(name)
    assert message in page.attempt(name, text)
    page.step()
    assert (page.model, model.clock, page.text(name)) == (model, 1.25, text)
    page.enter("household_rate", 2)
    assert page.model.parameters["household_rate"] == 2
    assert list(page.errors) == [name]
    page.editor.reset()
    assert (page.errors, page.text(name)) == ({}, good)


def test_values_that_only_work_together():
    page = start()
    assert page.attempt("initial_infected", 1000)
    page.enter("households", 1000)
    assert not page.errors
    assert table(page.model)["infected"].tolist() == [1000]


def test_hook_failure_shows_its_traceback_until_reset():
    class Faulty(Person):
        def step(self):
            raise KeyError("in my hook")

    page = start(agent_class=Faulty)
    assert 'raise KeyError("in my hook")' in page.runs.failure
    page.editor.reset()
    assert page.runs.failure == ""


def test_subclass_keeps_its_own_sizes():
    class Mine(BallSIR):
        def __init__(self, step_size=2, **keywords):
            super().__init__(households=40, step_size=step_size, **keywords)

    page = start(Mine)
    assert (page.model.population.households, page.model.step_size) == (40, 2)
    assert page.text("initial_infected") == "10"


def test_endless_step_is_stopped(monkeypatch):
    page = start(LiuSIS, network_rate=1, record_transmissions=False)
    page.enter("step_size", 1e12)
    monkeypatch.setattr(launch, "SECONDS", 0.01)
    page.step()
    assert "past the limit of 0.01 seconds" in page.runs.failure


def test_growing_log_is_stopped(monkeypatch):
    page = start(LiuSIS, step_size=1000, network_rate=1, households=5, initial_infected=0)
    page.enter("households", 300)
    page.enter("initial_infected", 30)
    monkeypatch.setitem(launch.SIZES, "TRANSMISSIONS", 1000)
    page.step()
    assert "recorded transmissions is past the limit of 1,000" in page.runs.failure


@pytest.mark.parametrize("local", [True, False])
def test_only_a_local_page_reads_typed_paths(local, tmp_path):
    for name, size in ("given", 2), ("other", 3):
        (tmp_path / f"{name}.csv").write_text(f"size,share\n{size},1\n")
    page = start(local=local, composition=str(tmp_path / "given.csv"))
    error = page.attempt("composition", tmp_path / "other.csv")
    assert page.model.population.people == (900 if local else 600)
    assert local or "files cannot be named" in error


def test_csv_holds_no_formula():
    page = start(model_reporters={"=1+1": lambda model: "@SUM(A1)"})
    assert set(pd.read_csv(io.StringIO(page.fetch("epidemic.csv")))["'=1+1"]) == {"'@SUM(A1)"}


def test_csv_holds_the_exact_peak_so_far():
    page, twin = start(step_size=2), BallSIR(**BALL | {"step_size": 2})
    page.runs.run_to_end()
    rows = pd.read_csv(io.StringIO(page.fetch("epidemic.csv")))
    assert rows["exact_peak_infected"].iloc[-1] > rows["infected"].max()
    for row in rows.itertuples():
        twin.run(until=row.time)
        assert (row.exact_peak_time, row.exact_peak_infected) == pytest.approx(twin.peak, 1e-12)


@pytest.mark.parametrize(
    ("arguments", "first", "households"),
    [
        ("", "general", 300),
        ("general --set population.households=40", "general", 40),
        ("--set households=40", "ball-sir", 40),
    ],
)
def test_serve_opens_on_the_town_unless_told_otherwise(arguments, first, households, monkeypatch):
    launches = []
    monkeypatch.setattr(server, "run", lambda launch, *_: launches.append(launch))
    assert main(["serve", "--no-open", "--port", "0", *arguments.split()]) == 0
    page = Visitor(launches[0])
    assert (page.name, page.model.population.households) == (first, households)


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

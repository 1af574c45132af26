"""Policies side by side, on one seed and on many, without a browser."""

import io
import json
import re
import shlex

import pandas as pd
import pytest

import household_abm as hh
from household_abm.cli import main
from household_abm.viz.app import comparison, results
from household_abm.viz.app.blueprint import MOST_POLICIES
from household_abm.viz.app.starter import TOWN
from household_abm.viz.components.scene import Scene
from tests.viz.app.visitor import BALL, start, town

LIU = {"households": 300, "initial_infected": 120, "step_size": 0.5, "network_rate": 0.08}


def compared(page):
    cells = re.findall(r'data-compared="(.*?)" data-value="(.*?)"', comparison.table(page.runs))
    return {name: float(value) for name, value in cells}


def add(page, name, edits):
    wanted = page.many.wanted
    page.enter(f"@add.{len(page.editor.setup.arms)}")
    page.do(page.want_runs, wanted)
    page.enter(f"@name.{page.editor.setup.arm.name}", name)
    for path, text in edits.items():
        page.enter(path, text)


def many(page, replicates):
    page.want_runs(replicates)
    return page.wait()


def three_policies():
    page = town()
    add(page, "isolation", {"interventions.add": "case isolation"})
    add(page, "closure", {"interventions.add": "scale layer", "interventions.0.factor": 0})
    policies = {
        "baseline": {},
        "isolation": hh.CaseIsolation(7, 0.5),
        "closure": hh.ScaleLayer("school", 0),
    }
    return page, policies


def test_one_seeds_runs_are_compared_at_one_time_and_then_at_the_end_of_all():
    page, old = start(), hh.BallSIR(**BALL)
    new = hh.BallSIR(**BALL, vaccination=hh.Vaccination("random", 0.6))
    page.add_policy()
    page.enter("vaccination.strategy", "random")
    page.enter("vaccination.coverage", 0.6)
    for until in 1, None:
        for name, model in ("baseline", old), ("policy 1", new):
            last, shown = model.run(until).iloc[-1], compared(page)
            assert shown[f"{name} attack_rate"] == last["attack_rate"]
            assert (shown[f"{name} peak"], shown[f"{name} doses"]) == (model.peak[1], last["doses"])
        page.runs.run_to_end()
    assert page.model.clock == max(old.clock, new.clock) > min(old.clock, new.clock)
    assert "vaccination.strategy none → random" in comparison.table(page.runs)


def test_many_runs_are_those_of_compare():
    page, policies = three_policies()
    found, expected = many(page, 20), hh.compare(hh.HouseholdModel, policies, 20, TOWN, rng=1)
    pd.testing.assert_frame_equal(found.summary, expected.summary)
    markup = results.table(page.many.answer)
    assert "20 paired runs, each to its end" in markup
    for policy, outcome, words in [
        ("isolation", "cumulative infections", "averts"),
        ("closure", "cumulative dead", "averts"),
        ("isolation", "days in isolation", "per case averted"),
    ]:
        assert words in re.search(f'"{policy} {outcome}">(.*?)</td>', markup)[1]
    saved = pd.read_csv(io.StringIO(page.fetch("comparison.csv")), index_col=[0, 1])
    pd.testing.assert_frame_equal(saved[expected.summary.columns], expected.summary)


@pytest.mark.parametrize("endemic", [False, True])
def test_the_downloaded_command_gives_the_pages_figures(endemic, tmp_path, monkeypatch, capsys):
    page, _ = three_policies()
    if endemic:
        page.enter("@policy.baseline")
        page.enter("disease.kind", "SIS")
        assert [len(model.interventions) for model in page.runs.models.values()] == [0, 1, 1]
    page.from_now(10)
    page.enter("layers.0.rate", 0.02)
    found = many(page, 4)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "policies.toml").write_text(text := page.fetch("policies.toml"), encoding="utf-8")
    assert main([*shlex.split(text.partition("\n")[0])[2:], "--json"]) == 0
    summary = pd.DataFrame(json.loads(capsys.readouterr().out)["summary"])
    summary = summary.set_index(["policy", "outcome"]).astype(float)
    pd.testing.assert_frame_equal(summary, found.summary.astype(float))

    shown = compared(page)
    page.send("policies.toml", text)
    page.do(page.want_runs, 0)
    page.runs.go_to(10)
    assert compared(page) == shown


def test_an_endemic_model_is_compared_over_one_span_past_step_100():
    page = start(hh.LiuSIS, network_rate=0.08)
    page.runs.go_to(304)
    page.add_policy()
    unchanged, shown = many(page, 4), compared(page)
    assert shown["baseline prevalence"] == shown["policy 1 prevalence"] > 0
    assert shown["baseline cumulative_infections"] == shown["policy 1 cumulative_infections"]
    assert unchanged.summary.loc["policy 1", "averted"].abs().max() == 0

    page.enter("network_rate", 0.1)
    assert "time 0 to 152" in comparison.table(page.runs)
    page.shows(hh.LiuSIS(**LIU | {"network_rate": 0.1}, rng=1))
    policies = {"baseline": {}, "policy 1": {"network_rate": 0.1}}
    expected = hh.compare(hh.LiuSIS, policies, 4, LIU, until=152, burn_in=76, rng=1)
    pd.testing.assert_frame_equal(page.wait().summary, expected.summary)
    assert expected.summary.loc[("policy 1", "mean_prevalence"), "averted"] < 0
    markup = results.table(page.many.answer)
    assert "from time 0 to 152" in markup
    assert "mean prevalence, time 76 to 152" in markup

    page.runs.go_to(320)
    assert page.wait().runs["time"].unique().tolist() == [160]


def test_the_span_can_grow_after_the_run_on_show_has_died_out():
    page = start(hh.LiuSIS, network_rate=0)
    for _ in range(2):
        page.runs.run_to_end()
    page.add_policy()
    page.enter("network_rate", 0.1)
    assert compared(page)["baseline prevalence"] == 0 < compared(page)["policy 1 prevalence"]
    assert many(page, 2).runs["time"].max() == page.model.clock == 102


def test_imports_that_are_stopped_from_now_are_compared_over_a_span():
    page = start(interventions=hh.ImportedCases(1))
    page.from_now()
    page.enter("interventions.0")
    page.add_policy()
    page.step()
    assert list(page.runs.models) == ["baseline", "policy 1"]
    assert many(page, 2).runs["time"].max() <= page.many.answer.span.until == 26


def test_a_change_in_an_endemic_run_is_judged_by_the_time_after_it():
    page = start(hh.LiuSIS, network_rate=0.08)
    page.from_now(300)
    page.enter("network_rate", 0.2)
    averted = many(page, 4).summary.loc[("baseline", "mean_prevalence"), "averted"]
    assert page.many.answer.span == (200, 150)
    assert averted < -0.1


def test_a_baselines_edits_reach_the_policies_that_have_no_value_of_their_own():
    page = start()
    add(page, "own", {"network_rate": 0.05, "interventions.add": "case isolation"})
    page.enter("@policy.baseline")
    for path, text in {"network_rate": 0.2, "household_rate": 2}.items():
        page.enter(path, text)
    page.enter("interventions.add", "scale layer")
    page.enter("@policy.own")
    page.runs.go_to(12)
    both = [hh.ScaleLayer(page.text("interventions.0.layer"), 0.5), hh.CaseIsolation(7, 0.5)]
    page.shows(hh.BallSIR(**BALL, network_rate=0.05, household_rate=2, interventions=both))


def test_an_entry_that_leaves_the_baseline_stays_in_a_policy_that_has_edited_it():
    page = start(interventions=hh.CaseIsolation(3, 0.2))
    add(page, "same", {})
    add(page, "more", {"interventions.0.detection": 0.9})
    page.enter("@policy.baseline")
    page.enter("interventions.0")
    found = [[one.detection for one in m.interventions] for m in page.runs.models.values()]
    assert found == [[], [], [0.9]]


def test_a_baselines_edit_that_breaks_a_policy_is_refused_with_its_name():
    page, _ = three_policies()
    page.enter("@policy.baseline")
    assert "the policy 'closure'" in page.attempt("layers.school")


def test_names_are_text_and_the_policies_are_limited():
    page = start()
    add(page, "<u>a</u>", {"network_rate": 0.05})
    many(page, 2)
    charts = [results.table(page.many.answer), results.histogram(page.runs, page.many.answer, ())]
    assert "<u>" not in "".join([comparison.table(page.runs), *charts])
    page.want_runs(0)
    assert "already a policy" in page.attempt("@name.<u>a</u>", "baseline")
    for number in range(2, MOST_POLICIES):
        page.enter(f"@add.{number}")
    assert f"limit of {MOST_POLICIES}" in page.attempt(f"@add.{MOST_POLICIES}")


def test_a_scenarios_policies_are_shown_or_said_to_be_left_out():
    page = start()
    rates = "".join(f"p{n} = {{network_rate = 0.0{n}}}\n" for n in range(1, MOST_POLICIES + 1))
    shut = 'shut = {type = "scale_layer", layer = "network"}\n'
    page.send(
        "a.toml", f'format = 1\nmodel = "ball-sir"\nhouseholds = 40\n[policies]\n{shut}{rates}'
    )
    assert [f"p{MOST_POLICIES}'" in note for note in page.notices] == [True]
    found = many(page, 3).runs
    expected = hh.compare(page.scenario("policies.toml"), replicates=3).runs
    pd.testing.assert_frame_equal(found, expected)
    assert found.groupby("policy")["infections_network"].max()["shut"] == 0


def test_the_spared_are_those_infected_only_without_the_policy():
    page = start()
    add(page, "masks", {"network_rate": 0.05})
    page.runs.run_to_end()
    old, new = (hh.BallSIR(**BALL, network_rate=rate) for rate in (0.1, 0.05))
    old.run(), new.run()
    spared = [a.state != b.state for a, b in zip(old.agents, new.agents, strict=True)]
    scene = Scene(page.model)
    marks = scene.compared("baseline", page.runs.models["baseline"])
    assert sorted(scene.people[marks["spared"]]) == [n for n, one in enumerate(spared) if one]
    assert marks["counts"] == [sum(spared), 0]
    assert sum(spared) > 100
    page.enter("households", 100)
    marks = Scene(page.model).compared("baseline", page.runs.models["baseline"])
    assert (marks["spared"], marks["caption"]) == ([], "'baseline' has other people.")


@pytest.mark.parametrize("name", ["ball-sir", "ghoshal-sis"])
def test_the_histogram_marks_theory(name):
    page = start()
    page.enter("@model", name)
    many(page, 4)
    theory = page.model.theory
    value = theory.prevalence if page.model.endemic else theory.attack_rate
    assert f"({value:.1%})" in results.histogram(page.runs, page.many.answer, ())


def test_many_runs_for_values_that_have_gone_are_dropped():
    page = start()
    many(page, 2)
    page.do(page.want_runs, 1000)
    job = page.many.job
    assert page.many.answer is None
    page.enter("network_rate", 0)
    assert job.done(None)
    assert job.result is None
    assert many(page, 2).runs["infections_network"].max() == 0

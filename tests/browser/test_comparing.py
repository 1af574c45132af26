"""Policies and changes in mid-run on the page, in Chromium, against `compare` and plain runs."""

import pandas as pd
import pytest
from playwright.sync_api import expect

import household_abm as hh
from household_abm.viz.app.launch import _FIRST_VIEW
from household_abm.viz.app.starter import TOWN
from tests.browser.tab import stepped

BALL, LIU = _FIRST_VIEW["ball-sir"], _FIRST_VIEW["liu-sis"]


def many_runs_are(tab, expected):
    """Wait for the many runs, and check all that they found."""
    expect(tab.page.locator(".hh-busy")).to_have_count(0)
    found = pd.read_csv(tab.download("Download all outcomes"), index_col=[0, 1])
    pd.testing.assert_frame_equal(found[expected.summary.columns], expected.summary)


def test_named_policies_show_what_they_avert_and_cost_and_who_was_spared(town):
    page = town.page
    policies = {
        "baseline": {},
        "half": hh.ScaleLayer("school", 0.5),
        "isolation": hh.CaseIsolation(7, 0.5),
    }
    town.open("Interventions")
    for name, kind in ("half", "scale layer"), ("isolation", "case isolation"):
        town.press("+ policy")
        town.enter("@name.policy 1", name)
        town.choose("interventions.add", kind)
        expect(page.locator(".hh-many-runs")).to_contain_text(f"with {kind}")
    many_runs_are(town, expected := hh.compare(hh.HouseholdModel, policies, 100, TOWN, rng=1))
    averted = expected.summary.loc[("isolation", "cumulative_infections"), "averted"]
    cell = page.locator("[data-outcome='isolation cumulative infections'] b").inner_text()
    assert float(cell.split()[1]) == pytest.approx(averted, abs=5)
    assert " to " in cell
    expect(page.locator("[data-outcome='isolation days in isolation']")).to_contain_text("per case")

    town.press("To the end")
    expect(page.locator(".hh-difference")).to_contain_text("when all have ended")
    runs = [
        hh.HouseholdModel(**TOWN, interventions=one, rng=1) for one in ([], policies["isolation"])
    ]
    for name, model in zip(["baseline", "isolation"], runs, strict=True):
        assert town.compared()[f"{name} attack_rate"] == model.run()["attack_rate"].iloc[-1]
    old, new = ({p.unique_id for p in m.agents if p.state != "susceptible"} for m in runs)
    expect(page.locator("[data-marked=spared]")).to_have_text(f"spared ({len(old - new)})")


def test_an_endemic_model_is_compared_over_one_span_past_step_100(town):
    page, liu = town.page, LIU | {"network_rate": 0.07}
    town.choose("@model", "liu-sis")
    town.enter("network_rate", 0.07)
    model = hh.LiuSIS(**liu, rng=1)
    town.shows(model)
    for _ in range(3):
        town.press("To the end")
        town.shows(stepped(model, 100))
    town.press("Pin")
    expect(page.locator(".hh-difference")).to_contain_text("time 0 to 150")
    shown = town.compared()
    assert shown["baseline prevalence"] == shown["policy 1 prevalence"] > 0

    town.enter("network_rate", 0.08)
    town.shows(stepped(hh.LiuSIS(**liu | {"network_rate": 0.08}, rng=1), 300))
    assert town.compared()["baseline prevalence"] == shown["baseline prevalence"]
    expect(page.locator(".hh-many-runs")).to_contain_text("network_rate 0.07 → 0.08")
    expect(page.locator(".hh-many-runs")).to_contain_text("100 paired runs, from time 0 to 150")
    policies = {"baseline": {}, "policy 1": {"network_rate": 0.08}}
    expected = hh.compare(hh.LiuSIS, policies, 100, liu, until=150, burn_in=75, rng=1)
    many_runs_are(town, expected)
    expect(page.locator("[data-outcome='policy 1 mean prevalence']")).to_contain_text("increase")
    expect(page.locator(".hh-size-chart")).to_contain_text("pair approximation")


def test_changes_from_now_keep_the_past_and_the_users_own_scaling(town):
    page = town.page
    town.choose("@model", "ball-sir")
    town.enter("network_rate", 0.3)
    town.choose("interventions.add", "scale layer")
    town.choose("interventions.0.layer", "network")
    ball = BALL | {"network_rate": 0.3, "interventions": hh.ScaleLayer("network", 0.5), "rng": 1}
    old, new = hh.BallSIR(**ball), hh.BallSIR(**ball)
    town.press("To the end")
    old.run()
    town.shows(old)
    page.get_by_label("Step shown").fill("8")
    town.shows(stepped(hh.BallSIR(**ball), 8))
    page.locator(".hh-headline").click()
    page.keyboard.press("ArrowLeft")
    town.shows(stepped(new, 7))

    town.choose("@when", "from now")
    page.get_by_label("network_rate slider").fill("0.1")
    town.enter("community_rate", 0.2)
    town.enter("interventions.0.factor", 0.4)
    new.network_rate, new.community_rate, new.interventions[0].factor = 0.1, 0.2, 0.4
    town.press("To the end")
    expect(page.locator(".hh-difference")).to_contain_text("when all have ended")
    for name, model in ("baseline", new), ("no change at time 1.75", old):
        assert town.compared()[f"{name} attack_rate"] == model.run()["attack_rate"].iloc[-1]
    expect(page.locator(".hh-epidemic-chart")).to_contain_text("no change at time 1.75")

    town.row("@change.1.75.network_rate").click()
    expect(town.row("network_rate")).to_have_value("0.3")


def test_the_exact_peak_is_labelled_and_in_the_download(town):
    town.choose("@model", "ball-sir")
    town.shows(stepped(hh.BallSIR(**BALL, rng=1)))
    town.enter("step_size", 2)
    town.press("To the end")
    (model := hh.BallSIR(**BALL | {"step_size": 2}, rng=1)).run()
    town.shows(model)
    peak = pd.read_csv(town.download("Download CSV"))["exact_peak_infected"].iloc[-1]
    assert peak == model.peak[1]
    expect(town.page.locator(".hh-totals")).to_contain_text(f"exact peak of all infected is {peak}")
    town.page.get_by_label("Many runs").select_option("20")
    expect(town.page.locator(".hh-size-chart")).to_contain_text(f"({model.theory.attack_rate:.1%})")

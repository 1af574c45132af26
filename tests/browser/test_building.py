"""Building a model on the page, in Chromium, at a person's speed."""

import io
import os

import pandas as pd
import pytest
from playwright.sync_api import expect

import household_abm as hh
from household_abm.viz.app.starter import TOWN
from tests.browser import harness
from tests.browser.tab import stepped

LIU = 'format = 1\nmodel = "liu-sis"\nseed = 5\ninitial_infected = 20\nhouseholds = {}\n'


def build(**changes):
    return hh.HouseholdModel(**TOWN | changes, rng=1)


def run_to_the_end(tab, model):
    tab.press("To the end")
    model.run()
    tab.shows(model)


def test_a_disease_is_chosen_extended_and_drawn(town):
    town.shows(stepped(build()))
    town.open("Disease")
    arrows = town.page.locator("[data-arrow]")
    expect(arrows).to_have_count(6)
    town.choose("disease.kind", "SIR")
    expect(arrows).to_have_count(2)
    town.choose("disease.transitions.0.period.distribution", "weibull")
    town.press("Add a state")
    town.enter("disease.states.state1.name", "dead")
    town.row("disease.states.dead.dead").check()
    town.choose("disease.transitions.0.add", "dead")
    chance = town.page.get_by_label("chance", exact=True)
    chance.fill("0.1")
    chance.press("Enter")
    expect(town.page.locator("[data-arrow='infected to dead']")).to_have_count(1)
    way = hh.Transition("infected", {"dead": 0.1, "recovered": 0.9}, "weibull(shape=2, mean=5)")
    states = "susceptible", "infected", "recovered", "dead"
    run_to_the_end(town, build(disease=hh.Disease(states, [way], "infected", dead="dead")))


def test_rates_are_set_from_r0_and_a_secondary_attack_rate(town):
    town.open("Rates")
    town.row("layers.school").click()
    town.enter("@target.r0", 2.5)
    town.enter("@target.secondary_attack_rate", 0.3)
    town.press("Set the rates")
    expect(town.page.get_by_text("These rates give R0 2.5")).to_be_visible()
    assert abs(town.scenario().build().theory.r0 - 2.5) < 0.005


def test_typing_is_not_overwritten_by_the_answer_to_the_row_before(town):
    town.open("Disease")
    town.enter("disease.transitions.0.period.mean", 4)
    for pause, shape, mean in (0, 5, 12), (150, 2, 4.25), (600, 3, 10):
        town.row("disease.transitions.0.period.shape").select_text()
        town.type(shape)
        town.page.keyboard.press("Tab")
        town.type(str(mean)[0])
        town.page.wait_for_timeout(pause)
        town.type(str(mean)[1:])
        town.page.keyboard.press("Enter")
        period = town.scenario().build().disease.transitions[0].period
        assert str(period) == f"gamma(shape={shape}, mean={mean})"
        expect(town.row("disease.transitions.0.period.mean")).to_have_value(str(mean))


def test_a_draft_is_kept_while_the_page_changes(town):
    town.press("Play")
    town.row("population.households").select_text()
    town.type(12)
    town.wait_until(lambda shown: float(shown["time"]) > 12)
    town.type(0)
    expect(town.row("population.households")).to_have_value("120")


def test_a_double_click_removes_one_intervention_and_undo_brings_it_back(town):
    town.open("Interventions")
    for number, kind in enumerate(["case isolation", "household quarantine", "imported cases"]):
        town.choose("interventions.add", kind)
        town.row(f"interventions.{number}").wait_for()

    def kinds():
        return [type(one) for one in town.scenario().build().interventions]

    # The second click of a slow double click lands on the next entry's button.
    for delay in 0, 150:
        town.row("interventions.0").dblclick(delay=delay)
        assert kinds() == [hh.HouseholdQuarantine, hh.ImportedCases]
        town.page.keyboard.press("Control+z")
        assert kinds() == [hh.CaseIsolation, hh.HouseholdQuarantine, hh.ImportedCases]
    town.press("Undo")
    town.press("Redo")
    assert len(kinds()) == 3


def test_edits_and_uploads_are_kept(town):
    town.enter("initial_infected", 40)
    town.step(edited := build(initial_infected=40))
    uploaded = {}
    for name, households in ("a.toml", 40), ("b.toml", 60):
        town.upload(name, LIU.format(households))
        uploaded[name] = stepped(hh.LiuSIS(households=households, initial_infected=20, rng=5))
        town.shows(uploaded[name])
    town.choose("@model", "a.toml (uploaded)")
    town.shows(uploaded["a.toml"])
    town.choose("@model", "general")
    town.shows(edited)
    town.upload("c.toml", 'format = 1\nmodel = "mine.py:Mine"')
    expect(town.page.locator(".hh-failure")).to_contain_text("uploads never run code")


def test_a_census_is_asked_about_on_the_page(town):
    with pd.ExcelWriter(file := io.BytesIO()) as book:
        for sheet, sizes in ("North", [1, 2]), ("South", ["3", "6+"]):
            rows = pd.DataFrame({"size": sizes, "households": [10, 30]})
            rows.to_excel(book, sheet_name=sheet, index=False)
    town.upload("census.xlsx", file.getvalue())
    question, answer = (
        town.page.locator("[data-group='@question']"),
        town.page.get_by_label("Answer"),
    )
    expect(question).to_contain_text("several tables")
    answer.select_option("South")
    town.press("OK")
    expect(question).to_contain_text("6+")
    answer.fill("7")
    town.press("OK")
    expect(question).to_contain_text("The layer school")
    town.press("OK")
    population = {"households": 300, "composition": {3: 0.25, 7: 0.75}}
    town.shows(model := build(population=population, layers=TOWN["layers"][::2]))
    town.step(model)


def test_an_error_is_at_its_row_until_the_value_is_good_and_no_row_hides(town):
    status = town.page.locator(".hh-status")
    for heading, path, bad, good in [
        ("Rates", "layers.2.rate", -1, 0.22),
        ("Disease", "disease.transitions.2.period.mean", "long", 9),
    ]:
        town.open(heading)
        town.enter(path, bad)
        expect(status).to_contain_text("Not applied")
        box, error = town.row(path).bounding_box(), town.error(path).bounding_box()
        assert 0 < error["y"] - box["y"] < 60
        assert "[" not in town.error(path).inner_text()
        town.enter(path, good)
        expect(town.page.get_by_role("alert")).to_have_count(0)
        expect(status).to_have_text("")
    town.open("Rates")
    town.enter("layers.school.among", "none")
    assert town.scenario().parameters["layers"][1].get("among") is None
    expect(town.row("layers.school.among")).to_be_visible()


def test_the_models_warnings_are_on_the_page(town):
    town.open("Interventions")
    town.choose("interventions.add", "contact tracing")
    expect(town.page.locator(".hh-caution")).to_contain_text("detect")
    town.choose("interventions.add", "case isolation")
    expect(town.page.locator(".hh-caution")).to_have_count(0)


def test_on_a_phone_the_toolbar_stays_and_nothing_is_too_wide(town):
    town.page.set_viewport_size({"width": 375, "height": 667})
    town.press("Pin")
    town.page.wait_for_selector("[data-outcome]")
    for heading in "Model", "Disease", "Rates", "Interventions", "More":
        town.open(heading)
        town.page.locator(".hh-sidebar [data-path]").last.scroll_into_view_if_needed()
        expect(town.button("Step")).to_be_in_viewport()
        assert town.page.locator(".hh-page").evaluate("e => e.scrollWidth") <= 375


@pytest.fixture
def new_installation(tmp_path):
    with harness.dashboard(env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}) as address:
        yield address


def test_the_page_says_when_it_is_compiling_and_takes_edits_meanwhile(new_installation, visit):
    tab = visit(new_installation)
    tab.choose("@model", "alternating-sis")
    expect(tab.page.locator(".hh-status")).to_contain_text("Compiling")
    tab.enter("@seed", 4)
    expect(tab.row("people")).to_be_visible()
    assert tab.scenario().seed == 4

"""`household-abm serve` in Chromium, against the same models run in Python."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from playwright.sync_api import expect

import household_abm as hh
from household_abm.models import MODELS
from household_abm.viz.app.downloads import PEAK_COLUMNS
from household_abm.viz.app.launch import _FIRST_VIEW
from tests.browser import harness, marked_up
from tests.browser.tab import figures, stepped

SEED = 3
CHANGES = {
    "ball-sir": ("network_rate", 0.4),
    "multitype-ball-sir": ("households", 200),
    "liu-sis": ("network_rate", 0.3),
    "alternating-sis": ("infection_probability", 0.8),
    "ghoshal-sis": ("community_rate", 2),
    "vital-sis": ("death_rate", 0.4),
}

# The page itself presses Pause, or on a slow machine the outbreak could end first.
PAUSE_AFTER = """time => {
    if (document.querySelector("[data-hh=time]").dataset.value <= time) return false;
    [...document.querySelectorAll("button")].find(b => b.textContent.trim() == "Pause").click();
    return true;
}"""


@pytest.fixture(scope="module")
def address(browser):
    model = "marked_up.py:MarkedUp"
    with harness.dashboard(model, "--seed", str(SEED), cwd=Path(__file__).parent) as address:
        yield address


def build(name, **changes):
    return MODELS[name](**{**_FIRST_VIEW[name], "rng": SEED, **changes})


def choose(tab, name):
    """Choose a model in the page, and return its twin in Python."""
    tab.choose("@model", name)
    tab.shows(model := stepped(build(name, record_transmissions=True)))
    return model


@pytest.fixture
def tab(visit, address):
    return visit(address)


def downloaded_table(tab):
    return pd.read_csv(tab.download("Download CSV")).drop(columns=list(PEAK_COLUMNS))


@pytest.mark.parametrize("name", MODELS)
def test_every_control_gives_the_numbers_of_a_python_run(tab, name):
    model = choose(tab, name)
    assert model.running
    for quantity in {"r_star", "threshold"} & model.theory.QUANTITIES.keys():
        assert float(tab.figures()[quantity]) == pytest.approx(
            getattr(model.theory, quantity), 5e-3
        )
    tab.step(model)

    tab.press("Play")
    tab.page.wait_for_function(PAUSE_AFTER, arg=model.clock + 1.5 * model.step_size)
    # The download queues behind any step that was under way at the pause.
    table = downloaded_table(tab)
    stepped(model, len(table) - 1 - model.steps)
    tab.shows(model)
    pd.testing.assert_frame_equal(
        table, model.datacollector.get_model_vars_dataframe(), check_dtype=False
    )

    parameter, value = CHANGES[name]
    changes, outcomes = {}, [figures(stepped(build(name), 1))]
    for control, keyword, new in (parameter, parameter, value), ("@seed", "rng", 11):
        changes[keyword] = new
        tab.enter(control, new)
        tab.shows(model := build(name, **changes))
        tab.step(model)
        assert figures(model) not in outcomes
        outcomes.append(figures(model))

    tab.press("Reset")
    tab.shows(model := build(name, **changes))
    tab.step(model)


def test_downloaded_scenario_reproduces_the_downloaded_table(tab):
    choose(tab, "ball-sir")
    tab.choose("vaccination.strategy", "random")
    tab.enter("vaccination.coverage", 0.2)
    tab.shows(model := build("ball-sir", vaccination=hh.Vaccination("random", 0.2)))
    tab.step(model)
    tab.step(model)
    assert "Doses given" in tab.page.inner_text(".hh-reporter-charts")
    scenario = tab.scenario()
    pd.testing.assert_frame_equal(
        downloaded_table(tab),
        scenario.build().run(until=scenario.until),
        check_dtype=False,
    )


def test_bad_value_is_explained_beside_its_control_and_the_page_lives_on(tab):
    model = choose(tab, "ball-sir")
    for parameter, value, message in (
        ("network_rate", -1, "0 or more"),
        ("households", 10_000_000, "limit"),
    ):
        tab.enter(parameter, value)
        assert message in tab.error(parameter).inner_text()
        tab.step(model)
    tab.press("Reset")
    tab.shows(build("ball-sir"))
    tab.page.wait_for_function("!document.querySelector('[role=alert]')")


def test_two_tabs_have_their_own_models(tab, visit, address):
    model = choose(tab, "ghoshal-sis")
    other = visit(address)
    other.shows(stepped(marked_up.MarkedUp(rng=SEED)))
    twin = choose(other, "ghoshal-sis")
    tab.step(model)
    tab.step(model)
    other.step(twin)
    other.enter("@seed", 5)
    other.shows(build("ghoshal-sis", rng=5))
    tab.step(model)


def test_click_on_a_household_lists_its_members_and_who_infected_them(tab):
    model = choose(tab, "ball-sir")
    while model.clock < 3:
        tab.step(model)
    sources = model.transmissions.dropna().set_index("target")["source"]
    canvas = tab.page.locator(".hh-population canvas")
    size, infected = canvas.bounding_box(), 0
    for share in 0.1, 0.3, 0.5, 0.7:
        canvas.click(position={"x": share * size["width"], "y": share * size["height"]})
        text = tab.page.inner_text(".hh-household")
        members = model.households[int(re.search(r"Household (\d+)", text)[1])].members
        rows = dict(re.findall(r"^person (\d+): (.*)", text, re.MULTILINE))
        assert len(rows) == len(members)
        for person in members:
            row = rows[str(person.unique_id)]
            assert row.startswith(person.state)
            if person.unique_id in sources:
                assert f"by person {sources[person.unique_id]} " in row
                infected += 1
        tab.press("Close")
        tab.page.wait_for_selector(".hh-household", state="detached")
    assert infected


def test_a_household_stays_open_when_going_back(tab):
    choose(tab, "ball-sir")
    tab.page.click(".hh-population canvas", position={"x": 20, "y": 20})
    title = tab.page.inner_text(".hh-household").partition("\n")[2].split()[:2]
    tab.page.keyboard.press("ArrowLeft")
    tab.shows(stepped(build("ball-sir"), 3))
    assert tab.page.inner_text(".hh-household").partition("\n")[2].split()[:2] == title
    assert "infector → infected" in tab.page.inner_text(".hh-population")


def test_text_in_a_users_own_number_is_refused_at_its_row(tab):
    tab.enter("rate", "fast")
    expect(tab.error("rate")).to_have_text("must be a number, not 'fast'")
    tab.enter("rate", 0.2)
    tab.shows(marked_up.MarkedUp(0.2, rng=SEED))
    expect(tab.page.get_by_role("alert")).to_have_count(0)


def test_users_states_layers_and_reporters_appear_as_text(tab):
    tab.press("Reset")
    tab.shows(model := marked_up.MarkedUp(rng=SEED))
    for _ in range(3):
        tab.step(model)
    tab.page.click(".hh-population canvas", position={"x": 20, "y": 20})
    tab.page.wait_for_selector(".hh-household")
    for part, name in {
        "headline": marked_up.STATE,
        "population": marked_up.STATE,
        "epidemic-chart": marked_up.STATE,
        "layer-chart": marked_up.LAYER,
        "reporter-charts": marked_up.REPORTER,
        "sidebar": marked_up.MarkedUp.__doc__,
    }.items():
        assert name in tab.page.inner_text(f".hh-{part}")
    assert tab.page.locator("u").count() == 0


def test_play_goes_on_after_an_edit_that_was_not_entered(tab):
    choose(tab, "ball-sir")
    tab.row("network_rate").fill("0.2")
    tab.press("Play")
    tab.page.wait_for_function(PAUSE_AFTER, arg=1.6)
    rows = len(downloaded_table(tab))
    tab.shows(stepped(build("ball-sir", network_rate=0.2), rows - 1))


def test_a_start_date_puts_dates_in_the_headline_and_under_the_pointer(town):
    town.enter("start_date", "2020-02-27")
    town.wait_until(lambda shown: shown.get("date") == "2020-02-27")
    for day in "02-28", "02-29", "03-01", "03-02":
        town.press("Step")
        town.wait_until(lambda shown, day=day: shown["date"] == f"2020-{day}")
    town.page.locator(".hh-epidemic-chart [data-values]").hover()
    assert town.page.inner_text(".hh-tip").startswith("2020-02-29 (time 2)")


def test_charts_switch_show_values_and_save_and_a_file_uploads(tab):
    page, model = tab.page, choose(tab, "ball-sir")
    chart = page.locator(".hh-epidemic-chart")
    chart.get_by_role("button", name="susceptible").click()
    page.wait_for_selector(".hh-epidemic-chart [data-switch='/susceptible'][aria-pressed=false]")
    plot = chart.locator("[data-values]").evaluate(
        "e => [e.getScreenCTM().e + e.clientWidth, e.getScreenCTM().f]"
    )
    page.mouse.move(plot[0] - 3, plot[1] + 60)
    tip = page.inner_text(".hh-tip")
    assert f"infected: {100 * model.run(until=1)['prevalence'].iloc[-1]:.3g}%" in tip
    assert "susceptible" not in tip
    with page.expect_download() as download:
        chart.get_by_role("button", name="save").click()
    assert "recovered" in "".join(ElementTree.parse(download.value.path()).getroot().itertext())
    chart.get_by_role("button", name="susceptible").click()

    tab.upload("a.csv", "size,share\n2,1\n")
    tab.shows(build("ball-sir", composition=2))

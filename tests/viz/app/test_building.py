"""Forms, their errors, and undo, without a browser."""

from pathlib import Path

import pytest

import household_abm as hh
from household_abm.viz.app import launch, sidebar
from household_abm.viz.app.forms import NEW_ENTRIES
from household_abm.viz.app.starter import TOWN
from tests.viz.app.visitor import BALL, Visitor, start, table, town

QUARANTINE = Path(__file__).parents[3] / "models" / "quarantine"
LATENT, ILL = "gamma(shape=3, mean=3)", "gamma(shape=3, mean=5)"


def branch(page, transition, state):
    """Return the path of the branch that leads to a state."""
    start = f"disease.transitions.{transition}.target."
    (path,) = (p for p, row in page.rows.items() if p.startswith(start) and row["text"] == state)
    return path.removesuffix(".state")


def runs_as(page, **keywords):
    page.runs.go_to(40)
    page.shows(hh.HouseholdModel(**TOWN | keywords, rng=1))
    page.scenario_repeats()


@pytest.mark.parametrize("seed", [1, 2])
def test_the_town_has_an_outbreak_with_admissions_and_deaths_and_no_warning(seed):
    page = town()
    page.enter("@seed", seed)
    page.runs.run_to_end()
    assert table(page.model)["dead"].iloc[-1] > 0
    assert page.runs.warnings == []


@pytest.mark.parametrize(
    ("kind", "disease"),
    [
        ("SIR", hh.Disease.sir("gamma(shape=3, mean=6)")),
        ("SEIR", hh.Disease.seir(LATENT, "gamma(shape=3, mean=6)")),
        ("SIS", hh.Disease.sis("gamma(shape=3, mean=6)")),
        ("SIRS", hh.Disease.sirs("gamma(shape=3, mean=6)", "exponential(mean=60)")),
    ],
)
def test_a_usual_disease_is_chosen_and_keeps_the_periods(kind, disease):
    page = town()
    page.enter("disease.transitions.1.period.mean", 6)
    page.enter("disease.kind", kind)
    assert page.text("disease.kind") == kind
    runs_as(page, disease=disease)


def test_states_and_transitions_are_added_renamed_and_removed():
    page = town()
    page.enter("disease.kind", "SEIR")
    page.enter("disease.states.add")
    page.enter("disease.states.state1.name", "mild")
    page.enter("disease.transitions.add", "mild")
    page.enter("disease.states.mild.infectivity", 0.5)
    page.enter("disease.transitions.0.add", "mild")
    page.enter(f"{branch(page, 0, 'mild')}.chance", 0.3)
    page.enter("disease.transitions.2.period.distribution", "lognormal")
    page.enter("disease.transitions.2.period.sd", 1)
    page.enter("disease.states.infected.name", "ill")
    assert page.text(f"{branch(page, 0, 'ill')}.chance") == "0.7"
    assert page.text("disease.kind") == "your own"
    ways = [
        hh.Transition("exposed", {"mild": 0.3, "ill": 0.7}, LATENT),
        hh.Transition("ill", "recovered", ILL),
        hh.Transition("mild", "recovered", "lognormal(mean=5, sd=1)"),
    ]
    states = "susceptible", "exposed", "ill", "recovered", "mild"
    runs_as(page, disease=hh.Disease(states, ways, {"ill": 1, "mild": 0.5}))
    assert 'data-arrow="exposed to mild"' in sidebar.content(page)["diagram"]

    page.enter("disease.states.mild")
    page.enter("disease.states.ill.name", "infected")
    page.enter("disease.states.exposed")
    assert page.text("disease.kind") == "SIR"
    runs_as(page, disease=hh.Disease.sir(ILL))


def test_a_chance_can_differ_by_type():
    page = town()
    page.enter(f"{branch(page, 1, 'hospital')}.chance", "{adult = 0.3, child = 0}")
    page.runs.run_to_end()
    most = table(page.model).max()
    assert most["hospital_adult"] > most["hospital_child"] == 0
    page.scenario_repeats()


@pytest.mark.parametrize(
    ("path", "bad", "good", "message"),
    [
        ("layers.2.rate", "-1", "0.3", "0 or more"),
        ("layers.school.size", "many", "10", "many"),
        ("layers.school.among", "pupil", "adult", "pupil"),
        ("layers.school.name", "community", "school", "community"),
        ("disease.transitions.0.period.mean", "abc", "4", "must be a number"),
        ("disease.transitions.0.period.shape", "-1", "3", "shape"),
        ("disease.states.hospital.name", "dead", "ward", "already a state"),
        ("population.households", "", "200", "needs a value"),
    ],
)
def test_an_error_is_at_its_row_and_goes_when_the_value_is_good(path, bad, good, message):
    page = town()
    model, before = page.model, set(page.rows)
    error = page.attempt(path, bad)
    assert message in error
    assert not error.startswith(("layers[", "disease:", "transitions["))
    assert (list(page.errors), page.text(path), page.model) == ([path], bad, model)
    assert set(page.rows) == before
    page.enter(path, good)
    assert not page.editor.refusals


def test_an_error_goes_with_its_row():
    page = town()
    assert page.attempt("disease.transitions.0.period.shape", "x")
    assert page.attempt("layers.school.rate", "x")
    page.enter("disease.transitions.0.period.distribution", "exponential")
    page.enter("layers.school")
    assert not page.editor.refusals


def test_a_row_stays_when_it_equals_its_default():
    page = town()
    page.enter("interventions.add", "case isolation")
    rows = set(page.rows)
    page.enter("interventions.0.detection", 1)
    page.enter("layers.school.among", "none")
    assert set(page.rows) == rows


def test_every_kind_of_entry_can_be_added_as_it_comes():
    page = town()
    for name, kinds in NEW_ENTRIES.items():
        for kind in kinds:
            page.enter(f"{name}.add", kind.replace("_", " "))
    assert len(page.model.interventions) == len(NEW_ENTRIES["interventions"])
    page.runs.go_to(10)
    page.scenario_repeats()


def test_a_second_click_on_remove_does_nothing():
    page = town()
    for kind in "case isolation", "scale layer":
        page.enter("interventions.add", kind)
    button = page.rows["interventions.0"]["id"]
    for _ in range(2):
        page.do(sidebar.edit, page, button, "")
    assert [type(one) for one in page.model.interventions] == [hh.ScaleLayer]


def test_undo_and_redo_bring_back_the_values_and_the_time():
    page = start()
    page.enter("network_rate", 0.2)
    page.runs.go_to(9)
    page.enter("@restore")
    assert page.attempt("household_rate", "x")
    page.enter("@undo")
    assert (page.model.clock, page.errors) == (2.25, {})
    page.shows(hh.BallSIR(**BALL, network_rate=0.2))
    page.enter("@undo")
    assert page.rows["@undo"]["fixed"]
    page.shows(hh.BallSIR(**BALL))
    page.enter("@redo")
    assert page.text("network_rate") == "0.2"
    page.enter("household_rate", 2)
    assert page.rows["@redo"]["fixed"]


def test_each_model_is_as_it_was_left():
    page = start()
    page.enter("network_rate", 0.2)
    page.step()
    model = page.model
    page.enter("@model", "liu-sis")
    assert page.edited
    page.enter("@model", "mine")
    assert (page.model, page.text("network_rate")) == (model, "0.2")
    page.enter("@undo")
    page.shows(hh.BallSIR(**BALL))


class Annotated(hh.BallSIR):
    def __init__(self, scale: float | None = None, **keywords):
        super().__init__(network_rate=0.1 * (scale or 1), **keywords)


class Bare(hh.BallSIR):
    def __init__(self, scale=1, **keywords):
        super().__init__(network_rate=0.1 * scale, **keywords)


@pytest.mark.parametrize("cls", [Annotated, Bare])
def test_text_in_a_users_own_number_is_refused_at_its_row(cls):
    page = start(cls)
    assert page.attempt("scale", "lots") == "must be a number, not 'lots'"
    page.enter("scale", 2)
    page.step()
    page.shows(hh.BallSIR(**BALL, network_rate=0.2))


def test_a_subclass_of_the_general_model_gets_the_forms_too():
    code = QUARANTINE / "model.py"
    scenario = hh.read_scenario(QUARANTINE / "scenario.toml", code=code)
    keywords = scenario._with({"population.households": 100})
    page = Visitor(launch.prepare("town", scenario.model_class, keywords, scenario=True))
    page.enter("disease.transitions.0.period.mean", 5)
    page.enter("disease.transitions.0.period.distribution", "exponential")
    assert str(page.model.disease.transitions[0].period) == "exponential(mean=5)"
    for kind in "group", "network":
        page.enter("layers.add", kind)
    page.enter("layers.0.rate", 0.3)
    page.enter("layers.1")
    assert dict(page.model.rates) == {"household": 0.3, "group": 0.01, "network": 0.05}
    assert "must be a number" in page.attempt("delay", "soon")


def test_the_models_warnings_come_and_go_with_their_cause():
    page = town()
    page.enter("interventions.add", "contact tracing")
    (warning,) = page.runs.warnings
    assert "detect" in warning
    page.enter("interventions.add", "case isolation")
    assert page.runs.warnings == []


def test_a_coverage_without_a_strategy_gets_a_hint():
    page = start()
    page.enter("vaccination.coverage", 0.5)
    assert "choose a strategy" in str(sidebar.content(page))
    page.enter("vaccination.strategy", "random")
    assert "choose a strategy" not in str(sidebar.content(page))


def solved(page, **wanted):
    for name, value in wanted.items():
        page.enter(f"@target.{name}", value)
    page.attempt("@solve")
    page.wait()
    return page.errors.get("@solve")


def test_rates_are_set_from_r0_and_a_secondary_attack_rate():
    page = town()
    page.enter("layers.school")
    page.enter("population.composition", 2)
    page.enter("disease.kind", "SIR")
    page.enter("disease.transitions.0.period.distribution", "exponential")
    page.enter("interventions.add", "case isolation")
    assert not solved(page, r0=2, secondary_attack_rate=0.25)
    # In a pair the chance is rate / (rate + 1/5), and R0 solves R0^2 = g R0 + g / 4.
    expected = {"household": 0.2 / 3, "community": 4 / 2.25 / 5}
    assert dict(page.model.rates) == pytest.approx(expected, 1e-3)
    assert "R0 2 and secondary attack rate 0.25, by theory" in page.rows["@solved.note"]["label"]
    page.enter("@undo")
    assert page.text("layers.0.rate") == "0.055"
    assert "@solved.note" not in page.rows


@pytest.mark.parametrize("name", ["ball-sir", "multitype-ball-sir"])
def test_a_published_models_rates_are_set(name):
    page = start()
    page.enter("@model", name)
    assert not solved(page, r0=1.8)
    assert page.model.theory.r0 == pytest.approx(1.8, 1e-3)


@pytest.mark.slow
def test_rates_outside_the_home_keep_their_ratio_where_there_is_no_theory():
    page = town()
    assert not solved(page, r0=3)
    rates = page.model.rates
    assert rates["school"] / rates["community"] == pytest.approx(0.012 / 0.22, 1e-3)
    assert rates["community"] > 0.3
    assert "by simulation" in page.rows["@solved.note"]["label"]


def test_a_search_gives_way_to_an_edit_and_a_bad_target_is_refused():
    page = town()
    assert page.attempt("@target.secondary_attack_rate", 30)
    assert "give an R0" in solved(page)
    page.enter("@target.r0", 3)
    page.enter("@solve")
    search = page.solving
    page.enter("layers.0.rate", 0.1)
    assert search.done(None)
    assert (page.solving, search.result, page.text("layers.2.rate")) == (None, None, "0.22")
    assert "stopped" in page.notices[0]

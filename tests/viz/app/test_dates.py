import household_abm as hh
from household_abm.viz.components import panels
from household_abm.viz.components.headline import headline
from tests.viz.app.visitor import BALL, start


def dated():
    page = start()
    page.enter("step_size", 1)
    page.enter("start_date", "2020-03-01")
    page.enter("interventions.add", "scale layer")
    return page


def test_a_date_is_typed_shown_and_downloaded():
    page = dated()
    page.enter("interventions.0.start", "2020-03-03")
    page.runs.go_to(4)
    closure = hh.ScaleLayer(page.model.interventions[0].layer, 0.5, start=2)
    keywords = BALL | {"step_size": 1, "start_date": "2020-03-01", "interventions": closure}
    page.shows(hh.BallSIR(**keywords))
    page.scenario_repeats()
    assert "2020-03-05" in headline(page.model)
    assert all(">3 Mar<" in draw(page.model) for draw in (panels.epidemic, panels.layers))
    assert "\n4.0,2020-03-05," in page.fetch("epidemic.csv")


def test_a_date_without_a_start_date_is_refused_at_its_row():
    page = start()
    page.enter("interventions.add", "scale layer")
    assert "start_date" in page.attempt("interventions.0.start", "2020-03-03")
    assert "must be a date" in page.attempt("start_date", "March")


def test_from_now_a_dated_start_cannot_move_into_the_past():
    page = dated()
    page.enter("interventions.0.start", "2020-03-09")
    page.from_now(3)
    assert "past would change" in page.attempt("interventions.0.start", "2020-03-02")
    page.enter("interventions.0.start", "2020-03-05")
    page.runs.go_to(5)
    assert page.model.interventions[0].periods == [[4, None]]

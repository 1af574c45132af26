"""Going back in time, and edits that hold from now, without a browser."""

import pandas as pd
import pytest

import household_abm as hh
from household_abm.viz.app import sidebar
from household_abm.viz.app.forms import NEW_ENTRIES
from household_abm.viz.app.starter import TOWN
from tests.viz.app.visitor import BALL, start, table, town


def changes(page):
    return [row["label"] for path, row in page.rows.items() if path.endswith(".text")]


def test_going_back_and_forth_shows_the_same_run():
    page, whole = start(), hh.BallSIR(**BALL).run()
    page.runs.run_to_end()
    for steps, rows in (7, 8), (2, 3), (10**6, len(whole)):
        page.go_to(steps)
        pd.testing.assert_frame_equal(table(page.model), whole[:rows])


def test_a_rate_changes_from_now_as_it_does_in_python_and_can_leave_0():
    page, twin = start(), hh.BallSIR(**BALL)
    page.from_now()
    for rate, until in (0.02, 2), (0, 3), (0.2, 5):
        twin.run(until=page.model.clock)
        twin.rates["network"] = rate
        page.enter("network_rate", rate)
        page.runs.go_to(4 * until)
    page.shows(twin)
    rows = table(page.model).set_index("time")
    assert rows["infections_network"][2.0] == rows["infections_network"][3.0]
    assert rows["infections_network"][3.0] < rows["infections_network"][5.0]
    page.scenario_repeats()


def test_a_layer_that_began_at_0_opens_from_now():
    page = start()
    page.from_now()
    page.enter("community_rate", 1)
    page.runs.go_to(8)
    infections = table(page.model).set_index("time")["infections_community"]
    assert infections[1.0] == 0 < infections[2.0]
    page.scenario_repeats()


def test_a_rate_from_now_leaves_the_users_own_scaling_in_force():
    closed = hh.ScaleLayer("network", 0.1)
    page = start(interventions=closed, network_rate=1)
    twin = hh.BallSIR(**BALL, interventions=closed, network_rate=1)
    page.from_now()
    page.enter("network_rate", 0.5)
    page.runs.go_to(20)
    twin.run(until=1)
    twin.rates["network"] = 0.5
    page.shows(twin)
    assert page.model.interventions[0].active
    assert page.text("interventions.0.factor") == "0.1"


def test_a_field_shows_the_rate_in_use_and_a_change_can_be_removed():
    page = start()
    page.from_now(8)
    page.enter("network_rate", 0.3)
    assert changes(page) == ["From time 2: network_rate = 0.3"]
    assert "interventions.0" not in page.rows
    page.go_to(4)
    assert (page.text("network_rate"), page.rows["network_rate"]["note"]) == (
        "0.1",
        "Then 0.3 from time 2.",
    )
    page.runs.go_to(12)
    assert page.text("network_rate") == "0.3"
    page.enter("@change.2.0.network_rate")
    assert (page.text("network_rate"), changes(page), page.model.clock) == ("0.1", [], 3)
    page.shows(hh.BallSIR(**BALL))


def test_a_bad_list_of_interventions_is_refused_beside_a_change():
    page = start()
    page.from_now()
    page.enter("network_rate", 0.3)
    page.enter("@when", "from time 0")
    assert "Error" not in page.attempt("interventions", 3)


def test_the_sidebar_is_drawn_again_when_time_passes_a_change():
    page = start()
    page.from_now(8)
    page.enter("network_rate", 0.3)
    versions = []
    for steps in 6, 7, 8:
        page.go_to(steps)
        versions.append(sidebar.version(page))
    assert versions[0] == versions[1] != versions[2]


@pytest.mark.parametrize("kind", NEW_ENTRIES["interventions"])
def test_each_intervention_is_added_and_then_stopped_from_now(kind):
    page = start()
    page.from_now()
    for new in dict.fromkeys(["case_isolation"] * (kind == "contact_tracing") + [kind]):
        page.enter("interventions.add", new.replace("_", " "))
    last = len(page.model.interventions) - 1
    page.runs.go_to(8)
    past = table(page.model)
    page.enter(f"interventions.{last}")
    page.runs.go_to(12)
    assert [tuple(one) for one in page.model.interventions[last].periods] == [(1, 2)]
    pd.testing.assert_frame_equal(table(page.model)[:8], past[:8])
    page.scenario_repeats()


@pytest.mark.parametrize(
    ("intervention", "field", "value"),
    [
        (lambda: hh.ScaleLayer("network", 0.5), "factor", 0.1),
        (lambda: hh.CaseIsolation(3, 0.2), "detection", 0.9),
        (lambda: hh.HouseholdQuarantine(0.2, 0.5), "duration", 5),
        (lambda: hh.ImportedCases(1), "rate", 30),
    ],
    ids=["factor", "detection", "duration", "rate"],
)
def test_an_intervention_edited_from_now_keeps_the_past_and_shows_the_old_future(
    intervention, field, value
):
    page = start(interventions=intervention())
    old = hh.BallSIR(**BALL, interventions=intervention())
    page.from_now(8)
    path = f"interventions.0.{field}"
    page.enter(path, value / 2)
    page.enter(path, value)
    page.runs.run_to_end()
    assert len(changes(page)) == 1

    twin = hh.BallSIR(**BALL, interventions=intervention())
    twin.run(until=2)
    setattr(twin.interventions[0], field, value)
    page.shows(twin)
    (replaced,) = page.runs.twins.values()
    pd.testing.assert_frame_equal(table(replaced.model), old.run(until=page.model.clock))
    assert not table(replaced.model).equals(table(page.model))


def test_the_replaced_future_is_shown_beside_other_policies_too():
    page = start()
    page.add_policy()
    page.enter("household_rate", 2)
    page.from_now()
    page.enter("network_rate", 0.02)
    assert list(page.runs.models) == ["baseline", "policy 1", "no change at time 1"]
    assert page.runs.reference == "no change at time 1"
    future = page.runs.twins["no change at time 1"].future
    pd.testing.assert_frame_equal(table(future), hh.BallSIR(**BALL, household_rate=2).run())


def test_an_intervention_that_is_yet_to_start_is_edited_and_removed_whole():
    page = start(interventions=hh.ScaleLayer("network", 0.5, start=3))
    page.from_now()
    page.enter("interventions.0.factor", 0.2)
    assert "the past would change" in page.attempt("interventions.0.start", 0.5)
    page.enter("interventions.0.start", 2)
    page.runs.go_to(16)
    page.shows(hh.BallSIR(**BALL, interventions=hh.ScaleLayer("network", 0.2, start=2)))
    page.go_to(6)
    page.enter("interventions.0")
    assert (changes(page), list(page.model.interventions)) == ([], [])


def test_a_change_stays_with_its_layer_when_another_is_removed():
    page = town()
    page.from_now(10)
    page.enter("layers.2.rate", 0.05)
    page.enter("@when", "from time 0")
    page.enter("layers.school")
    page.runs.go_to(30)
    twin = hh.HouseholdModel(**TOWN | {"layers": TOWN["layers"][::2]}, rng=1)
    twin.run(until=10)
    twin.rates["community"] = 0.05
    page.shows(twin)
    page.enter("layers.1")
    assert changes(page) == []


def test_a_downloaded_change_is_a_change_again_when_uploaded():
    page = town()
    page.enter("interventions.add", "case isolation")
    for steps, path, value in (5, "layers.school.rate", 0), (9, "interventions.0.detection", 0.9):
        page.from_now(steps)
        page.enter(path, value)
    page.runs.go_to(20)
    before, rows = changes(page), table(page.model)
    page.send("again.toml", page.fetch("scenario.toml"))
    page.runs.go_to(20)
    assert (page.name, changes(page)) == ("again.toml (uploaded)", before)
    pd.testing.assert_frame_equal(table(page.model), rows)


class Doubled(hh.BallSIR):
    def __init__(self, network_rate=0.05, scale=1.0, **keywords):
        super().__init__(network_rate=2 * scale * network_rate, **keywords)


@pytest.mark.parametrize(
    ("cls", "path", "text", "cause"),
    [
        (hh.BallSIR, "households", 50, "only a rate or an intervention"),
        (hh.BallSIR, "vaccination.strategy", "random", "only a rate or an intervention"),
        (hh.BallSIR, "interventions.0.factor", -1, "0 or more"),
        (Doubled, "scale", 2, "from time 0"),
        (Doubled, "network_rate", 0.01, "from time 0"),
    ],
)
def test_what_cannot_change_from_now_says_so(cls, path, text, cause):
    page = start(cls, interventions=hh.ScaleLayer("network", 0.5))
    page.from_now()
    model = page.model
    assert cause in page.attempt(path, text)
    assert (page.model, page.runs.twins) == (model, {})

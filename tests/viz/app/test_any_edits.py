"""Whatever is clicked and typed, the page shows the runs of the policies that it would download."""

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from household_abm.viz.app import comparison, sidebar
from tests.viz.app.visitor import table, town

TEXTS = ["0", "0.01", "0.5", "1", "3", "8", "-1", "", "x", "none"]
OFTEN = ("interventions", "layers", "disease", "@add", "@when", "@policy")
LEFT_OUT = ("@model", "@solve", "@target", "@seed")


def act(page, random):
    """Take some steps, or use one row. Each group of rows is as likely as another."""
    if random.random() < 0.2:
        page.runs.go_to(random.randrange(12))
        return
    groups = {}
    for path, row in page.rows.items():
        if not (row.get("fixed") or path.startswith(LEFT_OUT)):
            groups.setdefault(path.partition(".")[0], []).append(row)
    often = [name for name in OFTEN if name in groups] * 3
    row = random.choice(groups[random.choice([*groups, *often])])
    texts = row.get("choices") or (["true", "false"] if row["kind"] == "check" else TEXTS)
    page.attempt(row["path"], random.choice(texts))
    page.do(page.want_runs, 0)


@settings(max_examples=8)
@given(st.randoms(use_true_random=True))
def test_any_edits(random):
    page = town(
        population={"households": 30, "composition": [{"adult": 2, "child": 2, "share": 1}]}
    )
    first = page.editor.setup
    for _ in range(40):
        before = page.editor.setup
        act(page, random)
        after = page.editor.setup
        assert not page.runs.failure
        assert "Error:" not in str(page.errors)
        assert "#" not in comparison.table(page.runs).replace("&#", "")
        if before.shown == after.shown > 0 and page.editor.done[-1:] == [(before, page.runs.steps)]:
            assert before.arms[0] == after.arms[0] or after.arms == first.arms
    assert sidebar.content(page)
    page.runs.go_to(page.runs.steps + 5)
    page.scenario_repeats()
    scenario = page.scenario("policies.toml")
    for name, model in page.runs.models.items():
        twin = scenario.build(**scenario.policies[name])
        pd.testing.assert_frame_equal(twin.run(until=model.clock), table(model))
    while page.editor.done:
        page.editor.undo()
    assert page.editor.setup == first

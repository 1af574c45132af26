import io

import pandas as pd
import pytest

import household_abm as hh
from household_abm.viz.app.session import MOST_UPLOADS
from tests.viz.app.visitor import BALL, start, town

LIU = 'format = 1\nmodel = "liu-sis"\nseed = 5\nhouseholds = {}\n'


def asked(page):
    """Return the row that takes the answer, and the question."""
    (path,) = (p for p, row in page.rows.items() if p.startswith("@q") and row["kind"] != "note")
    return path, page.rows["@question.note"]["label"]


def answer(page, text, about):
    path, question = asked(page)
    assert about in question
    page.enter(path, text)


def test_every_uploaded_scenario_is_kept_in_this_tab():
    page = start()
    for name, households in ("a.toml", 40), ("b.toml", 50), ("a.toml", 60):
        page.send(name, LIU.format(households))
        page.enter("network_rate", households / 100)
    for name, households in ("a.toml (uploaded)", 40), ("a.toml (upload 2)", 60):
        page.enter("@model", name)
        page.step()
        page.shows(hh.LiuSIS(households=households, network_rate=households / 100, rng=5))
        assert name not in page.launch.offers
    for _ in range(MOST_UPLOADS - 2):
        assert not page.failure
        page.send("a.toml", LIU.format(5))
    assert f"limit of {MOST_UPLOADS}" in page.failure


def test_a_census_is_an_edit_that_can_be_undone():
    page = start()
    page.send("census.csv", "size;households\n5;10\n")
    assert page.model.population.people == 1500
    page.enter("@undo")
    page.shows(hh.BallSIR(**BALL))


def test_an_open_range_is_asked_about():
    page = start()
    model = page.model
    page.send("census.csv", "size,households\n1,50\n6+,50\n")
    assert (page.model, page.failure) == (model, "")
    assert page.attempt(asked(page)[0], "big")
    answer(page, "{6 = 0.5, 8 = 0.5}", about="6+")
    assert (page.asking, page.errors) == (None, {})
    page.step()
    page.shows(hh.BallSIR(**BALL, composition={1: 0.5, 6: 0.25, 8: 0.25}))
    page.scenario_repeats()


def test_a_sheet_and_then_its_range_are_asked_about():
    with pd.ExcelWriter(file := io.BytesIO()) as book:
        for sheet, sizes in ("North", [1, 2]), ("South", [3, "7 or more"]):
            rows = pd.DataFrame({"size": sizes, "households": [10, 30]})
            rows.to_excel(book, sheet_name=sheet, index=False)
    page = start()
    page.send("census.xlsx", file.getvalue())
    assert list(page.rows[asked(page)[0]]["choices"]) == ["North", "South"]
    answer(page, "South", about="several tables")
    answer(page, 7, about="7 or more")
    page.step()
    page.shows(hh.BallSIR(**BALL, composition={3: 0.25, 7: 0.75}))


def test_a_matrix_is_asked_which_way_it_lies():
    page = town()
    page.send("census.csv", ",0,1,2\n1,0,0,10\n2,0,0,0\n")
    answer(page, "adults down, children across", about="matrix")
    kinds = pd.Series([person.kind for person in page.model.agents]).value_counts()
    assert kinds.to_dict() == {"adult": 300, "child": 600}


def test_a_layer_for_a_type_that_the_census_lacks_is_asked_about():
    page = town()
    page.send("census.csv", census := "size,households\n2,1\n")
    page.enter("@cancel")
    assert (page.asking, page.editor.done) == (None, [])
    page.send("census.csv", census)
    answer(page, "remove the layer", about="school")
    assert (list(page.model.rates), page.model.population.people) == (
        ["household", "community"],
        600,
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('model = "{folder}/mine.py:Mine"', "uploads never run code"),
        ('model = "ball-sir"\ninterventions = {{type = "{folder}/mine.py:A"}}', "never run code"),
        ('model = "ball-sir"\n[policies]\na = {{type = "{folder}/mine.py:A"}}', "never run code"),
        ('model = "ball-sir"\ncomposition = "{folder}/sizes.csv"', "files cannot be named"),
        ('model = "ball-sir"\n[policies]\na = {{composition = "{folder}/sizes.csv"}}', "files can"),
        ('model = "ball-sir"\nhouseholds = 1000000', "limit of 200,000"),
        ("#" * 600_000, "bytes in an upload"),
    ],
    ids=["model", "intervention", "policy", "file", "policy's file", "people", "bytes"],
)
def test_an_upload_runs_no_code_reads_no_file_and_keeps_to_the_limits(line, cause, tmp_path):
    (tmp_path / "mine.py").write_text("raise SystemExit")
    (tmp_path / "sizes.csv").write_text("size,share\n2,1\n")
    page = start()
    model = page.model
    page.send("a.toml", f"format = 1\n{line.format(folder=tmp_path.as_posix())}\n")
    assert cause in page.failure
    assert page.model is model

import datetime
from pathlib import Path

import pytest

import household_abm as hh
from household_abm.cli.points import read_points
from household_abm.files.reader import read_table
from household_abm.values.dates import read_dates


@pytest.fixture
def save(tmp_path):
    def save(text):
        (path := tmp_path / "table.csv").write_text(text, "utf-8")
        return path

    return save


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("id;x\na;20,5\nb;1.250", [20.5, 1250]),
        ("id;x\na;1.250,5\nb;1.250.000", [1250.5, 1250000]),
        ("id;x\na;20.5\nb;1,250", [20.5, 1250]),
        ("id;x\na;20.5\nb;1.250", [20.5, 1.25]),
        ("id;x\na;20,5\nb;1,250", [20.5, 1.25]),
        ("id;x;y\na;7;0,5\nb;1.250;2", [7, 1250]),
        ('id,x\na,"20,5"\nb,"1,250"', [20.5, 1.25]),
        ('id,x\na,7\nb,"1,250"', [7, 1250]),
        ("id,x\na,7\nb,1.250", [7, 1.25]),
    ],
)
def test_a_mark_before_three_digits_is_judged_by_the_other_numbers(save, text, numbers):
    assert read_table(save(text), {"id"}).numbers(1).tolist() == numbers


def test_quoted_cells_hold_delimiters_and_quotation_marks(save):
    rows = [["Korea, South", 'the "old" town', "é"], ["", "a", ","]]
    text = 'id,x,y\n"Korea, South", "the ""old"" town" ,é\n"",a,","\n'
    for more, last in ("", []), ('b,"two\nlines",c', [["b", "two\nlines", "c"]]):
        assert read_table(save(text + more), {"id"}).body.to_pylist() == rows + last


def test_both_decimal_marks_leave_it_open(save):
    with pytest.raises(hh.InputError, match="could be thousands or a decimal"):
        read_table(save("id;x\na;20,5\nb;0.5\nc;1.250"), {"id"}).numbers(1)


@pytest.mark.parametrize(
    "spelling",
    [
        "2020-03-23",
        "2020/3/23",
        "23/03/2020",
        "3/23/20",
        "23.3.2020",
        "23 Mar 2020",
        "23mar2020",
        "23-Mar-20",
        "March 23, 2020",
        "Monday, 23rd March 2020",
        "2020-03-23T00:00:00+01:00",
        "3/23/2020 0:00",
    ],
)
def test_dates_in_their_usual_spellings(spelling):
    assert read_dates([spelling]) == [datetime.datetime(2020, 3, 23)]


def test_what_is_no_whole_date_is_none():
    cells = ["March", "Mar 2020", "23 March", "31/02/2020", "2020-23-03", "12", "1.5", "", "marked"]
    assert read_dates(cells) == [None] * len(cells)


def test_day_and_month_are_never_guessed(save):
    path = save("date,factor\n01/02/2020,1\n01/03/2020,0.5\n")
    with pytest.raises(
        hh.InputError, match=r"'01/02/2020' could have the day or the month.*day_first"
    ):
        hh.ScaleLayer("network", path)
    for day_first, later in (True, 29), (False, 1):
        factor = hh.ScaleLayer("network", {"file": path, "day_first": day_first}).factor
        assert dict(factor) == {0: 1, later: 0.5}
    path = save("date,factor\n01/02/2020,1\n13/02/2020,0.5\n")
    assert dict(hh.ScaleLayer("network", path).factor) == {0: 1, 12: 0.5}
    with pytest.raises(hh.InputError, match="write all dates alike"):
        read_dates(["13/01/2020", "01/13/2020"])


@pytest.mark.parametrize(
    "text",
    [
        "a,b\n0.5,2\n",
        "a;b\n0,5;2\n",
        "My points\n\na,b,\n0.5,2,\n",
        ",a,b\n0,0.5,2\n",
        "a\tb\n.5\t2",
    ],
)
def test_points_are_read_as_other_tables_are(save, text):
    assert read_points([], Path(save(text))) == [{"a": 0.5, "b": 2}]


def test_points_keep_distributions_whole_and_name_an_empty_cell(save):
    assert read_points([], save("a\ngamma( 2 )\n")) == [{"a": "gamma( 2 )"}]
    assert read_points([], save("a,b\n0,5\n")) == [{"a": 0, "b": 5}]
    with pytest.raises(hh.InputError, match="line 2: b is empty"):
        read_points([], save("a,b\n0.5,\n"))

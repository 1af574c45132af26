"""Household studies as they come: codes, repeated tests and unknown outcomes."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import household_abm as hh
from household_abm.files.tables import ReadingWarning
from tests.real_data import real_file

pytestmark = pytest.mark.filterwarnings("error::household_abm.files.tables.ReadingWarning")


@pytest.fixture
def fit(tmp_path):
    def fit(text, **options):
        (tmp_path / "s.csv").write_text(text.replace(" / ", "\n"))
        return hh.fit_final_sizes(tmp_path / "s.csv", **options)

    return fit


def infected_of(fit):
    return tuple(fit.table[name] @ fit.table["observed"] for name in ("infected", "susceptible"))


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("1,0 / 1,1 / 2,0 / 2,0", {"columns": {"household": 1, "outcome": 2}}, (1, 4)),
        ("3,0,2 / 3,1,3", {"columns": {"susceptible": 1, "infected": 2, "count": 3}}, (3, 15)),
        ("family_id,infected / A,1 / A,0 / B,0", {}, (1, 3)),
        ("hhid,size,infected / A,2,1 / A,2,0", {}, (1, 2)),
        ("hhid,member,visit,result / A,1,1,neg / A,1,2,pos / A,2,1,neg / A,2,2,neg", {}, (1, 2)),
        ("hhid,member,result / A,child,1 / A,child,0", {}, (1, 2)),
        ("hhid,t1,t2 / A,0,1 / A,0,0", {"columns": {"outcome": ["t1", "t2"]}}, (1, 2)),
        ("hhid,result / A,P / A,N / B,N / B,X", {"codes": {"P": 1}, "missing": "X"}, (1, 3)),
        ("hhid,index,result / A,1,1 / A,0,2 / A,0,1", {"codes": {1: 1, 2: 0}}, (1, 2)),
        ("hhid,result / 9,1 / 9,9 / 9,0", {"missing": 9}, (1, 2)),
        ("psu,hh,result / 1,1,1 / 2,1,0", {"columns": {"household": ["psu", "hh"]}}, (1, 2)),
    ],
)
def test_people_are_counted_rightly(fit, text, options, expected):
    assert infected_of(fit(text, **options)) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hhid,result / A,1 / A,9", r"line 3: result is '9'.*codes=.*missing=\{'result': '9'\}"),
        ("hhid,result / A,1 / A, / B,", "if that means no"),
        ("hhid,result / A,1 / A,0 / B,NA", "taken as unknown"),
        ("hhid,member,result / A,1,1 / A,1,0", "has a row already.*visit"),
        ("hhid,visit,result / A,1,1 / A,2,1", "name the person column"),
        ("cluster,hh,result / 1,1,1 / 2,1,0", r"'household': \['cluster', 'hh'\]"),
        ("cluster,hh,member,day,result / 1,1,1,1,1 / 2,1,1,2,0", r"\['cluster', 'hh'\]"),
        ("hhid,susceptible,infected / A,2,1 / B,2,0 / Total,4,1", "a total is not a household"),
    ],
)
def test_what_may_be_misread_is_said(fit, text, cause):
    with pytest.raises((hh.InputError, ReadingWarning), match=cause):
        fit(text)


def test_types_that_differ_in_case_are_one(fit):
    text = "hhid,result,age / A,1,Adult / A,0,adult / B,0,Child / B,1,Child"
    assert list(fit(text, columns={"type": "age"}, reference="ADULT").susceptibility) == [
        "Child",
        "adult",
    ]


def test_an_unknown_outcome_is_summed_over(fit):
    known = " / ".join(
        f"{home},1,1 / {home},0,{ill} / {home},0,9" for home, ill in enumerate("1100100")
    )
    found = fit(f"hhid,index,result / {known}", missing=9)
    # A contact must escape the index case, and also the third member if that one did not.
    q = found.household_escape
    assert q * (q + (1 - q) * q) == pytest.approx(4 / 7, abs=1e-4)
    assert found.unknown == 7


def test_unknown_outcomes_bias_nothing_where_leaving_them_out_does():
    rng, homes, size, escape = np.random.default_rng(1), 4000, 5, 0.8
    meets, ill = rng.random((homes, size, size)) > escape, np.tile(np.arange(size) == 0, (homes, 1))
    for _ in range(size):
        ill |= (ill[:, :, None] & meets).any(axis=1)
    index = np.tile(np.arange(size) == 0, homes)
    result = np.where(~index & (rng.random(len(index)) < 0.4), 9, ill.ravel())
    data = pd.DataFrame({"hhid": np.arange(homes).repeat(size), "index": index, "result": result})
    level = 1 - 2 * stats.norm.sf(4)
    for table, covers in (data, True), (data[result != 9], False):
        low, high = hh.fit_final_sizes(table, missing=9, level=level).intervals["household_escape"]
        assert (low < escape < high) == covers


def test_harts_workbook_fits_as_it_stands(capsys, monkeypatch):
    from household_abm.cli import main

    path = str(real_file("outbreaks/hart2022_uk_households.xlsx"))
    columns = {"household": "hoconumber", "index": "status", "outcome": "infected"}
    found = hh.fit_final_sizes(path, sheet="data", columns=columns, missing=9)
    assert (*infected_of(found), found.unknown) == (194, 397, 34)
    named = [f"--column={role}={name}" for role, name in columns.items()]
    options = ["--sheet=data", "--missing=infected=9", "--codes=status.CASE=1", "--json"]
    monkeypatch.setattr("sys.argv", ["household-abm", "fit", path, *named, *options])
    assert main() == 0
    assert json.loads(capsys.readouterr().out)["household_rate"] == found.household_rate

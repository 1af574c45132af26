import json
from pathlib import Path

import pytest

PAIRS = "size,cases,households\n2,1,30\n2,2,10\n"


def test_report_and_files(cli):
    Path("s.csv").write_text(PAIRS)
    out = cli("fit s.csv --index-cases 1 --includes-index --out t.csv --plot f.svg").out
    assert "40 households, 10 infected of 40 at risk" in out
    assert "30 (30.0)  10 (10.0)" in out
    assert Path("t.csv").read_text().startswith("susceptible,index_cases,infected,observed,exp")
    assert "<svg" in Path("f.svg").read_text()


def test_json_has_null_for_what_is_unidentified(cli):
    Path("s.csv").write_text("a,b,c\n1,0,30\n1,1,10\n")
    names = "--column susceptible=a --column infected=2 --column count=c"
    found = json.loads(cli(f"fit s.csv {names} --json").out)
    assert found["community_escape"] == pytest.approx(0.75, abs=1e-5)
    assert found["household_rate"] is None


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--index-cases 1", "--includes-index"),
        ("--column size", "ROLE=NAME"),
        ("--column sise=size", "size"),
        ("--out s.csv", "another name"),
        ("--level 95", "level"),
    ],
)
def test_bad_input(cli, words, cause):
    Path("s.csv").write_text(PAIRS)
    assert cause in cli(f"fit s.csv {words}", status=2).err
    assert Path("s.csv").read_text() == PAIRS

import json
from pathlib import Path

import pytest

FILES = {
    "people.csv": "id,hhid,age,class\na,1,5,x\nb,1,40,\nc,1,9,x\nd,2,70,\n",
    "pairs.csv": "source,target\na,d\nd,a\nb,d\n",
    "sizes.csv": "size,percent\n1,25\n3,75\n",
    "bins.csv": "size,percent\n1,25\n2+,75\n",
    "bare.txt": "7 8\n8 9\n",
    "graph.gml": "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 ] ]",
}


@pytest.fixture(autouse=True)
def _files(cli):
    for name, text in FILES.items():
        Path(name).write_text(text)


def test_counts_and_saving(cli):
    bands = "--set age_bands.child=0 --set age_bands.adult=18"
    command = f"inspect people.csv --contacts work=pairs.csv {bands} --json --out saved"
    found = json.loads(cli(command).out)
    assert found["household_sizes"]["counts"] == {"1": 1, "3": 1}
    assert found["networks"]["work"]["degrees"]["counts"] == {"0": 1, "1": 2, "2": 1}
    assert found["types"]["child"] == {"people": 2, "share": 0.5}
    assert found["groups"]["class"]["sizes"]["counts"] == {"2": 1}
    again = json.loads(cli("inspect saved --json").out)
    assert again | {"notes": []} == found | {"taken_for": "folder", "notes": []}


@pytest.mark.parametrize(
    ("words", "parts"),
    [
        ("people.csv", ["table of people", "4 people in 2 households", "household from hhid"]),
        ("pairs.csv --set household=false", ["contacts alone", "2 edges, mean degree 1.33"]),
        ("graph.gml --set household=false", ["contacts alone", "mean degree 1.00"]),
        ("bare.txt --as contacts --set household=false", ["3 people", "2 edges"]),
        ("sizes.csv --plot sizes.svg", ["composition", "mean size 2.50", "75.0%"]),
    ],
)
def test_says_what_the_file_was_taken_for(cli, words, parts):
    out = cli(f"inspect {words}").out
    assert [part for part in parts if part not in out] == []


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "give a FILE"),
        ("bare.txt", "--as contacts"),
        ("pairs.csv", "who lives with whom"),
        ("bins.csv", "range of sizes"),
        ("sizes.csv --out saved", "lists no people"),
        ("people.csv --set househld=hhid", "househld"),
    ],
)
def test_bad_input(cli, words, cause):
    assert cause in cli(f"inspect {words}", status=2).err


@pytest.mark.filterwarnings("default")
def test_a_warning_is_one_line(cli):
    Path("loop.csv").write_text("source,target\na,a\na,b\n")
    (line,) = cli("inspect loop.csv --set household=false").err.splitlines()
    assert line.startswith("note: loop.csv, line 2")


def test_a_graphs_file_is_shown_without_households(cli):
    nodes = "".join(f'node [ id {n} _pos "{n}, 1" ]\n' for n in range(3))
    Path("drawn.gml").write_text(f"graph [\n{nodes}edge [ source 0 target 1 ]\n]")
    shown = cli("inspect drawn.gml")
    assert "3 people in 3 households" in shown.out
    assert "living alone" in shown.err

import json
from pathlib import Path

import pandas as pd

import household_abm as hh

SMALL = "--set households=200 --replicates 400 --seed 2"


def test_figures_files_and_theory(cli):
    done = cli(f"outbreaks multitype-ball-sir {SMALL} --json --out o.csv --plot o.png")
    summary, table = json.loads(done.out), pd.read_csv("o.csv")
    assert table.cases.equals(hh.final_sizes(hh.MultitypeBallSIR, 400, 2, households=200).cases)
    major = table[(table.cases - 1) / table.people > summary["cutoff"]]
    assert summary["p_major"]["estimate"] == len(major) / 400
    child = summary["final_size_by_type"]["child"]
    assert child["low"] < major.attack_rate_child.mean() < child["high"]
    assert round(summary["theory"]["p_major"], 4) == 0.4755
    assert Path("o.png").read_bytes().startswith(b"\x89PNG")


def test_theory_allows_for_several_first_cases(cli):
    summary = json.loads(cli(f"outbreaks ball-sir {SMALL} --set initial_infected=2 --json").out)
    assert round(summary["theory"]["p_major"], 3) == round(1 - (1 - 0.63157) ** 2, 3)


def test_no_major_outbreak_and_the_fallback(cli):
    done = cli("outbreaks ball-sir --replicates 3 --set degree=ring(1) --set network_rate=0")
    assert "full engine" in done.err
    assert "No theory" in done.out
    assert "Major: over" in done.out

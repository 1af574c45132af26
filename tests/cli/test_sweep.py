import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import household_abm as hh
from household_abm.cli.points import read_points
from household_abm.experiments import rows as ordering
from household_abm.experiments import store
from household_abm.experiments.major_outbreaks import mean_share
from household_abm.viz.figures.sweep import sweep_figure

SMALL = "--set households=60 --workers 1 --replicates 3 --seed 1"
FAULTY = """
import household_abm as hh

class Faulty(hh.BallSIR):
    def step(self):
        if self.parameters["network_rate"] == 0.2:
            raise RuntimeError("too fast")
        super().step()
"""


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.1:0.4:4", [0.1, 0.2, 0.3, 0.4]),
        ("uniform(2, 6),poisson(3)", ["uniform(2, 6)", "poisson(3)"]),
        ("[1, 2],{a = 1, b = 2},none", [[1, 2], {"a": 1, "b": 2}, None]),
    ],
)
def test_values(text, values):
    assert read_points([f"key={text}"], None) == [{"key": value} for value in values]


def replays(cli, summary, row):
    command = summary["replay"]["run"].removeprefix("household-abm ")
    assert command.replace("run", "serve", 1).startswith(summary["replay"]["serve"][14:])
    again = json.loads(cli(f"{command} --json").out)
    assert (again["seed"], again["infections"]) == (row["seed"], row["cumulative_infections"])
    assert again["peak"]["time"] == pytest.approx(row["peak_time"])
    return again


def test_a_scenario_with_a_dotted_key_is_summarised_by_point_and_replays(cli):
    Path("s.toml").write_text('format = 1\nmodel = "ball-sir"\ninitial_infected = 5\n')
    Path("p.csv").write_text("network_rate\n0.5\n0.2\n")
    summary = json.loads(
        cli(
            f"sweep s.toml {SMALL} --set 'vaccination={{strategy = random, coverage = 0.9}}' "
            "--points p.csv --vary vaccination.coverage=0.3,0 --csv r.csv --json"
        ).out
    )
    rows = pd.read_csv("r.csv")
    means = rows.groupby(["network_rate", "vaccination.coverage"])["attack_rate"].mean()
    assert len(summary["points"]) == 4
    for point in summary["points"]:
        assert point["mean"] == pytest.approx(means[tuple(point["parameters"].values())])
    replays(cli, summary, rows.iloc[0])


def test_an_endemic_sweep_resumes_and_replays(cli):
    command = f"sweep ghoshal-sis {SMALL} --until 10 --out study --json --vary community_rate="
    first = json.loads(cli(f"{command}2,1").out)
    summary = json.loads(cli(f"{command}1,3 --csv r.csv").out)
    assert summary["points"][0] == first["points"][1]
    assert len(hh.load_sweep("study")) == 9
    theory = hh.GhoshalSIS.theory_for(community_rate=3).prevalence
    assert summary["points"][1]["theory"] == pytest.approx(theory)
    row = pd.read_csv("r.csv").iloc[0]
    again = replays(cli, summary, row)
    assert again["mean_prevalence"] == pytest.approx(row["mean_prevalence"], abs=0.05)


def test_theory_of_the_attack_rate_counts_minor_outbreaks(cli):
    command = "sweep ball-sir --set households=400 --workers 1 --replicates 2 --json"
    one, many = json.loads(cli(f"{command} --vary initial_infected=1,200").out)["points"]
    theory = hh.BallSIR.theory_for()
    # The first case and their minor outbreak add a few people among 1,000.
    assert 0 < one["theory"] - theory.p_major * theory.final_size < 0.003
    assert many["theory"] == pytest.approx(many["mean"], abs=0.05)
    assert many["theory"] > theory.final_size + 0.05


def test_failures_are_counted_and_the_rest_drawn(cli):
    Path("faulty.py").write_text(FAULTY)
    out = cli(f"sweep faulty.py:Faulty {SMALL} --vary network_rate=0.1,0.2 --plot p.png", 1).out
    assert "3 runs failed" in out
    assert "too fast" in out
    assert "--set network_rate=0.2 --seed" in out
    assert Path("p.png").exists()


def test_failed_runs_are_made_again_on_request(cli):
    Path("faulty.py").write_text(
        "import os\n" + FAULTY.replace("== 0.2", "== 0.2 and os.path.exists('fault')")
    )
    Path("fault").touch()
    command = f"sweep faulty.py:Faulty {SMALL} --vary network_rate=0.1,0.2 --out study"
    cli(command, 1)
    Path("fault").unlink()
    assert "Add --retry-failed" in cli(command, 1).out
    summary = json.loads(cli(f"{command} --retry-failed --json").out)
    assert [(point["runs"], point["failed"]) for point in summary["points"]] == [(3, 0)] * 2


def test_copies_of_parts_change_no_summary(cli):
    command = f"sweep ball-sir {SMALL} --vary network_rate=0,1 --out study --json"
    before = cli(command).out
    for part in list(Path("study/runs").iterdir()):
        shutil.copy(part, part.with_stem(f"{part.stem} (1)"))
    assert cli(command).out == before


def test_repeated_points_are_streamed_in_their_order(cli, monkeypatch):
    rates = [0.3, 0.1, 0.3, 0.2, 0.1]
    points = [{"households": 60, "network_rate": rate} for rate in rates]
    expected = hh.sweep(hh.BallSIR, points, 3, rng=1, workers=1)
    monkeypatch.setattr(store, "_PART_RUNS", 2)
    monkeypatch.setattr(ordering, "_PIECE", 4)
    monkeypatch.setattr(ordering.Layout, "table", None)
    pd.Series(rates, name="network_rate").to_csv("p.csv", index=False)
    command = f"sweep ball-sir {SMALL} --points p.csv"
    assert "ball-sir: 9 runs, 3 at each point" in cli(f"{command} --csv r.csv").out
    assert Path("r.csv").read_text() == expected.to_csv(index=False, lineterminator="\n")
    found = json.loads(cli(f"{command} --json").out)["points"]
    assert [point["parameters"]["network_rate"] for point in found] == rates
    for at, point in enumerate(found):
        usual = mean_share(expected["attack_rate"][3 * at : 3 * at + 3])
        assert point["runs"] == 3
        assert [point["mean"], point["low"], point["high"]] == pytest.approx(list(usual.values()))


def test_classes_of_people_are_saved_by_name(cli):
    Path("people.py").write_text(
        "import household_abm as hh\nclass A(hh.Person): pass\nclass B(hh.Person): pass"
    )
    Path("p.csv").write_text("agent_class\npeople.py:B\npeople.py:A\npeople.py:B\n")
    cli(f"sweep ball-sir {SMALL} --code people.py --points p.csv --csv r.csv --plot p.png")
    assert "".join(pd.read_csv("r.csv")["agent_class"]) == "BBBAAABBB"


def test_an_interrupt_says_how_to_resume(cli, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("household_abm.experiments.sweep.Study.run", interrupt)
    assert "same command resumes" in cli(f"sweep ball-sir {SMALL} --out study", 130).err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--vary network_rate", "needs the form"),
        ("--vary network_rate=0:1", "start:stop:count"),
        ("--vary network_rate=0:1:1e9", "past the limit"),
        ("--vary network_rate=0:1:1001 --vary household_rate=0:1:1000", "limit of 1,000,000"),
        ("--replicates 2000000000", "past the limit"),
        ("--vary network_rate=1,,2", "empty value"),
        ("--vary network_rate=1,1.0", "comes twice"),
        ("--vary network_rate=1 --vary network_rate=2", "varied twice"),
        ("--vary network_rate=1 --set network_rate=2", "keep one"),
        ("--vary netwrk_rate=1,2", "network_rate"),
        ("--vary network_rate=1,-1", "network_rate"),
        ("--points none.csv", "cannot read"),
        ("--plot p.png", "one or two"),
        ("--vary network_rate=1,2 --lines", "needs --plot"),
        ("--vary network_rate=1,2 --vary household_rate=0:1:9 --plot p.png --lines", "at most 8"),
        ("--time-series", "needs --out"),
    ],
)
def test_bad_input(cli, words, message):
    assert message in cli(f"sweep ball-sir {words}", 2).err


def test_figures_put_each_mean_at_its_point():
    def point(mean, **parameters):
        return {"parameters": parameters, "mean": mean, "low": None, "high": None, "theory": None}

    curve = sweep_figure([point(0.5, a=10), point(0.1, a=2)], "y", "theory", "title")
    assert curve.axes[0].lines[0].get_xydata().tolist() == [[2, 0.1], [10, 0.5]]
    cells = [point(0.1, a=2, b="$x$"), point(0.2, a=1, b="$x$"), point(0.3, a=1, b="$\\no$")]
    figure = sweep_figure(cells, "y", "theory", "title")
    figure.draw_without_rendering()
    grid = figure.axes[0].images[0].get_array().filled(np.nan)
    np.testing.assert_array_equal(grid, [[0.2, 0.1], [0.3, np.nan]])


def test_two_parameters_as_lines_with_intervals(cli):
    def point(mean, **parameters):
        spread = {"mean": mean, "low": mean - 0.1, "high": mean + 0.2, "theory": mean / 2}
        return {"parameters": parameters, **spread}

    points = [point(0.4, a=2, b="_x"), point(0.6, a=1, b="$y"), point(0.2, a=1, b="_x")]
    (axes,) = sweep_figure(points, "y", "theory", "title", lines=True).axes
    (first, _, (bars,)), (second, _, _) = axes.containers
    assert first.get_xydata().tolist() == [[1, 0.2], [2, 0.4]]
    assert second.get_xydata().tolist() == [[1, 0.6]]
    assert bars.get_segments()[1][:, 1] == pytest.approx([0.3, 0.6])
    theory = [line for line in axes.lines if line.get_marker() == "x"]
    assert [line.get_ydata().tolist() for line in theory] == [[0.1, 0.2], [0.3]]
    assert [line.get_color() for line in theory] == [first.get_color(), second.get_color()]

    grid = "--vary network_rate=0.1,0.2 --vary household_rate=0.5,2"
    cli(f"sweep ball-sir {SMALL} {grid} --plot p.svg --lines")
    assert "household_rate = 0.5" in Path("p.svg").read_text(encoding="utf-8")
